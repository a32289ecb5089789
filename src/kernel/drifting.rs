//! The kernel for modes that change smoothly over a hop: steady ones, each times a short [series](super::series).

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::BUSES;
use super::footprint::WIDTH;
use super::series::ORDERS;
use super::simd::{LANES, Phasor, Phasors, Vector, each, exp2};
use super::spectral::{BINS, MIDDLE, Places, Spectral, Spectrum, each_chunk, is_too_brief};

/// The coefficient of each of Chebyshev's polynomials.
pub(crate) type Terms = [Phasors; ORDERS];

/// Sixteen modes, each a steady one times a factor that changes smoothly over the hop.
pub(crate) struct DriftingModes<'a, S: Simd> {
    /// At the hop's first frame.
    pub state: Phasor<S>,
    pub turn: [f64; LANES],
    pub halvings: Vector<S>,
    /// The factor on each bus, up to `orders`. With `shared_gains`, the first serves for all.
    pub terms: &'a [Terms; BUSES],
    pub orders: usize,
    pub shared_gains: Option<[f32; BUSES]>,
}

impl Spectral {
    /// Adds the modes to the first `buses` buses, without the terms that are under `tolerance`.
    #[inline(always)]
    pub fn add_drifting<S: Simd>(&mut self, modes: &DriftingModes<'_, S>, buses: usize, tolerance: f32) {
        let (simd, size, buses) = (modes.halvings.simd, modes.state.size(), buses.min(BUSES));
        let (mut heard, mut audible, mut loudest) = ([0; ORDERS], 0, Vector::splat(simd, 0.0));
        for (order, heard) in heard.iter_mut().enumerate().take(modes.orders) {
            let mut most = Vector::splat(simd, 0.0);
            for terms in &modes.terms[..if modes.shared_gains.is_some() { 1 } else { buses }] {
                most = most.max(Phasor::load(simd, &terms[order]).bound());
            }
            *heard = (most * size).simd_gt(tolerance).to_bitmask();
            (audible, loudest) = (audible | *heard, most.mul_add(size, loudest));
        }
        if audible == 0 {
            return;
        }
        self.open(buses);
        let kept = exp2(modes.halvings * -MIDDLE as f32);
        let brief = audible & is_too_brief(loudest, kept);
        for lane in each(brief) {
            self.add_drifting_directly(modes, lane % LANES, buses);
        }
        let middle = modes.state.times(Phasor::after(simd, &modes.turn, MIDDLE)).scaled(kept);
        let places = Places::new(&modes.turn, modes.halvings);
        let [re, im]: [[f32; LANES]; 2] = [middle.re.into(), middle.im.into()];
        let turned = middle.times(places.z);
        let [z_re, z_im]: [[f32; LANES]; 2] = [turned.re.into(), turned.im.into()];
        let (polynomials, mut footprints) = (self.tables.polynomials, [[f32x8::splat(simd, 0.0); 2]; LANES]);
        for lane in each(audible & !brief) {
            let lane = lane % LANES;
            let (a, b) = places.footprint(&polynomials, lane);
            footprints[lane] = [a.mul_add(z_re[lane], b * re[lane]), a.mul_add(z_im[lane], b * im[lane])];
        }
        for (order, heard) in heard.into_iter().enumerate().filter(|&(_, heard)| heard & !brief != 0) {
            self.orders = self.orders.max(order + 1);
            let (spectra, bins) = (&mut self.spectra[order], (&footprints, &places.first_bins));
            match buses {
                1 => add_term::<S, 1>(spectra, bins, modes, order, heard & !brief),
                2 => add_term::<S, 2>(spectra, bins, modes, order, heard & !brief),
                _ => add_term::<S, BUSES>(spectra, bins, modes, order, heard & !brief),
            }
        }
    }

    /// The formula itself, for a mode that is too brief for a footprint.
    #[inline(always)]
    fn add_drifting_directly<S: Simd>(&mut self, modes: &DriftingModes<'_, S>, lane: usize, buses: usize) {
        let (simd, shapes, sound) = (modes.halvings.simd, &self.series.shapes, &mut self.sound);
        let start = Phasor::splat(simd, modes.state.re[lane], modes.state.im[lane]);
        each_chunk(
            start,
            (modes.turn[lane], modes.halvings[lane]),
            #[inline(always)]
            |first, state| {
                let mut value = Vector::splat(simd, 0.0);
                for (bus, sound) in sound.iter_mut().enumerate().take(buses) {
                    if bus == 0 || modes.shared_gains.is_none() {
                        value = Vector::splat(simd, 0.0);
                        for ([re, im], shape) in modes.terms[bus].iter().zip(shapes).take(modes.orders) {
                            let term = state.im.mul_add(re.0[lane], state.re * im.0[lane]);
                            value = term.mul_add(Vector::from_slice(simd, &shape[first..first + LANES]), value);
                        }
                    }
                    let (sums, gain) =
                        (&mut sound[first..first + LANES], modes.shared_gains.map_or(1.0, |all| all[bus]));
                    value.mul_add(gain, Vector::from_slice(simd, sums)).store_slice(sums);
                }
            },
        );
    }
}

#[inline(always)]
fn add_term<S: Simd, const COUNT: usize>(
    spectra: &mut [Spectrum; BUSES],
    (footprints, first_bins): (&[[f32x8<S>; 2]; LANES], &[i32; LANES]),
    modes: &DriftingModes<'_, S>,
    order: usize,
    lanes: u64,
) {
    let (simd, order) = (modes.halvings.simd, order % ORDERS);
    for lane in each(lanes) {
        let lane = lane % LANES;
        let ([re, im], first) = (footprints[lane], (first_bins[lane] as usize).min(BINS - WIDTH));
        let [by_re, by_im] = [modes.terms[0][order][0].0[lane], modes.terms[0][order][1].0[lane]];
        let shared = [re.mul_sub(by_re, im * by_im), re.mul_add(by_im, im * by_re)];
        for (bus, [real, imaginary]) in spectra.iter_mut().enumerate().take(COUNT) {
            let (real, imaginary) = (&mut real[first..first + WIDTH], &mut imaginary[first..first + WIDTH]);
            let sums = [f32x8::from_slice(simd, real), f32x8::from_slice(simd, imaginary)];
            let sums = match modes.shared_gains {
                Some(gains) => [shared[0].mul_add(gains[bus], sums[0]), shared[1].mul_add(gains[bus], sums[1])],
                None => {
                    let [by_re, by_im] = [modes.terms[bus][order][0].0[lane], modes.terms[bus][order][1].0[lane]];
                    [re.mul_sub(by_re, im.mul_sub(by_im, sums[0])), re.mul_add(by_im, im.mul_add(by_re, sums[1]))]
                }
            };
            sums[0].store_slice(real);
            sums[1].store_slice(imaginary);
        }
    }
}
