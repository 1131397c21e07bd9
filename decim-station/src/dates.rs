//! Records whose dates cannot be right.

use decim_archive::source::{ChannelIndex, Extent, InputFile};
use decim_core::{Span, Time};
use decim_pipeline::text::{between, shown};
use decim_pipeline::{Warning, WarningKind};

/// Beyond any error of a clock that merely drifts.
const FAR_FUTURE: Span = Span::from_seconds(30 * 86_400);

pub(crate) fn now() -> Time {
    Time::from_unix_nanos(std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as i64)
}

/// Whether a record at `start` cannot be true, in a channel that has kept to the clock up to `so_far`.
pub(crate) fn is_far_in_the_future(start: Time, so_far: Time) -> bool {
    start - so_far > FAR_FUTURE && so_far <= now() && start - now() > FAR_FUTURE
}

/// The warning about a misdated `extent` in `file`, which says what becomes of it.
pub(crate) fn warning(
    index: &ChannelIndex,
    file: &InputFile,
    extent: &Extent,
    fate: &str,
) -> Warning {
    let (name, span) = (shown(file.path()), between(extent.span().start, extent.span().end));
    let cause = format!("{name} holds data from {span}, {fate}");
    let warning =
        Warning::new(WarningKind::WrongDate, cause, "If its date is wrong, correct or remove it.");
    warning.with_channel(index.channel()).with_file(file.path())
}

pub(crate) const TAKEN: &str = "far from the rest; it is taken as dated";

/// The extents that saved state must not get to, as all true data that comes later would seem late,
/// and a warning for each misdated extent. `resumed_at` is `None` without state.
pub(crate) fn judge(
    index: &ChannelIndex,
    files: &[InputFile],
    resumed_at: Option<Time>,
) -> (Vec<Extent>, Vec<Warning>) {
    let (misdated, now) = (index.misdated(), now());
    let sound =
        index.extents().iter().filter(|it| it.span().start <= now && !misdated.contains(it));
    let end = sound
        .map(|extent| extent.span().end)
        .chain(resumed_at.filter(|&time| time > Time::MIN))
        .max();
    let end = end.filter(|_| resumed_at.is_some()).unwrap_or(Time::MAX);

    let (mut left_out, mut warnings) = (Vec::new(), Vec::new());
    for extent in index.extents() {
        let (start, told) =
            (extent.span().start, |fate| warning(index, &files[extent.file()], extent, fate));
        if is_far_in_the_future(start, end.min(now)) && start > end {
            let mut damage = told("far in the future; skipped");
            damage.kind = WarningKind::Damaged;
            warnings.push(damage);
            left_out.push(*extent);
        } else if misdated.contains(extent) && start > end {
            warnings
                .push(told("far from the rest; it is left out until the other data gets there"));
            left_out.push(*extent);
        } else if misdated.contains(extent) {
            warnings.push(told(TAKEN));
        }
    }
    (left_out, warnings)
}
