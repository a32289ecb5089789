//! The pictures' colours.

use crate::bell::Partial;

/// Red, green, blue and opacity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Colour(pub [u8; 4]);

pub(super) const PAPER: Colour = Colour::hex(0xffffff);
pub(super) const INK: Colour = Colour::hex(0x1f2430);
pub(super) const GREY: Colour = Colour::hex(0x7d8494);
pub(super) const RULE: Colour = Colour::hex(0xe4e6eb);
pub(super) const BLUE: Colour = Colour::hex(0x1f5fbf);
pub(super) const RED: Colour = Colour::hex(0xd1342f);
pub(super) const BRONZE: Colour = Colour::hex(0xc8641b);

impl Colour {
    const fn hex(rgb: u32) -> Self {
        Self((rgb << 8 | 0xff).to_be_bytes())
    }

    pub fn faded(mut self, opacity: f64) -> Self {
        self.0[3] = (255.0 * opacity) as u8;
        self
    }

    /// Each partial has the same colour in every picture.
    pub fn of(partial: Option<Partial>) -> Self {
        const COLOURS: [u32; 12] = [
            0x1f5fbf, 0xd1342f, 0x1d8f4e, 0x8e4fc2, 0xe07b00, 0x0c97a8, 0xc9479b, 0x7a5230, 0x3a3f9e, 0x7f8c00,
            0xa3284f, 0x14705f,
        ];
        partial.map_or(GREY, |partial| Self::hex(COLOURS[partial as usize]))
    }

    /// From night at 0 through embers to white heat at 1.
    pub fn heat(level: f64) -> Self {
        const STOPS: [u32; 8] = [0x05040f, 0x1c1044, 0x51127c, 0x942c80, 0xd9466b, 0xf9805a, 0xfec488, 0xfffbe0];
        let place = level.clamp(0.0, 1.0) * (STOPS.len() - 1) as f64;
        let below = (place as usize).min(STOPS.len() - 2);
        let (from, to) = (Self::hex(STOPS[below]).0.map(f64::from), Self::hex(STOPS[below + 1]).0.map(f64::from));
        Self(std::array::from_fn(|part| (from[part] + (to[part] - from[part]) * (place - below as f64)).round() as u8))
    }
}
