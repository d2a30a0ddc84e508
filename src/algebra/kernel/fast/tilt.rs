//! One pass: tilts both operands so that a stretch of their convolution is its bulk, and transforms them.
//!
//! Invariant: a mass is written only if the error bound is within [`CONVOLUTION`] of it, or is itself too small
//! for a double.

use std::ops::Range;

use super::UNKNOWN;
use super::transform::{self, Plans};
use crate::numeric::sort_by_number;
use crate::rigorous::allowance::{CONVOLUTION, FFT_STAGE, TILTING};

/// Masses are surveyed, and tilted, in blocks of this many.
const BLOCK: usize = 64;
/// The steepest tilt, in powers of two for each place. A block then spans 2¹²⁸, so no product overflows.
const STEEPEST: f64 = 2.0;
/// Tilts are multiples of this, which makes every exponent exact.
const TILT_STEP: f64 = 1.0 / (1_u64 << 28) as f64;
/// A tilted mass is left out if it is 2 to this power below the largest. Even 2²⁵ of them then move the result by under
/// a tenth of one rounding of its norm.
const NEGLIGIBLE: f64 = -70.0;
/// No block with a mass in it has a larger exponent than this, and half of it is a finite power of two.
const LARGEST_EXPONENT: f64 = 2000.0;
/// A transform vouches for masses down to about 2⁻⁹·⁵ of the largest. A stretch is planned to fall by this power of two.
const LARGEST_BULGE: f64 = 8.5;

pub(super) struct Operand<'a> {
    pub(super) masses: &'a [f64],
    /// The binary logarithm of each block's largest mass.
    peaks: Vec<f64>,
}

impl<'a> Operand<'a> {
    pub(super) fn new(masses: &'a [f64]) -> Self {
        let peak = |block: &[f64]| {
            block.iter().fold(0.0, |most, &p| if p > most { p } else { most }).log2()
        };
        Self { masses, peaks: masses.chunks(BLOCK).map(peak).collect() }
    }

    /// The blocks that meet `range` and hold some mass, each with its peak.
    fn blocks(
        &self,
        range: &Range<usize>,
    ) -> impl DoubleEndedIterator<Item = (usize, f64)> + Clone {
        let all = range.start / BLOCK..range.end.div_ceil(BLOCK);
        all.map(|block| (block, self.peaks[block])).filter(|block| block.1.is_finite())
    }

    /// The corners of the least concave function over the peaks within `range`.
    fn hull(&self, range: &Range<usize>) -> Vec<(usize, f64)> {
        let mut corners: Vec<(usize, f64)> = Vec::new();
        for next in self.blocks(range) {
            while matches!(corners[..], [.., before, last] if slope(before, last) <= slope(last, next))
            {
                corners.pop();
            }
            corners.push(next);
        }
        corners
    }

    /// The part of `range` that matters under a tilt, and the power of two that brings its largest mass to 1 or more.
    fn window(&self, range: &Range<usize>, tilt: f64) -> Option<(Range<usize>, f64)> {
        // A block's largest tilted mass is at least this, and at most `rise` more.
        let least = |(block, peak): (usize, f64)| {
            peak + tilt * (block * BLOCK) as f64 + (tilt * BLOCK as f64).min(0.0)
        };
        let (blocks, rise) = (self.blocks(range), tilt.abs() * BLOCK as f64);
        let top = blocks.clone().map(least).reduce(f64::max)?;
        let mut kept =
            blocks.filter(|&block| least(block) + rise >= top + NEGLIGIBLE).map(|block| block.0);
        let first = kept.next()?;
        let window =
            first * BLOCK..((kept.next_back().unwrap_or(first) + 1) * BLOCK).min(self.masses.len());
        Some((window, -top.floor()))
    }
}

fn slope(from: (usize, f64), to: (usize, f64)) -> f64 {
    (to.1 - from.1) / ((to.0 - from.0) * BLOCK) as f64
}

/// Calls `take` with each place of `range`, from 0, and a way to multiply by 2^(tilt × place + shift).
#[inline]
fn scaled(range: Range<usize>, tilt: f64, shift: f64, mut take: impl FnMut(usize, Factor)) {
    let steps: [f64; BLOCK] = std::array::from_fn(|i| (tilt * i as f64).exp2());
    for start in range.clone().step_by(BLOCK) {
        let exponent =
            (tilt * start as f64 + shift).clamp(-2.0 * LARGEST_EXPONENT, LARGEST_EXPONENT);
        let half = (exponent / 2.0).exp2();
        for (place, &step) in (start - range.start..range.len()).zip(&steps) {
            take(place, Factor { half, step });
        }
    }
}

/// `half² × step`, which may be past the range of a double when the result is not.
#[derive(Clone, Copy)]
struct Factor {
    half: f64,
    step: f64,
}

impl Factor {
    #[inline]
    fn times(self, x: f64) -> f64 {
        x * self.step.max(1.0) * self.half * self.step.min(1.0) * self.half
    }
}

pub(super) struct Pass {
    /// The masses that it is for.
    pub(super) stretch: Range<usize>,
    /// That of its transforms.
    pub(super) size: usize,
    tilt: f64,
    /// For each operand, the places that are kept, and the power of two that they are scaled by.
    windows: [(Range<usize>, f64); 2],
    /// The places of the stretch that pairs from those windows reach.
    reached: Range<usize>,
}

impl Pass {
    /// `None` if no pair of masses reaches the stretch.
    pub(super) fn new(operands: &[Operand<'_>; 2], stretch: Range<usize>) -> Option<Self> {
        let ranges = [0, 1].map(|own| {
            let [mine, theirs] = [own, 1 - own].map(|i| operands[i].masses.len());
            (stretch.start + 1).saturating_sub(theirs)..mine.min(stretch.end)
        });
        let hull = joined([0, 1].map(|i| operands[i].hull(&ranges[i])))?;
        let tilt = level_at(stretch.start.midpoint(stretch.end), &hull);
        let windows =
            [operands[0].window(&ranges[0], tilt)?, operands[1].window(&ranges[1], tilt)?];
        let (first, end) =
            (windows[0].0.start + windows[1].0.start, windows[0].0.end + windows[1].0.end - 1);
        let reached =
            Some(stretch.start.max(first)..stretch.end.min(end)).filter(|own| !own.is_empty())?;
        // The result may wrap round, so long as nothing lands on the places that are read.
        let least = (reached.end - first)
            .max(end - reached.start)
            .max(windows[0].0.len())
            .max(windows[1].0.len());
        Some(Self { stretch, size: transform::size(least), tilt, windows, reached })
    }

    /// Writes what it can vouch for among the unknown `masses`, which are those of the stretch.
    pub(super) fn run(&self, operands: &[Operand<'_>; 2], plans: &Plans, masses: &mut [f64]) {
        let tilted = [0, 1].map(|i| {
            let (window, shift) = self.windows[i].clone();
            let (mut tilted, own) =
                (Vec::with_capacity(self.size), &operands[i].masses[window.clone()]);
            tilted.resize(own.len(), 0.0);
            scaled(window, self.tilt, shift, |place, factor| {
                tilted[place] = factor.times(own[place])
            });
            tilted
        });
        let norm = |own: &[f64]| {
            own.chunks(BLOCK).map(|block| crate::numeric::dot(block, block)).sum::<f64>().sqrt()
        };
        let error = FFT_STAGE * (self.size as f64).log2() * norm(&tilted[0]) * norm(&tilted[1]);
        let least = error * (1.0 + 1.0 / (CONVOLUTION - TILTING));

        let result = transform::circular(tilted, self.size, plans);
        let result =
            &result[self.reached.start - self.windows[0].0.start - self.windows[1].0.start..];
        let masses = &mut masses[self.reached.start - self.stretch.start..];
        scaled(
            self.reached.clone(),
            -self.tilt,
            -self.windows[0].1 - self.windows[1].1,
            |place, factor| {
                if masses[place] != UNKNOWN {
                } else if result[place] >= least {
                    masses[place] = factor.times(result[place]);
                } else if factor.half < 1.0 && factor.times(result[place].abs() + error) == 0.0 {
                    masses[place] = 0.0;
                }
            },
        );
    }
}

/// The corners of the convolution of two concave hulls, as places and binary logarithms. Its edges are theirs, in order of
/// slope.
fn joined(hulls: [Vec<(usize, f64)>; 2]) -> Option<Vec<(usize, f64)>> {
    let (a, b) = (*hulls[0].first()?, *hulls[1].first()?);
    let edges = hulls.iter().flat_map(|hull| hull.windows(2));
    let mut edges: Vec<(usize, f64)> =
        edges.map(|ends| ((ends[1].0 - ends[0].0) * BLOCK, ends[1].1 - ends[0].1)).collect();
    sort_by_number(&mut edges, |edge| -edge.1 / edge.0 as f64);
    let mut corners = vec![((a.0 + b.0 + 1) * BLOCK, a.1 + b.1)];
    for (run, rise) in edges {
        let (place, height) = corners[corners.len() - 1];
        corners.push((place + run, height + rise));
    }
    Some(corners)
}

/// The tilt that makes a hull level at a place.
fn level_at(place: usize, corners: &[(usize, f64)]) -> f64 {
    let edge = corners.windows(2).find(|ends| ends[1].0 > place).or(corners.windows(2).last());
    let slope = edge.map_or(0.0, |ends| (ends[1].1 - ends[0].1) / (ends[1].0 - ends[0].0) as f64);
    (-slope.clamp(-STEEPEST, STEEPEST) / TILT_STEP).round() * TILT_STEP
}

/// The result's places, in stretches that one pass each is expected to give: those over which its hull bulges above its
/// chord by no more than [`LARGEST_BULGE`].
pub(super) fn stretches(operands: &[Operand<'_>; 2], count: usize) -> Vec<Range<usize>> {
    let hulls = operands.each_ref().map(|own| own.hull(&(0..own.masses.len())));
    let (corners, mut ends, mut from) = (joined(hulls).unwrap_or_default(), vec![0], 0);
    while from + 1 < corners.len() {
        let (start, rest) = (corners[from], &corners[from + 1..]);
        let is_near_chord = |end: &(usize, f64)| {
            let slope = (end.1 - start.1) / (end.0 - start.0) as f64;
            let mut between = rest.iter().take_while(|corner| corner.0 < end.0);
            between.all(|own| own.1 - start.1 - slope * (own.0 - start.0) as f64 <= LARGEST_BULGE)
        };
        from += rest.partition_point(is_near_chord).max(1);
        ends.extend((from + 1 < corners.len()).then(|| corners[from].0.min(count)));
    }
    ends.push(count);
    ends.windows(2).map(|ends| ends[0]..ends[1]).filter(|own| !own.is_empty()).collect()
}
