//! Recording to bell: cut out the strike, find its modes, name them, and measure what they leave.

mod amplitudes;
mod arma;
mod attack;
mod background;
mod bells;
mod church;
mod clang;
mod colour;
mod decays;
mod earlier;
mod envelope;
mod esprit;
mod fade;
mod faint;
mod found;
mod gaps;
mod identity;
mod least_squares;
mod levels;
mod likelihood;
mod matched;
mod music;
mod order;
mod peeling;
mod picking;
mod playable;
mod prediction;
mod ranking;
mod recording;
mod remainder;
mod report;
mod ringing;
mod search;
mod signal;
mod signature;
mod sorting;
mod strikes;
mod survey;
mod take;
mod toll;

use std::path::{Path, PathBuf};

pub(crate) use self::bells::{Bells, analyze};
use self::found::FoundModes;
pub(crate) use self::identity::BellKind;
pub(crate) use self::music::Music;
pub(crate) use self::playable::{Levels, Playable};
pub(crate) use self::report::{tuners_report, twin};
pub(crate) use self::ringing::synthesise;
pub(crate) use self::search::Method;
pub(crate) use self::signal::Frames;
pub(crate) use self::survey::{Filed, Survey};
pub(crate) use self::take::Take;
use self::toll::Toll;
use crate::bell::{self, Bell, Clip, Mode, Note, Partial, units};
use crate::error::Result;

/// Below this fit the user is warned.
const POOR_FIT: f64 = 0.9;

#[derive(Clone, Copy)]
pub(crate) struct AnalysisOptions {
    pub method: Method,
    pub most_modes: usize,
    /// The note to file the bell under, in place of the one that is heard.
    pub note: Option<Note>,
}

/// What one recording holds.
pub(crate) struct Analysis {
    pub file: PathBuf,
    pub kind: BellKind,
    /// The pitch that is heard, as a MIDI number.
    pub pitch: f64,
    /// How well its partials make that pitch's pattern.
    certainty: f64,
    /// The note that the user gave.
    pub told: Option<Note>,
    /// Seconds into the recording, on a whole sample.
    pub onset: f64,
    /// The same for each of its strikes.
    pub strikes: Vec<f64>,
    /// Other bells were found in the recording too.
    pub shares_its_file: bool,
    /// The frequencies of the modes whose decays are estimates.
    estimated_hz: Vec<f64>,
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

impl Analysis {
    fn of(take: &mut Take, toll: Option<&Toll>, file: &Path, options: AnalysisOptions) -> Result<Self> {
        let mut found = FoundModes::strong(take, toll, options)?;
        let strong = found.modes.len();
        let recorded = found.add_faint(take, options.most_modes);
        let FoundModes { identity, .. } = found;
        let pitch = units::hz_note(identity.hz);
        let mut modes = levels::of_the_mean(&found.ringing, &found.modes);
        let mut bell = Bell::new(pitch, levels::of_all_channels(&found.ringing, &found.modes));
        let is_strong: Vec<bool> = (0..modes.len()).map(|index| index < strong).collect();
        colour::match_recording(&mut bell, &is_strong, &recorded, options.most_modes - modes.len());
        [&mut modes, &mut bell.modes].into_iter().for_each(|modes| modes.sort_by(|a, b| a.hz.total_cmp(&b.hz)));
        let fit = found.fit(take, &modes);
        let mut analysis = Self {
            file: file.to_owned(),
            kind: identity.kind,
            pitch,
            certainty: identity.pattern.score,
            told: options.note,
            onset: take.onset as f64 / take.rate,
            strikes: Vec::new(),
            shares_its_file: false,
            estimated_hz: found.estimated_hz,
            seconds: toll.map_or(&*take, |toll| &toll.ringing).seconds(),
            fit,
            clipped: take.clipped,
            modes,
            bell,
            opening: clang::opening(take),
            notices: take.notices.iter().cloned().chain(remarks(&identity, pitch, fit)).collect(),
        };
        analysis.notices.extend(analysis.estimates());
        Ok(analysis)
    }

    /// Whether the recording was too short to show this mode's decay.
    pub fn is_estimate(&self, mode: &Mode) -> bool {
        self.estimated_hz.contains(&mode.hz)
    }

    /// Which of the partials' decays are estimates, in words.
    pub fn estimates(&self) -> Option<String> {
        let leads = Partial::ALL.into_iter().filter_map(|name| self.bell.partial(name));
        let names: Vec<&str> =
            leads.filter(|lead| self.is_estimate(lead)).filter_map(|lead| lead.partial).map(Partial::name).collect();
        let which = match names.as_slice() {
            [] => return None,
            [name] => format!("the {name}'s decay is an estimate"),
            [others @ .., last] => format!("the decays of the {} and {last} are estimates", others.join(", ")),
        };
        Some(format!("{which}, since the bell rings freely for only {:.1} s", self.seconds))
    }

    /// Its file, and where in it, if other bells are there too.
    pub fn source(&self) -> String {
        let place = if self.shares_its_file { format!(" at {:.2} s", self.onset) } else { String::new() };
        format!("{}{place}", self.file.display())
    }

    /// Whether it sounds for as many cycles as bronze does, and a voice or a thud does not.
    fn rings_on(&self) -> bool {
        // A swinging bell's pitch wavers, so its very strongest mode may be a brief one.
        let least = bell::strongest(&self.modes).map_or(0.0, |mode| 0.25 * mode.strength());
        self.modes.iter().any(|mode| mode.strength() > least && mode.hz * mode.t60 > 600.0 && mode.t60 > 0.3)
    }
}

/// Names the modes by their pattern, and gives the pitch that is heard in hertz.
pub(crate) fn name_by_pattern(modes: &mut [Mode]) -> Option<f64> {
    let identity = identity::identify(modes, None)?;
    identity.pattern.name(modes);
    Some(identity.hz)
}

fn remarks(identity: &identity::Identity, pitch: f64, fit: f64) -> impl Iterator<Item = String> {
    let pattern = match identity.kind {
        BellKind::Church => None,
        BellKind::Tube => Some("a tubular bell's, whose pitch is an octave below its fourth mode"),
        BellKind::Other => Some("perhaps a handbell's or a bowl's, whose pitch is its lowest strong mode"),
    };
    let pattern = pattern.map(|like| format!("the pattern is not a church bell's but {like}: {}", Note(pitch)));
    let poor = format!("the fit is only {fit:.2}; the recording may be noisy or compressed, or hold other bells");
    let company = "another bell seems to sound with it, and they overlap too much to separate".to_owned();
    pattern.into_iter().chain(identity.has_company.then_some(company)).chain((fit < POOR_FIT).then_some(poor))
}
