//! Pictures as SVG. Text is left to the viewer's fonts, so none is needed here.

mod comparison;
mod filters;
mod streams;
mod time_axis;
mod trace;

use std::ops::Range;

use anyhow::Result;
pub(crate) use comparison::Comparison;
pub(crate) use filters::filters;
use plotters::coord::Shift;
use plotters::prelude::*;
pub(crate) use streams::streams;

const WIDTH: u32 = 1100;
const INK: RGBColor = RGBColor(0x1F, 0x4E, 0x79);
const GRID: RGBColor = RGBColor(0xE4, 0xE4, 0xE4);
const LABEL: (&str, u32) = ("sans-serif", 15);
const TITLE: (&str, u32) = ("sans-serif", 17);

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// A white picture of `height`, filled by `draw`.
fn picture(height: u32, draw: impl FnOnce(&Area<'_>) -> Result<()>) -> Result<String> {
    let mut svg = String::new();
    let root = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
    root.fill(&WHITE)?;
    draw(&root)?;
    root.present()?;
    drop(root);
    Ok(svg)
}

/// A chart with room for its title and labels.
fn panel<'a, 'b>(
    area: &'a Area<'b>,
    title: &str,
    label_height: u32,
) -> ChartBuilder<'a, 'static, SVGBackend<'b>> {
    let mut builder = ChartBuilder::on(area);
    builder
        .caption(title, TITLE)
        .margin(6)
        .margin_right(45)
        .y_label_area_size(130)
        .x_label_area_size(label_height);
    builder
}

/// A range around `values`, with some air, and never empty.
fn around(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) =
        values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    let (low, high) = if low > high { (0.0, 0.0) } else { (low.max(-1e300), high.min(1e300)) };
    let air = if high - low > 1e-12 * high.abs().max(1e-200) {
        0.06 * (high - low)
    } else {
        (1e-3 * high.abs()).max(1.0)
    };
    low - air..high + air
}

/// A tick's number, without the dust of floating point, and short whatever its size.
fn tick(value: &f64) -> String {
    let clean = format!("{value:.11e}").parse::<f64>().unwrap_or(*value) + 0.0;
    if clean == 0.0 || (1e-4..1e10).contains(&clean.abs()) {
        clean.to_string()
    } else {
        format!("{clean:e}")
    }
}

/// As [`tick`], for an axis over `range`, on which what is next to zero is zero.
fn ticks(range: &Range<f64>) -> impl Fn(&f64) -> String + use<> {
    let dust = 1e-9 * (range.end - range.start);
    move |value| tick(if value.abs() < dust { &0.0 } else { value })
}
