//! Generates the EuropaT kernels, for the feature `europa`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=filters/europa");
    #[cfg(feature = "europa")]
    {
        let entries = std::fs::read_dir("filters/europa")?.map(|entry| Ok(entry?.path()));
        let mut files = entries.collect::<std::io::Result<Vec<_>>>()?;
        files.retain(|path| path.extension().is_some_and(|extension| extension == "fir"));
        files.sort();
        fir_codegen::build(files, "europa.rs")?;
    }
    Ok(())
}
