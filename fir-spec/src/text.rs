//! Text as people save it. Every reader of filter and response files decodes through here.

use crate::Error;

/// How a text file's characters are stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// UTF-8, or plain ASCII.
    Utf8,
    /// UTF-16, low byte first.
    Utf16Le,
    /// UTF-16, high byte first.
    Utf16Be,
    /// One byte for each character. Taken for whatever is not valid UTF-8.
    Latin1,
}

impl Encoding {
    /// The bytes of `text`. Latin-1 gives `?` for a character that it lacks.
    pub fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Self::Utf8 => text.into(),
            Self::Utf16Le => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Self::Utf16Be => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Self::Latin1 => text.chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect(),
        }
    }
}

/// Decodes a text file. A byte-order mark stays, as U+FEFF, so that encoding gives the same bytes.
///
/// # Errors
/// The bytes are not text.
pub fn decode(bytes: &[u8]) -> Result<(String, Encoding), Error> {
    let utf16 = |unit: fn([u8; 2]) -> u16| match bytes.as_chunks() {
        (pairs, []) => {
            char::decode_utf16(pairs.iter().copied().map(unit)).map(Result::ok).collect()
        }
        _ => None,
    };
    let (text, encoding): (Option<String>, _) = match bytes {
        [0xFF, 0xFE, ..] | [1..=0xFF, 0, ..] => (utf16(u16::from_le_bytes), Encoding::Utf16Le),
        [0xFE, 0xFF, ..] | [0, 1..=0xFF, ..] => (utf16(u16::from_be_bytes), Encoding::Utf16Be),
        _ => match str::from_utf8(bytes) {
            Ok(text) => (Some(text.into()), Encoding::Utf8),
            Err(_) => (Some(bytes.iter().copied().map(char::from).collect()), Encoding::Latin1),
        },
    };
    let text = text.filter(|text| !text.contains('\0'));
    text.map(|text| (text, encoding))
        .ok_or_else(|| Error::new("this is not text in UTF-8, UTF-16 or Latin-1"))
}

/// The lines of `text` with their numbers from 1, whichever line ending it has, and trimmed.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = text.split('\n').flat_map(|line| line.trim_end_matches('\r').split('\r'));
    let blank = |c: char| c.is_whitespace() || c == '\u{FEFF}' || c == '\u{1A}';
    (1..).zip(lines.map(move |line| line.trim_matches(blank)))
}

/// Reads a finite number, which may have Fortran's `D` exponent or a typographic minus.
pub fn number(word: &str) -> Option<f64> {
    let plain = |c: char| match c {
        // U+0096 is the en dash of Windows-1252, read as Latin-1.
        '\u{2212}' | '\u{2010}'..='\u{2013}' | '\u{96}' => '-',
        'D' | 'd' => 'e',
        other => other,
    };
    let value = word.parse().or_else(|_| word.chars().map(plain).collect::<String>().parse());
    value.ok().filter(|value: &f64| value.is_finite())
}

/// A word from a file, quoted, short, and safe to show.
pub fn quoted(word: &str) -> String {
    format!("{:?}", word.chars().take(40).collect::<String>())
}
