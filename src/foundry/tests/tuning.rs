use std::sync::Arc;

use super::*;
use crate::files::Source;

/// A keyboard of lone modes under a Scala scale and map.
fn scala(settings: &str, scale: &str, mapping: Option<&str>) -> Result<Tower> {
    let mut instrument = instrument(&format!("{settings}\n{}", bell(60.0, 9.0, &[1.003])));
    instrument.scale = Some(Arc::new(Source::named("a.scl", scale)));
    instrument.mapping = mapping.map(|text| Arc::new(Source::named("a.kbm", &text.replace(' ', "\n"))));
    finish(&instrument)
}

#[track_caller]
fn assert_pitches(tower: &Tower, pitches: &[(u8, f64)]) {
    for &(key, expected_hz) in pitches {
        let hz = hz(rung(tower, key), Partial::Prime);
        assert!(cents_apart(hz, expected_hz) < 0.001, "key {key} rings {hz} Hz, not {expected_hz}");
    }
}

const JUST_MAJOR: &str = "! just.scl\n\n 7\n!\n 9/8\n 5 / 4 third\n 498.045!fourth\n 3/2\n 5/3\n 15/8\n 2\n";

#[test]
fn each_temperament_puts_every_prime_on_its_published_pitch_and_keeps_the_ratios() {
    #[rustfmt::skip]
    let published = [
        ("equal", [0., 100., 200., 300., 400., 500., 600., 700., 800., 900., 1000., 1100.]),
        ("meantone", [0., 76.05, 193.16, 310.26, 386.31, 503.42, 579.47, 696.58, 772.63, 889.74, 1006.84, 1082.89]),
        ("pythagorean", [0., 113.69, 203.91, 294.13, 407.82, 498.04, 611.73, 701.96, 815.64, 905.87, 996.09, 1109.78]),
        ("werckmeister3", [0., 90.22, 192.18, 294.13, 390.22, 498.04, 588.27, 696.09, 792.18, 888.27, 996.09, 1092.18]),
        ("kirnberger3", [0., 90.22, 193.16, 294.13, 386.31, 498.04, 590.22, 696.58, 792.18, 889.74, 996.09, 1088.27]),
        ("vallotti", [0., 94.13, 196.09, 298.04, 392.18, 501.96, 592.18, 698.04, 796.09, 894.13, 1000., 1090.22]),
        ("just", [0., 111.73, 203.91, 315.64, 386.31, 498.04, 590.22, 701.96, 813.69, 884.36, 1017.60, 1088.27]),
    ];
    let as_cast = carillon("keyboard.low = 36");
    for (name, cents) in published {
        for (root, semitones, a4) in [("C", 0, 440.0), ("eb", 3, 415.0)] {
            let tuned =
                carillon(&format!("keyboard.low = 36\n[tuning]\ntemperament = '{name}'\nroot = '{root}'\na4 = {a4}"));
            let above_root = |note: usize| 1200.0 * ((note - semitones) / 12) as f64 + cents[(note - semitones) % 12];
            for ((key, bell), (_, before)) in tuned.bells.iter().zip(&as_cast.bells) {
                let expected_hz = a4 * units::ratio(above_root(usize::from(key + 12)) - above_root(69));
                let prime_hz = bell.partial(Partial::Prime).map(|prime| prime.hz);
                assert!(prime_hz.is_none_or(|hz| cents_apart(hz, expected_hz) < 0.02), "{name} on {root}, key {key}");
                assert!(cents_apart(2.0 * hz(bell, Partial::Hum), expected_hz) < 100.0);
                let moved = bell.modes[0].hz / before.modes[0].hz;
                assert!(
                    bell.modes.iter().zip(&before.modes).all(|(new, old)| cents_apart(new.hz, moved * old.hz) < 1e-6)
                );
            }
        }
    }
}

#[test]
fn a_bell_with_no_prime_is_tuned_by_its_nominal() {
    let tower = tower(&format!("tuning.temperament = 'equal'\n{}", bell(69.0, 9.0, &[1.23, 2.02, 2.97, 4.1])));
    assert!(cents_apart(rung(&tower, 69).modes[1].hz, 880.0) < 1e-6);
}

#[test]
fn a4_alone_moves_the_whole_tower() {
    let (before, after) = (carillon(""), carillon("tuning.a4 = 415"));
    assert!(mode_pairs(&before, &after).all(|(old, new)| cents_apart(new.hz, old.hz * 415.0 / 440.0) < 1e-6));
}

#[test]
fn quarter_tone_keys_are_mapped_first_and_transposed_after() {
    let tower = tower("extends = 'quarter-tone'");
    assert_pitches(&tower, &[(69, 880.0), (70, 880.0 * units::ratio(50.0)), (45, 440.0)]);
    assert_eq!(rung(&tower, 70).note, 81.5);
}

#[test]
fn a_scale_with_no_map_starts_on_middle_c() {
    let c4 = units::note_hz(60.0);
    let pitches = [(60, c4), (62, 1.25 * c4), (63, c4 * 4.0 / 3.0), (67, 2.0 * c4), (59, c4 * 15.0 / 16.0)];
    assert_pitches(&scala("", JUST_MAJOR, None).unwrap(), &pitches);
}

#[test]
fn a_map_leaves_unmapped_keys_silent_and_keys_beyond_its_range_alone() {
    let tower = scala("", JUST_MAJOR, Some("12 36 127 60 69 440.0 7 0 x 1 X 2 3 x 4 x 5")).unwrap();
    assert_pitches(&tower, &[(69, 440.0), (60, 264.0), (52, 165.0), (79, 792.0), (33, 55.0 * 1.003)]);
    assert_eq!([61, 63, 70, 71, 106].map(|key| tower.keys[key]), [None; 5]);
}

#[test]
fn a_map_may_use_part_of_a_scale_and_its_own_octave() {
    let tower = scala("", JUST_MAJOR, Some("2 0 127 60 60 200 4 0 2")).unwrap();
    assert_pitches(&tower, &[(60, 200.0), (61, 250.0), (62, 300.0), (63, 375.0), (58, 200.0 / 1.5)]);
}

#[test]
fn mistakes_in_tunings_are_pointed_at() {
    for (settings, scale, mapping, words) in [
        ("", "name\n2\n701,955\n2/1", None, ["a.scl:3:1", "decimal comma"]),
        ("", "name\n3\n3/2\n2/1\n", None, ["a.scl:4:4", "2 of its 3"]),
        ("", "name\n2\n-3/2\n2/1", None, ["a.scl:3:1", "above zero"]),
        ("", "name\n1\n2/0", None, ["a.scl:3:1", "not a pitch"]),
        ("", "name\n0\n", None, ["a.scl:2:1", "number of notes"]),
        ("", JUST_MAJOR, Some("2 0 127 60 61 440 7 0 x"), ["a.kbm:5:1", "unmapped"]),
        ("", JUST_MAJOR, Some("0 0 127 60 69 0 7"), ["a.kbm:6:1", "frequency"]),
        ("tuning.root = 'H'", JUST_MAJOR, None, [":1:15", "note's name"]),
    ] {
        let message = scala(settings, scale, mapping).unwrap_err().to_string();
        assert!(words.iter().all(|word| message.contains(word)), "no {words:?} in:\n{message}");
    }
}
