//! Renders one bell of the built-in carillon to `bell.wav`: `cargo run --example one_bell`.

use tierce::{Instrument, Player};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut player = Player::new(&Instrument::open("carillon")?, 48_000)?;
    let (mut left, mut right) = (vec![0.0; 480_000], vec![0.0; 480_000]);
    player.strike(60, 110);
    player.fill(&mut left, &mut right);

    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: 48_000,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut wav = hound::WavWriter::create("bell.wav", spec)?;
    left.into_iter().try_for_each(|sample| wav.write_sample(sample))?;
    Ok(wav.finalize()?)
}
