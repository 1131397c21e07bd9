//! The Python processes in which the peers run.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};

#[derive(Clone, Copy)]
pub(crate) struct Python<'a> {
    pub(crate) interpreter: &'a Path,
    pub(crate) folder: &'a Path,
}

pub(crate) struct Worker(Child);

impl Python<'_> {
    fn command(self, line: &str) -> Command {
        let (mut command, mut words) = (Command::new(self.interpreter), line.split(' '));
        command.args(
            words.next().map(|script| format!("{}/peers/{script}", env!("CARGO_MANIFEST_DIR"))),
        );
        command.args(words).current_dir(self.folder).env("LD_LIBRARY_PATH", self.folder);
        command
            .env("OMP_NUM_THREADS", "1")
            .env("OPENBLAS_NUM_THREADS", "1")
            .stderr(Stdio::inherit());
        command
    }

    pub(crate) fn worker(self) -> Result<Worker> {
        Ok(Worker(self.command("worker.py").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?))
    }

    /// The seconds that a script takes: from its start, and from after its imports.
    pub(crate) fn time_script(self, line: &str, expected: f64) -> Result<[f64; 2]> {
        let began = Instant::now();
        let answer = String::from_utf8(self.command(line).output()?.stdout)?;
        Ok([began.elapsed().as_secs_f64(), checked(line, parse(line, &answer)?, expected)?])
    }
}

impl Worker {
    /// The seconds that `task` takes.
    pub(crate) fn time(&mut self, task: &str, expected: f64) -> Result<f64> {
        checked(task, self.ask(task)?, expected)
    }

    /// The seconds that `task` takes, and the number that it answers with.
    pub(crate) fn ask(&mut self, task: &str) -> Result<(f64, f64)> {
        writeln!(self.0.stdin.as_mut().context("no pipe")?, "{task}")?;
        let mut answer = String::new();
        BufReader::new(self.0.stdout.as_mut().context("no pipe")?).read_line(&mut answer)?;
        parse(task, &answer)
    }
}

fn parse(task: &str, answer: &str) -> Result<(f64, f64)> {
    let (seconds, proof) =
        answer.trim().split_once(' ').with_context(|| format!("{task} failed"))?;
    Ok((seconds.parse()?, proof.parse()?))
}

/// The time in an answer, whose proof must be `expected`.
fn checked(task: &str, (seconds, proof): (f64, f64), expected: f64) -> Result<f64> {
    ensure!((proof - expected).abs() < 1e-6, "{task} gives {proof}, not {expected}");
    Ok(seconds)
}
