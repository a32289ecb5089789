//! From OSC packets to requests.

use std::time::{Duration, Instant, SystemTime};

use rosc::{OscMessage, OscPacket, OscTime, OscType};

use crate::bell::Note;
use crate::error::{Error, Result};
use crate::instrument::Instrument;
use crate::limits;
use crate::live::request::{Key, Request, Timing};
use crate::schema::Setting;

const USAGE: &str = "send /tierce/strike NOTE VELOCITY [SECONDS [CHANNEL]], /tierce/release NOTE [CHANNEL], \
                     /tierce/set PATH VALUE or /tierce/panic";
/// Time tags count from 1900.
const SECONDS_BEFORE_1970: f64 = 2_208_988_800.0;

pub(super) fn packet(bytes: &[u8], arrival: Instant) -> Vec<Result<(Timing, Request)>> {
    let Ok((_, packet)) = rosc::decoder::decode_udp(bytes) else {
        return vec![Err(Error::invalid("OSC: a packet could not be read").hint("send OSC over UDP"))];
    };
    let clock = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    let clock = clock.saturating_sub(arrival.elapsed());
    let (mut requests, mut unread) = (Vec::new(), vec![(packet, 0.0)]);
    while let Some((packet, ahead)) = unread.pop() {
        match packet {
            OscPacket::Bundle(bundle) => {
                let ahead = seconds_ahead(bundle.timetag, clock).max(ahead);
                unread.extend(bundle.content.into_iter().rev().map(|packet| (packet, ahead)));
            }
            OscPacket::Message(message) => {
                let named = |error: Error| error.placed(&format!("OSC {}", printable(&message.addr)), None);
                requests.push(timing(arrival, ahead).and_then(|when| Ok((when, request(&message)?))).map_err(named));
            }
        }
    }
    requests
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

fn request(message: &OscMessage) -> Result<Request> {
    match (message.addr.as_str(), &message.args[..]) {
        ("/tierce/strike", [note, rest @ ..]) if rest.len() <= 3 => strike(note, rest),
        ("/tierce/release", [note, rest @ ..]) if rest.len() <= 1 => key(note, rest.first()).map(Request::Release),
        ("/tierce/set", [OscType::String(path), values @ ..]) => set(path, values),
        ("/tierce/panic", _) => Ok(Request::Panic),
        // Faders on a tablet can send only a number, so their address holds the path.
        (address, values) => match address.strip_prefix("/tierce/set/") {
            Some(path) => set(&path.replace('/', "."), values),
            None => Err(Error::invalid("unknown address, or the wrong arguments").hint(USAGE)),
        },
    }
}

fn strike(note: &OscType, arguments: &[OscType]) -> Result<Request> {
    let velocity = match arguments.first() {
        None => 100.0,
        Some(fraction @ (OscType::Float(_) | OscType::Double(_))) if number(fraction)? <= 1.0 => {
            (127.0 * number(fraction)?).ceil()
        }
        Some(velocity) => number(velocity)?.round(),
    };
    let seconds = arguments.get(1).map(number).transpose()?;
    let held = seconds.map(|seconds| Duration::from_secs_f64(seconds.min(limits::OSC_SECONDS_AHEAD)));
    let key = key(note, arguments.get(2))?;
    Ok(match velocity.min(127.0) as u8 {
        0 => Request::Release(key),
        velocity => Request::Strike { key, velocity, held },
    })
}

fn set(path: &str, values: &[OscType]) -> Result<Request> {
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
    Ok(Request::Set(setting))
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
    let text = if let OscType::String(text) = value { Some(text.clone()) } else { toml(value) };
    let number = text.and_then(|text| text.trim().parse().ok()).filter(|number| (0.0..f64::INFINITY).contains(number));
    number.ok_or_else(|| Error::invalid("an argument is not a number from 0 up").hint(USAGE))
}

fn key(note: &OscType, on: Option<&OscType>) -> Result<Key> {
    let text = if let OscType::String(name) = note { printable(name) } else { number(note)?.to_string() };
    let number = text.parse::<Note>().map_err(Error::invalid)?.0.round() as u8;
    Ok(Key { number, channel: on.map(channel).transpose()? })
}

fn channel(value: &OscType) -> Result<u8> {
    match number(value)? {
        number @ 1.0..=16.0 => Ok(number as u8 - 1),
        number => Err(Error::invalid(format!("there is no channel {number}")).hint("use 1 to 16")),
    }
}

/// Text from the network ends up in messages, where it must not drive the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn encoded(address: &str, args: Vec<OscType>) -> Vec<u8> {
        rosc::encoder::encode(&OscPacket::Message(OscMessage { addr: address.to_owned(), args })).unwrap()
    }

    fn read(address: &str, args: Vec<OscType>) -> Result<Request> {
        packet(&encoded(address, args), Instant::now()).remove(0).map(|(_, request)| request)
    }

    #[test]
    fn notes_and_velocities_read_as_clients_send_them() {
        let spellings = [
            vec![OscType::Int(61), OscType::Int(64)],
            vec![OscType::Float(61.0), OscType::Float(64.0)],
            vec!["Db4".into(), OscType::Double(0.5)],
            vec!["61".into(), "64".into()],
        ];
        for args in spellings {
            assert!(matches!(
                read("/tierce/strike", args),
                Ok(Request::Strike { key: Key { number: 61, .. }, velocity: 64, .. })
            ));
        }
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
            if let Ok(Request::Strike { key, velocity, .. }) = read("/tierce/strike", numbers.into_iter().map(OscType::Float).collect()) {
                prop_assert!(key.number < 128 && (1..128).contains(&velocity) && key.channel < Some(16));
            }
        }
    }
}
