//! An instrument with all that it pulls in, as one line of text: a TOML inline table.
//!
//! `tables` and `bells` are those of an instrument file, with `extends` worked in. Each path in them is the name of
//! an item in `files`, which holds a `text`, a `rate` with `samples` (32-bit floats, little-endian, in base64), or an
//! `instrument` in this same form.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::assets::Assets;
use super::write::quoted;
use super::{Instrument, KIND, Written};
use crate::bell::Clip;
use crate::error::{Error, Result};
use crate::files::Source;
use crate::schema::{self, Field, FilePath, Kind, Node, Place, Value};

const VERSION: u32 = 1;
/// Those that a sound file may have.
const CLIP_RATES: std::ops::RangeInclusive<u32> = 1_000..=768_000;

impl Instrument {
    /// The whole instrument as one line of text, with the scales, sounds and other instruments that it pulls in. It
    /// is for a program to store: [`Self::from_snapshot`] needs no file, and reads it in every later release.
    pub fn snapshot(&self) -> String {
        let mut writer = SnapshotWriter { assets: &self.written.assets, paths: Vec::new(), files: Vec::new() };
        let tables = writer.value(&self.written.tables, Some(&KIND));
        let bells = writer.value(&self.written.bells, kind_of("bell", Some(&KIND)));
        let (origin, files) = (quoted(&self.origin), writer.files.join(","));
        format!("{{snapshot={VERSION},origin={origin},tables={tables},bells={bells},files={{{files}}}}}")
    }

    /// The instrument that gave this [`Self::snapshot`].
    pub fn from_snapshot(text: &str) -> Result<Self> {
        read(Node::parse_value(Place::whole(Arc::new(Source::named("the stored instrument", text)))), 0)
    }
}

struct SnapshotWriter<'a> {
    assets: &'a Assets,
    /// Where each of the `files` came from.
    paths: Vec<PathBuf>,
    files: Vec<String>,
}

impl SnapshotWriter<'_> {
    fn value(&mut self, node: &Node, kind: Option<&Kind>) -> String {
        // One item alone reads as a list of one.
        let kind = if let Some(Kind::List(item)) = kind { Some(&**item) } else { kind };
        match &node.value {
            Value::Number(number) => format!("{number:?}"),
            Value::Bool(flag) => flag.to_string(),
            Value::Text(text) if matches!(kind, Some(Kind::File)) => quoted(&self.file(node).unwrap_or(text.clone())),
            Value::Text(text) => quoted(text),
            Value::List(items) => {
                let items: Vec<_> = items.iter().map(|item| self.value(item, kind)).collect();
                format!("[{}]", items.join(","))
            }
            Value::Table(entries) => {
                let mut text = String::new();
                for entry in entries {
                    let value = self.value(&entry.node, kind_of(&entry.key, kind));
                    let _ = write!(text, "{}={value},", quoted(&entry.key));
                }
                format!("{{{}}}", text.trim_end_matches(','))
            }
        }
    }

    /// Takes in the file that `node` names, and gives its new name. That of an effect that is off was never read.
    fn file(&mut self, node: &Node) -> Option<String> {
        let path = schema::read::<FilePath>(node).ok()?.resolved;
        let place = self.paths.iter().position(|known| *known == path).unwrap_or(self.paths.len());
        let name = format!("stored-{place}/{}", path.file_name().unwrap_or_default().display()).replace('\\', "/");
        if place == self.paths.len() {
            self.files.push(format!("{}={{{}}}", quoted(&name), contents(self.assets, &path)?));
            self.paths.push(path);
        }
        Some(name)
    }
}

fn kind_of<'a>(key: &str, table: Option<&'a Kind>) -> Option<&'a Kind> {
    match table? {
        Kind::Table(keys) => keys.iter().find(|known| known.rule.name == key).map(|known| &known.kind),
        Kind::Named(_, inner) => Some(inner),
        _ => None,
    }
}

fn contents(assets: &Assets, path: &Path) -> Option<String> {
    let text = assets.texts.get(path).map(|source| format!("text={}", quoted(&source.text)));
    let clip = assets.clips.get(path).map(|clip| {
        let bytes: Vec<u8> = clip.samples.iter().flat_map(|sample| sample.to_le_bytes()).collect();
        format!("rate={:?},samples=\"{}\"", clip.rate, STANDARD.encode(bytes))
    });
    text.or(clip).or_else(|| Some(format!("instrument={}", assets.instruments.get(path)?.snapshot())))
}

/// `depth` counts the instruments that led here by morphing.
fn read(mut stored: Node, depth: usize) -> Result<Instrument> {
    if field::<u32>(&stored, "snapshot")? > VERSION {
        return Err(Error::invalid("the instrument was stored by a later tierce").hint("update tierce"));
    }
    let mut assets = Assets::default();
    for file in stored.get("files").ok_or_else(damaged)?.entries() {
        let path = PathBuf::from(&file.key);
        if let Some(instrument) = file.node.get("instrument").filter(|_| depth == 0) {
            assets.instruments.insert(path, Arc::new(read(instrument.clone(), depth + 1)?));
        } else if file.node.get("text").is_some() {
            assets.texts.insert(path, Arc::new(Source::named(&file.key, &field::<String>(&file.node, "text")?)));
        } else {
            assets.clips.insert(path, Arc::new(clip(&file.node)?));
        }
    }
    let (mut tables, bells) = stored.take("tables").zip(stored.take("bells")).ok_or_else(damaged)?;
    tables.place = Place::whole(Arc::new(Source::named(field::<String>(&stored, "origin")?, "")));
    Written { tables, bells: Arc::new(bells), assets }.read(None, &mut Vec::new(), depth)
}

fn clip(stored: &Node) -> Result<Clip> {
    let rate = field::<u32>(stored, "rate")?;
    let bytes = STANDARD.decode(field::<String>(stored, "samples")?).map_err(|_| damaged())?;
    let (words, rest) = bytes.as_chunks();
    let samples: Vec<f32> = words.iter().copied().map(f32::from_le_bytes).collect();
    let is_whole =
        CLIP_RATES.contains(&rate) && rest.is_empty() && !samples.is_empty() && samples.iter().all(|it| it.is_finite());
    is_whole.then_some(Clip { rate: rate.into(), samples }).ok_or_else(damaged)
}

fn field<T: Field>(table: &Node, key: &str) -> Result<T> {
    table.get(key).and_then(|node| schema::read(node).ok()).ok_or_else(damaged)
}

fn damaged() -> Error {
    Error::invalid("the stored instrument is damaged").hint("go back to an earlier copy of the file that holds it")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::builtin;

    #[test]
    fn every_built_in_comes_back_as_it_was() {
        for name in Instrument::built_in_names() {
            let instrument = Instrument::built_in(name).unwrap();
            let text = instrument.snapshot();
            let back = Instrument::from_snapshot(&text).unwrap();
            assert!(back.bells == instrument.bells && back.sample == instrument.sample, "{name}");
            assert!(back.snapshot() == text && !text.contains('\n'), "{name}");
        }
    }

    #[test]
    fn it_needs_none_of_its_files_and_can_still_be_changed() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, bytes: &[u8]| std::fs::write(folder.path().join(name), bytes).unwrap();
        let bell = "[[bell]]\nnote = 60\nmodes = [{ ratio = 1, t60 = 3, gain = 1e-7 }]\nresiduals = 'clang.wav'\n";
        write("clang.wav", builtin::INSTRUMENTS.sound(Path::new("sounds/synthetic-voice.wav")).unwrap());
        write("fifths.scl", b"! \"fifths\"\n\n2\n3/2\n2/1\n");
        write("base.toml", bell.as_bytes());
        write(
            "top.toml",
            b"extends = 'base.toml'\ntuning.scale = 'fifths.scl'\neffects.morph.instrument = 'base.toml'",
        );
        let instrument = Instrument::open(folder.path().join("top.toml")).unwrap();
        drop(folder);

        let text = instrument.snapshot();
        let mut back = Instrument::from_snapshot(&text).unwrap();
        back.set("foundry.decay", "2").unwrap();
        assert_eq!((back.name(), back.bells()), (instrument.name(), instrument.bells()));
        assert_eq!(back.scale.unwrap().text, instrument.scale.unwrap().text);
        assert_eq!(back.morph_target.unwrap().bells, instrument.morph_target.unwrap().bells);

        let refusal = |text: &str| Instrument::from_snapshot(text).unwrap_err().to_string();
        assert!(refusal(&text[..text.len() / 2]).contains("damaged") && refusal("").contains("damaged"));
        assert!(refusal(&text.replacen("snapshot=1", "snapshot=2", 1)).contains("later tierce"));
    }
}
