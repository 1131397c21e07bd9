//! Any text as RESP.
#![no_main]

use decim_fuzz::{check_stages, plant_seeds};

const STAGES: &str = include_str!("../../decim-response/tests/data/stages.resp");
const DICTIONARY: &str = "B052F22 Start: 2009,001,01:02:03\nB060F04 Stage: 3\nB041F05 Symmetry: B\n\
    B041F08 Count: 2\nB041F09 0 0.25\nB041F09 1 0.5\nB047F05 Rate: 40\nB047F06 Factor: 2\n\
    B048F05 Gain: 4\nB060F04 Stage: 4\nB044F05 Type: D\nB044F08 Count: 1\nB044F11 Count: 1\n\
    B044F09-10 0 0.4\nB044F12-13 0 1\n";

libfuzzer_sys::fuzz_target!(init: plant_seeds([STAGES, DICTIONARY]), |text: &str| check_stages(text));
