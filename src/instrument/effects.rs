//! `[effects.*]`. Each effect declares its keys in its own file, in `crate::effects`.

pub(crate) use crate::effects::Effects;
use crate::schema::{Mistakes, Node};

impl Effects {
    /// Leaves only the effects that are on, and checks what their keys cannot check alone.
    pub(super) fn check(&mut self, file: &Node, mistakes: &mut Mistakes) {
        self.drop_disabled();
        if self.morph.as_ref().is_some_and(|morph| morph.to.is_some() && morph.by.is_some()) {
            let place = file.place_of(&["effects", "morph", "by"]);
            mistakes.at::<()>(place, "the morph has both to and by", "keep one of them");
        }
    }
}
