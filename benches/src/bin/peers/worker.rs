//! The Python process in which the peers run.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result};

pub(crate) struct Worker(Child);

impl Worker {
    pub(crate) fn start(python: &Path, folder: &Path) -> Result<Self> {
        let mut command = Command::new(python);
        command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/peers/worker.py")).current_dir(folder);
        command
            .env("OMP_NUM_THREADS", "1")
            .env("OPENBLAS_NUM_THREADS", "1")
            .env("LD_LIBRARY_PATH", folder);
        Ok(Self(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?))
    }

    /// The seconds that `task` takes. Its proof must be `expected`.
    pub(crate) fn time(&mut self, task: &str, expected: f64) -> Result<f64> {
        writeln!(self.0.stdin.as_mut().context("no pipe")?, "{task}")?;
        let mut line = String::new();
        BufReader::new(self.0.stdout.as_mut().context("no pipe")?).read_line(&mut line)?;
        let (seconds, proof) =
            line.trim().split_once(' ').with_context(|| format!("{task} failed"))?;
        anyhow::ensure!(
            (proof.parse::<f64>()? - expected).abs() < 1e-6,
            "{task} gives {proof}, not {expected}"
        );
        Ok(seconds.parse()?)
    }
}
