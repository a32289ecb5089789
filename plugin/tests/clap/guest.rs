//! What a host may expect of any plug-in.

use std::sync::Arc;

use clack_extensions::render::RenderMode;
use clack_host::events::event_types::*;
use clack_host::prelude::*;

use crate::host::{Cue, Guest, INSTRUMENT, RESONATOR, linked_entry};
use crate::same_sound::piece;
use crate::support::*;

#[test]
fn the_clap_file_has_both_plug_ins_and_each_vst3_has_one() {
    as_new_user(|_| {
        for (path, wanted) in [
            (c"/old.vst3/tierce.clap", &[INSTRUMENT, RESONATOR][..]),
            (c"/resonator/tierce.vst3/Contents/x86_64-linux/tierce.so", &[INSTRUMENT]),
            (c"/tierce-resonator.vst3/Contents/x86_64-linux/tierce-resonator.so", &[RESONATOR]),
        ] {
            let entry = linked_entry(path);
            let ids: Vec<_> = entry.get_plugin_factory().unwrap().plugin_descriptors().flat_map(|it| it.id()).collect();
            assert_eq!(ids, wanted);
        }
    });
}

#[test]
#[should_panic(expected = "allocated or freed")]
fn the_guard_notices_an_allocation() {
    crate::host::on_audio_thread(|| std::hint::black_box(Box::new(1)));
}

#[test]
fn sixteen_run_side_by_side_and_each_sounds_as_it_does_alone() {
    let guest = |number: usize| {
        let instrument = ["carillon", "handbells", "tubular-bells", "belfry"][number % 4];
        let mut guest = Guest::with(&[("instrument", instrument), ("A4", &(430 + number).to_string())]);
        let mut cues = cues(&piece(), RATE);
        cues.insert(1, (1000, guest.cue("third", "major")));
        guest.start(RATE, RenderMode::Offline);
        (guest, cues)
    };
    let mut guests: Vec<_> = (0..16).map(guest).collect();
    let together: Vec<_> = std::thread::scope(|scope| {
        let start = |(guest, cues): &'_ mut (Guest, Vec<_>)| (guest.audio.take().unwrap(), cues.clone());
        let threads = guests
            .iter_mut()
            .map(start)
            .map(|(mut audio, cues)| scope.spawn(move || (audio.play(&cues, SECOND, &[128]), audio)));
        threads.collect::<Vec<_>>().into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    for (number, (sound, audio)) in together.into_iter().enumerate() {
        guests[number].0.audio = Some(audio);
        let (mut alone, cues) = guest(number);
        assert_same(&sound, &alone.audio().play(&cues, SECOND, &[128]), &format!("instance {number}"));
    }
}

#[test]
fn any_events_give_finite_sound_and_no_panic() {
    let mut dice = fastrand::Rng::with_seed(3);
    for (id, mode) in [(INSTRUMENT, RenderMode::Realtime), (RESONATOR, RenderMode::Offline)] {
        let mut guest = Guest::new(id);
        guest.set("instrument", "handbells");
        let knobs = guest.knobs();
        let mut cue = |frame: usize| {
            let knob = &knobs[dice.usize(1..knobs.len())];
            let odd = [f64::NAN, f64::INFINITY, -1e300, dice.f64(), dice.f64(), dice.f64()][dice.usize(..6)];
            let note = Pckn::from_raw(dice.i16(-1..2), dice.i16(-1..18), dice.i16(-1..140), dice.i32(-1..3));
            let (kind, late) = (dice.u8(..4), dice.u32(..2) * dice.u32(..));
            let cue = match dice.u8(..8) {
                0 => Cue::Knob(knob.id, knob.ends[0] + odd * (knob.ends[1] - knob.ends[0])),
                1 => Cue::Knob(ClapId::new(dice.u32(200..999)), odd),
                2..5 => Cue::Midi(vec![dice.u8(..), dice.u8(..140), dice.u8(..140)]),
                _ => Cue::Other(Arc::new(move |at, events| match kind {
                    0 => events.push(&NoteOnEvent::new(at, note, odd)),
                    1 => events.push(&NoteOffEvent::new(at.max(late), note, odd)),
                    2 => events.push(&NoteChokeEvent::new(at, note)),
                    _ => events.push(&NoteExpressionEvent::new(at, note, NoteExpressionType::Tuning, odd)),
                })),
            };
            (frame, cue)
        };
        let cues: Vec<_> = (0..SECOND).step_by(24).map(&mut cue).collect();
        let input = [vec![f32::NAN; 100], vec![1e30; 100]];
        let sound = guest.start(RATE, mode).process(&cues, Some(&input), SECOND, &[0, 200, 1, 64]);
        assert!((-120.0..=0.0).contains(&peak_db(&sound.concat())));
        assert!(!guest.told().log.lock().unwrap().contains("panic"));
    }
}

#[test]
fn a_rate_that_cannot_be_played_is_refused_with_its_reason() {
    let mut guest = Guest::with(&[("instrument", "handbells")]);
    let setup = PluginAudioConfiguration { sample_rate: 1000.0, min_frames_count: 1, max_frames_count: 64 };
    assert!(guest.instance.activate(|told, _| crate::host::Listener(told), setup).is_err());
    assert!(guest.told().log.lock().unwrap().contains("sample rate cannot be 1000"));
    assert!(peak_db(&guest.render(&[strike(0, 72)], 4096, RATE, &[64])[0]) > -30.0);
}

#[cfg(target_os = "linux")]
mod linux {
    use std::fs;

    use super::*;

    fn status(of: &str, field: &str) -> String {
        let status = fs::read_to_string(format!("/proc/{of}/status")).unwrap();
        status.lines().find_map(|line| line.strip_prefix(field)).unwrap().trim().to_owned()
    }

    #[test]
    fn the_library_leaves_no_thread_signal_handler_file_or_output_and_links_no_sound_library() {
        let output = as_new_user(|folder| {
            fs::write(folder.join("bad.toml"), "[[bell").unwrap();
            let open_files = || fs::read_dir("/proc/self/fd").unwrap().count();
            let traces = || (status("self", "Threads:"), status("self", "SigIgn:"), handlers(), open_files());
            // Signals 32 and 33 are the C library's own.
            fn handlers() -> u64 {
                u64::from_str_radix(&status("self", "SigCgt:"), 16).unwrap() & !(3 << 31)
            }
            let before = traces();
            print!("<");
            // SAFETY: it is this crate's own library.
            let entry = unsafe { PluginEntry::load(built().join("libtierce_plugin.so")) }.unwrap();
            let mut guests = [INSTRUMENT, RESONATOR].map(|id| Guest::of(&entry, id));
            for guest in &mut guests {
                let cues = [strike(0, 60), (99, guest.cue("instrument", "bad")), (999, guest.cue("decay", "2"))];
                assert!(peak_db(&guest.render(&cues, 9600, RATE, &[64])[0]) > -30.0 && !guest.load(b"damaged"));
            }
            assert!(traces().0 != before.0 && traces().2 == before.2);
            let mapped = fs::read_to_string("/proc/self/maps").unwrap();
            assert!(["libasound", "libjack", "libpulse", "libpipewire"].iter().all(|name| !mapped.contains(name)));
            drop((guests, entry));
            println!(">");
            // The kernel counts a thread for a moment after it has been joined.
            let is_as_before = |_| (std::thread::sleep(std::time::Duration::from_millis(5)), traces() == before).1;
            assert!((0..200).any(is_as_before));
        });
        output.inspect(|output| {
            assert!(String::from_utf8_lossy(&output.stdout).contains("<>") && output.stderr.is_empty())
        });
    }

    /// A thread that meets a lock, or sleeps, gives up the processor of its own accord, and the kernel counts that.
    #[test]
    fn live_the_audio_thread_never_waits_while_edits_and_saves_go_on() {
        let mut guest = Guest::with(&[]);
        let a4 = guest.id("A4");
        let cues: Vec<_> = (0..400).map(|step| (256 * step, Cue::Knob(a4, 440.0 + step as f64))).collect();
        let cues = [vec![strike(0, 60)], cues].concat();
        let waits = || status("thread-self", "voluntary_ctxt_switches:").parse::<u64>().unwrap();
        let mut count = |mode| {
            guest.start(RATE, mode);
            let mut audio = guest.audio.take().unwrap();
            let (waited, audio) = std::thread::scope(|scope| {
                let thread = scope.spawn(|| {
                    let before = waits();
                    audio.play(&cues, 400 * 256, &[256]);
                    (waits() - before, audio)
                });
                while !thread.is_finished() {
                    guest.save();
                }
                thread.join().unwrap()
            });
            guest.audio = Some(audio);
            waited
        };
        // A page fault can also make it wait, now and then, so the best of several runs counts.
        assert!((0..20).any(|_| count(RenderMode::Realtime) == 0));
        assert!(count(RenderMode::Offline) > 50);
    }
}
