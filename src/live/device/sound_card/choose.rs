//! Finds a device by name, and the best of the formats that it offers.

use cpal::traits::{DeviceTrait, HostTrait};
use cpal::{Device, DeviceId, Host, SampleFormat, SupportedStreamConfig};

use super::failure;
use crate::error::{Error, Result};
use crate::live::device::{no_such_device, unless_default};
use crate::live::names::is_named;

#[derive(Clone, Copy)]
pub(super) enum StreamDirection {
    Input,
    Output,
}

/// Declares the sample formats that tierce can use, best first, and a way to call a generic function for one.
macro_rules! formats {
    ($($format:ident: $sample:ty),*) => {
        const FORMATS: &[SampleFormat] = &[$(SampleFormat::$format),*];

        macro_rules! for_format {
            ($of:expr, $object:ident.$method:ident($data:expr)) => {
                match $of {
                    $(cpal::SampleFormat::$format => $object.$method::<$sample>($data),)*
                    _ => {}
                }
            };
        }
    };
}
formats!(F32: f32, I32: i32, I24: cpal::I24, I16: i16, F64: f64, U32: u32, U16: u16, I8: i8, U8: u8);
#[allow(clippy::single_component_path_imports, reason = "it gives the macro a path")]
pub(super) use for_format;

pub(super) fn id(device: &Device) -> String {
    device.id().map(|id| id.id().to_owned()).unwrap_or_default()
}

/// An exact name wins over a part of one.
pub(super) fn device(host: &Host, direction: StreamDirection, name: Option<&str>) -> Result<Device> {
    let Some(name) = unless_default(name) else {
        let default = match direction {
            StreamDirection::Input => host.default_input_device(),
            StreamDirection::Output => host.default_output_device(),
        };
        return default.ok_or_else(|| Error::device(format!("{} has no sound device", host.id().name())));
    };
    let by_part = || {
        let mut devices = match direction {
            StreamDirection::Input => host.input_devices().ok()?,
            StreamDirection::Output => host.output_devices().ok()?,
        };
        devices.find(|device| {
            is_named(&id(device), name) || device.description().is_ok_and(|it| is_named(it.name(), name))
        })
    };

    host.device_by_id(&DeviceId::new(host.id(), name)).or_else(by_part).ok_or_else(|| no_such_device(name))
}

/// Stereo if it can, else more channels, else one; at `rate`, or else at the device's own.
pub(super) fn format(device: &Device, direction: StreamDirection, rate: Option<u32>) -> Result<SupportedStreamConfig> {
    let refused = |cause| failure(&id(device), &cause);
    let (own, offered): (_, Vec<_>) = match direction {
        StreamDirection::Input => {
            (device.default_input_config(), device.supported_input_configs().map_err(refused)?.collect())
        }
        StreamDirection::Output => {
            (device.default_output_config(), device.supported_output_configs().map_err(refused)?.collect())
        }
    };
    let rate = rate.map_or_else(|| own.map(|own| own.sample_rate()).map_err(refused), Ok)?;
    let ranked = offered.into_iter().filter_map(|range| {
        let format = FORMATS.iter().position(|&format| format == range.sample_format())?;
        Some(((range.channels() < 2, range.channels(), format), range.try_with_sample_rate(rate)?))
    });
    ranked.min_by_key(|(rank, _)| *rank).map(|(_, format)| format).ok_or_else(|| {
        Error::device(format!("the sound device {} cannot run at {rate} Hz", id(device)))
            .hint("try another --rate, or none")
    })
}
