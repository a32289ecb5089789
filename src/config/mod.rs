//! config.toml: devices, master gain, which instrument answers which MIDI channel, controllers and the clock.

mod clock;
mod controller;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

pub(crate) use self::clock::{ClockConfig, Day, Quarters, TimedScore};
pub(crate) use self::controller::Controller;
use crate::error::Result;
use crate::files::{Source, user_folder};
use crate::limits;
pub(crate) use crate::limits::GAIN_DB;
use crate::schema::{self, Field, FilePath, Kind, Located, Mistakes, Node, choice, defaults, table};

table! {
    /// A config file. Flags on the command line win over it.
    struct Config {
        /// The version of the file format.
        format: u32 = 1, 1..=1, "";
        /// The instrument that plays when `-i` is not given: a built-in or a path. `carillon` when absent.
        instrument: Option<FilePath> = None;
        /// The master gain, before the limiter.
        gain_db: f64 = 0.0, GAIN_DB, "dB";
        /// The sound device. A change here needs a restart.
        audio: AudioConfig = defaults();
        /// MIDI keyboards.
        midi: MidiConfig = defaults();
        /// Listens for OSC when the table is present. A change here needs a restart.
        osc: Option<OscConfig> = None;
        /// One table for each MIDI channel that has an instrument of its own.
        channel: Vec<ChannelInstrument> = Vec::new();
        /// One table for each instrument that a program change can choose.
        program: Vec<ProgramInstrument> = Vec::new();
        /// One table for each knob, slider or pedal that moves a value.
        controller: Vec<Controller> = Vec::new();
        /// What `tierce clock` plays. The other commands pass it over.
        clock: Option<ClockConfig> = None;
    }
}

table! {
    struct AudioConfig {
        /// `auto` takes a running JACK server, else the system's output, else its own clock. `none` makes no sound.
        backend: Backend = Backend::Auto;
        /// The output device, or part of its name in `tierce devices`. Under JACK, the ports to connect to.
        device: Option<String> = None;
        /// The input for `effects.resonate`, named in the same way.
        input: Option<String> = None;
        /// Frames in each buffer. Fewer answer sooner and break up sooner. A JACK server sets its own.
        buffer: Option<u32> = None, limits::BUFFER_FRAMES, "frames";
        /// The sample rate; the device's own when absent. A JACK server sets its own.
        rate: Option<u32> = None, limits::SAMPLE_RATES, "Hz";
        /// `false` leaves all JACK connections to you or to a session manager.
        connect: bool = true;
    }
}

choice! {
    #[derive(clap::ValueEnum)]
    enum Backend { Auto = "auto", Jack = "jack", Alsa = "alsa", Pulse = "pulse", Pipewire = "pipewire", None = "none" }
}

table! {
    struct MidiConfig {
        /// Only the ports whose names contain one of these are connected. Every keyboard when absent.
        ports: Vec<String> = Vec::new();
        /// How far the pitch wheel bends, until a keyboard or a file sets another range.
        bend_range: f64 = 2.0, 0.0..=48.0, "semitones";
    }
}

table! {
    struct OscConfig {
        /// The UDP port. 0 takes any free one.
        port: u32, 0..=65_535, "";
        /// The address to listen on. With `0.0.0.0`, anyone on the network can play.
        host: String = LOOPBACK.to_owned();
    }
}

table! {
    struct ChannelInstrument {
        /// The MIDI channel.
        number: Located<u8>, 1..=16, "";
        /// A built-in instrument or a path.
        instrument: FilePath;
    }
}

table! {
    struct ProgramInstrument {
        /// The program, counted from 1 as on a keyboard's display.
        number: Located<u8>, 1..=128, "";
        /// A built-in instrument or a path.
        instrument: FilePath;
    }
}

pub(crate) const LOOPBACK: &str = "127.0.0.1";
pub(crate) const FILE_NAME: &str = "config.toml";
/// A commented config that changes nothing.
pub(crate) const EXAMPLE: &str = include_str!("../../config.toml");
pub(crate) static KIND: LazyLock<Kind> = LazyLock::new(Config::kind);

impl Default for Config {
    fn default() -> Self {
        defaults()
    }
}

impl Config {
    pub fn load(path: &Path) -> Result<Self> {
        Self::from_source(Source::read(path)?)
    }

    pub fn from_source(source: Source) -> Result<Self> {
        let config: Self = schema::read(&Node::parse(source)?)?;
        let mut mistakes = Mistakes::default();
        refuse_repeats("channel", config.channel.iter().map(|channel| &channel.number), &mut mistakes);
        refuse_repeats("program", config.program.iter().map(|program| &program.number), &mut mistakes);
        mistakes.or(Some(config))
    }

    /// The config that `play` reads when none is named: the one here, else the user's.
    pub fn find() -> Option<PathBuf> {
        let users = user_folder().map(|folder| folder.join(FILE_NAME));
        [PathBuf::from(FILE_NAME)].into_iter().chain(users).find(|path| path.is_file())
    }
}

fn refuse_repeats<'a>(what: &str, numbers: impl Iterator<Item = &'a Located<u8>>, mistakes: &mut Mistakes) {
    let mut seen = [false; 256];
    for number in numbers {
        if std::mem::replace(&mut seen[usize::from(number.value)], true) {
            let message = format!("{what} {} already has an instrument", number.value);
            mistakes.at::<()>(&number.place, message, "remove one of the two tables, or change its number");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_example_changes_nothing_and_is_valid_with_its_comments_taken_out() {
        assert_eq!(Config::from_source(Source::named("example", EXAMPLE)).unwrap(), Config::default());
        let is_setting = |line: &&str| line.starts_with('[') || line.split(' ').nth(1) == Some("=");
        let lines = EXAMPLE.lines().map(|line| line.trim_start_matches("# ")).filter(is_setting);
        let config = Config::from_source(Source::named("example", &lines.collect::<Vec<_>>().join("\n"))).unwrap();
        assert!(config.osc.is_some() && !config.controller.is_empty() && !config.channel.is_empty());
    }

    #[test]
    fn a_channel_cannot_have_two_instruments() {
        let text = "[[channel]]\nnumber = 2\ninstrument = 'a'\n".repeat(2);
        let error = Config::from_source(Source::named("config.toml", &text)).unwrap_err().to_string();
        assert!(error.contains("config.toml:5:10: channel 2 already has an instrument"), "{error}");
    }
}
