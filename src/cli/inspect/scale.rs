//! `tierce inspect` for a Scala scale.

use serde_json::json;

use super::Args;
use crate::bell::{Note, units};
use crate::cli::console;
use crate::error::{Error, Result, counted};
use crate::files::Source;
use crate::foundry::scala::Scale;

pub(super) fn show(args: &Args) -> Result<()> {
    let scale = Scale::parse(&Source::read(&args.name)?)?;
    let (name, degrees) = (args.name.display(), scale.degrees());
    let bells = format!("tierce inspect carillon --set tuning.scale={name}");
    if args.plot.is_some() {
        let error = Error::invalid("a Scala scale has no bells to draw").in_file(&args.name);
        return Err(error.hint(format!("tune an instrument to it: {bells}")));
    }
    console::notices([format!("this is a Scala scale; to see bells in it, run {bells}")]);
    let rows =
        |row: fn(usize, f64) -> String| (1..).zip(degrees).map(|(at, &cents)| row(at, cents)).collect::<String>();
    if args.json {
        console::data(format_args!("{}\n", json!({ "cents": degrees })))
    } else if args.csv {
        console::data(format_args!("degree,cents\n{}", rows(|degree, cents| format!("{degree},{cents}\n"))))
    } else {
        let rows = rows(|degree, cents| {
            format!("{degree:>6}{cents:>11.3}{:>9.4}  {}\n", units::ratio(cents), Note(60.0 + cents / 100.0))
        });
        let count = counted(degrees.len(), "note");
        console::data(format_args!("{name}: a scale of {count}\n\ndegree      cents    ratio  above C4\n{rows}"))
    }
}
