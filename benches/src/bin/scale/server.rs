//! A SeedLink server on loopback, of version 3 or 4, that can be made to misbehave.
//! The tests of `decim live` use it too.

use std::collections::{HashMap, VecDeque};
use std::io::{self, BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

/// What happens, once, when a packet's turn comes.
#[derive(Debug, Clone)]
pub(crate) enum Fault {
    /// The connection closes after this many bytes of the packet.
    HangUp(usize),
    /// Nothing more is sent, and the connection stays open.
    Stall,
    /// The last few packets are sent again.
    Repeat(usize),
    /// These bytes come first.
    Garbage(Vec<u8>),
    /// A byte of the payload is changed on the way.
    Corrupt,
}

/// Whose ways a server has.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Kind {
    /// It numbers each station's packets, takes wildcards, and sends all that it has for any time.
    #[default]
    Plain,
    /// One sequence and one read position. Any valid number overrides every time, a request by time
    /// skips the ring's first packet, and any station is accepted.
    Ringserver,
    /// Version 3 without wildcards, with `BATCH`. A record with an event blockette is not of type `D`.
    SeisComP,
}

struct Packet {
    station: String,
    sequence: u64,
    record: Vec<u8>,
    end: i64,
}

/// All that the connections share.
#[derive(Default)]
pub(crate) struct Ring {
    kind: Kind,
    /// `NET_STA` of the stations that it lists, besides those with packets.
    pub(crate) stations: Vec<String>,
    /// The command without which a connection gets no data.
    pub(crate) login: Option<String>,
    /// The number of packets that have been sent, over all connections.
    pub(crate) delivered: usize,
    packets: VecDeque<Packet>,
    /// The number of packets that have been forgotten.
    base: usize,
    sequences: HashMap<String, u64>,
    /// The first sequence number of each station.
    pub(crate) first_sequence: u64,
    /// By the packet's place among all.
    pub(crate) faults: HashMap<usize, Fault>,
    /// Every command that has come.
    pub(crate) commands: Vec<String>,
    /// The packets that the latest connection has passed.
    pub(crate) sent: usize,
}

impl Ring {
    pub(crate) fn add(&mut self, record: Vec<u8>) {
        let parsed = decim_mseed::Record::parse(&record).unwrap();
        let [network, station, ..] = parsed.channel().parts();
        let (station, seconds) = (
            format!("{network}_{station}"),
            parsed.sample_count() as f64 / parsed.rate().unwrap().hz(),
        );
        let end = parsed.start().unix_nanos() + (seconds * 1e9) as i64;
        if !self.sequences.contains_key(&station) {
            self.stations.push(station.clone());
            self.sequences.insert(station.clone(), self.first_sequence);
        }
        let counter = if self.kind == Kind::Ringserver { "" } else { &station };
        let next = self.sequences.entry(counter.into()).or_insert(self.first_sequence);
        self.packets.push_back(Packet { station, sequence: *next, record, end });
        *next += 1;
    }

    pub(crate) fn len(&self) -> usize {
        self.base + self.packets.len()
    }

    /// Numbers the packets anew, as a server may after a restart.
    pub(crate) fn renumber(&mut self) {
        (self.first_sequence, self.sequences) = (0, HashMap::new());
        std::mem::take(&mut self.packets).into_iter().for_each(|packet| self.add(packet.record));
    }

    /// Ruins a packet's header for good.
    pub(crate) fn ruin(&mut self, place: usize) {
        self.packets[place - self.base].record[..48].fill(0xFF);
    }

    pub(crate) fn forget_before(&mut self, place: usize) {
        self.packets.drain(..place - self.base);
        self.base = place;
    }

    /// The place from which a station's packets are sent, for the words of DATA or TIME.
    fn start(&self, station: &str, words: &[&str], version: u8) -> usize {
        let find = |is_it: &dyn Fn(u64) -> bool| {
            let found = self
                .packets
                .iter()
                .position(|packet| packet.station == station && is_it(packet.sequence));
            found.map_or(self.len(), |found| self.base + found)
        };
        match words {
            ["DATA"] => self.len(),
            // What lies up to half the range ahead counts as later.
            ["DATA", hex] if version == 3 => find(&|sequence| {
                sequence.wrapping_sub(u64::from_str_radix(hex, 16).unwrap()) & 0xFF_FFFF < 0x80_0000
            }),
            ["DATA", number] if *number != "ALL" => {
                find(&|sequence| sequence >= number.parse().unwrap())
            }
            _ if self.kind == Kind::Plain => self.base,
            _ => self.first_after(words),
        }
    }

    /// The place of the first packet that ends after the time in `words`.
    fn first_after(&self, words: &[&str]) -> usize {
        let time = match words[words.len() - 1].split(',').collect::<Vec<_>>()[..] {
            [year, month, day, hour, minute, second] => {
                format!("{year}-{month}-{day}T{hour}:{minute}:{second}Z")
            }
            _ => words[words.len() - 1].into(),
        };
        let time =
            decim_station::text::parse_time(&time).map_or(i64::MIN, |time| time.unix_nanos());
        self.packets
            .iter()
            .position(|packet| packet.end > time)
            .map_or(self.len(), |found| self.base + found)
    }

    /// Ringserver's one read position, for all the DATA and TIME commands of a connection.
    fn common_start(&self, commands: &[String], version: u8) -> usize {
        let commands = || commands.iter().map(|command| command.split(' ').collect::<Vec<_>>());
        let by_number = commands().filter_map(|words| {
            let number =
                u64::from_str_radix(words.get(1)?, if version == 3 { 16 } else { 10 }).ok()?;
            Some(self.base + self.packets.iter().position(|packet| packet.sequence == number)?)
        });
        let timed = commands().filter(|words| words[0] == "TIME" || words.len() == 3);
        let by_time =
            timed.map(|words| self.first_after(&words).max(self.base + 1).min(self.len())).min();
        by_number.max().or(by_time).unwrap_or(self.len())
    }

    /// The answer to INFO STATIONS.
    fn listing(&self, version: u8) -> Vec<u8> {
        let stations = self.stations.iter();
        if version == 4 {
            let json = format!(
                "{{\"station\":[{}]}}",
                stations.map(|it| format!("{{\"id\":\"{it}\"}}")).collect::<Vec<_>>().join(",")
            );
            return [&b"SEJI"[..], &(json.len() as u32).to_le_bytes(), &[0; 9], json.as_bytes()]
                .concat();
        }
        let element = |(network, name)| format!("<station name=\"{name}\" network=\"{network}\"/>");
        let xml = format!(
            "<seedlink>{}</seedlink>",
            stations.filter_map(|it| it.split_once('_')).map(element).collect::<String>()
        );
        let (parts, mut bytes) = (xml.as_bytes().chunks(50), Vec::new());
        for (left, part) in (0..parts.len()).rev().zip(parts) {
            let mut record = [0; 512];
            (record[31], record[45]) = (part.len() as u8, 56);
            record[56..56 + part.len()].copy_from_slice(part);
            bytes.extend([if left > 0 { b"SLINFO *" } else { b"SLINFO  " }, &record[..]].concat());
        }
        bytes
    }
}

pub(crate) struct Server {
    pub(crate) address: SocketAddr,
    ring: Arc<Mutex<Ring>>,
}

impl Server {
    pub(crate) fn start(version: u8) -> Self {
        Self::like(Kind::Plain, version)
    }

    pub(crate) fn like(kind: Kind, version: u8) -> Self {
        let (listener, ring) = (
            TcpListener::bind("127.0.0.1:0").unwrap(),
            Arc::new(Mutex::new(Ring { kind, ..Ring::default() })),
        );
        let server = Self { address: listener.local_addr().unwrap(), ring: ring.clone() };
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let connection =
                    Connection { stream, version, ring: ring.clone(), only_data: false };
                std::thread::spawn(move || connection.serve());
            }
        });
        server
    }

    pub(crate) fn ring(&self) -> MutexGuard<'_, Ring> {
        self.ring.lock().unwrap()
    }
}

struct Connection {
    stream: TcpStream,
    version: u8,
    ring: Arc<Mutex<Ring>>,
    /// Whether a selector has asked for type `D` alone.
    only_data: bool,
}

impl Connection {
    fn serve(mut self) -> io::Result<()> {
        let mut lines = BufReader::new(self.stream.try_clone()?).lines();
        let (mut station, mut starts) = (String::new(), HashMap::new());
        let (highest, mut asked, mut is_batch, mut is_known) =
            (std::mem::replace(&mut self.version, 3), Vec::new(), false, false);
        for line in lines.by_ref() {
            let (line, mut ring) = (line?, self.ring.lock().unwrap());
            let words: Vec<&str> = line.split(' ').collect();
            ring.commands.push(line.clone());
            let (kind, is_silent) = (ring.kind, is_batch);
            self.only_data |= kind == Kind::SeisComP && line.ends_with(".D");
            let reply = match (&words[..], self.version) {
                (["HELLO"], _) if kind == Kind::Ringserver => {
                    "SeedLink v4.0 (RingServer/test) :: SLPROTO:4.0 SLPROTO:3.1\r\nLoopback"
                }
                (["HELLO"], _) if highest == 3 => "SeedLink v3.1 (test)\r\nLoopback",
                (["INFO", "STATIONS"], version) if kind != Kind::Plain => {
                    self.stream.write_all(&ring.listing(version))?;
                    continue;
                }
                (["SLPROTO", "4.0"], _) if highest == 4 => {
                    self.version = 4;
                    "OK"
                }
                (["BATCH"], _) if kind == Kind::SeisComP => {
                    is_batch = true;
                    "OK"
                }
                (["AUTH", ..], 4) if ring.login.as_ref() == Some(&line) => {
                    is_known = true;
                    "OK"
                }
                (["AUTH", ..], 4) => &format!("ERROR AUTH wrong: {line}"),
                (["STATION", name, network], 3)
                    if kind == Kind::SeisComP
                        && !ring.stations.contains(&format!("{network}_{name}")) =>
                {
                    "ERROR"
                }
                (["HELLO"], _) => "SeedLink v4.0 (test) :: SLPROTO:3.1 SLPROTO:4.0\r\nLoopback",
                (["STATION", ..], _) if line.contains("SECRET") => "ERROR UNAUTHORIZED not for you",
                (["STATION", _, _], 3) | (["STATION", _], 4) => {
                    station = words[1..].iter().rev().copied().collect::<Vec<_>>().join("_");
                    "OK"
                }
                (["USERAGENT", _], 4) | (["SELECT", _], _) => "OK",
                (["DATA", ..], _) | (["TIME", _], 3) => {
                    let key = if station.contains('*') { "*" } else { &station };
                    asked.push(line.clone());
                    starts.insert(key.to_owned(), ring.start(&station, &words, self.version));
                    "OK"
                }
                (["END"], _) if ring.login.is_some() && !is_known => {
                    return self.stream.write_all(if self.version == 4 {
                        b"ERROR AUTH log in first\r\n"
                    } else {
                        b"ERROR\r\n"
                    });
                }
                (["END"], _) => {
                    let common =
                        (kind == Kind::Ringserver).then(|| ring.common_start(&asked, self.version));
                    starts.values_mut().for_each(|start| *start = common.unwrap_or(*start));
                    break;
                }
                _ => "ERROR",
            };
            if !is_silent {
                self.stream.write_all(format!("{reply}\r\n").as_bytes())?;
            }
        }
        let (asked, questions) = std::sync::mpsc::channel();
        std::thread::spawn(move || {
            lines.map_while(Result::ok).try_for_each(|line| asked.send(line))
        });
        self.transfer(&starts, &questions)
    }

    fn transfer(
        &mut self,
        starts: &HashMap<String, usize>,
        questions: &std::sync::mpsc::Receiver<String>,
    ) -> io::Result<()> {
        let mut place = starts.values().copied().min().unwrap_or(0);
        loop {
            let mut ring = self.ring.lock().unwrap();
            place = place.max(ring.base);
            ring.sent = place;
            let Some(packet) = ring.packets.get(place - ring.base) else {
                drop(ring);
                match questions.recv_timeout(Duration::from_millis(5)) {
                    Ok(line) => self.answer(line)?,
                    Err(std::sync::mpsc::RecvTimeoutError::Timeout) => {}
                    Err(_) => return Ok(()),
                }
                continue;
            };
            let is_wanted = starts.get(&packet.station).or(starts.get("*")).is_some_and(|&start| {
                start <= place && !(self.only_data && has_event(&packet.record))
            });
            let mut bytes = if is_wanted { self.frame(packet) } else { Vec::new() };
            let fault = is_wanted.then(|| ring.faults.remove(&place)).flatten();
            ring.delivered += usize::from(is_wanted);
            drop(ring);
            place += 1;
            match fault {
                Some(Fault::HangUp(count)) => {
                    self.stream.write_all(&bytes[..count])?;
                    return self.stream.shutdown(std::net::Shutdown::Both);
                }
                Some(Fault::Stall) => {
                    questions.iter().for_each(drop);
                    return Ok(());
                }
                Some(Fault::Repeat(count)) => place -= count,
                Some(Fault::Garbage(garbage)) => bytes = [garbage, bytes].concat(),
                Some(Fault::Corrupt) => bytes[200] ^= 0x10,
                None => {}
            }
            self.stream.write_all(&bytes)?;
        }
    }

    fn frame(&self, Packet { station, sequence, record, .. }: &Packet) -> Vec<u8> {
        if self.version == 3 {
            return [format!("SL{:06X}", sequence & 0xFF_FFFF).as_bytes(), record].concat();
        }
        let format = if record.starts_with(b"MS") { b"SE3D" } else { b"SE2D" };
        let length = (record.len() as u32).to_le_bytes();
        [
            &format[..],
            &length,
            &sequence.to_le_bytes(),
            &[station.len() as u8],
            station.as_bytes(),
            record,
        ]
        .concat()
    }

    fn answer(&mut self, question: String) -> io::Result<()> {
        self.ring.lock().unwrap().commands.push(question);
        match self.version {
            3 => self.stream.write_all(&[&b"SLINFO  "[..], &[b' '; 512]].concat()),
            _ => self.stream.write_all(b"SEJI\x02\0\0\0\0\0\0\0\0\0\0\0\0{}"),
        }
    }
}

/// Whether the second blockette of a miniSEED 2 record is an event detection.
fn has_event(record: &[u8]) -> bool {
    record[39] > 1 && record[56..58] == 201u16.to_be_bytes()
}
