//! Direct convolution of arrays of masses.
//!
//! Every product is positive, so each result keeps its relative accuracy, which a plain FFT's would not.
//! Multiplications and additions are not fused, so that every processor gives the same bits.

use std::ops::Range;

use multiversion::multiversion;

use crate::parallel;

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

/// Writes the places of that convolution which are in `runs`.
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
        in_pieces(&mut found, TASK, run.len() * correlation.taps.len() / 8, |at, piece| {
            correlation.add(start + at, piece)
        });
        found
    };
    for (range, found) in runs.iter().zip(parallel::map(runs, run)) {
        out[range.clone()].copy_from_slice(&found[..range.len()]);
    }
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
