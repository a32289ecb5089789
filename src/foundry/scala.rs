//! Scala's scales (.scl) and keyboard maps (.kbm), as huygens-fokker.org/scala specifies them.

use std::ops::{Range, RangeInclusive};

use crate::bell::units;
use crate::error::{Error, Result};
use crate::files::Source;

/// Cents above the first degree for each further one. The last is the interval at which the scale repeats.
#[derive(Debug)]
pub(crate) struct Scale(Vec<f64>);

impl Scale {
    pub fn parse(source: &Source) -> Result<Self> {
        let mut lines = Lines::new(source);
        lines.skip_description();
        let count = lines.whole("the number of notes", 1..=i64::from(i32::MAX))?;
        let pitch = |index| {
            let word = lines.word().ok_or_else(|| {
                let message = format!("the scale ends after {index} of its {count} notes");
                lines.at_end(message).hint("add the missing lines, or mend the number above them")
            })?;
            cents(word.text).map_err(|hint| word.refuse("a pitch", hint))
        };
        (0..count).map(pitch).collect::<Result<_>>().map(Self)
    }

    /// Cents for each degree after the first. The last is the period.
    pub fn degrees(&self) -> &[f64] {
        &self.0
    }

    pub(super) fn equal(steps: u32) -> Self {
        Self((1..=steps).map(|step| 1200.0 * f64::from(step) / f64::from(steps)).collect())
    }

    pub(super) fn of_octave(steps: &[f64; 12]) -> Self {
        Self(steps[1..].iter().copied().chain([1200.0]).collect())
    }

    fn cents(&self, degree: i64) -> f64 {
        let size = self.0.len() as i64;
        let within = (degree.rem_euclid(size) as usize).checked_sub(1).map_or(0.0, |index| self.0[index]);
        degree.div_euclid(size) as f64 * self.0[self.0.len() - 1] + within
    }
}

/// A number with a point is in cents, and anything else is a ratio. The error is a hint.
fn cents(word: &str) -> std::result::Result<f64, &'static str> {
    let word = without_remark(word);
    let cents = match word.split_once('/') {
        None if word.contains('.') => word.parse().ok(),
        halves => {
            let (above, below) = halves.unwrap_or((word, "1"));
            let positive = |half: &str| half.trim().parse::<f64>().ok().filter(|&number| number > 0.0);
            positive(above).zip(positive(below)).map(|(above, below)| units::cents(above / below))
        }
    };
    cents.filter(|cents| cents.is_finite()).ok_or("write cents with a point (701.955), or a ratio above zero (3/2)")
}

/// Text may follow a pitch with no space between, as in `386.31cents`. What is more likely a slip is left, to be refused:
/// a decimal comma, or cents with no point.
fn without_remark(word: &str) -> &str {
    let end = word.find(|c: char| !c.is_ascii_digit() && !"./+- \t".contains(c)).unwrap_or(word.len());
    let (pitch, remark) = word.split_at(end);
    let goes_on = remark.chars().nth(1).is_some_and(|c| c.is_ascii_digit() || "+-".contains(c));
    let is_whole = !pitch.contains(['.', '/']);
    let is_part_of_it = goes_on && (remark.starts_with(['e', 'E']) || is_whole && remark.starts_with(','));
    if is_part_of_it || is_whole && remark.starts_with(['c', 'C']) { word } else { pitch }
}

#[derive(Debug)]
pub(crate) struct Mapping {
    /// Keys in the pattern. With 0, each key takes the next degree.
    size: i64,
    /// The pattern's degrees. Keys that it leaves out at the end are unmapped too.
    degrees: Vec<Option<i64>>,
    retuned: RangeInclusive<i64>,
    middle_key: i64,
    reference_key: i64,
    reference_hz: f64,
    /// The degree between one pattern and the next. 0 stands for the scale's last.
    octave_degree: i64,
}

const KEYS: RangeInclusive<i64> = -256..=256;
const DEGREES: RangeInclusive<i64> = -1_000_000..=1_000_000;

impl Mapping {
    pub fn parse(source: &Source) -> Result<Self> {
        let mut lines = Lines::new(source);
        let size = lines.whole("the size of the map", 0..=*DEGREES.end())?;
        let retuned = lines.whole("the first key to retune", KEYS)?..=lines.whole("the last key to retune", KEYS)?;
        let middle_key = lines.whole("the middle key", KEYS)?;
        let reference = lines.required("the reference key")?;
        let reference_key = reference.whole("the reference key", KEYS)?;
        let frequency = lines.required("the reference frequency")?;
        let reference_hz = frequency.text.parse().ok().filter(|hz| (0.001..=1e6).contains(hz));
        let reference_hz =
            reference_hz.ok_or_else(|| frequency.refuse("a frequency", "write it in Hz, as in 440.0"))?;
        let octave_degree = lines.whole("the degree of the formal octave", DEGREES)?;
        let degree = |word: Word<'_>| match word.text {
            "x" | "X" => Ok(None),
            _ => word.whole("a scale degree or x", DEGREES).map(Some),
        };
        let degrees = std::iter::from_fn(|| lines.word()).take(size as usize).map(degree).collect::<Result<_>>()?;
        let mapping = Self { size, degrees, retuned, middle_key, reference_key, reference_hz, octave_degree };
        if mapping.place(reference_key).is_none() {
            let error = Error::invalid(format!("the reference key {reference_key} is unmapped, so it has no pitch"));
            return Err(source.point(reference.span, error.hint("give the frequency of a key that has a degree")));
        }
        Ok(mapping)
    }

    /// One degree a key, with the first on `key` at its usual pitch.
    pub(super) fn linear(key: u8) -> Self {
        let (reference_hz, key) = (units::note_hz(f64::from(key)), i64::from(key));
        Self {
            size: 0,
            degrees: Vec::new(),
            retuned: KEYS,
            middle_key: key,
            reference_key: key,
            reference_hz,
            octave_degree: 0,
        }
    }

    pub(super) fn retunes(&self, key: u8) -> bool {
        self.retuned.contains(&i64::from(key))
    }

    /// An unmapped key has no pitch.
    pub fn hz(&self, key: u8, scale: &Scale) -> Option<f64> {
        let octave = scale.cents(if self.octave_degree == 0 { scale.0.len() as i64 } else { self.octave_degree });
        let cents = |key| self.place(key).map(|(patterns, degree)| patterns as f64 * octave + scale.cents(degree));
        Some(self.reference_hz * units::ratio(cents(i64::from(key))? - cents(self.reference_key)?))
    }

    pub(super) fn keys_in_a_period(&self, scale: &Scale) -> usize {
        if self.size == 0 { scale.0.len() } else { self.size as usize }
    }

    /// How many patterns a key is above the middle one, and its degree there.
    fn place(&self, key: i64) -> Option<(i64, i64)> {
        let keys = key - self.middle_key;
        match self.size {
            0 => Some((0, keys)),
            size => Some((keys.div_euclid(size), (*self.degrees.get(keys.rem_euclid(size) as usize)?)?)),
        }
    }
}

/// The lines that are not comments.
struct Lines<'a> {
    source: &'a Source,
    at: usize,
}

/// A line's value. Whatever follows it is a remark.
struct Word<'a> {
    source: &'a Source,
    text: &'a str,
    span: Range<usize>,
}

impl<'a> Lines<'a> {
    fn new(source: &'a Source) -> Self {
        Self { source, at: 0 }
    }

    /// The next line without its indent, and where that starts.
    fn line(&mut self) -> Option<(usize, &'a str)> {
        loop {
            let line = self.source.text[self.at..].split_inclusive('\n').next()?;
            self.at += line.len();
            if !line.trim_start().starts_with('!') {
                return Some((self.at - line.trim_start().len(), line.trim()));
            }
        }
    }

    /// The description may be blank. A blank line before one that is text is only a stray.
    fn skip_description(&mut self) {
        if self.line().is_some_and(|(_, line)| line.is_empty()) {
            let (after_blank, mut words) = (self.at, std::iter::from_fn(|| self.word()));
            let is_count = |word: Word<'_>| word.text.parse::<u32>().is_ok();
            if words.next().is_none_or(is_count) {
                self.at = after_blank;
            }
        }
    }

    fn word(&mut self) -> Option<Word<'a>> {
        let (start, line) = std::iter::from_fn(|| self.line()).find(|(_, line)| !line.is_empty())?;
        let end =
            |from: usize| line[from..].find(|c: char| c.is_whitespace() || c == '!').map_or(line.len(), |at| from + at);
        // A ratio may have spaces round its slash.
        let length = match line.split_once('/') {
            Some((above, below)) if above.trim_end().bytes().all(|byte| byte.is_ascii_digit()) => {
                end(line.len() - below.trim_start().len())
            }
            _ => end(0),
        };
        Some(Word { source: self.source, text: &line[..length], span: start..start + length })
    }

    fn required(&mut self, what: &str) -> Result<Word<'a>> {
        self.word().ok_or_else(|| {
            self.at_end(format!("the file ends before {what}"))
                .hint("check that scale names a .scl file, and mapping a .kbm")
        })
    }

    fn whole(&mut self, what: &str, range: RangeInclusive<i64>) -> Result<i64> {
        self.required(what)?.whole(what, range)
    }

    fn at_end(&self, message: String) -> Error {
        let end = self.source.text.trim_end().len();
        self.source.point(end..end, Error::invalid(message))
    }
}

impl Word<'_> {
    fn whole(&self, what: &str, range: RangeInclusive<i64>) -> Result<i64> {
        let hint = || format!("write a whole number from {} to {}", range.start(), range.end());
        self.text.parse().ok().filter(|number| range.contains(number)).ok_or_else(|| self.refuse(what, &hint()))
    }

    fn refuse(&self, what: &str, hint: &str) -> Error {
        let comma = self.text.contains(',') && self.text.replace(',', ".").parse::<f64>().is_ok();
        let hint = if comma { "a decimal comma is not a number here: write a point, as in 701.955" } else { hint };
        let text: String = self.text.chars().take(40).collect();
        self.source.point(self.span.clone(), Error::invalid(format!("\"{text}\" is not {what}")).hint(hint))
    }
}
