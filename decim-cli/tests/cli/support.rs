//! Making inputs, running the binary, and reading what it wrote.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use decim_core::{Span, Time};
use decim_mseed::{
    Encoder, Encoding, Header, Item, Quality, Reader, SampleRate, SampleSlice, Samples, Timestamp,
    Version,
};
use serde_json::Value;

pub(crate) const LHZ: &str = "XX.TEST.00.LHZ";
pub(crate) const VHZ: &str = "XX.TEST.00.VHZ";
pub(crate) const UHZ: &str = "XX.TEST.00.UHZ";
pub(crate) const GROUP: u32 = 4711;
pub(crate) const DAY: i64 = 86_400;

/// Seconds from 2024-02-29, which is day 60.
pub(crate) fn at(second: i64) -> Time {
    Time::from_unix_nanos(1_709_164_800_000_000_000) + Span::from_seconds(second)
}

/// A signal that depends on the second alone.
pub(crate) fn signal(seconds: std::ops::Range<i64>) -> Vec<i32> {
    seconds.map(|t| (20_000.0 * (t as f64 / 170.0).sin()) as i32 + (t * t % 1009) as i32).collect()
}

/// How records are made.
#[derive(Clone, Copy)]
pub(crate) struct Make {
    pub(crate) name: &'static str,
    pub(crate) rate: (u64, u64),
    pub(crate) version: Version,
    pub(crate) length: usize,
    pub(crate) quality: Quality,
    pub(crate) publication: u8,
}

impl Make {
    pub(crate) fn named(name: &'static str) -> Self {
        let rate = match name.as_bytes()[name.len() - 3] {
            b'V' => (1, 10),
            b'U' => (1, 100),
            b'B' => (20, 1),
            b'H' | b'E' => (100, 1),
            _ => (1, 1),
        };
        Self {
            name,
            rate,
            version: Version::Two,
            length: 512,
            quality: Quality::default(),
            publication: 2,
        }
    }

    pub(crate) fn records<'a>(
        self,
        start: Time,
        samples: impl Into<SampleSlice<'a>>,
    ) -> Vec<Vec<u8>> {
        let samples = samples.into();
        let encoding = match samples {
            SampleSlice::Integers(_) => Encoding::Steim2,
            SampleSlice::Floats(_) => Encoding::Float32,
            SampleSlice::Doubles(_) => Encoding::Float64,
        };
        let encoder = Encoder::new(self.version, encoding, self.length).unwrap();
        let (mut records, mut done) = (Vec::new(), 0);
        while done < samples.len() {
            let start = start.unix_nanos() + nanos(done as u64, self.rate);
            let rate = SampleRate::new(self.rate.0, self.rate.1).unwrap();
            let (mut header, mut record) = (
                Header::new(self.name.parse().unwrap(), Timestamp::from_unix_nanos(start), rate),
                Vec::new(),
            );
            header.set_quality(self.quality);
            header.set_publication(self.publication);
            done +=
                encoder.encode(&header, samples.slice(done..samples.len()), &mut record).unwrap();
            records.push(record);
        }
        records
    }
}

/// The time that `count` samples take at a rate of so many samples in so many seconds.
fn nanos(count: u64, (samples, seconds): (u64, u64)) -> i64 {
    (u128::from(count) * u128::from(seconds) * 1_000_000_000 / u128::from(samples)) as i64
}

/// The path of a day file in 2024.
pub(crate) fn day_path(archive: &str, name: &str, day: i64) -> String {
    let [network, station, _, code] = name.split('.').collect::<Vec<_>>()[..] else {
        panic!("{name}")
    };
    format!("{archive}/2024/{network}/{station}/{code}.D/{name}.D.2024.{day:03}")
}

/// LHZ records of the [`signal`].
pub(crate) fn lhz(seconds: std::ops::Range<i64>) -> Vec<Vec<u8>> {
    Make::named(LHZ).records(at(seconds.start), &signal(seconds)[..])
}

/// A record as read back.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Stored {
    pub(crate) channel: String,
    pub(crate) samples: Vec<(Time, f64)>,
    pub(crate) quality: Quality,
    pub(crate) encoding: Option<Encoding>,
    pub(crate) publication: u8,
}

/// Each channel's samples, as stored.
pub(crate) type Streams = BTreeMap<String, Vec<(Time, f64)>>;

/// The sound records of a time series.
pub(crate) fn stored(bytes: &[u8]) -> Vec<Stored> {
    let (mut reader, mut records, mut samples) =
        (Reader::new(bytes), Vec::new(), Samples::default());
    while let Some((_, item)) = reader.next_item().unwrap() {
        let Item::Record(record) = item else { continue };
        let (Some(rate), Ok(())) = (record.rate(), record.decode(&mut samples)) else { continue };
        let time = |index: u64| {
            Time::from_unix_nanos(record.start().unix_nanos() + nanos(index, rate.fraction()))
        };
        let samples = (0..).map(time).zip(samples.as_slice().values()).collect();
        records.push(Stored {
            channel: record.channel().to_string(),
            samples,
            quality: record.quality(),
            encoding: record.encoding(),
            publication: record.publication(),
        });
    }
    records
}

pub(crate) fn streams(bytes: &[u8]) -> Streams {
    let mut streams = Streams::new();
    stored(bytes)
        .into_iter()
        .for_each(|record| streams.entry(record.channel).or_default().extend(record.samples));
    streams
}

/// A folder to work in.
pub(crate) struct Desk(tempfile::TempDir);

/// How a command ended.
#[derive(Debug)]
pub(crate) struct Ended {
    pub(crate) status: Option<i32>,
    pub(crate) out: Vec<u8>,
    pub(crate) err: String,
}

impl From<Output> for Ended {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code(),
            out: output.stdout,
            err: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Ended {
    /// Asserts the exit status, and that standard error has each of `words`.
    #[track_caller]
    pub(crate) fn is(self, status: i32, words: &[&str]) -> Self {
        assert!(
            self.status == Some(status) && words.iter().all(|word| self.err.contains(word)),
            "{:?}: {}",
            self.status,
            self.err
        );
        self
    }

    pub(crate) fn text(&self) -> String {
        String::from_utf8(self.out.clone()).unwrap()
    }

    pub(crate) fn json(&self) -> Value {
        serde_json::from_slice(&self.out).unwrap()
    }
}

impl Desk {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A desk with one file, `in`.
    pub(crate) fn with(records: &[Vec<u8>]) -> Self {
        let desk = Self::new();
        desk.put("in", records.concat());
        desk
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn put(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub(crate) fn get(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Starts `decim` with the words of `line`, and pipes to all its ends.
    pub(crate) fn start(&self, line: &str) -> Child {
        let mut command = crate::binary::decim();
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    pub(crate) fn run(&self, line: &str) -> Ended {
        self.start(line).wait_with_output().unwrap().into()
    }

    /// Runs as a user without privileges: as `user` of the group [`GROUP`] if the tests run as root.
    #[cfg(unix)]
    pub(crate) fn run_as(&self, user: u32, line: &str) -> Ended {
        use std::os::unix::fs::{MetadataExt, PermissionsExt};
        use std::os::unix::process::CommandExt;

        if fs::metadata(self.path("")).unwrap().uid() != 0 {
            return self.run(line);
        }
        // That user may not be able to reach the build folder. A copy by this process could still be
        // open for writing in another test's child, and so could not be run.
        if !self.path("decim").exists() {
            let copied = Command::new("cp")
                .arg(env!("CARGO_BIN_EXE_decim"))
                .arg(self.path("decim"))
                .status();
            assert!(copied.unwrap().success());
            fs::set_permissions(self.path(""), fs::Permissions::from_mode(0o777)).unwrap();
        }
        let mut command = Command::new(self.path("decim"));
        command.args(line.split_whitespace()).current_dir(self.path("")).uid(user).gid(GROUP);
        command.output().unwrap().into()
    }

    #[track_caller]
    pub(crate) fn ok(&self, line: &str) -> Ended {
        self.run(line).is(0, &[])
    }

    /// What `decim run` makes of `arguments`.
    #[track_caller]
    pub(crate) fn derive(&self, arguments: &str) -> Streams {
        streams(&self.ok(&format!("run {arguments} -o -")).out)
    }

    /// Every file under `folder`, by its path from there.
    pub(crate) fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        fn walk(root: &Path, folder: &Path, files: &mut BTreeMap<String, Vec<u8>>) {
            for path in
                fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path())
            {
                match fs::read(&path) {
                    Ok(bytes) => {
                        drop(files.insert(
                            path.strip_prefix(root).unwrap().to_str().unwrap().into(),
                            bytes,
                        ))
                    }
                    Err(_) => walk(root, &path, files),
                }
            }
        }
        let mut files = BTreeMap::new();
        walk(&self.path(folder), &self.path(folder), &mut files);
        files
    }

    /// The samples under `folder`, file after file.
    pub(crate) fn archive(&self, folder: &str) -> Streams {
        let files = self.files(folder).into_iter().filter(|(name, _)| !name.contains(".decim"));
        streams(&files.flat_map(|(_, bytes)| bytes).collect::<Vec<_>>())
    }
}

/// Waits for what another process is to bring about. The limit is only there to end a failure.
#[track_caller]
pub(crate) fn wait_until(mut is_done: impl FnMut() -> bool) {
    let began = Instant::now();
    while !is_done() {
        assert!(began.elapsed() < Duration::from_secs(60), "it never happened");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Sends a signal such as `TERM`, and waits for the end. Standard input stays open meanwhile.
pub(crate) fn signal_and_wait(mut child: Child, name: &str) -> Ended {
    let _input = child.stdin.take();
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{name} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    child.wait_with_output().unwrap().into()
}
