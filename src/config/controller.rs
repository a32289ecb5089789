//! `[[controller]]`: a MIDI controller that moves the value at a dotted path.

use crate::instrument::Instrument;
use crate::schema::{Field, Kind, Located, Mistakes, Node, Rule, Setting, choice, table};

table! {
    struct WrittenController {
        /// The controller's number: 1 is the modulation wheel. It loses its usual meaning, such as volume for 7.
        cc: u8, 0..=119, "";
        /// Listens on this channel only, and moves only the instrument that it plays. All of both when absent.
        channel: Option<u8> = None, 1..=16, "";
        /// The dotted path of a number, a switch or a choice of words.
        path: Located<String>;
        /// The values at the two ends of its travel, as `[from, to]`. The key's whole range when absent.
        range: Option<Located<Vec<f64>>> = None;
        /// `exponential` moves by equal ratios, which suits times and rates. `logarithmic` is its mirror image.
        curve: Taper = Taper::Linear;
    }
}

choice! { enum Taper { Linear = "linear", Exponential = "exponential", Logarithmic = "logarithmic" } }

/// Equal ratios never reach zero, so a range that holds zero bends as one of this ratio does.
const RATIO_THROUGH_ZERO: f64 = 100.0;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Controller {
    pub cc: u8,
    /// Counted from 0.
    pub channel: Option<u8>,
    path: Located<String>,
    taper: Taper,
    travel: Travel,
}

#[derive(Clone, Debug, PartialEq)]
enum Travel {
    Numbers { from: f64, to: f64, whole: bool },
    Words(&'static [&'static str]),
}

impl Controller {
    pub fn hears(&self, channel: u8) -> bool {
        self.channel.is_none_or(|own| own == channel)
    }

    /// The setting for a position from 0 to 127.
    pub fn setting(&self, position: u8) -> Setting {
        let number = |value| Setting::number(&self.path, value, &self.path.place);
        match self.travel {
            Travel::Numbers { from, to, whole } => {
                let value = self.taper.between(from, to, f64::from(position) / 127.0);
                number(if whole { value.round() } else { value })
            }
            Travel::Words(words) => {
                let word = words[usize::from(position.min(127)) * words.len() / 128];
                Setting::parse("controller", &format!("{}={word:?}", *self.path)).unwrap_or_else(|_| number(0.0))
            }
        }
    }
}

impl Taper {
    fn between(self, from: f64, to: f64, along: f64) -> f64 {
        let value = match self {
            Self::Linear => from + (to - from) * along,
            Self::Exponential if from * to > 0.0 => from * (to / from).powf(along),
            Self::Exponential if from.abs() > to.abs() => self.between(to, from, 1.0 - along),
            Self::Exponential => {
                from + (to - from) * (RATIO_THROUGH_ZERO.powf(along) - 1.0) / (RATIO_THROUGH_ZERO - 1.0)
            }
            Self::Logarithmic => from + to - Self::Exponential.between(from, to, 1.0 - along),
        };
        // Rounding must not step outside a range whose ends are the key's own bounds.
        value.clamp(from.min(to), from.max(to))
    }
}

impl Field for Controller {
    fn kind() -> Kind {
        WrittenController::kind()
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        let written = WrittenController::read(node, rule, mistakes)?;
        let travel = travel(&written, mistakes)?;
        let WrittenController { cc, channel, path, curve, .. } = written;
        Some(Self { cc, channel: channel.map(|number| number - 1), path, taper: curve, travel })
    }
}

fn travel(WrittenController { path, range, .. }: &WrittenController, mistakes: &mut Mistakes) -> Option<Travel> {
    let key = mistakes.keep(Instrument::key(&Setting::number(path, 0.0, &path.place)))?;
    let bounds = match (&key.kind, range) {
        (Kind::Choice(words), None) => return Some(Travel::Words(words)),
        (Kind::Choice(_), Some(range)) => {
            return mistakes.at(&range.place, format!("{} is a choice of words", **path), "leave out the range");
        }
        (Kind::Bool, _) => Some(0.0..=1.0),
        (Kind::Note, _) => Some(0.0..=127.0),
        (Kind::Number | Kind::Whole | Kind::Curve, _) => key.rule.range,
        _ => {
            let hint = "name a number, a switch or a choice, such as effects.lfo.rate";
            return mistakes.at(&path.place, format!("a controller cannot move {}", **path), hint);
        }
    };
    let (from, to) = match (range, &bounds) {
        (Some(range), _) => match range[..] {
            [from, to] => (from, to),
            _ => return mistakes.at(&range.place, "range must be two numbers", "write range = [0.5, 12], with points"),
        },
        (None, Some(bounds)) => (*bounds.start(), *bounds.end()),
        (None, None) => return mistakes.at(&path.place, format!("{} needs a range", **path), "add range = [0, 1]"),
    };
    if let Some((range, bounds)) = range.as_ref().zip(bounds).filter(|(_, b)| !b.contains(&from) || !b.contains(&to)) {
        let hint = format!("keep it within {} to {}", bounds.start(), bounds.end());
        return mistakes.at(&range.place, format!("the range goes beyond what {} can be", **path), hint);
    }
    Some(Travel::Numbers { from, to, whole: matches!(key.kind, Kind::Whole | Kind::Note) })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;
    use crate::files::Source;

    #[test]
    fn every_curve_runs_from_end_to_end_without_turning_back() {
        for taper in [Taper::Linear, Taper::Exponential, Taper::Logarithmic] {
            for (from, to) in [(0.5, 8.0), (8.0, 0.5), (0.0, 1.0), (1.0, 0.0), (-20.0, 6.0), (-1.0, -50.0)] {
                let values: Vec<_> = (0..=127).map(|at| taper.between(from, to, f64::from(at) / 127.0)).collect();
                assert!((values[0] - from).abs() < 1e-9 && (values[127] - to).abs() < 1e-9);
                assert!(values.windows(2).all(|pair| (pair[1] - pair[0]) * (to - from) > 0.0));
            }
        }
        assert!((Taper::Exponential.between(0.5, 8.0, 0.5) - 2.0).abs() < 1e-9);
    }

    #[test]
    fn a_mapping_that_could_not_work_is_refused_when_it_is_read() {
        for (keys, words) in [
            ("path = 'effects.lfo.rat'", "did you mean rate?"),
            ("path = 'tuning.scale'", "cannot move tuning.scale"),
            ("path = 'effects.air.mix'\nrange = [0, 2]", "within 0 to 1"),
            ("path = 'effects.air.mix'\nrange = [0,5, 1]", "two numbers"),
        ] {
            let source = Source::named("config.toml", &format!("[[controller]]\ncc = 1\n{keys}"));
            let error = Config::from_source(source).unwrap_err().to_string();
            assert!(error.contains(words), "{error}");
        }
    }
}
