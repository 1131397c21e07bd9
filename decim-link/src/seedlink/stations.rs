//! Asking a server which stations it has.

use std::collections::BTreeSet;

use super::options::Protocol;
use super::packet;
use crate::connection::Connection;
use crate::observer::Failure;

/// The longest list that is read, in bytes.
const MAX_LIST: usize = 1 << 24;

/// Network and station.
pub type Stations = BTreeSet<[String; 2]>;

/// `None` if the server will not say.
pub(super) fn ask(
    connection: &mut Connection<'_>,
    protocol: Protocol,
) -> Result<Option<Stations>, Failure> {
    connection.send("INFO STATIONS")?;
    let (mut text, mut is_refused) = (Vec::new(), false);
    loop {
        connection.wait_for(2)?;
        if connection.received().starts_with(b"ER") {
            return connection.line().map(|_| None);
        }
        let Some(frame) = packet::frame(connection.received(), protocol, MAX_LIST)? else {
            connection.receive()?;
            continue;
        };
        let bytes = connection.take(frame.length);
        if protocol == Protocol::V4 {
            return Ok(from_json(&bytes[frame.payload_at..]));
        }
        let record = &bytes[frame.payload_at..];
        is_refused |= record.get(15..18) == Some(b"ERR");
        text.extend(text_of(record));
        if text.len() > MAX_LIST {
            return Err(Failure::Link("its list of stations has no end".into()));
        }
        if bytes.get(7) != Some(&b'*') {
            return Ok(from_xml(&String::from_utf8_lossy(&text)).filter(|_| !is_refused));
        }
    }
}

/// The same by the older command, which SeisComP answers even where it keeps its INFO to itself.
pub(super) fn ask_by_cat(connection: &mut Connection<'_>) -> Result<Option<Stations>, Failure> {
    connection.send("CAT")?;
    let mut stations = Stations::new();
    for _ in 0..MAX_LIST / 64 {
        connection.wait_for(3)?;
        // This last word has no end of line.
        if matches!(connection.received(), b"END" | b"END\r\n") {
            connection.take(connection.received().len());
            return Ok(Some(stations));
        }
        match connection.line()?.split_whitespace().collect::<Vec<_>>()[..] {
            [network, station, ..] if !["ERROR", "CAT"].contains(&network) => {
                stations.insert([network, station].map(String::from))
            }
            _ => return Ok(None),
        };
    }
    Err(Failure::Link("its list of stations has no end".into()))
}

/// Version 3 sends its answer as the text of miniSEED 2 records.
fn text_of(record: &[u8]) -> &[u8] {
    let number = |at: usize| {
        record.get(at..at + 2).map_or(0, |it| usize::from(u16::from_be_bytes([it[0], it[1]])))
    };
    record.get(number(44)..number(44) + number(30)).unwrap_or_default()
}

fn from_xml(xml: &str) -> Option<Stations> {
    let attribute = |element: &str, name: &str| {
        Some(element.split_once(&format!(" {name}=\""))?.1.split_once('"')?.0.to_owned())
    };
    let elements = xml.contains("<seedlink").then(|| xml.split("<station").skip(1))?;
    Some(
        elements
            .filter_map(|element| {
                Some([attribute(element, "network")?, attribute(element, "name")?])
            })
            .collect(),
    )
}

fn from_json(bytes: &[u8]) -> Option<Stations> {
    let answer: serde_json::Value = serde_json::from_slice(bytes).ok()?;
    let names = answer
        .get("station")?
        .as_array()?
        .iter()
        .filter_map(|station| station["id"].as_str()?.split_once('_'));
    Some(names.map(|(network, station)| [network, station].map(String::from)).collect())
}
