//! `tierce inspect`.

mod scale;

use std::fmt::Write;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::{console, flags};
use crate::bell::{Bell, Model, Note, Partial, strongest, units};
use crate::engine;
use crate::ensemble::pitch_notices;
use crate::error::{Error, Result, counted};
use crate::file_kind::FileKind;
use crate::files::refuse_input;
use crate::patch::Patch;
use crate::score::{PlayedNote, Request, Score};
use crate::{plot, tables, waveguide};

/// Shows an instrument's finished bells, a score's notes, or a Scala scale's degrees
#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce inspect carillon --set tuning.temperament=meantone
  tierce inspect tower.toml --plot tower.png
  tierce inspect tower.toml --csv > tower.csv
  tierce inspect piece.mid --json")]
pub(super) struct Args {
    /// An instrument or a score: a file, or the name of a built-in
    #[arg(value_name = "INSTRUMENT|SCORE", default_value = "carillon")]
    name: PathBuf,
    #[command(flatten)]
    settings: flags::Settings,
    /// The sample rate that waveguides are designed for
    #[arg(long, default_value = "48000", value_parser = flags::rate)]
    rate: u32,
    /// Prints every mode or note as JSON
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Prints every mode or note as CSV, which for modes `tierce import` reads
    #[arg(long)]
    csv: bool,
    /// Draws the partials over the keys, the notes over time, or a touch's blue line, as PNG or SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Lists this much of a score of patterns, which has no end [default: four cycles]
    #[arg(long, value_parser = flags::seconds, allow_negative_numbers = true)]
    seconds: Option<f64>,
    #[command(flatten)]
    practice: flags::Practice,
}

pub(super) fn run(args: Args) -> Result<()> {
    args.plot.as_deref().map_or(Ok(()), plot::check_path)?;
    if args.name.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("scl")) {
        return scale::show(&args);
    }
    match FileKind::of(&args.name)? {
        FileKind::Instrument if args.practice.request() != Request::default() => Err(Request::needs_a_score()),
        FileKind::Instrument => instrument(&args),
        FileKind::Score => score(&args),
        FileKind::Config => {
            let error = Error::invalid("this is a config, and inspect shows instruments and scores");
            Err(error.in_file(&args.name).hint("use tierce check to try a config"))
        }
    }
}

fn instrument(args: &Args) -> Result<()> {
    let mut inputs = Vec::new();
    let settings = args.settings.read()?;
    let patch = Patch::load(&args.name, &settings, &mut inputs)?;
    console::notices(pitch_notices(&args.name, &settings, &patch));
    console::notices(patch.tower.notices.iter().chain(&engine::notices(&patch, args.rate)));
    let bells = &patch.tower.bells;
    if let Some(path) = args.plot_path(&inputs)? {
        plot::tower(path, patch.instrument.name(), &bells.iter().map(|(key, bell)| (*key, bell)).collect::<Vec<_>>())?;
    }
    if args.json {
        let bells: Vec<Value> = bells.iter().map(|(key, bell)| bell_json(*key, bell, args.rate)).collect();
        console::data(format_args!("{}\n", json!({ "name": patch.instrument.name(), "bells": bells })))
    } else if args.csv {
        console::data(tables::to_csv(&patch.tower))
    } else {
        console::data(bell_table(&patch))
    }
}

/// A whole number prints without a point.
fn number(value: f64) -> Value {
    if value.fract() == 0.0 { json!(value as i64) } else { json!(value) }
}

fn bell_json(key: u8, bell: &Bell, rate: u32) -> Value {
    let loops = waveguide::design(bell, rate.into()).loops.into_iter().map(|(designed, _)| {
        json!({ "delay": designed.delay, "allpass": designed.allpass, "tuning": designed.tuning, "loss": designed.loss })
    });
    let mut object = json!({
        "key": key,
        "note": number(bell.note),
        "model": bell.model.name(),
        "modes": bell.modes.iter().map(super::json::mode).collect::<Vec<_>>(),
        "waveguides": loops.collect::<Vec<_>>(),
    });
    if let Model::Fm(fm) = &bell.model {
        object["fm"] = json!({ "ratio": fm.ratio, "index": fm.index, "index_decay": fm.index_decay });
    }
    object
}

fn bell_table(patch: &Patch) -> String {
    const SHOWN: [Partial; 5] = [Partial::Hum, Partial::Prime, Partial::Tierce, Partial::Quint, Partial::Nominal];
    let bells = &patch.tower.bells;
    let modes: usize = bells.iter().map(|(_, bell)| bell.modes.len()).sum();
    let mut text = format!(
        "{}: {}, {}\n\nkey       note      model      modes",
        patch.instrument.name(),
        counted(bells.len(), "bell"),
        counted(modes, "mode")
    );
    text.extend(SHOWN.map(|partial| format!("{:>8} Hz", partial.name())));
    text.push_str("  prime cents  main Hz  main T60\n");
    for (key, bell) in bells {
        let _ = write!(
            text,
            "{key:<3} {:<5} {:<9} {:<10} {:>5}",
            Note((*key).into()),
            Note(bell.note),
            bell.model.name(),
            bell.modes.len()
        );
        for partial in SHOWN {
            let _ =
                write!(text, "{:>11}", bell.partial(partial).map_or("-".to_owned(), |mode| format!("{:.2}", mode.hz)));
        }
        let cents = bell.partial(Partial::Prime).map(|prime| units::cents(prime.hz / units::note_hz(bell.note)));
        let (hz, t60) = strongest(&bell.modes).map_or((0.0, 0.0), |mode| (mode.hz, mode.t60));
        let _ =
            writeln!(text, "{:>13}{hz:>9.1}{t60:>8.1} s", cents.map_or("-".to_owned(), |cents| format!("{cents:+.1}")));
    }
    text
}

fn score(args: &Args) -> Result<()> {
    let mut inputs = Vec::new();
    let score = Score::load(&args.name, &mut inputs)?;
    let mut score = args.practice.request().apply(score).map_err(|error| error.in_file(&args.name))?;
    args.seconds.into_iter().for_each(|seconds| score.last_for(seconds));
    console::notices(&score.notices);
    let (notes, seconds) = (score.all_notes().map_err(|error| error.in_file(&args.name))?, score.seconds());
    let title = if score.title.is_empty() { args.name.display().to_string() } else { score.title.clone() };
    if let Some(path) = args.plot_path(&inputs)? {
        let roll = || notes.iter().map(|note| (note.time, note.length, note.key)).collect::<Vec<_>>();
        match score.ringing.first() {
            Some(ringing) => plot::blue_line(path, &title, ringing)?,
            None => plot::piano_roll(path, &title, &roll())?,
        }
    }
    let lines = |line: fn(&PlayedNote) -> String| notes.iter().map(line).collect::<Vec<_>>();
    if args.json {
        // Note by note, since a tree of a million of them would take far more memory than their text.
        let notes = lines(|note| {
            let PlayedNote { time, length, key, velocity, channel, .. } = *note;
            json!({ "time": time, "key": key, "velocity": velocity, "channel": channel, "length": length }).to_string()
        });
        let touches: Vec<Value> = score.ringing.iter().map(|ringing| ringing.to_json()).collect();
        let ringing = if touches.is_empty() { String::new() } else { format!(",\"ringing\":{}", json!(touches)) };
        console::data(format_args!("{{\"seconds\":{},\"notes\":[{}]{ringing}}}\n", json!(seconds), notes.join(",")))
    } else if args.csv {
        let rows =
            lines(|note| format!("{},{},{},{},{}\n", note.time, note.key, note.velocity, note.channel, note.length));
        console::data(format_args!("time,key,velocity,channel,length\n{}", rows.concat()))
    } else if !score.ringing.is_empty() && args.practice.request() == Request::default() {
        let touches: String = score.ringing.iter().map(|ringing| format!("\n{ringing}")).collect();
        console::data(format_args!("{title}: {} notes, {seconds:.1} s\n{touches}", notes.len()))
    } else {
        let rows = lines(|&PlayedNote { time, length, key, velocity, channel, .. }| {
            format!("{time:>9.3}  {key:>3} {:<5}{velocity:>9}{channel:>9}{length:>9.3}\n", Note(key.into()))
        });
        let heading = "  seconds  key       velocity  channel   length";
        console::data(format_args!(
            "{title}: {}, {seconds:.1} s\n\n{heading}\n{}",
            counted(notes.len(), "note"),
            rows.concat()
        ))
    }
}

impl Args {
    fn plot_path(&self, inputs: &[PathBuf]) -> Result<Option<&Path>> {
        self.plot.as_deref().map(|path| refuse_input(path, inputs).map(|()| path)).transpose()
    }
}
