//! Recording to bell: cut out the strike, find its modes, name them, and measure what they leave.

mod amplitudes;
mod arma;
mod attack;
mod background;
mod clang;
mod envelope;
mod esprit;
mod fade;
mod identity;
mod judge;
mod least_squares;
mod levels;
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
mod take;
mod tower;

use std::path::{Path, PathBuf};

pub(crate) use self::identity::Kind;
pub(crate) use self::music::Music;
pub(crate) use self::playable::{Levels, Playable};
pub(crate) use self::report::{tuners_report, twin};
pub(crate) use self::ringing::synthesise;
use self::ringing::{Ringing, heard};
pub(crate) use self::search::Method;
pub(crate) use self::signal::Frames;
pub(crate) use self::take::Take;
pub(crate) use self::tower::{Filed, Tower};
use crate::bell::{Bell, Clip, Mode, Note, units};
use crate::error::Result;
use crate::files::Audio;
use crate::limits;

/// Below this fit the modes are taken to be noise. Below `POOR_FIT` the user is warned.
const NO_FIT: f64 = 0.25;
const POOR_FIT: f64 = 0.9;
/// No mode is louder than the sound itself, with a margin for how its peak is measured.
const GAIN_UNDER_PEAK: f64 = 0.97;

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
        let mut found = search::modes(take, options.method, options.most_modes);
        found.retain(|mode| background::is_struck(mode, take));
        let told_hz = options.note.map(|note| units::note_hz(note.0));
        let identity = identity::identify(&heard(&found), told_hz).ok_or_else(take::no_bell)?;
        let named = |found: &[Ringing]| {
            let mut modes = heard(found);
            identity.pattern.name(&mut modes);
            modes
        };
        let mut belongs = background::belonging(&named(&found), identity.lowest_hz).into_iter();
        found.retain(|_| belongs.next() == Some(true));

        let stretch = take.fit_stretch(identity.lowest_hz);
        let loudest_gain = GAIN_UNDER_PEAK * signal::peak(&stretch).min(signal::peak(take.mean()));
        found.iter_mut().for_each(|mode| mode.hold_under(loudest_gain));
        let fit_of = |modes: &[Mode]| signal::correlation(&stretch, &synthesise(modes, take.rate, stretch.len()));
        // Before the attack is shaped, since brief modes could be fitted to any knock.
        if fit_of(&levels::of_the_mean(&found, &named(&found))) < NO_FIT {
            return Err(take::no_bell());
        }
        let room = if options.method == Method::Auto { options.most_modes / 4 } else { 0 };
        let mut brief = attack::modes(take, &stretch, &found, identity.lowest_hz, room);
        brief.iter_mut().for_each(|mode| mode.hold_under(loudest_gain));
        let found = ranking::best(&found, &named(&found), options.most_modes - brief.len());
        let lasting = named(&found);
        // A brief mode may join a partial, but never gives it its pitch and decay.
        let joining = named(&brief).into_iter().map(|mode| {
            let is_led =
                |name| lasting.iter().any(|lead| lead.partial == Some(name) && lead.strength() > 1.5 * mode.strength());
            Mode { partial: mode.partial.filter(|&name| is_led(name)), ..mode }
        });
        let mut both: Vec<_> = found.into_iter().chain(brief).zip(lasting.iter().copied().chain(joining)).collect();
        both.sort_by(|a, b| a.1.hz.total_cmp(&b.1.hz));
        let (found, heard): (Vec<Ringing>, Vec<Mode>) = both.into_iter().unzip();
        let modes = levels::of_the_mean(&found, &heard);
        let fit = fit_of(&modes);
        let pitch = units::hz_note(identity.hz);
        let mut bell = Bell::new(pitch, levels::of_all_channels(&found, &heard));
        bell.noise = clang::noise_bands(take, &modes, identity.lowest_hz);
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
