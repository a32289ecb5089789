//! `tierce analyze`.

mod instrument_file;

use std::path::{Path, PathBuf};

use clap::error::ErrorKind;
use rayon::prelude::*;

use self::instrument_file::InstrumentFile;
use super::console;
use crate::analysis::{self, Analysis, Method, Options, Survey, Take};
use crate::bell::Note;
use crate::error::{Error, Result};
use crate::files::{self, SampleFormat, WavSpec};
use crate::plot;

const MOST_MODES: u16 = 2000;

/// Turns recordings of bells into a tuner's report and an instrument
#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce analyze tenor.wav --plot tenor.png
  tierce analyze bells/*.wav -o tower.toml
  tierce analyze bells/*.flac -o tower.toml --residuals --resynth compare
  tierce analyze bowl.mp3 --note F4 --method esprit --json")]
pub(super) struct Args {
    /// Sound or video files, each with one strike, a tolling bell or a whole tower in it
    #[arg(required = true, value_name = "RECORDING")]
    recordings: Vec<PathBuf>,
    /// How the modes are found
    #[arg(long, default_value = "auto", ignore_case = true)]
    method: Method,
    /// The note to file the bell under, in place of the one heard. For a batch, one for each recording: C5,D5,E5
    #[arg(long, value_delimiter = ',')]
    note: Vec<Note>,
    /// The most modes that a bell keeps: those that are heard most
    #[arg(long, value_name = "COUNT", default_value_t = MOST_MODES, value_parser = clap::value_parser!(u16).range(1..=32_768))]
    max_modes: u16,
    /// Writes each recording's modes as a WAV file in this folder, in step with the recording, to compare by ear
    #[arg(long, value_name = "DIR")]
    resynth: Option<PathBuf>,
    /// Draws one bell in detail, or a batch at a glance, as PNG or SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Prints JSON in place of the report
    #[arg(long)]
    json: bool,
    /// Replaces files that exist
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    instrument: InstrumentFile,
}

pub(super) fn run(args: Args) -> Result<()> {
    args.check()?;
    let (mut analyses, mut failures) = (Vec::new(), Vec::new());
    for outcome in args.analyze_all() {
        match outcome {
            Ok(analysis) => analyses.push(analysis),
            Err(error) => failures.push(error),
        }
    }
    for Analysis { file, notices, .. } in &analyses {
        console::notices(notices.iter().map(|notice| format!("{}: {notice}", file.display())));
    }
    let tower = Survey::of(analyses);
    console::notices(&tower.notices);
    if args.json {
        console::data(format_args!("{:#}\n", super::json::analysed(&tower)))?;
    }
    if !tower.bells.is_empty() {
        if !args.json {
            console::data(analysis::tuners_report(&tower))?;
        }
        failures.extend(args.instrument.write(&tower, &args).err());
        if let Some(path) = args.plot.as_ref().filter(|_| args.recordings.len() > 1) {
            let title = format!("{} bells, {:+.0} cents from concert pitch", tower.bells.len(), tower.cents);
            failures.extend(plot::batch(path, &title, &tower).err());
        }
    }
    Error::all(failures)
}

impl Args {
    /// Refuses before the long work what would fail after it.
    fn check(&self) -> Result<()> {
        if self.note.len() > 1 && self.note.len() != self.recordings.len() {
            let message = "--note takes one note, or one for each recording\n";
            clap::Error::raw(ErrorKind::WrongNumberOfValues, message).exit();
        }
        self.instrument.check();
        self.plot.as_deref().map(plot::check_path).transpose()?;
        for output in self.plot.iter().chain(&self.instrument.output) {
            self.check_output(output)?;
            files::Output::create(output)?;
        }
        if let Some(folder) = &self.resynth {
            (0..self.recordings.len()).try_for_each(|index| self.check_output(&self.resynth_path(folder, index)))?;
            files::make_folder(folder)?;
        }
        Ok(())
    }

    fn check_output(&self, path: &Path) -> Result<()> {
        files::refuse_input(path, &self.recordings)?;
        files::refuse_existing(path, self.force)
    }

    fn analyze_all(&self) -> Vec<Result<Analysis>> {
        let progress = console::progress("analysing", self.recordings.len() as u64);
        let step = |index: usize| {
            // A fault of tierce's own on one odd recording must not lose the rest of the batch either.
            let outcome = std::panic::catch_unwind(|| self.analyze(index)).unwrap_or_else(|_| {
                let error = Error::invalid("the analysis broke down on this recording").hint("try another --method");
                Err(error.in_file(&self.recordings[index]))
            });
            progress.inc(1);
            outcome
        };
        let outcomes = (0..self.recordings.len()).into_par_iter().with_max_len(1).map(step).collect();
        progress.finish_and_clear();
        outcomes
    }

    /// Whatever needs the sound itself is done here, so that a batch does not hold every recording in memory.
    fn analyze(&self, index: usize) -> Result<Analysis> {
        let note = self.note.get(index).or(self.note.first()).copied();
        let options = Options { method: self.method, most_modes: self.max_modes.into(), note };
        let (analysis, take) = analysis::analyze(&self.recordings[index], options)?;
        if let Some(folder) = &self.resynth {
            write_resynthesis(&self.resynth_path(folder, index), &analysis, &take)?;
        }
        if let Some(path) = self.plot.as_ref().filter(|_| self.recordings.len() == 1) {
            plot::bell(path, &analysis, &take)?;
        }
        Ok(analysis)
    }

    /// The recording's own name, numbered if an earlier one has it too.
    fn resynth_path(&self, folder: &Path, index: usize) -> PathBuf {
        let mut name = self.recordings[index].file_stem().unwrap_or_default().to_owned();
        let is_namesake = |other: &&PathBuf| other.file_stem().is_some_and(|stem| stem.eq_ignore_ascii_case(&name));
        match self.recordings[..index].iter().filter(is_namesake).count() {
            0 => name.push(".wav"),
            earlier => name.push(format!(" ({}).wav", earlier + 1)),
        }
        folder.join(name)
    }
}

fn write_resynthesis(path: &Path, analysis: &Analysis, take: &Take) -> Result<()> {
    let ringing = analysis::synthesise(&analysis.modes, take.rate, take.mean().len());
    let peak = ringing.iter().fold(1.0, |peak: f64, sample| peak.max(sample.abs()));
    let mut samples = vec![0.0; take.onset];
    samples.extend(ringing.iter().map(|sample| (sample / peak) as f32));
    write_mono(path, take.rate, &samples)
}

fn write_mono(path: &Path, rate: f64, samples: &[f32]) -> Result<()> {
    files::write_wav(path, WavSpec { rate: rate as u32, channels: 1, format: SampleFormat::F32 }, samples)
}
