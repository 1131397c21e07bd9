//! Exact resampling against python-soxr, with each side's error beside its speed.

use std::f64::consts::TAU;
use std::hint::black_box;

use anyhow::{Result, ensure};
use benches::data::{DAY, START};
use benches::process::median;
use decim_core::{Chain, Decimator, Options, Rate, Span};

use crate::best;
use crate::worker::Worker;

const TURNS: usize = 15;
const OFFSET: Span = Span::from_nanos(3_700_000);

pub(crate) fn table(worker: &mut Worker) -> Result<()> {
    println!(
        "\n| A day of f64, off the grid | decim | Its error | soxr VHQ | Its error | Ratio |\n|---|--:|--:|--:|--:|--:|"
    );
    for (from, to) in [("100", "1"), ("100", "20"), ("100", "40"), ("99.99975", "20")] {
        let (input, output): (Rate, Rate) = (from.parse()?, to.parse()?);
        let (chain, hz) = (Chain::new(input).exact()?.stream_at(output)?, 0.3999 * output.hz());
        let tone = |seconds: f64| (TAU * hz * seconds + 0.3).sin();
        let day: Vec<f64> = (0..100 * DAY)
            .map(|index| tone(OFFSET.seconds() + index as f64 / input.hz()))
            .collect();
        // Like the peer, each run starts anew and returns a new array.
        let resample = || {
            let (mut first, mut values) =
                (None, Vec::with_capacity((DAY as f64 * output.hz()) as usize + 9));
            let mut decimator = Decimator::new(&chain, Options::default()).expect("a sound chain");
            decimator.push(START + OFFSET, black_box(&day), |out| {
                first.get_or_insert(out.start());
                values.extend_from_slice(out.values());
            });
            (first.map_or(0.0, |first| (first - START).seconds()), values)
        };
        let (first, values) = resample();
        let errors = values
            .iter()
            .enumerate()
            .map(|(index, value)| (value - tone(first + index as f64 / output.hz())).abs());
        let error = errors.fold(0.0, f64::max);
        ensure!(
            error < 1e-6 && values.len() as f64 > 0.99 * DAY as f64 * output.hz(),
            "the outputs are wrong"
        );

        let mut ours = best(2, || drop(black_box(resample())));
        let turns = (0..TURNS)
            .map(|_| Ok((ours()?, worker.ask(&format!("soxr {from} {to}"))?)))
            .collect::<Result<Vec<_>>>()?;
        let speed = |seconds: f64| day.len() as f64 / 1e6 / seconds;
        let [ours, theirs] =
            [median(turns.iter().map(|it| it.0)), median(turns.iter().map(|it| it.1.0))].map(speed);
        let (ratio, their_error) = (median(turns.iter().map(|it| it.1.0 / it.0)), turns[0].1.1);
        println!(
            "| {from} → {to} Hz | {ours:.0} | {error:.0e} | {theirs:.0} | {their_error:.0e} | {ratio:.2} |"
        );
    }
    Ok(())
}
