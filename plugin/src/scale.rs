//! From a knob's position, which is what a host stores and automates, to a key's value, and to and from text.

use tierce::Declaration;

/// A position is the value itself, unless the range is too wide for a straight slider.
pub struct Scale {
    ends: [f64; 2],
    unit: &'static str,
    words: &'static [&'static str],
    pub default_value: Option<f64>,
    /// With a taper, positions run from 0 to 1, and equal steps multiply the value plus this by equal factors.
    knee: Option<f64>,
}

impl Scale {
    pub fn new(declared: Declaration, knee: Option<f64>) -> Self {
        let Declaration { range, unit, words, default, .. } = declared;
        Self { ends: [*range.start(), *range.end()], unit, words, default_value: default, knee }
    }

    /// For a choice that is no key.
    pub fn of_words(words: &'static [&'static str]) -> Self {
        Self { ends: [0.0, (words.len() - 1) as f64], unit: "", words, default_value: None, knee: None }
    }

    pub fn is_stepped(&self) -> bool {
        !self.words.is_empty()
    }

    pub fn positions(&self) -> [f64; 2] {
        if self.knee.is_some() { [0.0, 1.0] } else { self.ends }
    }

    /// The nearest position that there is. Hosts differ on which choice a fraction means, so none is kept.
    pub fn allow(&self, position: f64) -> f64 {
        let [low, high] = self.positions();
        if self.is_stepped() { self.value(position) } else { position.clamp(low, high) }
    }

    /// Rounded, so that a host's single precision gives 415 Hz and not 414.99997.
    pub fn value(&self, position: f64) -> f64 {
        let [low, high] = self.ends;
        let (value, decimals) = match self.knee {
            _ if self.is_stepped() => (position, 0),
            None => (position, 5 - (high - low).log10().floor() as i32),
            Some(knee) => {
                let lifted = (low + knee) * ((high + knee) / (low + knee)).powf(position);
                (lifted - knee, 3 - (lifted - knee).max(0.1 * (low + knee)).log10().floor() as i32)
            }
        };
        let steps = 10f64.powi(decimals.max(0));
        // Adding zero turns -0 into 0.
        ((value * steps).round() / steps).clamp(low, high) + 0.0
    }

    pub fn position(&self, value: f64) -> f64 {
        let [low, high] = self.ends;
        let value = value.clamp(low, high);
        self.knee.map_or(value, |knee| ((value + knee) / (low + knee)).ln() / ((high + knee) / (low + knee)).ln())
    }

    /// As it would be written in a file.
    pub fn written(&self, position: f64) -> String {
        let value = self.value(position);
        self.words.get(value as usize).map_or_else(|| value.to_string(), |word| (*word).to_owned())
    }

    pub fn text(&self, position: f64) -> String {
        format!("{} {}", self.written(position), self.unit).trim_end().to_owned()
    }

    /// The unit may be left out, and a decimal comma will do.
    pub fn parse(&self, text: &str) -> Option<f64> {
        let text = text.trim().to_lowercase();
        if self.is_stepped() {
            let letters = |word: &str| word.replace(['-', '_', ' '], "");
            return self.words.iter().position(|word| letters(word) == letters(&text)).map(|at| at as f64);
        }
        let number = text.strip_suffix(&self.unit.to_lowercase()).unwrap_or(&text);
        let value: f64 = number.trim().replace(',', ".").replace('−', "-").parse().ok()?;
        value.is_finite().then(|| self.position(value))
    }
}
