//! The instrument that `analyze -o` writes, and the flags that shape it.

use std::path::PathBuf;

use clap::ValueEnum;
use clap::error::ErrorKind;

use super::{Args, write_mono};
use crate::analysis::{Analysis, Levels, Method, Playable, Survey};
use crate::bell::Note;
use crate::cli::console;
use crate::error::Result;
use crate::files;
use crate::instrument::write;

#[derive(clap::Args)]
#[command(next_help_heading = "Instrument")]
pub(super) struct InstrumentFile {
    /// The instrument file to write
    #[arg(short, long, value_name = "INSTRUMENT")]
    pub output: Option<PathBuf>,
    /// What the instrument is called [default: its file's name]
    #[arg(long, requires = "output")]
    name: Option<String>,
    /// Who made the recordings, and their terms, for the top of the file
    #[arg(long, value_name = "TEXT", requires = "output")]
    credit: Option<String>,
    /// Keeps the first 100 ms that the modes do not explain, as sound files beside the instrument
    #[arg(long, requires = "output")]
    residuals: bool,
    /// Keeps each bell as loud as it was recorded, and does not even them out
    #[arg(long, requires = "output")]
    keep_levels: bool,
    /// The lowest key [default: A0]
    #[arg(long, value_name = "KEY", requires = "output", value_parser = key)]
    low: Option<u8>,
    /// The highest key [default: C8]
    #[arg(long, value_name = "KEY", requires = "output", value_parser = key)]
    high: Option<u8>,
    /// Key k rings note k + SEMITONES
    #[arg(long, value_name = "SEMITONES", requires = "output", allow_negative_numbers = true)]
    #[arg(value_parser = clap::value_parser!(i8).range(-96..=96))]
    transpose: Option<i8>,
}

fn key(text: &str) -> std::result::Result<u8, String> {
    text.parse::<Note>()?.key().ok_or_else(|| "it lies between two keys".to_owned())
}

impl InstrumentFile {
    pub fn check(&self) {
        if self.low.zip(self.high).is_some_and(|(low, high)| low > high) {
            clap::Error::raw(ErrorKind::ArgumentConflict, "--low is above --high\n").exit();
        }
    }

    pub fn write(&self, tower: &Survey, args: &Args) -> Result<()> {
        let Some(path) = &self.output else { return Ok(()) };
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let mut text =
            write::head(self.name.as_deref().unwrap_or(&stem), &self.header(tower, args), &self.settings(tower));
        let levels = if self.keep_levels { Levels::AsRecorded } else { Levels::Even };
        let mut strikes = Vec::new();
        for (filed, Playable { bell, row_count, residuals }) in
            tower.bells.iter().zip(tower.playable(levels, self.residuals))
        {
            let names = (1..=residuals.len()).map(|take| format!("{stem}-strikes/{}-{take}.wav", Note(bell.note)));
            let names: Vec<String> = names.collect();
            let comment = comment(filed.best());
            text += &write::bell_table(&bell, row_count, &comment, &names);
            strikes.extend(names.iter().map(|name| path.with_file_name(name)).zip(residuals));
        }
        strikes.iter().try_for_each(|(path, _)| args.check_output(path))?;
        for (path, clip) in &strikes {
            path.parent().map(files::make_folder).transpose()?;
            write_mono(path, clip.rate, &clip.samples)?;
        }
        files::write_whole(path, text.as_bytes())?;
        console::status(format_args!(
            "wrote {0}; hear it with: tierce play -i {0}",
            shell_word(&path.to_string_lossy())
        ));
        Ok(())
    }

    fn header(&self, tower: &Survey, args: &Args) -> String {
        let credit = self.credit.as_ref().map_or(String::new(), |credit| format!("{credit}\n\n"));
        format!(
            "{credit}Measured from recordings, at {:+.0} cents from concert pitch, by\n  {}\n\n\
             Each bell lists its named partials, then its other strong modes. Modes that share a name beat together:\n\
             retune or scale them all alike. `faint` packs the hundreds of others, and `tierce unpack` writes them out.",
            tower.cents,
            self.command(args).join(" \\\n    ")
        )
    }

    /// The lines of a command that writes this file again.
    fn command(&self, args: &Args) -> Vec<String> {
        let method = args.method.to_possible_value().filter(|_| args.method != Method::Auto);
        let notes: Vec<String> = args.note.iter().map(|note| note.0.to_string()).collect();
        let valued = [
            ("-o", self.output.as_ref().map(|path| path.to_string_lossy().into_owned())),
            ("--method", method.map(|method| method.get_name().to_owned())),
            ("--note", Some(notes.join(",")).filter(|notes| !notes.is_empty())),
            (
                "--max-modes",
                Some(args.max_modes).filter(|&most| most != super::MOST_MODES).map(|most| most.to_string()),
            ),
            ("--low", self.low.map(|key| key.to_string())),
            ("--high", self.high.map(|key| key.to_string())),
            ("--transpose", self.transpose.map(|semitones| semitones.to_string())),
        ];
        let flag = |(flag, value): (&str, Option<String>)| Some(format!(" {flag} {}", shell_word(&value?)));
        let switches = [(" --residuals", self.residuals), (" --keep-levels", self.keep_levels)];
        let mut first = format!("tierce analyze {}", recordings(&args.recordings));
        first.extend(valued.into_iter().filter_map(flag));
        first.extend(switches.into_iter().filter_map(|(switch, on)| on.then_some(switch)));
        let long = [("--name", self.name.clone()), ("--credit", self.credit.clone())].into_iter().filter_map(flag);
        [first].into_iter().chain(long.map(|line| line.trim_start().to_owned())).collect()
    }

    fn settings(&self, tower: &Survey) -> String {
        let keys = [
            ("low", self.low.map(i16::from)),
            ("high", self.high.map(i16::from)),
            ("transpose", self.transpose.map(i16::from)),
        ];
        let mut keyboard: String =
            keys.into_iter().filter_map(|(key, value)| Some(format!("{key} = {}\n", value?))).collect();
        if tower.bells.len() > 1 {
            keyboard += "width = 0.5\n";
        }
        let keyboard = if keyboard.is_empty() { keyboard } else { format!("[keyboard]\n{keyboard}\n") };
        keyboard + "[strike]\nhardness = 0.5\ncontact_damping = 0.9"
    }
}

fn comment(analysis: &Analysis) -> String {
    let name = analysis.file.file_name().unwrap_or_default().to_string_lossy();
    let place = if analysis.shares_its_file { format!(" at {:.2} s", analysis.onset) } else { String::new() };
    let estimates = analysis.estimates().map_or(String::new(), |estimates| format!("; {estimates}"));
    format!("{name}{place}, fit {:.3}{estimates}", analysis.fit)
}

/// A few files by name, and many by what their paths start with.
fn recordings(paths: &[PathBuf]) -> String {
    let paths: Vec<String> = paths.iter().map(|path| path.to_string_lossy().into_owned()).collect();
    let shared = |&(end, letter): &(usize, char)| {
        paths.iter().all(|path| path.starts_with(&paths[0][..end + letter.len_utf8()]))
    };
    let start: String = paths[0].char_indices().take_while(shared).map(|(_, letter)| letter).collect();
    if paths.len() <= 3 || start.is_empty() {
        return paths.iter().map(|path| shell_word(path)).collect::<Vec<_>>().join(" ");
    }
    shell_word(&start) + "*"
}

fn shell_word(text: &str) -> String {
    if text.chars().all(|letter| letter.is_alphanumeric() || "/._-,+".contains(letter)) && !text.is_empty() {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}
