//! Any content in a file of the state folder, under a checksum that fits: `run` and `sync` refuse it,
//! or go on from it.
#![no_main]

use std::fs;
use std::num::NonZeroUsize;
use std::path::Path;

use decim_core::{Alignment, Options, Time};
use decim_fuzz::{START, counts, plant_seeds, records, scratch, short_filter};
use decim_mseed::{Encoder, Encoding, Version};
use decim_station::{Destination, Input, Monitor, Recipe, Settings};

/// An input's first byte picks the job, and the file whose content the rest is.
const CASES: [(Job, &str); 5] = [
    (Job::Run(Alignment::Grid), "XX.TEST.00.LHZ.state"),
    (Job::Run(Alignment::Exact), "XX.TEST.00.LHZ.state"),
    (Job::Sync, "XX.TEST.00.LHZ.state"),
    (Job::Sync, "XX.TEST.00.LHZ.sync"),
    (Job::Sync, "XX.TEST.00.VHZ.2024.own"),
];

#[derive(Clone, Copy)]
enum Job {
    Run(Alignment),
    Sync,
}

libfuzzer_sys::fuzz_target!(init: plant_seeds((0..CASES.len()).map(seed).flat_map(with_extremes)), |bytes: &[u8]| check(bytes));

fn seed(case: usize) -> Vec<u8> {
    let ((job, name), folder) = (CASES[case], scratch());
    let job = if case == 2 { Job::Run(Alignment::Grid) } else { job };
    work(job, &folder, 200);
    let text = fs::read_to_string(folder.join("state").join(name)).unwrap();
    let body =
        text.strip_prefix("decim-state").map_or(&text[..], |it| it.split_once('\n').unwrap().1);
    [&[case as u8], body.as_bytes()].concat()
}

/// The seed, and copies in which one number is the least or the greatest. Mutation seldom finds those.
fn with_extremes(seed: Vec<u8>) -> Vec<Vec<u8>> {
    let in_number = |byte: &u8| byte.is_ascii_digit() || *byte == b'-';
    let parts: Vec<&[u8]> = seed.chunk_by(|a, b| in_number(a) == in_number(b)).collect();
    let mut seeds = vec![seed.clone()];
    for place in (0..parts.len()).filter(|&place| in_number(&parts[place][0])) {
        for number in [i64::MIN, i64::MAX].map(|number| number.to_string()) {
            seeds.push(
                [&parts[..place], &[number.as_bytes()], &parts[place + 1..]].concat().concat(),
            );
        }
    }
    seeds
}

fn check(bytes: &[u8]) {
    let Some((case, body)) = bytes.split_first() else { return };
    let ((job, name), folder) = (CASES[usize::from(*case) % CASES.len()], scratch());
    if name.ends_with(".own") {
        work(job, &folder, 200);
    }
    let header = format!("decim-state 2 {:08x}\n", crc32c::crc32c_append(1, body));
    let header = if name.ends_with(".own") || *case >= 250 { "" } else { &header };
    fs::create_dir_all(folder.join("state")).unwrap();
    fs::write(folder.join("state").join(name), [header.as_bytes(), body].concat()).unwrap();
    work(job, &folder, 400);
}

/// Does `job` on so many `seconds` of input.
fn work(job: Job, folder: &Path, seconds: i64) {
    // The input is written only once, as `sync` waits for a file that has just changed.
    let (input, output) = (folder.with_file_name(format!("in-{seconds}")), folder.join("out"));
    if fs::create_dir(&input).is_ok() {
        let encoder = Encoder::new(Version::Two, Encoding::Steim2, 256).unwrap();
        let day = input.join("XX.TEST.00.LHZ.D.2024.060");
        fs::write(day, records(encoder, 0, &counts(0..seconds)[..])).unwrap();
    }
    let recipe = Recipe::from_filters(vec![vec![short_filter()]]).with_dc_removal(0.01);
    let settings =
        Settings::new(recipe).with_state(folder.join("state")).with_jobs(NonZeroUsize::MIN);
    let _ = match job {
        Job::Sync => decim_station::sync(&input, &output, &settings, &Monitor::default()),
        Job::Run(alignment) => {
            // An early end leaves outputs in the state.
            let end = START + decim_core::Span::from_seconds(seconds - 50);
            let options = Options::default().with_alignment(alignment);
            let settings = settings.with_options(options).with_span(Time::MIN..end);
            let (inputs, destination) = ([Input::path(input)], Destination::sds(output));
            decim_station::run(&inputs, &destination, &settings, &Monitor::default())
        }
    };
}
