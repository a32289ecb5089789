use super::*;
use crate::event::Action;
use crate::files::Source;

fn ensemble(score: Option<&str>) -> Ensemble {
    let score = score.map(|text| Arc::new(Score::from_source(Source::named("score", text)).unwrap()));
    let lineup = Lineup { instrument: Some("handbells".into()), looping: true, score, ..Lineup::default() };
    Ensemble::load(lineup, &mut Vec::new()).unwrap()
}

/// Each strike's seconds, slot and key.
fn strikes(ensemble: &mut Ensemble, until: f64) -> Vec<(f64, u8, u8)> {
    let mut strikes = Vec::new();
    ensemble.advance(until, |seconds, event| {
        if let Action::Strike { key, .. } = event.action {
            strikes.push(((seconds * 1e6).round() / 1e6, event.slot, key));
        }
    });
    strikes
}

#[test]
fn a_pattern_from_outside_comes_in_at_the_next_bar_and_a_mistake_changes_nothing() {
    let mut ensemble =
        ensemble(Some("[[part]]\npattern = '60'\n[[part]]\nname = 'Top'\npattern = '70'\ntranspose = 1"));
    strikes(&mut ensemble, 1.0);
    ensemble.set_pattern("top", "<80 81>").unwrap();
    assert!(ensemble.set_pattern("1", "[61").is_err());
    ensemble.set_pattern("3", "~ 90").unwrap();
    assert_eq!(strikes(&mut ensemble, 8.0), [(4.0, 0, 60), (4.0, 0, 82), (6.0, 0, 90)]);
}

#[test]
fn a_first_pattern_starts_on_a_bar_of_the_tempo_that_was_set() {
    let mut ensemble = ensemble(None);
    ensemble.set_tempo(240.0).unwrap();
    strikes(&mut ensemble, 2.3);
    ensemble.set_pattern("a", "<60 61>").unwrap();
    assert_eq!(strikes(&mut ensemble, 4.5), [(3.0, 0, 60), (4.0, 0, 61)]);
    assert_eq!((ensemble.beat_at(4.0), ensemble.is_finished()), (16.0, false));
}

#[test]
fn a_tempo_from_outside_keeps_the_beat_and_outlives_a_new_pattern() {
    let mut ensemble = ensemble(Some("[[part]]\npattern = '60*2'"));
    strikes(&mut ensemble, 1.0);
    ensemble.set_tempo(120.0).unwrap();
    ensemble.set_pattern("1", "61*2").unwrap();
    assert_eq!(strikes(&mut ensemble, 4.0), [(1.5, 0, 60), (2.5, 0, 61), (3.5, 0, 61)]);
    assert_eq!([ensemble.beat_at(3.5), ensemble.seconds_at(8.0)], [6.0, 4.5]);
    assert!(ensemble.set_tempo(0.0).is_err() && ensemble.set_tempo(f64::NAN).is_err());
}

#[test]
fn a_jump_lets_go_and_plays_on_as_if_from_the_top() {
    let mut ensemble = ensemble(Some("[[part]]\nnotes = '60:2 61:2 62:2'"));
    strikes(&mut ensemble, 1.0);
    let mut actions = Vec::new();
    ensemble.locate(16.0, |event| actions.push(event.action));
    assert_eq!(actions, [Action::Release { key: 60 }]);
    assert_eq!(strikes(&mut ensemble, 4.0), [(1.0, 0, 62), (3.0, 0, 60)]);
}

#[test]
fn an_instrument_is_chosen_by_name_and_never_by_path() {
    let mut ensemble = ensemble(Some("[[part]]\nnotes = '60'\n[[part]]\nnotes = '61'\nchannel = 2"));
    ensemble.choose_instrument("FM-bells", Some(1)).unwrap();
    assert!(ensemble.choose_instrument("instruments/handbells.toml", None).is_err());
    assert_eq!(strikes(&mut ensemble, 0.5), [(0.0, 0, 60), (0.0, 1, 61)]);
}

#[test]
fn one_more_score_plays_once_at_its_time() {
    let mut ensemble = ensemble(None);
    ensemble.play_once(Score::from_notes("60 61").unwrap().into(), 2.25).unwrap();
    assert_eq!((strikes(&mut ensemble, 3.0), ensemble.is_finished()), (vec![(2.25, 0, 60)], false));
    assert_eq!((strikes(&mut ensemble, 9.0), ensemble.is_finished()), (vec![(3.25, 0, 61)], true));
}
