//! The manual is true: its examples run, its links lead somewhere, and its reference pages are the binary's own.
//!
//! Each page runs in an empty folder, from the top. A `toml file=NAME` block is saved and checked, a `text file=NAME`
//! block is saved, and an `sh` block is run. An `sh data` block also has the public recordings as bells/*.flac.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{Scratch, data, files_in};

/// `tierce play` is held to a moment, on no device and any free port.
const PRELUDE: &str = r#"
tierce() {
    if [ "$1" != play ]; then "$TIERCE" "$@"; return; fi
    for word; do
        shift
        [ "$word" = 57130 ] && word=0
        set -- "$@" "$word"
    done
    "$TIERCE" "$@" --backend none --seconds 0.2
}
"#;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn pages() -> impl Iterator<Item = (PathBuf, String)> {
    let pages = [root(), &root().join("docs")].map(|folder| files_in(folder, |name| name.ends_with(".md"))).concat();
    pages.into_iter().map(|page| (PathBuf::from(&page), std::fs::read_to_string(page).unwrap()))
}

#[test]
fn every_example_runs() {
    let (recordings, mut ran) = (data("sather"), 0);
    for (page, text) in pages() {
        let scratch = Scratch::new();
        for block in text.split("```").skip(1).step_by(2) {
            let (heading, body) = block.split_once('\n').unwrap();
            match heading.split_once(" file=").unwrap_or((heading, "")) {
                ("toml", name) if !name.is_empty() => drop(scratch.write(name, body).succeed(&["check", name])),
                ("text", name) if !name.is_empty() => std::fs::write(scratch.path(name), body).unwrap(),
                ("sh data", _) if recordings.is_none() => {}
                ("sh" | "sh data", _) => {
                    for (number, folder) in (25..28).zip(recordings.iter().cycle()) {
                        let name = format!("bell-{number}.flac");
                        scratch.write(&format!("bells/{name}"), std::fs::read(folder.join(name)).unwrap());
                    }
                    let mut shell = Command::new("sh");
                    shell.args(["-ec", &(PRELUDE.to_owned() + body)]).current_dir(scratch.path(""));
                    shell
                        .env("TIERCE", env!("CARGO_BIN_EXE_tierce"))
                        .env("HOME", scratch.path(""))
                        .env_remove("XDG_CONFIG_HOME");
                    let output = shell.output().unwrap();
                    assert!(
                        output.status.success(),
                        "{}:\n{body}\n{}",
                        page.display(),
                        String::from_utf8_lossy(&output.stderr)
                    );
                    ran += 1;
                }
                _ => {}
            }
        }
    }
    assert!(ran > 10);
}

#[test]
fn every_link_leads_somewhere() {
    for (page, text) in pages() {
        let links = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for link in links.filter(|link| !link.is_empty() && !link.starts_with("https:")) {
            assert!(page.with_file_name(link).exists(), "{}: {link}", page.display());
        }
    }
}

#[test]
fn the_reference_pages_are_current() {
    for (page, kind) in [
        ("command-line", None),
        ("instrument", Some("instrument")),
        ("score", Some("score")),
        ("config", Some("config")),
    ] {
        let printed = Scratch::new().succeed(&["reference"].into_iter().chain(kind).collect::<Vec<_>>()).stdout;
        let kept = std::fs::read_to_string(root().join(format!("docs/reference/{page}.md"))).unwrap();
        assert!(printed == kept, "{page}.md is out of date: run make reference");
    }
}

#[test]
fn every_command_has_examples_in_its_help_and_is_in_the_man_page_and_the_completions() {
    let scratch = Scratch::new();
    let [man, completions] = [&["man"][..], &["completions", "fish"]].map(|args| scratch.succeed(args).stdout);
    for command in ["play", "render", "analyze", "inspect", "check", "import", "export", "devices", "new"] {
        assert!(scratch.succeed(&[command, "--help"]).stdout.contains("Example"), "{command}");
        assert!(man.contains(&format!("TIERCE {}", command.to_uppercase())) && completions.contains(command));
    }
}

#[test]
fn new_writes_valid_files_that_name_their_schemas_and_replaces_none_unasked() {
    let scratch = Scratch::new();
    scratch.succeed(&["new", "mes cloches é"]);
    let folders = ["", "instruments", "scores"].map(|folder| scratch.path("mes cloches é").join(folder));
    let files = folders.each_ref().map(|folder| files_in(folder, |name| name.ends_with(".toml"))).concat();
    assert_eq!(files.len(), 6);
    for file in &files {
        scratch.succeed(&["check", file]);
        let text = std::fs::read_to_string(file).unwrap();
        let schema = Path::new(file).with_file_name(text.lines().next().unwrap().strip_prefix("#:schema ").unwrap());
        let schema: serde_json::Value = serde_json::from_slice(&std::fs::read(schema).unwrap()).unwrap();
        assert!(schema["properties"]["format"].is_object() && schema["additionalProperties"] == false);
    }
    std::fs::write(&files[0], "# mine").unwrap();
    scratch.fail(&["new", "mes cloches é"], &["--force"]);
    assert_eq!(std::fs::read_to_string(&files[0]).unwrap(), "# mine");
}
