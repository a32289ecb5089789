//! Some of a score's voices: the channels of a MIDI file, or the parts of any other score.

use std::collections::BTreeSet;

use super::{Cue, Part, Score};
use crate::error::{Error, Result, counted, did_you_mean};

impl Score {
    /// With a `solo` list, only those voices play, even if they are drums or muted. `mute` wins over it.
    pub(super) fn select(&mut self, solo: &[String], mute: &[String]) -> Result<()> {
        self.separate_staves(solo.iter().chain(mute));
        let (solo, mute) = (self.voices_called(solo)?, self.voices_called(mute)?);
        if solo.is_empty() && mute.is_empty() {
            return Ok(());
        }
        let skipped_drums = self.drum_notice();
        self.keep(|voice, muted| {
            !mute.contains(&voice) && if solo.is_empty() { !muted } else { solo.contains(&voice) }
        });
        self.notices.retain(|notice| Some(notice) != skipped_drums.as_ref());
        Ok(())
    }

    /// A score for each voice that sounds, and one for the click. All are as long as this one, and add up to it.
    pub(crate) fn stems(&self) -> Vec<(String, Self)> {
        let alone = |wanted: Option<usize>| {
            let mut stem = Self { clicks: wanted.is_none(), notices: Vec::new(), ..self.clone() };
            stem.keep(|voice, muted| Some(voice) == wanted && !muted);
            stem
        };
        let sounding =
            self.voices(|part| !part.muted && (part.material.is_some() || part.cues.iter().any(Cue::is_strike)));
        let name = |voice: usize| match self.parts.get(voice - 1) {
            _ if self.by_channel => format!("channel {voice}"),
            Some(part) if !part.name.is_empty() => part.name.clone(),
            _ => format!("part {voice}"),
        };
        let voices = sounding.into_iter().map(|voice| (name(voice), alone(Some(voice))));
        voices.chain(self.clicks.then(|| ("click".to_owned(), alone(None)))).collect()
    }

    /// Tells of the drums that a MIDI file does not play.
    pub(super) fn drum_notice(&self) -> Option<String> {
        let channels: Vec<_> = self.voices(|part| part.muted).iter().map(usize::to_string).collect();
        let count: usize = self.parts.iter().filter(|part| part.muted).map(|part| part.cues.len()).sum();
        let (skipped, list) = (counted(count, "note"), channels.join(","));
        match channels.len() {
            _ if !self.by_channel => None,
            0 => None,
            1 => Some(format!("channel {list} is drums: skipping {skipped}, which --solo {list} would play")),
            _ => Some(format!(
                "channels {} are drums: skipping {skipped}, which --solo {list} would play",
                channels.join(" and ")
            )),
        }
    }

    /// The indices of the parts with this name, in any letter case, or else of the part with this number.
    pub(super) fn parts_called(&self, name: &str) -> impl Iterator<Item = usize> {
        let name = name.trim().to_lowercase();
        let has_name = |index: &usize| !name.is_empty() && self.parts[*index].name.to_lowercase() == name;
        let named: Vec<_> = (0..self.parts.len()).filter(has_name).collect();
        let numbered = name.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        let numbered = numbered.filter(|&index| named.is_empty() && index < self.parts.len());
        named.into_iter().chain(numbered)
    }

    /// `plays` is given a voice's number, and whether it is muted now. Controllers stay, since they may move what the
    /// other voices play.
    fn keep(&mut self, plays: impl Fn(usize, bool) -> bool) {
        for (index, part) in self.parts.iter_mut().enumerate() {
            if self.by_channel {
                part.cues.retain(|cue| !cue.is_strike() || plays(cue.channel_number().into(), part.muted));
                part.muted = false;
            } else {
                part.muted = !plays(index + 1, part.muted);
            }
        }
    }

    /// The numbers, from 1, of the voices in the parts that are wanted.
    fn voices(&self, wanted: impl Fn(&Part) -> bool) -> BTreeSet<usize> {
        let parts = self.parts.iter().zip(1..).filter(|(part, _)| wanted(part));
        if !self.by_channel {
            return parts.map(|(_, number)| number).collect();
        }
        parts
            .flat_map(|(part, _)| &part.cues)
            .filter(|cue| cue.is_strike())
            .map(|cue| cue.channel_number().into())
            .collect()
    }

    /// Each of `lists` has commas between its names, unless all of it is one part's name.
    fn voices_called(&self, lists: &[String]) -> Result<BTreeSet<usize>> {
        let is_one_name = |list: &str| self.parts_called(list).next().is_some();
        let names = lists
            .iter()
            .flat_map(|list| if is_one_name(list) { vec![list.as_str()] } else { list.split(',').collect() });
        let mut voices = BTreeSet::new();
        for name in names.map(str::trim) {
            let found: Vec<usize> = match self.by_channel {
                true => name.parse().into_iter().filter(|channel| self.voices(|_| true).contains(channel)).collect(),
                false => self.parts_called(name).map(|index| index + 1).collect(),
            };
            if found.is_empty() {
                return Err(self.no_such_voice(name));
            }
            voices.extend(found);
        }
        Ok(voices)
    }

    fn no_such_voice(&self, name: &str) -> Error {
        let describe =
            |voice: usize| match self.parts.get(voice - 1).filter(|part| !self.by_channel && !part.name.is_empty()) {
                Some(part) => format!("{voice} ({})", part.name),
                None => voice.to_string(),
            };
        let known = self.voices(|_| true).into_iter().map(describe).collect::<Vec<_>>().join(", ");
        if self.by_channel {
            let hint = format!("the channels with notes are: {}", if known.is_empty() { "none" } else { &known });
            return Error::invalid(format!("there are no notes on channel {name}")).hint(hint);
        }
        let names = self.parts.iter().map(|part| part.name.as_str()).filter(|name| !name.is_empty());
        let guess = did_you_mean(name, names).map_or(String::new(), |guess| format!("; {guess}"));
        Error::invalid(format!("there is no part \"{name}\"")).hint(format!("the parts are: {known}{guess}"))
    }
}
