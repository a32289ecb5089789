//! The forms that a MusicXML file comes in, and those that are refused.

use std::io::{Cursor, Write};

use super::{notes_of, part, score};
use crate::support::json::list;
use crate::support::{Scratch, data, files_in};

fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_score_reads_alike_however_it_is_saved() {
    let plain = score(&["C4 D4 | E4"]);
    let container = b"<container><rootfiles><rootfile full-path='in/it.xml'/></rootfiles></container>";
    let doctype = "\n<?xml version='1.0' encoding='UTF-16'?>\r\n<!DOCTYPE score-partwise PUBLIC '-//x' 'partwise.dtd' [<!ENTITY e 'E'>]>";
    let by_bar = part("C4 D4 | E4")
        .replace("<attributes>", "<part id='P0'><attributes>")
        .replace("</measure>", "</part></measure>");
    for file in [
        zipped(&[("other.xml", b"<a/>"), ("META-INF/container.xml", container), ("in/it.xml", plain.as_bytes())]),
        zipped(&[("it.musicxml", plain.as_bytes())]),
        format!("\u{feff}{doctype}{}", plain.replace(">E<", ">&e;<"))
            .encode_utf16()
            .flat_map(u16::to_be_bytes)
            .collect(),
        plain.replace("Bells", "Bells & \u{1}chimes &eacute;").into_bytes(),
        format!("<score-timewise>{by_bar}</score-timewise>").into_bytes(),
    ] {
        assert_eq!(notes_of(file, &[]), notes_of(&plain, &[]));
    }
}

#[test]
fn an_outside_entity_is_never_loaded_and_entities_cannot_multiply() {
    let scratch = Scratch::new();
    let outside = format!(
        "<!ENTITY a SYSTEM 'file://{}'>",
        scratch.write("words.txt", "from outside").path("words.txt").display()
    );
    let nested: String = (1..30).map(|n| format!("<!ENTITY b{n} '&b{0};&b{0};'>", n - 1)).collect();
    let titled = score(&["C4"]).replace("<part-list>", "<movement-title>[&a;&b29;]</movement-title><part-list>");
    scratch.write("a.xml", format!("<!DOCTYPE score-partwise [{outside}<!ENTITY b0 'x'>{nested}]>{titled}"));
    let ran = scratch.succeed(&["inspect", "a.xml"]);
    assert!(ran.stdout.starts_with("[]") && ran.stderr.contains("left out"), "{}", ran.stdout);
}

#[test]
fn what_is_broken_or_past_a_limit_is_refused_with_the_reason() {
    let (scratch, whole) = (Scratch::new(), score(&["C4 | D4"]));
    let [start, end] =
        ["'forward'", "'backward'_times='100'"].map(|sign| format!("<barline><repeat_direction={sign}/></barline>"));
    let nested = format!("{}{}", format!("{start} C4 |").repeat(4), format!("C4 {end} |").repeat(4));
    for (file, words) in [
        (whole[..whole.len() - 40].into(), ["a.mxl:3", "ends before"]),
        (whole.replace(">D<", ">H<").into_bytes(), ["a.mxl:3", "A to G"]),
        (whole.replace(">12</div", ">0</div").into_bytes(), ["a.mxl:2", "divisions"]),
        ("<html/>".into(), ["a.mxl", "not a MusicXML score"]),
        ("<a>".repeat(100_000).into_bytes(), ["a.mxl", "limit of 64"]),
        (zipped(&[("a.xml", &vec![b' '; 33 << 20])]), ["a.mxl", "limit of 32 MiB"]),
        (score(&[&format!("C4 {}", end.replace("100", "999999999999"))]).into_bytes(), ["a.mxl", "limit of 100 times"]),
        (score(&[&nested]).into_bytes(), ["a.mxl", "limit of 100000"]),
    ] {
        scratch.write("a.mxl", file).fail(&["check", "a.mxl"], &words);
    }
}

#[test]
fn every_public_score_plays() {
    let Some(root) = data("musicxml") else { return };
    let (scratch, is_score) = (Scratch::new(), |name: &str| name.ends_with("xml") || name.ends_with(".mxl"));
    let files = ["format-tests", "pieces"].map(|folder| files_in(&root.join(folder), is_score)).concat();
    let has_notes = |file: &&String| !list(&scratch.json(&["inspect", file, "--json"])["notes"]).is_empty();
    let only_rests = ["02a", "02c", "45a", "45c", "45d", "45e"];
    for file in files.iter().filter(|file| !has_notes(file)) {
        assert!(only_rests.iter().any(|name| file.contains(name)), "{file} has no notes");
    }
    assert!(files.len() > 40);
}
