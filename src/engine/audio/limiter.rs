//! Keeps the output under -1 dBFS, and changes nothing that is already there.

/// The limiter's delay. Its gain moves in straight lines this long, so it looks at most twice as far ahead.
pub(super) const STRIDE: usize = 16;
const CEILING: f32 = 0.891_251;

pub(super) struct Limiter {
    held: [[f32; STRIDE]; 2],
    /// The most gain that `held` can take.
    allowed: f32,
    gain: f32,
    /// Strides until the gain may rise. It outlasts a cycle of the lowest hum, which would otherwise be distorted.
    wait: u32,
    hold_strides: u32,
    recovery: f32,
}

impl Limiter {
    pub fn new(rate: f64) -> Self {
        let strides = |seconds: f64| seconds * rate / STRIDE as f64;
        let (hold_strides, recovery) = (strides(0.05) as u32, 1.0 / strides(0.25) as f32);
        Self { held: [[0.0; STRIDE]; 2], allowed: 1.0, gain: 1.0, wait: 0, hold_strides, recovery }
    }

    /// Takes a stride of each channel, and gives back the one before it.
    pub fn exchange(&mut self, channels: [&mut [f32; STRIDE]; 2]) {
        let mut incoming = [*channels[0], *channels[1]];
        // Magnitudes order as their bits do, and NaN comes above them all.
        let peak =
            f32::from_bits(incoming.as_flattened().iter().fold(0, |peak, sample| peak.max(sample.abs().to_bits())));
        if !peak.is_finite() {
            incoming = [[0.0; STRIDE]; 2];
        }
        let allowed = if peak.is_finite() && peak > CEILING { CEILING / peak } else { 1.0 };
        let next = self.next_gain(allowed.min(self.allowed));
        let (gain, slope) = (self.gain, (next - self.gain) / STRIDE as f32);
        for (channel, held) in channels.into_iter().zip(&self.held) {
            *channel = std::array::from_fn(|frame| (held[frame] * (gain + slope * frame as f32)).clamp(-1.0, 1.0));
        }
        (self.held, self.allowed, self.gain) = (incoming, allowed, next);
    }

    fn next_gain(&mut self, most: f32) -> f32 {
        // A peak that comes close renews the hold, so a steady loud tone gets a steady gain.
        self.wait = if most < 1.0 && most < 1.02 * self.gain { self.hold_strides } else { self.wait.saturating_sub(1) };
        let risen = if self.wait > 0 { self.gain } else { self.gain + self.recovery * (1.01 - self.gain) };
        risen.min(most)
    }
}
