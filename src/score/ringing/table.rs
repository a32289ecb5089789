//! `[[ringing]]`.

use super::composition::{Call, Composition, Lead};
use super::methods::{self, METHODS, NamedMethod};
use super::notation::{self, Change};
use super::{RungTouch, limits};
use crate::bell::Note;
use crate::error::{Error, Result, counted};
use crate::schema::{Located, Place, table};
use crate::score::Cue;
use crate::score::note_string::WHOLE_KEYS;

/// D4.
const USUAL_TENOR: u8 = 62;
const MAJOR_SCALE: [u8; 7] = [0, 2, 4, 5, 7, 9, 11];
/// A peal of 5,040 changes has so many handstrokes, each with its backstroke.
const WHOLE_PULLS_IN_A_PEAL: f64 = 2520.0;

table! {
    struct RingingTable {
        /// A method by name, such as "Plain Bob Doubles".
        method: Option<Located<String>> = None;
        /// Any other method, in place notation, such as "5.1.5.1.5,125". It needs `stage`.
        notation: Option<Located<String>> = None;
        /// How many bells change.
        stage: Option<Located<u8>> = None, limits::STAGES, "bells";
        /// One letter a lead: `p` for plain, `b` for a bob, `s` for a single. They repeat until the bells come round.
        /// A plain course when absent.
        calls: Option<Located<String>> = None;
        /// The changes that a bob puts at the end of a lead, where they are not the usual ones.
        bob: Option<Located<String>> = None;
        /// The same for a single.
        single: Option<Located<String>> = None;
        /// The lowest bell's key. The others rise from it in a major scale. D4 when absent.
        tenor: Option<Located<Note>> = None;
        /// The speed, as the time that 5,040 changes would take.
        peal_minutes: f64 = 180.0, 10.0..=10_000.0, "minutes";
        /// The rounds that it opens with.
        rounds: u32 = 2, 0..=1000, "rows";
        /// Whether one more bell strikes last in every row. When absent, odd stages have one.
        cover: Option<bool> = None;
        /// Bells that are left for a learner to ring. The treble is 1.
        silent: Vec<Located<u8>> = Vec::new();
        /// How hard the bells are struck.
        velocity: u8 = Cue::USUAL_VELOCITY, 1..=127, "";
    }
}

impl RingingTable {
    /// `room` is how many rows the score may still have.
    pub(super) fn read(&self, place: &Place, room: usize) -> Result<RungTouch> {
        let (stage, plain, known) = self.method(place)?;
        let calls = self.calls()?;
        let lead = self.lead(plain, stage, known, &calls)?;
        let composition = Composition::ring(&lead, stage, &calls, room.saturating_sub(self.rounds as usize));
        let composition = composition.ok_or_else(|| {
            let error = place.error(format!("the bells do not come round within the limit of {} rows", limits::ROWS));
            error.hint("check the calls")
        })?;
        let bells = stage + u8::from(self.cover.unwrap_or(stage % 2 == 1));
        let written = self
            .notation
            .as_ref()
            .map_or(String::new(), |notation| notation.split_whitespace().collect::<Vec<_>>().join(" "));
        Ok(RungTouch {
            name: known.map_or_else(|| format!("{written} on {stage} bells"), |method| method.name.to_owned()),
            composition,
            opening_rounds: self.rounds as usize,
            keys: self.keys(bells)?,
            silent: self.silent(bells)?,
            blow_seconds: 60.0 * self.peal_minutes / (WHOLE_PULLS_IN_A_PEAL * f64::from(2 * bells + 1)),
            velocity: self.velocity,
        })
    }

    /// The stage, the changes of a plain lead, and the method if it is a known one.
    fn method(&self, place: &Place) -> Result<(u8, Vec<Change>, Option<&'static NamedMethod>)> {
        match (&self.method, &self.notation, &self.stage) {
            (Some(name), None, stage) => {
                let method = methods::named(name).ok_or_else(|| unknown_method(name))?;
                if let Some(stage) = stage.as_ref().filter(|stage| stage.value != method.stage) {
                    let error = stage.place.error(format!("{} is rung on {} bells", method.name, method.stage));
                    return Err(error.hint("leave out stage; cover = true adds a bell behind"));
                }
                Ok((method.stage, changes(method.notation, &name.place, method.stage)?, Some(method)))
            }
            (None, Some(notation), Some(stage)) => {
                let lead = changes(notation, &notation.place, stage.value)?;
                let known = methods::with_lead(&lead, stage.value);
                Ok((stage.value, lead, known))
            }
            (None, Some(notation), None) => {
                Err(notation.place.error("notation needs a stage").hint("add the number of bells, as in stage = 6"))
            }
            (Some(_), Some(notation), _) => {
                Err(notation.place.error("there is both a method and a notation").hint("keep one of them"))
            }
            (None, None, _) => {
                Err(place.error("there is no method to ring").hint("add method = \"Plain Bob Doubles\""))
            }
        }
    }

    fn calls(&self) -> Result<Vec<Call>> {
        let Some(calls) = &self.calls else { return Ok(Vec::new()) };
        let call = |letter: char| match letter.to_ascii_lowercase() {
            'p' => Ok(Call::Plain),
            'b' | '-' => Ok(Call::Bob),
            's' => Ok(Call::Single),
            _ => {
                let error = calls.place.error(format!("{letter:?} is not a call"));
                Err(error.hint("write one letter for each lead: p for plain, b for a bob, s for a single"))
            }
        };
        calls.chars().filter(|letter| !letter.is_whitespace() && !",|".contains(*letter)).map(call).collect()
    }

    fn lead(&self, plain: Vec<Change>, stage: u8, known: Option<&NamedMethod>, calls: &[Call]) -> Result<Lead> {
        let usual = known.map_or_else(|| methods::usual_calls(&plain, stage), |method| method.calls);
        let called = |call: Call, own: &Option<Located<String>>, usual: Option<&str>| {
            let Some(calls) = self.calls.as_ref().filter(|_| calls.contains(&call)) else { return Ok(Vec::new()) };
            let place = own.as_ref().map_or(&calls.place, |own| &own.place);
            let Some(notation) = own.as_ref().map(|own| own.as_str()).or(usual) else {
                let error =
                    place.error("tierce has no calls for this method: it knows only those at the end of a lead");
                return Err(error.hint("ring a plain course, or write the touch out in notation"));
            };
            let ending = changes(notation, place, stage)?;
            let too_long =
                || place.error("the call is longer than the lead").hint("give only the changes that it replaces");
            let kept = plain.len().checked_sub(ending.len()).ok_or_else(too_long)?;
            Ok([&plain[..kept], &ending].concat())
        };
        let bobbed = called(Call::Bob, &self.bob, usual.map(|calls| calls[0]))?;
        let singled = called(Call::Single, &self.single, usual.map(|calls| calls[1]))?;
        Ok(Lead { plain, bobbed, singled })
    }

    /// From the treble down.
    fn keys(&self, bells: u8) -> Result<Vec<u8>> {
        let above_tenor = |degree: u8| 12 * (degree / 7) + MAJOR_SCALE[usize::from(degree % 7)];
        let tenor = match &self.tenor {
            None => USUAL_TENOR,
            Some(tenor) => {
                let between = || tenor.place.error(format!("{} lies between two keys", tenor.value)).hint(WHOLE_KEYS);
                let key = tenor.key().ok_or_else(between)?;
                if key + above_tenor(bells - 1) > 127 {
                    return Err(tenor.place.error("the treble would lie above the keyboard").hint("lower the tenor"));
                }
                key
            }
        };
        Ok((0..bells).rev().map(|degree| tenor + above_tenor(degree)).collect())
    }

    /// The treble is 0.
    fn silent(&self, bells: u8) -> Result<Vec<u8>> {
        let bell = |number: &Located<u8>| {
            let message = format!("there is no bell {}: the ring has {}", number.value, counted(bells, "bell"));
            let missing =
                || number.place.error(message).hint(format!("count from 1, the treble, to {bells}, the tenor"));
            number.checked_sub(1).filter(|&bell| bell < bells).ok_or_else(missing)
        };
        self.silent.iter().map(bell).collect()
    }
}

fn changes(text: &str, place: &Place, stage: u8) -> Result<Vec<Change>> {
    notation::parse(text, stage).map_err(|(message, hint)| place.error(message).hint(hint))
}

fn unknown_method(name: &Located<String>) -> Error {
    let names = METHODS.each_ref().map(|method| method.name);
    let hint = format!("give its notation and stage, or name one of these: {}", names.join(", "));
    name.place.error("tierce does not know this method by name").hint(hint)
}
