//! What a project stores: lines of UTF-8, each a word and its values.
//!
//! ```text
//! tierce-state 1       the version
//! built-in NAME        the next place in the list of instruments, or:
//! file NAME
//! copy SNAPSHOT        the whole of the instrument above
//! playing PLACE        counted from 0
//! knob ID POSITION     one that does not follow the instrument
//! check CRC            CRC-32 of all that is before this line, in hexadecimal
//! ```

use std::fmt::{self, Write};
use std::path::Path;

const HEADING: &str = "tierce-state ";
const VERSION: u32 = 1;

/// An instrument in the list.
#[derive(Clone)]
pub struct Listed {
    /// A built-in's name, or that of a file in the user's folder.
    pub name: String,
    pub is_file: bool,
    pub copy: Option<String>,
}

#[derive(Default)]
pub struct State {
    pub list: Vec<Listed>,
    pub playing: usize,
    /// Ids and positions.
    pub knobs: Vec<(u32, f64)>,
}

#[derive(Debug)]
pub enum Refusal {
    Damaged,
    Later,
    Instrument(tierce::Error),
}

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Damaged => out.write_str("the saved state is damaged: open an earlier copy of the project"),
            Self::Later => out.write_str("the state was saved by a later tierce: update the plug-in"),
            Self::Instrument(error) => write!(out, "the saved instrument cannot be played\n{error}"),
        }
    }
}

impl std::error::Error for Refusal {}

impl State {
    pub fn to_text(&self) -> String {
        let mut text = format!("{HEADING}{VERSION}\n");
        for Listed { name, is_file, copy } in &self.list {
            let _ = writeln!(text, "{} {name}", if *is_file { "file" } else { "built-in" });
            let _ = copy.iter().try_for_each(|copy| writeln!(text, "copy {copy}"));
        }
        let _ = writeln!(text, "playing {}", self.playing);
        let _ = self.knobs.iter().try_for_each(|(id, position)| writeln!(text, "knob {id} {position:?}"));
        let check = crc32fast::hash(text.as_bytes());
        text + &format!("check {check:08x}\n")
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Refusal> {
        let text = str::from_utf8(bytes).map_err(|_| Refusal::Damaged)?;
        let version = text.strip_prefix(HEADING).and_then(|rest| rest.lines().next()?.parse::<u32>().ok());
        match version {
            Some(VERSION) => Self::read(text).ok_or(Refusal::Damaged),
            Some(later) if later > VERSION => Err(Refusal::Later),
            _ => Err(Refusal::Damaged),
        }
    }

    fn read(text: &str) -> Option<Self> {
        // Some hosts pad what they store.
        let (body, check) = text.trim_end_matches('\0').rsplit_once("check ")?;
        (check == format!("{:08x}\n", crc32fast::hash(body.as_bytes()))).then_some(())?;
        let mut state = Self::default();
        for line in body.lines().skip(1) {
            match line.split_once(' ')? {
                (kind @ ("built-in" | "file"), name) if Path::new(name).file_name()? == name => {
                    state.list.push(Listed { name: name.to_owned(), is_file: kind == "file", copy: None });
                }
                ("copy", snapshot) => state.list.last_mut()?.copy = Some(snapshot.to_owned()),
                ("playing", place) => state.playing = place.parse().ok()?,
                ("knob", values) => {
                    let (id, position) = values.split_once(' ')?;
                    state.knobs.push((id.parse().ok()?, position.parse().ok().filter(|it: &f64| it.is_finite())?));
                }
                _ => return None,
            }
        }
        Some(state)
    }
}
