//! `render`: lengths, formats, and that nothing is lost.

use std::process::Stdio;

use crate::support::bells::*;
use crate::support::sound::db;
use crate::support::{Scratch, Sound};

fn with_t60(t60: f64) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("bell.toml", bell("A4", &[(440.0, t60, 0.5, 0.0)]));
    scratch
}

#[test]
fn a_render_ends_when_the_sound_has_died_away_and_not_before_the_last_rest() {
    // From -6 dBFS to -72 takes 1.1 times the T60.
    assert_near(with_t60(5.0).render(&["--notes", "A4@127", "-i", "bell.toml"]).seconds(), 5.6, 0.05);
    assert_near(with_t60(0.5).render(&["--notes", "A4 r:4", "-i", "bell.toml"]).seconds(), 5.0, 1e-9);
    assert_eq!(with_t60(0.5).render(&["--notes", "r:2"]).channels, vec![vec![0.0; 96_000]; 2]);
}

#[test]
fn a_long_hum_is_faded_out_at_the_end_of_the_tail_and_seconds_cuts_with_no_fade() {
    let scratch = with_t60(1e4);
    let faded = scratch.render(&["--notes", "A4@127", "-i", "bell.toml", "--tail", "10"]);
    assert_near(faded.seconds(), 11.0, 1e-9);
    assert!(faded.level(440.0, 4.5..5.0) > 0.49 && (0.1..0.4).contains(&faded.level(440.0, 7.9..8.1)));
    assert_under(db(faded.rms(10.95..11.0)), -90.0);
    let cut = scratch.render(&["--notes", "A4@127", "-i", "bell.toml", "--seconds", "1.5"]);
    assert!(cut.channels[0].len() == 72_000 && cut.level(440.0, 1.45..1.5) > 0.49);
}

#[test]
fn each_format_holds_the_sound_to_its_own_precision_and_the_same_command_gives_the_same_file() {
    let scratch = with_t60(2.0);
    for (format, bits, limit_db) in [("s16", 16, -85.0), ("S24", 24, -120.0), ("f32", 32, -120.0)] {
        scratch.succeed(&[
            "render",
            "--notes",
            "A4@127",
            "-i",
            "bell.toml",
            "--format",
            format,
            "--channels",
            "1",
            "--rate",
            "44100",
            "--seconds",
            "0.77",
        ]);
        assert_eq!(hound::WavReader::open(scratch.path("tierce.wav")).unwrap().spec().bits_per_sample, bits);
        assert_under(
            error_db(&Sound::read(&scratch.path("tierce.wav")), |t| formula(&[(440.0, 2.0, 0.5, 0.0)], t)),
            limit_db,
        );
    }
    let random = ["--notes", "C4 C4", "-i", "air", "--set", "effects.stagger.order=random", "--seconds", "2"];
    assert_eq!(scratch.render(&random).channels, scratch.render(&random).channels);
}

#[test]
fn render_reads_a_config_only_when_given_one() {
    let scratch = with_t60(2.0);
    scratch.write("config.toml", "gain_db = -20\ninstrument = 'bell.toml'");
    assert_near(scratch.render(&["--notes", "A4@127", "-i", "bell.toml"]).peak(), 0.5, 0.005);
    assert_near(scratch.render(&["--notes", "A4@127", "--config", "config.toml"]).peak(), 0.05, 0.0005);
}

#[test]
fn no_output_replaces_an_input() {
    let scratch = with_t60(2.0);
    Sound::mono(8000.0, 0.1, |_| 0.1).write(&scratch.path("in.wav"));
    scratch
        .write("score", "[[part]]\nnotes = 'A4'")
        .write("uses.toml", "extends = 'bell.toml'\neffects.sample.file = 'in.wav'");
    scratch.fail(&["render", "--input", "in.wav", "-i", "resonate", "-o", "./in.wav"], &["own inputs"]);
    scratch.fail(&["render", "score", "-i", "uses.toml", "-o", "in.wav"], &["own inputs"]);
    scratch.fail(&["render", "score", "-o", "score"], &["own inputs"]);
    scratch.fail(&["render", "score", "-o", "bell.toml"], &["WAV"]);
    assert_eq!(Sound::read(&scratch.path("in.wav")).rate, 8000.0);
}

#[test]
fn a_refused_or_interrupted_render_leaves_the_old_file_whole_and_nothing_beside_it() {
    let scratch = Scratch::new();
    scratch.write("out.wav", "old").fail(&["render", "demo", "-o", "out.wav", "--seconds", "20000"], &["4 GiB"]);
    let files = || std::fs::read_dir(scratch.path(".")).unwrap().count();
    let long = ["render", "--notes", "(C4:0.1)*99999", "-i", "air", "-o", "out.wav"];
    let mut child = scratch.command(&long).stderr(Stdio::null()).spawn().unwrap();
    while files() == 1 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    assert!(std::process::Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!((std::fs::read(scratch.path("out.wav")).unwrap(), files()), (b"old".to_vec(), 1));
}

#[test]
fn wrong_usage_is_status_2() {
    for args in [
        &["render"][..],
        &["render", "demo", "--rate", "0"],
        &["render", "demo", "--seconds", "-1"],
        &["render", "demo", "--tail", "nan"],
        &["rendr"],
    ] {
        assert_eq!(Scratch::new().run(args).code, Some(2), "{args:?}");
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = Scratch::new().command(&["inspect", "--json"]).stdout(writer).output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}
