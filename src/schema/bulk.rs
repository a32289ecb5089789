//! Refuses TOML that would take too much memory to parse. Its size alone does not tell: `1,` becomes 300 bytes.

use toml_parser::lexer::TokenKind;

use crate::error::{Error, Result};
use crate::limits;

pub(crate) fn refuse_bulky(text: &str) -> Result<()> {
    // Measured, in bytes.
    const TOKEN: usize = 60;
    const ITEM: usize = 240;
    const KEY: usize = 480;
    // Most files are far from the limit, and counting their marks tells that sooner.
    let marks = text.bytes().filter(|byte| matches!(byte, b'.' | b'=' | b',' | b'[' | b'{')).count();
    if (text.len() + 1).saturating_mul(TOKEN).saturating_add(marks.saturating_mul(KEY)) <= limits::PARSED_TOML_BYTES {
        return Ok(());
    }
    let (mut bytes, mut earlier) = (0, [TokenKind::Eof; 2]);
    for token in toml_parser::Source::new(text).lex() {
        let follows_a_digit = || text[..token.span().start()].ends_with(|letter: char| letter.is_ascii_digit());
        bytes += match token.kind() {
            TokenKind::Dot if follows_a_digit() && earlier[0] != TokenKind::Dot => TOKEN,
            TokenKind::Dot | TokenKind::Equals => KEY,
            TokenKind::Comma | TokenKind::LeftSquareBracket | TokenKind::LeftCurlyBracket => ITEM,
            _ => TOKEN,
        };
        if bytes > limits::PARSED_TOML_BYTES {
            let error = Error::invalid(
                "the file holds more values than the limit, which is about 40,000 modes or 80,000 events",
            );
            return Err(error.hint("keep only the strongest modes, or write events as a note string"));
        }
        earlier = [earlier[1], token.kind()];
    }
    Ok(())
}
