//! The effects, one to a file: its keys, an [`Effect`](prepare::Effect) that works out on the control thread what it
//! does to each mode, and for most a [`Motion`](motion::Motion) that runs on the audio thread.

pub(crate) mod air;
pub(crate) mod belfry;
pub(crate) mod doublets;
pub(crate) mod envelope;
pub(crate) mod lfo;
pub(crate) mod morph;
pub(crate) mod motion;
pub(crate) mod partials;
pub(crate) mod prepare;
mod register;
pub(crate) mod resonate;
pub(crate) mod sample;
pub(crate) mod spread;
pub(crate) mod stagger;

// They act in this order.
register::effects! {
    /// Partials enter one after another. A doublet enters as one partial.
    stagger: Stagger,
    /// Gives each mode a twin that beats with it.
    doublets: Doublets,
    /// Vibrato, tremolo and, at audio rates, FM distortion. Each number may be a list of
    /// `[seconds since the strike, value]` points.
    lfo: Lfo,
    /// An ADSR held by the key, or any curve, in place of the natural decay.
    envelope: Envelope,
    /// Each partial slides to the pitch, level and decay of its namesake in another bell.
    morph: Morph,
    /// Places partials or keys across the stereo field, at constant power.
    spread: Spread,
    /// Noise through a band-pass at each partial, as loud as the partial and decaying with it.
    air: Air,
    /// Bells as reverb: the audio input rings them.
    resonate: Resonate,
    /// Each partial plays a sample at its own rate, with the partial's level and decay.
    sample: Sample,
    /// The tower's reverberation.
    belfry: Belfry,
}
