//! Reading a checkpoint of any version. In a format that does not name its fields, only the
//! version says which of them follow.

use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::{Checkpoint, SavedStage, Version2};
use crate::timeline::Timeline;

#[derive(Deserialize)]
#[serde(remote = "Checkpoint")]
struct Named {
    version: u32,
    chain: u64,
    options: u64,
    timeline: Option<Timeline>,
    stages: Vec<SavedStage>,
    version_2: Option<Version2>,
}

impl<'de> Deserialize<'de> for Checkpoint {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let fields = &["version", "chain", "options", "timeline", "stages", "version_2"];
        deserializer.deserialize_struct("Checkpoint", fields, AnyVersion)
    }
}

struct AnyVersion;

impl<'de> Visitor<'de> for AnyVersion {
    type Value = Checkpoint;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a checkpoint")
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<Checkpoint, A::Error> {
        Named::deserialize(MapAccessDeserializer::new(fields))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Checkpoint, A::Error> {
        let version = next(&mut fields)?;
        Ok(Checkpoint {
            version,
            chain: next(&mut fields)?,
            options: next(&mut fields)?,
            timeline: next(&mut fields)?,
            stages: next(&mut fields)?,
            version_2: if version >= 2 { next(&mut fields)? } else { None },
        })
    }
}

fn next<'de, T: Deserialize<'de>, A: SeqAccess<'de>>(fields: &mut A) -> Result<T, A::Error> {
    fields.next_element()?.ok_or_else(|| A::Error::custom("the checkpoint is cut short"))
}
