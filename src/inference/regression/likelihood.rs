//! The log-likelihood of a regression, with its first two derivatives.
//!
//! The parameters are the coefficients of the design's coordinates, and then the *spread*: the logarithm of the scale, or of a
//! gamma's shape. A specimen that was watched only from some age on has its likelihood divided by the chance of lasting so long
//! (left truncation).

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::design::Design;
use crate::inference::likelihood::gamma_term;
use crate::inference::standard::{Jet, NARROW, Standard};
use crate::inference::{Family, Observation};
use crate::numeric::dot;
use crate::parallel;

/// The rows that a thread takes at a time.
const PIECE: usize = 8192;
/// A gamma's derivatives are differences over this step, in standard deviations. They err by its square.
const GAMMA_STEP: f64 = 1e-3;

/// Some like specimens. For a family of positive values, the limits and the entry are logarithms.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub(crate) observed: Observation,
    /// −∞ if they were watched from new.
    pub(crate) entry: f64,
}

pub(crate) struct Surface {
    pub(crate) family: Family,
    pub(crate) rows: Vec<Row>,
    pub(super) design: Arc<Design>,
}

/// A log-likelihood, its gradient, and the information: its second derivatives, negated.
#[derive(Clone)]
pub(super) struct Local {
    pub(super) height: f64,
    pub(super) gradient: DVector<f64>,
    pub(super) information: DMatrix<f64>,
}

/// One specimen's term; its derivatives by the location and by the spread; and its second derivatives by the location, by both,
/// and by the spread.
type Term = [f64; 6];

impl Row {
    pub(super) fn new(family: Family, observed: Observation, entry: f64) -> Self {
        // A failure that was found at an inspection came after the entry.
        let Observation { mut from, mut to, mut count } = observed;
        from = from.max(entry);
        if !family.is_positive() {
            return Self { observed: Observation { from, to, count }, entry };
        }
        // Only an exponential may fail at 0, and its density there is the limit from above.
        to = to.max(f64::MIN_POSITIVE).ln();
        from = if observed.is_exact() { to } else { from.max(0.0).ln() };
        // A suspension at 0 says nothing.
        if from.is_infinite() && to.is_infinite() {
            (from, count) = (0.0, 0.0);
        }
        Self { observed: Observation { from, to, count }, entry: entry.max(0.0).ln() }
    }

    /// The same specimens, had their location been higher by `shift`.
    pub(crate) fn shifted(&self, shift: f64) -> Self {
        let Observation { from, to, count } = self.observed;
        Self {
            observed: Observation { from: from + shift, to: to + shift, count },
            entry: self.entry + shift,
        }
    }
}

impl Surface {
    /// About the standard deviation of one specimen, on the scale of the location.
    pub(crate) fn scatter(&self, spread: f64) -> f64 {
        (if self.family == Family::Gamma { -spread / 2.0 } else { spread }).exp()
    }

    /// Its height is −∞ wherever it cannot be computed.
    pub(super) fn at(&self, theta: &DVector<f64>) -> Local {
        let size = theta.len();
        let pieces = parallel::tabulate(self.rows.len().div_ceil(PIECE), |piece| {
            self.of_piece(piece, theta.as_slice())
        });
        let mut sums = vec![0.0; 1 + size + size * size];
        pieces.iter().for_each(|piece| crate::numeric::columns::add_scaled(&mut sums, 1.0, piece));
        let mut information = DMatrix::from_row_slice(size, size, &sums[1 + size..]);
        information.fill_upper_triangle_with_lower_triangle();
        let height =
            if sums.iter().all(|sum| sum.is_finite()) { sums[0] } else { f64::NEG_INFINITY };
        Local { height, gradient: DVector::from_column_slice(&sums[1..=size]), information }
    }

    /// The height, the gradient, and the lower triangle of the information by rows.
    fn of_piece(&self, piece: usize, theta: &[f64]) -> Vec<f64> {
        let (size, width) = (theta.len(), self.design.width);
        let (spread, standard) = (theta[width], self.family.standard());
        let (inverse_scale, mut sums) = ((-spread).exp(), vec![0.0; 1 + size + size * size]);
        let (first, information) = sums.split_at_mut(1 + size);
        let coordinates = self.design.rows[piece * PIECE * width..].chunks_exact(width);
        let rows = self.rows[piece * PIECE..].iter().take(PIECE).zip(coordinates);
        for (row, x) in rows.filter(|own| own.0.observed.count > 0.0) {
            let location = dot(x, &theta[..width]);
            let mut term = match standard {
                Some(standard) => location_scale(standard, row, location, spread, inverse_scale),
                None => gamma(row, location, spread),
            };
            if self.family.is_positive() && row.observed.is_exact() && standard.is_some() {
                // The density is of the value, not of its logarithm.
                term[0] -= row.observed.to;
            }
            let [value, by_location, by_spread, bend, mixed, spread_bend] =
                term.map(|own| row.observed.count * own);
            first[0] += value;
            first[size] += by_spread;
            information[size * size - 1] -= spread_bend;
            for (i, own) in x.iter().enumerate() {
                first[1 + i] += by_location * own;
                information[width * size + i] -= mixed * own;
                let entries = information[i * size..=i * size + i].iter_mut().zip(x);
                entries.for_each(|(entry, other)| *entry -= bend * own * other);
            }
        }
        sums
    }
}

#[inline]
fn location_scale(
    standard: Standard,
    row: &Row,
    location: f64,
    spread: f64,
    inverse_scale: f64,
) -> Term {
    let score = |y: f64| (y - location) * inverse_scale;
    // The chain rule, for a function of the score z.
    let chained = |z: f64, [value, slope, bend]: Jet| -> Term {
        let mixed = slope + z * bend;
        [
            value,
            -slope * inverse_scale,
            -z * slope,
            bend * inverse_scale * inverse_scale,
            mixed * inverse_scale,
            z * mixed,
        ]
    };
    let density = |z: f64| {
        let mut term = chained(z, standard.ln_density(z));
        (term[0], term[2]) = (term[0] - spread, term[2] - 1.0);
        term
    };
    let (observed, from, to) = (&row.observed, score(row.observed.from), score(row.observed.to));
    let mut term = match () {
        () if observed.is_exact() => density(to),
        () if observed.is_suspension() => chained(from, standard.ln_above(from)),
        () if from.is_infinite() => chained(to, standard.ln_below(to)),
        () => {
            let ln_mass = standard.ln_between(from, to);
            // With r = density / mass at each end, the mass has the relative derivatives r and r × slope there.
            let end = |z: f64| {
                let [value, slope, _] = standard.ln_density(z);
                let ratio = (value - ln_mass).exp();
                chained(z, [0.0, ratio, if ratio == 0.0 { 0.0 } else { ratio * slope }])
            };
            let mut term = density(from.midpoint(to));
            if to - from >= NARROW {
                let (upper, lower) = (end(to), end(from));
                term = std::array::from_fn(|i| upper[i] - lower[i]);
                term[3] -= term[1] * term[1];
                term[4] -= term[1] * term[2];
                term[5] -= term[2] * term[2];
            }
            term[0] = ln_mass;
            term
        }
    };
    if row.entry.is_finite() {
        let lasted = chained(score(row.entry), standard.ln_above(score(row.entry)));
        term.iter_mut().zip(lasted).for_each(|(own, other)| *own -= other);
    }
    term
}

fn gamma(row: &Row, location: f64, spread: f64) -> Term {
    let observed =
        Observation { from: row.observed.from.exp(), to: row.observed.to.exp(), count: 1.0 };
    let (step, entry) = (GAMMA_STEP * (-spread / 2.0).exp(), Observation::above(row.entry.exp()));
    let at = |a: f64, b: f64| {
        let (location, spread) = (location + a * step, spread + b * GAMMA_STEP);
        let (shape, rate) = (spread.exp(), (spread - location).exp());
        if !(shape.is_normal() && rate.is_normal()) {
            return f64::NAN;
        }
        gamma_term(&observed, shape, rate)
            - if entry.from > 0.0 { gamma_term(&entry, shape, rate) } else { 0.0 }
    };
    let (centre, first, second) =
        (at(0.0, 0.0), [at(1.0, 0.0), at(-1.0, 0.0)], [at(0.0, 1.0), at(0.0, -1.0)]);
    let bend = |ends: [f64; 2]| ends[0] + ends[1] - 2.0 * centre;
    let mixed = (bend([at(1.0, 1.0), at(-1.0, -1.0)]) - bend(first) - bend(second)) / 2.0;
    [
        centre,
        (first[0] - first[1]) / (2.0 * step),
        (second[0] - second[1]) / (2.0 * GAMMA_STEP),
        bend(first) / (step * step),
        mixed / (step * GAMMA_STEP),
        bend(second) / (GAMMA_STEP * GAMMA_STEP),
    ]
}
