//! Opens an input through cpal.

use cpal::traits::DeviceTrait;
use cpal::{Data, FromSample, Host, Sample, SizedSample};

use super::choose::{self, StreamDirection, for_format};
use super::{OPENING_TIME, on_error, start};
use crate::error::Result;
use crate::live::device::capture::{InputSetup, InputStream, Microphone};

pub(super) fn open(host: &Host, inlet: &mut InputSetup) -> Result<(InputStream, String)> {
    let device = choose::device(host, StreamDirection::Input, inlet.name.as_deref())?;
    let format = choose::format(&device, StreamDirection::Input, Some(inlet.rate));
    let format = format.or_else(|_| choose::format(&device, StreamDirection::Input, None))?;
    let (stream, ()) = start(&device, format.config(), inlet.buffer, |config| {
        let microphone = inlet.microphone(config.sample_rate).ok_or(cpal::ErrorKind::DeviceBusy)?;
        let on_error = on_error(microphone.state.clone(), None);
        let mut callback = InputCallback { microphone, channels: config.channels.into() };
        let hear = move |data: &Data, _: &_| for_format!(data.sample_format(), callback.hear(data));
        Ok((device.build_input_stream_raw(config, format.sample_format(), hear, on_error, OPENING_TIME)?, ()))
    })?;
    Ok((Box::new(stream), format!("{}, {} Hz", choose::id(&device), format.sample_rate())))
}

struct InputCallback {
    microphone: Microphone,
    channels: usize,
}

impl InputCallback {
    fn hear<T: SizedSample>(&mut self, data: &Data)
    where
        f32: FromSample<T>,
    {
        let frames = data.as_slice::<T>().unwrap_or_default().chunks_exact(self.channels);
        let mono = |frame: &[T]| f32::midpoint(f32::from_sample(frame[0]), f32::from_sample(frame[1 % frame.len()]));
        self.microphone.hear(frames.map(mono));
    }
}
