//! Gives each distinct instrument that the flags, the config and the score name a slot of its own.

use std::path::{Path, PathBuf};

use super::chosen::Chosen;
use super::member::Member;
use super::{Lineup, Routes};
use crate::error::{Error, Result};
use crate::limits;
use crate::schema::FilePath;
use crate::score::Score;

const DEFAULT_INSTRUMENT: &str = "carillon";

/// A member's index is its slot. It keeps it through edits, so its bells go on ringing.
#[derive(Default)]
pub(super) struct Slots(pub Vec<Member>);

impl Slots {
    /// Loads what `lineup` needs and retires the rest. After a mistake, those in use are as they were.
    pub fn assign(
        &mut self,
        lineup: &Lineup,
        chosen: &Chosen,
        extra_scores: &[&Score],
        files: &mut Vec<PathBuf>,
    ) -> Result<Routes> {
        let before: Vec<bool> = self.0.iter().map(|member| member.in_use).collect();
        let mut assignment = Assignment { slots: self, lineup, files, needed: Vec::new() };
        let (routes, needed) = (assignment.routes(chosen, extra_scores), assignment.needed);
        for (slot, member) in self.0.iter_mut().enumerate() {
            let stays = if routes.is_ok() { needed.contains(&slot) } else { before.get(slot) == Some(&true) };
            if member.in_use && !stays {
                member.retire();
            }
        }
        routes
    }

    pub fn slot(&self, name: &Path) -> Option<usize> {
        self.0.iter().position(|member| member.names.iter().any(|known| known == name))
    }

    pub fn in_use(&self) -> impl Iterator<Item = &Member> {
        self.0.iter().filter(|member| member.in_use)
    }
}

struct Assignment<'a> {
    slots: &'a mut Slots,
    lineup: &'a Lineup,
    files: &'a mut Vec<PathBuf>,
    needed: Vec<usize>,
}

impl Assignment<'_> {
    fn routes(&mut self, chosen: &Chosen, extra_scores: &[&Score]) -> Result<Routes> {
        let Lineup { config, instrument, score, .. } = self.lineup;
        let usual = score.as_ref().and_then(|score| score.usual_instrument).unwrap_or(DEFAULT_INSTRUMENT);
        let mut routes =
            Routes::all_to(match (chosen.instrument.as_ref().or(instrument.as_ref()), &config.instrument) {
                (Some(name), _) => self.named(name)?,
                (None, Some(named)) => self.named_in_file(named)?,
                (None, None) => self.named(Path::new(usual))?,
            });
        for channel in &config.channel {
            routes.channels[usize::from(channel.number.value) - 1] = self.named_in_file(&channel.instrument)?;
        }
        for (slot, name) in routes.channels.iter_mut().zip(&chosen.channels) {
            if let Some(name) = name {
                *slot = self.named(name)?;
            }
        }
        for program in &config.program {
            routes.programs[usize::from(program.number.value) - 1] = Some(self.named_in_file(&program.instrument)?);
        }
        let scores = score.as_deref().into_iter().chain(extra_scores.iter().copied());
        for named in scores.flat_map(Score::instruments).flatten() {
            self.named(&named.resolved).map_err(|error| named.point(error))?;
        }
        for controller in &config.controller {
            let channels = (0..16).filter(|&channel| controller.hears(channel));
            channels.for_each(|channel| routes.mapped[usize::from(channel)] |= 1 << controller.cc);
        }
        Ok(Routes { bend_range: config.midi.bend_range as f32, ..routes })
    }

    fn named_in_file(&mut self, path: &FilePath) -> Result<u8> {
        self.named(path.instrument()).map_err(|error| path.point(error))
    }

    fn named(&mut self, name: &Path) -> Result<u8> {
        let same = |member: &Member| identity(&member.names[0]) == identity(name);
        let slot = match self.slots.slot(name).or_else(|| self.slots.0.iter().position(same)) {
            Some(slot) => self.reuse(slot, name)?,
            None => self.add(name)?,
        };
        self.needed.push(slot);
        Ok(slot as u8)
    }

    fn reuse(&mut self, slot: usize, name: &Path) -> Result<usize> {
        let member = &mut self.slots.0[slot];
        if !member.in_use {
            member.reload(&self.lineup.settings).inspect_err(|_| self.files.extend_from_slice(&member.files))?;
            member.in_use = true;
        }
        if !member.names.iter().any(|known| known == name) {
            member.names.push(name.to_owned());
        }
        Ok(slot)
    }

    fn add(&mut self, name: &Path) -> Result<usize> {
        let members = &mut self.slots.0;
        if members.len() < limits::INSTRUMENTS {
            members.push(Member::load(name, &self.lineup.settings, self.files)?);
            return Ok(members.len() - 1);
        }
        let Some(slot) = members.iter().position(|member| !member.in_use) else {
            let message = format!("there are more instruments than the limit of {}", limits::INSTRUMENTS);
            return Err(Error::invalid(message).hint("let some parts, channels or programs share one"));
        };
        members[slot] = Member::load(name, &self.lineup.settings, self.files)?;
        Ok(slot)
    }
}

/// Built-ins go by their name in any letter case.
fn identity(name: &Path) -> PathBuf {
    let file = name.canonicalize().ok().filter(|file| file.is_file());
    file.unwrap_or_else(|| name.as_os_str().to_ascii_lowercase().into())
}
