//! `[[bell]]` tables.

use std::path::PathBuf;

use super::assets::Assets;
use super::unpack;
use crate::bell::{Bell, Excitation, Fm, Loop, Mode, Model, NoiseBand, Note, Partial, Residual, Waveguide, units};
use crate::error::Result;
use crate::schema::{self, FilePath, Located, Mistakes, Node, Place, choice, defaults, table};
use crate::{limits, waveguide};

table! {
    struct BellTable {
        /// The prime's pitch: a name (C4 = 60) or a MIDI number, fractions allowed.
        note: Located<Note>;
        /// How the sound is made.
        model: ModelName = ModelName::Modal;
        /// The decaying sinusoids that the bell rings with.
        modes: Vec<Located<ModeTable>> = Vec::new();
        /// More modes, packed at eight characters each. `tierce unpack` writes them out as rows.
        faint: Option<Located<String>> = None;
        /// The clang of the strike, as up to 16 bands of noise, each an octave wide.
        noise: Vec<NoiseTable> = Vec::new();
        /// Short recordings of the clang, which strikes take in turn.
        residuals: Vec<FilePath> = Vec::new();
        /// Waveguide: how many loops to design from the modes. The modes that they leave go on resonators.
        loops: u8 = 2, 1..=2, "";
        /// Waveguide: `false` leaves out the allpass, which gives the harmonic Karplus-Strong loop.
        inharmonic: bool = true;
        /// Waveguide: a 5 ms burst of noise, the clapper's pulse, or the bell's residual.
        excitation: ExcitationName = ExcitationName::Noise;
        /// Waveguide: one or two loops given by their parameters. Any `modes` ring beside them.
        waveguides: Vec<Located<LoopTable>> = Vec::new();
        /// FM: the carrier and its modulator. With `modes`, each mode is a carrier.
        fm: FmTable = defaults();
    }
}

choice! { enum ModelName { Modal = "modal", Waveguide = "waveguide", Fm = "fm" } }
choice! { enum ExcitationName { Noise = "noise", Pulse = "pulse", Residual = "residual" } }

table! {
    struct ModeTable {
        /// Frequency. Give this or `ratio`.
        hz: Option<f64> = None, 0.1..=1e6, "Hz";
        /// Frequency over the pitch of the bell's note.
        ratio: Option<f64> = None, 0.001..=10_000.0, "";
        /// Time to fall by 60 dB.
        t60: f64, 0.0001..=1e6, "s";
        /// Amplitude at velocity 127; 1 is full scale.
        gain: f64, 0.0..=1000.0, "";
        /// Phase of the sine at the strike.
        phase: f64 = 0.0, -1000.0..=1000.0, "radians";
        /// The partial's name. Both modes of a doublet carry it.
        partial: Option<Partial> = None;
    }
}

table! {
    struct NoiseTable {
        /// The band's centre.
        hz: f64, 10.0..=100_000.0, "Hz";
        /// RMS at the strike.
        level: f64, 0.0..=10.0, "";
        /// Time to fall by 60 dB.
        t60: f64, 0.001..=60.0, "s";
    }
}

table! {
    struct LoopTable {
        /// L: the delay line, the loss filter's one sample and the tuning filter's fraction.
        delay: f64, 4.0..=20_000.0, "samples";
        /// `[a1, a2]` of the second-order allpass. Without it the loop is harmonic.
        allpass: Vec<f64> = Vec::new(), -10.0..=10.0, "";
        /// The first-order tuning allpass. When absent it follows from the fraction of `delay`.
        tuning: Option<f64> = None, -10.0..=10.0, "";
        /// `[h0, h1]` of the loss filter `h0, h1, h0`.
        loss: Vec<f64>, -10.0..=10.0, "";
        /// Amplitude of the first resonance.
        gain: f64 = 0.1, 0.0..=10.0, "";
        /// The sample rate that the numbers are for. At any other, the loop is designed anew to sound the same.
        rate: u32 = 44_100, limits::SAMPLE_RATES, "Hz";
    }
}

table! {
    struct FmTable {
        /// The modulator's frequency over the carrier's.
        ratio: f64 = 1.42, 0.01..=32.0, "";
        /// The modulation index at the strike. It is lowered where sidebands would alias.
        index: f64 = 5.0, 0.0..=40.0, "";
        /// How long the index lasts, as a fraction of the level's T60.
        index_decay: f64 = 1.0, 0.001..=100.0, "";
        /// Time for the level to fall by 60 dB.
        t60: f64 = 8.0, 0.001..=1e6, "s";
        /// Amplitude at velocity 127.
        gain: f64 = 0.1, 0.0..=10.0, "";
    }
}

/// Reads the list of bell tables, lowest note first.
pub(super) fn read(list: &Node, assets: &mut Assets, files: &mut Vec<PathBuf>) -> Result<Vec<Bell>> {
    if let Some(extra) = list.items().get(limits::BELLS) {
        let error = extra.place.error(format!("there are more bells than the limit of {}", limits::BELLS));
        return Err(error.hint("split the instrument"));
    }
    let mut tables: Vec<Located<BellTable>> = schema::read_key("bell", list)?;
    tables.sort_by(|a, b| a.note.0.total_cmp(&b.note.0));
    let mut mistakes = Mistakes::default();
    if tables.is_empty() {
        let hint = "add a [[bell]] table, or start from another instrument with extends = \"carillon\"";
        mistakes.at::<()>(&list.place, "the instrument has no bells", hint);
    }
    for pair in tables.windows(2).filter(|pair| pair[0].note == pair[1].note) {
        let message = format!("there is already a bell for {}", pair[1].note.value);
        mistakes.at::<()>(&pair[1].note.place, message, "give this bell another note, or remove one of the two");
    }
    let bells = tables.iter().filter_map(|table| bell(table, assets, files, &mut mistakes)).collect();
    mistakes.or(Some(bells))
}

fn bell(
    table: &Located<BellTable>,
    assets: &mut Assets,
    files: &mut Vec<PathBuf>,
    mistakes: &mut Mistakes,
) -> Option<Bell> {
    let note = table.note.0;
    let faint =
        table.faint.as_ref().map_or(Some(Vec::new()), |text| mistakes.keep(unpack::modes(text, &text.place)))?;
    check_shape(table, table.modes.len() + faint.len(), &table.place, mistakes)?;
    let mut modes: Vec<Mode> = table.modes.iter().filter_map(|mode| self::mode(mode, note, mistakes)).collect();
    modes.extend(faint);
    let model = match table.model {
        ModelName::Modal => Model::Modal,
        ModelName::Waveguide => Model::Waveguide(waveguide(table, &mut modes, mistakes)),
        ModelName::Fm => {
            let FmTable { ratio, index, index_decay, t60, gain } = table.fm;
            if modes.is_empty() {
                modes.push(Mode { partial: Some(Partial::Prime), ..Mode::new(units::note_hz(note), t60, gain) });
            }
            Model::Fm(Fm { ratio, index, index_decay })
        }
    };
    let noise = table.noise.iter().map(|&NoiseTable { hz, level, t60 }| NoiseBand { hz, level, t60 }).collect();
    let clips = table.residuals.iter().filter_map(|path| mistakes.keep(assets.clip(path, files)));
    let residuals = clips.map(|clip| Residual { clip, gain: 1.0, speed: 1.0 }).collect();
    Some(Bell { note, modes, model, noise, residuals })
}

fn check_shape(table: &BellTable, modes: usize, place: &Place, mistakes: &mut Mistakes) -> Option<()> {
    let too_many = |what: &str, limit: usize| format!("the bell has more {what} than the limit of {limit}");
    let (message, hint) = if modes > limits::MODES_PER_BELL {
        (too_many("modes", limits::MODES_PER_BELL), "keep the strongest")
    } else if table.noise.len() > limits::NOISE_BANDS {
        (too_many("noise bands", limits::NOISE_BANDS), "one band an octave is enough")
    } else if table.waveguides.len() > 2 {
        (too_many("waveguides", 2), "put the other resonances in modes")
    } else if table.model == ModelName::Fm && modes > limits::FM_CARRIERS {
        (too_many("FM carriers", limits::FM_CARRIERS), "remove some modes, or all of them")
    } else if !table.waveguides.is_empty() && table.model != ModelName::Waveguide {
        ("the bell has waveguides but another model".into(), "add model = \"waveguide\"")
    } else if table.fm != defaults() && table.model != ModelName::Fm {
        ("the bell has an fm table but another model".into(), "add model = \"fm\"")
    } else if modes == 0 && table.waveguides.is_empty() && table.model != ModelName::Fm {
        ("the bell has no modes".into(), "add modes = [{ ratio = 1, t60 = 5, gain = 0.2 }]")
    } else if table.excitation == ExcitationName::Residual && table.residuals.is_empty() {
        ("the bell has no residuals to excite it".into(), "add residuals = [\"strike.wav\"]")
    } else {
        return Some(());
    };
    mistakes.at(place, message, hint)
}

fn mode(table: &Located<ModeTable>, note: f64, mistakes: &mut Mistakes) -> Option<Mode> {
    let ModeTable { hz, ratio, t60, gain, phase, partial } = table.value;
    let hz = match (hz, ratio) {
        (Some(hz), None) => hz,
        (None, Some(ratio)) => ratio * units::note_hz(note),
        (None, None) => return mistakes.at(&table.place, "the mode has no frequency", "add hz or ratio"),
        (Some(_), Some(_)) => return mistakes.at(&table.place, "the mode has both hz and ratio", "keep one of them"),
    };
    Some(Mode { hz, t60, gain, phase, partial })
}

/// Adds the resonances of the given loops to `modes`, so that the foundry can treat the bell like any other.
fn waveguide(table: &BellTable, modes: &mut Vec<Mode>, mistakes: &mut Mistakes) -> Waveguide {
    let mut given = Vec::new();
    for typed in &table.waveguides {
        if let Some(checked) = given_loop(typed, mistakes) {
            modes.extend(waveguide::resonances(&checked, typed.gain));
            given.push(checked);
        }
    }
    let excitation = [Excitation::Noise, Excitation::Pulse, Excitation::Residual][table.excitation as usize];
    match given.first() {
        Some(first) => Waveguide { loops: given.len(), inharmonic: first.allpass.is_some(), excitation, given },
        None => Waveguide { loops: usize::from(table.loops), inharmonic: table.inharmonic, excitation, given },
    }
}

fn given_loop(table: &Located<LoopTable>, mistakes: &mut Mistakes) -> Option<Loop> {
    let (&[h0, h1], [] | [_, _]) = (table.loss.as_slice(), table.allpass.as_slice()) else {
        let hint = "write allpass = [a1, a2] and loss = [h0, h1], with decimal points";
        return mistakes.at(&table.place, "allpass and loss take two numbers each", hint);
    };
    let allpass = table.allpass.first_chunk().copied();
    match waveguide::typed(f64::from(table.rate), table.delay, allpass, table.tuning, [h0, h1]) {
        Ok(checked) => Some(checked),
        Err(fault) => mistakes.at(&table.place, format!("the waveguide is unstable: {fault}"), fault.cure()),
    }
}
