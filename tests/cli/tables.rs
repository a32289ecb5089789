//! `tierce import` on the tables that tuners and bell historians keep.

use serde_json::Value;

use crate::support::Scratch;
use crate::support::bells::assert_near;
use crate::support::json::{list, number, partial, partial_hz};

const NAMES: [&str; 5] = ["hum", "prime", "tierce", "quint", "nominal"];
/// An old bell that sounds A4, with a prime that is flat by most of a semitone.
const OLD_BELL: [f64; 5] = [225.0, 420.0, 528.0, 670.0, 880.0];

/// The listed bells, lowest first, and the notices.
#[track_caller]
fn import(table: &str) -> (Vec<Value>, String) {
    let scratch = Scratch::new();
    let notices = scratch.write("a.csv", table).succeed(&["import", "a.csv", "-o", "a.toml"]).stderr;
    let tower = scratch.json(&["inspect", "a.toml", "--json", "--set", "keyboard.missing=silent"]);
    let file = std::fs::read_to_string(scratch.path("a.toml")).unwrap();
    assert_eq!(file.contains("typical bell"), notices.contains("typical bell"), "{file}");
    (list(&tower["bells"]).to_vec(), notices)
}

#[test]
fn one_bell_reads_alike_in_every_tuners_layout() {
    for table in [
        "As found\n\nBell,Weight (kg),Hum,Fundamental,Tierce,Quint,Nominal\nTenor,90,225,420,528,670,880\n",
        "No;Nominal Hz;Hum cents;Prime cents;Tierce cents;Quint cents\n1;880,0;-2361;-1280,5;-884,4;-472\n",
        "Bell,Nominal,Hum,Prime,Tierce,Quint\n1,880,-2361,-1280.5,-884.4,-472\n",
        "Bell,Nominal (Hz),Hum (cents from nominal),Prime (cents),Tierce (cents),Quint (cents)\n1,880,2361,1280.5,884.4,472\n",
        "Noot\tGrondtoon\tPriem\tKleine terts\tKwint\tOctaaf\nA4\t+39\t-80,5\t+15,6\t+28\t0\n",
        "Glocke;Nominal;Unterton;Prime;Terz;Quinte;Oktave\nI;a' +0;225;420;528;670;880\n",
        "Bell,Note,Hum,Prime,Tierce,Quint,Nominal\n8,A,A3+39,G#4+19.5,C5 +15.6,E5+28,A5\n",
        "Bell,Hum,Prime,Tierce,Quint,Nominal\nTenor,A3+39,G#4+19.5,C5+15.6,E5+28,A5\n",
        "Bell,Nominal Hz,Hum ratio,Prime ratio,Tierce ratio,Quint ratio\n1,880,0.5114,0.9545,1.2,1.5227\n",
        "Bell,Hum,,Prime,,Tierce,,Quint,,Nominal\n,Hz,cents,Hz,cents,Hz,cents,Hz,cents,Hz\n1,225,39,420,-80,528,16,670,28,880\n",
        "Partial,Tenor\nHum,225\nPrime,420\nTierce,528\nQuint,670\nNominal,880\n",
        "Partiel;Fréquence\nbourdon;225,0\nfondamentale;420\ntierce mineure;528\nquinte;670\nnominale;880\n",
        "Bell  Hum  Prime  Minor third  Fifth  Nominal\n1  225  420  528  670  880\n",
    ] {
        let (bells, notices) = import(table);
        assert!(bells.len() == 1 && bells[0]["note"] == 69 && notices.contains("typical bell"), "{table}\n{notices}");
        for (name, hz) in NAMES.into_iter().zip(OLD_BELL) {
            assert!((partial_hz(&bells[0], name) - hz).abs() < 0.1, "{table}\n{name}: {}", bells[0]);
        }
    }
}

#[test]
fn a_ring_between_two_keys_keeps_its_scale_and_a_dash_is_a_partial_that_was_not_measured() {
    let by_bell = "Bell,Hum,Nominal\n1,-,1209.5\n2,285.5,1140.5\n3,254.0,1017.5\n4,226.0,904.8\nMean,255,1068\n";
    let by_partial = "Bell,1,2,3,4\nHum,-,285.5,254.0,226.0\nNominal,1209.5,1140.5,1017.5,904.8\n";
    for table in [by_bell, by_partial] {
        let (bells, _) = import(table);
        let steps: Vec<_> = bells.iter().map(|bell| number(&bell["note"]) - number(&bells[0]["note"])).collect();
        assert_eq!(steps, [0.0, 2.0, 4.0, 5.0]);
        assert!(partial(&bells[3], "hum").is_null() && partial_hz(&bells[0], "hum") == 226.0);
    }
}

#[test]
fn missing_decays_are_a_typical_bells_and_follow_those_that_are_given() {
    let t60 = |bell: &Value, name| number(&partial(bell, name)["t60"]);
    let (bells, _) = import("Bell,Hum,Nominal\n1,261.6,1046.5\n2,130.8,523.3\n");
    // The built-in carillon's C5 has a hum of about 30 s and a nominal of about 3 s, and a larger bell rings longer.
    assert_near(t60(&bells[1], "hum"), 30.0, 2.0);
    assert_near(t60(&bells[1], "nominal"), 3.2, 0.3);
    assert!(t60(&bells[0], "hum") > 1.8 * t60(&bells[1], "hum"));
    let (dull, notices) = import("partial,hz,t60,gain\nhum,261.6,15,0.1\nnominal,1046.5,,0.2\n");
    assert_near(t60(&dull[0], "nominal"), 1.6, 0.15);
    assert!(t60(&dull[0], "hum") == 15.0 && notices.contains("1 of the decays"), "{notices}");
}

#[test]
fn a_german_report_counts_sixteenths_of_a_semitone_from_the_old_pitch_unless_it_names_the_new() {
    let report = "Glocke;Schlagton;Unterton;Prime;Terz;Quinte;Oktave\nI;a'±0;a°+8;as'+4;c²;e''-2;a''\n";
    for (title, a_hz) in [("", 435.0), ("Bezugston a' = 440 Hz\n", 440.0)] {
        let (bells, notices) = import(&format!("{title}{report}"));
        assert!(bells[0]["note"] == 69 && notices.contains(&format!("a' = {a_hz} Hz")), "{notices}");
        for (name, semitones) in NAMES.into_iter().zip([-11.5, -0.75, 3.0, 6.875, 12.0]) {
            assert_near(partial_hz(&bells[0], name), a_hz * 2f64.powf(semitones / 12.0), 0.01);
        }
    }
}

#[test]
fn a_doublet_in_one_cell_or_in_two_columns_gives_two_modes() {
    for table in ["Bell,Hum,Nominal\n1,220.0/220.8,880\n", "Bell;Hum a;Hum b;Nominal\n1;220;220,8;880\n"] {
        let (bells, notices) = import(table);
        let hz: Vec<_> = list(&bells[0]["modes"]).iter().map(|mode| number(&mode["hz"])).collect();
        assert!(hz == [220.0, 220.8, 880.0] && !notices.contains("not used"), "{hz:?}\n{notices}");
    }
}

#[test]
fn short_forms_are_the_upper_partials_and_no_figure_is_dropped_without_a_word() {
    let (bells, _) = import("Bell,Nominal,Hum (¢),S'quint (¢),O'nom (¢)\n1,880,-2400,700,1250\n");
    assert_near(partial_hz(&bells[0], "duodeciem"), 1318.5, 0.1);
    assert_near(partial_hz(&bells[0], "double-octave"), 1811.6, 0.1);
    for (table, words) in [
        ("Cloche,Bourdon,Nominale,Octave supérieure\n1,220,880,1810\n", "Octave supérieure"),
        ("Bell,Hum,Nominal,Quint T60\n1,220,880,4\n", "Quint T60"),
        ("partial,cents,hz\nhum,-2400,\nnominal,0,880\n", "from line 2"),
    ] {
        let (_, notices) = import(table);
        assert!(notices.contains(words), "{notices}");
    }
}

#[test]
fn a_name_that_is_not_known_is_told() {
    let (bells, notices) = import("note,partial,hz\nC5,Duodezime,1570\nC5,brom,2200\n");
    assert!(partial_hz(&bells[0], "duodeciem") == 1570.0 && notices.contains("\"brom\""), "{notices}");
}

#[test]
fn slips_are_refused_at_their_place() {
    let scratch = Scratch::new();
    for (table, words) in [
        ("hz,t60,remark\n261,30,\n523,12,\"24 inch\n622,10,\n1046,5,\n", ["a.csv:3:8", "quote"]),
        ("hz;t60;remark\n261;30;\"24 inch\n523;12;\n622;10;\"26 inch\n", ["a.csv:2:8", "quote"]),
        ("Bell,Hum,Nominal\n1,2250,880\n", ["a.csv:2:2", "hum"]),
        ("Bell,Hum,Nominal\n1,22S,880\n", ["a.csv:2:2", "22S"]),
        ("Bell,Hum cents,Prime cents\n1,-2400,-1200\n", ["a.csv:2:1", "nominal"]),
    ] {
        scratch.write("a.csv", table).fail(&["import", "a.csv"], &words);
    }
    let (bells, _) = import("hz,t60,remark\n261,30,\"cast 1887,\nrehung later\"\n523,12,\n");
    assert_eq!(list(&bells[0]["modes"]).len(), 2);
}

#[test]
fn a_scala_pitch_may_have_any_text_after_it() {
    let scratch = Scratch::new();
    let tower = |pitches: &str| {
        scratch.write("a.scl", format!("Four\n4\n{pitches}"));
        scratch.json(&["inspect", "handbells", "--json", "--set", "tuning.scale=a.scl"])
    };
    assert_eq!(tower("9/8tone\n386.31cents\n3/2(fifth)\n2;octave\n"), tower("9/8\n386.31\n3/2\n2\n"));
}
