//! Writes what is played live to a Standard MIDI File, on a thread of its own.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;
use std::thread::JoinHandle;

use crossbeam_channel::{Receiver, Sender};

use super::{create, report_failure};
use crate::error::{Result, counted};
use crate::event::Action;
use crate::live::held::HeldControls;
use crate::live::report::Reporter;
use crate::live::system;

/// Format 0, one track, with the ticks in a quarter note to follow.
const HEADER: &[u8] = b"MThd\0\0\0\x06\0\0\0\x01";
const TRACK_LENGTH_AT: u64 = 18;
/// 120 beats a minute.
const TEMPO: &[u8] = b"\xFF\x51\x03\x07\xA1\x20";
const END_OF_TRACK: &[u8] = b"\0\xFF\x2F\0";
const EMPTY_TEXT: &[u8] = b"\xFF\x01\0";
const ALL_SOUND_OFF: u8 = 120;
const ALL_NOTES_OFF: u8 = 123;
/// What a file's wheel bends by until the file says otherwise, in semitones.
const FILE_BEND_RANGE: f32 = 2.0;
const LONGEST_DELTA: u64 = (1 << 28) - 1;
/// Roland's "channel 10 is no drum kit". Live it plays bells, and in a file it would not.
const MELODY_ON_CHANNEL_10: &[u8] = b"\xF0\x41\x10\x42\x12\x40\x10\x15\x00\x1B\xF7";

/// A whole message, at the performance's seconds.
type Timed = (f64, Vec<u8>);

pub(crate) struct MidiRecorder {
    /// Timed OSC notes come early, so messages wait here until nothing can come before them.
    waiting: Vec<Timed>,
    last_second: f64,
    bend_range: f32,
    batches: Sender<Vec<Timed>>,
    thread: JoinHandle<()>,
}

impl MidiRecorder {
    pub fn start(path: &Path, rate: u32, seconds: Option<f64>, reporter: Reporter) -> Result<Self> {
        let (file, path) = (create(path, &reporter)?, path.to_owned());
        let (batches, arrivals) = crossbeam_channel::unbounded();
        let record = move || match file.and_then(|file| MidiTake::begin(file, rate)?.record(&arrivals)) {
            Ok(notes) => reporter.news(format_args!("recorded {} in {}", counted(notes, "note"), path.display())),
            Err(cause) => report_failure(&path, &cause, &reporter),
        };
        let thread = system::spawn("MIDI recorder", record)?;
        let last_second = seconds.unwrap_or(f64::INFINITY);
        Ok(Self { waiting: Vec::new(), last_second, bend_range: FILE_BEND_RANGE, batches, thread })
    }

    pub fn add(&mut self, seconds: f64, message: &[u8]) {
        self.waiting.push((seconds, message.to_vec()));
    }

    /// What OSC or the computer's keyboard asked for, as a MIDI keyboard would have sent it.
    pub fn add_action(&mut self, seconds: f64, channel: u8, action: Action) {
        match action {
            Action::Strike { key, velocity } => self.add(seconds, &[0x90 | channel, key, velocity]),
            Action::Release { key } => self.add(seconds, &[0x80 | channel, key, 0]),
            Action::Tune { key, semitones, .. } => self.add(seconds, &tuning_change(key, semitones)),
            _ => {}
        }
    }

    /// The config's bend range is for keyboards alone, so the take sets it as registered parameter 0.
    pub fn set_bend_range(&mut self, seconds: f64, semitones: f32) {
        if std::mem::replace(&mut self.bend_range, semitones) == semitones {
            return;
        }
        let cents = (100.0 * semitones).round() as u16;
        let controllers =
            [(101, 0), (100, 0), (6, (cents / 100) as u8), (38, (cents % 100) as u8), (101, 127), (100, 127)];
        for channel in 0..16 {
            controllers.into_iter().for_each(|(number, value)| self.add(seconds, &[0xB0 | channel, number, value]));
        }
    }

    /// A panic drops what was scheduled, and silences every channel.
    pub fn panic(&mut self, seconds: f64) {
        self.waiting.retain(|(time, _)| *time <= seconds);
        for channel in 0..16 {
            [ALL_SOUND_OFF, ALL_NOTES_OFF]
                .into_iter()
                .for_each(|number| self.add(seconds, &[0xB0 | channel, number, 0]));
        }
    }

    pub fn write_before(&mut self, seconds: f64) {
        let end = seconds.min(self.last_second);
        let mut batch: Vec<_> = self.waiting.extract_if(.., |(time, _)| *time < end).collect();
        if !batch.is_empty() {
            batch.sort_by(|a, b| a.0.total_cmp(&b.0));
            let _ = self.batches.send(batch);
        }
    }

    /// Keys that are still down are let go at `seconds`.
    pub fn finish(mut self, seconds: f64) {
        self.write_before(seconds);
        let _ = self.batches.send(vec![(seconds.min(self.last_second), Vec::new())]);
        drop(self.batches);
        let _ = self.thread.join();
    }
}

/// The MIDI Tuning Standard's change of one key, in the form that leaves sounding notes alone.
fn tuning_change(key: u8, semitones: f32) -> [u8; 13] {
    let steps = ((f32::from(key) + semitones) * 16_384.0).round() as u32;
    let [note, high, low] = [14, 7, 0].map(|shift| (steps >> shift) as u8 & 127);
    [0xF0, 0x7E, 0x7F, 0x08, 0x07, 0, 0, 1, key, note, high, low, 0xF7]
}

struct MidiTake {
    file: File,
    ticks_a_second: f64,
    tick: u64,
    /// Of the events in the file, without the end of the track.
    length: u32,
    unwritten: Vec<u8>,
}

impl MidiTake {
    fn begin(mut file: File, rate: u32) -> io::Result<Self> {
        // A tick is a frame where the 15 bits allow it, so that a render strikes on the very same frames.
        let quarter = (1..).map(|halvings| rate >> halvings).find(|&ticks| ticks < 1 << 15).unwrap_or(1) as u16;
        file.write_all(&[HEADER, &quarter.to_be_bytes(), b"MTrk\0\0\0\0"].concat())?;
        let mut track = Self { file, ticks_a_second: 2.0 * f64::from(quarter), tick: 0, length: 0, unwritten: vec![0] };
        track.unwritten.extend(TEMPO);
        track.add(0.0, MELODY_ON_CHANNEL_10);
        track.write().map(|()| track)
    }

    /// Gives the number of notes.
    fn record(mut self, arrivals: &Receiver<Vec<Timed>>) -> io::Result<usize> {
        let (mut held, mut notes, mut latest) = (HeldControls::default(), 0, 0.0);
        for batch in arrivals {
            for (seconds, message) in batch {
                self.add(seconds, &message);
                held.note(&message);
                notes += usize::from(matches!(message[..], [0x90..0xA0, _, 1..128]));
                latest = seconds;
            }
            self.write()?;
        }
        held.let_go_except(&HeldControls::default(), |message| self.add(latest, &message));
        self.write().map(|()| notes)
    }

    fn add(&mut self, seconds: f64, message: &[u8]) {
        match *message {
            [0x80..0xF0, ..] => {
                self.add_delta(seconds);
                self.unwritten.extend(message);
            }
            [0xF0, ref rest @ ..] => {
                self.add_delta(seconds);
                self.unwritten.push(0xF0);
                self.add_number(rest.len() as u64);
                self.unwritten.extend(rest);
            }
            _ => {}
        }
    }

    fn add_delta(&mut self, seconds: f64) {
        let tick = self.tick.max((seconds * self.ticks_a_second).round() as u64);
        while tick - self.tick > LONGEST_DELTA {
            self.add_number(LONGEST_DELTA);
            self.unwritten.extend(EMPTY_TEXT);
            self.tick += LONGEST_DELTA;
        }
        self.add_number(tick - self.tick);
        self.tick = tick;
    }

    /// Seven bits a byte, the highest first.
    fn add_number(&mut self, number: u64) {
        let leading = [21, 14, 7].into_iter().filter(|shift| number >> shift > 0);
        self.unwritten.extend(leading.map(|shift| (number >> shift) as u8 | 128));
        self.unwritten.push(number as u8 & 127);
    }

    /// Puts the new events in place of the end of the track, with a new end after them.
    fn write(&mut self) -> io::Result<()> {
        let (start, added) = (TRACK_LENGTH_AT + 4 + u64::from(self.length), self.unwritten.len() as u32);
        self.unwritten.extend(END_OF_TRACK);
        if let Err(cause) = self.write_at(start, &self.unwritten) {
            // A full disk still has room for the end that was there.
            let _ = self.write_at(start, END_OF_TRACK);
            let _ = self.file.set_len(start + END_OF_TRACK.len() as u64);
            return Err(cause);
        }
        self.length = self.length.saturating_add(added);
        self.unwritten.clear();
        self.write_at(TRACK_LENGTH_AT, &self.length.saturating_add(END_OF_TRACK.len() as u32).to_be_bytes())
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        (&self.file).seek(SeekFrom::Start(offset))?;
        (&self.file).write_all(bytes)
    }
}
