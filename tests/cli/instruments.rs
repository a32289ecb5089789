//! Reading instrument files, and what their mistakes say.

use crate::support::Scratch;
use crate::support::bells::*;

const ONE: &str = "[[bell]]\nnote = \"C5\"\nmodes = [\n  { hz = 261.6, t60 = 20, gain = 0.1, partial = \"hum\" },\n]\n";

fn bell_at(scratch: &Scratch, args: &[&str], key: u64) -> serde_json::Value {
    let json = scratch.json(&[&["inspect", "--json"], args].concat());
    json["bells"].as_array().unwrap().iter().find(|bell| bell["key"] == key).unwrap().clone()
}

#[test]
fn each_mistake_has_its_file_line_column_and_cure() {
    let cases = [
        ("t60 = 20", "t6 = 20", "a.toml:4:17", "did you mean t60?"),
        ("t60 = 20", "T60 = 20", "a.toml:4:17", "did you mean t60?"),
        ("t60 = 20", "t60 = 0", "a.toml:4:23", "use a value from"),
        ("t60 = 20", "t60 = -inf", "a.toml:4:23", "use a value from"),
        ("261.6", "nan", "a.toml:4:10", "use a value from"),
        ("261.6", "261,6", "a.toml:4:", "decimal comma"),
        ("261.6", "\"261,6\"", "a.toml:4:10", "decimal comma"),
        ("\"C5\"", "“C5”", "a.toml:2:8", "curly quotes"),
        ("\"C5\"", "\"H5\"", "a.toml:2:8", "middle C"),
        ("\"hum\"", "\"humm\"", "a.toml:4:49", "did you mean hum?"),
        ("hz = 261.6, ", "", "a.toml:4:3", "add hz or ratio"),
        ("gain = 0.1, ", "", "a.toml:4:3", "gain is missing"),
        ("[[bell]]", "[efects.lfo]\n[[bell]]", "a.toml:1:2", "did you mean effects?"),
        ("[[bell]]", "format = 2\n[[bell]]", "a.toml:1:10", "format"),
        ("[[bell]]", "extends = 'carilon'\n[[bell]]", "a.toml:1:11", "did you mean carillon?"),
        ("[[bell]]", "tuning.scale = 'gone.scl'\n[[bell]]", "a.toml:1:16", "gone.scl"),
        (ONE, "name = 'empty'", "a.toml:1:1", "no bells"),
        ("[[bell]]", &format!("{ONE}[[bell]]"), "a.toml:7:8", "already a bell for C5"),
    ];
    for (good, bad, place, cure) in cases {
        Scratch::new().write("a.toml", ONE.replace(good, bad)).fail(&["check", "a.toml"], &[place, cure]);
    }
}

#[test]
fn check_reports_every_mistake_in_every_file() {
    let scratch = Scratch::new();
    scratch.write("a.toml", format!("keyboard.trasnpose = 1\n{}", ONE.replace("20", "-1").replace("gain", "gian")));
    scratch
        .write("good.toml", ONE)
        .write("b.toml", "tempo = 0\n[[part]]\nnotes = 'C4'")
        .write("config.toml", "gain_bd = 3");
    scratch.fail(
        &["check", "a.toml", "good.toml", "b.toml", "config.toml"],
        &["transpose?", "t60 cannot be -1", "gain?", "b.toml:1:9", "gain_db?"],
    );
}

#[test]
fn a_file_as_people_save_it_reads_like_a_clean_one() {
    let scratch = Scratch::new();
    let clean = scratch.write("a.toml", ONE).json(&["inspect", "a.toml", "--json"])["bells"].clone();
    let typed = format!("# Église\n[keyboard]\nmissing = 'Cast'\n{}", ONE.replace("C5", "b♯4").replace("hum", "HUM"))
        .replace('\n', "\r\n");
    let utf16: Vec<u8> = format!("\u{feff}{typed}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [format!("\u{feff}{typed}").into_bytes(), utf16, [b"# \xc9glise\n", ONE.as_bytes()].concat()] {
        assert_eq!(
            scratch.write("tür é/my bell.toml", bytes).json(&["inspect", "tür é/my bell.toml", "--json"])["bells"],
            clean
        );
    }
}

#[test]
fn extends_is_relative_to_its_file_and_the_nearer_file_wins() {
    let scratch = Scratch::new();
    scratch.write("tower/base.toml", format!("extends = 'carillon'\nfoundry.decay = 3\ntuning.edo = 24\n{ONE}"));
    scratch.write("tower/mine.toml", "extends = 'base.toml'\nfoundry.decay = 0.5\ntuning.temperament = 'as-cast'");
    let replaced = bell_at(&scratch, &["tower/mine.toml"], 60);
    assert_eq!((replaced["modes"].as_array().unwrap().len(), &replaced["modes"][0]["t60"]), (1, &10.0.into()));
    assert_eq!(
        bell_at(&scratch, &["tower/mine.toml"], 61)["modes"][0]["hz"],
        bell_at(&scratch, &[], 61)["modes"][0]["hz"]
    );
}

#[test]
fn extends_refuses_a_cycle_and_an_endless_chain() {
    let scratch = Scratch::new();
    scratch.write("a.toml", "extends = 'b.toml'").write("b.toml", "extends = './a.toml'");
    scratch.fail(&["check", "a.toml"], &["b.toml:1:11", "cycle"]);
    for n in 0..20 {
        scratch.write(&format!("{n}.toml"), format!("extends = '{}.toml'", n + 1));
    }
    scratch.fail(&["check", "0.toml"], &["limit of 16"]);
}

#[test]
fn set_reaches_any_value_by_its_dotted_path() {
    let scratch = Scratch::new();
    scratch.write("a.toml", FIVE_PARTIALS);
    let sets =
        ["--set", "bell.A4.modes.tierce.hz=550", "--set", "bell.69.modes.1.t60 = 3", "--set", "keyboard.transpose=9"];
    let bell = bell_at(&scratch, &[&["a.toml"][..], &sets].concat(), 60);
    assert_eq!((&bell["modes"][2]["hz"], &bell["modes"][0]["t60"]), (&550.0.into(), &3.0.into()));
    for (set, cure) in [
        ("effects.lfo.rat=5", "did you mean rate?"),
        ("foundry.decay=0,5", "decimal comma"),
        ("foundry.decay", "PATH=VALUE"),
        ("foundry.third=mayor", "major?"),
    ] {
        scratch.fail(&["inspect", "a.toml", "--set", set], &["--set", cure]);
    }
}

#[test]
fn past_a_limit_an_instrument_is_refused() {
    let scratch = Scratch::new();
    let many_bells: String = (0..1100).map(|n| ONE.replace("\"C5\"", &(f64::from(n) / 10.0).to_string())).collect();
    let cases = [
        (format!("#{}", "-".repeat(5 << 20)), "limit of 4 MiB"),
        (format!("x = [{}]", "1,".repeat(1_000_000)), "more values than the limit"),
        (many_bells, "limit of 1024"),
        (bell("C5", &vec![(1.0, 1.0, 1.0, 0.0); 33_000]), "limit of 32768"),
        (format!("name = {}", "[".repeat(100_000)), "not valid TOML"),
        (format!("strike.bounce = [{}]\n{ONE}", "[1, 1],".repeat(9)), "limit of 8"),
    ];
    for (text, words) in cases {
        scratch.write("a.toml", text).fail(&["check", "a.toml"], &["a.toml", words]);
    }
    scratch.write("a.toml", bell("C5", &vec![(1.0, 1.0, 1.0, 0.0); 5_000]));
    assert!(scratch.succeed(&["check", "a.toml"]).stderr.contains("to stay in the limit of 400000"));
}

#[test]
fn every_built_in_is_valid_and_every_instrument_sounds() {
    let scratch = Scratch::new();
    let listing = scratch.succeed(&["builtins"]).stdout;
    let names = |part: &str| {
        part.lines().filter_map(|line| line.strip_prefix("  ")?.split(' ').next()).map(String::from).collect::<Vec<_>>()
    };
    let (instruments, scores) = listing.split_once("Scores").unwrap();
    assert!(names(instruments).len() >= 20 && names(scores).len() >= 3);
    for name in names(instruments) {
        let copy = scratch.succeed(&["builtins", &name]).stdout;
        let peak =
            scratch.write("copy.toml", copy).render(&["--notes", "C5", "-i", "copy.toml", "--seconds", "1"]).peak();
        assert!((0.01..0.5).contains(&peak), "{name}: {peak}");
    }
    for name in names(scores) {
        assert_eq!(scratch.succeed(&["check", &name]).stderr, "");
    }
}
