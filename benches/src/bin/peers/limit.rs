//! What the processor could do at best: one FMA and one add for each pair of taps, and no more.

use std::hint::black_box;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

/// Pairs of taps for each input of the Q330 chain.
const PAIRS: f64 = 195.0 / 10.0 + 190.0 / 100.0;
/// Enough chains of FMAs and of adds to hide their latencies, and few enough for 16 registers.
const PRODUCTS: usize = 8;
const SUMS: usize = 7;

/// Does the arithmetic of `inputs` samples, in registers.
pub(crate) fn arithmetic(inputs: usize) {
    dispatch!(Level::new(), simd => chains(simd, (inputs as f64 * PAIRS) as usize));
}

#[inline(always)]
fn chains<S: Simd>(simd: S, pairs: usize) {
    let step = S::f64s::splat(simd, black_box(1e-9));
    let (mut sums, mut products) = black_box(([step; SUMS], [step; PRODUCTS]));
    for _ in 0..pairs / (S::f64s::LEN * SUMS * PRODUCTS) {
        for _ in 0..SUMS {
            products.iter_mut().for_each(|product| *product = step.mul_add(step, *product));
            sums.iter_mut().for_each(|sum| *sum += step);
        }
        sums.iter_mut().for_each(|sum| *sum += step);
    }
    black_box((sums, products));
}
