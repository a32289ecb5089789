//! The modes of one take, stage by stage: the strong ones, those that shape the attack, and the faint ones.

use super::colour::{self, Recorded};
use super::identity::{self, Identity};
use super::ringing::{Ringing, add_ringing, heard, synthesise};
use super::take::{self, Take};
use super::{Method, Options, attack, background, faint, levels, ranking, remainder, search, signal};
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

pub(super) struct Found {
    pub identity: Identity,
    pub ringing: Vec<Ringing>,
    /// The same modes at their level over all channels, with their names.
    pub modes: Vec<Mode>,
    /// Tones that only share the recording.
    strangers: Vec<Ringing>,
    /// What fit is measured on.
    stretch: Vec<f64>,
    loudest_gain: f64,
}

impl Found {
    pub fn strong(take: &Take, options: Options) -> Result<Self> {
        let most = options.most_modes.min(MOST_STRONG);
        let all = search::modes(take, options.method, most);
        let (mut ringing, mut strangers): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|mode| background::is_struck(mode, take));
        let told_hz = options.note.map(|note| units::note_hz(note.0));
        let identity = identity::identify(&heard(&ringing), told_hz).ok_or_else(take::no_bell)?;
        let mut belongs = background::belonging(&named(&identity, &ringing), identity.lowest_hz).into_iter();
        strangers.extend(ringing.extract_if(.., |_| belongs.next() == Some(false)).filter(|mode| mode.t60() > 3.0));

        let stretch = take.fit_stretch(identity.lowest_hz);
        let loudest_gain = GAIN_UNDER_PEAK * signal::peak(&stretch).min(signal::peak(take.mean()));
        ringing.iter_mut().for_each(|mode| mode.hold_under(loudest_gain));
        let modes = named(&identity, &ringing);
        let mut found = Self { identity, ringing, modes, strangers, stretch, loudest_gain };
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
        let (partials, strangers): (Vec<_>, Vec<_>) =
            tones.into_iter().partition(|tone| background::is_faint_partial(tone, &self.modes, take));
        let room = most - self.modes.len();
        let mut kept = ranking::heard_most(partials, &self.modes, room - room / 3);
        kept.iter_mut().for_each(|mode| mode.hold_under(self.loudest_gain));
        kept.iter().chain(&strangers).for_each(|tone| take_out(&mut rest, tone, rate, 0));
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
        self.strangers.iter().for_each(|tone| take_out(&mut channels, tone, take.rate, settling));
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

/// Subtracts a tone from channels that start `lead` frames before its own time does.
fn take_out(channels: &mut [Vec<f64>], tone: &Ringing, rate: f64, lead: usize) {
    let earlier = (-tone.pole / rate * lead as f64).exp();
    for (channel, amplitude) in channels.iter_mut().zip(&tone.amplitudes) {
        add_ringing(channel, tone.pole / rate, -amplitude * earlier);
    }
}
