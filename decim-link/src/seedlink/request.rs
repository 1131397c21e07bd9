//! What is wanted of a station, and the commands that ask for it.

use decim_mseed::Timestamp;

use super::options::Protocol;

/// Where a station's packets are to begin.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Resume {
    /// At the packet of this number.
    Sequence(u64),
    /// At this time.
    Time(Timestamp),
}

/// What is wanted of one station, or of all that fit its wildcards.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Request {
    pub(super) station: [String; 2],
    patterns: Vec<[String; 2]>,
    starts: Vec<Resume>,
}

impl Request {
    /// Asks a network's `station` for the locations and channels that fit `patterns`. Each of `starts`
    /// is a fall-back for the one before, and the server's next packet is that for the last.
    pub fn new(station: [String; 2], patterns: Vec<[String; 2]>, starts: Vec<Resume>) -> Self {
        Self { station, patterns, starts }
    }

    pub(super) fn station_command(&self, protocol: Protocol) -> String {
        let [network, station] = &self.station;
        match protocol {
            Protocol::V3 => format!("STATION {station} {network}"),
            Protocol::V4 => format!("STATION {network}_{station}"),
        }
    }

    pub(super) fn select_commands(&self, protocol: Protocol) -> Vec<String> {
        let mut commands: Vec<String> =
            self.patterns.iter().map(|it| format!("SELECT {}", selector(it, protocol))).collect();
        commands.sort();
        commands.dedup();
        commands
    }

    /// Each is a fall-back for the one before.
    pub(super) fn start_commands(&self, protocol: Protocol) -> impl Iterator<Item = String> {
        let commands = self.starts.iter().flat_map(move |&start| match (start, protocol) {
            (Resume::Sequence(next), Protocol::V3) => {
                vec![format!("DATA {:06X}", next & 0xFF_FFFF)]
            }
            (Resume::Sequence(next), Protocol::V4) => vec![format!("DATA {next}")],
            // SeisComP can be set to refuse times. Asked for a packet that it no longer has, it
            // begins with its oldest, unless that is too far on.
            (Resume::Time(time), Protocol::V3) => {
                vec![format!("TIME {}", commas(time)), "DATA 000000".into()]
            }
            (Resume::Time(time), Protocol::V4) => {
                vec![format!("DATA ALL {:.0}", iso(time)), "DATA ALL".into()]
            }
        });
        commands.chain(["DATA".into()])
    }

    /// All its commands, if none is refused.
    pub(super) fn first_choices(&self, protocol: Protocol) -> impl Iterator<Item = String> {
        let selects = self.select_commands(protocol);
        [self.station_command(protocol)]
            .into_iter()
            .chain(selects)
            .chain(self.start_commands(protocol).take(1))
    }
}

/// A selector for at least the channels of `pattern`. The feed drops any others.
fn selector([location, channel]: &[String; 2], protocol: Protocol) -> String {
    match (protocol, fixed(location, 2), fixed(channel, 3)) {
        (Protocol::V4, ..) if channel.contains('_') => format!("{location}_{channel}"),
        (Protocol::V4, _, Some(codes)) => {
            let codes: Vec<String> = codes.chars().map(String::from).collect();
            format!("{location}_{}", codes.join("_"))
        }
        (Protocol::V4, _, None) => format!("{location}_*"),
        // There is no `.D`: to SeisComP, data with an event or calibration blockette is of another type.
        // Not every server of version 3 has a way to ask for the empty location.
        (Protocol::V3, location, codes) => {
            let location = location.filter(|location| location != "??").unwrap_or_default();
            format!("{location}{}", codes.unwrap_or("???".into()))
        }
    }
}

/// The pattern for codes of exactly `width` characters, with `?` alone.
fn fixed(pattern: &str, width: usize) -> Option<String> {
    let spare = width.checked_sub(pattern.replace('*', "").len())?;
    let fixed = pattern.replacen('*', &"?".repeat(spare), 1);
    (fixed.len() == width && !fixed.contains('*')).then_some(fixed)
}

fn iso(time: Timestamp) -> jiff::Timestamp {
    jiff::Timestamp::from_nanosecond(time.unix_nanos().into()).unwrap_or_default()
}

/// Version 3's form of a time: `2024,02,29,12,00,00`.
fn commas(time: Timestamp) -> String {
    format!("{:.0}", iso(time)).replace(['-', 'T', ':'], ",").replace('Z', "")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_server_that_refuses_a_time_is_asked_for_all_that_it_has() {
        let start = Resume::Time(Timestamp::from_unix_nanos(86_400_000_000_000));
        let request = Request::new(["IU".into(), "ANMO".into()], vec![], vec![start]);
        let commands = |protocol| request.start_commands(protocol).collect::<Vec<_>>();
        assert_eq!(commands(Protocol::V3), ["TIME 1970,01,02,00,00,00", "DATA 000000", "DATA"]);
        assert_eq!(commands(Protocol::V4), ["DATA ALL 1970-01-02T00:00:00Z", "DATA ALL", "DATA"]);
    }

    #[test]
    fn patterns_become_each_versions_selectors() {
        for (pattern, three, four) in [
            (["00", "LHZ"], "00LHZ", "00_L_H_Z"),
            (["", "LH?"], "LH?", "_L_H_?"),
            (["*", "L*"], "L??", "*_L_?_?"),
            (["1*", "*H*"], "1????", "1*_*"),
        ] {
            let both = [Protocol::V3, Protocol::V4]
                .map(|protocol| selector(&pattern.map(String::from), protocol));
            assert_eq!(both, [three, four]);
        }
    }
}
