//! Typed TOML. A key is declared once, with [`table!`]; its reading, its checks, its dotted path, its JSON Schema
//! and its line in the manual all follow from that.

mod bulk;
mod declare;
mod field;
mod file_path;
mod kind;
mod mistakes;
mod parse;
mod path;
mod patterned;
mod points;
mod syntax;
mod tree;

pub(crate) use bulk::refuse_bulky;
pub(crate) use declare::{TableReader, choice, defaults, table};
pub(crate) use field::{Field, Located, read, read_choice, read_key};
pub(crate) use file_path::FilePath;
pub(crate) use kind::{Key, Kind, Rule};
pub(crate) use mistakes::Mistakes;
pub(crate) use path::Setting;
pub(crate) use patterned::Patterned;
pub(crate) use points::{Curve, Points};
pub(crate) use tree::{Entry, Node, Place, Value};
