//! The tutorial's commands are run, and the manual is held against the program.

use crate::support::{Desk, streams};

const TUTORIAL: &str = include_str!("../../../docs/tutorial.md");
const STATION: &str = include_str!("../../../decim-response/tests/data/station.xml");

/// Runs each of the tutorial's `decim` commands. Returns each line that it shows as output, with what
/// the command before it has printed.
pub(crate) fn follow_tutorial(desk: &Desk) -> Vec<(&'static str, String)> {
    let (mut printed, mut shown) = (String::new(), Vec::new());
    for (kind, lines) in
        TUTORIAL.split("```").skip(1).step_by(2).filter_map(|it| it.split_once('\n'))
    {
        for line in lines.lines() {
            if let Some(command) = line.strip_prefix("decim ") {
                let ended = desk.ok(command);
                assert!(!ended.err.contains("warning"), "{line}: {}", ended.err);
                printed = ended.text() + &ended.err;
            } else if kind == "text" {
                shown.push((line, printed.clone()));
            }
        }
    }
    shown
}

/// A simulated station stands in for the download. A conformance test has the real one.
#[test]
fn the_tutorial_works() {
    let desk = Desk::new();
    desk.put(
        "ANMO.xml",
        STATION
            .replace("\"XX\"", "\"IU\"")
            .replace("TEST", "ANMO")
            .replace("LHZ", "BHZ")
            .replace("Rate>1<", "Rate>20<"),
    );
    std::fs::create_dir(desk.path("raw")).unwrap();
    for (code, rate, offset) in [("BHZ", 20, "019538"), ("LHZ", 1, "069538")] {
        let start = format!("--start 2010-02-27T04:30:00.{offset} --length 4h");
        desk.ok(&format!("sim --name IU.ANMO.00.{code} --rate {rate} {start} -o raw/{code}"));
    }
    desk.ok("run raw/LHZ --chain VLP389 -o raw/VHZ");

    let shown = follow_tutorial(&desk);
    assert!(shown.len() > 5);
    for (line, printed) in shown {
        // The real station's clock wobbles by a microsecond.
        assert!(printed.contains(&line.replace("069539", "069538")), "{line}\n{printed}");
    }
    assert!(desk.archive("archive") == streams(&desk.get("MHZ.mseed")));
    let text = |name| String::from_utf8(desk.get(name)).unwrap();
    assert!(
        text("ANMO-new.xml").contains("\"MHZ\"") && text("check.svg").contains("MHZ: difference")
    );
}

#[test]
fn each_kind_of_warning_has_its_remedy_in_the_manual() {
    let source = include_str!("../../../decim-pipeline/src/warning.rs");
    let kinds = source.split_once("enum WarningKind {").unwrap().1.split_once('}').unwrap().0;
    let kinds: Vec<_> = kinds
        .lines()
        .filter(|line| !line.contains("///"))
        .filter_map(|it| it.trim().strip_suffix(','))
        .collect();
    let manual = include_str!("../../../docs/warnings.md").replace('_', "");
    assert!(kinds.len() >= 20);
    for kind in kinds {
        assert!(manual.contains(&format!("`{}`", kind.to_lowercase())), "{kind}");
    }
}
