//! Turns the list of effects into the types that hold them all, and passes each call on to those that are on.

macro_rules! effects {
    ($($(#[doc = $doc:literal])+ $key:ident: $table:ident,)*) => {
        use fearless_simd::Simd;

        use self::motion::{Blend, Clock, Group, MotionTraits, Modulation, Motion, VoiceView, RunningVoice, SteadyWaves, Waves};
        use self::prepare::{Effect, Gains, CellLayout, ListedModes, HungBell};
        use crate::kernel::column::Column;
        use crate::kernel::simd::{Lanes, Phasor, Vector};

        type MotionOf<Table> = <Table as Effect>::Motion;

        crate::schema::table! {
            struct Effects {
                $($(#[doc = $doc])+ $key: Option<$key::$table> = None;)*
            }
        }

        /// The motions that one bell is under. The methods are those of [`Motion`].
        #[derive(Clone, PartialEq)]
        pub(crate) struct Motions {
            $($key: Option<MotionOf<$key::$table>>,)*
        }

        #[derive(Clone, Copy, Default)]
        pub(crate) struct States {
            $($key: <MotionOf<$key::$table> as Motion>::State,)*
        }

        #[derive(Clone, Copy, Default)]
        pub(crate) struct Moments {
            $($key: <MotionOf<$key::$table> as Motion>::Moment,)*
        }

        impl Effects {
            pub fn drop_disabled(&mut self) {
                $(self.$key.take_if(|effect| !effect.enabled);)*
            }

            pub fn prepare(&self, hung: &HungBell<'_>, gains: &mut Gains, layout: &mut CellLayout) -> Motions {
                Motions { $($key: self.$key.as_ref().and_then(|table| table.prepare(hung, gains, layout)),)* }
            }

            pub fn twins(&self, listed: &ListedModes, key: u8) -> Vec<(usize, crate::bell::Mode)> {
                let mut twins = Vec::new();
                $(twins.extend(self.$key.iter().flat_map(|table| table.twins(listed, key)));)*
                twins
            }

            pub fn needs_resonators(&self) -> bool {
                $(self.$key.as_ref().is_some_and(Effect::needs_resonators))||*
            }
        }

        impl Motions {
            pub fn any(&self) -> bool {
                $(self.$key.is_some())||*
            }

            pub fn traits(&self) -> MotionTraits {
                MotionTraits::default()$(.with(self.$key.as_ref().map(Motion::traits).unwrap_or_default()))*
            }

            pub fn columns(&mut self) -> Vec<&mut Column> {
                std::iter::empty()$(.chain(self.$key.iter_mut().flat_map(Motion::columns)))*.collect()
            }

            pub fn give_way(&mut self, successors: &Self, modes: usize) {
                $(self.$key.iter_mut().for_each(|motion| motion.give_way(successors.$key.as_ref(), modes));)*
            }

            pub fn start(&self, states: &mut States, ringing: &mut VoiceView<'_>, running: Option<(&States, &RunningVoice<'_>)>) {
                $(if let Some(motion) = &self.$key {
                    motion.start(&mut states.$key, ringing, running.map(|(states, running)| (&states.$key, running)));
                })*
            }

            /// Those that the edit switches on start from `idle`.
            pub fn take_over(&self, earlier: &Self, states: &mut States, idle: &States, ringing: &mut VoiceView<'_>) {
                $(match (&earlier.$key, &self.$key) {
                    (Some(earlier), now) => earlier.hand_over(now.as_ref(), &mut states.$key, ringing),
                    (None, Some(now)) => {
                        states.$key = idle.$key;
                        now.start(&mut states.$key, ringing, None);
                    }
                    (None, None) => {}
                })*
            }

            pub fn idle(&self, states: &mut States) {
                $(self.$key.iter().for_each(|motion| motion.idle(&mut states.$key));)*
            }

            pub fn in_step(&self, voices: [(&States, &[Lanes]); 2]) -> bool {
                $(self.$key.iter().all(|motion| motion.in_step(voices.map(|(states, cells)| (&states.$key, cells)))))&&*
            }

            pub fn is_still(&self, states: &States, clocks: &[Clock; 2]) -> bool {
                $(self.$key.iter().all(|motion| motion.is_still(&states.$key, clocks)))&&*
            }

            pub fn is_smooth(&self, states: &States, clocks: &[Clock; 2]) -> bool {
                $(self.$key.iter().all(|motion| motion.is_smooth(&states.$key, clocks)))&&*
            }

            pub fn is_gentle(&self, states: &States, clocks: &[Clock; 2]) -> bool {
                $(self.$key.iter().all(|motion| motion.is_gentle(&states.$key, clocks)))&&*
            }

            pub fn have_run_out(&self, clock: &Clock) -> bool {
                $(self.$key.iter().all(|motion| motion.has_run_out(clock)))&&*
            }

            #[inline(always)]
            pub fn move_modes_alike(&self, states: &States, clocks: &[Clock; 2]) -> bool {
                $(self.$key.as_ref().is_none_or(|motion| motion.moves_modes_alike(&states.$key, clocks)))&&*
            }

            #[inline(always)]
            pub fn segment_frames(&self, clock: &Clock) -> usize {
                let mut frames = crate::kernel::QUANTUM;
                $(if let Some(motion) = &self.$key {
                    frames = frames.min(motion.segment_frames(clock));
                })*
                frames
            }

            /// One that an edit has switched off runs on through the glide.
            #[inline(always)]
            pub fn advance(&self, earlier: Option<&Self>, states: &mut States, clocks: &[Clock; 2], frames: usize) {
                $(if let Some(motion) = self.$key.as_ref().or(earlier.and_then(|earlier| earlier.$key.as_ref())) {
                    motion.advance(&mut states.$key, clocks, frames);
                })*
            }

            #[inline(always)]
            pub fn moments<S: Simd>(&self, simd: S, states: &States, clock: &Clock) -> Moments {
                let mut moments = Moments::default();
                $(if let Some(motion) = &self.$key {
                    moments.$key = motion.moment(simd, &states.$key, clock);
                })*
                moments
            }

            #[inline(always)]
            pub fn advance_cells<S: Simd>(
                &self,
                moments: &Moments,
                earlier: Option<(&Self, &Moments)>,
                group: &mut Group<'_, S>,
                frames: usize,
            ) {
                $(if let Some(motion) = &self.$key {
                    motion.advance_cells(&moments.$key, group, frames);
                } else if let Some((Self { $key: Some(motion), .. }, moments)) = earlier {
                    motion.advance_cells(&moments.$key, group, frames);
                })*
            }

            #[inline(always)]
            pub fn modulate<S: Simd>(&self, moments: &Moments, group: &Group<'_, S>, modulation: &mut Modulation<S>) {
                $(if let Some(motion) = &self.$key {
                    motion.modulate(&moments.$key, group, modulation);
                })*
            }

            #[inline(always)]
            pub fn place<S: Simd>(&self, moments: &Moments, group: &Group<'_, S>, sides: &mut [Vector<S>; 2]) {
                $(if let Some(motion) = &self.$key {
                    motion.place(&moments.$key, group, sides);
                })*
            }

            #[inline(always)]
            pub fn bound<S: Simd>(&self, states: &States, clock: &Clock, group: &Group<'_, S>, most: &mut Vector<S>) {
                $(if let Some(motion) = &self.$key {
                    motion.bound(&states.$key, clock, group, most);
                })*
            }

            #[inline(always)]
            pub fn needs_frames<S: Simd>(&self, group: &Group<'_, S>) -> bool {
                $(matches!(&self.$key, Some(motion) if motion.needs_frames(group)))||*
            }

            #[inline(always)]
            pub fn add_wave<S: Simd>(
                &self,
                (earlier, left): (Option<&Self>, [f32; 2]),
                group: &mut Group<'_, S>,
                waves: &mut Waves<'_, S>,
            ) {
                $(
                    let earlier_one = earlier.and_then(|earlier| earlier.$key.as_ref());
                    Motion::add_wave(Blend { now: self.$key.as_ref(), earlier: earlier_one, left }, group, waves);
                )*
            }

            #[inline(always)]
            pub fn add_steady<S: Simd>(
                &self,
                group: &Group<'_, S>,
                waves: &SteadyWaves<S>,
                mut out: impl FnMut(usize, usize, Vector<S>),
            ) {
                $(if let Some(motion) = &self.$key {
                    motion.add_steady(group, waves, &mut out);
                })*
            }

            #[inline(always)]
            pub fn pass<S: Simd>(&self, group: &mut Group<'_, S>, turn: Vector<S>, frames: f64) {
                $(if let Some(motion) = &self.$key {
                    motion.pass(group, turn, frames);
                })*
            }

            #[inline(always)]
            pub fn add_held<S: Simd>(
                &self,
                (earlier, left): (Option<&Self>, [f32; 2]),
                group: &mut Group<'_, S>,
                frames: usize,
                factor: &mut Phasor<S>,
            ) {
                $(
                    let earlier_one = earlier.and_then(|earlier| earlier.$key.as_ref());
                    Motion::add_held(Blend { now: self.$key.as_ref(), earlier: earlier_one, left }, group, frames, factor);
                )*
            }
        }
    };
}
pub(super) use effects;
