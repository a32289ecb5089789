use proptest::prelude::*;

use super::*;

fn looped(text: &str) -> Arc<Score> {
    Arc::new(toml(text).unwrap())
}

fn part(notes: &str) -> Arc<Score> {
    looped(&format!("[[part]]\nnotes = '{notes}'"))
}

const STRIKE: Action = Action::Strike { key: 60, velocity: 100 };
const RELEASE: Action = Action::Release { key: 60 };

#[test]
fn a_repeated_key_is_let_go_before_it_is_struck_again() {
    let actions = play_once(Score::from_notes("(C4:0.1)*300").unwrap());
    assert_eq!(actions.iter().map(|action| action.1).collect::<Vec<_>>(), [STRIKE, RELEASE].repeat(300));
}

#[test]
fn an_earlier_note_does_not_end_a_later_one_on_its_key() {
    let score = toml("[[part]]\nnotes = 'C4:2'\n[[event]]\nat = 1\nnote = 60\nlength = 3").unwrap();
    assert_eq!(play_once(score), [(0.0, STRIKE), (1.0, STRIKE), (4.0, RELEASE)]);
}

#[test]
fn a_score_ends_after_its_last_rest() {
    let mut sequencer = Sequencer::new(part("C4 r:2"), false);
    play(&mut sequencer, 2.9);
    assert!(!sequencer.is_finished());
    play(&mut sequencer, 3.0);
    assert!(sequencer.is_finished());
}

#[test]
fn an_edit_comes_in_at_the_next_bar_in_the_same_place() {
    let mut sequencer = Sequencer::new(part("60:2 61:2 62:2 63:2"), true);
    play(&mut sequencer, 9.0);
    sequencer.replace(part("70:2 71:2 72:2 73:2"), true);
    assert_eq!(struck(play(&mut sequencer, 17.0)), [(10.0, 61), (12.0, 72), (14.0, 73), (16.0, 70)]);
}

#[test]
fn a_new_tempo_starts_on_the_beat_that_the_old_one_reached() {
    let mut sequencer = Sequencer::new(part("60 61 62"), true);
    play(&mut sequencer, 3.5);
    sequencer.replace(looped("tempo = 120\n[[part]]\nnotes = '60 61 62'"), true);
    assert_eq!(struck(play(&mut sequencer, 7.1)), [(4.0, 61), (5.0, 62), (6.0, 60), (6.5, 61), (7.0, 62)]);
}

#[test]
fn a_part_with_its_own_loop_keeps_its_phase_through_an_edit() {
    let score = |key: u8| looped(&format!("length = 4\n[[part]]\nnotes = '{key}'\nlength = 3"));
    let mut sequencer = Sequencer::new(score(60), true);
    play(&mut sequencer, 5.0);
    sequencer.replace(score(72), true);
    assert_eq!(struck(play(&mut sequencer, 13.0)), [(6.0, 60), (9.0, 72), (12.0, 72)]);
}

#[test]
fn a_key_held_across_an_edit_is_still_let_go() {
    let mut sequencer = Sequencer::new(part("C4:6"), true);
    play(&mut sequencer, 1.0);
    sequencer.replace(part("r"), true);
    assert_eq!(play(&mut sequencer, 20.0), [(6.0, RELEASE)]);
}

#[test]
fn a_loop_that_is_switched_off_plays_to_its_end() {
    let mut sequencer = Sequencer::new(part("60:4 61:4"), true);
    play(&mut sequencer, 9.0);
    sequencer.replace(part("60:4 61:4"), false);
    assert_eq!(struck(play(&mut sequencer, 40.0)), [(12.0, 61)]);
    assert!(sequencer.is_finished());
    sequencer.replace(part("70"), false);
    assert_eq!(struck(play(&mut sequencer, 50.0)), [(40.0, 70)]);
}

#[test]
fn an_empty_loop_lets_time_pass_and_takes_an_edit() {
    let mut sequencer = Sequencer::new(part(""), true);
    assert_eq!(play(&mut sequencer, 1001.0), []);
    sequencer.replace(part("60:4"), true);
    assert_eq!(struck(play(&mut sequencer, 1005.0)), [(1004.0, 60)]);
}

proptest! {
    #![proptest_config(crate::fuzzing::seeded(200))]

    #[test]
    fn saving_an_unchanged_loop_doubles_and_loses_nothing(
        steps in prop::collection::vec((1..24u32, any::<bool>()), 1..60),
        tempo in prop::sample::select(vec![60, 97, 120, 180]),
        own in 1..9u32,
    ) {
        let score = looped(&format!(
            "tempo = {tempo}\n[[part]]\nnotes = '(60:1/3)*16 61:0.1'\n[[part]]\nnotes = '70:0.1 71'\nlength = 0.{own}5"
        ));
        let (mut edited, mut heard, mut until) = (Sequencer::new(score.clone(), true), Vec::new(), 0.0);
        for (twelfths, save) in steps {
            until += f64::from(twelfths) / 12.0;
            heard.extend(play(&mut edited, until));
            if save {
                edited.replace(score.clone(), true);
            }
        }
        heard.extend(play(&mut edited, until + 0.001));
        let mut expected = play(&mut Sequencer::new(score, true), until + 0.001);
        for actions in [&mut heard, &mut expected] {
            actions.sort_by_key(|action| format!("{action:?}"));
        }
        prop_assert_eq!(heard, expected);
    }
}
