//! `tierce clock`.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use serde_json::{Value, json};

use super::console;
use super::play::LiveFlags;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::live::LiveOptions;
use crate::live::tower_clock::{self, ClockAction, ClockEntry};

/// Runs a tower clock: the quarters, hours and timed scores under `[clock]` in the config. Keyboards play along
#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce clock                             until Ctrl-C
  tierce clock --list                      what it plays today
  tierce clock --list 2027-03-28 --json")]
pub(super) struct Args {
    /// Prints what is played on that day, or today, and makes no sound
    #[arg(long, value_name = "YYYY-MM-DD", value_parser = date)]
    list: Option<Option<Date>>,
    /// Prints the list as JSON
    #[arg(long, requires = "list")]
    json: bool,
    #[command(flatten)]
    live: LiveFlags,
}

pub(super) fn run(args: Args) -> Result<()> {
    let options = LiveOptions { is_tower_clock: true, ..args.live.options("clock")? };
    let (zone, notice) = tower_clock::local_zone();
    console::notices(notice);
    let Some(day) = args.list else { return super::play::perform(options) };

    let name = options.config.or_else(Config::find);
    let config = name.as_deref().map(Config::load).transpose()?.unwrap_or_default();
    let schedule = tower_clock::schedule_of(&config, name.as_deref(), &mut Vec::new())?;
    console::notices(schedule.notices());
    let day = day.unwrap_or_else(|| zone.to_datetime(Timestamp::now()).date());
    let start_of = |day: Date| zone.to_timestamp(day.into());
    let span = start_of(day).and_then(|start| Ok(start..start_of(day.tomorrow()?)?));
    let entries = schedule.between(span.map_err(|_| Error::invalid(format!("{day} is beyond the calendar")))?, &zone);
    if args.json {
        let events: Vec<_> = entries.iter().map(|entry| as_json(entry, &zone)).collect();
        return console::data(format_args!("{:#}\n", json!({ "events": events })));
    }
    let line = |entry: &ClockEntry| {
        format!("{}  {}\n", entry.time.to_zoned_datetime(zone.clone()).strftime("%T %Z"), entry.what)
    };
    console::data(entries.iter().map(line).collect::<String>())
}

fn as_json(entry: &ClockEntry, zone: &TimeZone) -> Value {
    let time = entry.time.to_zoned_datetime(zone.clone()).strftime("%Y-%m-%dT%T%:z").to_string();
    match &entry.what {
        ClockAction::Quarter(_) => json!({ "time": time, "what": "quarter", "strokes": null }),
        ClockAction::Hour { strokes } => json!({ "time": time, "what": "hour", "strokes": strokes }),
        ClockAction::Score(_, name) => {
            json!({ "time": time, "what": "score", "strokes": null, "score": name.to_string_lossy() })
        }
    }
}

fn date(text: &str) -> std::result::Result<Date, String> {
    text.trim().parse().map_err(|_| "write a day as year-month-day, such as 2027-03-28".to_owned())
}
