//! Compressed MusicXML (.mxl): a zip archive whose container file names the score.

use std::fmt::Display;
use std::io::{Cursor, Read};
use std::path::Path;

use zip::ZipArchive;

use super::{limits, xml};
use crate::error::{Error, Result};
use crate::files::Source;

pub(super) const MARK: &[u8] = b"PK\x03\x04";
const CONTAINER: &str = "META-INF/container.xml";

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// The score's text.
pub(super) fn unpack(name: &Path, bytes: &[u8]) -> Result<Source> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let score = named_score(&mut archive)
        .or_else(|| any_score(&mut archive))
        .ok_or_else(|| Error::invalid("the archive holds no MusicXML score").hint(super::EXPORT_HINT))?;
    Ok(Source::decode(name, &content(&mut archive, score)?))
}

/// The first file that the container names.
fn named_score(archive: &mut Archive<'_>) -> Option<usize> {
    let container = content(archive, archive.index_for_name(CONTAINER)?).ok()?;
    let container = xml::tidy(Source::decode(Path::new(CONTAINER), &container), &mut Vec::new()).ok()?;
    let document = xml::parse(&container).ok()?;
    let path = document.descendants().find(|node| node.has_tag_name("rootfile"))?.attribute("full-path")?;
    archive.index_for_name(path).filter(|_| !path.ends_with(".mscx"))
}

/// For archives that were zipped by hand, or whose names are in some code page.
fn any_score(archive: &mut Archive<'_>) -> Option<usize> {
    (0..archive.len()).find(|&index| {
        let name = archive.by_index_raw(index).map(|file| String::from_utf8_lossy(file.name_raw()).to_lowercase());
        let is_hidden =
            |name: &str| name.starts_with("meta-inf") || name.starts_with("__macosx") || name.starts_with('[');
        name.is_ok_and(|name| (name.ends_with(".xml") || name.ends_with(".musicxml")) && !is_hidden(&name))
    })
}

/// A small archive can unpack to gigabytes, whatever sizes it declares.
fn content(archive: &mut Archive<'_>, index: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let file = archive.by_index(index).map_err(unreadable)?;
    file.take(limits::UNPACKED_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() > limits::UNPACKED_BYTES { Err(xml::too_large()) } else { Ok(bytes) }
}

fn unreadable(cause: impl Display) -> Error {
    Error::invalid(format!("this is not compressed MusicXML that can be read ({cause})")).hint(super::EXPORT_HINT)
}
