//! The cumulant generating function of a random sum S, in base 2: K(θ) = log₂ E 2^(θS).
//!
//! Tilting by θ multiplies the mass at s by 2^(θs − K(θ)), which gives a distribution with the mean K′(θ). So K says
//! which tilt suits which places, and by Chernoff's bound how far a tilted distribution reaches.

use std::ops::Range;

use super::Compound;

/// Tilts and scales are multiples of this, so that exponents made of them and of whole numbers are exact.
pub(super) const TILT_STEP: f64 = 1.0 / (1_u64 << 28) as f64;
/// Sums of a few such exponents are exact while each is under this.
const LARGEST_EXPONENT: f64 = (1 << 22) as f64;
/// The standard deviations of the tilted sum that one stretch spans. At its ends a bell has fallen to a 23rd of its
/// peak, which a transform can still vouch for with a count of thousands.
const STRETCH_WIDTH: f64 = 5.0;
/// The most stretches on each side of the mean. A bell down to the least double has 8.
const MOST_STRETCHES: usize = 64;
/// The most trials of a stretch's width, each of which scales it by up to [`MOST_RESCALING`].
const MOST_TRIALS: usize = 40;
const MOST_RESCALING: f64 = 4.0;
/// A width is accepted from this share of the one aimed for, up to that one.
const LEAST_WIDTH_SHARE: f64 = 0.85;
/// Chernoff's bound is tried at a stretch's range of tilts times each of these. For a bell the best is about 2.
const CHERNOFF_STEPS: [f64; 7] = [0.0625, 0.25, 0.7, 1.4, 2.0, 3.0, 8.0];

pub(super) struct Cumulants<'a> {
    pub(super) sum: Compound<'a>,
    support: Range<i64>,
    /// Each value with the binary logarithm of its mass.
    summand: Vec<(f64, f64)>,
    counts: Vec<(f64, f64)>,
}

/// The sum under one tilt.
#[derive(Clone, Copy)]
pub(super) struct Tilted {
    pub(super) tilt: f64,
    /// K of the summand alone, which is the tilt of the count.
    pub(super) of_summand: f64,
    /// K of the sum.
    pub(super) of_sum: f64,
    mean: f64,
}

/// The places between the means under two tilts.
#[derive(Clone)]
pub(super) struct Stretch {
    pub(super) places: Range<i64>,
    pub(super) tilts: (f64, f64),
}

/// K and K′ of one variable, from the logarithms of its masses.
fn cumulant(logarithms: &[(f64, f64)], tilt: f64) -> (f64, f64) {
    // Terms that are further below the largest than this power of two are under its rounding.
    const NEGLIGIBLE: f64 = -80.0;
    let exponents = || logarithms.iter().map(|&(value, log)| (value, log + tilt * value));
    let top = exponents().fold(f64::NEG_INFINITY, |top, term| top.max(term.1));
    let (mut total, mut moment) = (0.0, 0.0);
    for (value, exponent) in exponents().filter(|term| term.1 - top > NEGLIGIBLE) {
        let weight = (exponent - top).exp2();
        (total, moment) = (total + weight, moment + weight * value);
    }
    (top + total.log2(), moment / total)
}

pub(super) fn on_step(exponent: f64) -> f64 {
    (exponent / TILT_STEP).ceil() * TILT_STEP
}

impl<'a> Cumulants<'a> {
    pub(super) fn new(sum: Compound<'a>, support: Range<i64>) -> Self {
        let summand = sum.summand.iter().map(|&(place, p)| (place as f64, p.log2())).collect();
        let counts = sum.counts.iter().map(|&(count, p)| (count as f64, p.log2())).collect();
        Self { sum, support, summand, counts }
    }

    pub(super) fn at(&self, tilt: f64) -> Tilted {
        let (of_summand, summand_mean) = cumulant(&self.summand, tilt);
        let (of_sum, count_mean) = cumulant(&self.counts, of_summand);
        Tilted { tilt, of_summand, of_sum, mean: summand_mean * count_mean }
    }

    /// Whether every exponent of a pass at these places is exact.
    pub(super) fn is_exact(&self, tilted: Tilted, places: &Range<i64>) -> bool {
        let largest =
            |values: &[(f64, f64)]| values[0].0.abs().max(values[values.len() - 1].0.abs());
        let farthest = largest(&self.summand).max(places.start.abs().max(places.end.abs()) as f64);
        tilted.tilt.abs() * farthest < LARGEST_EXPONENT
            && tilted.of_summand.abs() * largest(&self.counts) < LARGEST_EXPONENT
    }

    /// The places outside which the tilted sum has a mass under 2^`log_mass` on each side. `scale` is a change of tilt
    /// that moves the mean by a few standard deviations.
    ///
    /// For any t > 0, the tilted chance that S ≥ s is at most 2^(K(θ + t) − K(θ) − ts), and likewise below for t < 0.
    pub(super) fn reach(&self, tilted: Tilted, scale: f64, log_mass: f64) -> Range<i64> {
        let bound = |t: f64| (self.at(tilted.tilt + t).of_sum - tilted.of_sum - log_mass) / t;
        let steps = CHERNOFF_STEPS.iter().map(|step| step * scale);
        let first = steps.clone().map(|t| bound(-t)).fold(self.support.start as f64, f64::max);
        let end = steps.map(bound).fold(self.support.end as f64, f64::min);
        first.floor() as i64..end.ceil() as i64
    }

    /// Consecutive stretches, outside which every mass underflows. `None` if they would be too many.
    pub(super) fn stretches(&self) -> Option<Vec<Stretch>> {
        let mut knots = self.knots(-1.0)?;
        knots.reverse();
        knots.pop();
        knots.extend(self.knots(1.0)?);
        let stretch = |ends: &[(f64, i64)]| Stretch {
            places: ends[0].1..ends[1].1,
            tilts: (ends[0].0, ends[1].0),
        };
        Some(knots.windows(2).map(stretch).collect())
    }

    /// The two halves of a stretch, by tilt.
    pub(super) fn halves(&self, Stretch { places, tilts }: &Stretch) -> [Stretch; 2] {
        let tilt = tilts.0.midpoint(tilts.1);
        let middle = (self.at(tilt).mean.ceil() as i64).clamp(places.start, places.end);
        [
            Stretch { places: places.start..middle, tilts: (tilts.0, tilt) },
            Stretch { places: middle..places.end, tilts: (tilt, tilts.1) },
        ]
    }

    /// The tilt and the place at each end of a stretch, from the mean outwards in the direction of `sign`.
    fn knots(&self, sign: f64) -> Option<Vec<(f64, i64)>> {
        let Range { start, end } = self.support;
        let (outermost, limit) = if sign > 0.0 { (end - 1, end) } else { (start, start) };
        let (mut here, mut step) = (self.at(0.0), sign * STRETCH_WIDTH / (end - start) as f64);
        let mut knots = vec![(0.0, (here.mean.ceil() as i64).clamp(start, end))];
        while knots.len() <= MOST_STRETCHES {
            let is_at_end = |tilted: Tilted| (tilted.mean - outermost as f64).abs() < 0.5;
            (here, step) = self.next_knot(here, step, &is_at_end);
            if is_at_end(here) {
                knots.push((here.tilt, limit));
                return Some(knots);
            }
            // Rounding must not make the places turn back.
            let (before, place) = (knots[knots.len() - 1].1, here.mean.ceil() as i64);
            knots.push((here.tilt, place.clamp(before.min(limit), before.max(limit))));
            // Chernoff's bound on all the mass beyond this mean.
            if here.of_sum - here.tilt * here.mean < f64::MIN_POSITIVE.log2() {
                return Some(knots);
            }
        }
        None
    }

    /// The other end of a stretch that starts at `here`, and the change of tilt to it, of which `step` is a guess.
    ///
    /// The width in standard deviations is √(Δθ ΔK′ ln 2), which is exact for a bell and grows with Δθ for any shape.
    fn next_knot(
        &self,
        here: Tilted,
        mut step: f64,
        is_at_end: &dyn Fn(Tilted) -> bool,
    ) -> (Tilted, f64) {
        let (mut too_short, mut too_long) = (None::<(Tilted, f64)>, None::<f64>);
        for _ in 0..MOST_TRIALS {
            let there = self.at(here.tilt + step);
            let square = step * (there.mean - here.mean) * std::f64::consts::LN_2;
            let share = square.max(0.0).sqrt() / STRETCH_WIDTH;
            if share > 1.0 {
                too_long = Some(step);
            } else if share >= LEAST_WIDTH_SHARE || is_at_end(there) {
                return (there, step);
            } else {
                too_short = Some((there, step));
            }
            step = match (too_short, too_long) {
                (Some(short), Some(long)) => short.1.midpoint(long),
                _ => {
                    let rescaling = LEAST_WIDTH_SHARE.sqrt() / share;
                    step * rescaling.clamp(MOST_RESCALING.recip(), MOST_RESCALING)
                }
            };
        }
        too_short.unwrap_or_else(|| (self.at(here.tilt + step), step))
    }
}
