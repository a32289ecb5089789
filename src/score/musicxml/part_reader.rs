//! Reads one part's bars in turn, keeping what holds from each to the next.

use roxmltree::Node;

use super::direction::Marking;
use super::notes::{self, Grace};
use super::sheet::{Measure, OnStaff, WrittenNote, WrittenPart};
use super::xml::{Element, number, whole_numbers};
use super::{dynamics, limits, signs, tempo};
use crate::error::{Error, Result};
use crate::files::Source;
use crate::score::{INSTANT, Metre};

/// Settings are kept apart for so many of a part's staves.
const STAVES: usize = 16;

#[derive(Clone, Copy, Default)]
struct StaffSettings {
    /// From what is written to what sounds.
    semitones: f64,
    /// Each note sounds again so many semitones away.
    doubling: Option<f64>,
    is_percussion: bool,
    /// Empty bars stand for the one so many bars earlier.
    repeats_bars: Option<usize>,
}

pub(super) struct PartReader<'a> {
    source: &'a Source,
    pub part: WrittenPart,
    /// Of a quarter note.
    divisions: f64,
    staves: [StaffSettings; STAVES],
    metre: Option<Metre>,
    bar: OpenBar,
}

/// The bar that is being read.
#[derive(Default)]
struct OpenBar {
    notes: Vec<WrittenNote>,
    position: f64,
    /// Where the last note or chord stands, how long it is, and how long its grace notes delay it.
    last: (f64, f64, f64),
    /// The first of `notes` in that chord.
    chord: usize,
    /// Grace notes that wait for their main note.
    graces: Vec<Grace>,
}

impl<'a> PartReader<'a> {
    pub fn new(source: &'a Source, name: String) -> Self {
        let part = WrittenPart { name, ..WrittenPart::default() };
        Self { source, part, divisions: 1.0, staves: Default::default(), metre: None, bar: OpenBar::default() }
    }

    /// Reads the part's next bar, which is `measures[index]`. Some signs belong to the bar before or after it.
    pub fn read(&mut self, content: Node<'_, '_>, measures: &mut [Measure], index: usize) -> Result<()> {
        self.part.notes.resize(index, Vec::new());
        self.bar = OpenBar { last: (0.0, self.bar.last.1, 0.0), ..OpenBar::default() };
        for element in content.children() {
            match element.name() {
                "attributes" => self.attributes(element)?,
                "note" => self.note(element)?,
                "backup" | "forward" => {
                    self.place_graces(None);
                    let beats = self.duration(element)?.unwrap_or(0.0);
                    let moved = self.bar.position + if element.name() == "backup" { -beats } else { beats };
                    self.bar.position = moved.max(0.0);
                }
                "direction" | "sound" => self.direction(element, measures, index),
                "barline" => signs::read_barline(element, measures, index),
                _ => {}
            }
            measures[index].beats = measures[index].beats.max(self.bar.position);
        }
        self.place_graces(None);
        measures[index].metre = measures[index].metre.or(self.metre);
        self.fill_repeated_bars(index);
        self.part.notes.push(std::mem::take(&mut self.bar.notes));
        Ok(())
    }

    fn refuse(&self, element: Node<'_, '_>, message: &str) -> Error {
        self.source.point(element.range(), Error::invalid(message).hint(super::EXPORT_HINT))
    }

    fn attributes(&mut self, attributes: Node<'_, '_>) -> Result<()> {
        if let Some(element) = attributes.child("divisions") {
            let divisions = number(&element.words()).filter(|&divisions| divisions > 0.0);
            self.divisions = divisions.ok_or_else(|| self.refuse(element, "divisions must be a number above 0"))?;
        }
        if let Some(time) = attributes.child("time") {
            self.metre = metre(time);
        }
        for element in attributes.children() {
            // With no number, a clef is the first staff's and anything else is for all of them.
            let own = element.attribute("number").and_then(number).or((element.name() == "clef").then_some(1.0));
            let staves = self
                .staves
                .iter_mut()
                .enumerate()
                .filter(|(index, _)| own.is_none_or(|own| staff_index(own) == *index));
            staves.for_each(|(_, staff)| staff.change(element));
        }
        Ok(())
    }

    fn duration(&self, element: Node<'_, '_>) -> Result<Option<f64>> {
        let Some(duration) = element.child("duration") else { return Ok(None) };
        let beats = number(&duration.words()).map(|count| count / self.divisions);
        let possible = beats.filter(|beats| beats.abs() <= limits::NOTE_BEATS);
        let message = format!("a duration must be a number, of at most {} quarter notes", limits::NOTE_BEATS);
        possible.map(Some).ok_or_else(|| self.refuse(duration, &message))
    }

    fn note(&mut self, element: Node<'_, '_>) -> Result<()> {
        let is_in_chord = element.has("chord");
        if let Some(grace) = element.child("grace") {
            let sounding = self.sounding(element, self.bar.position, 0.0)?;
            match self.bar.graces.last_mut().filter(|_| is_in_chord) {
                Some(chord) => chord.notes.extend(sounding),
                None => self.bar.graces.push(Grace::new(grace, sounding)),
            }
            return Ok(());
        }
        let length = self.duration(element)?.or_else(|| notes::printed_length(element)).unwrap_or(0.0).max(0.0);
        if !is_in_chord {
            let delay = self.place_graces(Some(length));
            (self.bar.last, self.bar.chord) = ((self.bar.position, length, delay), self.bar.notes.len());
            self.bar.position += length;
        }
        let (beat, _, delay) = self.bar.last;
        let sounding = self.sounding(element, beat, length)?;
        self.bar.notes.extend(sounding.into_iter().map(|note| WrittenNote { delay: delay.min(length), ..note }));
        notes::share_marks(&mut self.bar.notes[self.bar.chord..]);
        Ok(())
    }

    /// What a `<note>` strikes: usually one key, but nothing for a rest, a cue or a drum.
    fn sounding(&mut self, element: Node<'_, '_>, beat: f64, length: f64) -> Result<Vec<WrittenNote>> {
        let staff_number = staff_index(element.number_in("staff").unwrap_or(1.0));
        let staff = self.staves[staff_number];
        let is_muted = element.has("cue") || element.attribute("dynamics").and_then(number) == Some(0.0);
        let pitch = element.child("pitch").filter(|_| !is_muted);
        self.part.unpitched += usize::from(element.has("unpitched") || (pitch.is_some() && staff.is_percussion));
        let Some(pitch) = pitch.filter(|_| !staff.is_percussion) else { return Ok(Vec::new()) };
        let written =
            notes::pitch(pitch).ok_or_else(|| self.refuse(pitch, "a pitch needs a step from A to G and an octave"))?;
        let (natural, exact) = (written.0 + staff.semitones, written.0 + written.1 + staff.semitones);
        // A quarter tone goes to the key of its letter.
        let nearest = (exact + 1e-6 * (natural - exact).signum()).round();
        self.part.between_keys += usize::from((exact - nearest).abs() > 0.01);
        self.part.off_keyboard += usize::from(!(0.0..=127.0).contains(&nearest));
        let keys = [nearest].into_iter().chain(staff.doubling.map(|octave| nearest + octave));
        let note = |key: f64| notes::read(element, beat, length, key as u8, staff_number as u8);
        Ok(keys.filter(|key| (0.0..=127.0).contains(key)).map(note).collect())
    }

    /// Gives the waiting grace notes their times, and returns how long they delay the main note of that length.
    fn place_graces(&mut self, main_length: Option<f64>) -> f64 {
        let is_at_the_start = self.part.notes.is_empty() && self.bar.position < INSTANT;
        let room_before = if is_at_the_start { None } else { Some(self.bar.last.1) };
        let (placed, delay) = notes::place_graces(std::mem::take(&mut self.bar.graces), room_before, main_length);
        self.bar.notes.extend(placed);
        delay
    }

    fn direction(&mut self, element: Node<'_, '_>, measures: &mut [Measure], index: usize) {
        let direction = Marking::of(element);
        // An offset moves only the print, unless it says otherwise or is the sound's own.
        let heard_offset = element.child("offset").filter(|offset| offset.attribute("sound") == Some("yes"));
        let offset = direction.sound.and_then(|sound| sound.child("offset")).or(heard_offset);
        let offset = offset.and_then(|offset| number(&offset.words())).unwrap_or(0.0) / self.divisions;
        let beat = (self.bar.position + offset).clamp(0.0, limits::NOTE_BEATS.max(self.bar.position));
        let staff = staff_index(element.number_in("staff").unwrap_or(1.0)) as u8;
        let placed = dynamics::read(&direction).into_iter().map(|what| OnStaff { measure: index, beat, staff, what });
        self.part.dynamics.extend(placed);
        measures[index].tempos.extend(tempo::read(&direction).map(|mark| (beat, mark)));
        signs::read_direction(&direction, beat < INSTANT, &mut measures[index].signs);
    }

    /// Some programs leave the bars under a % sign empty.
    fn fill_repeated_bars(&mut self, index: usize) {
        for (staff, number) in self.staves.iter().zip(0u8..) {
            let earlier = staff.repeats_bars.and_then(|count| self.part.notes.get(index.checked_sub(count)?));
            if let Some(earlier) = earlier.filter(|_| self.bar.notes.iter().all(|note| note.staff != number)) {
                self.bar.notes.extend(earlier.iter().filter(|note| note.staff == number));
            }
        }
    }
}

impl StaffSettings {
    /// Takes in one child of `<attributes>`.
    fn change(&mut self, element: Node<'_, '_>) {
        match element.name() {
            "transpose" => {
                let [chromatic, octaves] =
                    ["chromatic", "octave-change"].map(|name| element.number_in(name).unwrap_or(0.0));
                self.semitones = chromatic + 12.0 * octaves;
                let octave = |double: Node<'_, '_>| if double.attribute("above") == Some("yes") { 12.0 } else { -12.0 };
                self.doubling = element.child("double").map(octave);
            }
            "clef" => self.is_percussion = element.child("sign").is_some_and(|sign| sign.words() == "percussion"),
            "measure-style" => {
                if let Some(sign) = element.child("measure-repeat") {
                    let count = number(&sign.words()).unwrap_or(1.0) as usize;
                    self.repeats_bars = (sign.attribute("type") == Some("start")).then_some(count);
                }
            }
            _ => {}
        }
    }
}

fn staff_index(number: f64) -> usize {
    (number as usize).clamp(1, STAVES) - 1
}

/// A signature may be a sum, as 3+2 over 8, or several fractions.
fn metre(time: Node<'_, '_>) -> Option<Metre> {
    let fractions = time.all("beats").zip(time.all("beat-type")).filter_map(|(beats, unit)| {
        let count = whole_numbers(&beats.words()).into_iter().map(|count| count.min(1000)).sum();
        Some(Metre::of_signature(count, *whole_numbers(&unit.words()).first().filter(|&&unit| unit <= 1024)?))
    });
    fractions.reduce(|sum, next| Metre { beats: sum.beats + next.beats, click: sum.click.min(next.click) })
}
