use proptest::prelude::*;

use super::*;
use crate::bell::loudness::loudness;

/// Each mode before and after, and whether it is of the partial: by name, or unnamed and within 25 cents of it.
/// One that lies nearer to a stronger mode beyond that reach may go with either, and is left out.
fn modes_by_partial(before: &Tower, after: &Tower, name: Partial) -> Vec<(Mode, Mode, bool)> {
    let belongs = |bell: &Bell, mode: &Mode| {
        let away = |mode: &Mode| bell.partial(name).map_or(f64::MAX, |lead| cents_apart(mode.hz, lead.hz));
        let is_rival = |other: &Mode| {
            away(other) >= 25.0 && other.strength() >= mode.strength() && cents_apart(other.hz, mode.hz) < away(mode)
        };
        let is_near = mode.partial.is_none() && away(mode) < 25.0;
        (!(is_near && bell.modes.iter().any(is_rival))).then_some(is_near || mode.partial == Some(name))
    };
    let verdicts = before.bells.iter().flat_map(|(_, bell)| bell.modes.iter().map(move |mode| belongs(bell, mode)));
    mode_pairs(before, after).zip(verdicts).filter_map(|((old, new), verdict)| Some((*old, *new, verdict?))).collect()
}

#[test]
fn a_major_third_raises_the_tierce_and_moves_nothing_else() {
    let (minor, major) = (carillon(""), tower("extends = 'major-third'"));
    for (old, new, is_tierce) in modes_by_partial(&minor, &major, Partial::Tierce) {
        assert_eq!(new, Mode { hz: old.hz * units::ratio(if is_tierce { 100.0 } else { 0.0 }), ..old });
    }
}

#[test]
fn shorten_low_leaves_the_high_modes_as_they_were() {
    let (before, after) = (carillon(""), carillon("foundry.shorten_low = { below = 400, factor = 0.25 }"));
    // A cluster that lies across the line goes one way as a whole.
    for (old, new) in mode_pairs(&before, &after).filter(|(old, _)| cents_apart(old.hz, 400.0) > 25.0) {
        assert_eq!(*new, Mode { t60: if old.hz < 400.0 { old.t60 / 4.0 } else { old.t60 }, ..*old });
    }
}

#[test]
fn smooth_mends_a_worn_tierce_and_does_not_pass_the_wear_on() {
    let sound = instrument("extends = 'carillon'\nfoundry.smooth = 1");
    let (real, smoothed) = (carillon(""), finish(&sound).unwrap());
    for key in [43, 50, 60, 72] {
        let mut worn = sound.clone();
        let modes = &mut std::sync::Arc::make_mut(&mut worn.bells)[usize::from(key) - 43].modes;
        modes
            .iter_mut()
            .filter(|mode| mode.partial == Some(Partial::Tierce))
            .for_each(|mode| mode.hz *= units::ratio(40.0));
        let mended = finish(&worn).unwrap();
        let off = |key, from: &Tower| {
            cents_apart(hz(rung(&mended, key), Partial::Tierce), hz(rung(from, key), Partial::Tierce))
        };
        assert!(off(key, &real) < 20.0 && off(key + 1, &smoothed) < 8.0, "key {key}: {}", off(key, &real));
    }
}

#[test]
fn smooth_mends_any_one_of_three_bells() {
    for worn in [60, 64, 67] {
        let tierce = |note: u8| if note == worn { 1.2 * units::ratio(40.0) } else { 1.2 };
        let bells = [60, 64, 67].map(|note| bell(f64::from(note), 9.0, &[0.5, 1.0, tierce(note), 2.0])).concat();
        for (amount, left) in [(1.0, 0.0), (0.5, 20.0)] {
            let tower = tower(&format!("foundry.smooth = {amount}\n{bells}"));
            let off = cents_apart(hz(rung(&tower, worn), Partial::Tierce), 1.2 * units::note_hz(f64::from(worn)));
            assert!((off - left).abs() < 1e-6);
        }
    }
}

#[test]
fn true_partials_are_at_their_ideal_ratios_to_the_prime() {
    let (before, after) = (carillon(""), carillon("foundry.true_partials = 1"));
    for key in 43..80 {
        let (bell, prime_hz) = (rung(&after, key), hz(rung(&before, key), Partial::Prime));
        for (partial, cents) in
            [(Partial::Hum, -1200.0), (Partial::Prime, 0.0), (Partial::Tierce, 300.0), (Partial::Nominal, 1200.0)]
        {
            assert!(cents_apart(hz(bell, partial), prime_hz * units::ratio(cents)) < 1e-6);
        }
    }
}

#[test]
fn decay_and_a_partials_edits_change_only_what_they_name() {
    let (before, after) =
        (carillon(""), carillon("[foundry]\ndecay = 0.5\npartial.hum = { cents = -30, db = -20, decay = 4 }"));
    for (old, new, is_hum) in modes_by_partial(&before, &after, Partial::Hum) {
        let hum =
            Mode { hz: old.hz * units::ratio(-30.0), t60: 2.0 * old.t60, gain: old.gain * units::gain(-20.0), ..old };
        assert_eq!(new, if is_hum { hum } else { Mode { t60: old.t60 / 2.0, ..old } });
    }
}

#[test]
fn evening_gives_every_bell_one_loudness_and_one_decay() {
    let quiet = bell(84.0, 2.0, &CHURCH).replace("0.05", "0.004");
    let tower = tower(&format!("[foundry]\neven_level = 1\neven_decay = 1\n{}{quiet}", bell(60.0, 32.0, &CHURCH)));
    for (_, bell) in &tower.bells {
        assert!(units::db(loudness(bell) / loudness(rung(&tower, 72))).abs() < 1e-6);
        assert!((bell.modes[0].t60 - 8.0).abs() < 1e-9);
    }
}

/// Two modes at full scale that all but cancel, beside one that is heard.
const CANCELLING: &str = "[[bell]]\nnote = 69\nmodes = [{ hz = 440, t60 = 5, gain = 0.1, partial = 'prime' },\
    { hz = 523, t60 = 0.01, gain = 1, partial = 'tierce' }, { hz = 533, t60 = 0.01, gain = 1, phase = 3.14159 },\
    { hz = 880, t60 = 1, gain = 1, partial = 'nominal' }, { hz = 880.05, t60 = 1, gain = 1, phase = 3.14159 }]";

#[test]
fn max_modes_keeps_what_is_heard() {
    let thin = tower(&format!("foundry.max_modes = 1\n{CANCELLING}"));
    assert_eq!(rung(&thin, 69).modes.iter().map(|mode| mode.hz).collect::<Vec<_>>(), [440.0]);
    for ((_, whole), (_, thin)) in carillon("").bells.iter().zip(&carillon("foundry.max_modes = 6").bells) {
        assert_eq!(thin.modes.len(), whole.modes.len().min(6));
        assert!((rms_db(thin) - rms_db(whole)).abs() < 3.0, "{}", whole.note);
    }
}

fn extremes() -> impl Strategy<Value = String> {
    let settings: [(&str, &[&str]); 14] = [
        ("foundry.smooth", &["1"]),
        ("foundry.true_partials", &["1"]),
        ("foundry.even_level", &["1"]),
        ("foundry.even_decay", &["1"]),
        ("foundry.third", &["'major'"]),
        ("foundry.decay", &["0.001", "100"]),
        ("foundry.max_modes", &["1", "2", "4"]),
        ("foundry.shorten_low", &["{ below = 528, factor = 0.001 }"]),
        ("foundry.partial.tierce", &["{ cents = -4800 }", "{ cents = 900, decay = 100 }"]),
        ("foundry.partial.hum", &["{ cents = 1200 }", "{ decay = 100 }"]),
        ("tuning.a4", &["100", "2000"]),
        ("tuning.edo", &["5", "24", "1200"]),
        ("keyboard.transpose", &["-48", "40"]),
        ("keyboard.low", &["0"]),
    ];
    let line = |(path, values): (&'static str, &'static [&'static str])| {
        prop::option::weighted(0.4, prop::sample::select(values))
            .prop_map(move |value| value.map_or(String::new(), |value| format!("{path} = {value}\n")))
    };
    settings.map(line).prop_map(|lines| lines.concat())
}

fn loudest_peak<'a>(bells: impl Iterator<Item = &'a Bell>, seconds: f64) -> f64 {
    bells.flat_map(|bell| sound(bell, seconds)).map(f64::abs).fold(0.0, f64::max)
}

proptest! {
    #![proptest_config(crate::fuzzing::seeded(24))]

    #[test]
    fn no_setting_but_a_level_makes_a_bell_6_db_louder_than_the_loudest(settings in extremes(), first in 0..6usize) {
        for (bells, seconds) in [("extends = 'carillon'", 1.0), (CANCELLING, 10.0)] {
            let instrument = instrument(&format!("{settings}{bells}"));
            let tower = finish(&instrument).unwrap();
            let after = loudest_peak(tower.bells.iter().skip(first).step_by(6).map(|(_, bell)| bell), seconds);
            let louder_db = units::db(after / loudest_peak(instrument.bells().iter(), 0.2));
            prop_assert!(louder_db < 6.0, "{louder_db} dB");
        }
    }
}

#[test]
fn the_measured_built_ins_keep_every_partial_that_a_users_path_may_name() {
    // For each bell, lowest first, a bit for each partial. The hum's is the lowest.
    let carillon = "ff7 fff ff7 ff7 ff7 ff7 fff fff fff ff7 ff7 fff ff7 fff fd7 ff7 fff fff fff fff fff fff ff7 fff fff \
        fff fff fff fff fff fff fff fff fff fff fff fff fff fff 7ff 7ff 7ff 7ff 3f7 3ff 1f7 3ff 0f7 3df 09f \
        0df 0b7 09f 09f 0df 09f 017 01f 007 017 01f";
    for (name, masks) in [("carillon", carillon), ("tubular-bells", "f90 f90 f90 f90 f90")] {
        let bells = instrument(&format!("extends = '{name}'")).bells;
        assert_eq!(bells.len(), masks.split(' ').count());
        for (bell, mask) in bells.iter().zip(masks.split(' ').map(|mask| u16::from_str_radix(mask, 16).unwrap())) {
            for partial in Partial::ALL.into_iter().filter(|&partial| mask >> partial as u8 & 1 == 1) {
                assert!(bell.partial(partial).is_some(), "{name} {}: {partial:?}", bell.note);
            }
        }
    }
}
