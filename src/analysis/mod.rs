//! Recording to bell: cut out the strike, find its modes, name them, and measure what they leave.

mod amplitudes;
mod arma;
mod attack;
mod background;
mod clang;
mod colour;
mod envelope;
mod esprit;
mod fade;
mod faint;
mod found;
mod identity;
mod least_squares;
mod levels;
mod likelihood;
mod matched;
mod music;
mod order;
mod picking;
mod playable;
mod ranking;
mod remainder;
mod report;
mod ringing;
mod search;
mod signal;
mod strikes;
mod survey;
mod take;

use std::path::{Path, PathBuf};

use self::found::Found;
pub(crate) use self::identity::Kind;
pub(crate) use self::music::Music;
pub(crate) use self::playable::{Levels, Playable};
pub(crate) use self::report::{tuners_report, twin};
pub(crate) use self::ringing::synthesise;
pub(crate) use self::search::Method;
pub(crate) use self::signal::Frames;
pub(crate) use self::survey::{Filed, Survey};
pub(crate) use self::take::Take;
use crate::bell::{Bell, Clip, Mode, Note, units};
use crate::error::Result;
use crate::files::Audio;
use crate::limits;

/// Below this fit the user is warned.
const POOR_FIT: f64 = 0.9;

#[derive(Clone, Copy)]
pub(crate) struct Options {
    pub method: Method,
    pub most_modes: usize,
    /// The note to file the bell under, in place of the one that is heard.
    pub note: Option<Note>,
}

/// What one recording holds.
pub(crate) struct Analysis {
    pub file: PathBuf,
    pub kind: Kind,
    /// The pitch that is heard, as a MIDI number.
    pub pitch: f64,
    /// How well its partials make that pitch's pattern.
    certainty: f64,
    /// The note that the user gave.
    pub told: Option<Note>,
    /// Seconds into the recording, on a whole sample.
    pub onset: f64,
    /// How long it rings before a fade, a second strike or the end.
    pub seconds: f64,
    pub fit: f64,
    pub clipped: bool,
    /// The modes of the mean of the channels, lowest first.
    pub modes: Vec<Mode>,
    /// The same modes at their level over all channels, with the strike's noise.
    pub bell: Bell,
    /// The start of the mean of the channels.
    pub opening: Clip,
    pub notices: Vec<String>,
}

/// Analyses the first good strike in a sound file. The take comes back too, for pictures and resynthesis.
pub(crate) fn analyze(file: &Path, options: Options) -> Result<(Analysis, Take)> {
    let audio = Audio::read(file, limits::RECORDING_SECONDS)?;
    let analysed = Take::cut(audio).and_then(|take| Ok((Analysis::of(&take, file, options)?, take)));
    analysed.map_err(|error| error.in_file(file))
}

impl Analysis {
    fn of(take: &Take, file: &Path, options: Options) -> Result<Self> {
        let mut found = Found::strong(take, options)?;
        let strong = found.modes.len();
        let recorded = found.add_faint(take, options.most_modes);
        let Found { identity, .. } = found;
        let pitch = units::hz_note(identity.hz);
        let mut modes = levels::of_the_mean(&found.ringing, &found.modes);
        let mut bell = Bell::new(pitch, levels::of_all_channels(&found.ringing, &found.modes));
        let is_strong: Vec<bool> = (0..modes.len()).map(|index| index < strong).collect();
        colour::match_recording(&mut bell, &is_strong, &recorded, options.most_modes - modes.len());
        [&mut modes, &mut bell.modes].into_iter().for_each(|modes| modes.sort_by(|a, b| a.hz.total_cmp(&b.hz)));
        let fit = found.fit(take, &modes);
        Ok(Self {
            file: file.to_owned(),
            kind: identity.kind,
            pitch,
            certainty: identity.pattern.score,
            told: options.note,
            onset: take.onset as f64 / take.rate,
            seconds: take.seconds(),
            fit,
            clipped: take.clipped,
            modes,
            bell,
            opening: clang::opening(take),
            notices: take.notices.iter().cloned().chain(remarks(identity.kind, pitch, fit)).collect(),
        })
    }
}

/// Names the modes by their pattern, and gives the pitch that is heard in hertz.
pub(crate) fn name_by_pattern(modes: &mut [Mode]) -> Option<f64> {
    let identity = identity::identify(modes, None)?;
    identity.pattern.name(modes);
    Some(identity.hz)
}

fn remarks(kind: Kind, pitch: f64, fit: f64) -> impl Iterator<Item = String> {
    let pattern = match kind {
        Kind::Church => None,
        Kind::Tube => Some("a tubular bell's, whose pitch is an octave below its fourth mode"),
        Kind::Other => Some("perhaps a handbell's or a bowl's, whose pitch is its lowest strong mode"),
    };
    let pattern = pattern.map(|like| format!("the pattern is not a church bell's but {like}: {}", Note(pitch)));
    let poor = format!("the fit is only {fit:.2}; the recording may be noisy or compressed, or hold other bells");
    pattern.into_iter().chain((fit < POOR_FIT).then_some(poor))
}
