//! The names of derived streams.

use std::collections::HashMap;

use decim_core::Rate;
use decim_mseed::ChannelId;

use crate::Error;

/// FDSN's band codes: the least rate of each, and its letters for a broadband and a short-period
/// sensor. L, at exactly 1 Hz, parts M from V.
const BANDS: [(f64, [char; 2]); 12] = [
    (5000.0, ['J', 'J']),
    (1000.0, ['F', 'G']),
    (250.0, ['C', 'D']),
    (80.0, ['H', 'E']),
    (10.0, ['B', 'S']),
    (1.0, ['M', 'M']),
    (1e-1, ['V', 'V']),
    (1e-2, ['U', 'U']),
    (1e-3, ['W', 'W']),
    (1e-4, ['R', 'R']),
    (1e-5, ['P', 'P']),
    (1e-6, ['T', 'T']),
];

/// The name with FDSN's band code for `rate`. A short-period sensor's stays one.
pub fn with_band_for(channel: ChannelId, rate: Rate) -> ChannelId {
    let band = band_code(channel.band(), rate);
    channel.with_band(band)
}

fn band_code(source: &str, rate: Rate) -> char {
    if rate == Rate::ONE_HZ {
        return 'L';
    }
    let short_period = matches!(source, "G" | "D" | "E" | "S");
    let band = BANDS.iter().find(|(least, _)| rate.hz() >= *least);
    band.map_or('Q', |(_, letters)| letters[usize::from(short_period)])
}

/// Which input each output name has been given to.
#[derive(Debug, Default)]
pub struct Names(HashMap<ChannelId, ChannelId>);

impl Names {
    /// Gives `output` to `input`, and says whether it is new.
    pub fn claim(&mut self, input: &ChannelId, output: &ChannelId) -> Result<bool, Error> {
        match self.0.get(output) {
            None => Ok(self.0.insert(output.clone(), input.clone()).is_none()),
            Some(owner) if owner == input => Ok(false),
            Some(owner) => {
                let [first, second] = [owner, input].map(|from| format!("the stream from {from}"));
                Err(Error::NameClash(output.clone().into(), first, second))
            }
        }
    }

    pub fn is_output(&self, channel: &ChannelId) -> bool {
        self.0.contains_key(channel)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn band_codes_follow_the_rate_and_keep_the_kind_of_sensor() {
        let rates = ["1000", "250", "100", "10", "5", "1", "0.5", "0.1", "0.01", "1/600"];
        let codes = |source| -> String {
            rates.iter().map(|rate| super::band_code(source, rate.parse().unwrap())).collect()
        };
        assert_eq!([codes("J"), codes("G")], ["FCHBMLVVUW", "GDESMLVVUW"]);
    }
}
