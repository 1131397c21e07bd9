//! Reading the values of flags.

use std::num::NonZeroUsize;
use std::time::Duration;

use decim_core::Span;

/// Seconds, or a number with `s`, `m`, `h` or `d`.
pub(crate) fn signed_span(text: &str) -> Result<Span, String> {
    let units = [("s", 1.0), ("m", 60.0), ("h", 3600.0), ("d", 86_400.0), ("", 1.0)];
    let seconds = units
        .into_iter()
        .find_map(|(unit, size)| Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * size));
    let seconds = seconds.filter(|seconds| seconds.abs() <= 4e9);
    seconds
        .map(Span::from_seconds_f64)
        .ok_or("write a length of time such as 30, 0.5, 10m, 6h or 2d".into())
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

pub(crate) fn location(text: &str) -> Result<String, String> {
    let is_code =
        text.len() <= 8 && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    match text {
        "--" => Ok(String::new()),
        _ if is_code => Ok(text.to_ascii_uppercase()),
        _ => Err("a location code has up to 8 letters and digits, and 2 in miniSEED 2".into()),
    }
}
