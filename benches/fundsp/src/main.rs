//! Usage: fundsp-bank RATE T60 GAIN SECONDS OUTPUT HZ...
//!
//! Strikes the modes once, and writes their sum as raw 32-bit floats.

use std::error::Error;
use std::f64::consts::TAU;
use std::fs::File;
use std::io::{BufWriter, Write};

use fundsp::prelude32::*;

const LANES: usize = 8;
const BLOCK: usize = 128;
/// Banks that run side by side, so that none waits for its own last sample.
const TOGETHER: usize = 4;

fn main() -> Result<(), Box<dyn Error>> {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let [rate, t60, gain, seconds, output, pitches @ ..] = words.as_slice() else { return Err("too few words".into()) };
    let (rate, t60, gain, seconds): (f64, f64, f64, f64) =
        (rate.parse()?, t60.parse()?, gain.parse()?, seconds.parse()?);
    let radius = 1e-3f64.powf(1.0 / (t60 * rate));
    let mut banks = vec![biquad_bank(); pitches.len() / LANES];
    for (mode, hz) in pitches.iter().enumerate() {
        let (sine, cosine) = (TAU * hz.parse::<f64>()? / rate).sin_cos();
        let [a1, a2, b0] = [-2.0 * radius * cosine, radius * radius, gain * sine].map(|value| value as f32);
        banks[mode / LANES].set(Setting::biquad(a1, a2, b0, 0.0, 0.0).index(mode % LANES));
    }
    let (mut file, mut input) = (BufWriter::new(File::create(output)?), [0.0; BLOCK]);
    input[0] = 1.0;
    for _ in 0..(seconds * rate) as usize / BLOCK {
        let mut sums = [[0.0; LANES]; BLOCK];
        for banks in banks.as_chunks_mut::<TOGETHER>().0 {
            for (sum, &sample) in sums.iter_mut().zip(&input) {
                for bank in banks.iter_mut() {
                    let sound = bank.tick(&[sample; LANES].into());
                    sum.iter_mut().zip(sound).for_each(|(sum, sample)| *sum += sample);
                }
            }
        }
        sums.iter().try_for_each(|sum| file.write_all(&sum.iter().sum::<f32>().to_le_bytes()))?;
        input[0] = 0.0;
    }
    Ok(file.flush()?)
}
