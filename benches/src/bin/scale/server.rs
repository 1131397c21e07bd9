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

struct Packet {
    station: String,
    sequence: u64,
    record: Vec<u8>,
}

/// All that the connections share.
#[derive(Default)]
pub(crate) struct Ring {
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
        let [network, station, ..] = decim_mseed::Record::parse(&record).unwrap().channel().parts();
        let station = format!("{network}_{station}");
        let next = self.sequences.entry(station.clone()).or_insert(self.first_sequence);
        self.packets.push_back(Packet { station, sequence: *next, record });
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
            _ => self.base,
        }
    }
}

pub(crate) struct Server {
    pub(crate) address: SocketAddr,
    ring: Arc<Mutex<Ring>>,
}

impl Server {
    pub(crate) fn start(version: u8) -> Self {
        let (listener, ring) =
            (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<Mutex<Ring>>::default());
        let server = Self { address: listener.local_addr().unwrap(), ring: ring.clone() };
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let connection = Connection { stream, version, ring: ring.clone() };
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
}

impl Connection {
    fn serve(mut self) -> io::Result<()> {
        let mut lines = BufReader::new(self.stream.try_clone()?).lines();
        let (mut station, mut starts) = (String::new(), HashMap::new());
        for line in lines.by_ref() {
            let (line, mut ring) = (line?, self.ring.lock().unwrap());
            let words: Vec<&str> = line.split(' ').collect();
            ring.commands.push(line.clone());
            let reply = match (&words[..], self.version) {
                (["HELLO"], 3) => "SeedLink v3.1 (test)\r\nLoopback",
                (["HELLO"], _) => "SeedLink v4.0 (test) :: SLPROTO:3.1 SLPROTO:4.0\r\nLoopback",
                (["STATION", ..], _) if line.contains("SECRET") => "ERROR UNAUTHORIZED not for you",
                (["STATION", _, _], 3) | (["STATION", _], 4) => {
                    station = words[1..].iter().rev().copied().collect::<Vec<_>>().join("_");
                    "OK"
                }
                (["SLPROTO", "4.0"], 4) | (["SELECT", _], _) => "OK",
                (["DATA", ..], _) | (["TIME", _], 3) => {
                    let key = if station.contains('*') { "*" } else { &station };
                    starts.insert(key.to_owned(), ring.start(&station, &words, self.version));
                    "OK"
                }
                (["END"], _) => break,
                _ => "ERROR",
            };
            self.stream.write_all(format!("{reply}\r\n").as_bytes())?;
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
            let is_wanted = starts
                .get(&packet.station)
                .or(starts.get("*"))
                .is_some_and(|&start| start <= place);
            let mut bytes = if is_wanted { self.frame(packet) } else { Vec::new() };
            let fault = is_wanted.then(|| ring.faults.remove(&place)).flatten();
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

    fn frame(&self, Packet { station, sequence, record }: &Packet) -> Vec<u8> {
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
