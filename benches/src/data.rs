//! Simulated input.

use std::fs;
use std::path::Path;

use decim_core::{Rate, Span, Tag, Time};
use decim_station::{Format, RecordWriter};
use q330_sim::{Ground, Simulator, wobble};

/// Seconds in a day.
pub const DAY: usize = 86_400;

/// 2023-01-01.
pub const START: Time = Time::from_unix_nanos(1_672_531_200_000_000_000);

/// The time this many seconds after [`START`].
pub fn at(second: usize) -> Time {
    START + Span::from_seconds(second as i64)
}

/// A day of counts at `hz`. At 1 Hz it takes 2.4 bytes a sample in Steim2, as a real station's does.
pub fn day_of_counts(hz: u64) -> Vec<i32> {
    let ground = Ground::still().with_tides(4000.0).with_microseism(1, 2500.0);
    let simulator =
        Simulator::new(ground, Tag::new(START - Time::GRID_ORIGIN), Span::from_seconds(DAY as i64));
    let simulator = simulator.with_rate(rate(hz)).with_noise(1, 30.0);
    simulator.packets(DAY).flat_map(|packet| packet.samples().to_vec()).collect()
}

/// A whole number of hertz.
pub fn rate(hz: u64) -> Rate {
    Rate::new(hz, 1).expect("a rate in range")
}

/// What the records' times are like.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Clock {
    /// Each record begins just where the one before has ended.
    Perfect,
    /// They wobble by microseconds, as IU.ANMO's do.
    Wobbling,
}

/// Steim2 records of 512 bytes. Like a real station's, they begin a little after `start`.
pub fn records_by(clock: Clock, name: &str, hz: u64, start: Time, counts: &[i32]) -> Vec<u8> {
    const PACKET: usize = 20;
    let (name, mut bytes) = (name.parse().expect("a name"), Vec::new());
    let mut writer = RecordWriter::new(&name, rate(hz), Format::default());
    for (packet, first) in counts.chunks(PACKET).zip((0..).step_by(PACKET)) {
        let label = start + Span::from_nanos(1_538_000) + rate(hz).span(first);
        let error = if clock == Clock::Wobbling { wobble(label) } else { Span::ZERO };
        writer.push(label + error, packet, &mut bytes).expect("short codes");
    }
    writer.finish(&mut bytes).expect("short codes");
    bytes
}

/// Records whose times wobble.
pub fn records(name: &str, hz: u64, start: Time, counts: &[i32]) -> Vec<u8> {
    records_by(Clock::Wobbling, name, hz, start, counts)
}

/// Writes a file for each of `days` days of each of `stations` 1 Hz channels.
pub fn write_days(clock: Clock, folder: &Path, stations: usize, days: usize) {
    let counts = day_of_counts(1);
    fs::create_dir_all(folder).expect("a scratch folder");
    for (station, day) in (0..stations).flat_map(|station| (0..days).map(move |day| (station, day)))
    {
        let bytes = records_by(clock, &format!("XX.S{station}.00.LHZ"), 1, at(day * DAY), &counts);
        fs::write(folder.join(format!("{station:04}-{day:04}.mseed")), bytes)
            .expect("room on the disk");
    }
}

/// The settled VHZ and UHZ samples of `seconds` of input from a multiple of 100 s.
pub fn settled_outputs(seconds: usize) -> usize {
    let within =
        |period: usize, reach: usize| (seconds - 1 - reach) / period + 1 - reach.div_ceil(period);
    within(10, 194) + within(100, 2084)
}
