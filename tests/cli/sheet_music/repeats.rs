//! The way through repeats, endings and jumps.

use super::{START, STOP, assert_plays, direction, field, notes_of, score};

/// Each bar is one note, a letter from A to G, with signs round it. Gives the letters as they are played.
#[track_caller]
fn route(bars: &str) -> String {
    let item = |item: &str| match item {
        "|" => "|".to_owned(),
        "(" => "<barline_location='left'><repeat_direction='forward'/></barline>".to_owned(),
        ")" => "<barline><repeat_direction='backward'/></barline>".to_owned(),
        ")3" => "<barline><repeat_direction='backward'_times='3'/></barline>".to_owned(),
        "]" => "<barline><ending_number=''_type='stop'/></barline>".to_owned(),
        "segno" | "coda" => direction(&format!("<{item}/>")),
        _ if item.starts_with('[') => {
            format!("<barline_location='left'><ending_number='{}'_type='start'/></barline>", &item[1..])
        }
        _ if item.contains('=') => format!("<sound_{item}/>"),
        _ if item.len() == 1 => format!("{item}4"),
        _ => direction(&format!("<words>{item}</words>")),
    };
    let notes = notes_of(score(&[&bars.split(' ').map(item).collect::<Vec<_>>().join(" ")]), &[]);
    field(&notes, "key").into_iter().map(|key| char::from(b"C.D.EF.G.A.B"[key as usize - 60])).collect()
}

#[test]
fn repeats_and_endings_are_taken_as_a_player_would() {
    for (bars, played) in [
        ("A | ( B )3 | C", "ABBBC"),
        ("A ) | B ) | ( C", "AABBC"),
        ("( A | ( B ) | C )", "ABBCABBC"),
        ("A | [1 B ] ) | [2 C ] | D", "ABACD"),
        ("( A | [1,2 B ] ) | [3 C ]", "ABABAC"),
        ("A | [1,3 B ] ) | [2 C ] ) | [4 D ]", "ABACABAD"),
        ("A | [1 B ] | C ) | D", "ABCAD"),
        ("A | [ B ] ) | [ C ]", "ABAC"),
        ("A | [1 B ] ) | [2 ( C ] | D ) | E", "ABACDCDE"),
        ("A | [1 B ] ) | [2 C ] | ( D | [1 E ] ) | [2 F ]", "ABACDEDF"),
    ] {
        assert_eq!(route(bars), played, "{bars}");
    }
}

#[test]
fn jumps_are_taken_by_their_sound_or_by_their_words_and_signs() {
    for (bars, played) in [
        ("A fine='yes' | B dacapo='yes'", "ABA"),
        ("A ) | B Fine | C ) D.C._al_Fine", "AABCBCAB"),
        ("A | [1 B ] ) | [2 C ] | D D.C.", "ABACDACD"),
        ("A | segno='s' B tocoda='c' | C dalsegno='s' | coda='c' ( D )", "ABCBDD"),
        ("A | segno B To_Coda | C D.S._al_Coda | coda D", "ABCBD"),
        ("A coda | B D.C._al_Coda | coda C", "ABAC"),
        ("A | coda B Da_Capo | coda C", "ABAC"),
        ("A | [1 B ] D.C. | [2 C ]", "ABAC"),
        ("A | B D.S. | C", "ABC"),
    ] {
        assert_eq!(route(bars), played, "{bars}");
    }
}

#[test]
fn a_repeat_goes_back_to_the_tempo_there_and_a_tie_reaches_into_either_ending() {
    let back = "<barline><repeat_direction='backward'/></barline>";
    let [first, second] = [1, 2].map(|number| format!("<barline><ending_number='{number}'_type='start'/></barline>"));
    let file = score(&[&format!(
        "<sound_tempo='60'/> C4{START} | {first} C4{STOP} <sound_tempo='30'/> D4 {back} | {second} <sound_tempo='60'/> C4{STOP} E4"
    )]);
    assert_plays(&file, &[], &[(0.0, 60), (2.0, 62), (4.0, 60), (6.0, 64)]);
}
