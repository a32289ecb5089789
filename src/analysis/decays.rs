//! Decays that a recording is too short to show. They are drawn toward what the bell's other partials and its kind
//! make likely, as far as the measurement leaves room.

use super::amplitudes;
use super::identity::BellKind;
use super::ringing::{Ringing, add_ringing};
use super::take::Take;
use crate::bell::{Mode, clusters, median, typical, units};

/// A slow beat or an echo moves a partial's level by about this many dB, which a short recording takes for decay.
const WANDER_DB: f64 = 1.5;
/// How far bells of one kind differ in a partial's decay, in nepers.
const SPREAD: f64 = 0.35;

/// Mends the decays in `found`, whose names are in `named`, and gives the places of those that are now estimates.
/// The decays were measured over `seconds`.
pub(super) fn estimate(
    found: &mut [Ringing],
    named: &[Mode],
    kind: BellKind,
    note_hz: f64,
    take: &Take,
    seconds: f64,
) -> Vec<usize> {
    let fall_db = |t60: f64| 60.0 * seconds / t60;
    let is_shown = |t60: f64| fall_db(t60) >= if seconds < 3.0 { 8.0 } else { 3.0 };
    let usual = |mode: &Mode| match kind {
        BellKind::Church => typical::typical(mode.partial, mode.hz, note_hz).t60,
        BellKind::Tube => 25.0 * (1000.0 / mode.hz).powf(1.2).min(1.5),
        BellKind::Other => 7.0 * (400.0 / mode.hz).sqrt() * (note_hz / mode.hz).min(1.0).powf(0.2),
    };
    let (groups, strongest) = (clusters(named), named.iter().map(Mode::strength).fold(0.0, f64::max));
    let leads = groups.iter().map(|group| &named[group[0]]);
    let telling =
        leads.filter(|lead| is_shown(lead.t60) && lead.strength() > 1e-3 * strongest && lead.t60 > 0.25 * usual(lead));
    // The kind's own figure counts as one more partial, in case few are telling.
    let scale = median(telling.map(|lead| (lead.t60 / usual(lead)).ln()).chain([0.0])).map_or(1.0, f64::exp);

    let mut estimated = Vec::new();
    for group in groups.iter().filter(|group| group.iter().any(|&index| !is_shown(named[index].t60))) {
        let lead = &named[group[0]];
        let lead_t60 = if is_shown(lead.t60) {
            lead.t60
        } else {
            likeliest(fall_db(lead.t60), fall_db(scale * usual(lead)), seconds)
        };
        let mut members: Vec<Ringing> = group.iter().map(|&index| found[index].clone()).collect();
        let mut sound = vec![vec![0.0; take.frames().min((4.0 * take.rate) as usize)]; take.channels.len()];
        for (member, &index) in members.iter_mut().zip(group) {
            sound
                .iter_mut()
                .zip(&member.amplitudes)
                .for_each(|(channel, &amplitude)| add_ringing(channel, member.pole / take.rate, amplitude));
            if !is_shown(member.t60()) {
                member.pole.re =
                    -units::decay_rate(if index == group[0] { lead_t60 } else { member.t60().min(lead_t60) });
                estimated.push(index);
            }
        }
        // With their new decays they are to sound as nearly as they can like what was recorded.
        group
            .iter()
            .zip(amplitudes::solve_like(&sound, take.rate, &members))
            .for_each(|(&index, mode)| found[index] = mode);
    }
    estimated
}

/// The T60 that agrees best with both the measured fall and the expected one.
fn likeliest(measured_db: f64, expected_db: f64, seconds: f64) -> f64 {
    let cost =
        |nepers: f64| (nepers / SPREAD).powi(2) + ((expected_db * nepers.exp() - measured_db) / WANDER_DB).powi(2);
    let best = (-150..=100).map(|step| 0.02 * f64::from(step)).min_by(|&a, &b| cost(a).total_cmp(&cost(b)));
    60.0 * seconds / (expected_db * best.unwrap_or(0.0).exp())
}
