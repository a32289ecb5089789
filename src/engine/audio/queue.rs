//! Things that wait for their frame.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// It never grows. Things on one frame keep the order that they came in.
pub(in crate::engine) struct Queue<T> {
    heap: BinaryHeap<Waiting<T>>,
    capacity: usize,
    count: u64,
}

pub(in crate::engine) struct Waiting<T> {
    frame: u64,
    serial: u64,
    thing: T,
}

impl<T> Queue<T> {
    /// Takes an empty list with all the room that it will have.
    pub fn within(room: Vec<Waiting<T>>) -> Self {
        Self { capacity: room.capacity(), heap: room.into(), count: 0 }
    }

    /// False when it is full.
    pub fn push(&mut self, frame: u64, thing: T) -> bool {
        let has_room = self.heap.len() < self.capacity;
        if has_room {
            self.count += 1;
            self.heap.push(Waiting { frame, serial: self.count, thing });
        }
        has_room
    }

    /// The earliest thing before `end`, with its frame.
    pub fn pop_before(&mut self, end: u64) -> Option<(u64, T)> {
        self.heap.peek().filter(|next| next.frame < end)?;
        self.heap.pop().map(|next| (next.frame, next.thing))
    }

    pub fn retain(&mut self, keep: impl Fn(&T) -> bool) {
        self.heap.retain(|waiting| keep(&waiting.thing));
    }

    pub fn clear(&mut self) {
        self.heap.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.heap.is_empty()
    }
}

/// Reversed, so that the heap gives the earliest first.
impl<T> Ord for Waiting<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        (other.frame, other.serial).cmp(&(self.frame, self.serial))
    }
}

impl<T> PartialOrd for Waiting<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Waiting<T> {
    fn eq(&self, other: &Self) -> bool {
        self.serial == other.serial
    }
}

impl<T> Eq for Waiting<T> {}
