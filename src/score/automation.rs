//! `[[automate]]`: an instrument's values that follow a line through the score.

use std::path::{Path, PathBuf};

use super::toml_file::loadable;
use super::{Part, resolved};
use crate::instrument::Instrument;
use crate::schema::{FilePath, Kind, Located, Mistakes, Points, Setting, table};

table! {
    struct AutomateTable {
        /// The dotted path of any number in an instrument, such as "effects.stagger.step".
        path: Located<String>;
        /// Pairs of `[beat, value]`, joined by straight lines. Two points on one beat make a step.
        points: Located<Points>;
        /// Changes only this instrument, named as its parts name it. When absent, it changes all of them.
        instrument: Option<FilePath> = None;
        /// Changes only the instrument of this part, counting from 1.
        part: Option<Located<u32>> = None, 1..=1_000_000, "";
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Automation {
    pub path: Located<String>,
    /// `[beat, value]`.
    pub points: Points,
    target: Target,
    whole: bool,
}

#[derive(Clone, Debug)]
enum Target {
    Every,
    /// `None` is the instrument of the parts that name none.
    One(Option<PathBuf>),
}

/// What the automation asks of one instrument at one moment. Compare it with the last one to skip needless work.
#[derive(Clone, Debug, Default)]
pub(crate) struct Automated {
    pub settings: Vec<Setting>,
    values: Vec<f64>,
}

impl PartialEq for Automated {
    fn eq(&self, other: &Self) -> bool {
        self.values == other.values && self.settings.iter().zip(&other.settings).all(|(a, b)| a.path == b.path)
    }
}

impl Automated {
    pub(super) fn new(lanes: &[Automation], beat: f64, instrument: Option<&Path>) -> Self {
        let lanes = lanes.iter().filter(|lane| match &lane.target {
            Target::Every => true,
            Target::One(target) => target.as_deref() == instrument,
        });
        let (settings, values) = lanes
            .map(|lane| {
                let value = if lane.whole { lane.points.at(beat).round() } else { lane.points.at(beat) };
                (Setting::number(&lane.path, value, &lane.path.place), value)
            })
            .unzip();
        Self { settings, values }
    }
}

impl Automation {
    /// `written` are the `parts` that have a `[[part]]` table.
    pub(super) fn new(
        table: &AutomateTable,
        parts: &[Part],
        written: &[Part],
        mistakes: &mut Mistakes,
    ) -> Option<Self> {
        let AutomateTable { path, points, .. } = table;
        let key = Instrument::key(&Setting::number(path, 0.0, &path.place));
        let key = mistakes.keep(key)?;
        let range = match key.kind {
            Kind::Number | Kind::Whole | Kind::Curve => key.rule.range.clone(),
            Kind::Note => Some(0.0..=127.0),
            Kind::Bool => Some(0.0..=1.0),
            _ => {
                let hint = "automate a key that takes a number, such as foundry.decay";
                return mistakes.at(&path.place, format!("{} is not a number", path.value), hint);
            }
        };
        if let Some(range) = range
            && let Some([beat, value]) = points.0.iter().find(|point| !range.contains(&point[1]))
        {
            let hint = format!("use values from {} to {} {}", range.start(), range.end(), key.rule.unit);
            let message = format!("{} cannot be {value}, as it is at beat {beat}", path.value);
            return mistakes.at(&points.place, message, hint.trim_end());
        }
        let whole = matches!(key.kind, Kind::Whole) || matches!(key.kind, Kind::Note) && path.starts_with("keyboard.");
        let target = Target::new(table, parts, written, mistakes)?;
        Some(Self { path: path.clone(), points: points.value.clone(), target, whole })
    }
}

impl Target {
    fn new(table: &AutomateTable, parts: &[Part], written: &[Part], mistakes: &mut Mistakes) -> Option<Self> {
        let part = match (loadable(&table.instrument), &table.part) {
            (None, None) => return Some(Self::Every),
            (Some(_), Some(number)) => mistakes.at(&number.place, "both part and instrument are given", "keep one"),
            (None, Some(number)) => written.get(number.value as usize - 1).or_else(|| {
                let hint = format!("the score has {} [[part]] tables", written.len());
                mistakes.at(&number.place, format!("there is no part {}", number.value), hint)
            }),
            (Some(named), None) => {
                parts.iter().find(|part| resolved(part.instrument.as_ref()) == Some(&named.resolved)).or_else(|| {
                    mistakes.at(&named.written.place, "no part plays this instrument", "name it as its part does")
                })
            }
        };
        Some(Self::One(resolved(part?.instrument.as_ref()).map(Path::to_owned)))
    }
}
