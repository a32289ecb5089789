//! Apple's Core Audio Format, whose sound may be of no stated length or be cut short.

use super::container;
use super::packets::{Container, Outcome};
use super::view::{FileView, big_endian};

pub(super) const MARK: &[u8] = b"caff";
const HEADER_BYTES: u64 = 12;
/// A recorder that is still writing gives this size.
const UNKNOWN: u64 = u64::MAX;

pub(super) fn open(mut view: FileView) -> Outcome<Box<dyn Container>> {
    let (mut at, mut is_cut) = (8, false);
    while at + HEADER_BYTES <= view.length {
        let (header, room) = (view.bytes(at, HEADER_BYTES)?, view.length - at - HEADER_BYTES);
        let size = big_endian(&header, 4, 8);
        if header.starts_with(b"data") && size > room {
            view.repair(at + 4, &room.to_be_bytes());
            is_cut = size != UNKNOWN;
        }
        at += HEADER_BYTES + size.min(room);
    }
    container::open(view, |_, stream| stream.notices.extend(is_cut.then(|| "the file is cut short".to_owned())))
}
