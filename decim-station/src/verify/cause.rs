//! Why a stored stream differs from ours.

use decim_core::{Chain, Filter, Span};
use decim_pipeline::half_period;
use decim_pipeline::text::json;
use serde::Serialize;

use super::excerpt::{Excerpt, Match};

/// The fewest samples that can bear an explanation out.
const CONVINCING: usize = 8;

/// The explanation of a finding.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "cause", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// A few samples were changed, and the rest are equal.
    Isolated,
    /// Only the first samples of segments differ, or those flagged as charging.
    Charging,
    /// Values were truncated, and not rounded.
    Truncation,
    /// The samples are ours times a factor.
    #[non_exhaustive]
    Gain {
        /// The factor, to as few digits as fit.
        gain: f64,
    },
    /// The samples are ours under other labels.
    #[non_exhaustive]
    Shift {
        /// How much later their labels are.
        #[serde(with = "json")]
        shift: Span,
    },
    /// Another filter made the samples.
    #[non_exhaustive]
    Filter {
        /// Its name.
        filter: String,
        /// A factor beyond the filter's own gain.
        gain: f64,
    },
    /// None of these.
    Unknown,
    /// Whole stretches differ and the rest is equal, as when the source was corrected later.
    Stale,
    /// The samples that are there are right, but some that the source supports are not there.
    Missing,
}

/// The cause that shows in the values alone. Rounding may have moved them by `slack`.
pub(super) fn explain_values(matches: &[Match], slack: f64) -> Option<Cause> {
    let cut_by =
        |cut: fn(f64) -> f64| matches.iter().all(|sample| sample.theirs == cut(sample.ours));
    if !matches.is_empty() && (cut_by(f64::trunc) || cut_by(f64::floor)) {
        return Some(Cause::Truncation);
    }
    gain(matches, slack).filter(|&gain| gain != 1.0).map(|gain| Cause::Gain { gain })
}

/// The least shift by whole samples that makes theirs ours, among consecutive `matches`.
pub(super) fn shift_within(matches: &[Match], slack: f64) -> Option<Cause> {
    let mut steps = (1..matches.len() as isize / 2).flat_map(|step| [step, -step]);
    steps.find_map(|step| {
        let (ours, theirs) =
            (&matches[(-step).max(0) as usize..], &matches[step.max(0) as usize..]);
        let is_equal =
            |(ours, theirs): (&Match, &Match)| (theirs.theirs - ours.ours).abs() <= slack;
        let fits = matches.len() >= 2 * CONVINCING && ours.iter().zip(theirs).all(is_equal);
        fits.then(|| Cause::Shift { shift: rounded(theirs[0].time - ours[0].time + ours[0].lag) })
    })
}

/// Also tries every shift, and other filters.
pub(super) fn explain(excerpt: &Excerpt, chain: &Chain, others: &[Filter]) -> Option<Cause> {
    let slack = excerpt.tolerance().slack();
    let matches = excerpt.against(&excerpt.derive(chain, Span::ZERO), Span::ZERO);
    if let Some(cause) = explain_values(&matches, slack) {
        return Some(cause);
    }
    if let Some(shift) = shift(excerpt, chain, slack) {
        return Some(Cause::Shift { shift });
    }
    // An even filter's half sample may have gone either way.
    let half = half_period(chain.input_rate());
    let candidates = others.iter().cloned().chain(Filter::built_in()).filter_map(|filter| {
        let other = Chain::new(chain.input_rate()).stream([filter.clone()]).ok();
        let other = other.filter(|other| other.output_rate() == chain.output_rate())?;
        let fit = |shift| gain(&excerpt.against(&excerpt.derive(&other, shift), shift), slack);
        let gain = [Span::ZERO, half, -half].into_iter().find_map(fit)?;
        Some((filter.spec().name().to_owned(), gain))
    });
    let best = candidates.min_by_key(|&(_, gain)| gain != 1.0);
    let ours = |name: &str| chain.stages()[0].filter().spec().name() == name;
    best.filter(|(filter, _)| !ours(filter)).map(|(filter, gain)| Cause::Filter { filter, gain })
}

fn agree(matches: &[Match], gain: f64, slack: f64) -> bool {
    matches.len() >= CONVINCING
        && matches
            .iter()
            .all(|sample| (sample.theirs - gain * sample.ours).abs() <= slack * gain.abs().max(1.0))
}

/// The roundest factor that takes ours to theirs.
fn gain(matches: &[Match], slack: f64) -> Option<f64> {
    let sum = |term: fn(&Match) -> f64| matches.iter().map(term).sum::<f64>();
    let best = sum(|sample| sample.theirs * sample.ours) / sum(|sample| sample.ours * sample.ours);
    let candidates = (0..12).filter_map(|digits| format!("{best:.digits$e}").parse::<f64>().ok());
    candidates.filter(|gain| gain.is_normal()).find(|&gain| agree(matches, gain, slack))
}

/// The least shift, up to a window, that makes theirs ours.
fn shift(excerpt: &Excerpt, chain: &Chain, slack: f64) -> Option<Span> {
    let (rate, last) = (chain.input_rate(), chain.stages().last()?);
    let (factor, reach) =
        (i64::from(rate.factor_to(last.output_rate())?), rate.count(last.window()));
    let phases: Vec<_> = (0..factor).map(|phase| excerpt.derive(chain, rate.span(phase))).collect();
    (1..=reach).flat_map(|step| [step, -step]).find_map(|step| {
        let matches = excerpt.against(&phases[step.rem_euclid(factor) as usize], rate.span(step));
        agree(&matches, 1.0, slack).then(|| rounded(matches[0].lag))
    })
}

/// A shift without the jitter of the labels: to the millisecond.
pub(super) fn rounded(shift: Span) -> Span {
    Span::from_seconds_f64((shift.seconds() * 1e3).round() / 1e3)
}
