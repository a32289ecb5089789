//! MPE's two zones. Each is a master channel, whose messages count for the whole zone, and the member channels beside
//! it, which take one note each.

use std::ops::Range;

use super::CHANNELS;

const LOWER_MASTER: usize = 0;
const UPPER_MASTER: usize = CHANNELS - 1;
pub(super) const MASTER_BEND_RANGE: f32 = 2.0;
pub(super) const MEMBER_BEND_RANGE: f32 = 48.0;

/// How many members each zone has. A zone with none is off.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Zones {
    lower: usize,
    upper: usize,
}

impl Zones {
    /// The other zone gives way where the two would overlap. False if the channel cannot be a master.
    pub fn configure(&mut self, master: usize, members: u8) -> bool {
        let (own, other) = match master {
            LOWER_MASTER => (&mut self.lower, &mut self.upper),
            UPPER_MASTER => (&mut self.upper, &mut self.lower),
            _ => return false,
        };
        *own = usize::from(members).min(CHANNELS - 1);
        if *own > 0 {
            *other = (*other).min((CHANNELS - 2).saturating_sub(*own));
        }
        true
    }

    /// Empty unless the channel is a master.
    pub fn members(self, channel: usize) -> Range<usize> {
        match channel {
            LOWER_MASTER => 1..1 + self.lower,
            UPPER_MASTER => UPPER_MASTER - self.upper..UPPER_MASTER,
            _ => 0..0,
        }
    }

    pub fn master_of(self, member: usize) -> Option<usize> {
        [LOWER_MASTER, UPPER_MASTER].into_iter().find(|&master| self.members(master).contains(&member))
    }

    /// The channel itself, and its members if it has any.
    pub fn reached_by(self, channel: usize) -> impl Iterator<Item = usize> {
        std::iter::once(channel).chain(self.members(channel))
    }
}
