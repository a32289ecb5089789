//! MP3, MP2 and bare AAC: frames one after another, with no time stamps. Files that were joined are read in turn, and
//! the time that damage has taken is worked out from its bytes.

use std::collections::VecDeque;

use symphonia::core::errors::Error as Fault;

use super::mpeg_frame::{MpegFrame, Shape, Summary, tag_bytes};
use super::packets::{Container, Item, Outcome, PacketPlace, Stream};

/// Any bytes may look like one header by chance, but not like so many in a row.
const CONVINCING_FRAMES: usize = 4;

/// The frames of one of the files that were joined.
struct Run {
    shape: Shape,
    summary: Summary,
    frames: VecDeque<FoundFrame>,
    /// The frames that were found and lost, and the bytes of those that were found.
    count: u64,
    found_bytes: usize,
}

struct FoundFrame {
    at: usize,
    frame: MpegFrame,
    lost_before: u64,
}

struct Mpeg {
    bytes: Vec<u8>,
    runs: VecDeque<Run>,
    current: Option<Run>,
}

/// Whether frames start near the top of `head`, which has no tag before it.
pub(super) fn starts(head: &[u8]) -> bool {
    (0..head.len()).any(|at| is_convincing(head, at))
}

pub(super) fn open(bytes: Vec<u8>) -> Outcome<Box<dyn Container>> {
    let mut runs = runs(&bytes);
    runs.retain(|run| !run.frames.is_empty());
    if runs.is_empty() {
        return Err(Fault::DecodeError("it ends before any sound"));
    }
    runs.iter_mut().for_each(Run::settle_loss);
    Ok(Box::new(Mpeg { bytes, runs: runs.into(), current: None }))
}

fn is_convincing(bytes: &[u8], start: usize) -> bool {
    let Some(first) = MpegFrame::read(&bytes[start..]) else { return false };
    let mut at = start + first.bytes;
    for _ in 1..CONVINCING_FRAMES {
        let Some(rest) = bytes.get(at..) else { return false };
        match MpegFrame::read(rest) {
            Some(frame) if frame.shape == first.shape => at += frame.bytes,
            _ => return at > start + first.bytes && (rest.is_empty() || tag_bytes(rest).is_some()),
        }
    }
    true
}

fn runs(bytes: &[u8]) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    let (mut at, mut junk) = (0, 0);
    while at < bytes.len() {
        let rest = &bytes[at..];
        if let Some(length) = tag_bytes(rest).filter(|_| junk == 0 || rest.starts_with(b"ID3")) {
            (at, junk) = (at + length, 0);
            continue;
        }
        let follows = |frame: &MpegFrame| junk == 0 && runs.last().is_some_and(|run| run.shape == frame.shape);
        let whole = MpegFrame::read(rest).filter(|frame| frame.bytes <= rest.len());
        let Some(frame) = whole.filter(|frame| follows(frame) || is_convincing(bytes, at)) else {
            (at, junk) = (at + 1, junk + 1);
            continue;
        };
        match (frame.summary(rest), runs.last_mut()) {
            (Some(summary), _) => runs.push(Run::new(frame.shape, summary)),
            (None, Some(run)) if run.shape == frame.shape && !run.is_complete() => run.add(at, frame, junk),
            (None, _) => {
                let mut run = Run::new(frame.shape, Summary::default());
                run.add(at, frame, 0);
                runs.push(run);
            }
        }
        (at, junk) = (at + frame.bytes, 0);
    }
    runs
}

impl Run {
    fn new(shape: Shape, summary: Summary) -> Self {
        Self { shape, summary, frames: VecDeque::new(), count: 0, found_bytes: 0 }
    }

    /// It has all the frames that its summary counts, so what follows is another file.
    fn is_complete(&self) -> bool {
        self.summary.frames == Some(self.frames.len() as u64)
    }

    /// Takes a frame that comes after so many bytes of `junk`. The loss is exact where the bit rate is constant.
    fn add(&mut self, at: usize, frame: MpegFrame, junk: usize) {
        let neighbour_bytes = self.frames.back().map_or(frame.bytes, |last| last.frame.bytes);
        self.found_bytes += frame.bytes;
        let mean_bytes = self.found_bytes as f64 / (self.frames.len() + 1) as f64;
        let is_steady = (mean_bytes - frame.bytes as f64).abs() <= 1.0;
        let frame_bytes = if is_steady { mean_bytes } else { (neighbour_bytes + frame.bytes) as f64 / 2.0 };
        let lost_before = if junk == 0 { 0 } else { ((junk as f64 / frame_bytes).round() as u64).max(1) };
        self.count += lost_before + 1;
        self.frames.push_back(FoundFrame { at, frame, lost_before });
    }

    /// With one loss, the summary's count tells its length exactly, unless the file has lost its end too.
    fn settle_loss(&mut self) {
        let missing = self.summary.frames.unwrap_or(0).saturating_sub(self.frames.len() as u64);
        let mut losses = self.frames.iter_mut().filter(|found| found.lost_before > 0);
        if let (Some(only), None) = (losses.next(), losses.next())
            && (1..=2 * only.lost_before + 2).contains(&missing)
        {
            self.count = self.count - only.lost_before + missing;
            only.lost_before = missing;
        }
    }

    fn stream(&self) -> Stream {
        let Summary { frames, priming, padding } = self.summary;
        let seconds = |samples: u64| samples as f64 / f64::from(self.shape.rate);
        let sound = |frames: u64| seconds((frames * u64::from(self.shape.samples)).saturating_sub(priming + padding));
        let promised = frames.map(sound);
        let length = promised.filter(|_| frames == Some(self.count));
        Stream { codec: self.shape.codec(), priming: seconds(priming), length, promised, ..Stream::default() }
    }
}

impl Container for Mpeg {
    fn next(&mut self) -> Outcome<Option<Item>> {
        let Some(FoundFrame { at, frame, lost_before }) = self.current.as_mut().and_then(|run| run.frames.pop_front())
        else {
            self.current = self.runs.pop_front();
            return Ok(self.current.as_ref().map(|run| Item::stream(run.stream())));
        };
        let lost = lost_before as f64 * f64::from(frame.shape.samples) / f64::from(frame.shape.rate);
        let place = if lost_before == 0 { PacketPlace::Next } else { PacketPlace::AfterLoss(lost) };
        Ok(Some(Item::packet(&self.bytes[at + frame.wrapping..at + frame.bytes], place)))
    }
}
