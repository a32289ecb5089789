//! `[effects.*]`.

use crate::bell::{Note, Partial};
use crate::schema::{Curve, FilePath, Mistakes, Node, Points, choice, table};

/// Declares the effects' tables, each with the keys that all of them share, and [`Effects`], which holds them.
macro_rules! effects {
    ($($(#[doc = $doc:literal])+ $key:ident: $name:ident { $($keys:tt)* })*) => {
        $(table! {
            struct $name {
                $($keys)*
                /// The partials that it acts on. All modes when absent.
                partials: Option<Vec<Partial>> = None;
                /// `false` switches it off, also when it is inherited.
                enabled: bool = true;
            }
        })*

        table! {
            struct Effects {
                $($(#[doc = $doc])+ $key: Option<$name> = None;)*
            }
        }

        impl Effects {
            fn drop_disabled(&mut self) {
                $(self.$key.take_if(|effect| !effect.enabled);)*
            }
        }
    };
}

effects! {
    /// Partials enter one after another. A doublet enters as one partial.
    stagger: Stagger {
        /// Time from one partial to the next.
        step: f64 = 0.1, 0.0..=30.0, "s";
        /// From the lowest partial, from the highest, or shuffled anew at each strike.
        order: Order = Order::Up;
        /// Delays each entry at random by up to this many steps.
        jitter: f64 = 0.0, 0.0..=10.0, "";
    }
    /// Gives each mode a twin that beats with it.
    doublets: Doublets {
        /// How far the twin lies above its mode, and so the rate of the beat.
        beat: f64 = 1.5, 0.0..=1000.0, "Hz";
        /// The twin's gain over its mode's.
        depth: f64 = 0.5, 0.0..=2.0, "";
        /// Varies the beat from partial to partial by up to this fraction.
        jitter: f64 = 0.0, 0.0..=1.0, "";
    }
    /// Vibrato, tremolo and, at audio rates, FM distortion. Each number may be a list of
    /// `[seconds since the strike, value]` points.
    lfo: Lfo {
        /// Cycles a second.
        rate: Curve = Curve::steady(5.0), 0.0..=5000.0, "Hz";
        /// The peak of the vibrato.
        cents: Curve = Curve::steady(0.0), 0.0..=4800.0, "cents";
        /// How far the level dips: 1 is to silence.
        tremolo: Curve = Curve::steady(0.0), 0.0..=1.0, "";
        /// The wave's shape. Edges are rounded so that they do not click.
        shape: Shape = Shape::Sine;
        /// Gives each partial its own rate, up to this many octaves from `rate`.
        spread: Curve = Curve::steady(0.0), 0.0..=4.0, "";
    }
    /// An ADSR held by the key, or any curve, in place of the natural decay.
    envelope: Envelope {
        /// Time to rise to full level.
        attack: f64 = 0.01, 0.0..=600.0, "s";
        /// Time to fall from there to `sustain`.
        decay: f64 = 0.1, 0.0..=600.0, "s";
        /// The level while the key is held.
        sustain: f64 = 1.0, 0.0..=1.0, "";
        /// Time to fall to silence once the key is let go.
        release: f64 = 1.0, 0.0..=600.0, "s";
        /// `[seconds, level]` points in place of the ADSR. If the last level is above 0, the bell then decays as it
        /// would by itself.
        points: Option<Points> = None, 0.0..=4.0, "";
    }
    /// Glissandi from each partial to its namesake in another bell.
    morph: Morph {
        /// The note of the bell to end on.
        to: Option<Note> = None;
        /// Or how far that bell is from the struck one.
        by: Option<f64> = None, -96.0..=96.0, "semitones";
        /// The instrument that has that bell: a built-in or a path. This one when absent.
        instrument: Option<FilePath> = None;
        /// When the glissandi begin, after the strike.
        start: f64 = 0.0, 0.0..=600.0, "s";
        /// How long they take.
        time: f64 = 2.0, 0.0..=600.0, "s";
    }
    /// Places partials or keys across the stereo field, at constant power.
    spread: Spread {
        /// 1 reaches from one side to the other.
        width: f64 = 1.0, 0.0..=1.0, "";
        /// Neighbouring partials on opposite sides, keys from left to right, or each partial anywhere.
        by: SpreadBy = SpreadBy::Partial;
        /// How often each travels from side to side and back. 0 keeps them still.
        motion: f64 = 0.0, 0.0..=20.0, "Hz";
    }
    /// Noise through a band-pass at each partial, as loud as the partial and decaying with it.
    air: Air {
        /// From dry (0) to only the effect (1).
        mix: f64 = 0.5, 0.0..=1.0, "";
        /// A partial's frequency over its bandwidth.
        q: f64 = 100.0, 0.5..=100_000.0, "";
    }
    /// Bells as reverb: the audio input rings them.
    resonate: Resonate {
        /// From the dry input (0) to only the bells' answer (1). Struck notes are not affected.
        mix: f64 = 0.5, 0.0..=1.0, "";
        /// The keys whose bells listen. All when absent.
        keys: Option<Vec<Note>> = None;
        /// A factor on the decay times of their answer.
        decay: f64 = 1.0, 0.001..=100.0, "";
        /// The level of their answer.
        db: f64 = 0.0, -60.0..=40.0, "dB";
    }
    /// Each partial plays a sample at its own rate, with the partial's level and decay.
    sample: Sample {
        /// The sound file.
        file: FilePath;
        /// The sample's own pitch: a partial at this frequency plays it unchanged.
        root: f64 = 440.0, 1.0..=20_000.0, "Hz";
        /// From dry (0) to only the effect (1).
        mix: f64 = 1.0, 0.0..=1.0, "";
        /// Starts the sample again when it ends.
        r#loop: bool = false;
    }
    /// The tower's reverberation.
    belfry: Belfry {
        /// From dry (0) to only the effect (1).
        mix: f64 = 0.25, 0.0..=1.0, "";
        /// Time for the reverberation to fall by 60 dB. The treble goes sooner.
        t60: f64 = 2.0, 0.05..=120.0, "s";
    }
}

choice! { enum Order { Up = "up", Down = "down", Random = "random" } }
choice! { enum Shape { Sine = "sine", Triangle = "triangle", Square = "square", Saw = "saw" } }
choice! { enum SpreadBy { Partial = "partial", Key = "key", Random = "random" } }

impl Effects {
    /// Leaves only the effects that are on, and checks what their keys cannot check alone.
    pub(super) fn check(&mut self, file: &Node, mistakes: &mut Mistakes) {
        self.drop_disabled();
        if self.morph.as_ref().is_some_and(|morph| morph.to.is_some() && morph.by.is_some()) {
            let place = file.place_of(&["effects", "morph", "by"]);
            mistakes.at::<()>(place, "the morph has both to and by", "keep one of them");
        }
    }
}
