//! The text of an SFZ file.

use std::fmt::Write;
use std::path::Path;

use super::SampleSet;
use crate::instrument::keyboard::Damping;

/// SFZ has no quoting, so only plain letters of the file's name may reach a path in it.
pub(super) fn folder_name(sfz: &Path) -> String {
    let stem = sfz.file_stem().unwrap_or_default().to_string_lossy();
    let plain = stem.replace(|letter: char| !letter.is_ascii_alphanumeric() && !"-_".contains(letter), "-");
    // Names that differ only in the letters that were replaced must not share a folder.
    let mark = stem.bytes().fold(0u16, |mark, byte| mark.wrapping_mul(31).wrapping_add(byte.into()));
    if plain == stem { format!("{plain}-samples") } else { format!("{plain}-{mark:04x}-samples") }
}

pub(super) fn sample_name(key: u8, velocity: u8) -> String {
    format!("key{key:03}-vel{velocity:03}.wav")
}

pub(super) fn text(set: &SampleSet) -> String {
    let (tower, keyboard) = (&set.patch.tower, &set.patch.instrument.tables.keyboard);
    // Some samplers act on `#include` or a header even inside a comment.
    let name =
        set.patch.instrument.name().replace(|letter: char| letter.is_control() || "#<>=$*".contains(letter), " ");
    let mut text = format!("// {name}\n// Sampled by tierce.\n\n<global>\npitch_keytrack=0\namp_veltrack=100\n");
    text += &match keyboard.damping {
        Damping::None => "loop_mode=one_shot\n".to_owned(),
        Damping::Release => format!("loop_mode=no_loop\nampeg_release={}\n", keyboard.release.min(100.0)),
    };
    for layer in set.layers() {
        let (softest, hardest) = layer.into_inner();
        let _ = writeln!(text, "\n<group>\nlovel={softest}\nhivel={hardest}");
        // Within a layer, the level follows the instrument's own curve.
        for velocity in (softest..hardest).step_by(8).chain([hardest]) {
            let level = (keyboard.force(velocity) / keyboard.force(hardest)).powf(keyboard.curve);
            let _ = writeln!(text, "amp_velcurve_{velocity}={level:.4}");
        }
        for (key, index) in (0u8..).zip(tower.keys).filter_map(|(key, index)| Some((key, usize::from(index?)))) {
            let pan = if set.is_stereo() { 0.0 } else { (100.0 * keyboard.width * tower.place(index)).round() + 0.0 };
            let sample = sample_name(tower.bells[index].0, hardest);
            let _ = writeln!(
                text,
                "<region> lokey={key} hikey={key} pitch_keycenter={key} pan={pan} sample={}/{sample}",
                set.folder
            );
        }
    }
    text
}
