//! Any bytes as a filter file: a filter that is accepted is sound, and can be written and read again.
#![no_main]

use decim_fuzz::{assert_printable, check_filter, plant_seeds, short_filter};
use fir_spec::Spec;

libfuzzer_sys::fuzz_target!(init: plant_seeds(seeds()), |bytes: &[u8]| check(bytes));

fn seeds() -> Vec<Vec<u8>> {
    let texts = [
        &short_filter().spec().to_string(),
        "2\nHALF\n5\n4.0\n2 DELAY=2\n0.1 0.2 0.4\nMINM\n3\n1\n2\n0.2 0.3 0.5\n",
        "A SAC filter\n0.5 3\n0.4 0.2 0.1\n",
        "n,tap\n0,0.25\n1,0.5\n2,0.25\n",
        "tap\n0,25\n\n0,5\n\"0,25\"\n",
        "b = [1.0D-1, -2e-1, ... % comment\n 0.1];\n",
    ];
    let encodings = [fir_spec::text::Encoding::Utf8, fir_spec::text::Encoding::Utf16Le];
    texts.iter().flat_map(|text| encodings.map(|encoding| encoding.encode(text))).collect()
}

fn check(bytes: &[u8]) {
    let Ok((text, encoding)) = fir_spec::text::decode(bytes) else { return };
    assert_eq!(encoding.encode(&text), bytes);
    let specs = fir_spec::read(&text, "dec5", Some(2));
    for spec in
        specs.inspect_err(|error| assert_printable(&error.to_string())).into_iter().flatten()
    {
        check_filter(&spec);
        let again: Spec = spec.to_string().parse().unwrap();
        let figures = |it: &Spec| (it.taps().to_vec(), it.factor(), it.gain(), it.delay());
        assert_eq!(figures(&again), figures(&spec));
    }
}
