//! The names of derived streams.

use decim_core::Rate;
use decim_mseed::ChannelId;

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
///
/// A short code that does not begin with a band keeps all its letters: X gives BX, and Z1 gives BZ1.
pub fn with_band_for(channel: ChannelId, rate: Rate) -> ChannelId {
    let [first, second, third] = channel.channel_codes();
    if third.is_empty() && (second.is_empty() || !is_band(first)) {
        let band = band_code("", rate).to_string();
        return channel.clone().with_channel_codes([&band, first, second]);
    }
    let band = band_code(first, rate);
    channel.with_band(band)
}

/// Whether the channel's code is a band, a source and a subsource.
pub(crate) fn has_standard_code(channel: &ChannelId) -> bool {
    let [band, source, subsource] = channel.channel_codes();
    is_band(band) && !source.is_empty() && !subsource.is_empty()
}

/// The least rate that the channel's band code allows.
pub(crate) fn least_rate(channel: &ChannelId) -> Option<Rate> {
    let letter = channel.band().parse::<char>().ok().filter(|_| has_standard_code(channel))?;
    let band = BANDS.iter().find(|(_, letters)| letters.contains(&letter));
    band.map(|(least, _)| *least).or((letter == 'L').then_some(1.0))?.to_string().parse().ok()
}

fn is_band(code: &str) -> bool {
    code.len() == 1 && "JFGDCEHSBMLVUWRPTQ".contains(code)
}

fn band_code(source: &str, rate: Rate) -> char {
    if rate == Rate::ONE_HZ {
        return 'L';
    }
    let short_period = matches!(source, "G" | "D" | "E" | "S");
    let band = BANDS.iter().find(|(least, _)| rate.hz() >= *least);
    band.map_or('Q', |(_, letters)| letters[usize::from(short_period)])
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
