//! Direct convolution of arrays of masses.
//!
//! Every product is positive, so each result keeps its relative accuracy, which a plain FFT's would not.
//! Multiplications and additions are not fused, so that every processor gives the same bits.

use std::ops::Range;

use multiversion::multiversion;

use crate::numeric::columns::{greatest, least};
use crate::parallel;
use crate::rigorous::allowance::CONVOLUTION;

const LANES: usize = 8;
/// Vectors of results held in registers.
const ROWS: usize = 8;
/// Taps a vector apart read the same vectors, so this many are applied for each load.
const REUSE: usize = 4;
pub(super) const BLOCK: usize = LANES * ROWS;
const STRIDE: usize = LANES * REUSE;
/// Results that one task computes.
const TASK: usize = 16 * BLOCK;
/// Below this many multiplications a second thread costs more than it saves.
const PARALLEL: usize = 1 << 18;
/// The share of a result that may be left out where it stands in for a transform's, a tenth of that one's allowance.
const NEGLIGIBLE: f64 = CONVOLUTION / 10.0;
/// Products over this share of the largest are summed first. Nearly all of them would be needed anyway.
const FIRST_SHARE: f64 = 1e-12;

fn in_pieces(out: &mut [f64], size: usize, work: usize, fill: impl Fn(usize, &mut [f64]) + Sync) {
    if work < PARALLEL {
        out.chunks_mut(size).enumerate().for_each(|(i, piece)| fill(i * size, piece));
    } else {
        parallel::map_mut(out.chunks_mut(size), |i, piece| fill(i * size, piece));
    }
}

/// The convolution of two arrays, neither empty.
pub(crate) fn dense(a: &[f64], b: &[f64]) -> Vec<f64> {
    let (correlation, count) = (Correlation::new(a, b), a.len() + b.len() - 1);
    let mut out = vec![0.0; count.next_multiple_of(BLOCK)];
    in_pieces(&mut out, TASK, a.len().saturating_mul(b.len()) / 8, |start, piece| {
        correlation.add(start, piece)
    });
    out.truncate(count);
    out
}

/// Writes the places of that convolution which are in `runs`, leaving out products that total under [`NEGLIGIBLE`] of each.
pub(super) fn parts(a: &[f64], b: &[f64], runs: &[Range<usize>], out: &mut [f64]) {
    // A run at one end, as most are, needs only the ends of the operands.
    let run = |run: &Range<usize>| {
        let part = |own: &[f64], other: &[f64]| {
            (run.start + 1).saturating_sub(other.len())..own.len().min(run.end)
        };
        let (of_a, of_b) = (part(a, b), part(b, a));
        let (start, correlation) =
            (run.start - of_a.start - of_b.start, Correlation::new(&a[of_a], &b[of_b]));
        let mut found = vec![0.0; run.len().next_multiple_of(BLOCK)];
        let peaks = [&correlation.signal, &correlation.taps].map(|own| peaks(own));
        in_pieces(&mut found, TASK, run.len() * correlation.taps.len() / 8, |at, piece| {
            for (i, block) in piece.chunks_mut(BLOCK).enumerate() {
                correlation.add_what_matters(start + at + i * BLOCK, &peaks, block);
            }
        });
        found
    };
    for (range, found) in runs.iter().zip(parallel::map(runs, run)) {
        out[range.clone()].copy_from_slice(&found[..range.len()]);
    }
}

/// The largest mass in each stride.
fn peaks(masses: &[f64]) -> Vec<f64> {
    masses.chunks(STRIDE).map(|stride| stride.iter().copied().fold(0.0, greatest)).collect()
}

/// A convolution, laid out for [`correlate`].
struct Correlation {
    /// The shorter operand reversed, and the longer between zeros.
    taps: Vec<f64>,
    signal: Vec<f64>,
    /// The part of the signal that is not padding.
    held: Range<usize>,
}

impl Correlation {
    fn new(a: &[f64], b: &[f64]) -> Self {
        let (long, short) = if a.len() >= b.len() { (a, b) } else { (b, a) };
        let mut taps: Vec<f64> = short.iter().rev().copied().collect();
        taps.resize(short.len().next_multiple_of(STRIDE), 0.0);
        let held = short.len() - 1..short.len() - 1 + long.len();
        let mut signal = vec![0.0; held.end + BLOCK + taps.len()];
        signal[held.clone()].copy_from_slice(long);
        Self { taps, signal, held }
    }

    /// Adds the results from `start` on to `piece`, which is of whole blocks.
    fn add(&self, start: usize, piece: &mut [f64]) {
        // Taps go in runs that stay in the first-level cache, skipping those that meet only padding.
        let first = self.held.start.saturating_sub(start + piece.len()) / STRIDE * STRIDE;
        let last =
            self.held.end.saturating_sub(start).next_multiple_of(STRIDE).min(self.taps.len());
        for from in (first..last).step_by(TASK) {
            correlate(&self.signal[start + from..], &self.taps[from..last.min(from + TASK)], piece);
        }
    }

    /// [`Self::add`] for one block of zeros, without the strides of taps that cannot matter. Between deep valleys that is
    /// most of them.
    ///
    /// The strides with the largest products go first. The least result so far is then a lower bound on each, beside which
    /// the others are judged.
    fn add_what_matters(&self, start: usize, [signal, taps]: &[Vec<f64>; 2], block: &mut [f64]) {
        // A stride of taps meets this many of the signal.
        const MET: usize = BLOCK / STRIDE + 2;
        let largest_product = |(stride, tap): (usize, &f64)| {
            tap * signal[start / STRIDE + stride..].iter().take(MET).copied().fold(0.0, greatest)
        };
        let products: Vec<f64> = taps.iter().enumerate().map(largest_product).collect();
        let add_between = |least: f64, most: f64, block: &mut [f64]| {
            let (is_wanted, mut from) = (|product: f64| least < product && product <= most, 0);
            for run in products.chunk_by(|&a, &b| is_wanted(a) == is_wanted(b)) {
                let to = from + run.len() * STRIDE;
                if is_wanted(run[0]) {
                    correlate(&self.signal[start + from..], &self.taps[from..to], block);
                }
                from = to;
            }
        };
        let first = FIRST_SHARE * products.iter().copied().fold(0.0, greatest);
        add_between(first, f64::INFINITY, block);
        let least_result = block.iter().copied().fold(f64::INFINITY, least);
        add_between(NEGLIGIBLE * least_result / self.taps.len() as f64, first, block);
    }
}

/// Adds Σₖ `taps[k] * signal[i + k]` to each `out[i]`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn correlate(signal: &[f64], taps: &[f64], out: &mut [f64]) {
    for (block, out) in out.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
        let mut sums = *out;
        for (group, taps) in taps.as_chunks::<STRIDE>().0.iter().enumerate() {
            for lane in 0..LANES {
                let window =
                    &signal[block * BLOCK + group * STRIDE + lane..][..BLOCK + STRIDE - LANES];
                for step in 0..REUSE {
                    let tap = taps[lane + step * LANES];
                    for i in 0..BLOCK {
                        sums[i] += tap * window[i + step * LANES];
                    }
                }
            }
        }
        *out = sums;
    }
}

/// The convolution of `signal` with a few `taps`, each an ascending offset and a mass, into `out`.
pub(crate) fn sparse(signal: &[f64], taps: &[(usize, f64)], out: &mut Vec<f64>) {
    out.resize(signal.len() + taps.last().map_or(0, |tap| tap.0), 0.0);
    in_pieces(out, 2 * TASK, signal.len().saturating_mul(taps.len()), |start, piece| {
        add_shifted(signal, taps, start, piece);
    });
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn add_shifted(signal: &[f64], taps: &[(usize, f64)], start: usize, out: &mut [f64]) {
    // The first tap, which is at 0 in any sum, writes what would otherwise have to be cleared.
    let (mut written, mut taps) = (0, taps);
    if let [(0, mass), rest @ ..] = taps {
        let from = signal.get(start..).unwrap_or_default();
        out.iter_mut().zip(from).for_each(|(to, from)| *to = mass * from);
        (written, taps) = (out.len().min(from.len()), rest);
    }
    out[written..].fill(0.0);
    for &(offset, mass) in taps {
        let from = signal.get(start.saturating_sub(offset)..).unwrap_or_default();
        let to = out.get_mut(offset.saturating_sub(start)..).unwrap_or_default();
        to.iter_mut().zip(from).for_each(|(to, from)| *to += mass * from);
    }
}
