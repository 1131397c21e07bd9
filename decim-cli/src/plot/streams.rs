//! Streams, one above the other, on one time axis.

use std::ops::Range;

use anyhow::{Result, ensure};
use decim_core::{Span, Time};
use decim_mseed::{ChannelId, Flags};
use decim_station::report::InputReport;
use decim_station::{Archive, Error};
use plotters::prelude::*;

use super::time_axis::TimeAxis;
use super::trace::Trace;
use super::{Area, GRID, INK, LABEL, around, panel, picture, ticks};

pub(super) const MOST_PANELS: usize = 48;
const PANEL_HEIGHT: u32 = 190;
const AXIS_HEIGHT: u32 = 42;
const SHADES: [(&str, RGBColor); 2] =
    [("gap", RGBColor(0xF4, 0xB6, 0xB0)), ("charging", RGBColor(0xFB, 0xE0, 0x9A))];

/// The picture of all that `archive` has within `limits`, and what reading it found.
pub(crate) fn streams(archive: &Archive, limits: Range<Time>) -> Result<(String, InputReport)> {
    let span =
        archive.span().ok_or(Error::NoChannel("the input holds no time series to draw".into()))?;
    let span = shown_span(span, &limits);
    let count = archive.channels().count();
    ensure!(
        count <= MOST_PANELS,
        "a plot holds up to {MOST_PANELS} channels, not {count}; choose some with --select"
    );

    let (mut input, mut traces) = (archive.report(), Vec::new());
    for mut pieces in archive.channels() {
        let mut trace = Trace::new(&span);
        for piece in pieces.by_ref() {
            let Some(piece) = piece?.within(span.clone()) else { continue };
            trace.add(piece.rate(), piece.samples());
            if piece.quality().flags().contains(Flags::CHARGING) {
                trace.mark_charging(piece.start()..piece.end());
            }
        }
        traces.push((pieces.channel().clone(), trace));
        pieces.finish(&mut input);
    }
    // Each sensor's streams stand together, the fastest first.
    traces
        .sort_by_key(|(name, trace)| (name.clone().with_band('_'), std::cmp::Reverse(trace.rate)));
    let titled = |(name, trace): (ChannelId, Trace)| {
        (
            format!("{name}{}", trace.rate.map(|rate| format!(", {rate} Hz")).unwrap_or_default()),
            trace,
        )
    };
    Ok((stacked(&traces.into_iter().map(titled).collect::<Vec<_>>(), &span)?, input))
}

/// The span of a picture: that of the data, but for the ends that `limits` set.
pub(super) fn shown_span(data: Range<Time>, limits: &Range<Time>) -> Range<Time> {
    let start = if limits.start == Time::MIN { data.start } else { limits.start };
    let end = if limits.end == Time::MAX { data.end } else { limits.end };
    start..end.max(start + Span::from_nanos(100_000))
}

/// A panel for each title and trace.
pub(super) fn stacked(panels: &[(String, Trace)], span: &Range<Time>) -> Result<String> {
    let count = panels.len();
    picture(PANEL_HEIGHT * count as u32 + AXIS_HEIGHT, |root| {
        let breaks: Vec<u32> = (1..count as u32).map(|panel| panel * PANEL_HEIGHT).collect();
        let areas = root.split_by_breakpoints([0u32; 0], breaks);
        (1..).zip(areas.iter().zip(panels)).try_for_each(|(number, (area, (title, trace)))| {
            draw(area, title, trace, span, number == count)
        })
    })
}

fn draw(
    area: &Area<'_>,
    title: &str,
    trace: &Trace,
    span: &Range<Time>,
    has_axis: bool,
) -> Result<()> {
    let (axis, lines) = (TimeAxis::new(span), trace.lines());
    let x = |time: Time| (time - span.start).nanos();
    let values = around(lines.iter().flatten().map(|point| point.1));
    let times = (0..x(span.end)).with_key_points(axis.ticks.iter().copied().map(x).collect());
    let mut chart = panel(area, title, if has_axis { AXIS_HEIGHT } else { 0 })
        .build_cartesian_2d(times, values.clone())?;

    let mut legend_x = area.dim_in_pixel().0 as i32 - 45;
    for (stretches, (name, colour)) in
        trace.shades().into_iter().zip(SHADES).filter(|(stretches, _)| !stretches.is_empty())
    {
        let at = |fraction: f64| (fraction * x(span.end) as f64) as i64;
        let shade = |part: Range<f64>| {
            Rectangle::new(
                [(at(part.start), values.start), (at(part.end), values.end)],
                colour.filled(),
            )
        };
        chart.draw_series(stretches.into_iter().map(shade))?;
        legend_x -= 85;
        area.draw(&Rectangle::new([(legend_x, 11), (legend_x + 14, 23)], colour.filled()))?;
        area.draw(&Text::new(name, (legend_x + 19, 12), LABEL))?;
    }
    chart
        .configure_mesh()
        .bold_line_style(GRID)
        .max_light_lines(0)
        .label_style(LABEL)
        .x_label_formatter(&|&nanos| axis.label(span.start + Span::from_nanos(nanos)))
        .y_label_formatter(&ticks(&values))
        .y_labels(6)
        .x_desc(&axis.title)
        .y_desc("Counts")
        .draw()?;
    for line in lines {
        let points: Vec<_> = line.into_iter().map(|(time, value)| (x(time), value)).collect();
        match points[..] {
            [first, last] if first == last => {
                chart.draw_series([Circle::new(first, 1, INK.filled())])?
            }
            _ => chart.draw_series([PathElement::new(points, INK)])?,
        };
    }
    Ok(())
}
