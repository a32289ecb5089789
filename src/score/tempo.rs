//! Beats to seconds and back, through a tempo that steps or slides.

/// Never empty, and its first stretch starts on beat 0.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TempoMap(Vec<TempoSegment>);

/// It lasts until the next one starts.
#[derive(Clone, Copy, Debug, PartialEq)]
struct TempoSegment {
    beat: f64,
    seconds: f64,
    bpm: f64,
    /// The rise in bpm with each beat.
    slope: f64,
}

impl Default for TempoMap {
    fn default() -> Self {
        Self::steady(60.0)
    }
}

impl TempoMap {
    pub fn steady(bpm: f64) -> Self {
        Self(vec![TempoSegment { beat: 0.0, seconds: 0.0, bpm, slope: 0.0 }])
    }

    /// Each `(beat, bpm)` holds until the next, and the first also holds before its beat.
    pub fn steps(steps: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut steps = steps.into_iter().peekable();
        let mut map = steps.peek().map_or_else(Self::default, |&(_, bpm)| Self::steady(bpm));
        steps.for_each(|(beat, bpm)| map.push(beat, bpm, 0.0));
        map
    }

    /// Straight lines through `[beat, bpm]` points, level before the first and after the last.
    pub fn lines(points: &[[f64; 2]]) -> Self {
        let mut map = points.first().map_or_else(Self::default, |&[_, bpm]| Self::steady(bpm));
        for (index, &[beat, bpm]) in points.iter().enumerate() {
            let next = points.get(index + 1).filter(|next| next[0] > beat + super::INSTANT);
            map.push(beat, bpm, next.map_or(0.0, |next| (next[1] - bpm) / (next[0] - beat)));
        }
        map
    }

    fn push(&mut self, beat: f64, bpm: f64, slope: f64) {
        let seconds = self.seconds(beat);
        self.0.pop_if(|last| last.beat >= beat);
        if self.0.last().is_none_or(|last| (last.bpm, last.slope, slope) != (bpm, 0.0, 0.0)) {
            self.0.push(TempoSegment { beat, seconds, bpm, slope });
        }
    }

    pub fn faster(&self, factor: f64) -> Self {
        let faster = |it: &TempoSegment| TempoSegment {
            seconds: it.seconds / factor,
            bpm: it.bpm * factor,
            slope: it.slope * factor,
            ..*it
        };
        Self(self.0.iter().map(faster).collect())
    }

    pub fn bpm(&self, beat: f64) -> f64 {
        let stretch = self.stretch(|it| it.beat <= beat);
        stretch.bpm + stretch.slope * (beat - stretch.beat).max(0.0)
    }

    /// A slide takes the integral of 60 / bpm over its beats, which is a logarithm.
    pub fn seconds(&self, beat: f64) -> f64 {
        let stretch = self.stretch(|it| it.beat <= beat);
        let beats = beat - stretch.beat;
        if stretch.slope == 0.0 || beats < 0.0 {
            return stretch.seconds + beats * (60.0 / stretch.bpm);
        }
        stretch.seconds + 60.0 / stretch.slope * (stretch.slope * beats / stretch.bpm).ln_1p()
    }

    pub fn beat(&self, seconds: f64) -> f64 {
        let stretch = self.stretch(|it| it.seconds <= seconds);
        let seconds = seconds - stretch.seconds;
        if stretch.slope == 0.0 || seconds < 0.0 {
            return stretch.beat + seconds * (stretch.bpm / 60.0);
        }
        stretch.beat + stretch.bpm / stretch.slope * (stretch.slope * seconds / 60.0).exp_m1()
    }

    /// How long `beats` take from `beat` on.
    pub fn length(&self, beat: f64, beats: f64) -> f64 {
        match self.stretch(|it| it.beat <= beat) {
            // Spares the rounding of a difference, so that equal notes are listed with equal lengths.
            stretch if stretch.slope == 0.0 && stretch == self.stretch(|it| it.beat < beat + beats) => {
                beats * (60.0 / stretch.bpm)
            }
            _ => self.seconds(beat + beats) - self.seconds(beat),
        }
    }

    fn stretch(&self, has_begun: impl Fn(&TempoSegment) -> bool) -> &TempoSegment {
        &self.0[self.0.partition_point(has_begun).saturating_sub(1)]
    }
}
