//! Reading the values of flags.

use std::num::NonZeroUsize;
use std::time::Duration;

use decim_core::Span;

pub(crate) fn signed_span(text: &str) -> Result<Span, String> {
    decim_station::text::parse_span(text).map_err(|error| error.to_string())
}

pub(crate) fn span(text: &str) -> Result<Span, String> {
    Some(signed_span(text)?)
        .filter(|span| *span >= Span::ZERO)
        .ok_or("it cannot be negative".into())
}

pub(crate) fn period(text: &str) -> Result<Span, String> {
    Some(signed_span(text)?).filter(|span| *span > Span::ZERO).ok_or("it must be above 0".into())
}

pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    Ok(Duration::from_nanos(period(text)?.nanos().unsigned_abs()))
}

pub(crate) fn finite(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|value: &f64| value.is_finite()).ok_or("write a number".into())
}

pub(crate) fn positive(text: &str) -> Result<f64, String> {
    Some(finite(text)?).filter(|value| *value > 0.0).ok_or("it must be above 0".into())
}

pub(crate) fn jobs(text: &str) -> Result<NonZeroUsize, String> {
    text.parse()
        .ok()
        .filter(|jobs: &NonZeroUsize| jobs.get() <= 1024)
        .ok_or("write a number from 1 to 1024".into())
}
