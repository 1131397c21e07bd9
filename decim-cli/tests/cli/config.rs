//! Config files.

use crate::support::{Desk, Make, at, lhz};
use crate::tones::Tone;

const RULES: &str = r#"# The network's rules
[[derive]]
select = ["XX.*.00.LH?"]
chain = "q330"

[[derive]]
select = ["XX.*.*.HH?", "XX.*.*.LH?"]
exclude = ["XX.SKIP.*.*"]
rate = [20, 1]
location = "90"
"#;

fn network() -> Desk {
    let fast = |name| Tone(0.05).records(Make::named(name), 0.0, 20_000);
    let desk = Desk::with(&[lhz(0..5000), fast("XX.A..HHZ"), fast("XX.SKIP..HHZ")].concat());
    desk.put("rules.toml", RULES);
    desk
}

#[test]
fn the_first_matching_rule_wins_and_a_flag_wins_over_the_file() {
    let desk = network();
    let mut expected = desk.derive("in --select *.*.*.LHZ");
    expected.extend(desk.derive("in --select XX.A..HHZ --rate 20,1 --location 90"));
    assert!(expected.len() == 4 && desk.derive("in --config rules.toml") == expected);
    assert!(
        desk.derive("in --config rules.toml --location 77 --select *.A.*.*")
            .keys()
            .eq(["XX.A.77.BHZ", "XX.A.77.LHZ"])
    );
}

#[test]
fn a_file_from_windows_reads_the_same() {
    let desk = network();
    let (expected, text) =
        (desk.derive("in --config rules.toml"), format!("\u{FEFF}{}", RULES.replace('\n', "\r\n")));
    let wide = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    for bytes in [text.clone().into_bytes(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
        desk.put("rules.toml", bytes);
        assert!(desk.derive("in --config rules.toml") == expected);
    }
}

#[test]
fn a_bad_file_is_an_error_with_its_line_and_key() {
    let desk = network();
    for (old, new, words) in [
        (
            "location =",
            "locaton =",
            ["line 10", "\"locaton\" is no option; the nearest is \"location\""],
        ),
        ("[20, 1]", "[20, \"fast\"]", ["line 9", "rate"]),
        ("\"90\"", "90", ["line 10", "location: put its value in quotes"]),
        ("\"q330\"", "\"q330", ["line 4", "chain"]),
        ("\"q330\"", "\"q331\"", ["line 2", "q331"]),
        ("# The", "state = \"here\" # The", ["line 1", "state"]),
    ] {
        desk.put("rules.toml", RULES.replace(old, new));
        desk.run("run in -o out --config rules.toml").is(1, &words).is(1, &["rules.toml"]);
    }
}

#[test]
fn verify_compares_the_channels_that_the_rules_select() {
    let other = Make::named("XX.B.10.LHZ").records(at(0), &[5; 5000][..]);
    let desk = Desk::with(&[lhz(0..5000), other].concat());
    desk.put("rules.toml", RULES.split("\n\n").next().unwrap());
    desk.ok("run in -o out");
    let pairs = desk.ok("verify in out --config rules.toml --json").json()["pairs"].take();
    let derived: Vec<_> = pairs.as_array().unwrap().iter().map(|pair| &pair["derived"]).collect();
    assert_eq!(derived, ["XX.TEST.00.VHZ", "XX.TEST.00.UHZ"]);
}
