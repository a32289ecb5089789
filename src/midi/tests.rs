use super::*;

/// Messages in hexadecimal, with commas between them. Gives what the last one led to.
fn after(messages: &str) -> Vec<(u8, Message)> {
    let (mut interpreter, mut heard) = (Interpreter::new(2.0), Vec::with_capacity(256));
    for message in messages.split(',') {
        let bytes: Vec<u8> = message.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect();
        heard.clear();
        assert_no_alloc::assert_no_alloc(|| interpreter.feed(&bytes, |channel, it| heard.push((channel, it))));
    }
    heard
}

fn actions(messages: &str, channel: u8) -> Vec<Action> {
    let action = |(on, message)| if let Message::Action(action) = message { Some((on, action)) } else { None };
    after(messages).into_iter().filter_map(action).filter(|it| it.0 == channel).map(|it| it.1).collect()
}

/// The pitch of middle C, struck on channel 2 after these messages.
fn middle_c(messages: &str) -> f32 {
    let pitch = |action| match action {
        Action::Tune { semitones, .. } => semitones,
        Action::Strike { key, .. } => key.into(),
        other => panic!("{other:?}"),
    };
    actions(&format!("{messages}, 91 3C 40"), 1).into_iter().map(pitch).sum()
}

fn has_drums(messages: &str, channel: u8) -> bool {
    matches!(after(&format!("{messages}, 9{channel:X} 3C 40"))[..], [(_, Message::Drum { .. })])
}

/// A GS message with its checksum.
fn gs(bytes: &str) -> String {
    let sum: u32 = bytes.split_whitespace().map(|byte| u32::from_str_radix(byte, 16).unwrap()).sum();
    format!("F0 41 10 42 12 {bytes} {:X} F7", (128 - sum % 128) % 128)
}

const GM: &str = "F0 7E 7F 09 01 F7";
const GM2: &str = "F0 7E 7F 09 03 F7";
const XG: &str = "F0 43 10 4C 00 00 7E 00 F7";
const LOWER_ZONE: &str = "B0 65 00, B0 64 06, B0 06 03";
const UPPER_ZONE: &str = "BF 65 00, BF 64 06, BF 06 03";

#[test]
fn controllers_mean_what_general_midi_says() {
    let range = "B0 65 00, B0 64 00, B0 06 0C, B0 26 32";
    for (messages, action) in [
        ("E0 7F 7F", Action::Bend { semitones: 2.0 }),
        (&format!("{range}, E0 00 00"), Action::Bend { semitones: -12.5 }),
        (&format!("{range}, B0 63 01, B0 06 01, E0 00 00"), Action::Bend { semitones: -12.5 }),
        ("B0 65 00, B0 64 02, B0 06 42, B0 60 00", Action::Bend { semitones: 3.0 }),
        ("B0 0B 40", Action::Volume { gain: (64.0f32 / 127.0).powi(2) }),
        ("B0 0B 40, B0 79 00", Action::Volume { gain: 1.0 }),
        ("B0 0A 00", Action::Pan { place: -1.0 }),
        ("B0 0A 7F", Action::Pan { place: 1.0 }),
        ("B0 42 7F", Action::Sostenuto { down: true }),
        ("B0 40 7F, B0 7B 00", Action::ReleaseKeys),
        ("B0 78 00", Action::Silence),
    ] {
        assert_eq!(actions(messages, 0), [action], "{messages}");
    }
    assert_eq!(actions(&format!("{range}, E1 00 00"), 1), [Action::Bend { semitones: -2.0 }]);
    assert_eq!(actions("B0 42 50, B0 42 7F", 0), [], "a pedal that is pressed further catches no more keys");
    assert_eq!(after("B0 01 05"), [(0, Message::Controller { number: 1, value: 5 })]);
    assert_eq!(after("C3 05"), [(3, Message::Program(Some(5)))]);
    for nothing in ["", "F8", "90 3C", "90 C8 01", "3C 3C 3C", "F7", "F0 7E F7"] {
        assert_eq!(after(nothing), []);
    }
}

#[test]
fn every_form_of_the_tuning_standard_retunes_a_key() {
    let name = "20 ".repeat(16);
    let dump = format!("{name} {} 3C 20 00 {} 00", "7F 7F 7F ".repeat(60), "7F 7F 7F ".repeat(67));
    let (coarse, fine) = (format!("59 {}", "40 ".repeat(11)), format!("50 00 {}", "40 00 ".repeat(11)));
    let choose = "B1 65 00, B1 64 04, B1 06 02, B1 64 03, B1 06 05";
    for messages in [
        format!("F0 7E 7F 08 01 00 {dump} F7"),
        format!("F0 7E 7F 08 04 02 05 {dump} F7, {choose}"),
        format!("{choose}, F0 7E 7F 08 05 02 05 {name} {coarse} 00 F7"),
        format!("F0 7E 7F 08 06 02 05 {name} {fine} 00 F7, {choose}"),
        format!("F0 7F 7F 08 07 02 05 01 3C 3C 20 00 F7, {choose}"),
        format!("F0 7E 7F 08 08 00 00 02 {coarse} F7"),
        format!("F0 7F 7F 08 09 00 00 02 {fine} F7"),
        "F0 7F 7F 08 02 00 02 3B 10 00 00 3C 3C 20 00 F7".into(),
        "F0 7F 7F 08, F8, 02 00 01 3C, 3C 20 00, F7".into(),
        gs("40 12 40 59 40 40"),
        "F0 43 10 4C 08 01 41 59 F7".into(),
    ] {
        assert_eq!(middle_c(&messages), 60.25, "{messages}");
    }
    assert_eq!(middle_c("F0 7F 7F 08 02 05 01 3C 3C 20 00 F7"), 60.0, "that program has not been chosen");
    assert_eq!(middle_c(&format!("F0 7E 7F 08 08 03 7F 7D {coarse} F7")), 60.0, "that is every other channel");
}

#[test]
fn only_a_real_time_tuning_moves_what_already_rings() {
    let change = |kind| actions(&format!("90 3C 40, 80 3C 00, F0 {kind} 7F 08 07 00 00 01 3C 3D 00 00 F7"), 0);
    assert_eq!(change("7F"), [Action::Tune { key: 60, semitones: 1.0, moves_ringing: true }]);
    assert_eq!(change("7E"), []);
}

#[test]
fn master_settings_reach_every_channel() {
    let quarter_tone = Action::Bend { semitones: 0.5 };
    for (message, action) in [
        ("F0 7F 7F 04 01 00 00 F7", Action::Volume { gain: 0.0 }),
        (&gs("40 00 04 00"), Action::Volume { gain: 0.0 }),
        ("F0 43 10 4C 00 00 04 00 F7", Action::Volume { gain: 0.0 }),
        ("F0 7F 7F 04 02 00 00 F7", Action::Pan { place: -1.0 }),
        ("F0 7F 7F 04 03 00 60 F7", quarter_tone),
        (&gs("40 00 00 00 05 0F 04"), quarter_tone),
        ("F0 43 10 4C 00 00 00 00 05 0F 04 F7", quarter_tone),
        ("F0 7F 7F 04 04 00 3D F7", Action::Bend { semitones: -3.0 }),
    ] {
        assert!((0..16).all(|channel| actions(message, channel) == [action]), "{message}");
    }
}

#[test]
fn a_key_shift_rings_another_bell_and_leaves_none_down() {
    for shift in [&gs("40 12 16 34"), &gs("40 00 05 34"), "F0 43 10 4C 08 01 08 34 F7", "F0 43 10 4C 00 00 06 34 F7"] {
        assert_eq!(middle_c(shift), 48.0, "{shift}");
        assert_eq!(actions(&format!("91 3C 40, {shift}, 81 3C 00"), 1), [Action::Release { key: 60 }]);
    }
    assert_eq!(middle_c("F0 41 10 42 12 40 12 16 34 00 F7"), 60.0, "the checksum is wrong");
}

#[test]
fn each_standard_has_its_own_way_to_choose_drums() {
    let gs_reset = gs("40 00 7F 00");
    for (messages, channel, drums) in [
        ("", 9, false),
        (GM, 9, true),
        (&gs("40 1C 15 01"), 12, true),
        (&format!("{gs_reset}, {}", gs("40 10 15 00")), 9, false),
        (&format!("{gs_reset}, B0 00 7F, C0 00"), 0, false),
        (&format!("{}, {gs_reset}", gs("40 1C 15 01")), 12, false),
        (&format!("{XG}, B0 00 7F"), 0, false),
        (&format!("{XG}, B0 00 7F, C0 00"), 0, true),
        (&format!("{XG}, C9 00"), 9, true),
        (&format!("{XG}, B9 00 00, C9 00"), 9, false),
        (&format!("{XG}, F0 43 10 4C 08 03 07 02 F7"), 3, true),
        (&format!("{GM2}, B0 00 78, C0 00"), 0, true),
        (&format!("{GM2}, B9 00 79, C9 00"), 9, false),
        (&format!("{GM}, B9 00 00, C9 00"), 9, true),
        (&format!("{GM}, B0 65 00, B0 64 06, B0 06 0F"), 9, false),
    ] {
        assert_eq!(has_drums(messages, channel), drums, "{messages}");
    }
}

#[test]
fn every_reset_puts_a_channel_back() {
    for reset in [GM, GM2, XG, &gs("40 00 7F 00"), &gs("00 00 7F 00")] {
        let heard = after(&format!("C0 05, 90 3C 40, E0 00 00, B0 07 64, B0 40 7F, B0 0A 00, {reset}"));
        let (pedal, bend) = (Action::Pedal { down: false }, Action::Bend { semitones: 0.0 });
        let controls = [pedal, bend, Action::Volume { gain: 1.0 }, Action::Pan { place: 0.0 }].map(Message::Action);
        let expected = [&[Message::Action(Action::ReleaseKeys), Message::Program(None)], &controls[..]].concat();
        assert_eq!(heard.iter().map(|it| it.1).collect::<Vec<_>>(), expected, "{reset}");
    }
    let faded = actions(&format!("90 3C 40, 80 3C 00, B0 07 00, {GM}"), 0);
    assert_eq!(faded, [Action::Silence, Action::Volume { gain: 1.0 }], "what was faded out stays out");
}

#[test]
fn an_mpe_member_bends_only_the_note_that_it_holds() {
    assert_eq!(middle_c(&format!("{LOWER_ZONE}, E1 00 3C")), 57.0);
    assert_eq!(middle_c(&format!("{LOWER_ZONE}, B2 65 00, B2 64 00, B2 06 10, E1 00 3C")), 59.0);
    let bent = Action::Tune { key: 62, semitones: -3.0, moves_ringing: true };
    assert_eq!(actions(&format!("{UPPER_ZONE}, 9D 3C 40, 8D 3C 00, 9D 3E 40, ED 00 3C"), 13), [bent]);
}

#[test]
fn an_mpe_master_plays_its_whole_zone() {
    let reached = |messages: String| after(&messages).iter().map(|it| it.0).collect::<Vec<_>>();
    for message in ["B0 40 7F", "E0 00 00", "B0 07 10", "B0 7B 00", "C0 01"] {
        assert_eq!(reached(format!("{LOWER_ZONE}, {UPPER_ZONE}, {message}")), [0, 1, 2, 3]);
    }
    assert_eq!(reached(format!("{LOWER_ZONE}, {UPPER_ZONE}, BF 40 7F")), [12, 13, 14, 15]);
    assert_eq!(reached(format!("{UPPER_ZONE}, {LOWER_ZONE}, B0 06 0D, BF 40 7F")), [14, 15]);
    assert_eq!(reached(format!("{LOWER_ZONE}, B0 06 00, B0 40 7F")), [0]);
}

#[test]
fn a_long_sysex_is_passed_over_and_the_next_is_heard() {
    assert_eq!(after(&format!("F0 7F 7F 04 01 {} F7", "00 ".repeat(5000))), []);
    assert_eq!(after(&format!("F0 {}, F0 7F 7F 04 01 00 00 F7", "00 ".repeat(5000))).len(), 16);
}
