//! `[clock]`: what `tierce clock` plays, and when.

use jiff::civil::{Time, Weekday};

use crate::bell::Note;
use crate::schema::{Field, FilePath, Kind, Located, Mistakes, Node, Rule, Value, read_choice, table};

table! {
    struct ClockConfig {
        /// `westminster`, `ting-tang`, `none`, or four scores: a quarter past, half past, a quarter to and the hour.
        quarters: Quarters = Quarters::Silent;
        /// The bell that counts the hours. They are not struck when it is absent.
        hour: Option<Located<Note>> = None;
        /// From one stroke of the hour to the next.
        stroke_seconds: f64 = 3.0, 0.2..=30.0, "s";
        /// Nothing is played from the first time up to, but not including, the second: `["22:00", "07:00"]`.
        quiet: Option<QuietHours> = None;
        /// One table for each score that is played at a time of day.
        play: Vec<TimedScore> = Vec::new();
    }
}

table! {
    struct TimedScore {
        /// The local time, as `"18:05"` or `"18:05:30"`.
        at: TimeOfDay;
        /// The days of the week. Every day when absent.
        days: Option<Vec<Day>> = None;
        /// A built-in score or a path.
        score: FilePath;
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Quarters {
    Silent,
    Westminster,
    TingTang,
    Scores(Vec<FilePath>),
}

impl Field for Quarters {
    fn kind() -> Kind {
        Vec::<FilePath>::kind()
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        match node.items() {
            [] => Some(Self::Silent),
            [name] => {
                let index = read_choice(name, rule, &["none", "westminster", "ting-tang"], mistakes)?;
                [Self::Silent, Self::Westminster, Self::TingTang].into_iter().nth(index)
            }
            [_, _, _, _] => Vec::read(node, rule, mistakes).map(Self::Scores),
            scores => {
                let hint = "list one for a quarter past, half past, a quarter to and the hour";
                mistakes.at(&node.place, format!("quarters needs four scores, not {}", scores.len()), hint)
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TimeOfDay(pub Time);

impl Field for TimeOfDay {
    fn kind() -> Kind {
        Kind::Text
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        const EXAMPLE: &str = "hours and minutes on the 24-hour clock, such as \"18:05\"";
        let Value::Text(text) = &node.value else { return mistakes.expected(node, rule, "a time", EXAMPLE) };
        let numbers: Option<Vec<i8>> = text.trim().split(':').map(|number| number.parse().ok()).collect();
        let time = match numbers.as_deref() {
            Some([24, 0]) => Some(Time::midnight()),
            Some(&[hour, minute]) => Time::new(hour, minute, 0, 0).ok(),
            Some(&[hour, minute, second]) => Time::new(hour, minute, second, 0).ok(),
            _ => None,
        };
        let refuse =
            || mistakes.at(&node.place, format!("\"{text}\" is not a time of day"), format!("write {EXAMPLE}"));
        time.map(Self).or_else(refuse)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct QuietHours {
    from: Time,
    until: Time,
}

impl QuietHours {
    pub fn contain(self, time: Time) -> bool {
        let Self { from, until } = self;
        if from < until { (from..until).contains(&time) } else { !(until..from).contains(&time) }
    }
}

impl Field for QuietHours {
    fn kind() -> Kind {
        Vec::<TimeOfDay>::kind()
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        match Vec::read(node, rule, mistakes)?[..] {
            [TimeOfDay(from), TimeOfDay(until)] if from != until => Some(Self { from, until }),
            _ => mistakes.at(&node.place, "quiet must be two different times", "write quiet = [\"22:00\", \"07:00\"]"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Day(pub Weekday);

impl Day {
    const SHORT: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
    const LONG: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
}

impl Field for Day {
    fn kind() -> Kind {
        Kind::Choice(&Self::SHORT)
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        let is_written = |name: &&str| matches!(&node.value, Value::Text(text) if text.eq_ignore_ascii_case(name));
        let index =
            Self::LONG.iter().position(is_written).or_else(|| read_choice(node, rule, &Self::SHORT, mistakes))?;
        Weekday::from_monday_zero_offset(index as i8).ok().map(Self)
    }
}
