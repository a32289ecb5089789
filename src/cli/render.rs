//! `tierce render`.

mod progress;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::ValueEnum;
use clap::builder::PossibleValue;

use self::progress::Progress;
use super::{console, flags};
use crate::bell::units;
use crate::config::Config;
use crate::ensemble::{Ensemble, Lineup};
use crate::error::{Error, Result, counted};
use crate::files::{self, SampleFormat, WavSpec, refuse_input};
use crate::plot::{self, Spectrogram};
use crate::render::{Delivery, Encoding, Ending, InputSound, Length, Render, Rendered, Stem};
use crate::score::Score;

/// Renders a score to a WAV, FLAC or Ogg file
#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce render westminster -o quarters.wav
  tierce render piece.mid -i meantone --set foundry.decay=0.5 -o piece.wav
  tierce render --notes \"C4 E4 [G4 C5]:4\" -o chord.wav --plot chord.png
  tierce render demo -o demo.flac --loudness -16 --stems parts
  tierce render --input voice.wav -i resonate -o answer.wav")]
pub(super) struct Args {
    /// A MIDI, MusicXML or TOML file, the name of a built-in score, or - for standard input
    #[arg(required_unless_present_any = ["notes", "input", "pattern"])]
    score: Option<PathBuf>,
    /// A note string to play in place of a score, at one beat a second
    #[arg(long, value_name = "STRING", conflicts_with_all = ["score", "pattern"])]
    notes: Option<String>,
    /// An instrument file, or the name of a built-in instrument [default: carillon]
    #[arg(short, long)]
    instrument: Option<PathBuf>,
    /// The file to write: .wav, .flac or .ogg, or - for WAV on standard output [default: the score's name, in this folder]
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
    /// Brings the file to this loudness by EBU R 128, with true peaks under -1 dB. Streaming services use -14 to -16
    #[arg(long, value_name = "LUFS", value_parser = lufs, allow_negative_numbers = true)]
    loudness: Option<f64>,
    /// Also writes a file for each part or MIDI channel into this folder. They add up to the mix
    #[arg(long, value_name = "DIR")]
    stems: Option<PathBuf>,
    /// A sound file that rings the bells, through effects.resonate
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,
    /// Also draws a spectrogram, as PNG or SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    playing: flags::Playing,
}

impl ValueEnum for SampleFormat {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::S16, Self::S24, Self::F32]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let (name, help) = match self {
            Self::S16 => ("s16", "16-bit integers, dithered"),
            Self::S24 => ("s24", "24-bit integers"),
            Self::F32 => ("f32", "32-bit floats"),
        };
        Some(PossibleValue::new(name).help(help))
    }
}

fn lufs(text: &str) -> std::result::Result<f64, String> {
    let number = text.trim().parse().ok().filter(|lufs| (-60.0..=-5.0).contains(lufs));
    number.ok_or_else(|| "give a loudness in LUFS from -60 to -5, such as -16".to_owned())
}

pub(super) fn run(args: Args) -> Result<()> {
    let path = args.output_path()?;
    let encoding = Encoding::of(&path)?;
    let mut inputs: Vec<PathBuf> = args.config.iter().chain(&args.input).cloned().collect();
    let mut render = args.prepare(&mut inputs)?;
    let title = args.title(&render);
    let stems = args.stems.as_deref().map(|folder| args.prepare_stems(&render, folder, encoding, &title));
    let stems = stems.transpose()?.unwrap_or_default();
    args.plot.as_deref().map(plot::check_path).transpose()?;
    for output in [&path].into_iter().chain(&args.plot).chain(stems.iter().map(|stem| &stem.path)) {
        refuse_input(output, &inputs)?;
        inputs.push(output.clone());
    }
    args.stems.as_deref().map(files::make_folder).transpose()?;
    console::notices(args.notices(&mut render));

    let stem_count = stems.len();
    let frames = (render.length.least_seconds() * f64::from(args.rate)) as u64;
    let spectrogram = args.plot.as_ref().map(|_| Spectrogram::new(args.rate));
    let mut progress = Progress::new(frames.saturating_mul(1 + stem_count as u64), args.channels.into(), spectrogram);
    let delivery = Delivery { path: path.clone(), encoding, title: title.clone(), loudness: args.loudness, stems };
    let rendered = delivery.write(render, &mut progress);
    let spectrogram = progress.finish();
    report(&path, args.rate, rendered?);
    if let Some(folder) = &args.stems {
        console::status(format_args!("wrote {} in {}", counted(stem_count, "stem"), folder.display()));
    }
    let heading = if title.is_empty() { path.display().to_string() } else { title };
    spectrogram.zip(args.plot).map_or(Ok(()), |(spectrogram, plot)| spectrogram.save(&plot, &heading))
}

impl Args {
    /// The score's name without its folder and extension. A pipe's says nothing.
    fn score_name(&self) -> Option<&Path> {
        self.score.as_deref().filter(|score| !files::is_pipe(score)).and_then(Path::file_stem).map(Path::new)
    }

    fn output_path(&self) -> Result<PathBuf> {
        let usual = || self.score_name().unwrap_or(Path::new("tierce")).with_added_extension("wav");
        let path = self.output.clone().unwrap_or_else(usual);
        if files::is_standard_stream(&path) && io::stdout().is_terminal() {
            let error = Error::invalid("standard output is a terminal, which cannot take sound");
            return Err(error.hint("pipe it into a program, as in -o - | aplay, or name a file"));
        }
        Ok(path)
    }

    fn title(&self, render: &Render) -> String {
        let own = render.ensemble.lineup().score.as_ref().map(|score| score.title.clone());
        let by_name = || self.score_name().map(|name| name.display().to_string());
        own.filter(|title| !title.is_empty()).or_else(by_name).unwrap_or_default()
    }

    /// Every file that is read joins `inputs`.
    fn prepare(&self, inputs: &mut Vec<PathBuf>) -> Result<Render> {
        let request = self.playing.request();
        let score = match &self.notes {
            Some(notes) => Some(request.apply(Score::from_notes(notes)?)?),
            None => request.load(self.score.as_deref(), inputs)?,
        };
        let score_seconds = score.as_ref().map_or(0.0, Score::last_event_seconds);
        let lineup = Lineup {
            config: self.config.as_deref().map(Config::load).transpose()?.unwrap_or_default(),
            instrument: self.instrument.clone(),
            settings: self.settings.read()?,
            looping: self.seconds.is_some() && score.as_ref().is_some_and(|score| score.looped),
            score: score.map(Arc::new),
        };
        let ensemble = Ensemble::load(lineup, inputs)?;
        let input = self.open_input()?;
        let last_event = score_seconds.max(input.as_ref().map_or(0.0, |input| input.seconds));
        let length =
            self.seconds.map_or(Length::RingOut { last_event, tail: self.tail }, |seconds| Length::Exactly { seconds });
        let spec = WavSpec { rate: self.rate, channels: self.channels.into(), format: self.format };
        Ok(Render { ensemble, input, spec, length })
    }

    fn open_input(&self) -> Result<Option<InputSound>> {
        self.input.as_deref().map(|path| InputSound::open(path, self.rate)).transpose()
    }

    /// A stem for each of the score's parts, and one for what `--input` rings.
    fn prepare_stems(&self, mix: &Render, folder: &Path, encoding: Encoding, title: &str) -> Result<Vec<Stem>> {
        let lineup = mix.ensemble.lineup();
        let parts = lineup.score.iter().flat_map(|score| score.stems()).map(|(name, part)| (name, Some(part), None));
        let input = self.open_input()?.map(|input| ("input".to_owned(), None, Some(input)));
        let stem = |(index, (name, part, input)): (usize, (String, Option<Score>, Option<InputSound>))| {
            let ensemble = Ensemble::load(Lineup { score: part.map(Arc::new), ..lineup.clone() }, &mut Vec::new())?;
            Ok(Stem {
                path: folder.join(format!("{:02}-{}.{}", index + 1, file_name(&name), encoding.extension())),
                title: if title.is_empty() { name } else { format!("{title}: {name}") },
                render: Render { ensemble, input, spec: mix.spec, length: mix.length },
            })
        };
        parts.chain(input).enumerate().map(stem).collect()
    }

    fn notices(&self, render: &mut Render) -> Vec<String> {
        let mut notices = render.ensemble.take_notices();
        if let Some(input) = &render.input {
            notices.extend_from_slice(&input.notices);
            let unheard = "no bell listens to --input: add --set effects.resonate.mix=0.5, or use -i resonate";
            notices.extend((!render.ensemble.listens()).then(|| unheard.to_owned()));
        }
        if let Some(config) = Config::find().filter(|_| self.config.is_none()) {
            let config = config.display();
            notices.push(format!("{config} is not used, though play would read it; add --config {config} to use it"));
        }
        notices
    }
}

/// A part's name with only what is safe in a file's name on any system.
fn file_name(part: &str) -> String {
    const LONGEST: usize = 40;
    let words: Vec<_> = part.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    if words.is_empty() { "part".to_owned() } else { words.join("-").chars().take(LONGEST).collect() }
}

fn report(output: &Path, rate: u32, Rendered { frames, peak, level, notices }: Rendered) {
    console::notices(notices);
    let peak_db = units::db(peak.into());
    if peak_db > -1.001 {
        console::notices(["the limiter held the peaks down; for more room, add --set foundry.db=-6"]);
    }
    let level = match level {
        Some(level) => format!("{:.1} LUFS, true peak {:.1} dB", level.lufs, level.true_peak_db),
        None if peak > 0.0 => format!("peak {peak_db:.1} dBFS"),
        None => "silent".to_owned(),
    };
    let name = if files::is_standard_stream(output) { Path::new("standard output") } else { output };
    console::status(format_args!("wrote {}: {:.1} s, {level}", name.display(), frames as f64 / f64::from(rate)));
}
