//! Any bytes as miniSEED: each record is read as it would be alone, and its samples can be written
//! again and derived from.
#![no_main]

use decim_core::{Rate, Time};
use decim_fuzz::{counts, plant_seeds, records, short_filter};
use decim_mseed::{Encoder, Encoding, Header, Item, Reader, Record, Samples, Version};
use decim_pipeline::{Recipe, Rule, Segment, SegmentBuf};

libfuzzer_sys::fuzz_target!(init: plant_seeds(seeds()), |bytes: &[u8]| check(bytes));

fn seeds() -> Vec<Vec<u8>> {
    let (counts, mut seeds) = (counts(0..300), Vec::new());
    let doubles: Vec<f64> = counts.iter().take(60).map(|&count| count.into()).collect();
    for version in [Version::Two, Version::Three] {
        let encoder = |encoding| Encoder::new(version, encoding, 256).unwrap();
        for encoding in [Encoding::Steim1, Encoding::Steim2, Encoding::Int16, Encoding::Int32] {
            seeds.push(records(encoder(encoding), 0, &counts[..]));
        }
        seeds.push(records(encoder(Encoding::Float64), 0, &doubles[..]));
    }
    seeds
}

fn check(bytes: &[u8]) {
    let (mut reader, mut samples) = (Reader::new(bytes), Samples::default());
    let mut segments: Vec<SegmentBuf> = Vec::new();
    while let Some((offset, item)) = reader.next_item().unwrap() {
        let Item::Record(record) = item else { continue };
        assert!(bytes[offset as usize..].starts_with(record.bytes()));
        let figures = |it: Record<'_>| (it.start(), it.rate(), it.sample_count(), it.quality());
        assert_eq!(figures(record), figures(Record::parse(&bytes[offset as usize..]).unwrap()));
        let (Some(rate), Ok(())) = (record.rate(), record.decode(&mut samples)) else { continue };
        assert_eq!(samples.as_slice().len(), record.sample_count());
        write_again(&Header::new(record.channel(), record.start(), rate), &samples);

        let Ok(rate) = Rate::new(rate.fraction().0, rate.fraction().1) else { continue };
        let (channel, start) =
            (record.channel(), Time::from_unix_nanos(record.start().unix_nanos()));
        let segment = Segment::new(&channel, start, rate, samples.as_slice())
            .with_quality(record.quality())
            .with_leap_second(record.has_leap_second())
            .with_publication(record.publication(), record.data_quality());
        segments.push(segment.to_buf());
    }
    let segments: Vec<_> = segments.iter().map(SegmentBuf::as_segment).collect();
    let rule = Rule::new(Recipe::from_filters(vec![vec![short_filter()]]));
    let _ = decim_pipeline::derive(&segments, &rule, &mut Vec::new());
}

fn write_again(header: &Header, samples: &Samples) {
    let Samples::Integers(counts) = samples else { return };
    for encoding in [Encoding::Steim1, Encoding::Steim2] {
        let (encoder, mut bytes) =
            (Encoder::new(Version::Three, encoding, 512).unwrap(), Vec::new());
        let Ok(count) = encoder.encode(header, &counts[..], &mut bytes) else { return };
        let (Ok(record), mut again) = (Record::parse(&bytes), Samples::default()) else { return };
        record.decode(&mut again).unwrap();
        assert_eq!(again, Samples::Integers(counts[..count].into()));
    }
}
