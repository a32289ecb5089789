//! Takes an OSC packet apart, so that one bad message does not cost the others in its bundle.

use rosc::{OscMessage, OscPacket, OscTime};

use super::printable;
use crate::error::{Error, Result};

const BUNDLE: &[u8] = b"#bundle\0";

/// Each message in order, with how far ahead it is to sound. `ahead` gives that for a time tag.
pub(super) fn messages(packet: &[u8], ahead: impl Fn(OscTime) -> f64) -> Vec<Result<(f64, OscMessage)>> {
    let (mut messages, mut unread) = (Vec::new(), vec![(Some(packet), 0.0)]);
    while let Some((element, outer)) = unread.pop() {
        match element.map(|bytes| (bytes, split_bundle(bytes))) {
            Some((_, Some((tag, elements)))) => {
                let seconds = ahead(tag).max(outer);
                unread.extend(elements.into_iter().rev().map(|element| (element, seconds)));
            }
            Some((bytes, None)) => messages.push(message(bytes).map(|message| (outer, message))),
            None => messages.push(Err(Error::invalid("OSC: a bundle is cut short").hint("send smaller bundles"))),
        }
    }
    messages
}

/// The last element is `None` if it runs past the end.
fn split_bundle(bytes: &[u8]) -> Option<(OscTime, Vec<Option<&[u8]>>)> {
    let (seconds, rest) = word(bytes.strip_prefix(BUNDLE)?)?;
    let (fractional, mut rest) = word(rest)?;
    let mut elements = Vec::new();
    while !rest.is_empty() {
        let split = word(rest).and_then(|(size, rest)| rest.split_at_checked(size as usize));
        elements.push(split.map(|(element, _)| element));
        rest = split.map_or(&[], |(_, rest)| rest);
    }
    Some((OscTime { seconds, fractional }, elements))
}

fn word(bytes: &[u8]) -> Option<(u32, &[u8])> {
    bytes.split_first_chunk().map(|(word, rest)| (u32::from_be_bytes(*word), rest))
}

fn message(bytes: &[u8]) -> Result<OscMessage> {
    let address = bytes.split(|&byte| byte == 0).next().filter(|address| address.starts_with(b"/"));
    let address = address.ok_or_else(|| Error::invalid("OSC: a packet could not be read").hint("send OSC over UDP"))?;
    // Old senders leave out the type tags when there are no arguments.
    let (mut bytes, tags_at) = (bytes.to_vec(), (address.len() + 1).next_multiple_of(4));
    if bytes.len() <= tags_at {
        bytes.resize(tags_at, 0);
        bytes.extend(b",\0\0\0");
    }
    // A symbol is a string under another tag, which rosc does not know.
    let tags = bytes[tags_at..].iter_mut().take_while(|tag| **tag != 0);
    tags.filter(|tag| **tag == b'S').for_each(|tag| *tag = b's');
    match rosc::decoder::decode_udp(&bytes) {
        Ok((_, OscPacket::Message(message))) if bytes[tags_at] == b',' => Ok(message),
        _ => {
            let error = Error::invalid("the arguments could not be read").hint("send numbers and strings");
            Err(error.placed(&format!("OSC {}", printable(&String::from_utf8_lossy(address))), None))
        }
    }
}
