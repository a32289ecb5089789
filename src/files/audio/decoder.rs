//! Packets to samples, whatever their codec.

use std::panic::{AssertUnwindSafe, catch_unwind};

use symphonia::core::codecs::audio::well_known::{
    CODEC_ID_AAC, CODEC_ID_ALAC, CODEC_ID_MP2, CODEC_ID_MP3, CODEC_ID_OPUS, CODEC_ID_VORBIS,
};
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters, AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as Fault;
use symphonia::core::packet::Packet;
use symphonia::core::units::{Duration, Timestamp};

use super::opus::{self, Opus};
use super::packets::{Coded, Outcome};
use super::view::big_endian;

/// Float files may pass full scale, but a sample beyond this is damage.
const LOUDEST_SAMPLE: f32 = 1e10;

pub(super) struct Decoder {
    codec: Codec,
    id: AudioCodecId,
    /// Only the lower half of the spectrum is decoded.
    pub is_half_band: bool,
}

enum Codec {
    General(Box<dyn AudioDecoder>),
    Opus(Opus),
}

/// Interleaved frames.
#[derive(Default)]
pub(super) struct DecodedBlock {
    pub rate: u32,
    pub channels: usize,
    pub samples: Vec<f32>,
}

impl DecodedBlock {
    pub fn frames(&self) -> usize {
        self.samples.len() / self.channels.max(1)
    }
}

/// The libraries panic on some impossible values, and one bad file must not end a batch.
pub(super) fn guarded<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or(Err(Fault::DecodeError("impossible values")))
}

impl Decoder {
    pub fn new(parameters: &AudioCodecParameters) -> Outcome<Self> {
        let (id, mut parameters) = (parameters.codec, parameters.clone());
        let core = parameters.extra_data.as_deref().filter(|_| id == CODEC_ID_AAC).and_then(core_of_he_aac);
        if let Some(core) = core {
            parameters.with_extra_data(core.into());
        }
        let codec = if id == CODEC_ID_OPUS {
            Codec::Opus(Opus::new(&parameters)?)
        } else {
            let make =
                || symphonia::default::get_codecs().make_audio_decoder(&parameters, &AudioDecoderOptions::default());
            Codec::General(guarded(make).map_err(|fault| match fault {
                Fault::Unsupported(_) if id == CODEC_ID_AAC => {
                    Fault::LimitError("tierce reads AAC only as mono or stereo AAC-LC or HE-AAC")
                }
                Fault::Unsupported(_) => Fault::LimitError("the sound is coded in a way that tierce does not read"),
                fault => fault,
            })?)
        };
        Ok(Self { codec, id, is_half_band: core.is_some() })
    }

    /// The packets beside a loss are spoilt too: they lean on it, or have no checksum to show that they are whole.
    pub fn spreads_damage(&self) -> bool {
        [CODEC_ID_AAC, CODEC_ID_ALAC, CODEC_ID_MP2, CODEC_ID_MP3, CODEC_ID_OPUS, CODEC_ID_VORBIS].contains(&self.id)
    }

    /// An MP3 frame may keep its sound in the frames before it, this many bytes back with their headers.
    pub fn reservoir_bytes(&self) -> usize {
        if self.id == CODEC_ID_MP3 { 700 } else { 0 }
    }

    /// Samples that are not numbers read as silence.
    pub fn decode(&mut self, Coded { bytes: packet, frames }: Coded) -> Outcome<DecodedBlock> {
        if self.is_wiped(&packet) {
            return Err(Fault::DecodeError("its sound is overwritten with zeros"));
        }
        let mut samples = Vec::new();
        let (rate, channels) = guarded(|| match &mut self.codec {
            Codec::Opus(decoder) => {
                decoder.decode(&packet, frames, &mut samples).map(|()| (opus::RATE, decoder.channels))
            }
            Codec::General(decoder) => {
                let sound = decoder.decode(&Packet::new(0, Timestamp::ZERO, Duration::new(frames), packet))?;
                sound.copy_to_vec_interleaved(&mut samples);
                Ok((sound.spec().rate(), sound.num_planes()))
            }
        })?;
        let damaged = |sample: &&mut f32| sample.is_nan() || sample.abs() > LOUDEST_SAMPLE;
        samples.iter_mut().filter(damaged).for_each(|sample| *sample = 0.0);
        Ok(DecodedBlock { rate, channels, samples })
    }

    /// These codecs have no checksum, and would decode a failed card's zeros as sound.
    fn is_wiped(&self, packet: &[u8]) -> bool {
        let is_zeros = |bytes: &[u8]| bytes.iter().all(|&byte| byte == 0);
        match self.id {
            CODEC_ID_ALAC => packet.chunks_exact(128).any(is_zeros),
            _ => self.spreads_damage() && packet.len() > 8 && is_zeros(packet),
        }
    }
}

/// HE-AAC is plain AAC at half the rate, with hints from which a player invents the octave above. Those are no
/// measure of a bell, so this gives the configuration of the plain part alone.
fn core_of_he_aac(configuration: &[u8]) -> Option<[u8; 2]> {
    const PLAIN: u16 = 2;
    const REPLICATED: u16 = 5;
    const PARAMETRIC_STEREO: u16 = 29;
    /// A mark, the type REPLICATED and a flag, after a plain configuration.
    const APPENDED_REPLICATION: u64 = 0x56e580;
    let first = big_endian(configuration, 0, 2) as u16;
    let is_he = match first >> 11 {
        REPLICATED | PARAMETRIC_STEREO => true,
        kind => kind == PLAIN && big_endian(configuration, 2, 3) & 0xffff80 == APPENDED_REPLICATION,
    };
    let rate_and_channels = first & 0x07f8;
    is_he.then(|| (PLAIN << 11 | rate_and_channels).to_be_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn he_aac_is_decoded_as_its_core_however_it_is_announced() {
        let (stereo, mono) = (Some([0x13, 0x90]), Some([0x13, 0x88]));
        assert_eq!(core_of_he_aac(&[0x2b, 0x92, 0x08, 0x00]), stereo);
        assert_eq!(core_of_he_aac(&[0x13, 0x90, 0x56, 0xe5, 0xa0]), stereo);
        assert_eq!(core_of_he_aac(&[0xeb, 0x8a, 0x08, 0x00]), mono);
        assert_eq!(core_of_he_aac(&[0x12, 0x10, 0x56, 0xe5, 0x00]), None);
    }
}
