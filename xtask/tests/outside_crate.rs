//! The generator's second door: a `build.rs` in a crate that is not of this workspace.

use std::fs;
use std::path::Path;
use std::process::Command;

const BUILD: &str = r#"fn main() { fir_codegen::build(["two.fir"], "filters.rs").unwrap(); }"#;
const FILTERS: &str = "2\nSMOOTH\n3\n4.0\n2\n0.25 0.5\nSHORTM\n3\n1.0\n1\n0.2 0.3 0.5\n";
const MAIN: &str = r#"
#![deny(warnings)]
use decim_core::{Chain, Decimator, Options, Rate, Time};

include!(concat!(env!("OUT_DIR"), "/filters.rs"));

fn main() {
    for filter in [smooth(), shortm()] {
        let chain = Chain::new(Rate::ONE_HZ).stream([filter]).unwrap();
        let mut decimator = Decimator::new(&chain, Options::default()).unwrap();
        let impulse = [0, 0, 0, 10, 0, 0, 0];
        decimator.push(Time::from_unix_nanos(0), &impulse, |out| println!("{:?}", out.values()));
    }
}
"#;

#[test]
fn an_outside_crate_generates_and_runs_its_own_filters() {
    let (root, folder) = (
        Path::new(env!("CARGO_MANIFEST_DIR")).join(".."),
        Path::new(env!("CARGO_TARGET_TMPDIR")).join("outside"),
    );
    let manifest = format!(
        "[package]\nname = \"outside\"\nedition = \"2024\"\n[workspace]\n\
         [dependencies]\ndecim-core.path = {:?}\n[build-dependencies]\nfir-codegen.path = {:?}\n",
        root.join("decim-core"),
        root.join("fir-codegen")
    );
    fs::create_dir_all(folder.join("src")).unwrap();
    // The workspace's versions are on this machine already.
    fs::copy(root.join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();
    for (name, text) in [
        ("Cargo.toml", &manifest[..]),
        ("build.rs", BUILD),
        ("two.fir", FILTERS),
        ("src/main.rs", MAIN),
    ] {
        fs::write(folder.join(name), text).unwrap();
    }
    let mut cargo = Command::new(env!("CARGO"));
    let output = cargo
        .args(["run", "--offline", "--target-dir", "target"])
        .current_dir(&folder)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(
        String::from_utf8_lossy(&output.stdout),
        "[10.0, 10.0]\n[0.0, 5.0, 3.0, 2.0, 0.0]\n"
    );
}
