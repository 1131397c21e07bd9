//! The sums of an interpolation, on vectors of eight taps.
//!
//! A tap is a cubic in the output's fraction, worked out by Horner's rule with fused multiply-adds.
//! Sum c takes the taps c, c+8, … in turn. The output is `((s0 + s4) + (s2 + s6)) + ((s1 + s5) +
//! (s3 + s7))`. Outputs that share a fraction share their taps, which changes no bit.

use std::fmt;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use fir_spec::{Complex64, Interpolation};

use super::Workspace;
use super::path::{Backend, with_simd};
use crate::sample::Samples;

/// The pieces that a period is cut into, for each cycle of the stop band's edge in that period.
/// A cubic then misses by less than 3e-8.
const PIECES_PER_CYCLE: f64 = 80.0;

/// The taps in a vector, and the outputs that are summed at once.
const WIDTH: usize = 8;

type Eight = [f64; WIDTH];

/// The coefficients of eight taps, from the constant up.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Cubics([Eight; 4]);

impl Cubics {
    #[inline(always)]
    fn at<S: Simd>(&self, simd: S, at: f64) -> f64x8<S> {
        let ([constant, linear, square, cube], at) = (&self.0, f64x8::splat(simd, at));
        let mut sum =
            f64x8::from_slice(simd, cube).mul_add_precise(at, f64x8::from_slice(simd, square));
        sum = sum.mul_add_precise(at, f64x8::from_slice(simd, linear));
        sum.mul_add_precise(at, f64x8::from_slice(simd, constant))
    }
}

/// An interpolation's taps as polynomials in the fraction.
pub(crate) struct TapTable {
    /// For each piece of a period, and each eight taps.
    cubics: Vec<Cubics>,
    pieces: usize,
    eights: usize,
}

impl fmt::Debug for TapTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TapTable").field("length", &self.length()).finish_non_exhaustive()
    }
}

/// The processor's path, for work beside a [`Workspace`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Path(Backend);

impl Path {
    /// As [`Samples::run_of`] for finite samples, on the widest vectors.
    pub(crate) fn finite_run(self, samples: Samples<'_>) -> usize {
        with_simd!(self.0, simd, _LANES, _SLIDE, _DIRECT => {
                    let Samples::F64(doubles) = samples else { return samples.run_of(true) };
        // Where missing samples are many, the next is near, and the whole is not worth a look.
        let near = samples.slice(0..doubles.len().min(64)).run_of(true);
        if near < 64 {
        return near;
        }
                    let (eights, rest) = doubles.as_chunks::<WIDTH>();
                    let mut zeros = [f64x8::splat(simd, 0.0); 4];
                    for some in eights.chunks(4) {
                        for (zero, eight) in zeros.iter_mut().zip(some) {
                            *zero += f64x8::from_slice(simd, eight) * 0.0;
                        }
                    }
                    let zero = (zeros[0] + zeros[1]) + (zeros[2] + zeros[3]);
                    let is_finite = (0..WIDTH).all(|lane| zero[lane] == 0.0) && rest.iter().all(|it| it.is_finite());
                    if is_finite { doubles.len() } else { samples.run_of(true) }
                })
    }
}

impl Workspace {
    pub(crate) fn path(&self) -> Path {
        Path(self.backend)
    }
}

impl TapTable {
    pub(crate) const FEWEST_ALIKE: usize = WIDTH;
    pub(crate) const MARGIN: usize = WIDTH;

    pub(crate) fn new(design: &Interpolation) -> Self {
        let (pieces, eights) =
            ((PIECES_PER_CYCLE * design.stop_edge()).ceil() as usize, design.tap_count() / WIDTH);
        let cubics = (0..pieces).flat_map(|piece| {
            let nodes =
                [0.0, 0.25, 0.75, 1.0].map(|at| design.taps((piece as f64 + at) / pieces as f64));
            (0..eights).map(move |eight| {
                let cubics: [_; WIDTH] = std::array::from_fn(|lane| {
                    cubic(nodes.each_ref().map(|taps| taps[WIDTH * eight + lane]))
                });
                Cubics([0, 1, 2, 3].map(|power| cubics.map(|cubic| cubic[power])))
            })
        });
        Self { cubics: cubics.collect(), pieces, eights }
    }

    /// The number of taps.
    pub(crate) fn length(&self) -> usize {
        WIDTH * self.eights
    }

    pub(crate) fn row_length(&self) -> usize {
        self.length() + 2 * WIDTH
    }

    /// The sum of the taps at `fraction`, each times one more power of `z` than the one before.
    pub(crate) fn response(&self, fraction: f64, z: Complex64) -> Complex64 {
        let (piece, at) = self.piece(fraction);
        let cubics = &self.cubics[piece * self.eights..][..self.eights];
        let taps = cubics.iter().flat_map(|cubic| {
            (0..WIDTH)
                .map(move |lane| cubic.0.iter().rev().fold(0.0, |sum, it| sum * at + it[lane]))
        });
        taps.rev().fold(Complex64::ZERO, |sum, tap| sum * z + tap)
    }

    /// The piece that `fraction` lies in, and how far into it.
    #[inline(always)]
    fn piece(&self, fraction: f64) -> (usize, f64) {
        // Adding this leaves the nearest whole number in the low bits. Either piece will do at an edge.
        const ROUNDER: f64 = (3u64 << 51) as f64;
        let pieces = self.pieces as i32 as f64;
        let rounded = (fraction * pieces - 0.5).min(pieces - 1.0) + ROUNDER;
        (rounded.to_bits() as u16 as usize, fraction * pieces - (rounded - ROUNDER))
    }

    /// Fills `out`. `places` is asked for the oldest input and the fraction of each output.
    pub(crate) fn run_each(
        &self,
        path: Path,
        input: &[f64],
        mut places: impl FnMut(&mut [usize], &mut [f64]),
        out: &mut [f64],
    ) {
        const AT_ONCE: usize = 8 * WIDTH;
        with_simd!(path.0, simd, _LANES, _SLIDE, _DIRECT => {
            let (mut oldest, mut at, mut pieces) = ([0; AT_ONCE], [0.0; AT_ONCE], [0; AT_ONCE]);
            for out in out.chunks_mut(AT_ONCE) {
                places(&mut oldest[..out.len()], &mut at[..out.len()]);
                for (piece, at) in pieces.iter_mut().zip(&mut at[..out.len()]) {
                    (*piece, *at) = self.piece(*at);
                }
                // The last group is filled up with whatever places are left from before.
                let groups = oldest.as_chunks().0.iter().zip(pieces.as_chunks().0).zip(at.as_chunks().0);
                for (out, ((oldest, pieces), at)) in out.chunks_mut(WIDTH).zip(groups) {
                    let totals = match self.eights {
                        3 => self.each(simd, 3, input, (oldest, pieces, at)),
                        6 => self.each(simd, 6, input, (oldest, pieces, at)),
                        eights => self.each(simd, eights, input, (oldest, pieces, at)),
                    };
                    match <&mut Eight>::try_from(&mut *out) {
                        Ok(whole) => *whole = totals,
                        Err(_) => out.copy_from_slice(&totals[..out.len()]),
                    }
                }
            }
        })
    }

    #[inline(always)]
    fn each<S: Simd>(
        &self,
        simd: S,
        eights: usize,
        input: &[f64],
        (oldest, pieces, at): (&[usize; WIDTH], &[usize; WIDTH], &Eight),
    ) -> Eight {
        let mut sums = [f64x8::splat(simd, 0.0); WIDTH];
        for lane in 0..WIDTH {
            let (window, mut sum) =
                (input[oldest[lane]..][..WIDTH * eights].as_chunks::<WIDTH>().0, sums[lane]);
            for (cubics, samples) in
                self.cubics[pieces[lane] * eights..][..eights].iter().zip(window)
            {
                sum = cubics
                    .at(simd, at[lane])
                    .mul_add_precise(f64x8::from_slice(simd, samples), sum);
            }
            sums[lane] = sum;
        }
        totals(sums)
    }

    /// Fills every `out_step`th place of `out`, from the windows that begin at `input[oldest]` and every
    /// `input_step` after it. They are at least [`Self::FEWEST_ALIKE`], and all have one `fraction`.
    /// `input` has [`Self::MARGIN`] finite samples around them, and `row` is zeros of [`Self::row_length`].
    pub(crate) fn run_alike(
        &self,
        path: Path,
        (input, oldest, input_step): (&[f64], usize, usize),
        fraction: f64,
        row: &mut [f64],
        (out, out_step): (&mut [f64], usize),
    ) {
        let (count, length) = (out.len().div_ceil(out_step), self.length());
        // Windows that are so many apart lie alike in the processor's cache lines.
        let turns = WIDTH >> input_step.trailing_zeros().min(WIDTH.ilog2());
        with_simd!(path.0, simd, _LANES, _SLIDE, _DIRECT => {
            let (piece, at) = self.piece(fraction);
            let cubics = &self.cubics[piece * self.eights..][..self.eights];
            for (stored, cubics) in row[WIDTH..].as_chunks_mut::<WIDTH>().0.iter_mut().zip(cubics) {
                cubics.at(simd, at).store_slice(stored);
            }
            if count < 2 * WIDTH * turns {
                return alike(simd, row[WIDTH..][..length].as_chunks().0, ((&input[oldest..], input_step), (out, out_step), count));
            }
            // Each window is read from the start of its line, against taps that begin with zeros.
            // That turns the sums round among the lanes, which leaves their total as it is.
            for turn in 0..turns {
                let oldest = oldest + turn * input_step;
                let shift = input[oldest..].as_ptr().addr() / size_of::<f64>() % WIDTH;
                let row = row[WIDTH - shift..][..length + WIDTH].as_chunks().0;
                let work = ((&input[oldest - shift..], turns * input_step), (&mut out[turn * out_step..], turns * out_step), (count - turn).div_ceil(turns));
                // The common lengths get loops of their own, with the taps in registers.
                match row.len() {
                    4 => alike(simd, &row[..4], work),
                    7 => alike(simd, &row[..7], work),
                    _ => alike(simd, row, work),
                }
            }
        })
    }
}

type Work<'a> = ((&'a [f64], usize), (&'a mut [f64], usize), usize);

#[inline(always)]
fn alike<S: Simd>(simd: S, row: &[Eight], ((input, input_step), (out, out_step), count): Work<'_>) {
    for first in (0..count).step_by(WIDTH) {
        // The last group works some outputs out twice.
        let first = first.min(count - WIDTH);
        let mut windows: [&[Eight]; WIDTH] = [row; WIDTH];
        for (lane, window) in windows.iter_mut().enumerate() {
            *window = input[(first + lane) * input_step..][..WIDTH * row.len()].as_chunks().0;
        }
        let mut sums = [f64x8::splat(simd, 0.0); WIDTH];
        for (eight, taps) in row.iter().enumerate() {
            let taps = f64x8::from_slice(simd, taps);
            for lane in 0..WIDTH {
                sums[lane] = taps
                    .mul_add_precise(f64x8::from_slice(simd, &windows[lane][eight]), sums[lane]);
            }
        }
        let out = &mut out[first * out_step..][..(WIDTH - 1) * out_step + 1];
        for (lane, total) in totals(sums).into_iter().enumerate() {
            out[lane * out_step] = total;
        }
    }
}

/// The sum of each vector's lanes. Each turn halves the vectors, and adds lanes that are half of
/// their row apart.
#[inline(always)]
fn totals<S: Simd>(mut sums: [f64x8<S>; WIDTH]) -> Eight {
    for half in [4, 2, 1] {
        for pair in 0..half {
            let (low, high) = sums[pair].interleave(sums[pair + half]);
            sums[pair] = low + high;
        }
    }
    let mut totals = [0.0; WIDTH];
    sums[0].store_slice(&mut totals);
    totals
}

/// The coefficients of the cubic that has these values at 0, 1/4, 3/4 and 1.
fn cubic([a, b, c, d]: [f64; 4]) -> [f64; 4] {
    let (b, c, d) = (b - a, c - a, d - a);
    [
        a,
        8.0 * b - 8.0 * c / 3.0 + d,
        (-56.0 * b + 40.0 * c - 16.0 * d) / 3.0,
        (32.0 * (b - c) + 16.0 * d) / 3.0,
    ]
}
