//! Euclidean rhythms: some pulses spread as evenly as they can be over some steps.

/// Which steps sound. A negative count of pulses sounds the other steps, and `rotation` moves them all later.
pub(super) fn rhythm(pulses: i64, steps: usize, rotation: i64) -> Vec<bool> {
    let mut rhythm = spread((pulses.unsigned_abs() as usize).min(steps), steps);
    if pulses < 0 {
        rhythm.iter_mut().for_each(|step| *step = !*step);
    }
    // As in Strudel, a full turn or more is no turn.
    if rotation.unsigned_abs() < steps as u64 {
        rhythm.rotate_right(rotation.rem_euclid(steps as i64) as usize);
    }
    rhythm
}

/// Bjorklund's method, as Toussaint (2005) describes it: deal the leftover groups out onto the leading ones, until at
/// most one of either is left.
fn spread(pulses: usize, steps: usize) -> Vec<bool> {
    let (mut leading, mut leftover) = (vec![true], vec![false]);
    let (mut leading_count, mut leftover_count) = (pulses, steps - pulses);
    while leading_count.min(leftover_count) > 1 {
        let joined = [&leading[..], &leftover].concat();
        if leading_count > leftover_count {
            leftover = leading;
        }
        leading = joined;
        (leading_count, leftover_count) = (leading_count.min(leftover_count), leading_count.abs_diff(leftover_count));
    }
    [leading.repeat(leading_count), leftover.repeat(leftover_count)].concat()
}
