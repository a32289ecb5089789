//! Text files in whatever encoding they were saved, and places in them.

use std::ops::Range;
use std::path::{Path, PathBuf};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use super::input::{STANDARD_STREAM, is_pipe, read_bytes, shown};
use crate::error::{Error, Result};
use crate::limits;

/// Decoded text with `\n` line ends, and where it came from.
#[derive(Debug, PartialEq)]
pub(crate) struct Source {
    /// What messages call it: a path, a built-in's name, or a flag.
    pub name: String,
    /// Absent for built-ins and the command line.
    pub path: Option<PathBuf>,
    pub text: String,
}

impl Source {
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::decode(path, &read_bytes(path, limits::TEXT_FILE_BYTES)?))
    }

    pub fn decode(path: &Path, bytes: &[u8]) -> Self {
        // A pipe has no folder, so the files that it names are looked for in this one.
        let place = if is_pipe(path) { Path::new(STANDARD_STREAM) } else { path };
        Self { path: Some(place.to_owned()), ..Self::named(shown(path).display().to_string(), &decode(bytes)) }
    }

    pub fn named(name: impl Into<String>, text: &str) -> Self {
        let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
        Self { name: name.into(), path: None, text: text.replace("\r\n", "\n").replace('\r', "\n") }
    }

    /// Points `error` at a range of bytes of the text.
    pub fn point(&self, span: Range<usize>, error: Error) -> Error {
        const CONTEXT_CHARS: usize = 70;
        let start = self.text.floor_char_boundary(span.start);
        let (before, after) = self.text.split_at(start);
        let head = before.rsplit('\n').next().unwrap_or_default();
        let (line, column) = (before.bytes().filter(|&byte| byte == b'\n').count() + 1, head.chars().count() + 1);
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let head: String = head.chars().skip((column - 1).saturating_sub(CONTEXT_CHARS)).map(printable).collect();
        let tail: String = after.chars().take_while(|&c| c != '\n').take(CONTEXT_CHARS).map(printable).collect();
        let marked = tail.char_indices().take_while(|&(at, _)| at < span.len()).count().max(1);
        let excerpt = format!("  | {head}{tail}\n  | {}{}", " ".repeat(head.chars().count()), "^".repeat(marked));
        error.placed(&format!("{}:{line}:{column}", self.name), Some(&excerpt))
    }
}

fn decode(bytes: &[u8]) -> String {
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    match (marked.or_else(|| unmarked_utf16(bytes)), std::str::from_utf8(bytes)) {
        (Some(encoding), _) => encoding.decode(bytes).0.into_owned(),
        (None, Ok(text)) => text.to_owned(),
        // Keys and numbers are ASCII in every code page, so a wrong guess only shows in names and comments.
        (None, Err(fault)) => code_page(&bytes[fault.valid_up_to().saturating_sub(64)..]).decode(bytes).0.into_owned(),
    }
}

fn code_page(bytes: &[u8]) -> &'static Encoding {
    const ENOUGH_BYTES: usize = 1 << 16;
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[..bytes.len().min(ENOUGH_BYTES)], bytes.len() <= ENOUGH_BYTES);
    detector.guess(None, Utf8Detection::Deny)
}

/// Mostly-ASCII UTF-16 has a zero in every second byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(512)];
    let mostly_zero = |first: usize| 4 * head.iter().skip(first).step_by(2).filter(|&&b| b == 0).count() > head.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_common_encoding_reads_alike() {
        let text = "name = \"Église\"\r\n";
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
        let files = [
            text.as_bytes().to_vec(),
            format!("\u{feff}{text}").into_bytes(),
            utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
            utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            b"name = \"\xc9glise\"\r".to_vec(),
        ];
        for bytes in files {
            assert_eq!(Source::decode(Path::new("a"), &bytes).text, "name = \"Église\"\n");
        }
    }

    #[test]
    fn a_code_page_whose_letters_hold_a_backslash_is_recognised() {
        let text = "name = \"教会の鐘の表示ソフト\"";
        assert_eq!(Source::decode(Path::new("a"), &encoding_rs::SHIFT_JIS.encode(text).0).text, text);
    }

    #[test]
    fn a_place_counts_lines_and_characters_from_one() {
        let error = Source::named("a.toml", "x\né = oops").point(7..11, Error::invalid("no"));
        assert_eq!(error.to_string(), "error: a.toml:2:5: no\n  | é = oops\n  |     ^^^^");
    }
}
