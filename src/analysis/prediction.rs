//! Linear prediction: how a ringing sound would go on.

use super::signal;

/// Bounds the work at a high sample rate.
const MOST_TERMS: usize = 2048;

/// The `count` samples that follow `known`.
pub(super) fn continued(known: &[f64], count: usize) -> Vec<f64> {
    let (mut samples, terms) = (known.to_vec(), burg(known, (known.len() / 8).min(MOST_TERMS)));
    for _ in 0..count {
        samples.push(-terms[1..].iter().zip(samples.iter().rev()).map(|(term, past)| term * past).sum::<f64>());
    }
    samples.split_off(known.len())
}

/// Burg's method, whose predictor never grows. The first term is 1.
fn burg(samples: &[f64], order: usize) -> Vec<f64> {
    let (mut forward, mut backward, mut terms) = (samples.to_vec(), samples.to_vec(), vec![1.0]);
    for step in 1..=order {
        let (ahead, behind) = (&mut forward[step..], &mut backward[..samples.len() - step]);
        let shared: f64 = ahead.iter().zip(behind.iter()).map(|(a, b)| a * b).sum();
        let reflection = -2.0 * shared / (signal::energy(ahead) + signal::energy(behind) + 1e-30);
        for (a, b) in ahead.iter_mut().zip(behind) {
            (*a, *b) = (*a + reflection * *b, *b + reflection * *a);
        }
        terms.push(0.0);
        terms = terms.iter().zip(terms.iter().rev()).map(|(term, mirrored)| term + reflection * mirrored).collect();
    }
    terms
}
