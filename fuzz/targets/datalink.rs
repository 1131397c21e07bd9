//! Any bytes as all that a DataLink server says: no record counts as stored without an OK.
#![no_main]

use std::time::Duration;

use decim_fuzz::{Listener, assert_printable, counts, plant_seeds, records, serve};
use decim_link::datalink::Writer;
use decim_mseed::{Encoder, Encoding, Record, Version};

libfuzzer_sys::fuzz_target!(init: plant_seeds(seeds()), |bytes: &[u8]| check(bytes));

fn seeds() -> [Vec<u8>; 2] {
    let reply = |header: &str| [b"DL", &[header.len() as u8][..], header.as_bytes()].concat();
    let (greeting, stored) = (reply("ID DataLink 2018.078 :: DLPROTO:1.0 WRITE"), reply("OK 17 0"));
    [
        [&greeting[..], &stored.repeat(3)].concat(),
        [&greeting[..], &stored, &reply("ERROR 0 9"), b"Too large"].concat(),
    ]
}

fn check(replies: &[u8]) {
    let encoder = Encoder::new(Version::Two, Encoding::Steim2, 256).unwrap();
    let (bytes, mut stored) = (records(encoder, 0, &counts(0..10)[..]), 0);
    let written = Writer::connect(serve(replies), Duration::from_secs(5), &Listener)
        .and_then(|mut writer| writer.write(&[Record::parse(&bytes).unwrap(); 3], |_| stored += 1));
    assert_eq!(written.is_ok(), stored == 3);
    assert!(stored <= replies.windows(3).filter(|word| word.starts_with(b"OK")).count());
    written.unwrap_or_else(|failure| assert_printable(&failure.to_string()));
}
