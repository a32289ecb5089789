//! `tierce play`.

use std::path::PathBuf;

use super::live_log::LiveLog;
use super::{console, flags};
use crate::config::{Backend, OscConfig};
use crate::error::Result;
use crate::live::{self, Leader, LiveOptions, Reporter, Takes};

/// Lines that wait for a slow terminal. Beyond this they are dropped, so that the music never waits.
const WAITING_LINES: usize = 4096;

const TWO_TAKES: &str = "--record takes one sound file and one MIDI file, such as take.wav and take.mid";

/// Plays live from MIDI keyboards, OSC or a score, and follows edits to its files while the bells ring
#[derive(clap::Args)]
#[command(after_help = "Examples:
  tierce play                                     the carillon, from any MIDI keyboard
  tierce play --keys                              the same, from the computer's keyboard
  tierce play demo -i my-tower.toml --loop        save my-tower.toml, and hear the change
  tierce play --osc 57130 --record concert.wav --record concert.mid")]
pub(super) struct Args {
    /// A MIDI file, a TOML score, or the name of a built-in score. With none, it plays until Ctrl-C
    score: Option<PathBuf>,
    /// Plays the score round and round
    #[arg(long = "loop")]
    looping: bool,
    /// Goes on listening after the score has ended
    #[arg(long)]
    wait: bool,
    /// Takes the score's tempo and position from another program, and runs until Ctrl-C
    #[arg(long, ignore_case = true, value_name = "LEADER")]
    sync: Option<Leader>,
    /// Sends MIDI clock on the score's beats, for other programs to follow
    #[arg(long, conflicts_with = "sync")]
    send_clock: bool,
    #[command(flatten)]
    live: LiveFlags,
    #[command(flatten)]
    playing: flags::Playing,
}

/// The flags that `play` and `clock` share.
#[derive(clap::Args)]
pub(super) struct LiveFlags {
    /// An instrument file, or the name of a built-in instrument [default: the config's, else carillon]
    #[arg(short, long)]
    instrument: Option<PathBuf>,
    /// The config file [default: ./config.toml, else tierce/config.toml in your config folder]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    settings: flags::Settings,
    /// Stops after this long
    #[arg(long, value_parser = flags::seconds, allow_negative_numbers = true)]
    seconds: Option<f64>,
    /// Records the sound as WAV, or what is played live if FILE ends in .mid. May be given once for each. An older
    /// file of that name is moved aside
    #[arg(long, value_name = "FILE")]
    record: Vec<PathBuf>,
    /// Where the sound goes. auto takes a running JACK server, else the system's output, else none [default: auto]
    #[arg(long, ignore_case = true)]
    backend: Option<Backend>,
    /// The output, by part of its name in `tierce devices`
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
    /// Frames in each buffer: fewer answer sooner, more are safer. A JACK server sets its own
    #[arg(long, value_name = "FRAMES", value_parser = flags::buffer)]
    buffer: Option<u32>,
    /// The sample rate in hertz. A JACK server sets its own [default: the device's]
    #[arg(long, value_parser = flags::rate)]
    rate: Option<u32>,
    /// Connects only the MIDI ports with this in their name. May be repeated [default: every keyboard]
    #[arg(long, value_name = "NAME")]
    midi: Vec<String>,
    /// Listens for OSC on this UDP port, from this computer only unless a host is named
    #[arg(long, value_name = "[HOST:]PORT")]
    osc: Option<OscConfig>,
    /// Plays from the computer's keyboard too
    #[arg(long)]
    keys: bool,
}

impl LiveFlags {
    pub fn options(self, command: &str) -> Result<LiveOptions> {
        Ok(LiveOptions {
            settings: self.settings.read()?,
            instrument: self.instrument,
            config: self.config,
            seconds: self.seconds,
            record: Takes::sort(self.record).unwrap_or_else(|| super::wrong_usage(command, TWO_TAKES)),
            backend: self.backend,
            device: self.device,
            buffer: self.buffer,
            rate: self.rate,
            midi: self.midi,
            osc: self.osc,
            keys: self.keys,
            ..LiveOptions::default()
        })
    }
}

pub(super) fn run(args: Args) -> Result<()> {
    let is_not_jack = args.live.backend.is_some_and(|backend| ![Backend::Auto, Backend::Jack].contains(&backend));
    if args.sync == Some(Leader::Jack) && is_not_jack {
        super::wrong_usage("play", "--sync jack plays through JACK, so leave out --backend");
    }
    perform(LiveOptions {
        score: args.score,
        request: args.playing.request(),
        looping: args.looping,
        wait: args.wait,
        sync: args.sync,
        sends_clock: args.send_clock,
        ..args.live.options("play")?
    })
}

pub(super) fn perform(options: LiveOptions) -> Result<()> {
    let (sender, reports) = crossbeam_channel::bounded(WAITING_LINES);
    let log = LiveLog::start(reports, options.keys)?;
    let outcome = live::play(options, Reporter(sender));
    log.finish();
    outcome.map(|summary| console::status(format_args!("stopped: {summary}")))
}
