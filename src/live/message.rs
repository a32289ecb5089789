//! What the other threads send the control thread.

use super::device::DeviceEvent;
use super::request::{LiveRequest, Timing};

pub(super) enum ControlMessage {
    Stop,
    FileChanged,
    Request(Timing, LiveRequest),
    Device(DeviceEvent),
}
