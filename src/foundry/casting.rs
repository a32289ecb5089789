//! A bell on the foundry's floor. Its modes are only ever moved a whole cluster at a time.

use crate::bell::loudness::cluster_gain;
use crate::bell::{Bell, Mode, Model, Partial, clusters, name_partials, strongest, units};

#[derive(Clone, Debug)]
pub(super) struct Casting {
    pub bell: Bell,
    /// Indices into the bell's modes, with the leading mode first.
    clusters: Vec<Vec<usize>>,
}

/// Factors on a cluster's frequencies, decay times and gains.
#[derive(Clone, Copy, Debug)]
pub(super) struct ClusterChange {
    pub hz: f64,
    pub t60: f64,
    pub gain: f64,
}

impl ClusterChange {
    pub const NONE: Self = Self { hz: 1.0, t60: 1.0, gain: 1.0 };

    pub fn apply(self, mode: Mode) -> Mode {
        let t60 = (mode.t60 * self.t60).clamp(1e-4, 1e6);
        Mode { hz: mode.hz * self.hz, t60, gain: mode.gain * self.gain, ..mode }
    }
}

/// A cluster as it is heard, on scales where bells differ by straight lines.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tone {
    /// Above the bell's pitch.
    pub cents: f64,
    pub log2_t60: f64,
    pub db: f64,
}

impl Tone {
    pub fn toward(self, other: Self, part: f64) -> Self {
        let mix = |a: f64, b: f64| a + part * (b - a);
        Self {
            cents: mix(self.cents, other.cents),
            log2_t60: mix(self.log2_t60, other.log2_t60),
            db: mix(self.db, other.db),
        }
    }

    /// What turns this tone into `target`, in a bell whose pitch moves by `shift`.
    pub fn change_to(self, target: Self, shift: f64) -> ClusterChange {
        ClusterChange {
            hz: shift * units::ratio(target.cents - self.cents),
            t60: (target.log2_t60 - self.log2_t60).exp2(),
            gain: units::gain(target.db - self.db),
        }
    }
}

/// A bell's pitch and partials.
#[derive(Clone, Debug)]
pub(super) struct Profile {
    pub note: f64,
    /// How far its pitch is above its note's.
    pub sharp_cents: f64,
    pub partials: [Option<Tone>; 12],
}

impl Casting {
    pub fn new(listed: &Bell) -> Self {
        let mut bell = listed.clone();
        if bell.modes.iter().all(|mode| mode.partial.is_none()) {
            name_partials(&mut bell.modes, units::note_hz(bell.note));
        }
        Self { clusters: clusters(&bell.modes), bell }
    }

    /// The prime's frequency. A bell with no prime takes it from a partial in the same pitch class, or from its note.
    pub fn pitch_hz(&self) -> f64 {
        let from_partial = |partial: Partial| Some(self.bell.partial(partial)?.hz / partial.ideal_ratio());
        let note_hz = units::note_hz(self.bell.note);
        let in_octave = |mode: &Mode| mode.hz / (mode.hz / note_hz).log2().round().exp2();
        let near_note = |mode: &&Mode| units::cents(in_octave(mode) / note_hz).abs() < 60.0;
        let from_strongest = || strongest(&self.bell.modes).filter(near_note).map(in_octave);
        let named = [Partial::Prime, Partial::Nominal, Partial::Hum].into_iter().find_map(from_partial);
        named.or_else(from_strongest).unwrap_or(note_hz)
    }

    /// Each cluster's leading mode.
    pub fn leads(&self) -> impl Iterator<Item = &Mode> {
        self.clusters.iter().map(|cluster| &self.bell.modes[cluster[0]])
    }

    pub fn modes_of(&self, cluster: usize) -> Vec<Mode> {
        self.clusters[cluster].iter().map(|&index| self.bell.modes[index]).collect()
    }

    /// A silent cluster has none.
    pub fn tone(&self, cluster: usize, pitch_hz: f64) -> Option<Tone> {
        let modes = self.modes_of(cluster);
        let (lead, db) = (modes[0], units::db(cluster_gain(&modes, modes[0].t60)));
        db.is_finite().then(|| Tone { cents: units::cents(lead.hz / pitch_hz), log2_t60: lead.t60.log2(), db })
    }

    pub fn profile(&self) -> Profile {
        let (note, pitch_hz, mut partials) = (self.bell.note, self.pitch_hz(), [None; 12]);
        for (cluster, lead) in self.leads().enumerate() {
            if let Some(partial) = lead.partial {
                partials[partial as usize] = self.tone(cluster, pitch_hz);
            }
        }
        Profile { note, sharp_cents: units::cents(pitch_hz / units::note_hz(note)), partials }
    }

    /// `change` is given each cluster's number and leading mode.
    pub fn change(&mut self, mut change: impl FnMut(usize, &Mode) -> ClusterChange) {
        for (number, cluster) in self.clusters.iter().enumerate() {
            let change = change(number, &self.bell.modes[cluster[0]]);
            cluster.iter().for_each(|&index| self.bell.modes[index] = change.apply(self.bell.modes[index]));
        }
    }

    pub fn add_cluster(&mut self, modes: impl IntoIterator<Item = Mode>) {
        let first = self.bell.modes.len();
        self.bell.modes.extend(modes);
        self.clusters.push((first..self.bell.modes.len()).collect());
    }

    pub fn name_cluster(&mut self, cluster: usize, name: Partial) {
        self.clusters[cluster].iter().for_each(|&index| self.bell.modes[index].partial = Some(name));
    }

    /// Moves the whole bell's pitch.
    pub fn shift(&mut self, ratio: f64) {
        self.bell.modes.iter_mut().for_each(|mode| mode.hz *= ratio);
        self.shift_clang(ratio);
    }

    /// Moves the sound of the strike, which in a larger bell is lower and longer.
    pub fn shift_clang(&mut self, ratio: f64) {
        for band in &mut self.bell.noise {
            (band.hz, band.t60) = (band.hz * ratio, band.t60 / ratio.sqrt());
        }
        self.bell.residuals.iter_mut().for_each(|residual| residual.speed *= ratio);
    }

    pub fn amplify(&mut self, gain: f64) {
        self.bell.modes.iter_mut().for_each(|mode| mode.gain *= gain);
        self.bell.noise.iter_mut().for_each(|band| band.level *= gain);
        self.bell.residuals.iter_mut().for_each(|residual| residual.gain *= gain);
    }

    /// Loops that were given by their parameters no longer describe the modes, so they are designed anew.
    pub fn forget_given_loops(&mut self) {
        if let Model::Waveguide(waveguide) = &mut self.bell.model {
            waveguide.given.clear();
        }
    }

    /// Keeps `count` modes, in their order. Modes that cancel count for what is heard of them.
    pub fn keep_strongest(&mut self, count: usize) {
        if self.bell.modes.len() <= count {
            return;
        }
        let mut ranked = Vec::new();
        for (number, cluster) in self.clusters.iter().enumerate() {
            let modes = self.modes_of(number);
            let heard = (1.5 * cluster_gain(&modes, modes[0].t60) / modes[0].gain).min(1.0).powi(2);
            ranked.extend(cluster.iter().zip(modes).map(|(&index, mode)| (heard * mode.strength(), index)));
        }
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut kept = vec![false; ranked.len()];
        ranked[..count].iter().for_each(|&(_, index)| kept[index] = true);
        (0..self.clusters.len()).for_each(|cluster| self.make_up_for_dropping(cluster, &kept));
        let mut kept = kept.into_iter();
        self.bell.modes.retain(|_| kept.next() == Some(true));
        self.clusters = clusters(&self.bell.modes);
        self.forget_given_loops();
    }

    /// A mode that loses the one that cancelled it is turned down to what was heard of the two.
    fn make_up_for_dropping(&mut self, cluster: usize, kept: &[bool]) {
        let (whole, indices) = (self.modes_of(cluster), &self.clusters[cluster]);
        let left: Vec<_> = indices.iter().filter(|&&index| kept[index]).map(|&index| self.bell.modes[index]).collect();
        let gain = (1.5 * cluster_gain(&whole, 1.0) / cluster_gain(&left, 1.0)).min(1.0);
        indices.iter().for_each(|&index| self.bell.modes[index].gain *= gain);
    }
}
