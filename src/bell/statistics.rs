//! Middle values, which one odd measurement does not upset.

/// The value that `share` of the values lie below.
pub(crate) fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    let place = ((values.len() as f64 * share) as usize).min(values.len().checked_sub(1)?);
    Some(*values.select_nth_unstable_by(place, f64::total_cmp).1)
}

/// Of an even number of values, the mean of the middle two.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    let (lower_place, upper_place) = (values.len().checked_sub(1)? / 2, values.len() / 2);
    let (below, &mut upper, _) = values.select_nth_unstable_by(upper_place, f64::total_cmp);
    let lower = below.iter().copied().max_by(f64::total_cmp).filter(|_| lower_place < upper_place);
    Some((lower.unwrap_or(upper) + upper) / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_is_the_middle_of_odd_and_even_counts() {
        assert_eq!([median([9.0, 1.0, 2.0]), median([9.0, 1.0, 4.0, 2.0]), median([])], [Some(2.0), Some(3.0), None]);
    }
}
