//! The two plug-ins that the library offers a host.

use std::ffi::CStr;

use clack_extensions::audio_ports::PluginAudioPorts;
use clack_extensions::clap_wrapper::vst3::PluginAsVST3;
use clack_extensions::latency::PluginLatency;
use clack_extensions::note_ports::PluginNotePorts;
use clack_extensions::params::PluginParams;
use clack_extensions::render::PluginRender;
use clack_extensions::state::PluginState;
use clack_extensions::tail::PluginTail;
use clack_plugin::entry::prelude::*;
use clack_plugin::plugin::features;
use clack_plugin::prelude::*;

use crate::audio::Processor;
use crate::main_thread::MainThread;
use crate::parameters::Role;
use crate::shared::Shared;

pub struct TierceEntry(PluginFactoryWrapper<Offer>);

struct Offer(Vec<(Role, PluginDescriptor)>);

pub struct Tierce;

impl Plugin for Tierce {
    type AudioProcessor<'a> = Processor<'a>;
    type Shared<'a> = Shared<'a>;
    type MainThread<'a> = MainThread<'a>;

    fn declare_extensions(builder: &mut PluginExtensions<Self>, _: Option<&Shared<'_>>) {
        builder.register::<PluginAudioPorts>().register::<PluginNotePorts>();
        builder.register::<PluginLatency>().register::<PluginTail>().register::<PluginRender>();
        builder.register::<PluginParams>().register::<PluginState>().register::<PluginAsVST3>();
    }
}

impl Entry for TierceEntry {
    fn new(path: Option<&CStr>) -> Result<Self, EntryLoadError> {
        let path = path.map(CStr::to_string_lossy).unwrap_or_default();
        // Some VST3 hosts take only one plug-in from a bundle, so there each has its own.
        let roles: &[Role] = match path.rsplit_once(".vst3").filter(|_| !path.ends_with(".clap")) {
            Some((bundle, _)) if bundle.ends_with("resonator") => &[Role::Resonator],
            Some(_) => &[Role::Instrument],
            None => &[Role::Instrument, Role::Resonator],
        };
        Ok(Self(PluginFactoryWrapper::new(Offer(roles.iter().map(|&role| (role, describe(role))).collect()))))
    }

    fn declare_factories<'a>(&'a self, builder: &mut EntryFactories<'a>) {
        builder.register_factory(&self.0);
    }
}

/// Projects find a plug-in by its id, so the ids never change.
fn describe(role: Role) -> PluginDescriptor {
    let descriptor = match role {
        Role::Instrument => PluginDescriptor::new("tierce.instrument", "tierce")
            .with_description("Carillons, chimes and handbells")
            .with_features([features::INSTRUMENT, features::SYNTHESIZER, features::STEREO]),
        Role::Resonator => PluginDescriptor::new("tierce.resonator", "tierce resonator")
            .with_description("Bells that ring in answer to the input")
            .with_features([features::AUDIO_EFFECT, features::REVERB, features::STEREO]),
    };
    descriptor.with_vendor("tierce").with_version(env!("CARGO_PKG_VERSION"))
}

impl PluginFactoryImpl for Offer {
    fn plugin_count(&self) -> u32 {
        self.0.len() as u32
    }

    fn plugin_descriptor(&self, index: u32) -> Option<&PluginDescriptor> {
        self.0.get(index as usize).map(|(_, descriptor)| descriptor)
    }

    fn create_plugin<'a>(&'a self, host: HostInfo<'a>, id: &CStr) -> Option<PluginInstance<'a>> {
        let (role, descriptor) = self.0.iter().find(|(_, descriptor)| descriptor.id() == Some(id))?;
        let main_thread = |host, shared| Ok(MainThread::new(host, shared));
        Some(PluginInstance::new::<Tierce>(host, descriptor, |host| Ok(Shared::new(host, *role)?), main_thread))
    }
}
