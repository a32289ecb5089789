//! Values that may be given as a pattern.

use super::{Field, Kind, Located, Mistakes, Node, Rule, Value};

/// A number, or the text of a pattern of numbers. The score's reader parses that.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Patterned<T> {
    Steady(T),
    Pattern(Located<String>),
}

impl<T: Copy> Patterned<T> {
    pub fn steady(&self) -> Option<T> {
        if let Self::Steady(value) = self { Some(*value) } else { None }
    }
}

impl<T: Field + Copy> Field for Patterned<T> {
    fn kind() -> Kind {
        Kind::Patterned(Box::new(T::kind()))
    }

    fn read(node: &Node, rule: &Rule, mistakes: &mut Mistakes) -> Option<Self> {
        match node.value {
            Value::Text(_) => Located::read(node, rule, mistakes).map(Self::Pattern),
            _ => T::read(node, rule, mistakes).map(Self::Steady),
        }
    }

    fn written(&self) -> Option<String> {
        self.steady()?.written()
    }
}
