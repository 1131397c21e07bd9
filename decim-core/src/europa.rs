//! The chains of the Nanometrics EuropaT, over the kernels that `build.rs` generates.

use crate::{Chain, Filter, Rate};

include!(concat!(env!("OUT_DIR"), "/europa.rs"));

const CHAINS: &str = include_str!("../filters/europa/chains.tsv");

impl Chain {
    /// The EuropaT's eleven chains from 30 kHz, each with one stream, from 10 Hz to 1000 Hz.
    pub fn europa() -> impl Iterator<Item = Self> {
        let filters: Vec<Filter> = FILTERS.iter().map(|filter| filter()).collect();
        let chain = move |row: &str| {
            let named = |name: &str| filters.iter().find(|f| f.spec().name() == name).cloned();
            let stages: Option<Vec<_>> = row.split('\t').nth(1)?.split(',').map(named).collect();
            Self::new(Rate::new(30_000, 1).ok()?).stream(stages?).ok()
        };
        CHAINS.lines().skip(1).map(move |row| chain(row).expect("a test builds every row"))
    }
}
