//! Where a device's callback keeps the renderer. The renderer outlives devices, so bells ring on when one fails.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use assert_no_alloc::assert_no_alloc;
use crossbeam_channel::{Receiver, Sender};
use rtrb::{Consumer, Producer, RingBuffer};

use super::Renderer;
use crate::live::system;

/// Something that a callback owns, and that comes home when the callback is dropped.
pub(crate) struct Lent<T> {
    value: Option<T>,
    home: Sender<T>,
}

impl<T> Lent<T> {
    pub fn new(value: T) -> (Self, Receiver<T>) {
        let (home, returned) = crossbeam_channel::bounded(1);
        (Self { value: Some(value), home }, returned)
    }
}

impl<T> Deref for Lent<T> {
    type Target = Option<T>;

    fn deref(&self) -> &Option<T> {
        &self.value
    }
}

impl<T> DerefMut for Lent<T> {
    fn deref_mut(&mut self) -> &mut Option<T> {
        &mut self.value
    }
}

impl<T> Drop for Lent<T> {
    fn drop(&mut self) {
        if let Some(value) = self.value.take() {
            let _ = self.home.try_send(value);
        }
    }
}

/// It counts its calls, and is empty until its [`RendererHandover`] brings the renderer, so a device can prove that it runs.
pub(crate) struct Callback {
    incoming: Consumer<Lent<Box<Renderer>>>,
    renderer: Option<Lent<Box<Renderer>>>,
    callbacks: Arc<AtomicU64>,
}

pub(crate) struct RendererHandover(Producer<Lent<Box<Renderer>>>);

impl RendererHandover {
    /// The renderer comes back on the channel when the callback is dropped.
    pub fn give(mut self, mut renderer: Box<Renderer>) -> Receiver<Box<Renderer>> {
        renderer.change_device();
        let (lent, returned) = Lent::new(renderer);
        let _ = self.0.push(lent);
        returned
    }
}

impl Callback {
    pub fn new(callbacks: Arc<AtomicU64>) -> (Self, RendererHandover) {
        // Before Linux 6.4 the first look at this clock reads a file and allocates, so no callback may take it.
        system::thread_time();
        let (handover, incoming) = RingBuffer::new(1);
        (Self { incoming, renderer: None, callbacks }, RendererHandover(handover))
    }

    #[cfg(target_os = "linux")]
    pub fn has_renderer(&self) -> bool {
        self.renderer.is_some()
    }

    /// See [`Renderer::keep_in_step`].
    #[cfg(all(target_os = "linux", feature = "jack"))]
    pub fn keep_in_step(&mut self, is_freewheeling: impl Fn() -> bool, frames: usize) {
        if let Some(renderer) = self.renderer.as_mut().and_then(|lent| lent.as_mut()) {
            renderer.keep_in_step(is_freewheeling, frames);
        }
    }

    /// The one wrapper round every callback: it is timed, and a debug build aborts if it allocates or frees.
    /// False when there is no renderer yet, and `work` was not done.
    pub fn serve(&mut self, frames: usize, work: impl FnOnce(&mut Renderer)) -> bool {
        assert_no_alloc(|| {
            self.callbacks.fetch_add(1, Relaxed);
            if self.renderer.is_none() {
                self.renderer = self.incoming.pop().ok();
            }
            let Some(renderer) = self.renderer.as_mut().and_then(|lent| lent.as_mut()) else { return false };
            if frames > 0 {
                let began = system::thread_time();
                renderer.begin(frames);
                work(renderer);
                renderer.end(frames, system::thread_time().saturating_sub(began));
            }
            true
        })
    }
}
