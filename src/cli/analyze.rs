//! `tierce analyze`.

mod instrument_file;
mod json;

use std::path::{Path, PathBuf};

use clap::error::ErrorKind;
use rayon::prelude::*;

use self::instrument_file::InstrumentFile;
use super::console;
use crate::analysis::{self, Analysis, AnalysisOptions, Bells, Method, Survey, Take};
use crate::bell::Note;
use crate::error::{Error, Result, counted};
use crate::files::{self, SampleFormat, WavSpec};
use crate::plot;

const MOST_MODES: u16 = 2000;
/// For one strike.
const LONGEST_RESYNTHESIS_SECONDS: f64 = 120.0;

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
    let (mut analyses, mut notices, mut failures) = (Vec::new(), Vec::new(), Vec::new());
    for (file, outcome) in args.recordings.iter().zip(args.analyze_all()) {
        match outcome {
            Ok(bells) => {
                notices.extend(bells.notices.iter().map(|notice| format!("{}: {notice}", file.display())));
                analyses.extend(bells.found.into_iter().map(|(analysis, _)| analysis));
            }
            Err(error) => failures.push(error),
        }
    }
    console::notices(&notices);
    for analysis in &analyses {
        console::notices(analysis.notices.iter().map(|notice| format!("{}: {notice}", analysis.source())));
    }
    let is_batch = args.recordings.len() > 1 || analyses.len() > 1;
    let tower = Survey::of(analyses);
    console::notices(&tower.notices);
    if args.json {
        console::data(format_args!("{:#}\n", json::survey(&tower, &notices)))?;
    }
    if !tower.bells.is_empty() {
        if !args.json {
            console::data(analysis::tuners_report(&tower))?;
        }
        failures.extend(args.instrument.write(&tower, &args).err());
        if let Some(path) = args.plot.as_ref().filter(|_| is_batch) {
            let title = format!("{}, {:+.0} cents from concert pitch", counted(tower.bells.len(), "bell"), tower.cents);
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

    fn analyze_all(&self) -> Vec<Result<Bells>> {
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
    fn analyze(&self, index: usize) -> Result<Bells> {
        let note = self.note.get(index).or(self.note.first()).copied();
        let options = AnalysisOptions { method: self.method, most_modes: self.max_modes.into(), note };
        let plot = self.plot.as_ref().filter(|_| self.recordings.len() == 1);
        let mut bells = analysis::analyze(&self.recordings[index], options, self.resynth.is_some() || plot.is_some())?;
        let takes: Vec<Take> = bells.found.iter_mut().filter_map(|(_, take)| take.take()).collect();
        let strikes: Vec<(&Analysis, &Take)> = bells.found.iter().map(|(analysis, _)| analysis).zip(&takes).collect();
        if let Some(folder) = &self.resynth {
            write_resynthesis(&self.resynth_path(folder, index), &strikes)?;
        }
        if let (Some(path), [(analysis, take)]) = (plot, strikes.as_slice()) {
            plot::bell(path, analysis, take)?;
        }
        Ok(bells)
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

/// Every bell's modes, struck whenever the recording has it struck.
fn write_resynthesis(path: &Path, bells: &[(&Analysis, &Take)]) -> Result<()> {
    let rate = bells[0].1.rate;
    let frame = |seconds: f64| (seconds * rate).round() as usize;
    let end = |(analysis, take): &(&Analysis, &Take)| {
        let last = analysis.strikes.last().filter(|&&last| last > analysis.onset);
        last.map_or(0, |last| frame(last + analysis.seconds)).max(take.onset + take.mean().len())
    };
    let mut samples = vec![0f32; bells.iter().map(end).max().unwrap_or(0)];
    for (analysis, _) in bells {
        let ringing =
            analysis::synthesise(&analysis.modes, rate, samples.len().min(frame(LONGEST_RESYNTHESIS_SECONDS)));
        for &onset in &analysis.strikes {
            samples.iter_mut().skip(frame(onset)).zip(&ringing).for_each(|(sum, sample)| *sum += *sample as f32);
        }
    }
    let peak = samples.iter().fold(1.0, |peak: f32, sample| peak.max(sample.abs()));
    samples.iter_mut().for_each(|sample| *sample /= peak);
    write_mono(path, rate, &samples)
}

fn write_mono(path: &Path, rate: f64, samples: &[f32]) -> Result<()> {
    files::write_wav(path, WavSpec { rate: rate as u32, channels: 1, format: SampleFormat::F32 }, samples)
}
