//! What the command line asks of a performance.

use std::path::PathBuf;

use super::device::DeviceNeeds;
use super::recording::Takes;
use super::sync::Leader;
use crate::config::{AudioConfig, Backend, OscConfig};
use crate::ensemble::Ensemble;
use crate::schema::Setting;
use crate::score;

/// The flags of `tierce play` and `tierce clock`. Those that are given win over the config.
#[derive(Default)]
pub(crate) struct LiveOptions {
    pub score: Option<PathBuf>,
    /// The practice flags, and `--pattern`.
    pub request: score::Request,
    pub instrument: Option<PathBuf>,
    pub config: Option<PathBuf>,
    pub settings: Vec<Setting>,
    pub looping: bool,
    pub wait: bool,
    pub seconds: Option<f64>,
    pub record: Takes,
    pub backend: Option<Backend>,
    pub device: Option<String>,
    pub buffer: Option<u32>,
    pub rate: Option<u32>,
    pub midi: Vec<String>,
    pub osc: Option<OscConfig>,
    pub keys: bool,
    pub sync: Option<Leader>,
    pub sends_clock: bool,
    pub is_tower_clock: bool,
}

impl LiveOptions {
    pub(super) fn audio(&self, ensemble: &Ensemble) -> AudioConfig {
        let audio = ensemble.lineup().config.audio.clone();
        AudioConfig {
            backend: if self.sync == Some(Leader::Jack) {
                Backend::Jack
            } else {
                self.backend.unwrap_or(audio.backend)
            },
            device: self.device.clone().or(audio.device),
            buffer: self.buffer.or(audio.buffer),
            rate: self.rate.or(audio.rate),
            ..audio
        }
    }

    pub(super) fn midi_ports<'a>(&'a self, ensemble: &'a Ensemble) -> &'a [String] {
        if self.midi.is_empty() { &ensemble.lineup().config.midi.ports } else { &self.midi }
    }

    pub(super) fn needs(&self, ensemble: &Ensemble) -> DeviceNeeds {
        DeviceNeeds {
            input: ensemble.listens(),
            midi_ports: self.midi_ports(ensemble).to_vec(),
            follows_transport: self.sync == Some(Leader::Jack),
            sends_clock: self.sends_clock,
        }
    }
}
