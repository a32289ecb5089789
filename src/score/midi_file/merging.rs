//! Tracks that play together, as one stream of events.

use super::tracks::{FileTrack, TrackEvent};

/// The format sets no order between tracks, so on one tick each gets the order that its author means: resets first,
/// then programs and controllers, then the notes that they are for.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum TickOrder {
    #[default]
    System,
    Settings,
    Notes,
}

/// Each event with its tick and its port. Within a track, what concerns one channel keeps its order.
pub(super) fn in_order<'a>(tracks: &'a [FileTrack<'a>]) -> impl Iterator<Item = (u64, u16, &'a TrackEvent<'a>)> {
    let mut events = Vec::new();
    for track in tracks {
        // Writers put the port first, but not always before the track's opening controllers.
        let at_start = track.events.iter().take_while(|(tick, _)| *tick == 0);
        let mut port = at_start.filter_map(|(_, event)| event.port()).next().unwrap_or(0);
        for on_one_tick in track.events.chunk_by(|a, b| a.0 == b.0) {
            let mut reached = [TickOrder::System; 16];
            for (tick, event) in on_one_tick {
                port = event.port().unwrap_or(port);
                events.push((*tick, take_turn(event, &mut reached), port, event));
            }
        }
    }
    events.sort_by_key(|&(tick, turn, ..)| (tick, turn));
    events.into_iter().map(|(tick, _, port, event)| (tick, port, event))
}

/// `reached` is the latest turn that the track has taken on each channel.
fn take_turn(event: &TrackEvent<'_>, reached: &mut [TickOrder; 16]) -> TickOrder {
    match *event {
        TrackEvent::Channel([status, _, velocity]) => {
            let own = if status >> 4 == 9 && velocity > 0 { TickOrder::Notes } else { TickOrder::Settings };
            let turn = &mut reached[usize::from(status & 15)];
            *turn = own.max(*turn);
            *turn
        }
        TrackEvent::Exclusive(_) | TrackEvent::Escape(_) => {
            *reached = [reached.iter().copied().max().unwrap_or_default(); 16];
            reached[0]
        }
        _ => TickOrder::System,
    }
}
