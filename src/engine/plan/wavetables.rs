//! The recorded sounds of a plan.

use std::sync::Arc;

use crate::bell::Clip;
use crate::kernel::wavetable::Wavetable;

/// Cast bells share their neighbours' clips, and a reload brings the same clips again.
#[derive(Default)]
pub(in crate::engine) struct Wavetables {
    spare: Vec<Arc<Wavetable>>,
    used: Vec<Arc<Wavetable>>,
}

impl Wavetables {
    /// For the next plan, which may take any of these.
    pub fn successor(&self) -> Self {
        Self { spare: self.used.clone(), used: Vec::new() }
    }

    pub fn get(&mut self, clip: &Arc<Clip>) -> Arc<Wavetable> {
        let holds = |table: &&Arc<Wavetable>| Arc::ptr_eq(&table.clip, clip) || table.clip == *clip;
        if let Some(table) = self.used.iter().find(holds) {
            return table.clone();
        }
        let table = self.spare.iter().find(holds).cloned().unwrap_or_else(|| Arc::new(Wavetable::new(clip.clone())));
        self.used.push(table.clone());
        table
    }

    pub fn drop_unused(&mut self) {
        self.spare.clear();
    }
}
