//! The thread that looks after the device. Opening or closing a broken one can block, and the music must not wait.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use super::{Device, DeviceNeeds, DeviceState, OpenedDevice, RunningDevice};
use crate::config::{AudioConfig, Backend};
use crate::error::{Error, Result};
use crate::live::audio::Meters;
use crate::live::report::Reporter;
use crate::live::system;

const CHECK_EVERY: Duration = Duration::from_millis(200);
const RETRY_EVERY: Duration = Duration::from_millis(400);
/// Where there never was a device, there probably never will be.
const LOOK_EVERY: Duration = Duration::from_secs(2);
const CLOSING_TIME: Duration = Duration::from_secs(1);

pub(crate) enum DeviceEvent {
    Opened(OpenedDevice),
    /// The first attempt failed. Later ones fail without a word.
    Absent(Error),
    Lost,
}

/// Gives `None` once nobody listens.
type DeviceListener = Box<dyn Fn(DeviceEvent) -> Option<()> + Send>;

pub(crate) struct DeviceWatcher {
    needs: Option<Sender<DeviceNeeds>>,
    last_sent: DeviceNeeds,
    ended: Receiver<()>,
}

struct WatchThread {
    audio: AudioConfig,
    needs: DeviceNeeds,
    new_needs: Receiver<DeviceNeeds>,
    tell: DeviceListener,
    meters: Arc<Meters>,
    reporter: Reporter,
}

impl DeviceWatcher {
    pub fn start(
        audio: AudioConfig,
        needs: DeviceNeeds,
        tell: DeviceListener,
        meters: Arc<Meters>,
        reporter: Reporter,
    ) -> Result<Self> {
        let ((sender, new_needs), (alive, ended)) = (crossbeam_channel::unbounded(), crossbeam_channel::bounded(0));
        let watch = WatchThread { audio, needs: needs.clone(), new_needs, tell, meters, reporter };
        system::spawn("device", move || {
            watch.run();
            drop(alive);
        })?;
        Ok(Self { needs: Some(sender), last_sent: needs, ended })
    }

    pub fn set_needs(&mut self, needs: DeviceNeeds) {
        if needs != self.last_sent {
            self.last_sent = needs;
            let _ = self.needs.as_ref().map(|sender| sender.send(self.last_sent.clone()));
        }
    }
}

impl Drop for DeviceWatcher {
    fn drop(&mut self) {
        self.needs = None;
        let _ = self.ended.recv_timeout(CLOSING_TIME);
    }
}

/// Its methods give `None` once the performance is over.
impl WatchThread {
    fn run(mut self) -> Option<()> {
        let mut running = match self.open() {
            Ok(running) => running,
            Err(error) => {
                (self.tell)(DeviceEvent::Absent(error))?;
                self.wait_for_device(LOOK_EVERY)?
            }
        };
        loop {
            let (mut device, opened) = running;
            // Falling back to the sound card would take it from the JACK server that is about to restart.
            self.audio.backend = device.backend();
            let state = opened.state.clone();
            device.update(&self.needs, &self.reporter);
            (self.tell)(DeviceEvent::Opened(opened))?;
            self.watch(device.as_mut(), &state)?;
            let what = if self.audio.backend == Backend::Jack { "the JACK server" } else { "the audio device" };
            self.reporter.notice(format_args!("lost {what}; waiting for it to come back"));
            close(device);
            (self.tell)(DeviceEvent::Lost)?;
            running = self.wait_for_device(RETRY_EVERY)?;
        }
    }

    fn open(&self) -> Result<RunningDevice> {
        system::hush_alsa();
        super::open(&self.audio, &self.needs, &self.meters)
    }

    fn wait_for_device(&mut self, interval: Duration) -> Option<RunningDevice> {
        loop {
            self.rest(interval)?;
            if let Ok(running) = self.open() {
                return Some(running);
            }
        }
    }

    /// Returns when the device has failed.
    fn watch(&mut self, device: &mut dyn Device, state: &DeviceState) -> Option<()> {
        let (mut callbacks, mut missed) = (0, 0);
        // The longest buffer at the lowest rate takes two seconds.
        let slow = self.audio.buffer.map_or(0, |frames| 10 * frames / self.audio.rate.unwrap_or(44_100));
        // Checks are counted, not seconds, so that a computer that has slept does not blame its device.
        let most_missed = device.longest_silence().div_duration_f32(CHECK_EVERY).round() as u32 + slow;
        loop {
            self.rest(CHECK_EVERY)?;
            let earlier = std::mem::replace(&mut callbacks, state.callbacks.load(Relaxed));
            missed = if callbacks == earlier { missed + 1 } else { 0 };
            if state.lost.load(Relaxed) || missed >= most_missed {
                return Some(());
            }
            if missed == 0 {
                device.update(&self.needs, &self.reporter);
            }
        }
    }

    fn rest(&mut self, time: Duration) -> Option<()> {
        match self.new_needs.recv_timeout(time) {
            Ok(needs) => self.needs = needs,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return None,
        }
        Some(())
    }
}

/// A device that hangs while closing is left to it.
fn close(device: Box<dyn Device>) {
    let (alive, closed) = crossbeam_channel::bounded::<()>(0);
    let _ = system::spawn("closing", move || {
        system::hush_alsa();
        drop((device, alive));
    });
    let _ = closed.recv_timeout(CLOSING_TIME);
}
