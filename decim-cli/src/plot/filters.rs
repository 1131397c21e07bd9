//! A filter or a chain: taps, pass band, and the whole response.

use std::ops::Range;

use anyhow::Result;
use decim_core::{Chain, Interpolator, Stage};
use plotters::prelude::*;

use super::{Area, GRID, INK, LABEL, around, panel, picture, tick, ticks};

const ROW_HEIGHT: u32 = 250;
const AXIS_HEIGHT: u32 = 42;
const COLUMNS: usize = 950;
const FLOOR_DB: f64 = -220.0;
const NYQUIST: RGBColor = RGBColor(0xC0, 0x39, 0x2B);

enum Step<'a> {
    Interpolation(&'a Interpolator),
    Filter(&'a Stage),
}

/// The taps of each stage, two to a row, and then the response of the last stream.
pub(crate) fn filters(chain: &Chain) -> Result<String> {
    let interpolated = |stage| Stage::interpolator(stage).map(Step::Interpolation);
    let steps: Vec<_> = chain
        .stages()
        .iter()
        .flat_map(|stage| interpolated(stage).into_iter().chain([Step::Filter(stage)]))
        .collect();
    let rows = steps.len().div_ceil(2);
    picture(ROW_HEIGHT * (rows as u32 + 2), |root| {
        let areas = root.split_evenly((rows + 2, 1));
        for (row, steps) in areas.iter().zip(steps.chunks(2)) {
            row.split_evenly((1, steps.len())).iter().zip(steps).try_for_each(|(area, step)| {
                match step {
                    Step::Interpolation(interpolator) => weights(area, interpolator),
                    Step::Filter(stage) => taps(area, stage),
                }
            })?;
        }
        pass_band(&areas[rows], chain)?;
        whole_band(&areas[rows + 1], chain)
    })
}

/// The weight of an input, by how far it lies from the output.
fn weights(area: &Area<'_>, interpolator: &Interpolator) -> Result<()> {
    let (design, count) = (interpolator.design(), interpolator.design().tap_count());
    let title = format!(
        "Interpolation: {count} taps, {} Hz to {} Hz",
        interpolator.input_rate(),
        interpolator.output_rate()
    );
    let (reach, offsets) = (count as f64 / 2.0, COLUMNS.div_ceil(2 * count));
    let fractions = (0..offsets).map(|offset| offset as f64 / offsets as f64);
    let points = fractions.flat_map(|fraction| {
        (1..).map(move |tap| f64::from(tap) - reach - fraction).zip(design.taps(fraction))
    });
    let mut points: Vec<(f64, f64)> = points.collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    line(area, [&title, "Distance, input samples", "Weight"], -reach..reach, points)
}

fn taps(area: &Area<'_>, stage: &Stage) -> Result<()> {
    let spec = stage.filter().spec();
    let title = format!(
        "{}: {} taps, {} Hz to {} Hz",
        spec.name(),
        spec.taps().len(),
        stage.input_rate(),
        stage.output_rate()
    );
    let points = spec.taps().iter().enumerate().step_by(spec.taps().len().div_ceil(2 * COLUMNS));
    let points = points.map(|(index, tap)| (index as f64, tap * spec.gain())).collect();
    line(
        area,
        [&title, "Lag, input samples", "Tap times gain"],
        0.0..(spec.taps().len() - 1).max(1) as f64,
        points,
    )
}

/// Up to 0.4 of the output rate if the response is still within its ripple there, and else to 0.3.
fn pass_band(area: &Area<'_>, chain: &Chain) -> Result<()> {
    let size = |stage: &Stage, hz: f64| {
        let spec = stage.filter().spec();
        let interpolated = stage.interpolator().map_or(1.0, |it| it.response(hz).abs());
        interpolated * (spec.response(hz / stage.input_rate().hz()) / spec.gain()).norm()
    };
    let departure = |hz: f64| {
        100.0 * (chain.stages().iter().map(|stage| size(stage, hz)).product::<f64>() - 1.0)
    };
    let rate = chain.output_rate().hz();
    let ripple =
        (10..=25).map(|step| departure(f64::from(step) * rate / 100.0).abs()).fold(0.0, f64::max);
    let edge =
        rate * if departure(0.4 * rate).abs() <= (3.0 * ripple).max(1e-4) { 0.4 } else { 0.3 };
    let points = (0..=400)
        .map(|step| edge * f64::from(step) / 400.0)
        .map(|hz| (hz, departure(hz)))
        .collect();
    line(
        area,
        ["Pass band of the FIR stages", "Frequency, Hz", "Departure from the gain, %"],
        0.0..edge,
        points,
    )
}

fn line(
    area: &Area<'_>,
    [title, x_name, y_name]: [&str; 3],
    across: Range<f64>,
    points: Vec<(f64, f64)>,
) -> Result<()> {
    let values = around(points.iter().map(|point| point.1));
    let mut chart =
        panel(area, title, AXIS_HEIGHT).build_cartesian_2d(across.clone(), values.clone())?;
    let (x_ticks, y_ticks) = (ticks(&across), ticks(&values));
    let mut mesh = chart.configure_mesh();
    mesh.bold_line_style(GRID).max_light_lines(0).label_style(LABEL).x_labels(8).y_labels(6);
    mesh.x_label_formatter(&x_ticks)
        .y_label_formatter(&y_ticks)
        .x_desc(x_name)
        .y_desc(y_name)
        .draw()?;
    if points.len() <= 64 {
        chart.draw_series(points.iter().map(|&point| Circle::new(point, 2, INK.filled())))?;
    }
    chart.draw_series([PathElement::new(points, INK)])?;
    Ok(())
}

/// From a twentieth of the output rate, or of any high-pass corner, to the input's Nyquist frequency.
fn whole_band(area: &Area<'_>, chain: &Chain) -> Result<()> {
    let corner = chain
        .stages()
        .last()
        .and_then(Stage::high_pass)
        .map_or(f64::MAX, |filter| filter.corner_hz());
    let (low, high) = (chain.output_rate().hz().min(corner) / 20.0, chain.input_rate().hz() / 2.0);
    let taps: usize = chain.stages().iter().map(|stage| stage.filter().spec().taps().len()).sum();
    // Each column shows the highest of several looks, so that no lobe falls between two.
    let looks = (200_000 / taps).clamp(1, 32);
    let at = |place: f64| low * (high / low).powf(place / COLUMNS as f64);
    let level = |column: usize| {
        let sizes = (0..looks)
            .map(|look| chain.response(at(column as f64 + look as f64 / looks as f64)).norm());
        (at(column as f64), (20.0 * sizes.fold(0.0, f64::max).log10()).clamp(FLOOR_DB, 1000.0))
    };
    let points: Vec<_> = (0..COLUMNS).map(level).collect();
    let levels = around(points.iter().map(|point| point.1));

    let title =
        format!("Response, down to {FLOOR_DB} dB, with the output's Nyquist frequency in red");
    let mut chart = panel(area, &title, AXIS_HEIGHT)
        .build_cartesian_2d((low..high).log_scale(), levels.clone())?;
    let mut mesh = chart.configure_mesh();
    mesh.bold_line_style(GRID)
        .light_line_style(GRID.mix(0.4))
        .y_max_light_lines(0)
        .label_style(LABEL)
        .y_labels(6);
    mesh.x_label_formatter(&tick)
        .y_label_formatter(&tick)
        .x_desc("Frequency, Hz")
        .y_desc("Gain, dB")
        .draw()?;
    let nyquist = chain.output_rate().hz() / 2.0;
    chart.draw_series([
        PathElement::new([(nyquist, levels.start), (nyquist, levels.end)], NYQUIST),
        PathElement::new(points, INK),
    ])?;
    Ok(())
}
