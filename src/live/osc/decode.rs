//! From OSC packets to requests.

use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime};

use rosc::{OscMessage, OscTime, OscType};

use super::{bundle, pattern, printable};
use crate::bell::Note;
use crate::config;
use crate::error::{Error, Result};
use crate::instrument::{self, Instrument};
use crate::limits;
use crate::live::request::{ChannelKey, LiveRequest, PerformanceChange, Timing};
use crate::schema::{Kind, Setting};
use crate::score::note_number;

const USAGE: &str = "send /tierce/strike NOTE VELOCITY [SECONDS [CHANNEL]], /tierce/release NOTE [CHANNEL], \
                     /tierce/set PATH VALUE, /tierce/tempo BPM, /tierce/gain DB, \
                     /tierce/instrument NAME [CHANNEL], /tierce/pattern PART STRING or /tierce/panic";
const METHODS: [&str; 8] = ["strike", "release", "set", "tempo", "gain", "instrument", "pattern", "panic"];
/// A float up to here is a share of full strength: live coders' gains go a little over 1.
const LARGEST_SHARE: f64 = 2.0;
/// Time tags count from 1900.
const SECONDS_BEFORE_1970: f64 = 2_208_988_800.0;

pub(super) fn packet(bytes: &[u8], arrival: Instant) -> Vec<Result<(Timing, LiveRequest)>> {
    let clock = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    let clock = clock.saturating_sub(arrival.elapsed());
    let mut requests = Vec::new();
    for decoded in bundle::messages(bytes, |tag| seconds_ahead(tag, clock)) {
        match decoded {
            Ok((ahead, OscMessage { addr, args })) => requests.extend(addresses(addr).into_iter().map(|address| {
                let timed = timing(arrival, ahead).and_then(|when| Ok((when, request(&address, &args)?)));
                timed.map_err(|error| error.placed(&format!("OSC {}", printable(&address)), None))
            })),
            Err(error) => requests.push(Err(error)),
        }
    }
    requests
}

/// The addresses that a pattern matches. Anything else stands for itself.
fn addresses(address: String) -> Vec<String> {
    static KNOWN: LazyLock<Vec<String>> = LazyLock::new(|| {
        let methods = METHODS.iter().map(|method| format!("/tierce/{method}"));
        methods.chain(settable("/tierce/set", &instrument::KIND)).collect()
    });
    if !pattern::is_pattern(&address) {
        return vec![address];
    }
    let matched: Vec<_> = KNOWN.iter().filter(|known| pattern::matches(&address, known)).cloned().collect();
    if matched.is_empty() { vec![address] } else { matched }
}

/// The addresses of the values at or under `address`.
fn settable(address: &str, kind: &Kind) -> Vec<String> {
    let under = |name: &str, kind: &Kind| settable(&format!("{address}/{name}"), kind);
    match kind {
        Kind::Table(keys) => keys.iter().flat_map(|key| under(key.rule.name, &key.kind)).collect(),
        Kind::Named(names, kind) => names.iter().flat_map(|name| under(name, kind)).collect(),
        _ if kind.holds_a_file() => Vec::new(),
        _ => vec![address.to_owned()],
    }
}

/// The tag that means "at once" lies in 1900. Tags wrap round in 2036, so only their difference counts.
fn seconds_ahead(tag: OscTime, since_1970: Duration) -> f64 {
    const ERA: f64 = (1u64 << 32) as f64;
    if tag.seconds == 0 {
        return 0.0;
    }
    let ahead =
        f64::from(tag.seconds) + f64::from(tag.fractional) / ERA - SECONDS_BEFORE_1970 - since_1970.as_secs_f64();
    (ahead + ERA / 2.0).rem_euclid(ERA) - ERA / 2.0
}

fn timing(arrival: Instant, ahead: f64) -> Result<Timing> {
    if ahead > limits::OSC_SECONDS_AHEAD {
        let error = Error::invalid(format!("its time tag is more than {} s ahead", limits::OSC_SECONDS_AHEAD));
        return Err(error.hint("check the sender's clock"));
    }
    Ok(if ahead > 0.0 { Timing::Tagged(arrival + Duration::from_secs_f64(ahead)) } else { Timing::Played(arrival) })
}

fn request(address: &str, arguments: &[OscType]) -> Result<LiveRequest> {
    match (address, arguments) {
        ("/tierce/strike", [note, rest @ ..]) if rest.len() <= 3 => strike(note, rest),
        ("/tierce/release", [note, rest @ ..]) if rest.len() <= 1 => {
            Ok(LiveRequest::Release(key(note, rest.first())?.0))
        }
        ("/tierce/set", [OscType::String(path), values @ ..]) => set(path, values),
        ("/tierce/tempo", [bpm]) => Ok(LiveRequest::Change(PerformanceChange::Tempo(number(bpm)?))),
        ("/tierce/gain", [db]) => gain(db).map(LiveRequest::Change),
        ("/tierce/instrument", [OscType::String(name), rest @ ..]) if rest.len() <= 1 => {
            let channel = rest.first().map(channel).transpose()?;
            Ok(LiveRequest::Change(PerformanceChange::Instrument { name: printable(name), channel }))
        }
        ("/tierce/pattern", [part, pattern]) => {
            Ok(LiveRequest::Change(PerformanceChange::Pattern { part: text(part)?, text: text(pattern)? }))
        }
        ("/tierce/panic", _) => Ok(LiveRequest::Panic),
        // Faders on a tablet can send only a number, so their address holds the path.
        (address, values) => match address.strip_prefix("/tierce/set/") {
            Some(path) => set(&path.replace('/', "."), values),
            None => Err(Error::invalid("unknown address, or the wrong arguments").hint(USAGE)),
        },
    }
}

fn strike(note: &OscType, arguments: &[OscType]) -> Result<LiveRequest> {
    let velocity = match arguments.first() {
        None => 100.0,
        Some(fraction @ (OscType::Float(_) | OscType::Double(_))) if number(fraction)? <= LARGEST_SHARE => {
            (127.0 * number(fraction)?).ceil()
        }
        Some(velocity) => number(velocity)?.round(),
    };
    let seconds = arguments.get(1).map(number).transpose()?;
    let held = seconds.map(|seconds| Duration::from_secs_f64(seconds.min(limits::OSC_SECONDS_AHEAD)));
    let (key, detune) = key(note, arguments.get(2))?;
    Ok(match velocity.min(127.0) as u8 {
        0 => LiveRequest::Release(key),
        velocity => LiveRequest::Strike { key, detune, velocity, held },
    })
}

fn gain(db: &OscType) -> Result<PerformanceChange> {
    let (lowest, highest) = config::GAIN_DB.into_inner();
    // A fader's lower end may be any number for silence.
    let db = text(db)?.trim().parse().ok().filter(|&db: &f64| db <= highest).map(|db| db.max(lowest));
    db.map(PerformanceChange::GainDb)
        .ok_or_else(|| Error::invalid(format!("the gain must be a number of dB, {highest} at most")))
}

/// A string, or a number as it would be written.
fn text(value: &OscType) -> Result<String> {
    match value {
        OscType::String(text) => Ok(printable(text)),
        other => {
            let written =
                toml(other).ok_or_else(|| Error::invalid("an argument is neither text nor a number").hint(USAGE))?;
            Ok(written.trim_end_matches(".0").to_owned())
        }
    }
}

fn set(path: &str, values: &[OscType]) -> Result<LiveRequest> {
    let value = match values {
        [] => None,
        [OscType::String(text)] => Some(text.clone()),
        [value] => toml(value),
        _ => list(values),
    };
    let value = value.ok_or_else(|| Error::invalid("there is no value that can be read").hint(USAGE))?;
    let setting = Setting::parse("OSC", &printable(&format!("{path}={value}")))?;
    if Instrument::key(&setting)?.kind.holds_a_file() {
        let hint = "name files in the instrument, and set the other keys one at a time";
        return Err(setting.error("OSC may not set anything that can name a file").hint(hint));
    }
    Ok(LiveRequest::Set(setting))
}

fn toml(value: &OscType) -> Option<String> {
    match value {
        OscType::Int(whole) => Some(whole.to_string()),
        OscType::Long(whole) => Some(whole.to_string()),
        // As a float's shortest decimal, 0.1 stays 0.1 and does not pass a bound by rounding.
        OscType::Float(number) => Some(format!("{number:?}").to_lowercase()),
        OscType::Double(number) => Some(format!("{number:?}").to_lowercase()),
        OscType::Bool(flag) => Some(flag.to_string()),
        OscType::String(text) => Some(format!("{text:?}")),
        OscType::Array(array) => list(&array.content),
        _ => None,
    }
}

fn list(values: &[OscType]) -> Option<String> {
    Some(format!("[{}]", values.iter().map(toml).collect::<Option<Vec<_>>>()?.join(", ")))
}

fn number(value: &OscType) -> Result<f64> {
    let number = text(value)?.trim().parse().ok().filter(|number| (0.0..f64::INFINITY).contains(number));
    number.ok_or_else(|| Error::invalid("an argument is not a number from 0 up").hint(USAGE))
}

/// The nearest key, and the semitones from it to the note.
fn key(note: &OscType, on: Option<&OscType>) -> Result<(ChannelKey, f32)> {
    let text = if let OscType::String(name) = note { printable(name) } else { number(note)?.to_string() };
    // Tidal and Sonic Pi write `cs5` and `ef4`. They disagree about a name that has no octave.
    let has_octave = text.ends_with(|last: char| last.is_ascii_digit());
    let text = note_number(text.trim_start_matches(':')).filter(|_| has_octave).map_or(text, |key| key.to_string());
    let Note(pitch) = text.parse().map_err(Error::invalid)?;
    Ok((
        ChannelKey { number: pitch.round() as u8, channel: on.map(channel).transpose()? },
        (pitch - pitch.round()) as f32,
    ))
}

fn channel(value: &OscType) -> Result<u8> {
    match number(value)? {
        number @ 1.0..=16.0 => Ok(number as u8 - 1),
        number => Err(Error::invalid(format!("there is no channel {number}")).hint("use 1 to 16")),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rosc::OscPacket;

    use super::*;

    fn encoded(address: &str, args: Vec<OscType>) -> Vec<u8> {
        rosc::encoder::encode(&OscPacket::Message(OscMessage { addr: address.to_owned(), args })).unwrap()
    }

    fn read(address: &str, args: Vec<OscType>) -> Result<LiveRequest> {
        packet(&encoded(address, args), Instant::now()).remove(0).map(|(_, request)| request)
    }

    #[test]
    fn notes_and_velocities_read_as_clients_send_them() {
        let spellings = [
            vec![OscType::Int(61), OscType::Int(64)],
            vec![OscType::Float(61.0), OscType::Float(64.0)],
            vec!["Db4".into(), OscType::Double(0.5)],
            vec!["61".into(), "64".into()],
            vec!["cs4".into(), 64.into()],
            vec!["Df4".into(), 64.into()],
        ];
        for args in spellings {
            assert!(matches!(
                read("/tierce/strike", args),
                Ok(LiveRequest::Strike { key: ChannelKey { number: 61, .. }, velocity: 64, .. })
            ));
        }
    }

    #[test]
    fn a_float_velocity_a_little_over_1_is_full_strength() {
        let strike = read("/tierce/strike", vec![60.into(), OscType::Float(1.2)]);
        assert!(matches!(strike, Ok(LiveRequest::Strike { velocity: 127, .. })));
    }

    #[test]
    fn a_bad_message_in_a_bundle_is_reported_and_the_rest_play() {
        let strike = encoded("/tierce/strike", vec![60.into()]);
        let (unknown_type, symbol) = (b"/tierce/strike\0\0,Q\0\0", b"/tierce/strike\0\0,S\0\0C4\0\0");
        let mut bundle = b"#bundle\0\0\0\0\0\0\0\0\x01".to_vec();
        for element in [&strike[..], unknown_type, b"junk", b"", symbol, b"/tierce/panic\0\0\0", &strike] {
            bundle.extend((element.len() as u32).to_be_bytes().iter().chain(element));
        }
        bundle.extend([0, 0, 1, 0, 0]);
        let read: Vec<_> = packet(&bundle, Instant::now()).iter().map(Result::is_ok).collect();
        assert_eq!(read, [true, false, false, false, true, true, true, false]);
    }

    #[test]
    fn a_pattern_reaches_every_address_that_it_matches() {
        let both = ["/tierce/set/effects/air/mix", "/tierce/set/effects/belfry/mix"];
        let mut matched = addresses("/tierce/set/*/{air,belfry}/mix".to_owned());
        matched.sort();
        assert_eq!(matched, both);
        assert!(matches!(read("/*/str?ke", vec![60.into()]), Ok(LiveRequest::Strike { .. })));
        assert!(read("/other/*", vec![]).is_err());
    }

    #[test]
    fn no_path_or_table_can_name_a_file() {
        for (path, value) in [
            ("tuning.scale", "a.scl"),
            ("extends", "a.toml"),
            ("tuning", "{ scale = 'a.scl' }"),
            ("effects", "{ sample = { file = 'a.wav' } }"),
            (" effects . morph . instrument ", "a.toml"),
            ("tuning.scale='a' #", "1"),
            ("bell.C5", "{}"),
        ] {
            let error = read("/tierce/set", vec![path.into(), value.into()]).err().unwrap();
            assert!(error.to_string().contains("name a file"), "{error}");
        }
    }

    proptest! {
        #![proptest_config(crate::fuzzing::seeded(512))]

        #[test]
        fn whatever_numbers_arrive_a_strike_is_playable_or_refused(numbers in prop::collection::vec(
            prop_oneof![any::<u32>().prop_map(f32::from_bits), -2.0f32..200.0], 0..6
        )) {
            if let Ok(LiveRequest::Strike { key, velocity, .. }) = read("/tierce/strike", numbers.into_iter().map(OscType::Float).collect()) {
                prop_assert!(key.number < 128 && (1..128).contains(&velocity) && key.channel < Some(16));
            }
        }
    }
}
