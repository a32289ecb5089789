use jiff::SignedDuration;

use super::*;
use crate::files::Source;

const CHURCH: &str = "quarters = 'westminster'\nhour = 'E3'\n";

fn london() -> TimeZone {
    TimeZone::posix("GMT0BST,M3.5.0/1,M10.5.0").unwrap()
}

fn load(keys: &str) -> Result<Schedule> {
    let config = Config::from_source(Source::named("config.toml", &format!("[clock]\n{keys}")))?;
    schedule_of(&config, None, &mut Vec::new())
}

fn play_at(time: &str) -> String {
    format!("[[clock.play]]\nat = '{time}'\nscore = 'westminster'\n")
}

fn utc(time: &str) -> Timestamp {
    format!("{time}Z").parse().unwrap()
}

/// Local times, with what happens then.
fn lines(entries: Vec<ClockEntry>) -> Vec<String> {
    let line =
        |entry: &ClockEntry| format!("{} {}", entry.time.to_zoned_datetime(london()).strftime("%T%:z"), entry.what);
    entries.iter().map(line).collect()
}

fn listed(keys: &str, from: &str, until: &str) -> Vec<String> {
    lines(load(keys).unwrap().between(utc(from)..utc(until), &london()))
}

#[test]
fn quiet_hours_take_the_first_times_chime_and_leave_the_seconds() {
    let night = listed(&format!("{CHURCH}quiet = ['22:00', '07:00']"), "2027-01-04T21:40", "2027-01-05T07:10");
    let expected =
        ["21:45:00+00:00 chime for a quarter to", "06:59:38+00:00 chime for the hour", "07:00:00+00:00 strike 7"];
    assert_eq!(night, expected);
    let lunch = listed("hour = 52\nquiet = ['12:00', '14:00']", "2027-01-04T11:00", "2027-01-04T14:01");
    assert_eq!(lunch, ["11:00:00+00:00 strike 11", "14:00:00+00:00 strike 2"]);
}

#[test]
fn midnights_chime_belongs_to_the_day_before() {
    assert_eq!(listed(CHURCH, "2027-01-04T23:50", "2027-01-05T00:00"), ["23:59:38+00:00 chime for the hour"]);
    assert_eq!(listed(CHURCH, "2027-01-05T00:00", "2027-01-05T00:10"), ["00:00:00+00:00 strike 12"]);
}

#[test]
fn summer_time_skips_or_repeats_an_hour_but_never_a_score() {
    let keys = format!("hour = 'E3'\n{}", play_at("01:30"));
    let spring = listed(&keys, "2027-03-28T00:00", "2027-03-28T02:01");
    let expected = [
        "00:00:00+00:00 strike 12",
        "02:00:00+01:00 strike 2",
        "02:30:00+01:00 play westminster",
        "03:00:00+01:00 strike 3",
    ];
    assert_eq!(spring, expected);
    let autumn = listed(&keys, "2027-10-31T00:00", "2027-10-31T02:01");
    let expected = [
        "01:00:00+01:00 strike 1",
        "01:30:00+01:00 play westminster",
        "01:00:00+00:00 strike 1",
        "02:00:00+00:00 strike 2",
    ];
    assert_eq!(autumn, expected);
}

#[test]
fn a_score_keeps_to_its_days() {
    let week = load(&(play_at("12:05") + "days = ['sun', 'Wednesday']")).unwrap();
    let entries = week.between(utc("2027-01-04T00:00")..utc("2027-01-11T00:00"), &london());
    assert_eq!(
        entries.iter().map(|entry| entry.time).collect::<Vec<_>>(),
        [utc("2027-01-06T12:05"), utc("2027-01-10T12:05")]
    );
}

/// What is handed out while the computer's clock runs through each of these stretches of 4 January.
fn handed(stretches: &[(&str, i64)]) -> Vec<String> {
    let (schedule, mut due) = (load(&format!("{CHURCH}{}", play_at("12:05"))).unwrap(), DueEntries::default());
    let looks = stretches.iter().flat_map(|&(from, seconds)| {
        (0..3 * seconds).map(move |look| utc(&format!("2027-01-04T{from}")) + SignedDuration::from_millis(333 * look))
    });
    let lines = lines(looks.flat_map(|now| due.take(&schedule, now, &london())).collect());
    lines.iter().map(|line| line.split_once(' ').unwrap().1.to_owned()).collect()
}

#[test]
fn nothing_stale_is_played_after_a_start_or_a_sleep() {
    assert_eq!(handed(&[("11:59:50", 20)]), ["strike 12"]);
    assert_eq!(handed(&[("11:59:00", 10), ("12:05:02", 10), ("12:14:55", 10)]), ["chime for a quarter past"]);
}

#[test]
fn a_clock_that_is_set_back_strikes_again_but_plays_no_score_twice() {
    let noon = [("11:59:55", 10), ("12:04:55", 10)];
    assert_eq!(handed(&[noon, noon].concat()), ["strike 12", "play westminster", "strike 12"]);
    assert_eq!(handed(&[("11:59:55", 10), ("11:59:57", 10)]), ["strike 12"]);
}

#[test]
fn the_westminster_quarters_are_those_of_the_built_in_score() {
    let keys = |score: &crate::score::Score| score.notes().iter().map(|note| note.key).collect::<Vec<_>>();
    let mut scores = chimes::WESTMINSTER.quarters().unwrap();
    scores.push(chimes::hours(crate::bell::Note(52.0), 3.0).unwrap().swap_remove(2));
    let whole = crate::score::Score::load(Path::new("westminster"), &mut Vec::new()).unwrap();
    assert_eq!(scores.iter().flat_map(|score| keys(score)).collect::<Vec<_>>(), keys(&whole));
}

#[test]
fn mistakes_name_their_place_and_their_cure() {
    for (keys, words) in [
        ("quarters = 'westminister'".to_owned(), "did you mean westminster?"),
        ("quarters = ['demo', 'demo']".to_owned(), "four scores, not 2"),
        ("quiet = ['22:00']".to_owned(), "two different times"),
        ("hour = 52.5".to_owned(), "between two keys"),
        (play_at("25:00"), "24-hour clock"),
        (play_at("7:00") + "days = ['son']", "did you mean"),
        (play_at("7:00").replace("westminster", "hymn.mid"), "hymn.mid"),
    ] {
        let error = load(&keys).err().unwrap().to_string();
        assert!(error.contains(words) && error.contains("config.toml:"), "{error}");
    }
}
