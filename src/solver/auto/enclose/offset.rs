//! Bounds on the chance that one test fails, given that the inputs are within a box, from the cdf of the test's offset.
//!
//! The range of the test's node gives bounds at any one point of the box. Its affine form gives narrower ones on the
//! average over the box. The form's linear part is a sum of uniform variables, and its remainder is added to whichever
//! side widens the bounds.

use super::effort::Effort;
use crate::rigorous::allowance::{FEW_ADDITIONS, FEW_PRODUCTS, OPERATION, SUMMATION, UNIFORM_SUM};
use std::sync::Arc;

use super::cells::{Cell, Cells};
use super::envelope::Envelope;
use super::lookup::Lookup;
use super::scaled::ScaledVariable;
use crate::formula::Op;
use crate::numeric::running;
use crate::rigorous::{Affine, Bounds, Interval, UniformSum};

/// The slices, on each side of a box's centre, over which an offset's cdf is averaged. More cost as much as a cut
/// would.
const HALF_SLICES: Effort<usize> = Effort::new(6, &[1, 40]);

/// The cdf of a test's offset.
pub(super) enum OffsetCdf {
    Fixed(Interval),
    Exact(ScaledVariable),
    Table(TabulatedCdf),
}

/// Sorted cells, made ready for many lookups.
pub(super) struct TabulatedCdf {
    pub(super) cells: Arc<Cells>,
    totals: Vec<f64>,
    /// The lower ends, then the upper ones.
    ends: [Lookup; 2],
    has_atoms: bool,
    envelope: Option<Box<Envelope>>,
}

/// The chance of an event within a box.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct BoxChance {
    /// Averaged over the box.
    pub(super) mean: Bounds,
    /// At any one point of it.
    pub(super) point: Bounds,
}

impl OffsetCdf {
    /// An envelope pays only if there will be many lookups.
    pub(super) fn table(cells: Arc<Cells>, few_lookups: bool) -> Self {
        let totals = running(cells.cells.iter().map(|cell| cell.mass));
        let ends = [|cell: &Cell| cell.lo, |cell: &Cell| cell.hi]
            .map(|end: fn(&Cell) -> f64| Lookup::new(cells.cells.iter().map(end).collect()));
        let has_atoms = cells.cells.iter().any(|cell| cell.range().atom().is_some());
        let envelope = (!few_lookups && !has_atoms)
            .then(|| Envelope::new(&cells, &totals))
            .flatten()
            .map(Box::new);
        Self::Table(TabulatedCdf { cells, totals, ends, has_atoms, envelope })
    }

    pub(super) fn is_fixed(&self) -> bool {
        matches!(self, Self::Fixed(_))
    }

    /// A lower or an `upper` bound on the chance that `x + offset <= 0`. The upper one covers any tie.
    #[inline]
    fn fails(&self, x: f64, upper: bool) -> f64 {
        let level = level(x, upper);
        let (mass, error) = match self {
            Self::Fixed(shift) if upper => {
                return f64::from(u8::from(shift.lo <= level || shift.may_be_undefined));
            }
            Self::Fixed(shift) => return f64::from(u8::from(shift.hi <= level)),
            Self::Exact(scaled) => {
                (scaled.below(-x, upper), scaled.distribution.accuracy() + f64::EPSILON)
            }
            Self::Table(TabulatedCdf { cells, totals, ends, .. }) => {
                (totals[ends[usize::from(!upper)].count_up_to(level)], cells.error + SUMMATION)
            }
        };
        if upper { (mass * (1.0 + error)).min(1.0) } else { mass * (1.0 - error) }
    }

    /// Bounds on the chance that `node + offset <= 0`, at any one value of the node within `range`.
    fn at_any_point(&self, range: Interval) -> Bounds {
        // Two atoms are added as the formula would add them, which tells a tie from a near miss.
        let outcome =
            |offset: Interval| Op::Sum.on_intervals([range.defined(), offset].into_iter()).fails();
        match (self, range.atom()) {
            (&Self::Fixed(shift), Some(_)) => {
                let fails = outcome(shift);
                Bounds {
                    lo: f64::from(u8::from(fails == Some(true))),
                    hi: f64::from(u8::from(fails != Some(false))),
                }
            }
            (Self::Table(TabulatedCdf { cells, totals, ends, has_atoms: true, .. }), Some(_)) => {
                let (sure, possible) =
                    (ends[1].count_up_to(-range.hi), ends[0].count_up_to(level(range.lo, true)));
                let (mut lo, mut hi) = (totals[sure], totals[sure]);
                for cell in &cells.cells[sure..possible] {
                    let fails = outcome(cell.range());
                    lo += if fails == Some(true) { cell.mass } else { 0.0 };
                    hi += if fails == Some(false) { 0.0 } else { cell.mass };
                }
                Bounds::around(lo, hi, cells.error + SUMMATION)
            }
            _ => Bounds { lo: self.fails(range.hi, false), hi: self.fails(range.lo, true) },
        }
    }

    /// Bounds for `sign × form + offset <= 0`, and how much of their gap each coordinate causes.
    pub(super) fn bound<const D: usize>(
        &self,
        sign: f64,
        form: &Affine<D>,
    ) -> (BoxChance, [f64; D]) {
        let slices = 2 * HALF_SLICES.get();
        let range = if sign < 0.0 { form.range.negated() } else { form.range };
        if let Some(found) = self.enveloped(sign, form, range, slices) {
            return found;
        }
        let point = self.at_any_point(range);
        let mut local = BoxChance { mean: point, point };
        let line = (point.gap() > 0.0
            && form.remainder.is_finite()
            && !matches!(self, Self::Fixed(shift) if !shift.is_bounded()))
        .then(|| UniformSum::new(form.slopes));
        let Some(line) = line.filter(|line| line.unit.is_normal()) else {
            return (local, form.attribution);
        };
        let centre = sign * form.centre;
        let remainder = form.remainder
            + line.dropped
            + SUMMATION * line.reach
            + FEW_ADDITIONS * (centre.abs() + form.remainder);
        let (mean, share) = match *self {
            Self::Fixed(shift) => {
                let remainder = remainder + FEW_ADDITIONS * shift.magnitude();
                (
                    Bounds {
                        lo: line.cdf(-shift.hi - centre - remainder),
                        hi: line.cdf(-shift.lo - centre + remainder),
                    },
                    0.0,
                )
            }
            _ => {
                let edge = |i: usize| line.reach * (2.0 * i as f64 / slices as f64 - 1.0);
                let (mut mean, mut passed) = (Bounds::default(), 0.0);
                for i in 0..slices / 2 {
                    let mass = (line.cdf(edge(i + 1)) - passed).max(0.0);
                    passed += mass;
                    // The line is symmetric, so the mirrored slice has the same mass.
                    for slice in [i, slices - 1 - i] {
                        mean.lo += mass
                            * self
                                .fails((centre + edge(slice + 1) + remainder).min(range.hi), false);
                        mean.hi += mass
                            * self.fails((centre + edge(slice) - remainder).max(range.lo), true);
                    }
                }
                (mean, 1.0 / slices as f64)
            }
        };
        let slack = UNIFORM_SUM * point.hi.min(if share > 0.0 { 1.0 } else { mean.hi });
        local.mean = Bounds {
            lo: (mean.lo * (1.0 - UNIFORM_SUM) - share * slack).max(point.lo),
            hi: (mean.hi + slack).min(point.hi),
        };
        let attribution = |i: usize| {
            form.attribution[i]
                + form.slopes[i].abs() * if form.slopes[i].abs() < line.least { 1.0 } else { share }
        };
        (local, std::array::from_fn(attribution))
    }

    /// [`Self::bound`] from the envelope, where that is closer than slices would be.
    fn enveloped<const D: usize>(
        &self,
        sign: f64,
        form: &Affine<D>,
        range: Interval,
        slices: usize,
    ) -> Option<(BoxChance, [f64; D])> {
        let Self::Table(TabulatedCdf { envelope: Some(envelope), .. }) = self else { return None };
        let average = envelope.average(
            (-range.hi, -range.lo),
            -sign * form.centre,
            &form.slopes,
            form.remainder,
        )?;
        let share = average.bend / (2.0 * form.linear_radius());
        // Slices cover four coordinates at most.
        (share < 1.0 / slices as f64 || D > 4 && share < 1.0).then_some(())?;
        let point = self.at_any_point(range);
        let attribution =
            std::array::from_fn(|i| form.attribution[i] + share * form.slopes[i].abs());
        Some((BoxChance { mean: average.bounds.within(point), point }, attribution))
    }

    /// Bounds for `|form| <= radius`, as the difference of two tests that have no kink.
    pub(super) fn band<const D: usize>(radius: Interval, form: &Affine<D>) -> (Bounds, [f64; D]) {
        let below = |level: f64| Self::Fixed(Interval::point(-level)).bound(1.0, form);
        let Interval { lo: inner, hi: outer, .. } = radius.widened(FEW_PRODUCTS);
        let (top, attribution) = below(outer);
        let lo = below(inner).0.mean.lo - below(-inner).0.mean.hi - f64::EPSILON;
        (Bounds { lo, hi: top.mean.hi - below(-outer).0.mean.lo + f64::EPSILON }, attribution)
    }
}

/// The offset up to which `x + offset <= 0`. For an `upper` bound, it takes in those that could tie with that.
#[inline]
fn level(x: f64, upper: bool) -> f64 {
    if upper && x.is_finite() { x.abs() * OPERATION - x } else { -x }
}
