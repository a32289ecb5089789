//! Answers to what a host asks on its main thread.

use std::ffi::CStr;
use std::fmt::{self, Write as _};
use std::io::{Read, Write};
use std::sync::atomic::Ordering::SeqCst;

use clack_extensions::audio_ports::{
    AudioPortFlags, AudioPortInfo, AudioPortInfoWriter, AudioPortType, PluginAudioPortsImpl,
};
use clack_extensions::clap_wrapper::vst3::{PluginAsVST3Impl, SupportedNoteExpressions};
use clack_extensions::latency::PluginLatencyImpl;
use clack_extensions::note_ports::{NoteDialect, NoteDialects, NotePortInfo, NotePortInfoWriter, PluginNotePortsImpl};
use clack_extensions::params::{
    HostParams, ParamDisplayWriter, ParamInfo, ParamInfoFlags, ParamInfoWriter, ParamRescanFlags,
    PluginMainThreadParams,
};
use clack_extensions::render::{PluginRenderImpl, RenderMode};
use clack_extensions::state::{HostState, PluginStateImpl};
use clack_plugin::prelude::*;
use clack_plugin::stream::{InputStream, OutputStream};
use clack_plugin::utils::Cookie;
use tierce::Player;

use crate::parameters::{INSTRUMENT, Role};
use crate::shared::Shared;
use crate::state::State;

/// Above what the copies of the largest instruments come to.
const STATE_BYTES: u64 = 2 << 30;

pub struct MainThread<'a> {
    host: HostMainThreadHandle<'a>,
    shared: &'a Shared<'a>,
}

impl<'a> MainThread<'a> {
    pub fn new(host: HostMainThreadHandle<'a>, shared: &'a Shared<'a>) -> Self {
        Self { host, shared }
    }

    /// For calls during which a host should not be called back.
    pub fn ask_for_callback_if_there_is_news(&self) {
        if self.shared.control(|control, _| control.news.is_for_main_thread()) {
            self.host.request_callback();
        }
    }

    fn tell_news(&self) {
        let news = self.shared.control(|control, _| std::mem::take(&mut control.news));
        let mut flags = ParamRescanFlags::empty();
        flags.set(ParamRescanFlags::VALUES, news.positions);
        flags.set(ParamRescanFlags::TEXT, news.labels);
        if let Some(parameters) = self.host.get_extension::<HostParams>().filter(|_| !flags.is_empty()) {
            parameters.rescan(&self.host, flags);
        }
        if let Some(state) = self.host.get_extension::<HostState>().filter(|_| news.edited) {
            state.mark_dirty(&self.host);
        }
    }
}

impl<'a> PluginMainThread<'a, Shared<'a>> for MainThread<'a> {
    fn on_main_thread(&self) {
        self.tell_news();
    }
}

impl PluginMainThreadParams for MainThread<'_> {
    fn count(&self) -> u32 {
        self.shared.panel.parameters.len() as u32
    }

    fn get_info(&self, index: u32, writer: &mut ParamInfoWriter) {
        let Some(parameter) = self.shared.panel.parameters.get(index as usize) else { return };
        let mut flags = ParamInfoFlags::IS_AUTOMATABLE;
        flags.set(ParamInfoFlags::IS_STEPPED | ParamInfoFlags::IS_ENUM, parameter.scale.is_stepped());
        let [min_value, max_value] = parameter.scale.positions();
        writer.set(&ParamInfo {
            id: ClapId::new(parameter.id),
            flags,
            cookie: Cookie::empty(),
            name: parameter.name.as_bytes(),
            module: parameter.job.effect().unwrap_or_default().as_bytes(),
            min_value,
            max_value,
            default_value: self.shared.defaults[index as usize],
        });
    }

    fn get_value(&self, id: ClapId) -> Option<f64> {
        self.shared.panel.index(id.get()).map(|index| self.shared.panel.position(index))
    }

    fn value_to_text(&self, id: ClapId, position: f64, writer: &mut ParamDisplayWriter) -> fmt::Result {
        let index = self.shared.panel.index(id.get()).filter(|_| position.is_finite()).ok_or(fmt::Error)?;
        let scale = &self.shared.panel.parameters[index].scale;
        let text = match index {
            INSTRUMENT => self.shared.control(|control, _| control.list.label(scale.value(position) as usize)),
            _ => scale.text(position),
        };
        writer.write_str(&text[..text.floor_char_boundary(writer.remaining_len())])
    }

    fn text_to_value(&self, id: ClapId, text: &CStr) -> Option<f64> {
        match (self.shared.panel.index(id.get())?, text.to_str().ok()?) {
            (INSTRUMENT, text) => self.shared.control(|control, _| control.list.find(text)).map(|place| place as f64),
            (index, text) => self.shared.panel.parameters[index].scale.parse(text),
        }
    }

    fn flush(&self, input: &InputEvents, output: &mut OutputEvents) {
        for event in input.iter().filter_map(UnknownEvent::as_event) {
            self.shared.panel.take(event);
        }
        self.shared.control(|control, panel| control.catch_up(panel));
        self.shared.panel.announce(0, output);
        self.ask_for_callback_if_there_is_news();
    }
}

impl PluginStateImpl for MainThread<'_> {
    fn save(&self, output: &mut OutputStream) -> Result<(), PluginError> {
        let state = self.shared.control(|control, panel| {
            control.news.edited = false;
            control.state(panel)
        });
        // A host that also stores the positions must not store stale ones, which would come back as held.
        self.tell_news();
        Ok(output.write_all(state.to_text().as_bytes())?)
    }

    fn load(&self, input: &mut InputStream) -> Result<(), PluginError> {
        let mut bytes = Vec::new();
        input.take(STATE_BYTES).read_to_end(&mut bytes)?;
        let state = State::from_bytes(&bytes)?;
        self.shared.control(|control, panel| control.restore(panel, state))?;
        self.tell_news();
        Ok(())
    }
}

impl PluginAudioPortsImpl for MainThread<'_> {
    fn count(&self, is_input: bool) -> u32 {
        u32::from(!is_input || self.shared.role == Role::Resonator)
    }

    fn get(&self, index: u32, is_input: bool, writer: &mut AudioPortInfoWriter) {
        if index < PluginAudioPortsImpl::count(self, is_input) {
            writer.set(&AudioPortInfo {
                id: ClapId::new(0),
                name: if is_input { b"input" } else { b"bells" },
                channel_count: 2,
                flags: AudioPortFlags::IS_MAIN,
                port_type: Some(AudioPortType::STEREO),
                in_place_pair: (self.shared.role == Role::Resonator).then_some(ClapId::new(0)),
            });
        }
    }
}

impl PluginNotePortsImpl for MainThread<'_> {
    fn count(&self, is_input: bool) -> u32 {
        u32::from(is_input)
    }

    fn get(&self, index: u32, is_input: bool, writer: &mut NotePortInfoWriter) {
        if is_input && index == 0 {
            writer.set(&NotePortInfo {
                id: ClapId::new(0),
                name: b"keys",
                supported_dialects: NoteDialects::MIDI | NoteDialects::MIDI_MPE | NoteDialects::CLAP,
                preferred_dialect: Some(NoteDialect::Midi),
            });
        }
    }
}

impl PluginLatencyImpl for MainThread<'_> {
    fn get(&self) -> u32 {
        Player::LATENCY as u32
    }
}

impl PluginRenderImpl for MainThread<'_> {
    fn has_hard_realtime_requirement(&self) -> bool {
        false
    }

    fn set(&self, mode: RenderMode) -> Result<(), PluginError> {
        self.shared.is_offline.store(mode == RenderMode::Offline, SeqCst);
        Ok(())
    }
}

impl PluginAsVST3Impl for MainThread<'_> {
    fn num_midi_channels(&self, _: u32) -> u32 {
        16
    }

    fn supported_note_expressions(&self) -> SupportedNoteExpressions {
        SupportedNoteExpressions::AS_VST3_NOTE_EXPRESSION_TUNING
    }
}
