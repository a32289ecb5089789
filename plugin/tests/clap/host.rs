//! A small host.

use std::ffi::{CStr, CString};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use clack_extensions::latency::PluginLatency;
use clack_extensions::log::{HostLog, HostLogImpl, LogSeverity};
use clack_extensions::params::*;
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::{HostState, HostStateImpl, PluginState};
use clack_extensions::tail::{HostTail, HostTailImpl, PluginTail};
use clack_host::events::EventFlags;
use clack_host::events::event_types::{MidiEvent, MidiSysExEvent, ParamValueEvent, TransportEvent, TransportFlags};
use clack_host::extensions::{Extension, PluginExtensionSide};
use clack_host::prelude::*;
use clack_host::utils::SecondsTime;

pub const INSTRUMENT: &CStr = c"tierce.instrument";
pub const RESONATOR: &CStr = c"tierce.resonator";

pub type Stereo = [Vec<f32>; 2];

/// What the plug-in has told the host.
#[derive(Default)]
pub struct Told {
    wants_callback: AtomicBool,
    pub log: Mutex<String>,
    pub value_rescans: AtomicUsize,
    pub text_rescans: AtomicUsize,
    pub tail_changes: AtomicUsize,
    pub is_dirty: AtomicBool,
}

pub struct Listener<'a>(pub &'a Told);
pub struct Handlers;

impl HostHandlers for Handlers {
    type Shared<'a> = Told;
    type MainThread<'a> = Listener<'a>;
    type AudioProcessor<'a> = Listener<'a>;

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Told) {
        builder.register::<HostLog>().register::<HostParams>().register::<HostState>().register::<HostTail>();
    }
}

impl SharedHandler<'_> for Told {
    fn request_restart(&self) {}
    fn request_process(&self) {}
    fn request_callback(&self) {
        self.wants_callback.store(true, SeqCst);
    }
}

impl HostLogImpl for Told {
    fn log(&self, _: LogSeverity, message: &str) {
        self.log.lock().unwrap().push_str(message);
    }
}

impl HostParamsImplShared for Told {
    fn request_flush(&self) {}
}

impl<'a> MainThreadHandler<'a> for Listener<'a> {}
impl<'a> AudioProcessorHandler<'a> for Listener<'a> {}

impl HostParamsImplMainThread for Listener<'_> {
    fn rescan(&self, flags: ParamRescanFlags) {
        self.0.value_rescans.fetch_add(flags.contains(ParamRescanFlags::VALUES).into(), SeqCst);
        self.0.text_rescans.fetch_add(flags.contains(ParamRescanFlags::TEXT).into(), SeqCst);
    }

    fn clear(&self, _: ClapId, _: ParamClearFlags) {}
}

impl HostStateImpl for Listener<'_> {
    fn mark_dirty(&self) {
        self.0.is_dirty.store(true, SeqCst);
    }
}

impl HostTailImpl for Listener<'_> {
    fn changed(&mut self) {
        self.0.tail_changes.fetch_add(1, SeqCst);
    }
}

#[derive(Clone)]
pub enum Cue {
    Midi(Vec<u8>),
    Knob(ClapId, f64),
    Other(Arc<AddEvent>),
}

/// Adds an event for a frame of the block.
type AddEvent = dyn Fn(u32, &mut EventBuffer) + Send + Sync;

#[derive(Clone)]
pub struct Knob {
    pub id: ClapId,
    pub name: String,
    pub ends: [f64; 2],
    pub default: f64,
}

pub struct Guest {
    // Dropped before its instance.
    pub audio: Option<Audio>,
    pub instance: PluginInstance<Handlers>,
}

/// The half that goes to an audio thread.
pub struct Audio {
    pub processor: StartedPluginAudioProcessor<Handlers>,
    /// What the plug-in has sent out.
    pub sent: EventBuffer,
    /// Where the transport is, in seconds, and how far a frame moves it. Without this there is no transport.
    pub song: Option<(f64, f64)>,
}

/// The entry that is linked into the test, so that the allocation guard sees into it.
pub fn linked_entry(path: &CStr) -> PluginEntry {
    // SAFETY: the entry is this crate's own.
    unsafe { PluginEntry::load_from_raw(&tierce_plugin::clap_entry, path) }.unwrap()
}

impl Guest {
    pub fn new(id: &CStr) -> Self {
        Self::of(&linked_entry(c"/tierce.clap"), id)
    }

    /// The instrument, with knobs set by their names and texts.
    pub fn with(settings: &[(&str, &str)]) -> Self {
        let mut guest = Self::new(INSTRUMENT);
        settings.iter().for_each(|(name, text)| guest.set(name, text));
        guest
    }

    pub fn of(entry: &PluginEntry, id: &CStr) -> Self {
        let about = HostInfo::new("test", "tierce", "", "1").unwrap();
        let instance = PluginInstance::new(|_| Told::default(), |told| Listener(told), entry, id, &about).unwrap();
        Self { audio: None, instance }
    }

    pub fn extension<E: Extension<ExtensionSide = PluginExtensionSide>>(&self) -> E {
        self.instance.plugin_shared_handle().get_extension().unwrap()
    }

    pub fn told(&mut self) -> &Told {
        if self.instance.access_shared_handler(|told| told.wants_callback.swap(false, SeqCst)) {
            self.instance.call_on_main_thread_callback();
        }
        self.instance.access_shared_handler(|told| told)
    }

    pub fn knobs(&mut self) -> Vec<Knob> {
        let (params, handle) = (self.extension::<PluginParams>(), self.instance.plugin_handle());
        let knob = |index| {
            let mut buffer = ParamInfoBuffer::new();
            let info = params.get_info(&handle, index, &mut buffer).unwrap();
            let name = String::from_utf8(info.name.to_vec()).unwrap();
            Knob { id: info.id, name, ends: [info.min_value, info.max_value], default: info.default_value }
        };
        (0..params.count(&handle)).map(knob).collect()
    }

    pub fn id(&mut self, name: &str) -> ClapId {
        self.knobs().into_iter().find(|knob| knob.name == name).unwrap().id
    }

    pub fn text(&mut self, id: ClapId, position: f64) -> String {
        let (params, mut buffer) = (self.extension::<PluginParams>(), [0; 256]);
        let text = params.value_to_text(&self.instance.plugin_handle(), id, position, &mut buffer).unwrap();
        String::from_utf8(text.to_vec()).unwrap()
    }

    pub fn parse(&mut self, id: ClapId, text: &str) -> Option<f64> {
        self.extension::<PluginParams>().text_to_value(&self.instance.plugin_handle(), id, &CString::new(text).unwrap())
    }

    pub fn position(&mut self, id: ClapId) -> f64 {
        self.extension::<PluginParams>().get_value(&self.instance.plugin_handle(), id).unwrap()
    }

    pub fn shown(&mut self, name: &str) -> String {
        let id = self.id(name);
        let position = self.position(id);
        self.text(id, position)
    }

    pub fn instruments(&mut self) -> Vec<String> {
        let labels = (0..128).map(|place| self.text(ClapId::new(0), place.into()));
        labels.take_while(|label| !label.ends_with("is empty)")).collect()
    }

    pub fn cue(&mut self, name: &str, text: &str) -> Cue {
        let id = self.id(name);
        Cue::Knob(id, self.parse(id, text).unwrap_or_else(|| panic!("{name} cannot be {text}")))
    }

    /// As a host does while no sound is processed.
    pub fn set(&mut self, name: &str, text: &str) {
        let (mut events, params) = (EventBuffer::new(), self.extension::<PluginParams>());
        add(&self.cue(name, text), 0, &mut events);
        let (input, mut output) = (events.as_input(), OutputEvents::void());
        match &mut self.audio {
            Some(audio) => {
                on_audio_thread(|| params.flush_active(&mut audio.processor.plugin_handle(), &input, &mut output))
            }
            None => params.flush(&mut self.instance.inactive_plugin_handle().unwrap(), &input, &mut output),
        }
    }

    pub fn start(&mut self, rate: u32, mode: RenderMode) -> &mut Audio {
        self.stop();
        self.extension::<PluginRender>().set(&self.instance.plugin_handle(), mode).unwrap();
        let setup =
            PluginAudioConfiguration { sample_rate: rate.into(), min_frames_count: 1, max_frames_count: 1 << 16 };
        let processor = self.instance.activate(|told, _| Listener(told), setup).unwrap().start_processing().unwrap();
        self.audio.insert(Audio { processor, sent: EventBuffer::with_capacity(1 << 14), song: None })
    }

    pub fn stop(&mut self) {
        self.audio.take().into_iter().for_each(|audio| self.instance.deactivate(audio.processor.stop_processing()));
    }

    pub fn audio(&mut self) -> &mut Audio {
        self.audio.as_mut().unwrap()
    }

    pub fn latency(&mut self) -> usize {
        self.extension::<PluginLatency>().get(&self.instance.plugin_handle()) as usize
    }

    pub fn tail(&mut self) -> usize {
        self.extension::<PluginTail>().get(&self.audio().processor.plugin_handle()).to_raw() as usize
    }

    /// An offline render from a fresh activation, with the latency taken off.
    pub fn render(&mut self, cues: &[(usize, Cue)], frames: usize, rate: u32, blocks: &[usize]) -> Stereo {
        self.start(rate, RenderMode::Offline);
        let latency = self.latency();
        self.audio().play(cues, frames + latency, blocks).map(|side| side[latency..].to_vec())
    }

    pub fn save(&mut self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.extension::<PluginState>().save(&self.instance.plugin_handle(), &mut bytes).unwrap();
        bytes
    }

    pub fn load(&mut self, mut bytes: &[u8]) -> bool {
        self.extension::<PluginState>().load(&self.instance.plugin_handle(), &mut bytes).is_ok()
    }

    /// Goes on playing a little at a time, as a sound device would have it, until something is so.
    pub fn play_until(&mut self, mut is_so: impl FnMut(&mut Self) -> bool) -> Vec<f32> {
        let (deadline, mut left) = (Instant::now() + Duration::from_secs(60), Vec::new());
        while !is_so(self) {
            assert!(Instant::now() < deadline, "it never came about");
            left.extend(&self.audio().play(&[], 256, &[256])[0]);
            std::thread::sleep(Duration::from_millis(5));
        }
        left
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        self.stop();
    }
}

impl Audio {
    pub fn play(&mut self, cues: &[(usize, Cue)], frames: usize, blocks: &[usize]) -> Stereo {
        self.process(cues, None, frames, blocks)
    }

    /// The sizes of `blocks` are used in turn.
    pub fn process(
        &mut self,
        cues: &[(usize, Cue)],
        input: Option<&Stereo>,
        frames: usize,
        blocks: &[usize],
    ) -> Stereo {
        let (mut heard, mut sound) = (input.cloned(), [vec![f32::NAN; frames], vec![f32::NAN; frames]]);
        heard.iter_mut().flatten().for_each(|side| side.resize(frames, 0.0));
        let (mut inputs, mut outputs) = (AudioPorts::with_capacity(2, 1), AudioPorts::with_capacity(2, 1));
        let (mut done, mut cues, mut events) = (0, cues.iter().peekable(), EventBuffer::new());
        for size in blocks.iter().cycle() {
            let block = done..frames.min(done + size);
            events.clear();
            while let Some((frame, cue)) = cues.next_if(|(frame, _)| *frame < block.end) {
                add(cue, (frame - done) as u32, &mut events);
            }
            let input = inputs.with_input_buffers(heard.iter_mut().map(|sides| {
                let sides = sides.iter_mut().map(|side| InputChannel::variable(&mut side[block.clone()]));
                AudioPortBuffer { latency: 0, channels: AudioPortBufferType::f32_input_only(sides) }
            }));
            let sides = sound.iter_mut().map(|side| &mut side[block.clone()]);
            let channels = AudioPortBufferType::f32_output_only(sides);
            let mut output = outputs.with_output_buffers([AudioPortBuffer { latency: 0, channels }]);
            let (events, mut sent) = (events.as_input(), self.sent.as_output());
            let transport = self.song.map(|(seconds, _)| playing_at(seconds));
            self.song.iter_mut().for_each(|(seconds, step)| *seconds += *step * block.len() as f64);
            let process =
                || self.processor.process(&input, &mut output, &events, &mut sent, None, transport.as_ref()).is_ok();
            assert!(on_audio_thread(process));
            done = block.end;
            if done == frames {
                break;
            }
        }
        sound
    }
}

/// Fails if `work` allocates or frees.
pub fn on_audio_thread<T>(work: impl FnOnce() -> T) -> T {
    assert_no_alloc::reset_violation_count();
    let outcome = assert_no_alloc::assert_no_alloc(work);
    assert_eq!(assert_no_alloc::violation_count(), 0, "the audio thread allocated or freed");
    outcome
}

fn playing_at(seconds: f64) -> TransportEvent {
    // SAFETY: it holds only numbers.
    let rest: TransportEvent = unsafe { std::mem::zeroed() };
    let flags = TransportFlags::IS_PLAYING | TransportFlags::HAS_SECONDS_TIMELINE;
    TransportEvent {
        header: EventHeader::new_core(0, EventFlags::empty()),
        flags,
        song_pos_seconds: SecondsTime::from_float(seconds),
        ..rest
    }
}

fn add(cue: &Cue, frame: u32, events: &mut EventBuffer) {
    match cue {
        // SAFETY: the cue outlives the block.
        Cue::Midi(bytes) if bytes[0] == 0xF0 => events.push(&unsafe { MidiSysExEvent::new(frame, 0, bytes) }),
        Cue::Midi(bytes) => events.push(&MidiEvent::new(frame, 0, [bytes[0], bytes[1], *bytes.get(2).unwrap_or(&0)])),
        Cue::Knob(id, position) => events.push(&ParamValueEvent::new(frame, *id, Pckn::match_all(), *position)),
        Cue::Other(add) => add(frame, events),
    }
}
