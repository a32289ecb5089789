//! A hop of something smooth as a series of Chebyshev's polynomials, found from its values at seven frames.

use std::sync::LazyLock;

use fearless_simd::prelude::*;
use nalgebra::{RowSVector, SMatrix};

use super::simd::Vector;
use super::{HOP, QUANTUM};

pub(crate) const ORDERS: usize = 7;
/// The starts of the quanta that lie nearest to Chebyshev's extrema.
pub(crate) const NODES: [usize; ORDERS] = [0, HOP / 16, HOP / 4, HOP / 2, 3 * HOP / 4, 15 * HOP / 16, HOP];

/// A weight for the value at each node.
pub(crate) type NodeWeights = [f32; ORDERS];

pub(crate) struct Series {
    /// They give each polynomial's coefficient.
    pub coefficients: [NodeWeights; ORDERS],
    /// They give the sum over the frames up to each quantum's start, of values that cross a quantum in a straight line.
    pub sums: [NodeWeights; HOP / QUANTUM + 1],
    /// They give the value at each quantum's start.
    pub values: [NodeWeights; HOP / QUANTUM + 1],
    /// The polynomials at each frame.
    pub shapes: [[f32; HOP]; ORDERS],
}

impl Series {
    /// On the control thread.
    pub fn shared() -> &'static Self {
        static TABLES: LazyLock<Series> = LazyLock::new(Series::new);
        &TABLES
    }

    fn new() -> Self {
        let shape = |order: usize, frame: usize| (order as f64 * (2.0 * frame as f64 / HOP as f64 - 1.0).acos()).cos();
        let at_nodes = SMatrix::<f64, ORDERS, ORDERS>::from_fn(|node, order| shape(order, NODES[node]));
        let coefficients = at_nodes.try_inverse().expect("the nodes differ");
        let value = |quantum: usize| RowSVector::from_fn(|_, order| shape(order, quantum * QUANTUM)) * coefficients;
        let across = |quantum: usize| (value(quantum) + value(quantum + 1)) * (QUANTUM / 2) as f64;
        let weights = |row: RowSVector<f64, ORDERS>| std::array::from_fn(|node| row[node] as f32);
        Self {
            coefficients: std::array::from_fn(|order| weights(coefficients.row(order).into())),
            sums: std::array::from_fn(|quanta| weights((0..quanta).map(across).sum())),
            values: std::array::from_fn(|quantum| weights(value(quantum))),
            shapes: std::array::from_fn(|order| std::array::from_fn(|frame| shape(order, frame) as f32)),
        }
    }
}

#[inline(always)]
pub(crate) fn weighted<S: Simd>(values: &[Vector<S>; ORDERS], weights: &NodeWeights) -> Vector<S> {
    let mut sum = values[0] * weights[0];
    for node in 1..ORDERS {
        sum = values[node].mul_add(weights[node], sum);
    }
    sum
}
