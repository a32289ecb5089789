//! The pictures of `analyze`: one bell in detail, or a batch at a glance.

use std::path::Path;

use super::axes::{Axis, Panel};
use super::canvas::{Anchor, Canvas, Frame};
use super::colour::{BRONZE, Colour, GREY, INK, PAPER};
use super::{Spectrogram, tower};
use crate::analysis::{Analysis, Frames, Music, Survey, Take, synthesise, twin};
use crate::bell::{Bell, Mode, Note, Partial, clusters, units};
use crate::error::{Result, counted};

const DECAYS_DRAWN: [Partial; 7] = {
    use Partial::{DoubleOctave, Duodeciem, Hum, Nominal, Prime, Quint, Tierce};
    [Hum, Prime, Tierce, Quint, Nominal, Duodeciem, DoubleOctave]
};

/// The recording beside its resynthesis, the named spectrum, the decays, and a doublet.
pub(crate) fn bell(path: &Path, analysis: &Analysis, take: &Take) -> Result<()> {
    let name = analysis.file.file_name().unwrap_or_default().to_string_lossy();
    let modes = counted(analysis.modes.len(), "mode");
    let title = format!("{name}: {}, {modes}, fit {:.4}", Note(analysis.pitch), analysis.fit);
    let mut canvas = Canvas::new(1600, 1400, &title);
    let recorded = &take.mean()[..take.frames()];
    let sounds = Sounds { rate: take.rate, recorded, made: &synthesise(&analysis.modes, take.rate, recorded.len()) };
    let frame = |left, top, width| Frame { left, top, width, height: 340 };
    sounds.spectrograms(&mut canvas, [frame(90, 90, 660), frame(840, 90, 660)]);
    sounds.spectrum(&mut canvas, frame(90, 540, 1410), &analysis.bell);
    sounds.decays(&mut canvas, frame(90, 990, 600), &analysis.bell);
    doublet(&mut canvas, frame(920, 990, 580), &analysis.bell, take);
    canvas.save(path)
}

/// Every bell's partials, decay times and fit over its note.
pub(crate) fn batch(path: &Path, title: &str, tower: &Survey) -> Result<()> {
    let mut canvas = Canvas::new(1500, 1500, title);
    let frame = |top, height| Frame { left: 90, top, width: 1250, height };
    let bells: Vec<(u8, &Bell)> = tower.bells.iter().map(|bell| (bell.note, &bell.best().bell)).collect();
    let keys = tower::draw(&mut canvas, frame(84, 760), &bells);

    let panel = Panel::draw(
        &mut canvas,
        frame(940, 270),
        "Decay times",
        keys.clone(),
        Axis::logarithmic("T60, seconds", 0.1..200.0),
    );
    let partials = [Partial::Hum, Partial::Prime, Partial::Tierce, Partial::Nominal];
    for partial in partials {
        let points = bells.iter().filter_map(|&(key, bell)| Some((f64::from(key), bell.partial(partial)?.t60)));
        panel.curve(&mut canvas, points.clone(), 1.0, Colour::of(Some(partial)).faded(0.4));
        points.for_each(|(key, t60)| canvas.dot(panel.at(key, t60), 3.0, Colour::of(Some(partial))));
    }
    panel.legend(&mut canvas, partials.map(|partial| (partial.name(), Colour::of(Some(partial)))));

    let lowest = tower.bells.iter().map(|bell| bell.best().fit).fold(0.99, f64::min);
    let panel =
        Panel::draw(&mut canvas, frame(1300, 140), "Fit", keys, Axis::linear("correlation", lowest - 0.005..1.0));
    tower.bells.iter().for_each(|bell| canvas.dot(panel.at(bell.note.into(), bell.best().fit), 3.5, BRONZE));
    canvas.save(path)
}

struct Sounds<'a> {
    rate: f64,
    recorded: &'a [f64],
    made: &'a [f64],
}

fn power_db(power: f64) -> f64 {
    10.0 * (power + 1e-20).log10()
}

impl Sounds<'_> {
    fn spectrograms(&self, canvas: &mut Canvas, frames: [Frame; 2]) {
        let [mut recorded, mut made] = [self.recorded, self.made].map(|samples| {
            let mut picture = Spectrogram::new(self.rate as u32);
            picture.push(
                &samples.iter().take((6.0 * self.rate) as usize).map(|&sample| sample as f32).collect::<Vec<_>>(),
            );
            picture
        });
        let view = recorded.view();
        recorded.draw(canvas, frames[0], "Recording", &view);
        made.draw(canvas, frames[1], "Resynthesis from the modes", &view).heat_scale(canvas, view.db);
    }

    fn spectrum(&self, canvas: &mut Canvas, frame: Frame, bell: &Bell) {
        let length = self.recorded.len().min(self.rate as usize);
        let size = (2 * length).next_power_of_two();
        let frames = Frames::from_strike(length, size);
        let spectra = [self.recorded, self.made].map(|samples| frames.power(samples, 0));
        let bin = |hz: f64| ((hz / self.rate * size as f64).round() as usize).min(size / 2 - 1);
        let level = |power: &[f64], low_hz: f64, high_hz: f64| {
            power_db(power[bin(low_hz)..=bin(high_hz)].iter().copied().fold(0.0, f64::max))
        };
        let (lowest, highest) = (bell.modes[0].hz, bell.modes[bell.modes.len() - 1].hz);
        let hz = Axis::logarithmic("Hz", 0.6 * lowest..(1.2 * highest).min(0.5 * self.rate));
        let top = level(&spectra[0], hz.range.start, hz.range.end);
        let panel =
            Panel::draw(canvas, frame, "Spectrum of the first second", hz, Axis::linear("dB", top - 85.0..top + 35.0));
        let edge = |pixel: u32| panel.x.value(f64::from(pixel) / f64::from(frame.width));
        for (power, colour) in spectra.iter().zip([GREY, BRONZE.faded(0.85)]) {
            let points = (0..frame.width).map(|pixel| (edge(pixel), level(power, edge(pixel), edge(pixel + 1))));
            panel.curve(canvas, points, 1.2, colour);
        }
        for mode in Partial::ALL.into_iter().filter_map(|partial| bell.partial(partial)) {
            let (x, y) = panel.at(mode.hz, level(&spectra[0], 0.998 * mode.hz, 1.002 * mode.hz));
            canvas.dot((x, y), 3.0, Colour::of(mode.partial));
            canvas.text(
                mode.partial.map_or("", Partial::name),
                (x, y - 8.0),
                Anchor::Rising,
                13.0,
                Colour::of(mode.partial),
            );
        }
        panel.legend(canvas, [("recorded", GREY), ("modes", BRONZE)]);
    }

    fn decays(&self, canvas: &mut Canvas, frame: Frame, bell: &Bell) {
        const STEPS: usize = 200;
        let mut modes: Vec<&Mode> = DECAYS_DRAWN.into_iter().filter_map(|partial| bell.partial(partial)).collect();
        if let [_] = modes[..] {
            modes = strongest_clusters(bell).take(4).map(|cluster| &bell.modes[cluster[0]]).collect();
        }
        let size = (((24.0 / modes[0].hz).clamp(0.04, 0.15) * self.rate) as usize).min(self.recorded.len() / 2);
        let (frames, hop) = (Frames::padded_hann(size), (self.recorded.len() - size) / STEPS);
        let levels = |samples: &[f64]| -> Vec<Vec<f64>> {
            let at_modes = |power: Vec<f64>| {
                modes
                    .iter()
                    .map(|mode| power_db(power[(2.0 * mode.hz / self.rate * power.len() as f64).round() as usize]))
                    .collect()
            };
            (0..=STEPS).map(|step| at_modes(frames.power(samples, (step * hop) as isize))).collect()
        };
        let (recorded, made) = (levels(self.recorded), levels(self.made));
        let top = recorded.iter().flatten().copied().fold(f64::MIN, f64::max) + 3.0;
        let seconds = Axis::linear("seconds", 0.0..self.recorded.len() as f64 / self.rate);
        let panel = Panel::draw(
            canvas,
            frame,
            "Decays: recorded (pale) and modelled",
            seconds,
            Axis::linear("dB", top - 80.0..top),
        );
        let mut legend = Vec::new();
        for (index, mode) in modes.iter().enumerate() {
            let colour = Colour::of(mode.partial.or(Some(Partial::ALL[4 + index])));
            for (levels, width, colour) in [(&recorded, 3.5, colour.faded(0.28)), (&made, 1.3, colour)] {
                let shown =
                    levels.iter().rposition(|level| level[index] > panel.y.range.start).map_or(0, |last| last + 2);
                let point =
                    |(step, level): (usize, &Vec<f64>)| ((step * hop + size / 2) as f64 / self.rate, level[index]);
                panel.curve(canvas, levels.iter().take(shown).enumerate().map(point), width, colour);
            }
            legend.push((label(mode), colour));
        }
        panel.legend(canvas, legend.iter().map(|(name, colour)| (name.as_str(), *colour)));
    }
}

fn label(mode: &Mode) -> String {
    mode.partial.map_or(format!("{:.0} Hz", mode.hz), |partial| partial.name().to_owned())
}

fn strongest_clusters(bell: &Bell) -> impl Iterator<Item = Vec<usize>> {
    let mut clusters = clusters(&bell.modes);
    clusters.sort_by(|a, b| bell.modes[b[0]].strength().total_cmp(&bell.modes[a[0]].strength()));
    clusters.into_iter()
}

/// MUSIC round the partial whose twin is strongest, or round the strongest partial if none beats.
fn doublet(canvas: &mut Canvas, frame: Frame, bell: &Bell, take: &Take) {
    let members = |cluster: Vec<usize>| cluster.into_iter().map(|index| bell.modes[index]).collect::<Vec<Mode>>();
    let weakness = |cluster: &Vec<Mode>| -twin(cluster).map_or(0.0, Mode::strength);
    let clearest = strongest_clusters(bell).map(members).min_by(|a, b| weakness(a).total_cmp(&weakness(b)));
    let Some(cluster) = clearest else { return };
    let (lead, other) = (cluster[0], *twin(&cluster).unwrap_or(&cluster[0]));
    let (hz, t60) = (lead.hz.midpoint(other.hz), (lead.t60 * other.t60).sqrt());
    let reach_hz = (1.5 * (lead.hz - other.hz).abs()).max(0.5 * units::decay_rate(t60));
    let decays = Axis::logarithmic("T60, seconds", lead.t60.min(other.t60) / 4.0..lead.t60.max(other.t60) * 4.0);
    let heading = format!("MUSIC pseudo-spectrum round the {}; dots are modes", label(&lead));
    let panel = Panel::draw(canvas, frame, &heading, Axis::linear("Hz", hz - reach_hz..hz + reach_hz), decays);
    let shown: Vec<&Mode> =
        cluster.iter().filter(|mode| panel.x.range.contains(&mode.hz) && panel.y.range.contains(&mode.t60)).collect();
    let Some(music) = Music::new(take, hz, reach_hz, t60, shown.len()) else { return };
    let (width, height) = (frame.width as usize, frame.height as usize);
    let db = |pixel: usize| {
        music.db(
            panel.x.value((pixel % width) as f64 / width as f64),
            panel.y.value((pixel / width) as f64 / height as f64),
        )
    };
    let map: Vec<f64> = (0..width * height).map(db).collect();
    let low = map.iter().copied().fold(f64::MAX, f64::min);
    let high = map.iter().copied().fold(low + 10.0, f64::max).min(low + 45.0);
    canvas.heat_map(frame, |x, y| (map[y * width + x] - low) / (high - low));
    panel.heat_scale(canvas, low..high);
    for mode in shown {
        canvas.dot(panel.at(mode.hz, mode.t60), 4.0, PAPER);
        canvas.dot(panel.at(mode.hz, mode.t60), 2.8, INK);
    }
}
