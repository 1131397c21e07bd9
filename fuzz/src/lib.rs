//! What the fuzz targets share: a scratch folder, a server that says anything, and their seeds.

use std::fs;
use std::io::{self, Write};
use std::net::{Shutdown, TcpListener};
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex};

use decim_core::{Chain, Decimator, Filter, Options, Rate, Span, Spec, Time};
use decim_link::Observer;
use decim_mseed::{Encoder, Header, SampleRate, SampleSlice, Timestamp};

/// 2024-02-29.
pub const START: Time = Time::from_unix_nanos(1_709_164_800_000_000_000);

/// Writes a target's first inputs to the folder that `DECIM_FUZZ_CORPUS` names.
pub fn plant_seeds(seeds: impl IntoIterator<Item = impl AsRef<[u8]>>) {
    let Some(folder) = std::env::var_os("DECIM_FUZZ_CORPUS") else { return };
    for (number, seed) in seeds.into_iter().enumerate() {
        fs::write(Path::new(&folder).join(format!("seed-{number}")), seed).unwrap();
    }
}

/// An empty folder, which is the same for each input.
pub fn scratch() -> PathBuf {
    static PARENT: LazyLock<PathBuf> = LazyLock::new(|| tempfile::tempdir().unwrap().keep());
    let folder = PARENT.join("scratch");
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir(&folder).unwrap();
    folder
}

/// Counts that depend on the second alone.
pub fn counts(seconds: std::ops::Range<i64>) -> Vec<i32> {
    seconds.map(|second| ((second * second % 1009) as i32) << (second / 50 % 12)).collect()
}

/// Records of XX.TEST.00.LHZ, from `first` seconds after [`START`].
pub fn records<'a>(encoder: Encoder, first: i64, samples: impl Into<SampleSlice<'a>>) -> Vec<u8> {
    let (samples, mut bytes, mut done) = (samples.into(), Vec::new(), 0);
    while done < samples.len() {
        let start = START + Span::from_seconds(first + done as i64) + Span::from_nanos(69_538_000);
        let header = Header::new(
            "XX.TEST.00.LHZ".parse().unwrap(),
            Timestamp::from_unix_nanos(start.unix_nanos()),
            SampleRate::new(1, 1).unwrap(),
        );
        done += encoder.encode(&header, samples.slice(done..samples.len()), &mut bytes).unwrap();
    }
    bytes
}

/// A short filter, which keeps each input quick and each state small.
pub fn short_filter() -> Filter {
    Spec::new("SHORT", vec![0.1, 0.2, 0.4, 0.2, 0.1], 10).unwrap().into()
}

/// Checks that a filter which a reader has accepted is sound, and can be run.
pub fn check_filter(spec: &Spec) {
    assert!(spec.taps().iter().all(|tap| tap.is_finite()) && spec.gain().is_normal());
    assert!((0.0..spec.taps().len() as f64).contains(&spec.delay()));
    let chain = Chain::new(Rate::ONE_HZ).stream([Filter::new(spec.clone())]).unwrap();
    Decimator::new(&chain, Options::default()).unwrap().push(START, &counts(0..50), |_| {});
}

/// Checks the filters of a RESP or StationXML file.
pub fn check_stages(text: &str) {
    for stage in decim_response::read_filters(text).into_iter().flatten().flatten() {
        stage.input_rate();
        stage.spec(Some(2)).iter().for_each(check_filter);
    }
}

/// The address of a server on loopback that sends `replies` to each client, and then hangs up.
pub fn serve(replies: &[u8]) -> &'static str {
    static REPLIES: Mutex<Vec<u8>> = Mutex::new(Vec::new());
    static ADDRESS: LazyLock<String> = LazyLock::new(|| {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        std::thread::spawn(move || {
            for mut client in listener.incoming().flatten() {
                let replies = REPLIES.lock().unwrap().clone();
                std::thread::spawn(move || {
                    client.write_all(&replies)?;
                    client.shutdown(Shutdown::Write)?;
                    io::copy(&mut client, &mut io::sink())
                });
            }
        });
        address
    });
    *REPLIES.lock().unwrap() = replies.into();
    &ADDRESS
}

/// Checks that whatever a server says is safe to show.
#[derive(Debug)]
pub struct Listener;

impl Observer for Listener {
    fn is_stopped(&self) -> bool {
        false
    }

    fn connected(&self, greeting: &str, _: u8) {
        assert_printable(greeting);
    }

    fn refused(&self, _: &str, words: &str) {
        assert_printable(words);
    }
}

/// A message must not hold characters that a terminal would obey.
pub fn assert_printable(text: &str) {
    assert!(!text.contains(|c: char| c.is_control() && c != '\n'), "{text:?}");
}
