//! `tierce render`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::interrupt::Interrupt;
use super::{console, flags};
use crate::bell::units;
use crate::config::Config;
use crate::ensemble::{Ensemble, Lineup};
use crate::error::{Error, Result};
use crate::files::{SampleFormat, WavSpec, refuse_input};
use crate::plot::{self, Spectrogram};
use crate::render::{Ending, Input, Length, Render, Rendered};
use crate::score::Score;

/// Renders a score to a WAV file
#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce render westminster -o quarters.wav
  tierce render piece.mid -i meantone --set foundry.decay=0.5 -o piece.wav
  tierce render --notes \"C4 E4 [G4 C5]:4\" -o chord.wav --plot chord.png
  tierce render --input voice.wav -i resonate -o answer.wav")]
pub(super) struct Args {
    /// A MIDI file, a TOML score, or the name of a built-in score
    #[arg(required_unless_present_any = ["notes", "input"])]
    score: Option<PathBuf>,
    /// A note string to play in place of a score, at one beat a second
    #[arg(long, value_name = "STRING", conflicts_with = "score")]
    notes: Option<String>,
    /// An instrument file, or the name of a built-in instrument [default: carillon]
    #[arg(short, long)]
    instrument: Option<PathBuf>,
    /// The WAV file to write [default: the score's name, in this folder]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// A config file, for its gain, channels, programs and controllers
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    settings: flags::Settings,
    /// The sample rate in hertz
    #[arg(long, default_value = "48000", value_parser = flags::rate)]
    rate: u32,
    /// 1 for mono, 2 for stereo
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=2))]
    channels: u8,
    /// How samples are stored
    #[arg(long, default_value = "s24", ignore_case = true)]
    format: SampleFormat,
    /// Exactly this length, with no fade. A looping score goes round until then
    #[arg(long, value_parser = flags::seconds, allow_negative_numbers = true)]
    seconds: Option<f64>,
    /// The most seconds of ringing after the last event; the end of it fades out
    #[arg(long, default_value_t = Ending::DEFAULT_TAIL_SECONDS, value_parser = flags::seconds_or_zero, allow_negative_numbers = true)]
    tail: f64,
    /// A sound file that rings the bells, through effects.resonate
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,
    /// Also draws a spectrogram, as PNG or SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

pub(super) fn run(args: Args) -> Result<()> {
    let output = args.output_path()?;
    let mut inputs: Vec<PathBuf> = args.config.iter().chain(&args.input).cloned().collect();
    let mut render = args.prepare(&mut inputs)?;
    refuse_input(&output, &inputs)?;
    if let Some(plot) = &args.plot {
        plot::check_path(plot)?;
        refuse_input(plot, inputs.iter().chain([&output]))?;
    }
    console::notices(render.ensemble.take_notices());
    let title =
        render.ensemble.lineup().score.as_ref().map(|score| score.title.clone()).filter(|title| !title.is_empty());
    let (channels, interrupt) = (usize::from(args.channels), Interrupt::watch());
    let (Length::Exactly { seconds } | Length::RingOut { last_event: seconds, .. }) = render.length;
    let progress = console::progress("rendering", (seconds * f64::from(args.rate)) as u64);
    let mut spectrogram = args.plot.as_ref().map(|_| Spectrogram::new(args.rate));
    let rendered = render.write(&output, |block| {
        progress.inc((block.len() / channels) as u64);
        if let Some(spectrogram) = &mut spectrogram {
            let mean = |frame: &[f32]| frame.iter().sum::<f32>() / channels as f32;
            spectrogram.push(&block.chunks_exact(channels).map(mean).collect::<Vec<_>>());
        }
        interrupt.check()
    });
    progress.finish_and_clear();
    report(&output, rendered?);
    match spectrogram.zip(args.plot) {
        Some((spectrogram, path)) => spectrogram.save(&path, &title.unwrap_or_else(|| output.display().to_string())),
        None => Ok(()),
    }
}

impl Args {
    fn output_path(&self) -> Result<PathBuf> {
        let stem = self.score.as_deref().and_then(Path::file_stem).unwrap_or("tierce".as_ref());
        let path = self.output.clone().unwrap_or_else(|| Path::new(stem).with_added_extension("wav"));
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        if ["mp3", "flac", "ogg", "opus", "m4a", "aif", "aiff", "mid", "midi", "toml", "png", "svg"]
            .iter()
            .any(|other| extension == *other)
        {
            let error = Error::invalid("render writes WAV files, and this name says otherwise").in_file(&path);
            return Err(error.hint(format!("write {}, and convert that", path.with_extension("wav").display())));
        }
        Ok(path)
    }

    /// Every file that is read joins `inputs`.
    fn prepare(&self, inputs: &mut Vec<PathBuf>) -> Result<Render> {
        let score = match (&self.score, &self.notes) {
            (Some(name), _) => Some(Score::load(name, inputs)?),
            (None, notes) => notes.as_deref().map(Score::from_notes).transpose()?,
        };
        let score_seconds = score.as_ref().map_or(0.0, Score::seconds);
        let lineup = Lineup {
            config: self.config.as_deref().map(Config::load).transpose()?.unwrap_or_default(),
            instrument: self.instrument.clone(),
            settings: self.settings.read()?,
            looping: self.seconds.is_some() && score.as_ref().is_some_and(|score| score.looped),
            score: score.map(Arc::new),
        };
        let ensemble = Ensemble::load(lineup, inputs)?;
        let input = self.input.as_deref().map(|path| Input::open(path, self.rate)).transpose()?;
        if input.is_some() && !ensemble.listens() {
            console::notices(["no bell listens to --input: add --set effects.resonate.mix=0.5, or use -i resonate"]);
        }
        let last_event = score_seconds.max(input.as_ref().map_or(0.0, |input| input.seconds));
        let length =
            self.seconds.map_or(Length::RingOut { last_event, tail: self.tail }, |seconds| Length::Exactly { seconds });
        let spec = WavSpec { rate: self.rate, channels: self.channels.into(), format: self.format };
        Ok(Render { ensemble, input, spec, length })
    }
}

fn report(output: &Path, Rendered { seconds, peak, notices }: Rendered) {
    console::notices(notices);
    let peak_db = units::db(peak.into());
    if peak_db > -1.001 {
        console::notices(["the limiter held the peaks down; for more room, add --set foundry.db=-6"]);
    }
    let level = if peak > 0.0 { format!("peak {peak_db:.1} dBFS") } else { "silent".to_owned() };
    console::status(format_args!("wrote {}: {seconds:.1} s, {level}", output.display()));
}
