//! Files that ffmpeg writes, whole and damaged, against the sound that went into them.

use std::f64::consts::TAU;
use std::process::Command;

use super::*;
use crate::files::{SampleFormat, WavSpec, write_wav};

const RATE: usize = 48_000;
const FRAMES: usize = 4 * RATE;
const FILM: &str = "-f lavfi -i color=s=16x16:d=1:r=5 -map 1 -map 0 -c:v mpeg4";

/// Gliding, so that no two moments are alike, and with a little noise, so that every packet has bytes to lose.
fn original() -> Vec<f32> {
    let mut noise = fastrand::Rng::with_seed(1);
    let tone = |t: f64| 0.3 * (TAU * (400.0 + 60.0 * t) * t).sin() + 0.1 * (TAU * 1234.0 * t).sin();
    (0..FRAMES).map(|frame| tone(frame as f64 / RATE as f64) as f32 + 0.002 * (noise.f32() - 0.5)).collect()
}

fn encode(name: &str, options: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let spec = WavSpec { rate: RATE as u32, channels: 1, format: SampleFormat::F32 };
    write_wav(&folder.path().join("in.wav"), spec, &original()).unwrap();
    let mut ffmpeg = Command::new("ffmpeg");
    ffmpeg.current_dir(&folder).args(["-v", "error", "-i", "in.wav"]).args(options.split_whitespace()).arg(name);
    let ran = ffmpeg.output().expect("these tests need ffmpeg");
    assert!(ran.status.success(), "{name}: {}", String::from_utf8_lossy(&ran.stderr));
    if name == "-" { ran.stdout } else { std::fs::read(folder.path().join(name)).unwrap() }
}

fn read(bytes: Vec<u8>) -> Audio {
    Audio::collect(AudioReader::start(Path::new("a"), FileView::of_bytes(bytes.into())).unwrap(), 60.0).unwrap()
}

/// From `start` on and outside its gaps, the sound is the original to the sample. One sample late would score 0.997.
#[track_caller]
fn assert_in_time(audio: &Audio, start: usize, what: &str) {
    let is_kept = |frame: &usize| audio.gaps.iter().all(|gap| !gap.contains(frame));
    let (heard, original) = (audio.mean(), original());
    let frames = (start..heard.len().min(start + FRAMES)).filter(is_kept);
    let pairs: Vec<_> = frames.map(|frame| [heard[frame], original[frame - start]].map(f64::from)).collect();
    let product = |a: usize, b: usize| pairs.iter().map(|pair| pair[a] * pair[b]).sum::<f64>();
    let likeness = product(0, 1) / (product(0, 0) * product(1, 1)).sqrt();
    assert!(likeness > 0.9985, "{what}: {likeness}");
}

#[track_caller]
fn assert_whole(audio: &Audio, what: &str) {
    assert!(audio.frames().abs_diff(FRAMES) < 1152 && audio.gaps.is_empty(), "{what}: {} frames", audio.frames());
    assert_in_time(audio, 0, what);
}

#[test]
fn what_phones_and_recorders_write_starts_on_time_and_is_whole() {
    let film = |options: &str| format!("{FILM} {options}");
    for (name, options) in [
        ("a.m4a", "-b:a 160k"),
        ("alac.m4a", "-c:a alac"),
        ("a.mov", &film("-b:a 160k")),
        ("in24.mov", &film("-c:a pcm_s24be")),
        ("enda.mov", &film("-c:a pcm_s24le")),
        ("opus.mp4", &film("-c:a libopus")),
        ("fragments.mp4", "-c:a alac -movflags frag_keyframe+empty_moov -frag_duration 500000"),
        ("a.caf", "-c:a alac"),
        ("a.opus", "-ac 6"),
        ("a.webm", "-c:a libopus"),
        ("-", "-c:a libopus -f webm -live 1"),
        ("a.ogg", "-q:a 6"),
        ("a.oga", "-c:a flac"),
        ("a.mp3", "-q:a 2"),
        ("rf64.wav", "-rf64 always -write_bext 1 -c:a pcm_s24le -ac 4"),
        ("a.w64", ""),
        // ffmpeg counts the padding of the last block as sound.
        ("adpcm.wav", "-c:a adpcm_ms -block_size 256"),
        ("a.aiff", "-c:a pcm_f32be"),
        ("-", "-f wav"),
        ("-", "-f caf"),
    ] {
        let audio = read(encode(name, options));
        assert_whole(&audio, &format!("{name} {options}"));
        assert_eq!(audio.notices, [""; 0], "{name} {options}");
    }
}

#[test]
fn a_wav_file_with_wrong_sizes_is_read_to_its_end() {
    let samples: Vec<u8> = original().iter().flat_map(|sample| ((sample * 32768.0) as i16).to_le_bytes()).collect();
    let whole = samples.len() as u32;
    for (riff, more_format, data, is_told) in
        [(36, 0, 0, true), (36, 0, whole / 2, true), (whole, 0, whole, false), (!0, 0, !0, false), (0, 4, whole, false)]
    {
        let numbers = |numbers: &[u32]| numbers.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<u8>>();
        let format = numbers(&[16 + more_format, 0x1_0001, 48_000, 96_000, 0x10_0002, 2]);
        let format = &format[..20 + more_format as usize];
        let audio =
            read([b"RIFF", &*numbers(&[riff]), b"WAVEfmt ", format, b"data", &numbers(&[data]), &samples].concat());
        assert_whole(&audio, &format!("{riff} {data}"));
        assert_eq!(!audio.notices.is_empty(), is_told, "{riff} {data}");
    }
}

#[test]
fn what_follows_damage_keeps_its_time_and_the_damage_is_told() {
    for (name, options) in [
        ("a.flac", ""),
        ("a.wav", ""),
        ("a.mp3", "-b:a 192k"),
        ("vbr.mp3", "-q:a 2"),
        ("a.m4a", "-b:a 160k"),
        ("a.caf", "-c:a alac"),
        ("a.ogg", "-q:a 6"),
        ("a.opus", ""),
        ("opus.mp4", "-c:a libopus"),
    ] {
        let mut bytes = encode(name, options);
        let middle = bytes.len() / 4 * 2;
        bytes[middle..middle + 1500].fill(0);
        let audio = read(bytes);
        assert!(audio.frames().abs_diff(FRAMES) < 100, "{name}: {} frames", audio.frames());
        assert!(audio.gaps.len() == 1 && audio.gaps[0].end < FRAMES - RATE / 2, "{name}: {:?}", audio.gaps);
        assert!(audio.notices[0].contains("damaged at"), "{name}");
        assert_in_time(&audio, 0, name);
    }
}

#[test]
fn a_copy_that_was_broken_off_gives_its_start_and_says_so() {
    let kinds = [("a.flac", ""), ("a.mp3", ""), ("a.opus", ""), ("a.caf", ""), ("a.webm", "-c:a libopus")];
    for (name, options) in kinds.into_iter().chain([("a.m4a", "-b:a 160k -movflags faststart")]) {
        let mut bytes = encode(name, options);
        bytes.truncate(bytes.len() * 2 / 3);
        let audio = read(bytes);
        assert!(
            audio.frames() > FRAMES / 3 && audio.notices.concat().contains("cut short"),
            "{name}: {:?}",
            audio.notices
        );
        assert_in_time(&audio, 0, name);
    }
}

#[test]
fn joined_and_headerless_files_are_read_to_their_ends() {
    for (name, options) in [("a.mp3", "-q:a 2"), ("a.ogg", "-q:a 6"), ("a.opus", "")] {
        let audio = read([encode(name, options), encode(name, &format!("{options} -ac 2"))].concat());
        assert!(audio.frames().abs_diff(2 * FRAMES) < 10, "{name}: {} frames", audio.frames());
        assert_in_time(&audio, FRAMES, name);
    }
    const UNDECLARED_PRIMING: usize = 1105;
    let audio = read(encode("a.mp3", "-q:a 2 -write_xing 0"));
    assert!(audio.frames() >= FRAMES + UNDECLARED_PRIMING && audio.notices.is_empty());
    assert_in_time(&audio, UNDECLARED_PRIMING, "no header");
}

/// One second of stereo under a misleading name, with its bytes changed by `damage`.
fn read_after(max_seconds: f64, damage: impl FnOnce(&mut Vec<u8>)) -> Result<Audio> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sound.mp3");
    let samples = [[f32::NAN, f32::INFINITY].as_slice(), &[0.5, -0.25].repeat(7999)].concat();
    write_wav(&path, WavSpec { rate: 8000, channels: 2, format: SampleFormat::F32 }, &samples).unwrap();
    let mut bytes = std::fs::read(&path).unwrap();
    damage(&mut bytes);
    std::fs::write(&path, bytes).unwrap();
    Audio::read(&path, max_seconds)
}

#[test]
fn a_sound_is_known_by_its_content_and_bad_samples_are_silent() {
    let audio = read_after(1.0, |_| ()).unwrap();
    assert_eq!((audio.rate, audio.frames(), &audio.mean()[..2]), (8000, 8000, [0.0, 0.125].as_slice()));
}

#[test]
fn a_file_cut_short_gives_what_it_holds() {
    let frames = read_after(1.0, |bytes| bytes.truncate(32_003)).unwrap().frames();
    assert_eq!(frames, (32_003 - 58) / 8);
}

#[test]
fn long_and_foreign_files_are_refused_with_the_reason() {
    assert!(read_after(0.5, |_| ()).unwrap_err().to_string().contains("too long"));
    assert!(read_after(1.0, |bytes| bytes.fill(b'x')).unwrap_err().to_string().contains("not a sound file"));
    assert!(read_after(1.0, |bytes| bytes[24..28].fill(0)).is_err());
}
