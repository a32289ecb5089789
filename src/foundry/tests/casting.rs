use super::*;
use crate::bell::{Model, NoiseBand};

#[test]
fn listed_bells_come_through_untouched() {
    let finished: Vec<_> = carillon("").bells.into_iter().map(|(_, bell)| bell).collect();
    assert_eq!(finished, instrument("extends = 'carillon'").bells());
}

/// With `--nocapture` it prints the figures that docs/foundry.md gives.
#[test]
fn every_second_bell_of_the_carillon_is_cast_back() {
    let real = carillon("");
    for first in [56, 57] {
        let notes: Vec<u8> = (first..=108).step_by(2).collect();
        let cast = carillon(&format!("[foundry]\nrecast = {notes:?}"));
        let error = |what: &str, most: f64, measure: &dyn Fn(&Bell, &Bell) -> Option<f64>| {
            let errors = notes.iter().filter_map(|note| measure(rung(&real, note - 12), rung(&cast, note - 12)));
            let error = median(errors.map(f64::abs)).unwrap();
            println!("from note {first}: {what} {error:.2}");
            assert!(error > 0.0 && error <= most, "{what} is off by {error}");
        };
        for (partial, most) in
            [(Partial::Hum, 3.0), (Partial::Prime, 3.0), (Partial::Tierce, 6.0), (Partial::Nominal, 6.0)]
        {
            error(partial.name(), most, &|real, cast| Some(cents_apart(real.partial(partial)?.hz, hz(cast, partial))));
        }
        let t60 = |bell: &Bell| bell.partial(Partial::Hum).unwrap().t60;
        error("hum T60 factor", 1.5, &|real, cast| Some((t60(real) / t60(cast)).max(t60(cast) / t60(real))));
        error("RMS dB", 2.0, &|real, cast| Some(rms_db(real) - rms_db(cast)));
        let modes = |tower: &Tower| notes.iter().map(|note| rung(tower, note - 12).modes.len()).sum::<usize>();
        assert!(10 * modes(&cast) >= 9 * modes(&real));
    }
}

#[test]
fn partials_meet_their_namesakes_whatever_their_place_in_the_list() {
    let tower = tower(&(bell(60.0, 16.0, &[0.5, 1.0, 1.18, 2.0]) + &bell(62.0, 4.0, &[0.5, 0.7, 1.0, 1.22, 1.5, 2.0])));
    let (cast, pitch_hz) = (rung(&tower, 61), units::note_hz(61.0));
    assert!(cents_apart(hz(cast, Partial::Tierce), pitch_hz * (1.18f64 * 1.22).sqrt()) < 0.01);
    assert!(cents_apart(hz(cast, Partial::Quint), pitch_hz * 1.5) < 0.01);
    assert!((cast.partial(Partial::Hum).unwrap().t60 - 8.0).abs() < 1e-9);
}

#[test]
fn doublets_unnamed_modes_and_the_clang_come_along() {
    let rich = |note| {
        bell(note, 10.0, &[0.5, 0.502, 1.0, 1.19, 2.0, 9.7]) + "noise = [{ hz = 1000, level = 0.1, t60 = 0.1 }]\n"
    };
    let tower = tower(&(rich(60.0) + &rich(84.0)));
    let cast = rung(&tower, 72);
    let ratios: Vec<_> = cast.modes.iter().map(|mode| (1e6 * mode.hz / units::note_hz(72.0)).round() / 1e6).collect();
    assert_eq!(ratios, [0.5, 0.502, 1.0, 1.19, 2.0, 9.7]);
    assert!(matches!(cast.noise[..], [NoiseBand { hz, .. }] if (hz - 2000.0).abs() < 1e-6));
}

#[test]
fn bells_with_no_church_pattern_meet_by_ratio() {
    let tower = tower(&(bell(60.0, 9.0, &[1.0, 10.0]) + &bell(72.0, 9.0, &[1.0, 10.4])));
    assert!(cents_apart(rung(&tower, 66).modes[1].hz, units::note_hz(66.0) * 104f64.sqrt()) < 0.01);
}

#[test]
fn one_bell_makes_a_keyboard_whose_low_bells_ring_longer() {
    for ratios in [&CHURCH[..], &[1.0], &[1.0, 2.99, 5.4], &[1.22, 2.0, 2.94, 4.06]] {
        let tower = tower(&bell(72.0, 8.0, ratios));
        assert_eq!(tower.bells.iter().map(|bell| bell.0).collect::<Vec<_>>(), Vec::from_iter(21..=108));
        for (key, factor) in [(48, 0.25), (84, 2.0)] {
            for (cast, listed) in rung(&tower, key).modes.iter().zip(&rung(&tower, 72).modes) {
                assert!(cents_apart(cast.hz, factor * listed.hz) < 1e-6 && cast.gain == listed.gain);
                assert!((cast.t60 * factor / listed.t60 - 1.0).abs() < 1e-9);
            }
        }
    }
}

#[test]
fn bells_beyond_the_ends_follow_the_tower_within_bounds() {
    let tower = carillon("[keyboard]\nlow = 0\nhigh = 115");
    let (lowest, usual_db) = (rung(&tower, 43), rms_db(rung(&tower, 43)));
    for key in 0..43 {
        let (cast, note_hz) = (rung(&tower, key), units::note_hz(f64::from(key + 12)));
        assert!(cents_apart(hz(cast, Partial::Prime), note_hz * units::ratio(20.0)) < 20.0, "key {key}");
        assert!(cents_apart(hz(cast, Partial::Tierce), 1.19 * hz(cast, Partial::Prime)) < 40.0, "key {key}");
        let t60 = cast.partial(Partial::Hum).unwrap().t60;
        assert!(t60 <= 180.001 && (key > 31 || t60 > lowest.partial(Partial::Hum).unwrap().t60), "key {key}: {t60}");
        assert!((rms_db(cast) - usual_db).abs() < 6.0, "key {key}");
    }
    assert!(
        rung(&tower, 115).partial(Partial::Hum).unwrap().t60 < rung(&tower, 100).partial(Partial::Hum).unwrap().t60
    );
}

#[test]
fn a_cast_bell_has_the_nearer_neighbours_model() {
    let tower = tower(&(bell(60.0, 9.0, &CHURCH) + "[[bell]]\nnote = 70\nmodel = 'fm'"));
    assert_eq!(rung(&tower, 62).model, Model::Modal);
    assert!(matches!(rung(&tower, 68), Bell { model: Model::Fm(_), modes, .. } if modes.len() == 1));
}

#[test]
fn keys_outside_the_range_fold_by_octaves_or_are_silent() {
    let folding = carillon("");
    assert_eq!([0, 42, 104, 127].map(|key| rung(&folding, key).note), [60.0, 66.0, 104.0, 115.0]);
    assert_eq!(carillon("[keyboard]\noutside = 'silent'").keys.iter().flatten().count(), 61);
    assert_eq!(rung(&tower("extends = 'quarter-tone'"), 0).note, 58.5);
}

#[test]
fn the_keyboard_widens_to_hold_every_listed_bell() {
    let tower = tower(&format!("keyboard.missing = 'silent'\n{}{}", bell(12.0, 9.0, &[1.0]), bell(120.5, 1.0, &[1.0])));
    assert_eq!(tower.bells.iter().map(|(key, bell)| (*key, bell.note)).collect::<Vec<_>>(), [(12, 12.0), (120, 120.5)]);
}

#[test]
fn the_built_in_examples_have_their_bells() {
    let count = |text: &str| tower(text).bells.len();
    assert_eq!(count("extends = 'grand-carillon'"), 77);
    assert_eq!(count("extends = 'chime'"), 22);
    assert_eq!(count("extends = 'chime'\nkeyboard.missing = 'silent'"), 21);
}

#[test]
fn a_huge_bell_stays_whole_and_its_copies_are_thinned() {
    let ratios: Vec<_> = (0..6000).map(|number| 1.0 + 0.005 * f64::from(number)).collect();
    let tower = tower(&bell(60.0, 9.0, &ratios));
    assert_eq!(rung(&tower, 60).modes.len(), 6000);
    assert!(tower.bells.iter().map(|(_, bell)| bell.modes.len()).sum::<usize>() <= limits::FINISHED_MODES);
    assert!(tower.notices[0].contains("limit"));
}
