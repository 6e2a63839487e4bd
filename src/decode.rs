//! The bytes of a saved text file as a string.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::diagnostic::{Diagnostic, Fallible, Source};
use crate::limits::{self, MOST_SOURCE_BYTES};

/// Reads a text file that a person wrote.
pub fn source(path: &Path, name: &str) -> Fallible<Arc<Source>> {
    let bytes = limits::read(path, MOST_SOURCE_BYTES)?;
    let text = text(&bytes, None).map_err(|line| {
        Diagnostic::error(format!("{}: line {line} is not valid UTF-8", path.display())).hint("save the file as UTF-8")
    })?;
    Ok(Arc::new(Source { path: path.display().to_string(), name: name.to_owned(), text: text.into_owned() }))
}

/// Decodes by the byte-order mark, else as `declared`, else as UTF-8. Every line end becomes `\n`.
///
/// The error is the line of the first byte that does not decode.
pub fn text<'a>(bytes: &'a [u8], declared: Option<&'static Encoding>) -> Result<Cow<'a, str>, usize> {
    let unmarked = match bytes {
        [1..=127, 0, 1..=127, 0, ..] => UTF_16LE,
        [0, 1..=127, 0, 1..=127, ..] => UTF_16BE,
        // One setting serves all of a study's files, and text in a code page is hardly ever valid UTF-8 too.
        _ => declared.filter(|own| !own.is_single_byte() || str::from_utf8(bytes).is_err()).unwrap_or(UTF_8),
    };
    let (text, _, malformed) = unmarked.decode(bytes);
    if malformed {
        let before = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or("");
        return Err(before.matches('\n').count() + 1);
    }
    Ok(if text.contains('\r') { Cow::Owned(text.replace("\r\n", "\n").replace('\r', "\n")) } else { text })
}
