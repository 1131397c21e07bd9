//! Any bytes as all that a SeedLink server says.
#![no_main]

use decim_fuzz::{Listener, assert_printable, counts, plant_seeds, records, serve};
use decim_link::Failure;
use decim_link::seedlink::{Handshake, Login, Options, Request, Resume};
use decim_mseed::{Encoder, Encoding, Version};

libfuzzer_sys::fuzz_target!(init: plant_seeds(seeds()), |bytes: &[u8]| {
    assert_printable(&converse(bytes).unwrap_err().to_string());
});

fn seeds() -> Vec<Vec<u8>> {
    let encoder = Encoder::new(Version::Two, Encoding::Steim2, 512).unwrap();
    let record = records(encoder, 0, &counts(0..40)[..]);
    let packet = |kind: &[u8], payload: &[u8]| {
        let length = (payload.len() as u32).to_le_bytes();
        [b"SE", kind, &length, &7u64.to_le_bytes(), b"\x07XX_TEST", payload].concat()
    };
    let list = b"<seedlink><station name=\"TEST\" network=\"XX\"/></seedlink>";
    let mut info = record.clone();
    (info[31], info[52]) = (list.len() as u8, 0);
    info[64..][..list.len()].copy_from_slice(list);
    let (accepted, data) = (b"OK\r\n".repeat(6), [b"SL00002A", &record[..]].concat());
    let version_4 = [
        &b"\x01SeedLink v4.0 (RingServer) :: SLPROTO:4.0\r\nTest\r\nOK\r\nOK\r\nOK\r\n"[..],
        &packet(b"JI", br#"{"station": [{"id": "XX_TEST"}]}"#),
        &accepted,
        &packet(b"2D", &record),
        b"ERROR AUTH\r\n",
    ];
    let version_3 = b"\0SeedLink v3.3 :: EXTREPLY\r\nTest\r\nOK\r\n";
    vec![
        version_4.concat(),
        [&version_3[..], b"SLINFO  ", &info, &accepted, &data, &data].concat(),
        [&version_3[..], b"ERROR\r\nXX TEST A station\r\nEND"].concat(),
    ]
}

/// The first byte says whether to log in. The server hangs up in the end, so this always fails.
fn converse(bytes: &[u8]) -> Result<(), Failure> {
    let (logs_in, replies) = bytes.split_first().ok_or(Failure::Stopped)?;
    let mut options = Options::default();
    options.login = Login::parse("user secret").filter(|_| logs_in % 2 == 1);
    let requests = ["TEST", "OTHER"].map(|station| {
        let pattern = ["00".into(), "LH?".into()];
        Request::new(["XX".into(), station.into()], vec![pattern], vec![Resume::Sequence(7)])
    });
    let mut client = Handshake::begin(serve(replies), &options, &Listener)?.request(&requests)?;
    loop {
        if let Some(Ok(record)) = client.next_packet()?.map(|packet| packet.record) {
            let _ = record.decode(&mut Default::default());
        }
    }
}
