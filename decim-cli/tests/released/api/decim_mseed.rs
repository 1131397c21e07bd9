//! The released items of `decim-mseed`.

use std::fmt::Debug;
use std::fmt::Display;
use std::hash::Hash;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::panic::UnwindSafe;

use decim_mseed::{
    ChannelId, Damage, Encoder, Encoding, Error, Flags, Header, Item, Quality, Reader, Record,
    SampleRate, SampleSlice, Samples, Timestamp, Version,
};

fn channel_id() {
    let _: fn(&str, &str, &str, &str) -> ChannelId = ChannelId::new;
    let _: fn(&ChannelId) -> [String; 4] = ChannelId::parts;
    let _: fn(&ChannelId) -> &str = ChannelId::band;
    let _: fn(ChannelId, char) -> ChannelId = ChannelId::with_band;
    let _: fn(ChannelId, &str) -> ChannelId = ChannelId::with_location;
    implements!(ChannelId: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Display, std::str::FromStr<Err = Error>, serde::Serialize);
}

fn encoder() {
    let _: fn(Version, Encoding, usize) -> Result<Encoder, Error> = Encoder::new;
    let _: fn(Encoder, Encoding) -> Encoder = Encoder::with_encoding;
    let _: fn(&Encoder) -> usize = Encoder::capacity;
    let _: fn(&Encoder, SampleRate) -> SampleRate = Encoder::stored_rate;
    fn _encode<'a>(
        this: &Encoder,
        header: &Header,
        samples: impl Into<SampleSlice<'a>>,
        out: &mut Vec<u8>,
    ) -> Result<usize, Error> {
        Encoder::encode(this, header, samples, out)
    }
    implements!(Encoder: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, PartialEq, Eq);
}

fn damage() {
    let _ = Damage::NotARecord;
    let _ = Damage::Truncated;
    let _ = Damage::Length;
    let _: fn(&'static str) -> Damage = Damage::Field;
    let _ = Damage::Crc;
    let _: fn(u8) -> Damage = Damage::Encoding;
    let _ = Damage::SampleCount;
    let _ = Damage::LastSample;
    implements!(Damage: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, PartialEq, Eq, std::error::Error, Display);
}

fn error() {
    let _: fn(String) -> Error = Error::Name;
    let _: fn(String) -> Error = Error::CodeTooLong;
    let _: fn(String) -> Error = Error::Identifier;
    let _: fn(usize) -> Error = Error::RecordLength;
    let _ = Error::NoRoom;
    let _ = Error::SampleType;
    implements!(Error: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, Eq, std::error::Error, Display);
}

fn encoding() {
    let _ = Encoding::Int16;
    let _ = Encoding::Int32;
    let _ = Encoding::Float32;
    let _ = Encoding::Float64;
    let _ = Encoding::Steim1;
    let _ = Encoding::Steim2;
    implements!(Encoding: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::de::DeserializeOwned);
}

fn flags() {
    const _: Flags = Flags::NONE;
    const _: Flags = Flags::CLIPPED;
    const _: Flags = Flags::PADDED;
    const _: Flags = Flags::CHARGING;
    const _: Flags = Flags::QUESTIONABLE_TIME;
    let _: fn(Flags, Flags) -> bool = Flags::contains;
    let _: fn(Flags, bool) -> Flags = Flags::when;
    implements!(Flags: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::de::DeserializeOwned, std::ops::BitOr<Output = Flags>);
}

fn header() {
    let _: fn(ChannelId, Timestamp, SampleRate) -> Header = Header::new;
    let _: fn(&mut Header, Timestamp) = Header::set_start;
    let _: fn(&mut Header, SampleRate) = Header::set_rate;
    let _: fn(&mut Header, &Record<'_>) = Header::keep_flags_of;
    let _: fn(&mut Header, Quality) = Header::set_quality;
    let _: fn(&mut Header, u8) = Header::set_publication;
    implements!(Header: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, Eq);
}

fn quality() {
    let _: fn(Flags, Option<u8>) -> Quality = Quality::new;
    let _: fn(Quality) -> Flags = Quality::flags;
    let _: fn(Quality) -> Option<u8> = Quality::timing;
    let _: fn(Quality, Quality) -> Quality = Quality::worst;
    implements!(Quality: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::de::DeserializeOwned);
}

fn version() {
    let _ = Version::Two;
    let _ = Version::Three;
    implements!(Version: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, PartialEq, Eq);
}

fn sample_rate() {
    let _: fn(u64, u64) -> Option<SampleRate> = SampleRate::new;
    let _: fn(f64) -> Option<SampleRate> = SampleRate::from_hz;
    let _: fn(SampleRate) -> (u64, u64) = SampleRate::fraction;
    let _: fn(SampleRate) -> f64 = SampleRate::hz;
    implements!(SampleRate: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, PartialEq, Eq, Hash);
}

fn item() {
    let _: fn(Record<'static>) -> Item<'static> = Item::Record;
    let _: fn(Damage) -> Item<'static> = Item::Damaged;
    let _ = |it: Item<'static>| match it {
        Item::Record(..) | Item::Damaged(..) => (),
    };
    implements!(Item<'static>: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy);
}

fn reader() {
    fn _new<R: std::io::Read>(source: R) -> Reader<R> {
        Reader::new(source)
    }
    fn _put_back<R: std::io::Read>(this: &mut Reader<R>) {
        Reader::put_back(this)
    }
    fn _next_item<R: std::io::Read>(
        this: &mut Reader<R>,
    ) -> std::io::Result<Option<(u64, Item<'_>)>> {
        Reader::next_item(this)
    }
    implements!(Reader<std::fs::File>: Send, Sync, UnwindSafe, RefUnwindSafe, Debug);
}

fn record() {
    fn _parse<'a>(bytes: &'a [u8]) -> Result<Record<'a>, Damage> {
        Record::parse(bytes)
    }
    fn _parse_stated<'a>(bytes: &'a [u8]) -> Result<Record<'a>, Damage> {
        Record::parse_stated(bytes)
    }
    fn _bytes<'a>(this: &Record<'a>) -> &'a [u8] {
        Record::bytes(this)
    }
    fn _version<'a>(this: &Record<'a>) -> Version {
        Record::version(this)
    }
    fn _channel_bytes<'a>(this: &Record<'a>) -> &'a [u8] {
        Record::channel_bytes(this)
    }
    fn _channel<'a>(this: &Record<'a>) -> ChannelId {
        Record::channel(this)
    }
    fn _start<'a>(this: &Record<'a>) -> Timestamp {
        Record::start(this)
    }
    fn _rate<'a>(this: &Record<'a>) -> Option<SampleRate> {
        Record::rate(this)
    }
    fn _sample_count<'a>(this: &Record<'a>) -> usize {
        Record::sample_count(this)
    }
    fn _encoding<'a>(this: &Record<'a>) -> Option<Encoding> {
        Record::encoding(this)
    }
    fn _quality<'a>(this: &Record<'a>) -> Quality {
        Record::quality(this)
    }
    fn _has_leap_second<'a>(this: &Record<'a>) -> bool {
        Record::has_leap_second(this)
    }
    fn _publication<'a>(this: &Record<'a>) -> u8 {
        Record::publication(this)
    }
    fn _decode<'a>(this: &Record<'a>, samples: &mut Samples) -> Result<(), Damage> {
        Record::decode(this, samples)
    }
    implements!(Record<'static>: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy);
}

fn sample_slice() {
    let _: fn(&'static [i32]) -> SampleSlice<'static> = SampleSlice::Integers;
    let _: fn(&'static [f32]) -> SampleSlice<'static> = SampleSlice::Floats;
    let _: fn(&'static [f64]) -> SampleSlice<'static> = SampleSlice::Doubles;
    let _ = |it: SampleSlice<'static>| match it {
        SampleSlice::Integers(..) | SampleSlice::Floats(..) | SampleSlice::Doubles(..) => (),
    };
    fn _len<'a>(this: SampleSlice<'a>) -> usize {
        SampleSlice::len(this)
    }
    fn _is_empty<'a>(this: SampleSlice<'a>) -> bool {
        SampleSlice::is_empty(this)
    }
    fn _slice<'a>(this: SampleSlice<'a>, range: Range<usize>) -> SampleSlice<'a> {
        SampleSlice::slice(this, range)
    }
    fn _values<'a>(this: SampleSlice<'a>) -> impl Iterator<Item = f64> + 'a {
        SampleSlice::values(this)
    }
    implements!(SampleSlice<'static>: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, PartialEq, From<&'static [i32]>, From<&'static [f32]>, From<&'static [f64]>);
}

fn samples() {
    let _: fn(Vec<i32>) -> Samples = Samples::Integers;
    let _: fn(Vec<f32>) -> Samples = Samples::Floats;
    let _: fn(Vec<f64>) -> Samples = Samples::Doubles;
    let _ = |it: Samples| match it {
        Samples::Integers(..) | Samples::Floats(..) | Samples::Doubles(..) => (),
    };
    let _: fn(&Samples) -> SampleSlice<'_> = Samples::as_slice;
    let _: fn(&mut Samples, usize) = Samples::remove_first;
    let _: fn(&mut Samples, SampleSlice<'_>) = Samples::append;
    implements!(Samples: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, PartialEq, Default);
}

fn timestamp() {
    const fn _from_unix_nanos(nanos: i64) -> Timestamp {
        Timestamp::from_unix_nanos(nanos)
    }
    const fn _unix_nanos(this: Timestamp) -> i64 {
        Timestamp::unix_nanos(this)
    }
    let _: fn(Timestamp) -> (u16, u16) = Timestamp::year_and_day;
    implements!(Timestamp: Send, Sync, UnwindSafe, RefUnwindSafe, Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash);
}

fn free_items() {
    const _: usize = decim_mseed::MAX_RECORD_LENGTH;
}
