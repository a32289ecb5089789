//! Note-offs to the lengths of notes.

use std::collections::{HashMap, VecDeque};

use crate::event::Action;
use crate::midi::Message;
use crate::score::{Cue, INSTANT, TempoMap};

/// How long a key is held at least when the file never lets it go.
const UNRELEASED_SECONDS: f64 = 1.0;

fn struck_key(cue: &Cue) -> Option<u8> {
    match cue.message {
        Message::Action(Action::Strike { key, .. }) | Message::Drum { key, .. } => Some(key),
        _ => None,
    }
}

/// Gives each strike its length, and takes the releases out. Tells when the last note ends, counting one that is never
/// let go as a short one.
pub(super) fn measure(cues: &mut Vec<Cue>, end: f64, tempo: &TempoMap) -> Option<f64> {
    let surplus = surplus_of_strikes(cues);
    let mut down: HashMap<u8, HashMap<u8, VecDeque<usize>>> = HashMap::new();
    let (mut pedal_beats, mut last) = ([f64::NAN; 256], None::<f64>);
    for index in 0..cues.len() {
        let Cue { beat, channel, message, .. } = cues[index];
        let down = down.entry(channel).or_default();
        let ended: Vec<usize> = match (struck_key(&cues[index]), message) {
            (Some(key), _) => {
                down.entry(key).or_default().push_back(index);
                continue;
            }
            (_, Message::Action(Action::Release { key })) => {
                let strikes = down.entry(key).or_default();
                let is_earlier = |strike: &&usize| surplus[&(channel, key)] > 0 && cues[**strike].beat < beat;
                let count = strikes.iter().take_while(is_earlier).count().max(1).min(strikes.len());
                strikes.drain(..count).collect()
            }
            (_, Message::Action(Action::ReleaseKeys | Action::Silence)) => {
                down.drain().flat_map(|(_, strikes)| strikes).collect()
            }
            (_, Message::Action(Action::Pedal { down: true } | Action::Sostenuto { down: true })) => {
                pedal_beats[usize::from(channel)] = beat;
                continue;
            }
            _ => continue,
        };
        // The sequencer lets keys go first, but a pedal that came before them on their tick has caught them.
        let release = if pedal_beats[usize::from(channel)] == beat { beat + 2.0 * INSTANT } else { beat };
        for strike in ended {
            (cues[strike].held, last) = (release - cues[strike].beat, Some(release));
        }
    }
    for strike in down.into_values().flat_map(HashMap::into_values).flatten() {
        let cue = &mut cues[strike];
        let shortest = tempo.beat(tempo.seconds(cue.beat) + UNRELEASED_SECONDS);
        (cue.held, last) = (shortest.max(end) - cue.beat, Some(last.map_or(shortest, |last| last.max(shortest))));
    }
    cues.retain(|cue| !matches!(cue.message, Message::Action(Action::Release { .. } | Action::ReleaseKeys)));
    last
}

/// A key whose strikes outnumber its releases was restruck while down, and one release lets go of all of them.
fn surplus_of_strikes(cues: &[Cue]) -> HashMap<(u8, u8), i32> {
    let mut surplus = HashMap::new();
    for cue in cues {
        match (struck_key(cue), cue.message) {
            (Some(key), _) => *surplus.entry((cue.channel, key)).or_default() += 1,
            (_, Message::Action(Action::Release { key })) => *surplus.entry((cue.channel, key)).or_default() -= 1,
            _ => {}
        }
    }
    surplus
}
