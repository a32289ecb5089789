mod midi;
mod notation;
mod patterns;
mod playing;
mod shaping;

use std::sync::Arc;

use super::*;
use crate::error::Result;
use crate::event::Action;
use crate::files::Source;
use crate::midi::Message;

fn toml(text: &str) -> Result<Score> {
    Score::from_source(Source::named("score.toml", text))
}

/// Each strike's time and key.
fn strikes(score: &Score) -> Vec<(f64, u8)> {
    score.notes().iter().map(|note| (note.time, note.key)).collect()
}

fn play(sequencer: &mut Sequencer, until: f64) -> Vec<(f64, Action)> {
    let mut actions = Vec::new();
    sequencer.advance(until, |due| {
        if let Message::Action(action) = due.message {
            actions.push(((due.seconds * 1e6).round() / 1e6, action));
        }
    });
    actions
}

fn play_once(score: Score) -> Vec<(f64, Action)> {
    play(&mut Sequencer::new(Arc::new(score), false), 1000.0)
}

#[track_caller]
fn refused(result: Result<Score>, words: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "no {words:?} in:\n{message}");
}

fn struck(actions: Vec<(f64, Action)>) -> Vec<(f64, u8)> {
    let strike = |(time, action)| if let Action::Strike { key, .. } = action { Some((time, key)) } else { None };
    actions.into_iter().filter_map(strike).collect()
}

/// Each strike as `seconds:key`.
fn written_out(score: &Score) -> String {
    let written = |(time, key): (f64, u8)| format!("{}:{key}", (time * 1e3).round() / 1e3);
    strikes(score).into_iter().map(written).collect::<Vec<_>>().join(" ")
}
