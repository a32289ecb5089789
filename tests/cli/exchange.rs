//! `tierce import`, `inspect --csv` and `export`.

use std::io::Write;

use sofiza::{Instrument, Opcode};

use crate::support::bells::{FIVE_PARTIALS, Mode, assert_near, assert_under, bell};
use crate::support::json::{list, modes};
use crate::support::{Scratch, Sound};

const TWO_MODES: [Mode; 2] = [(261.5, 20.0, 0.1, 0.0), (1046.25, 2.5, 0.01, 0.0)];

/// Each listed bell's note and modes.
#[track_caller]
fn import(scratch: &Scratch, args: &[&str]) -> Vec<(u64, Vec<Mode>)> {
    scratch.succeed(&[&["import", "-o", "a.toml", "--force"], args].concat());
    let tower = scratch.json(&["inspect", "a.toml", "--json", "--set", "keyboard.missing=silent"]);
    list(&tower["bells"]).iter().map(|bell| (bell["note"].as_u64().unwrap(), modes(bell))).collect()
}

#[track_caller]
fn assert_is_the_two_mode_bell((note, modes): &(u64, Vec<Mode>)) {
    assert_eq!((*note, modes.len()), (72, 2));
    for (read, wanted) in modes.iter().zip(TWO_MODES) {
        [read.0 / wanted.0, read.1 / wanted.1, read.2 / wanted.2]
            .into_iter()
            .for_each(|ratio| assert_near(ratio, 1.0, 1e-4));
    }
}

#[test]
fn a_table_reads_alike_however_people_keep_it() {
    let scratch = Scratch::new();
    let utf16 =
        "\u{feff}Freq\tT60\tAmp\r\n261.5\t20\t0.1\r\n1046.25\t2.5\t0.01\r\n".encode_utf16().flat_map(u16::to_le_bytes);
    let tables: [(Vec<u8>, &[&str]); 8] = [
        ("261.5,0.1,20,0\n1046.25,0.01,2.5,0".into(), &["--decay", "t60"]),
        ("261,5;0,1;2,895297\n1046,25;0,01;0,3619121".into(), &["--decay", "TAU"]),
        ("frequency,amplitude,decay\n261.5,0.1,0.345388\n1046.25,0.01,2.763102".into(), &["--decay", "rate"]),
        (b"Cloche de l'\xe9glise;;\r\n\r\nT60 (ms);Level (dB);Fr\xe9quence (Hz)\r\n20000;-20;261,5\r\n2500;-40;1 046,25\r\n".to_vec(), &[]),
        (utf16.collect(), &[]),
        ("\u{feff}mode,\"Frequency, kHz\",gain,RT60\n1,\"0,2615\",\"0,1\",20\n2,\"1,04625\",\"0,01\",\"2,5\"\n,,,\n".into(), &[]),
        ("# hz  gain  t60\n  261.5  0.1  20\n 1046.25  1e-2  2.5\n".into(), &[]),
        ("Frequency,Level,T60\nHz,dB,s\n261.5,−20,20\n\"1,046.25\",−40,2.5\n".into(), &[]),
    ];
    for (table, more) in tables {
        assert_is_the_two_mode_bell(
            &import(scratch.write("my bell.csv", table), &[&["my bell.csv", "--note", "c5"], more].concat())[0],
        );
    }
}

#[test]
fn bells_get_their_notes_from_a_column_a_file_name_or_their_partials() {
    let scratch = Scratch::new();
    let church = |prime: f64| [0.5, 1.0, 1.2, 1.5, 2.0].map(|ratio| format!("{},0.1,3\n", ratio * prime)).concat();
    scratch.write("tower.csv", "note,hz,gain,t60\nC♯5,554,0.1,3\n,1108,0.1,2\n75,622,0.1,3\n");
    scratch.write("Fs4.csv", "hz,gain,t60\n370,0.1,3").write("tenor.csv", format!("hz,gain,t60\n{}", church(220.0)));
    let bells = import(&scratch, &["tower.csv", "Fs4.csv", "tenor.csv"]);
    assert_eq!(
        bells.iter().map(|(note, modes)| (*note, modes.len())).collect::<Vec<_>>(),
        [(57, 5), (66, 1), (73, 2), (75, 1)]
    );
}

#[test]
fn a_spreadsheet_is_read_sheet_by_sheet() {
    let text = |cell: &str, text: &str| format!("<c r='{cell}' t='inlineStr'><is><t>{text}</t></is></c>");
    let row = |row: u32, values: [f64; 3]| {
        let cells = ["B", "C", "D"]
            .into_iter()
            .zip(values)
            .map(|(column, value)| format!("<c r='{column}{row}'><v>{value}</v></c>"));
        format!("<row r='{row}'>{}</row>", cells.collect::<String>())
    };
    let header = [text("B3", "Frequency (Hz)"), text("C3", "dB"), text("D3", "T60")].concat();
    let rows = format!("<row r='1'>{}</row><row r='3'>{header}</row>", text("A1", "Measured in May"));
    let sheet = format!(
        "<worksheet><sheetData>{rows}{}{}</sheetData></worksheet>",
        row(4, [261.5, -20.0, 20.0]),
        row(5, [1046.25, -40.0, 2.5])
    );
    let link = |kind: &str, target: &str| {
        let kind = format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!("<Relationships><Relationship Id='r1' Type='{kind}' Target='{target}'/></Relationships>")
    };
    let scratch = Scratch::new();
    let mut archive = zip::ZipWriter::new(std::fs::File::create(scratch.path("bells.xlsx")).unwrap());
    for (name, content) in [
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
        (
            "xl/workbook.xml",
            "<workbook xmlns:r='r'><sheets><sheet name='C5' sheetId='1' r:id='r1'/></sheets></workbook>".to_owned(),
        ),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/one.xml")),
        ("xl/worksheets/one.xml", sheet),
    ] {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap();
    assert_is_the_two_mode_bell(&import(&scratch, &["bells.xlsx"])[0]);
}

#[test]
fn an_unclear_or_faulty_table_is_refused_with_its_place_and_no_file_is_lost() {
    let scratch = Scratch::new();
    for (table, words) in [
        ("frequency,amplitude,decay\n440,0.1,3", ["a.csv:1:3", "--decay"]),
        ("440,0.1,3", ["a.csv:1:3", "--decay"]),
        ("hz,gain,t60\n440,0.1,3\n880,0.1,-1", ["a.csv:3:3", "above 0"]),
        ("hz,gain,t60\n440,NaN,3", ["a.csv:2:2", "finite"]),
        ("hz,gain,t60\n440,5,0,1,3", ["a.csv:2:4", "quotes"]),
        ("", ["a.csv", "no modes"]),
    ] {
        scratch.write("a.csv", table).fail(&["import", "a.csv", "-o", "a.toml"], &words);
    }
    assert!(!scratch.path("a.toml").exists());
    scratch.write("a.csv", "hz,gain,t60\n440,0.1,3").write("a.toml", "mine");
    scratch.fail(&["import", "a.csv", "-o", "a.toml"], &["--force"]);
    scratch.fail(&["import", "a.csv", "-o", "a.csv", "--force"], &["own inputs"]);
}

#[test]
fn csv_out_and_in_again_gives_the_same_bells() {
    let scratch = Scratch::new();
    for name in ["carillon", "quarter-tone", "handbells"] {
        scratch.write("a.csv", scratch.succeed(&["inspect", name, "--csv"]).stdout);
        scratch.succeed(&["import", "a.csv", "-o", "a.toml", "--force"]);
        let [before, after] = [name, "a.toml"].map(|name| scratch.json(&["inspect", name, "--json"]));
        for bell in list(&before["bells"]) {
            assert!(list(&after["bells"]).contains(bell), "{name}: key {}", bell["key"]);
        }
    }
}

#[test]
fn an_sfz_parser_finds_a_whole_sample_for_every_key_and_velocity() {
    let scratch = Scratch::new();
    let settings = "name = \"Mine\\n<region> sample=x.wav\"\nkeyboard = { low = 69, high = 71, outside = 'silent' }\nstrike.hardness = 0.5\n";
    scratch.write("a.toml", settings.to_owned() + FIVE_PARTIALS);
    scratch.succeed(&["export", "-i", "a.toml", "--sfz", "my = bells.sfz"]);
    let sfz = Instrument::from_file(&scratch.path("my = bells.sfz")).unwrap();
    let mut velocities = [[0; 128]; 3];
    for region in &sfz.regions {
        let group = &sfz.groups[region.group.unwrap()].opcodes;
        let (Opcode::lokey(key), Opcode::sample(path)) = (&region.opcodes["lokey"], &region.opcodes["sample"]) else {
            panic!()
        };
        let (Opcode::lovel(softest), Opcode::hivel(hardest)) = (&group["lovel"], &group["hivel"]) else { panic!() };
        (*softest..=*hardest).for_each(|velocity| velocities[usize::from(*key) - 69][usize::from(velocity)] += 1);
        let sample = Sound::read(&scratch.path(path.to_str().unwrap()));
        let played = scratch.render(&["-i", "a.toml", "--notes", &format!("{key}@{hardest}"), "--channels", "1"]);
        assert!(sample.seconds() >= played.seconds() - 0.1 && played.seconds() > 8.0);
        assert!(sample.during(0.0..8.0).iter().zip(played.during(0.0..8.0)).all(|(a, b)| (a - b).abs() < 1e-6));
        assert_under(sample.rms(sample.seconds() - 0.01..sample.seconds()), 1e-5);
    }
    assert!(sfz.regions.len() == 9 && velocities.iter().all(|key| key[1..] == [1; 127]));
}

#[test]
fn dampers_are_left_to_the_sampler() {
    let scratch = Scratch::new();
    let keyboard = "keyboard = { low = 69, high = 69, damping = 'release', release = 0.25 }\n";
    scratch.write("a.toml", keyboard.to_owned() + &bell("A4", &[(440.0, 4.0, 0.3, 0.0)]));
    scratch.succeed(&["export", "-i", "a.toml", "--sfz", "a.sfz", "--layers", "1"]);
    assert_eq!(
        Instrument::from_file(&scratch.path("a.sfz")).unwrap().global["ampeg_release"],
        Opcode::ampeg_release(0.25)
    );
    assert_near(Sound::read(&scratch.path("a-samples/key069-vel127.wav")).t60(440.0, 0.5..2.5), 4.0, 0.01);
}
