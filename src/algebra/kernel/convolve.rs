//! Direct convolution of arrays of masses.
//!
//! Every product is positive, so each result keeps its relative accuracy, which an FFT's would not.
//! Multiplications and additions are not fused, so that every processor gives the same bits.

use multiversion::multiversion;

use crate::parallel;

const LANES: usize = 8;
/// Vectors of results held in registers.
const ROWS: usize = 8;
/// Taps a vector apart read the same vectors, so this many are applied for each load.
const REUSE: usize = 4;
const BLOCK: usize = LANES * ROWS;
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
    let (long, short) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    let mut taps: Vec<f64> = short.iter().rev().copied().collect();
    taps.resize(short.len().next_multiple_of(STRIDE), 0.0);
    let count = long.len() + short.len() - 1;
    let lead = short.len() - 1;
    let mut signal = vec![0.0; count.next_multiple_of(BLOCK) + taps.len()];
    signal[lead..lead + long.len()].copy_from_slice(long);
    let mut out = vec![0.0; count.next_multiple_of(BLOCK)];
    in_pieces(&mut out, TASK, long.len().saturating_mul(short.len()) / 8, |start, piece| {
        // Taps go in runs that stay in the first-level cache, skipping those that meet only padding.
        let first = lead.saturating_sub(start + piece.len()) / STRIDE * STRIDE;
        let last =
            (lead + long.len()).saturating_sub(start).next_multiple_of(STRIDE).min(taps.len());
        for from in (first..last).step_by(TASK) {
            correlate(&signal[start + from..], &taps[from..last.min(from + TASK)], piece);
        }
    });
    out.truncate(count);
    out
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
    out.fill(0.0);
    for &(offset, mass) in taps {
        let from = signal.get(start.saturating_sub(offset)..).unwrap_or_default();
        let to = out.get_mut(offset.saturating_sub(start)..).unwrap_or_default();
        to.iter_mut().zip(from).for_each(|(to, from)| *to += mass * from);
    }
}
