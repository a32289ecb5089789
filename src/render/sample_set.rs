//! An instrument as a folder of samples, one for each bell and velocity layer, and the SFZ file that maps them.

mod sfz;

use std::fs;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::Ending;
use crate::error::{Error, Result};
use crate::files::{Output, SampleFormat, WavSpec, WavWriter, make_folder, write_whole};
use crate::instrument::keyboard::Damping;
use crate::patch::Patch;
use crate::player::Player;
use crate::schema::Setting;

/// An envelope sustains while its key is down, and a sample has to end.
const HELD_SECONDS: f64 = 1.0;
const BLOCK_FRAMES: usize = 2048;

#[derive(Clone, Copy)]
pub(crate) struct Sampling {
    pub layers: u8,
    pub rate: u32,
    pub format: SampleFormat,
    pub longest_seconds: f64,
}

pub(crate) struct SampleSet {
    patch: Patch,
    /// The same with no dampers, which are left to the sampler.
    undamped: Patch,
    sampling: Sampling,
    path: PathBuf,
    folder: String,
}

impl SampleSet {
    pub fn new(patch: Patch, sampling: Sampling, path: &Path) -> Result<Self> {
        let undamped = match patch.instrument.tables.keyboard.damping {
            Damping::None => patch.clone(),
            Damping::Release => patch.with(&[Setting::parse("export", "keyboard.damping=none")?])?,
        };
        let set = Self { patch, undamped, sampling, path: path.to_owned(), folder: sfz::folder_name(path) };
        super::refuse_overlong(sampling.longest_seconds, set.spec()).map_err(|error| error.hint("lower --tail"))?;
        Ok(set)
    }

    /// A bell's place from left to right needs no second channel: the sampler pans it.
    fn is_stereo(&self) -> bool {
        let effects = &self.patch.instrument.tables.effects;
        effects.spread.is_some() || effects.belfry.is_some()
    }

    fn spec(&self) -> WavSpec {
        WavSpec { rate: self.sampling.rate, channels: 1 + usize::from(self.is_stereo()), format: self.sampling.format }
    }

    /// The velocities of each layer. It is sampled at its highest.
    fn layers(&self) -> impl Iterator<Item = RangeInclusive<u8>> + use<> {
        let count = u32::from(self.sampling.layers);
        let top = move |layer: u32| (127 * layer).div_ceil(count) as u8;
        (0..count).map(move |layer| top(layer) + 1..=top(layer + 1))
    }

    fn strikes(&self) -> impl Iterator<Item = (u8, u8)> {
        self.patch.tower.bells.iter().flat_map(|&(key, _)| self.layers().map(move |layer| (key, *layer.end())))
    }

    pub fn samples(&self) -> usize {
        self.strikes().count()
    }

    /// Every file that it will write.
    pub fn paths(&self) -> impl Iterator<Item = PathBuf> {
        let folder = self.path.with_file_name(&self.folder);
        self.strikes()
            .map(move |(key, velocity)| folder.join(sfz::sample_name(key, velocity)))
            .chain([self.path.clone()])
    }

    /// Gives the samples' size in bytes. `watch` is called after each one, and can stop the work with an error.
    /// An earlier set stays whole until all the new samples are ready.
    pub fn write(&self, watch: impl Fn() -> Result<()> + Sync) -> Result<u64> {
        let (folder, failed) = (self.path.with_file_name(&self.folder), |cause| Error::io("write", &self.path, &cause));
        Output::create(&self.path)?;
        let beside = self.path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let staging = tempfile::Builder::new().prefix(".tierce-").tempdir_in(beside).map_err(failed)?;
        let staged = |key, velocity| staging.path().join(sfz::sample_name(key, velocity));
        let sample = |(key, velocity)| {
            let bytes = self.ring(key, velocity, &staged(key, velocity)).map_err(failed)?;
            watch().map(|()| bytes)
        };
        let bytes = self.strikes().collect::<Vec<_>>().into_par_iter().map(sample).sum::<Result<u64>>()?;
        make_folder(&folder)?;
        for ((key, velocity), path) in self.strikes().zip(self.paths()) {
            fs::rename(staged(key, velocity), &path).map_err(|cause| Error::io("write", &path, &cause))?;
        }
        write_whole(&self.path, sfz::text(self).as_bytes()).map(|()| bytes)
    }

    fn ring(&self, key: u8, velocity: u8, path: &Path) -> std::io::Result<u64> {
        let (spec, rate) = (self.spec(), f64::from(self.sampling.rate));
        let mut wav = WavWriter::new(fs::File::create(path)?, spec)?;
        let (mut player, _) = Player::of_patch(self.undamped.clone(), spec.rate, spec.channels, Some(key));
        let ([left, right], latency) = (&mut [[0.0; BLOCK_FRAMES]; 2], player.latency());
        player.strike(key, velocity);
        player.fill(&mut left[..latency], &mut right[..latency]);
        let ending = Ending::new(0.0, self.sampling.longest_seconds);
        let (mut end, mut fade, mut release) = (ending.end, Some(ending.fade()), Some(HELD_SECONDS));
        while let now = wav.frames() as f64 / rate
            && now < end
        {
            release.take_if(|at| now >= *at).into_iter().for_each(|_| player.release(key));
            if fade.take_if(|(start, _)| now >= *start || player.has_died_away()).is_some() {
                // A sampler stacks many tails, so even one under -72 dBFS is not simply cut off.
                end = if player.has_died_away() { end.min(now + 0.2) } else { end };
                player.fade_out(end - now - latency as f64 / rate);
            }
            player.fill(left, right);
            let frames = left.iter().zip(right.iter()).take(((end - now) * rate).ceil() as usize);
            wav.write(
                &frames.flat_map(|(&left, &right)| [left, right].into_iter().take(spec.channels)).collect::<Vec<_>>(),
            )?;
        }
        wav.finish()?;
        Ok(path.metadata()?.len())
    }
}
