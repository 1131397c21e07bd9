//! What to do about an error, in terms of flags, which the libraries do not know.

use std::io::ErrorKind;

use decim_station::Error;

pub(crate) fn for_error(error: &anyhow::Error) -> Option<&'static str> {
    let needs_factor = error.downcast_ref().is_some_and(fir_spec::Error::needs_factor)
        || error.downcast_ref().is_some_and(decim_response::Error::needs_factor);
    if needs_factor {
        return Some("Give it with --factor N.");
    }
    Some(match error.downcast_ref()? {
        Error::Read(..) => "Check the path and its permissions.",
        Error::Write(_, cause) => match cause.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                "Every earlier file is whole. Make room, and run the same command again."
            }
            ErrorKind::NotFound => "Make its folder first.",
            _ => "Every earlier file is whole. Remove the cause, and run the same command again.",
        },
        Error::NotMiniseed(..) => "Unpack it, convert it to miniSEED, or move it away.",
        Error::NoChannel(_) => {
            "`decim info` lists the channels and their rates, and --help the options that choose among them."
        }
        Error::TooManyChannels(_) => "Split the work with --select.",
        Error::Chain(..) => "Change the options, or leave the channel out with --select.",
        Error::SameName(..) => "Give the output another location code with --location.",
        Error::NameClash(..) => {
            "Derive them in separate runs, each with its own --select or --rate, and --location."
        }
        Error::ReadsOwnOutput(_) => "Take only the channels to derive from, with --select.",
        Error::Format(decim_mseed::Error::CodeTooLong(_)) => "Use --format mseed3.",
        Error::OutputIsInput(_) => "Choose another name for -o, outside the folders that are read.",
        Error::OutputExists(_) => {
            "Give -o a new name for each run, or write to an archive with --sds."
        }
        Error::Busy(..) => "Wait for it to end, or take other channels with --select.",
        Error::State(..) => {
            "It was left as it is. Use the options that it was saved with, or another --state folder, or remove it to start anew."
        }
        Error::Server(..) => "Check the address and --select. SeedLink's usual port is 18000.",
        _ => return None,
    })
}
