//! `extends`: lays each file over the one that it starts from.

use std::path::PathBuf;

use crate::bell::Note;
use crate::error::Result;
use crate::files::{Source, builtin};
use crate::limits;
use crate::schema::{self, FilePath, Node, Value};

/// The merged tables, and the merged list of bells.
pub(super) fn resolve(source: Source, files: &mut Vec<PathBuf>) -> Result<(Node, Node)> {
    let mut chain = vec![identity(&source)];
    let mut tables = Node::parse(source)?;
    let place = tables.place.clone();
    let mut bells = take_bells(&mut tables);
    while let Some(extends) = tables.take("extends") {
        let path: FilePath = schema::read_key("extends", &extends)?;
        // carillon.toml may extend the built-in "carillon", and so may a file called just that.
        let itself = path.resolved.canonicalize().is_ok_and(|file| chain.last() == Some(&file));
        let file = Some(path.resolved.as_path()).filter(|_| !itself && extends.place.source.path.is_some());
        let source = match builtin::INSTRUMENTS.unless_file(&path.written, file) {
            Some(built_in) => built_in,
            None => {
                builtin::INSTRUMENTS.open(&path.written, &path.resolved, files).map_err(|error| path.point(error))?
            }
        };
        if chain.contains(&identity(&source)) {
            let error = extends.place.error(format!("extends goes round in a cycle, back to {}", source.name));
            return Err(error.hint("remove one of the extends lines"));
        }
        if chain.len() > limits::EXTENDS_DEPTH {
            let error =
                extends.place.error(format!("extends goes deeper than the limit of {} files", limits::EXTENDS_DEPTH));
            return Err(error.hint("merge some of the files"));
        }
        chain.push(identity(&source));
        let mut base = Node::parse(source)?;
        let replaced: Vec<_> = bells.iter().take(limits::BELLS).filter_map(note).collect();
        bells.extend(
            take_bells(&mut base).into_iter().filter(|bell| note(bell).is_none_or(|at| !replaced.contains(&at))),
        );
        drop_rivals(&mut base, &tables);
        base.merge(tables);
        tables = base;
    }
    Ok((tables, Node { value: Value::List(bells), place }))
}

/// "This file's values win" also where two keys are alternatives: a temperament wins over an inherited scale.
fn drop_rivals(base: &mut Node, over: &Node) {
    const RIVALS: [(&[&str], &[&str], &[&str]); 7] = [
        (&["tuning"], &["temperament"], &["edo", "scale", "mapping"]),
        (&["tuning"], &["edo"], &["scale", "mapping"]),
        (&["tuning"], &["scale"], &["edo"]),
        (&["effects", "morph"], &["to"], &["by"]),
        (&["effects", "morph"], &["by"], &["to"]),
        (&["effects", "envelope"], &["attack", "decay", "sustain"], &["points"]),
        (&["effects", "envelope"], &["points"], &["attack", "decay", "sustain"]),
    ];
    for (path, winners, losers) in RIVALS {
        let theirs = path.iter().try_fold(over, |node, key| node.get(key));
        if theirs.is_some_and(|table| winners.iter().any(|key| table.get(key).is_some()))
            && let Some(table) = path.iter().try_fold(&mut *base, |node, key| node.get_mut(key))
        {
            losers.iter().for_each(|key| drop(table.take(key)));
        }
    }
}

fn identity(source: &Source) -> PathBuf {
    source.path.as_ref().and_then(|path| path.canonicalize().ok()).unwrap_or_else(|| source.name.clone().into())
}

fn take_bells(tables: &mut Node) -> Vec<Node> {
    match tables.take("bell") {
        Some(Node { value: Value::List(bells), .. }) => bells,
        lone => lone.into_iter().collect(),
    }
}

fn note(bell: &Node) -> Option<Note> {
    schema::read(bell.get("note")?).ok()
}
