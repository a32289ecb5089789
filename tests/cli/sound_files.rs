//! Phones' and recorders' files, wherever tierce takes a sound. The decoding itself is tested beside its code.

use std::f64::consts::TAU;

use crate::sharing::ffmpeg;
use crate::support::bells::{assert_near, bell};
use crate::support::{Scratch, Sound};

fn with_tone() -> Scratch {
    let scratch = Scratch::new();
    Sound::mono(48_000.0, 2.0, |t| 0.3 * (TAU * 700.0 * t).sin()).write(&scratch.path("tone.wav"));
    scratch
}

#[test]
fn a_voice_memo_serves_as_a_residual() {
    let scratch = with_tone();
    ffmpeg(&scratch, "-i tone.wav -af pan=mono|c0=c0 memo.m4a");
    let level = |name: &str| {
        scratch.write("a.toml", format!("{}\nresiduals = [\"{name}\"]\n", bell("A4", &[(440.0, 1.0, 0.1, 0.0)])));
        scratch.render(&["-i", "a.toml", "--notes", "A4@127", "--seconds", "1"]).level(700.0, 0.2..0.8)
    };
    assert_near(level("memo.m4a") / level("tone.wav"), 1.0, 0.02);
}

#[test]
fn damage_in_the_input_is_told_and_its_length_is_kept() {
    let scratch = with_tone();
    ffmpeg(&scratch, "-i tone.wav a.flac");
    let mut bytes = std::fs::read(scratch.path("a.flac")).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle..middle + 500].fill(0);
    let args = ["render", "--input", "a.flac", "-i", "resonate", "--tail", "0", "-o", "out.wav"];
    assert!(scratch.write("a.flac", bytes).succeed(&args).stderr.contains("a.flac: the file is damaged at"));
    assert_eq!(Sound::read(&scratch.path("out.wav")).seconds(), 2.0);
}

#[test]
fn what_cannot_be_read_says_why() {
    let scratch = with_tone();
    ffmpeg(&scratch, "-i tone.wav -ac 2 whole.m4a -ac 2 -c:a ac3 dolby.mp4");
    ffmpeg(&scratch, "-f lavfi -i color=s=16x16:d=1 -c:v mpeg4 silent.mp4");
    scratch.write("unfinished.m4a", &std::fs::read(scratch.path("whole.m4a")).unwrap()[..4000]);
    for (name, why) in
        [("unfinished.m4a", "never finished"), ("dolby.mp4", "save it as WAV"), ("silent.mp4", "no sound track")]
    {
        scratch.fail(&["render", "--input", name], &[name, why]);
    }
}
