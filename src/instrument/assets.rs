//! The files that an instrument pulls in, each read once.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Instrument;
use crate::bell::Clip;
use crate::error::{Error, Result};
use crate::files::{Audio, Source, builtin};
use crate::limits;
use crate::schema::FilePath;

#[derive(Clone, Debug, Default)]
pub(super) struct Assets {
    pub texts: HashMap<PathBuf, Arc<Source>>,
    pub clips: HashMap<PathBuf, Arc<Clip>>,
    pub instruments: HashMap<PathBuf, Arc<Instrument>>,
}

impl Assets {
    pub fn text(&mut self, path: &FilePath, files: &mut Vec<PathBuf>) -> Result<Arc<Source>> {
        files.push(path.resolved.clone());
        cached(&mut self.texts, path, Source::read)
    }

    pub fn clip(&mut self, path: &FilePath, files: &mut Vec<PathBuf>) -> Result<Arc<Clip>> {
        // The built-ins' sounds are embedded, and stand in for a copy of a built-in that has none beside it.
        let embedded = builtin::INSTRUMENTS.sound(&path.written).filter(|_| !path.resolved.is_file());
        files.extend(embedded.is_none().then(|| path.resolved.clone()));
        let held: usize = self.clips.values().map(|clip| clip.samples.len()).sum();
        cached(&mut self.clips, path, |file| {
            if held > limits::CLIP_FRAMES {
                let message = format!("the instrument's sounds pass the limit of {} frames", limits::CLIP_FRAMES);
                return Err(Error::invalid(message).hint("use fewer or shorter files"));
            }
            let audio = match embedded {
                Some(bytes) => Audio::decode(file, bytes, limits::CLIP_SECONDS)?,
                None => Audio::read(file, limits::CLIP_SECONDS)?,
            };
            Ok(Clip { rate: f64::from(audio.rate), samples: audio.mean() })
        })
    }

    pub fn instrument(&mut self, path: &FilePath, files: &mut Vec<PathBuf>) -> Result<Arc<Instrument>> {
        cached(&mut self.instruments, path, |file| {
            Instrument::from_source(builtin::INSTRUMENTS.open(&path.written, file, files)?, &[], files, 1)
        })
    }
}

fn cached<T>(
    cache: &mut HashMap<PathBuf, Arc<T>>,
    path: &FilePath,
    read: impl FnOnce(&Path) -> Result<T>,
) -> Result<Arc<T>> {
    if let Some(known) = cache.get(&path.resolved) {
        return Ok(known.clone());
    }
    let fresh = Arc::new(read(&path.resolved).map_err(|error| path.point(error))?);
    cache.insert(path.resolved.clone(), fresh.clone());
    Ok(fresh)
}
