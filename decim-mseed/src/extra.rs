//! The FDSN extra headers of miniSEED 3. A value of the wrong type costs only itself.

use serde::Deserialize;
use serde_json::Value;

use crate::{Flags, Quality};

const FLAG_NAMES: [(&str, Flags); 6] = [
    ("AmplifierSaturation", Flags::SATURATED),
    ("DigitizerClipping", Flags::CLIPPED),
    ("Spikes", Flags::SPIKES),
    ("Glitches", Flags::GLITCHES),
    ("MissingData", Flags::PADDED),
    ("FilterCharging", Flags::CHARGING),
];

#[derive(Default, Deserialize)]
#[serde(default)]
struct Headers {
    #[serde(rename = "FDSN")]
    fdsn: Fdsn,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct Fdsn {
    time: Value,
    flags: Value,
    data_quality: Value,
}

fn parse(json: &[u8]) -> Fdsn {
    serde_json::from_slice::<Headers>(json).unwrap_or_default().fdsn
}

/// The headers, if `key` is anywhere in them. Most records are spared the parsing.
fn parse_if_it_has(json: &[u8], key: &[u8]) -> Option<Fdsn> {
    json.windows(key.len()).any(|window| window == key).then(|| parse(json))
}

pub(crate) fn quality(json: &[u8]) -> Quality {
    if json.is_empty() {
        return Quality::default();
    }
    let Fdsn { time, flags, .. } = parse(json);
    let set = FLAG_NAMES.map(|(name, flag)| flag.when(flags[name] == true));
    let timing = time["Quality"].as_f64().filter(|percent| (0.0..=255.0).contains(percent));
    Quality::new(
        set.into_iter().fold(Flags::NONE, |all, flag| all | flag),
        timing.map(|percent| percent.round() as u8),
    )
}

pub(crate) fn data_quality(json: &[u8]) -> Option<char> {
    parse_if_it_has(json, b"DataQuality")?.data_quality.as_str()?.chars().next()
}

pub(crate) fn has_leap_second(json: &[u8]) -> bool {
    let count =
        parse_if_it_has(json, b"LeapSecond").and_then(|fdsn| fdsn.time["LeapSecond"].as_f64());
    count.is_some_and(|count| count != 0.0)
}

/// The headers that say all this, or nothing if there is nothing to say.
pub(crate) fn write(quality: Quality, data_quality: Option<char>) -> String {
    let object = |name: &str, members: Vec<String>| {
        (!members.is_empty()).then(|| format!("\"{name}\":{{{}}}", members.join(",")))
    };
    let timing = quality.timing().map(|percent| format!("\"Quality\":{percent}"));
    let flags = FLAG_NAMES.iter().filter(|(_, flag)| quality.flags().contains(*flag));
    let members = [
        object("Time", timing.into_iter().collect()),
        object("Flags", flags.map(|(name, _)| format!("\"{name}\":true")).collect()),
        data_quality.map(|code| format!("\"DataQuality\":\"{code}\"")),
    ];
    let fdsn = object("FDSN", members.into_iter().flatten().collect());
    fdsn.map_or_else(String::new, |fdsn| format!("{{{fdsn}}}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_of_another_type_leaves_the_others() {
        let json = br#"{"FDSN":{"Time":{"Quality":80.0,"LeapSecond":1.0},"DataQuality":"Q",
            "Flags":{"Spikes":true,"Glitches":"no"}}}"#;
        assert_eq!(quality(json), Quality::new(Flags::SPIKES, Some(80)));
        assert_eq!((data_quality(json), has_leap_second(json)), (Some('Q'), true));
        let odd = br#"{"FDSN":{"Time":"unknown","Flags":{"Spikes":true}}}"#;
        assert_eq!(quality(odd), Quality::new(Flags::SPIKES, None));
    }
}
