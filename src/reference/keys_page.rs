//! Every key of a kind of file, as a Markdown page.

use std::fmt::Write;

use crate::file_kind::FileKind;
use crate::schema::{Key, Kind};

pub(crate) fn keys_page(file: FileKind) -> String {
    let name = file.name();
    let mut page = format!("# Keys of {name} files\n\n`tierce reference {name}` prints this page.\n");
    if let Kind::Table(keys) = file.declaration() {
        section(&mut page, "", keys);
    }
    page
}

/// The table of the plain keys under `path`, then a section for each table under it.
fn section(page: &mut String, path: &str, keys: &[Key]) {
    let (tables, plain): (Vec<_>, Vec<_>) = keys.iter().partition(|key| inner_keys(&key.kind).is_some());
    if !plain.is_empty() {
        page.push_str("\n| key | values | default | meaning |\n|---|---|---|---|\n");
    }
    for key in plain {
        let default = key
            .default
            .as_ref()
            .map_or(if key.required { "required" } else { "" }.to_owned(), |text| format!("`{text}`"));
        let _ = writeln!(
            page,
            "| `{}` | {} | {default} | {} |",
            key.rule.name,
            values(&key.kind, key),
            key.doc.replace('|', "\\|")
        );
    }
    for key in tables {
        let path = format!("{path}{}{}", key.rule.name, if matches!(key.kind, Kind::Named(..)) { ".NAME" } else { "" });
        let heading = if matches!(key.kind, Kind::List(_)) { format!("[[{path}]]") } else { format!("[{path}]") };
        let _ = write!(page, "\n{} `{heading}`\n\n{}\n", if path.contains('.') { "###" } else { "##" }, key.doc);
        section(page, &format!("{path}."), inner_keys(&key.kind).unwrap_or_default());
    }
}

fn inner_keys(kind: &Kind) -> Option<&[Key]> {
    match kind {
        Kind::Table(keys) => Some(keys),
        Kind::List(inner) | Kind::Named(_, inner) => inner_keys(inner),
        _ => None,
    }
}

fn values(kind: &Kind, key: &Key) -> String {
    let bounds = || key.rule.bounds().unwrap_or_else(|| "a number".to_owned());
    match kind {
        Kind::Number => bounds(),
        Kind::Whole => format!("{}, whole", bounds()),
        Kind::Bool => "`true`, `false`".to_owned(),
        Kind::Text => "text".to_owned(),
        Kind::Note => "a note".to_owned(),
        Kind::File => "a path".to_owned(),
        Kind::Choice(words) if **words == crate::Partial::NAMES => "a partial's name".to_owned(),
        Kind::Choice(words) => format!("`{}`", words.join("`, `")),
        Kind::Points if key.rule.range.is_none() => "points".to_owned(),
        Kind::Points => format!("points, {}", bounds()),
        Kind::Curve => format!("{}, or points", bounds()),
        Kind::Patterned(one) => format!("{}, or a pattern", values(one, key)),
        Kind::List(item) => format!("a list, each {}", values(item, key)),
        Kind::Table(_) | Kind::Named(..) => "a table".to_owned(),
    }
}
