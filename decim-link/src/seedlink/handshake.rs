//! The handshake: HELLO, the version, and STATION, SELECT and DATA for each request.

use decim_mseed::Timestamp;

use super::{Protocol, Request, Resume};
use crate::connection::{Connection, excerpt};
use crate::observer::{Failure, Observer};

const GREETING: &[u8] = b"SeedLink";

pub(super) fn negotiate(
    connection: &mut Connection<'_>,
    requests: &[Request],
    observer: &dyn Observer,
) -> Result<Protocol, Failure> {
    let greeting = hello(connection)?;
    let offers = |capability: &str| greeting.split(' ').any(|word| word.starts_with(capability));
    // A greeting must name the highest version. Where it names 3, an offer of 4 is not to be trusted.
    let is_odd =
        greeting.starts_with("SeedLink v3.") && offers("SLPROTO:3.") && offers("SLPROTO:4.");
    let mut handshake =
        Handshake { connection, observer, protocol: Protocol::V3, refusal: String::new() };
    if offers("SLPROTO:4.") && !is_odd && handshake.ask("SLPROTO 4.0")? {
        handshake.protocol = Protocol::V4;
    } else if offers("EXTREPLY") {
        // Makes a version 3 server say why it refuses.
        handshake.ask("CAPABILITIES EXTREPLY")?;
    }
    let mut accepted = false;
    for request in requests {
        accepted |= handshake.request(request)?;
    }
    if !accepted {
        return Err(Failure::Unusable(format!("it refuses every station: {}", handshake.refusal)));
    }
    handshake.connection.send("END")?;
    observer.connected(&greeting, handshake.protocol as u8);
    Ok(handshake.protocol)
}

fn hello(connection: &mut Connection<'_>) -> Result<String, Failure> {
    connection.send("HELLO")?;
    let waited = connection.wait_for(GREETING.len());
    if connection.received().starts_with(b"ERROR ") {
        return Err(Failure::Link(format!("it answers HELLO with {}", connection.line()?)));
    }
    let start = &connection.received()[..connection.received().len().min(GREETING.len())];
    if !start.eq_ignore_ascii_case(&GREETING[..start.len()]) {
        let reply = excerpt(connection.received());
        return Err(Failure::Unusable(format!(
            "this is not a SeedLink server: it answers HELLO with {reply}"
        )));
    }
    waited.map_err(|failure| match failure {
        Failure::Link(cause) => Failure::Link(format!("no SeedLink greeting came: {cause}")),
        other => other,
    })?;
    let (software, _organisation) = (connection.line()?, connection.line()?);
    Ok(software)
}

struct Handshake<'a, 'b> {
    connection: &'a mut Connection<'b>,
    observer: &'a dyn Observer,
    protocol: Protocol,
    /// The latest command that was refused, and the server's words.
    refusal: String,
}

impl Handshake<'_, '_> {
    /// Whether the server accepts `command`.
    fn ask(&mut self, command: &str) -> Result<bool, Failure> {
        self.connection.send(command)?;
        let reply = self.connection.line()?;
        if reply.starts_with("OK") {
            return Ok(true);
        }
        if !reply.starts_with("ERROR") {
            return Err(Failure::Unusable(format!(
                "it answers {command} with {}",
                excerpt(reply.as_bytes())
            )));
        }
        self.observer.refused(command, &reply);
        self.refusal = format!("{command}: {reply}");
        Ok(false)
    }

    fn request(
        &mut self,
        Request { station: [network, station], patterns, starts }: &Request,
    ) -> Result<bool, Failure> {
        let command = match self.protocol {
            Protocol::V3 => format!("STATION {station} {network}"),
            Protocol::V4 => format!("STATION {network}_{station}"),
        };
        if !self.ask(&command)? {
            return Ok(false);
        }
        let mut selectors: Vec<String> =
            patterns.iter().map(|pattern| selector(pattern, self.protocol)).collect();
        selectors.sort();
        selectors.dedup();
        let mut selected = false;
        for selector in selectors {
            selected |= self.ask(&format!("SELECT {selector}"))?;
        }
        if !selected {
            return Ok(false);
        }
        let protocol = self.protocol;
        let commands = starts.iter().flat_map(|&start| match (start, protocol) {
            (Resume::Sequence(next), Protocol::V3) => {
                vec![format!("DATA {:06X}", next & 0xFF_FFFF)]
            }
            (Resume::Sequence(next), Protocol::V4) => vec![format!("DATA {next}")],
            (Resume::Time(time), Protocol::V3) => vec![format!("TIME {}", commas(time))],
            (Resume::Time(time), Protocol::V4) => {
                vec![format!("DATA ALL {:.0}", iso(time)), "DATA ALL".into()]
            }
        });
        for command in commands {
            if self.ask(&command)? {
                return Ok(true);
            }
        }
        self.ask("DATA")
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
        // Not every server of version 3 has a way to ask for the empty location.
        (Protocol::V3, location, codes) => {
            let location = location.filter(|location| location != "??").unwrap_or_default();
            format!("{location}{}.D", codes.unwrap_or("???".into()))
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
    fn patterns_become_each_versions_selectors() {
        for (pattern, three, four) in [
            (["00", "LHZ"], "00LHZ.D", "00_L_H_Z"),
            (["", "LH?"], "LH?.D", "_L_H_?"),
            (["*", "L*"], "L??.D", "*_L_?_?"),
            (["1*", "*H*"], "1????.D", "1*_*"),
        ] {
            let both = [Protocol::V3, Protocol::V4]
                .map(|protocol| selector(&pattern.map(String::from), protocol));
            assert_eq!(both, [three, four]);
        }
    }
}
