//! Any bytes as a config file: it is refused in words that are safe to show, or its rules can be used.
#![no_main]

use decim_core::{Decimator, Rate};
use decim_fuzz::{START, assert_printable, counts, plant_seeds, scratch, short_filter};
use decim_station::choices::Choices;

const SEEDS: [&str; 3] = [
    "[[derive]]\nselect = [\"IU.*.00.LH[ZNE]\"]\nchain = \"q330\"\nalign = \"socorro\"\nsource-delay = 15\n",
    "[[derive]]\nexclude = \"GE.TEST.*.*\"\nrate = [20, 0.5]\nlocation = \"90\"\nremove-dc = 0.01\n\
     [[derive]]\nfilters = \"short.fir\"\nchain = \"SHORT+VLP389\"\nfill-gaps = \"5m\"\nmissing = -1\n",
    "[[derive]]\nstart = 2024-02-29T00:00:00\nend = \"2024.061\"\nformat = \"mseed3\"\nrate = 8\n\
     encoding = \"float32\"\nrecord-length = 4096\nkeep-names = true\nstartup = \"hold\"\n",
];

libfuzzer_sys::fuzz_target!(init: plant_seeds(SEEDS), |bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    // A rule may name a file. Without these characters, it stays in the scratch folder.
    if bytes.iter().any(|byte| b"/\\".contains(byte)) {
        return;
    }
    let path = scratch().join("rules.toml");
    std::fs::write(path.with_file_name("short.fir"), short_filter().spec().to_string()).unwrap();
    std::fs::write(&path, bytes).unwrap();
    let resolved = Choices::default().resolve(Some(&path));
    let Ok(resolved) = resolved.inspect_err(|error| assert_printable(&error.to_string())) else {
        return;
    };
    let (channel, rate) = ("IU.ANMO.00.BHZ".parse().unwrap(), Rate::new(40, 1).unwrap());
    for rule in resolved.settings.rules() {
        rule.selection().includes(&channel);
        rule.needed_input_by_name(&channel);
        let Ok(Some(chain)) = rule.chain(rate) else { continue };
        if let Ok(mut decimator) = Decimator::new(&chain, rule.options()) {
            decimator.push(START, &counts(0..100), |_| {});
        }
    }
}
