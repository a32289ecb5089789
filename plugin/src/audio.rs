//! The audio thread. Nothing here allocates, frees, locks or does I/O, except in activating and deactivating.

use std::sync::atomic::Ordering::SeqCst;

use clack_extensions::params::PluginAudioProcessorParams;
use clack_extensions::tail::{HostTail, PluginTailImpl, TailLength};
use clack_plugin::events::EventFlags;
use clack_plugin::events::event_types::{NoteEndEvent, TransportFlags};
use clack_plugin::events::spaces::CoreEventSpace;
use clack_plugin::prelude::*;
use tierce::Player;

use crate::main_thread::MainThread;
use crate::notes::{self, Notes};
use crate::parameters::{GAIN, MPE, Role};
use crate::shared::Shared;
use crate::song::{ENGINE_GRID_FRAMES, Song};
use crate::worker::Worker;

/// The worker hears of the knobs on a grid of this many frames, so that the host's blocks make no difference.
const STEP_FRAMES: usize = 256;

pub struct Processor<'a> {
    host: HostAudioProcessorHandle<'a>,
    host_tail: Option<HostTail>,
    shared: &'a Shared<'a>,
    worker: Worker<'a>,
    player: Player,
    notes: Notes,
    /// Since activation or the last reset.
    frames: u64,
    song: Song,
    frames_to_skip: usize,
    has_unasked_moves: bool,
    is_mpe: bool,
    told_tail: u32,
}

impl<'a> PluginAudioProcessor<'a, Shared<'a>, MainThread<'a>> for Processor<'a> {
    fn activate(
        host: HostAudioProcessorHandle<'a>,
        main_thread: &MainThread<'a>,
        shared: &'a Shared<'a>,
        configuration: PluginAudioConfiguration,
    ) -> Result<Self, PluginError> {
        let rate = configuration.sample_rate.round() as u32;
        let player = shared.control(|control, panel| control.activate(panel, rate))?;
        main_thread.ask_for_callback_if_there_is_news();
        Ok(Self {
            host_tail: host.get_extension(),
            host,
            shared,
            worker: Worker::start(shared)?,
            told_tail: tail(&player, shared),
            player,
            notes: Notes::new(),
            frames: 0,
            song: Song::new(configuration.sample_rate, shared.host.name()),
            frames_to_skip: 0,
            has_unasked_moves: false,
            is_mpe: false,
        })
    }

    fn process(&mut self, process: Process, mut audio: Audio, events: Events) -> Result<ProcessStatus, PluginError> {
        let frames = audio.frames_count() as usize;
        let mut channels = audio.port_pair(0).and_then(|mut port| port.channels().ok()?.into_f32());
        let mut channels = [0, 1].map(|index| channels.as_mut()?.channel_pair(index));
        let is_stopped = process.transport.is_some_and(|it| !it.flags.contains(TransportFlags::IS_PLAYING));
        let is_stopped = is_stopped && !self.is_offline();
        // The resonator passes its input on, so it is never silent for certain.
        let is_silent = |_: &usize| self.shared.role == Role::Instrument && self.player.has_died_away();
        self.frames_to_skip = self.song.follow(process.transport, frames, self.frames).filter(is_silent).unwrap_or(0);
        let frame_of = |index: usize| events.input.get(index as u32).map(|event| event.header().time() as usize);
        let (mut done, mut next) = (0, 0);
        loop {
            // Whatever is timed past the block's end happens on its last frame.
            let end = if done + 1 >= frames { usize::MAX } else { done };
            let due = (next..).map_while(frame_of).take_while(|&frame| frame <= end).count();
            self.take_events(events.input, next..next + due, done as u32, is_stopped, events.output);
            next += due;
            let next_frame = frame_of(next).map_or(frames, |frame| frame.min(frames - 1));
            let count = (next_frame - done).min(STEP_FRAMES - self.frames as usize % STEP_FRAMES);
            self.ring(&mut channels, done..done + count);
            done += count;
            if done >= frames {
                break;
            }
        }
        self.shared.panel.announce(frames.saturating_sub(1) as u32, events.output);
        self.tell_of_tail();
        // A host that put it to sleep would cut the quietest ringing short. Silence costs next to nothing.
        Ok(ProcessStatus::Continue)
    }

    fn deactivate(self, _: &MainThread<'a>) {
        drop(self.worker);
        self.shared.control(|control, _| control.deactivate());
    }

    fn reset(&mut self) {
        self.player.reset();
        self.notes.reset();
        self.song.forget();
        (self.frames, self.is_mpe) = (0, false);
    }
}

impl Processor<'_> {
    fn is_offline(&self) -> bool {
        self.shared.is_offline.load(SeqCst)
    }

    /// Those of one frame. The knobs go first, so that a piece starts as its automation has it.
    fn take_events(
        &mut self,
        input: &InputEvents<'_>,
        due: std::ops::Range<usize>,
        frame: u32,
        is_stopped: bool,
        output: &mut OutputEvents<'_>,
    ) {
        let from = |first: usize| (first..due.end).filter_map(|index| input.get(index as u32));
        self.move_knobs(from(due.start));
        if self.frames == 0 {
            self.settle();
        }
        self.follow_own_knobs();
        if let count @ 1.. = std::mem::take(&mut self.frames_to_skip) {
            let [left, right] = &mut [[0.0; ENGINE_GRID_FRAMES]; 2];
            self.player.fill(&mut left[..count], &mut right[..count]);
            self.frames += count as u64;
        }
        let mut ended = |event: NoteEndEvent| output.try_push(event.with_time(frame)).unwrap_or_default();
        for (index, event) in due.clone().zip(from(due.start)) {
            let is_live = is_stopped || event.header().flags().contains(EventFlags::IS_LIVE);
            if let Some(event) = event.as_core_event() {
                self.notes.play(&mut self.player, (event, is_live), from(index + 1), &mut ended);
            }
        }
    }

    fn move_knobs<'e>(&mut self, events: impl Iterator<Item = &'e UnknownEvent>) {
        for event in events {
            if let Some(CoreEventSpace::ParamValue(event)) = event.as_core_event() {
                self.has_unasked_moves |= self.shared.panel.take(event).is_some();
            }
        }
    }

    /// The two that the player takes directly. A state that is loaded moves them with no event.
    fn follow_own_knobs(&mut self) {
        self.player.set_gain(10f64.powf(self.shared.panel.value(GAIN) / 20.0) as f32);
        if std::mem::replace(&mut self.is_mpe, self.shared.panel.value(MPE) > 0.0) != self.is_mpe {
            notes::switch_mpe(&mut self.player, self.is_mpe);
        }
    }

    /// Has the worker catch up, if there is a need. A render waits for that, and live sound never does.
    fn consult_worker(&mut self) {
        if std::mem::take(&mut self.has_unasked_moves) || self.shared.is_busy.load(SeqCst) {
            self.worker.ask();
        }
        if self.is_offline() {
            self.worker.wait();
        }
    }

    /// Before the first frame nothing rings, so an edit need not glide: it is played through in silence.
    fn settle(&mut self) {
        self.consult_worker();
        let mut is_unsettled = self.shared.is_busy.load(SeqCst);
        while is_unsettled {
            self.player.fill(&mut [0.0; STEP_FRAMES], &mut [0.0; STEP_FRAMES]);
            self.reset();
            self.consult_worker();
            is_unsettled = self.is_offline() && self.shared.is_busy.load(SeqCst);
        }
    }

    /// At most a step's frames.
    fn ring(&mut self, channels: &mut [Option<ChannelPair<'_, f32>>; 2], frames: std::ops::Range<usize>) {
        if self.frames.is_multiple_of(STEP_FRAMES as u64) {
            self.consult_worker();
        }
        // The host may give one buffer for both input and output.
        let ([mut heard, mut sound], count) = ([[[0.0; STEP_FRAMES]; 2]; 2], frames.len());
        for (channel, heard) in channels.iter().zip(&mut heard) {
            if let Some(input) = channel.as_ref().and_then(ChannelPair::input) {
                heard[..count].copy_from_slice(&input[frames.clone()]);
            }
        }
        self.player.process(heard.each_ref().map(|it| &it[..count]), sound.each_mut().map(|it| &mut it[..count]));
        for (channel, sound) in channels.iter_mut().zip(&sound) {
            if let Some(ChannelPair::OutputOnly(out) | ChannelPair::InputOutput(_, out) | ChannelPair::InPlace(out)) =
                channel
            {
                out[frames.clone()].copy_from_slice(&sound[..count]);
            }
        }
        self.frames += count as u64;
    }

    fn tell_of_tail(&mut self) {
        if std::mem::replace(&mut self.told_tail, tail(&self.player, self.shared)) != self.told_tail {
            self.host_tail.iter().for_each(|tail| tail.changed(&mut self.host));
        }
    }
}

impl PluginAudioProcessorParams for Processor<'_> {
    fn flush(&mut self, input: &InputEvents, output: &mut OutputEvents) {
        self.move_knobs(input.iter());
        self.consult_worker();
        self.shared.panel.announce(0, output);
    }
}

impl PluginTailImpl for Processor<'_> {
    fn get(&self) -> TailLength {
        TailLength::from_raw(tail(&self.player, self.shared))
    }
}

fn tail(player: &Player, shared: &Shared<'_>) -> u32 {
    // The player's tail is a fall of about 60 dB, and gain adds to the fall.
    let longer = 1.0 + shared.panel.value(GAIN).max(0.0).ceil() / 60.0;
    (player.tail() as f64 * longer).min(i32::MAX.into()) as u32
}
