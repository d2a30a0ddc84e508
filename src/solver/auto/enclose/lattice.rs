//! Sums of independent cells, by convolution on a lattice with outward rounding.
//!
//! Each term comes as sorted cells, or as a variable's own cdf. The lower ends are summed to bound the result from
//! below, and the upper ends from above. Bernstein's inequality then takes back most of what rounding many terms has
//! cost.
//!
//! Invariant: but for its `lost` mass, a partial sum of lower ends is at most the true sum, and one of upper ends at
//! least. So the step decides only the width.

use super::blocks;
use super::cells::{Cell, Cells, RepeatedCells, trim};
use super::effort::Effort;
use super::quantile_grid::{CdfBound, QuantileGrid};
use super::scaled::{LatticeMasses, ScaledVariable};
use crate::numeric::{Chance, remaining, running};
use crate::parallel;
use crate::rigorous::allowance::{CONVOLUTION, FEW_PRODUCTS, SUMMATION, TAIL_FACTOR, UNDERFLOW};
use crate::rigorous::{Interval, compound};
use crate::solver::auto::join::joined;

/// The most points of a lattice: 8 MB for each partial sum.
const MOST_POINTS: Effort<f64> = Effort::new((1 << 20) as f64, &[2.0, 100.0]);
/// A term's spread is a quarter of the distance between the quantiles that leave this tail. For a normal term that is
/// its sd.
const SPREAD_TAIL: Effort<f64> = Effort::new(0.02, &[0.49, 0.0]);
/// Under a ceiling, the spread that matters is at most this many times each term's share of the room, so that a lower
/// tail near the end of a support gets a fine step.
const SPREAD_PER_ROOM: Effort<f64> = Effort::new(5.0, &[0.1, 1e6]);
/// The lattice runs past the ceiling by this factor, since rounding moves mass across it.
const CEILING_FACTOR: Effort<f64> = Effort::new(1.05, &[0.1, 10.0]);
/// And by this many steps more, for a sum that has few under the ceiling.
const CEILING_STEPS: Effort<f64> = Effort::new(64.0, &[1.0, 1e3]);
/// Averaging the terms' roundings gives up this many outermost cells for each term, some ten times their own tails.
const BERNSTEIN_CELLS: Effort<f64> = Effort::new(20.0, &[1e-9, 1e6]);
/// A lattice cell's mass is kept if the cdf's error is under this share of it, which a thousand terms can afford.
const MASS_ERROR: Effort<f64> = Effort::new(1e-5, &[1e-13, 0.1]);
/// A term that is uneven more often than this would add more uncertainty to the mean of the roundings than it is worth.
const MOST_UNEVEN: f64 = 0.1;

/// How to lay out one sum.
pub(super) struct Lattice {
    step: f64,
    /// The multiplications that one convolution may take.
    work: f64,
    /// Values more than this many steps above the least possible sum are not needed.
    ceiling: Option<isize>,

    /// About the width that rounding adds, in units of the sum's spread.
    pub(super) widening: f64,
}

/// The distribution of a partial sum. Point `i` has the value `origin + (first + i) × stride × step`.
#[derive(Clone)]
struct PartialSum {
    masses: Vec<f64>,
    first: isize,
    stride: isize,
    origin: Interval,
    terms: usize,
    /// Mass that was given up, and may be anywhere.
    lost: f64,
    error: f64,
    /// The terms whose place within their cell is nearly uniform, and the total of their chances that it is not.
    even: (f64, f64),
}

/// The stride for a partial sum of this many terms, which grows as its spread does.
fn stride(terms: usize) -> isize {
    1 << (terms.ilog2() / 2).saturating_sub(2)
}

impl Lattice {
    /// A step that widens the sum by about `widening` of its spread. `None` if a term is unbounded.
    pub(super) fn new(
        terms: &[RepeatedCells<'_>],
        quantiles: &QuantileGrid,
        widening: f64,
        work: f64,
        ceiling: f64,
    ) -> Option<Self> {
        let count: usize = terms.iter().map(|term| term.1).sum();
        let (mut least, mut variance, mut total, mut widest) = (0.0, 0.0, 0.0, [0.0_f64; 2]);
        for &(cells, copies) in terms {
            let kept = cells.trimmed(2.0 * quantiles.tail()).0;
            let width = Some(kept[kept.len() - 1].hi - kept[0].lo).filter(|w| w.is_finite())?;
            let spread =
                (cells.quantile(1.0 - SPREAD_TAIL.get()) - cells.quantile(SPREAD_TAIL.get())) / 4.0;
            least += kept[0].lo * copies as f64;
            variance += spread * spread * copies as f64;
            total += width * copies as f64;
            for _ in 0..copies.min(2) {
                widest = [widest[0].max(width), widest[1].max(widest[0].min(width))];
            }
        }
        let room = if ceiling > least { ceiling - least } else { f64::INFINITY };
        let spread = variance.sqrt().min(SPREAD_PER_ROOM.get() * room / count as f64);
        let others = 2.0 * quantiles.reach * (variance * (1.0 - 1.0 / count as f64)).sqrt();
        let width = total.min(widest[0] + others);
        let step = (widening * spread / count as f64)
            .max(width.min(room) / MOST_POINTS.get() / stride(count.div_ceil(2)) as f64)
            .max(widest[0].min(room) / MOST_POINTS.get());
        let block = (widest[0].min(room) / spread * widest[1].min(room) / spread / work).sqrt();
        // A ceiling that cuts off nothing would only cost the bounds on the upper tail.
        let ceiling = (room < width)
            .then(|| (room / step * CEILING_FACTOR.get() + CEILING_STEPS.get()) as isize);
        let widening = count as f64 * (step / spread + block * block.min(1.0));
        (step.is_normal() && spread > 0.0).then_some(Self { step, work, ceiling, widening })
    }

    /// How many points are needed of a partial sum that starts at `first`.
    fn needed(&self, first: isize, stride: isize) -> usize {
        self.ceiling.map_or(usize::MAX, |ceiling| (ceiling / stride + 1 - first).max(0) as usize)
    }

    /// One term's lower or upper ends on the lattice.
    fn term_of_cells(&self, cells: &Cells, quantiles: &QuantileGrid, upper: bool) -> PartialSum {
        let (kept, lost) = cells.trimmed(2.0 * quantiles.tail());
        let (origin, needed) = (kept[0].lo, self.needed(0, 1));
        let place = |cell: &Cell| {
            let place = ((if upper { cell.hi } else { cell.lo }) - origin) / self.step;
            (place as usize).saturating_add(usize::from(upper && place > (place as usize) as f64))
        };
        let mut masses = vec![0.0; place(&kept[kept.len() - 1]).min(needed - 1) + 1];
        for cell in kept {
            let Some(mass) = masses.get_mut(place(cell)) else { break };
            *mass += cell.mass;
        }
        // The slack covers the rounding of `place`.
        let slack = FEW_PRODUCTS * self.step * masses.len() as f64;
        let origin = Interval::point(origin).plus(Interval::new(-slack, slack));
        PartialSum {
            masses,
            first: 0,
            stride: 1,
            origin,
            terms: 1,
            lost,
            error: cells.error + SUMMATION,
            even: (0.0, 0.0),
        }
    }

    /// Both of those from a variable's own cdf, for which the cells are the lattice's.
    fn term_of_variable(&self, term: &ScaledVariable) -> [PartialSum; 2] {
        let LatticeMasses { masses, origin, error, lost, uneven } =
            term.on_lattice(self.step, self.needed(0, 1), MASS_ERROR.get());
        let lower = PartialSum {
            masses,
            first: 0,
            stride: 1,
            origin,
            terms: 1,
            lost,
            error: error + SUMMATION,
            even: uneven
                .filter(|&chance| chance < MOST_UNEVEN)
                .map_or((0.0, 0.0), |chance| (1.0, chance)),
        };
        let upper = PartialSum { first: 1, ..lower.clone() };
        [lower, upper]
    }

    fn join(&self, a: &PartialSum, b: &PartialSum, tail: f64, upper: bool) -> PartialSum {
        let stride = stride(a.terms.max(b.terms));
        let (a, b) = (a.restrided(stride, upper), b.restrided(stride, upper));
        let (mut masses, lead) = blocks::convolve(&a.masses, &b.masses, self.work, upper);
        let first = a.first + b.first - lead as isize;
        masses.truncate(self.needed(first, stride).max(1));
        let (kept, lost) = trim(masses.iter().copied(), tail);
        masses.truncate(kept.end);
        masses.drain(..kept.start);
        let error = compound(compound(a.error, b.error), CONVOLUTION) + SUMMATION;
        PartialSum {
            masses,
            first: first + kept.start as isize,
            stride,
            origin: a.origin.plus(b.origin),
            terms: a.terms + b.terms,
            lost: a.lost + b.lost + lost * (1.0 + error) + UNDERFLOW,
            error,
            even: (a.even.0 + b.even.0, a.even.1 + b.even.1),
        }
    }

    /// The cells of the sum, which lies within `range`. A term that has an entry in `own` is taken from that.
    pub(super) fn sum(
        &self,
        terms: &[RepeatedCells<'_>],
        own: &[Option<ScaledVariable>],
        quantiles: &QuantileGrid,
        range: Interval,
    ) -> Cells {
        let counted: Vec<(usize, usize)> = terms.iter().map(|term| term.1).enumerate().collect();
        let leaf = |&i: &usize| match own.get(i) {
            Some(Some(term)) => self.term_of_variable(term),
            _ => parallel::both(|upper| self.term_of_cells(terms[i].0, quantiles, upper)),
        };
        let join = |a: &[PartialSum; 2], b: &[PartialSum; 2]| {
            parallel::both(|upper| {
                self.join(&a[usize::from(upper)], &b[usize::from(upper)], quantiles.tail(), upper)
            })
        };
        let partials = joined(&counted, &leaf, &join);
        let exception = BERNSTEIN_CELLS.get() * partials[0].terms as f64 * quantiles.tail();
        let [lower, negated] =
            parallel::both(|upper| self.ends(&partials[usize::from(upper)], upper, exception));
        quantiles.pair(&lower, &negated, range)
    }

    /// What the finished sum proves about the sum, or with `negated` about its negation.
    fn ends(&self, partial: &PartialSum, negated: bool, tail: f64) -> CdfBound {
        // A zero at each end lets the bounds run out to where they say nothing.
        let (first, mut masses) =
            (partial.first - 1, [&[0.0], &partial.masses[..], &[0.0]].concat());
        masses.truncate(self.needed(first, partial.stride));
        let step = Interval::point(self.step * partial.stride as f64);
        // That much of the rounding is taken back, and the chance that it was less counts against both sides.
        let regained = partial.least_rounding(tail);
        let exception = if regained > 0.0 { TAIL_FACTOR * tail } else { 0.0 };
        let shift = Interval::point(self.step).times(Interval::point(if negated {
            -regained
        } else {
            regained
        }));
        let origin = partial.origin.plus(shift);
        let value = |i: isize| {
            let value = origin.plus(step.times(Interval::point((first + i) as f64)));
            if negated { -value.hi } else { value.lo }
        };
        let mut values: Vec<f64> = (0..masses.len() as isize).map(value).collect();
        if negated {
            masses.reverse();
            values.reverse();
        }
        // The mass above the ceiling was never computed, so sums from that side have no upper bound.
        let is_cut = self.ceiling.is_some() && negated;
        let unknown = partial.lost + exception + f64::from(u8::from(is_cut));
        let (below, from) = (running(masses.iter().copied()), remaining(masses.iter().copied()));
        let chance = |i: usize| {
            let yes = (below[i] * (1.0 + partial.error) + unknown).min(1.0);
            let no = (from[i] * (1.0 - partial.error) - exception).max(0.0);
            Chance { yes: yes.min(1.0 - no + SUMMATION), no: no.max(1.0 - yes - SUMMATION) }
        };
        CdfBound { chances: (0..values.len()).map(chance).collect(), values, is_cut }
    }
}

impl PartialSum {
    /// What rounding each term to the lattice is sure to have cost, in steps, but for a chance of `tail`.
    ///
    /// In steps, the roundings of n even terms are independent and within 0..1. With e the total of their uneven
    /// chances, the mean of their sum is within e / 2 of n / 2, and its variance is at most v = n / 12 + e / 4. No term
    /// is further than b from its mean. By Bernstein's inequality the sum falls short of its own by s + √(s² + 2 v L),
    /// where s = b L / 3, with probability exp(−L) at most.
    fn least_rounding(&self, tail: f64) -> f64 {
        let ((count, uneven), ln_odds) = (self.even, -tail.ln());
        let (variance, skew) =
            (count / 12.0 + uneven / 4.0, (1.0 + MOST_UNEVEN) / 2.0 * ln_odds / 3.0);
        let shortfall = skew + (skew * skew + 2.0 * variance * ln_odds).sqrt();
        (count / 2.0 - (uneven / 2.0 + shortfall) * (1.0 + SUMMATION)).max(0.0)
    }

    /// This partial sum on a coarser lattice, rounded down or up.
    fn restrided(&self, stride: isize, upper: bool) -> std::borrow::Cow<'_, Self> {
        if stride == self.stride {
            return std::borrow::Cow::Borrowed(self);
        }
        let ratio = stride / self.stride;
        let place = |i: usize| {
            (self.first + i as isize + if upper { ratio - 1 } else { 0 }) >> ratio.ilog2()
        };
        let first = place(0);
        let mut masses = vec![0.0; (place(self.masses.len() - 1) - first) as usize + 1];
        for (i, mass) in self.masses.iter().enumerate() {
            masses[(place(i) - first) as usize] += mass;
        }
        std::borrow::Cow::Owned(Self { masses, first, stride, ..*self })
    }
}
