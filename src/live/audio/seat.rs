//! Where a device's callback keeps the player. The player outlives devices, so bells ring on when one fails.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use assert_no_alloc::assert_no_alloc;
use crossbeam_channel::{Receiver, Sender};
use rtrb::{Consumer, Producer, RingBuffer};

use super::Player;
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

/// Counts callbacks in `pulse`. It is empty until its [`Usher`] brings the player, so a device can prove that it runs first.
pub(crate) struct Seat {
    door: Consumer<Lent<Box<Player>>>,
    player: Option<Lent<Box<Player>>>,
    pulse: Arc<AtomicU64>,
}

pub(crate) struct Usher(Producer<Lent<Box<Player>>>);

impl Usher {
    /// The player comes back on the channel when the seat is dropped.
    pub fn seat(mut self, mut player: Box<Player>) -> Receiver<Box<Player>> {
        player.change_device();
        let (lent, returned) = Lent::new(player);
        let _ = self.0.push(lent);
        returned
    }
}

impl Seat {
    pub fn new(pulse: Arc<AtomicU64>) -> (Self, Usher) {
        let (usher, door) = RingBuffer::new(1);
        (Self { door, player: None, pulse }, Usher(usher))
    }

    /// The one wrapper round every callback: it is timed, and a debug build aborts if it allocates or frees.
    /// False when there is no player yet, and `work` was not done.
    pub fn serve(&mut self, frames: usize, work: impl FnOnce(&mut Player)) -> bool {
        assert_no_alloc(|| {
            self.pulse.fetch_add(1, Relaxed);
            if self.player.is_none() {
                self.player = self.door.pop().ok();
            }
            let Some(player) = self.player.as_mut().and_then(|lent| lent.as_mut()) else { return false };
            if frames > 0 {
                let began = system::thread_time();
                player.begin(frames);
                work(player);
                player.end(frames, system::thread_time().saturating_sub(began));
            }
            true
        })
    }
}
