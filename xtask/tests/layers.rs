//! The layout that docs/architecture.md describes: what each crate may use, and no circle of imports.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.into()],
    }
}

/// For each module at the top of a crate, the others that its code names.
fn imports(name: &str) -> BTreeMap<String, BTreeSet<String>> {
    let (folder, mut imports) = (root().join(name).join("src"), BTreeMap::<_, BTreeSet<_>>::new());
    for path in sources(&folder) {
        let top = Path::new(path.strip_prefix(&folder).unwrap().iter().next().unwrap());
        let (module, text) =
            (top.file_stem().unwrap().to_str().unwrap(), fs::read_to_string(&path).unwrap());
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        let named = code.flat_map(|line| line.split("crate::").skip(1));
        let named = named
            .map(|rest| rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap());
        imports
            .entry(module.to_owned())
            .or_default()
            .extend(named.filter(|it| *it != module).map(String::from));
    }
    imports.remove("crash_tests");
    imports
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    for name in ["decim-pipeline", "decim-archive", "decim-link", "decim-station"] {
        let mut left = imports(name);
        let modules: BTreeSet<String> = left.keys().cloned().collect();
        assert!(
            left.values().all(|used| used.is_subset(&modules)),
            "{name} imports through its root: {left:?}"
        );
        while let Some(leaf) =
            left.keys().find(|it| left[*it].iter().all(|used| !left.contains_key(used)))
        {
            left.remove(&leaf.clone());
        }
        assert!(left.is_empty(), "{name}: {left:?}");
    }
}

#[test]
fn each_crate_keeps_to_its_job() {
    for (name, unknown) in [
        ("decim-pipeline", &["std::fs", "std::net", "decim_archive", "decim_link", "Record<"][..]),
        ("decim-archive", &["std::net", "Decimator", "Chain", "Recipe", "decim_link"]),
        ("decim-link", &["std::fs", "decim_core", "decim_pipeline"]),
        ("decim-station", &["clap", "indicatif"]),
    ] {
        for path in sources(&root().join(name).join("src")) {
            let text = fs::read_to_string(&path).unwrap();
            assert!(
                !unknown.iter().any(|word| text.contains(word)),
                "{path:?} knows of one of {unknown:?}"
            );
        }
    }
}
