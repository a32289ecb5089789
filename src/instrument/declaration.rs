//! The keys that a knob can move, as a program sees them.

use std::ops::RangeInclusive;

use super::Instrument;
use crate::error::Result;
use crate::limits;
use crate::schema::{self, Curve, Key, Kind, Mistakes, Setting};

/// What a key that holds a number or an option word allows. A word counts as its place among the `words`.
///
/// ```
/// # use tierce::{Declaration, Instrument};
/// let a4 = Declaration::of("tuning.a4")?;
/// assert_eq!((a4.range, a4.unit, a4.default), (100.0..=2000.0, "Hz", Some(440.0)));
/// let third = Instrument::built_in("major-third")?.get("foundry.third");
/// assert_eq!(third.map(|place| Declaration::of("foundry.third").unwrap().words[place as usize]), Some("major"));
/// # Ok::<(), tierce::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Declaration {
    /// The lowest and the highest value.
    pub range: RangeInclusive<f64>,
    /// Such as "Hz", or empty.
    pub unit: &'static str,
    /// The option words. A number has none.
    pub words: &'static [&'static str],
    /// What holds when the key is absent, if a value does.
    pub default: Option<f64>,
}

impl Declaration {
    /// The declaration of the instrument's key at a dotted path.
    pub fn of(path: &str) -> Result<Self> {
        let setting = probe(path)?;
        let Key { rule, kind, default, .. } = Instrument::key(&setting)?;
        match (kind, rule.range) {
            (Kind::Choice(words), _) => {
                let place = default.and_then(|word| words.iter().position(|it| *it == word.trim_matches('"')));
                Ok(Self { range: 0.0..=(words.len() - 1) as f64, unit: "", words, default: place.map(|it| it as f64) })
            }
            (Kind::Number | Kind::Whole | Kind::Curve, Some(range)) => {
                Ok(Self { range, unit: rule.unit, words: &[], default: default.and_then(|text| text.parse().ok()) })
            }
            _ => Err(setting.error(format!("{path} holds neither a number nor an option word"))),
        }
    }

    /// The declaration of the master gain, `gain_db` in a config file.
    pub fn gain_db() -> Self {
        Self { range: limits::GAIN_DB, unit: "dB", words: &[], default: Some(0.0) }
    }
}

impl Instrument {
    /// The value that the instrument gives at a dotted path, in the terms of its [`Declaration`], or `None` if it
    /// gives none. Points count as the highest of them.
    pub fn get(&self, path: &str) -> Option<f64> {
        let setting = probe(path).ok()?;
        let (key, node) = (Self::key(&setting).ok()?, self.node_at(&setting)?);
        if let Kind::Choice(words) = key.kind {
            return schema::read_choice(node, &key.rule, words, &mut Mistakes::default()).map(|place| place as f64);
        }
        let Curve(points) = schema::read(node).ok()?;
        points.0.iter().map(|&[_, value]| value).reduce(f64::max)
    }

    /// Whether the effect of that name, such as `belfry`, is on.
    pub fn has_effect(&self, name: &str) -> bool {
        let table = self.written.tables.get("effects").and_then(|effects| effects.get(name));
        table.is_some_and(|table| table.get("enabled").is_none_or(|node| schema::read(node).unwrap_or(false)))
    }
}

/// A setting that only names a path.
fn probe(path: &str) -> Result<Setting> {
    Setting::parse("path", &format!("{path}=0"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_read_as_the_file_means_them() {
        let text = "extends = 'lfo'\ntuning.temperament = 'Werckmeister 3'\neffects.air = { mix = 1, enabled = false }";
        let instrument = Instrument::from_toml(text).unwrap();
        let paths = ["tuning.temperament", "effects.lfo.cents", "keyboard.width", "tuning.a4", "name", "no.such"];
        assert_eq!(paths.map(|path| instrument.get(path)), [Some(4.0), Some(250.0), Some(0.5), None, None, None]);
        assert_eq!(["lfo", "air", "belfry"].map(|name| instrument.has_effect(name)), [true, false, false]);
        assert_eq!(Declaration::of("keyboard.damping").unwrap().default, Some(0.0));
        assert!(Declaration::of("name").is_err() && Declaration::of("tuning.a5").is_err());
    }
}
