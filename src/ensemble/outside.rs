//! Changes from outside the files, while the music plays: OSC, another program's clock, and the tower clock.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::playback::ScorePlayback;
use super::{Ensemble, Lineup, Origin};
use crate::error::{Error, Result, did_you_mean};
use crate::event::Event;
use crate::files::builtin;
use crate::score::{Score, Sequencer, TEMPOS};

/// The beat of a performance that has no score.
const IDLE_BPM: f64 = 120.0;

/// A steady count of beats, until there is a score to count them.
#[derive(Clone, Copy)]
pub(super) struct IdleBeat {
    beat: f64,
    seconds: f64,
    /// Once it has been set.
    pub bpm: Option<f64>,
}

impl IdleBeat {
    pub const START: Self = Self { beat: 0.0, seconds: 0.0, bpm: None };

    fn beats_a_second(self) -> f64 {
        self.bpm.unwrap_or(IDLE_BPM) / 60.0
    }
}

impl Ensemble {
    /// Quarter notes from the score's top, running on through loops, edits and changes of tempo. A count-in is below 0.
    pub fn beat_at(&self, seconds: f64) -> f64 {
        let idle = self.idle_beat.beat + (seconds - self.idle_beat.seconds) * self.idle_beat.beats_a_second();
        self.playing.as_ref().map_or(idle, |playing| playing.sequencer.beat_at(seconds))
    }

    pub fn seconds_at(&self, beat: f64) -> f64 {
        let idle = self.idle_beat.seconds + (beat - self.idle_beat.beat) / self.idle_beat.beats_a_second();
        self.playing.as_ref().map_or(idle, |playing| playing.sequencer.seconds_at(beat))
    }

    /// Has the score go on from `beat`, at the last time that was given to [`Self::advance`]. `emit` gets the releases
    /// of what was held, and the controllers and programs that stand there.
    pub fn locate(&mut self, beat: f64, mut emit: impl FnMut(Event)) {
        self.idle_beat = IdleBeat { beat, seconds: self.advanced_to, ..self.idle_beat };
        if let Some(playing) = &mut self.playing {
            playing.play(
                &self.slots,
                &mut self.turns,
                |_, event| emit(event),
                |sequencer, due| sequencer.locate(beat, due),
            );
        }
    }

    /// A steady tempo from now on, until the score's own is edited.
    pub fn set_tempo(&mut self, bpm: f64) -> Result<()> {
        if !TEMPOS.contains(&bpm) {
            let hint = format!("use {} to {} beats a minute", TEMPOS.start(), TEMPOS.end());
            return Err(Error::invalid(format!("the tempo cannot be {bpm}")).hint(hint));
        }
        self.idle_beat = IdleBeat { beat: self.beat_at(self.advanced_to), seconds: self.advanced_to, bpm: Some(bpm) };
        self.playing.iter_mut().for_each(|playing| playing.sequencer.set_tempo(bpm));
        Ok(())
    }

    /// It holds until the config's own gain is edited.
    pub fn set_gain_db(&mut self, db: f64) {
        self.chosen.gain_db = Some(db);
    }

    /// Gives the part of that name or number a new pattern from the next bar on, or makes such a part.
    pub fn set_pattern(&mut self, part: &str, text: &str) -> Result<()> {
        let lineup = match &self.lineup.score {
            Some(score) => Lineup { score: Some(score.with_pattern(part, "OSC", text)?.into()), ..self.lineup.clone() },
            None => {
                let mut score = Score::endless().with_pattern(part, "OSC", text)?;
                score.tempo = crate::score::TempoMap::steady(IDLE_BPM);
                Lineup { score: Some(score.into()), looping: true, ..self.lineup.clone() }
            }
        };
        self.edit(lineup, &mut Vec::new())
    }

    /// Has a built-in, or an instrument that the config lists, play on one channel (from 0) or in the main one's place.
    pub fn choose_instrument(&mut self, name: &str, channel: Option<u8>) -> Result<()> {
        let (path, before) = (self.instrument_called(name)?, self.chosen.clone());
        *channel.map_or(&mut self.chosen.instrument, |it| &mut self.chosen.channels[usize::from(it & 15)]) = Some(path);
        self.edit(self.lineup.clone(), &mut Vec::new()).inspect_err(|_| self.chosen = before)
    }

    /// A listed instrument goes by its file's name, with or without `.toml`. No other file is ever opened.
    fn instrument_called(&self, name: &str) -> Result<PathBuf> {
        let config = &self.lineup.config;
        let of_channels = config.channel.iter().map(|channel| &channel.instrument);
        let of_programs = config.program.iter().map(|program| &program.instrument);
        let listed: Vec<_> = config.instrument.iter().chain(of_channels).chain(of_programs).collect();
        let is_called = |path: &Path| {
            let names = [Some(path.as_os_str()), path.file_name(), path.file_stem()];
            names.into_iter().flatten().any(|known| known.eq_ignore_ascii_case(name))
        };
        if let Some(path) = listed.iter().find(|path| is_called(&path.written)) {
            return Ok(path.instrument().to_owned());
        }
        let built_ins = builtin::INSTRUMENTS.names();
        built_ins.iter().find(|known| known.eq_ignore_ascii_case(name)).map(PathBuf::from).ok_or_else(|| {
            let stems = listed.iter().filter_map(|path| path.written.file_stem()?.to_str()).filter(|it| !it.is_empty());
            let hint = did_you_mean(name, stems.chain(built_ins.iter().copied()));
            let hint =
                hint.unwrap_or_else(|| "name a built-in, or an instrument that the config lists; never a path".into());
            Error::invalid(format!("there is no instrument called \"{name}\"")).hint(hint)
        })
    }

    /// Plays one more score through once, from exactly `seconds`, beside whatever else is playing.
    pub fn play_once(&mut self, score: Arc<Score>, seconds: f64) -> Result<()> {
        let sequencer = Sequencer::starting(score.clone(), false, 0.0, seconds);
        self.extras.push(ScorePlayback::new(sequencer, Origin::ExtraScores, self.routes.clone()));
        self.edit(self.lineup.clone(), &mut Vec::new()).inspect_err(|_| drop(self.extras.pop()))?;
        self.note_score(&score);
        Ok(())
    }

    /// Drops the scores of [`Self::play_once`]. `emit` gets the releases of what they held.
    pub fn stop_once(&mut self, mut emit: impl FnMut(Event)) {
        for mut extra in self.extras.drain(..) {
            extra.play(&self.slots, &mut self.turns, |_, event| emit(event), |sequencer, due| sequencer.let_go(due));
        }
    }
}
