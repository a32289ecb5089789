//! The modes of one take, stage by stage: the strong ones, those that shape the attack, and the faint ones.

use super::colour::{self, Recorded};
use super::earlier::EarlierSound;
use super::identity::{self, Identity};
use super::ringing::{Ringing, heard, synthesise};
use super::take::{self, Take};
use super::toll::Toll;
use super::{AnalysisOptions, Method, attack, background, decays, faint, levels, ranking, remainder, search, signal};
use crate::bell::{Mode, units};
use crate::error::Result;

/// Below this fit the modes are taken to be noise.
const NO_FIT: f64 = 0.25;
/// No mode is louder than the sound itself, with a margin for how its peak is measured.
const GAIN_UNDER_PEAK: f64 = 0.97;
/// The close search is slow, so it is kept for this many modes.
const MOST_STRONG: usize = 80;
/// The sound is compared from this long before the onset, where it is still rising.
const RISE_SECONDS: f64 = 0.002;
/// The filter against rumble has settled after this long.
const SETTLING_SECONDS: f64 = 0.05;

pub(super) struct FoundModes {
    pub identity: Identity,
    pub ringing: Vec<Ringing>,
    /// The same modes at their level over all channels, with their names.
    pub modes: Vec<Mode>,
    /// The frequencies of the modes whose decays are estimates.
    pub estimated_hz: Vec<f64>,
    earlier: EarlierSound,
    /// Tones that only share the recording.
    strangers: Vec<Ringing>,
    /// What fit is measured on.
    stretch: Vec<f64>,
    loudest_gain: f64,
}

impl FoundModes {
    /// What was ringing already is taken out of `take`. The poles are those of `toll`, if the bell tolls.
    pub fn strong(take: &mut Take, toll: Option<&Toll>, options: AnalysisOptions) -> Result<Self> {
        let most = options.most_modes.min(MOST_STRONG);
        let earlier = EarlierSound::new(take);
        // Bells that still ring take up room in the search.
        let room = if earlier.is_known() { most.max(MOST_STRONG / 2) } else { most };
        let mut ringing = match toll {
            Some(toll) => toll.modes(take, options.method, room),
            None => search::modes(take, options.method, room),
        };
        // In a second or two a true hum may show no decay either.
        let is_long = take.seconds() > 4.0;
        let is_stranger = |mode: &mut Ringing| {
            background::is_mains(mode, take) || (is_long && background::is_steady(mode.t60(), take))
        };
        let mut strangers: Vec<Ringing> = ringing.extract_if(.., is_stranger).collect();
        let old = earlier.part(&mut ringing, take);
        take.remove(&old);
        let mut drones = background::drone(&heard(&ringing), take).into_iter();
        strangers.extend(ringing.extract_if(.., |_| drones.next() == Some(true)).filter(|mode| mode.t60() > 0.5));

        let (mut lines, told_hz) = (heard(&ringing), options.note.map(|note| units::note_hz(note.0)));
        let mut are_lines = background::stand_clear(&lines, take).into_iter();
        lines.retain(|_| are_lines.next() == Some(true));
        let identity = identity::identify(&lines, told_hz)
            .filter(|_| lines.iter().any(|mode| !background::is_steady(mode.t60, take)))
            .ok_or_else(take::no_bell)?;
        let mut belongs = background::belonging(&named(&identity, &ringing), &identity, take).into_iter();
        strangers.extend(ringing.extract_if(.., |_| belongs.next() == Some(false)).filter(|mode| mode.t60() > 3.0));
        let (measured, shown_by) = (named(&identity, &ringing), toll.map_or(&*take, |toll| &toll.ringing));
        let estimated = decays::estimate(&mut ringing, &measured, identity.kind, identity.hz, take, shown_by.seconds());
        let estimated_hz = estimated.into_iter().map(|index| ringing[index].hz()).collect();

        let stretch = take.fit_stretch(identity.lowest_hz);
        let loudest_gain = GAIN_UNDER_PEAK * signal::peak(&stretch).min(signal::peak(take.mean()));
        ringing.iter_mut().for_each(|mode| mode.hold_under(loudest_gain));
        let modes = named(&identity, &ringing);
        let mut found = Self { identity, ringing, modes, estimated_hz, earlier, strangers, stretch, loudest_gain };
        // Before the attack is shaped, since brief modes could be fitted to any knock.
        if found.fit(take, &levels::of_the_mean(&found.ringing, &found.modes)) < NO_FIT {
            return Err(take::no_bell());
        }
        found.shape_attack(take, if options.method == Method::Auto { most / 4 } else { 0 }, options.most_modes);
        Ok(found)
    }

    pub fn fit(&self, take: &Take, modes: &[Mode]) -> f64 {
        signal::correlation(&self.stretch, &synthesise(modes, take.rate, self.stretch.len()))
    }

    fn shape_attack(&mut self, take: &Take, room: usize, most: usize) {
        let mut brief = attack::modes(take, &self.stretch, &self.ringing, self.identity.lowest_hz, room);
        brief.iter_mut().for_each(|mode| mode.hold_under(self.loudest_gain));
        self.ringing = ranking::best(&self.ringing, &self.modes, most - brief.len());
        let lasting = named(&self.identity, &self.ringing);
        // A brief mode may join a partial, but never gives it its pitch and decay.
        let joining = named(&self.identity, &brief).into_iter().map(|mode| {
            let is_led =
                |name| lasting.iter().any(|lead| lead.partial == Some(name) && lead.strength() > 1.5 * mode.strength());
            Mode { partial: mode.partial.filter(|&name| is_led(name)), ..mode }
        });
        self.modes = lasting.iter().copied().chain(joining).collect();
        self.ringing.extend(brief);
    }

    /// Adds the faint partials that are heard most, leaving some of `most` modes for the colour. Gives back the
    /// recording with only the bell in it.
    pub fn add_faint(&mut self, take: &Take, most: usize) -> Recorded {
        let (rate, lowest_hz) = (take.rate, self.identity.lowest_hz);
        let frames = take.frames().min(((faint::SECONDS + 0.1) * rate) as usize);
        let mut rest = remainder::subtract(take, &[self.ringing.as_slice(), &self.strangers].concat(), frames);
        let strongest_gain = self.modes.iter().map(|mode| mode.gain).fold(0.0, f64::max);
        let tones = faint::modes(&rest, rate, lowest_hz * units::ratio(-300.0), strongest_gain);
        let (partials, strangers): (Vec<_>, Vec<_>) = tones
            .into_iter()
            .partition(|tone| !self.earlier.had(tone) && background::is_faint_partial(tone, &self.modes, take));
        let room = most - self.modes.len();
        let mut kept = ranking::heard_most(partials, &self.modes, room - room / 3);
        kept.iter_mut().for_each(|mode| mode.hold_under(self.loudest_gain));
        kept.iter().chain(&strangers).for_each(|tone| tone.take_from(&mut rest, rate));
        self.strangers.extend(strangers);
        self.modes.extend(heard(&kept));
        self.ringing.extend(kept);
        let (channels, lead) = self.bell_alone(take, frames);
        Recorded { rate, channels, lead, rest, lowest_hz }
    }

    /// The take's channels without strangers and rumble, from a few frames before the onset, and how many those are.
    fn bell_alone(&self, take: &Take, frames: usize) -> (Vec<Vec<f64>>, usize) {
        let [settling, rise] =
            [SETTLING_SECONDS, RISE_SECONDS].map(|seconds| take.leads[0].len().min((seconds * take.rate) as usize));
        let joined =
            |(before, after): (&Vec<f64>, &Vec<f64>)| [&before[before.len() - settling..], &after[..frames]].concat();
        let mut channels: Vec<Vec<f64>> = take.leads.iter().zip(&take.channels).map(joined).collect();
        self.strangers
            .iter()
            .for_each(|tone| tone.moved_by(-(settling as f64) / take.rate).take_from(&mut channels, take.rate));
        let cleaned = |channel: Vec<f64>| {
            let mut channel =
                colour::without_rumble(channel, self.identity.lowest_hz, take.rate).split_off(settling - rise);
            channel[..rise]
                .iter_mut()
                .enumerate()
                .for_each(|(frame, sample)| *sample *= signal::hann(0.5 * frame as f64 / rise as f64));
            channel
        };
        (channels.into_iter().map(cleaned).collect(), rise)
    }
}

fn named(identity: &Identity, ringing: &[Ringing]) -> Vec<Mode> {
    let mut modes = heard(ringing);
    identity.pattern.name(&mut modes);
    modes
}
