//! `render` to FLAC, Ogg, a loudness, stems and pipes, checked with ffmpeg.

use std::io::Write;
use std::process::{Command, Stdio};

use crate::support::bells::{assert_near, assert_under};
use crate::support::sound::db;
use crate::support::{Scratch, Sound, files_in};

/// The two parts share the bell C5.
const DUET: &str = r#"title = "Cloches d'été"
tempo = 120
[[part]]
notes = "C5 E5 C5 G5"
[[part]]
notes = "r:1.5 C5 C4@127 [C5 E4]"
"#;

/// What ffmpeg says as it works.
#[track_caller]
pub fn ffmpeg(scratch: &Scratch, args: &str) -> String {
    let mut command = Command::new("ffmpeg");
    let ran = command
        .current_dir(scratch.path(""))
        .args(["-y", "-nostats", "-hide_banner"])
        .args(args.split_whitespace())
        .output();
    let ran = ran.expect("this test needs ffmpeg");
    let said = String::from_utf8_lossy(&ran.stderr).into_owned();
    assert!(ran.status.success(), "{said}");
    said
}

/// The sound, and what ffmpeg says of the file.
fn decode(scratch: &Scratch, name: &str) -> (Sound, String) {
    let said = ffmpeg(scratch, &format!("-xerror -err_detect crccheck -i {name} -c:a pcm_f32le decoded.wav"));
    (Sound::read(&scratch.path("decoded.wav")), said)
}

fn render(scratch: &Scratch, args: &str) {
    let args: Vec<_> = ["render", "duet.toml", "--tail", "2"].into_iter().chain(args.split(' ')).collect();
    scratch.write("duet.toml", DUET).succeed(&args);
}

fn minus(a: &Sound, b: &Sound) -> Sound {
    assert_eq!(a.seconds(), b.seconds());
    let channel = |(a, b): (&Vec<f64>, &Vec<f64>)| a.iter().zip(b).map(|(a, b)| a - b).collect();
    Sound { rate: a.rate, channels: a.channels.iter().zip(&b.channels).map(channel).collect() }
}

#[test]
fn flac_holds_the_wavs_own_samples_and_ogg_comes_close_and_both_have_the_title() {
    let scratch = Scratch::new();
    // The second ends with a block of one frame.
    for options in ["--format s24", "--format s16 --channels 1 --rate 8000 --seconds 5.120125"] {
        ["a.wav", "a.FLAC", "a.ogg"].into_iter().for_each(|name| render(&scratch, &format!("{options} -o {name}")));
        let wav = Sound::read(&scratch.path("a.wav"));
        let [(flac, of_flac), (ogg, of_ogg)] = ["a.FLAC", "a.ogg"].map(|name| decode(&scratch, name));
        assert_eq!(minus(&flac, &wav).peak(), 0.0);
        assert_under(db(minus(&ogg, &wav).rms(0.0..1.0) / wav.rms(0.0..1.0)), -20.0);
        assert!(of_flac.contains("Audio: flac") && of_ogg.contains("Audio: vorbis"));
        assert!(of_flac.contains("Cloches d'été") && of_ogg.contains("Cloches d'été"));
    }
    scratch.fail(&["render", "duet.toml", "-o", "a.flac", "--format", "f32"], &["a.flac", "s24"]);
}

#[test]
fn a_loudness_is_reached_with_true_peaks_under_minus_one() {
    let scratch = Scratch::new();
    for (name, lufs, more) in [("a.wav", -30.0, ""), ("a.flac", -16.0, " --channels 1"), ("a.ogg", -10.0, "")] {
        render(&scratch, &format!("-o {name} --loudness {lufs}{more}"));
        let said = ffmpeg(&scratch, &format!("-i {name} -af ebur128=peak=true -f null -"));
        let figure = |label| said.rsplit(label).next().unwrap().split_whitespace().next().unwrap().parse().unwrap();
        assert_near(figure(" I:"), lufs, 0.5);
        assert_under(figure(" Peak:"), -1.0);
    }
    scratch.fail(&["render", "--notes", "r:2", "-o", "b.wav", "--loudness", "-16"], &["silent"]);
    assert_eq!(files_in(&scratch.path(""), |name| name == "b.wav" || name.ends_with(".part")), [""; 0]);
}

#[test]
fn stems_add_up_to_the_mix_even_where_parts_share_a_bell_and_the_limiter_works() {
    let scratch = Scratch::new();
    for options in ["--format f32 --set foundry.db=14", "--format f32 --loudness -12"] {
        render(&scratch, &format!("{options} -o alone.wav"));
        render(&scratch, &format!("{options} -o mix.wav --stems parts"));
        let mix = Sound::read(&scratch.path("mix.wav"));
        assert_eq!(minus(&mix, &Sound::read(&scratch.path("alone.wav"))).peak(), 0.0);
        let stems: Vec<_> =
            files_in(&scratch.path("parts"), |_| true).iter().map(|path| Sound::read(path.as_ref())).collect();
        let [first, second] = stems.as_slice() else { panic!("{} stems", stems.len()) };
        assert_under(minus(&minus(&mix, first), second).peak(), 1e-5);
        // Before its first note a part is silent, and the other's E5 never gets into it.
        assert_under(second.rms(0.0..0.65), 1e-5);
        let e5 = first.pitch(1300.0..1360.0, 0.55..0.75);
        assert_under(db(second.level(e5, 0.8..1.2) / first.level(e5, 0.8..1.2)), -20.0);
    }
}

#[test]
fn a_score_can_be_piped_in_and_its_sound_piped_out() {
    let scratch = Scratch::new();
    render(&scratch, "-o a.wav");
    for input in if cfg!(unix) { &["-", "/dev/stdin"][..] } else { &["-"] } {
        let mut command = scratch.command(&["render", input, "--tail", "2", "-o", "-"]);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(DUET.as_bytes()).unwrap();
        assert!(child.wait_with_output().unwrap().stdout == std::fs::read(scratch.path("a.wav")).unwrap(), "{input}");
    }
    assert!(!scratch.path("-").exists());
}

#[test]
fn a_config_that_play_would_read_is_not_passed_over_in_silence() {
    let scratch = Scratch::new();
    let notices =
        |more: &[&str]| scratch.succeed(&[&["render", "--notes", "C5", "--seconds", "0.1"], more].concat()).stderr;
    assert!(!notices(&[]).contains("config.toml"));
    scratch.write("config.toml", "gain_db = -6");
    assert!(notices(&[]).contains("--config config.toml") && !notices(&["--config", "config.toml"]).contains("notice"));
}
