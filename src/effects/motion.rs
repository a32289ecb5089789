//! An effect's half on the audio thread. Nothing in a [`Motion`] allocates.

use fearless_simd::prelude::*;

use crate::kernel::column::Column;
use crate::kernel::simd::{Ends, Lanes, Phasor, Phasors, Vector};
use crate::kernel::{HOP, QUANTUM};

/// What an effect does to the modes of one bell while they ring. Each method has a default that does nothing.
pub(crate) trait Motion: Clone + PartialEq {
    /// What it remembers about one strike. What it remembers about each mode goes in [`Group::cells`].
    type State: Copy + Default;
    /// What is the same for all the modes at one moment.
    type Moment: Copy + Default;

    fn traits(&self) -> MotionTraits;

    /// On the control thread: all its columns, so that an edit can put them in a new order.
    fn columns(&mut self) -> Vec<&mut Column>;

    /// On the control thread: readies this one to be glided away from.
    fn give_way(&mut self, _successor: Option<&Self>, _modes: usize) {}

    /// At a strike, or when an edit switches it on while the bell rings.
    fn start(&self, _: &mut Self::State, _: &mut VoiceView<'_>, _running: Option<(&Self::State, &RunningVoice<'_>)>) {}

    /// When an edit changes it or switches it off while the bell rings.
    fn hand_over(&self, _successor: Option<&Self>, _: &mut Self::State, _: &mut VoiceView<'_>) {}

    /// Moves on by a quantum the state that strikes start from, for a motion that all bells share.
    fn idle(&self, _: &mut Self::State) {}

    /// Whether two voices are moved alike, so that their sum can be one. Each has its first group's cells.
    fn in_step(&self, _voices: [(&Self::State, &[Lanes]); 2]) -> bool {
        true
    }

    /// Whether it moves nothing between two times.
    fn is_still(&self, _: &Self::State, _: &[Clock; 2]) -> bool {
        false
    }

    /// Whether, between two times, it gives all the modes one pitch and one level, and changes no decay. The engine
    /// can then move their sum, which is much quicker.
    fn moves_modes_alike(&self, _: &Self::State, _: &[Clock; 2]) -> bool {
        false
    }

    /// Whether it is so smooth, between two times a hop apart, that its values at a few moments tell all the rest.
    fn is_smooth(&self, state: &Self::State, clocks: &[Clock; 2]) -> bool {
        self.is_still(state, clocks)
    }

    /// For a smooth hop: whether parabolas stand for it, with no change to the cells. No factor on a mode may change
    /// by more than [`GENTLE_CHANGE`], unless in a straight line.
    fn is_gentle(&self, state: &Self::State, clocks: &[Clock; 2]) -> bool {
        self.is_still(state, clocks)
    }

    /// Whether it will treat this strike as it does any older one, from now on.
    fn has_run_out(&self, _: &Clock) -> bool {
        !self.traits().clocked
    }

    /// The longest straight segment that can stand for it, as a power of two.
    fn segment_frames(&self, _: &Clock) -> usize {
        QUANTUM
    }

    /// Moves the state across a segment.
    fn advance(&self, _: &mut Self::State, _: &[Clock; 2], _frames: usize) {}

    #[inline(always)]
    fn moment<S: Simd>(&self, _: S, _: &Self::State, _: &Clock) -> Self::Moment {
        Self::Moment::default()
    }

    /// Moves a group's cells across a segment that ends at this moment, or across some quanta of a smooth hop.
    #[inline(always)]
    fn advance_cells<S: Simd>(&self, _: &Self::Moment, _: &mut Group<'_, S>, _frames: usize) {}

    #[inline(always)]
    fn modulate<S: Simd>(&self, _: &Self::Moment, _: &Group<'_, S>, _: &mut Modulation<S>) {}

    /// Changes the left and right gains, if its traits say that it does.
    #[inline(always)]
    fn place<S: Simd>(&self, _: &Self::Moment, _: &Group<'_, S>, _sides: &mut [Vector<S>; 2]) {}

    /// Multiplies `most` by the most that it will ever multiply the level by again.
    #[inline(always)]
    fn bound<S: Simd>(&self, _: &Self::State, _: &Clock, _: &Group<'_, S>, _most: &mut Vector<S>) {}

    /// Whether this group is heard through `add_wave`, and not through `add_held`.
    #[inline(always)]
    fn needs_frames<S: Simd>(&self, _: &Group<'_, S>) -> bool {
        false
    }

    /// Adds its own sound to the group's, frame by frame.
    #[inline(always)]
    fn add_wave<S: Simd>(_: Blend<'_, Self>, _: &mut Group<'_, S>, _: &mut Waves<'_, S>) {}

    /// For a texture that is still: gives `out` its own sound, for a lane and sixteen frames from a first one.
    #[inline(always)]
    fn add_steady<S: Simd>(
        &self,
        _: &Group<'_, S>,
        _: &SteadyWaves<S>,
        _out: &mut impl FnMut(usize, usize, Vector<S>),
    ) {
    }

    /// For the same: moves the cells on while each mode makes some turns.
    #[inline(always)]
    fn pass<S: Simd>(&self, _: &mut Group<'_, S>, _turn: Vector<S>, _frames: f64) {}

    /// Adds to a factor on the modes' states that holds for a whole segment.
    #[inline(always)]
    fn add_held<S: Simd>(_: Blend<'_, Self>, _: &mut Group<'_, S>, _frames: usize, _factor: &mut Phasor<S>) {}
}

/// A sine is smooth up to this many turns a frame.
pub(super) const SMOOTH_TURN: f32 = 0.125 / HOP as f32;

/// In nepers or radians. A parabola is then right to a millionth.
pub(super) const GENTLE_CHANGE: f64 = 0.05;

/// What the engine has to know about a motion.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct MotionTraits {
    /// Each strike runs on a clock of its own, and cannot join the ringing of earlier ones until that has run out.
    pub clocked: bool,
    /// A restrike lets what the earlier strike started go on, untouched by the clapper.
    pub spares_earlier_strikes: bool,
    /// It changes when the key is let go.
    pub follows_keys: bool,
    /// Its state depends on the segments that it is moved across, so none may be skipped.
    pub counts_segments: bool,
    pub changes_decays: bool,
    pub places_modes: bool,
    /// It makes a sound other than the modes' sinusoids.
    pub textured: bool,
}

impl MotionTraits {
    pub fn with(self, other: Self) -> Self {
        Self {
            clocked: self.clocked || other.clocked,
            spares_earlier_strikes: self.spares_earlier_strikes || other.spares_earlier_strikes,
            follows_keys: self.follows_keys || other.follows_keys,
            counts_segments: self.counts_segments || other.counts_segments,
            changes_decays: self.changes_decays || other.changes_decays,
            places_modes: self.places_modes || other.places_modes,
            textured: self.textured || other.textured,
        }
    }
}

/// The motion of an effect that has none.
#[derive(Clone, PartialEq)]
pub(crate) enum Motionless {}

impl Motion for Motionless {
    type State = ();
    type Moment = ();

    fn traits(&self) -> MotionTraits {
        match *self {}
    }

    fn columns(&mut self) -> Vec<&mut Column> {
        match *self {}
    }
}

/// A moment in the life of a strike.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    /// Since the strike.
    pub seconds: f64,
    pub rate: f64,
    /// Neither the key nor a pedal has held it all the time.
    pub let_go: bool,
    pub entries: Option<Entries>,
}

/// For modes that enter after the strike.
#[derive(Clone, Copy)]
pub(crate) struct Entries {
    /// The cell with the frames from the strike to each mode's entry.
    pub cell: usize,
    pub last: f32,
}

/// Whether any of these times since the strike lies between the two.
pub(super) fn passes(seconds: impl IntoIterator<Item = f64>, [from, to]: &[Clock; 2]) -> bool {
    seconds.into_iter().any(|seconds| (from.seconds..=to.seconds).contains(&seconds))
}

impl Clock {
    /// Seconds since the last mode entered.
    pub fn since_last_entry(&self) -> f64 {
        self.seconds - self.entries.map_or(0.0, |entries| f64::from(entries.last) / self.rate)
    }
}

/// Sixteen modes of a voice.
pub(crate) struct Group<'a, S: Simd> {
    pub simd: S,
    pub index: usize,
    pub cells: &'a mut [Lanes],
}

impl<S: Simd> Group<'_, S> {
    #[inline(always)]
    pub fn load(&self, column: &Column) -> Vector<S> {
        column.load(self.simd, self.index)
    }
}

/// How far the modes are from the bell's own.
#[derive(Clone, Copy)]
pub(crate) struct Modulation<S: Simd> {
    pub octaves: Vector<S>,
    /// Factors on the gain and on the rate of decay.
    pub level: Vector<S>,
    pub decay: Vector<S>,
}

impl<S: Simd> Modulation<S> {
    #[inline(always)]
    pub fn none(simd: S) -> Self {
        let one = Vector::splat(simd, 1.0);
        Self { octaves: Vector::splat(simd, 0.0), level: one, decay: one }
    }
}

/// All the effects and models together ask for no more cells than this.
pub(crate) const MOST_CELLS: usize = 8;

/// What a voice remembers about its modes: some cells for each group.
#[derive(Clone, Default)]
pub(crate) struct Memory {
    pub lanes: Vec<Lanes>,
    pub cells: usize,
}

impl Memory {
    #[inline(always)]
    pub fn cells(&self, group: usize) -> &[Lanes] {
        &self.lanes[group * self.cells..][..self.cells]
    }

    #[inline(always)]
    pub fn cells_mut(&mut self, group: usize) -> &mut [Lanes] {
        &mut self.lanes[group * self.cells..][..self.cells]
    }

    #[inline(always)]
    pub fn group<S: Simd>(&mut self, simd: S, index: usize) -> Group<'_, S> {
        Group { simd, index, cells: self.cells_mut(index) }
    }
}

/// A whole voice, at a strike or an edit.
pub(crate) struct VoiceView<'a> {
    /// Of the groups that sound.
    pub states: &'a mut [Phasors],
    pub memory: &'a mut Memory,
    pub clock: Clock,
    /// The strike's own generator. There is none at an edit.
    pub dice: Option<&'a mut fastrand::Rng>,
}

/// An earlier voice of the bell, which a strike with no clock of its own falls in with.
pub(crate) struct RunningVoice<'a> {
    pub memory: &'a Memory,
    /// How many of its groups still sound.
    pub groups: usize,
}

/// A motion with the one that an edit is gliding away from.
pub(crate) struct Blend<'a, M> {
    pub now: Option<&'a M>,
    pub earlier: Option<&'a M>,
    /// How much of the earlier one is left at the segment's ends.
    pub left: [f32; 2],
}

impl<'a, M> Blend<'a, M> {
    pub fn either(&self) -> Option<&'a M> {
        self.now.or(self.earlier)
    }

    /// A column's values at the segment's ends. Where there is no motion they are 0.
    #[inline(always)]
    pub fn ends<S: Simd>(&self, group: &Group<'_, S>, column: impl Fn(&M) -> &Column) -> Ends<S> {
        let mut ends = [Vector::splat(group.simd, 0.0); 2];
        for (end, left) in ends.iter_mut().zip(self.left) {
            if let Some(now) = self.now {
                *end = group.load(column(now)) * (1.0 - left);
            }
            if let Some(earlier) = self.earlier {
                *end += group.load(column(earlier)) * left;
            }
        }
        ends
    }
}

/// A group's sound over a segment, before its gains.
pub(crate) struct Waves<'a, S: Simd> {
    /// The modes' states at each frame.
    pub states: &'a [Phasors],
    pub sound: &'a mut [Lanes],
    pub start: Phasor<S>,
    /// Frequency, in turns a frame.
    pub turn: Ends<S>,
    /// Decay, in halvings a frame.
    pub halvings: Vector<S>,
    /// Frames until each mode enters.
    pub waited: Vector<S>,
    /// The gain that the sound will get.
    pub level: Ends<S>,
}

/// A group whose pitch and decay hold still over some frames of a hop.
pub(crate) struct SteadyWaves<S: Simd> {
    /// The modes' amplitudes with their gains, `elapsed` frames before the first. The cells are for then too.
    pub size: Vector<S>,
    pub elapsed: f64,
    pub frames: usize,
    /// In turns and in halvings a frame.
    pub turn: Vector<S>,
    pub halvings: Vector<S>,
}

/// A generator that depends only on its arguments, so the same render gives the same file.
pub(crate) fn dice(key: u8, index: usize, purpose: u8) -> fastrand::Rng {
    let seed = (u64::from(key) << 56 | u64::from(purpose) << 48 | index as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    fastrand::Rng::with_seed(seed ^ seed >> 29)
}

/// A number from -1 to 1.
pub(crate) fn chance(key: u8, index: usize, purpose: u8) -> f64 {
    2.0 * dice(key, index, purpose).f64() - 1.0
}
