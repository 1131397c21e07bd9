//! Reading the plain-text filter formats, which are told apart by content.

mod list;
mod quanterra;
mod sac;
mod words;

use std::str::FromStr;

use crate::{Error, Spec};

/// Reads every filter in a Quanterra or SeisComP file, a SAC file or a bare list of numbers.
///
/// `file_name` names a filter that the text does not name. `factor` serves where the text has
/// none; a SAC file's is otherwise taken from its name, as in `dec5`.
///
/// # Errors
/// The text fits no format, or is ambiguous. The error gives the line and the cause.
pub fn read(text: &str, file_name: &str, factor: Option<u32>) -> Result<Vec<Spec>, Error> {
    let lines = words::significant_lines(text);
    if sac::recognise(&lines) {
        Ok(vec![sac::read(&lines, file_name, factor)?])
    } else if let Some(start) = quanterra::recognise(&lines) {
        quanterra::read(&lines[start..])
    } else {
        Ok(vec![list::read(text, &lines, file_name, factor)?])
    }
}

/// Reads one filter in Quanterra's format.
impl FromStr for Spec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match <[Self; 1]>::try_from(quanterra::read(&words::significant_lines(text))?) {
            Ok([spec]) => Ok(spec),
            Err(specs) => Err(Error::new(format!("the text holds {} filters, not 1", specs.len()))),
        }
    }
}
