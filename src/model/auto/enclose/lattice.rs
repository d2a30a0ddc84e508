//! Sums of independent cells, by convolution on a lattice.
//!
//! The lower ends are summed to bound the result from below, and the upper ends from above. A short sum
//! rounds each term outwards, which costs a step a term. A long sum splits each mass between its two
//! neighbours so as to keep its mean. The errors are then a martingale, and by Azuma and Hoeffding's
//! inequality they cost only about the square root of the number of terms.

use std::convert::Infallible;

use rayon::prelude::*;

use super::cells::{Cell, Cells, Ends, Levels, SUMMATION, compound, trim};
use crate::algebra::kernel::convolve;
use crate::algebra::repeat;
use crate::formula::Interval;
use crate::model::auto::balanced;
use crate::numeric::{Chance, remaining, running};

/// Sums of more terms than this keep their means.
const SHORT: usize = 12;
const MAX_POINTS: f64 = (1 << 21) as f64;

/// A term and its number of independent copies.
pub(super) type Term<'a> = (&'a Cells, usize);

/// How to lay out one sum.
pub(super) struct Layout {
    step: f64,
    keeps_means: bool,
    /// The chance allowed for the rounding errors of a long sum to exceed their bound.
    risk: f64,
    /// Values more than this above the least possible sum are not needed.
    ceiling: f64,
    /// The width that rounding adds, in units of the sum's spread.
    pub(super) blur: f64,
}

/// The distribution of a partial sum. Point `i` has the value `origin + (first + i) × stride × step`.
#[derive(Clone)]
struct Line {
    masses: Vec<f64>,
    first: usize,
    stride: usize,
    origin: Interval,
    terms: usize,
    /// Mass that was given up, and may be anywhere.
    lost: f64,
    /// The sum of the squared widths of all the mean-keeping roundings, in steps.
    noise: f64,
    error: f64,
    /// The most steps from the origin at which the masses are complete.
    known: usize,
}

fn power_of<T: Clone + Send + Sync>(
    terms: Vec<(T, usize)>,
    join: &(impl Fn(&T, &T) -> T + Sync),
) -> T {
    let power = |(item, count): (T, usize)| {
        let Ok(power) = repeat(&item, count, &|a, b| Ok::<_, Infallible>(join(a, b)));
        power
    };
    balanced(&terms.into_par_iter().map(power).collect::<Vec<T>>(), join)
}

/// The stride for a partial sum of this many terms: the cheapest way to spend a given total of noise.
fn stride(terms: usize) -> usize {
    1 << (terms.ilog2() / 4)
}

impl Layout {
    /// A step that blurs the sum by about `blur` of its spread, or else costs `work` for each convolution.
    /// `None` if a term is unbounded.
    pub(super) fn new(
        terms: &[Term<'_>],
        levels: &Levels,
        blur: f64,
        work: f64,
        risk: f64,
        ceiling: f64,
    ) -> Option<Self> {
        let count: usize = terms.iter().map(|term| term.1).sum();
        let measure = |&(cells, copies): &Term<'_>| {
            let kept = cells.trimmed(2.0 * levels.tail()).0;
            let (least, width) = (kept[0].lo, kept[kept.len() - 1].hi - kept[0].lo);
            let spread = (cells.quantile(0.98) - cells.quantile(0.02)) / 4.0;
            (
                least,
                width,
                spread.max(if cells.cells.len() < 256 { width / 8.0 } else { 0.0 }),
                copies,
            )
        };
        let measures: Vec<(f64, f64, f64, usize)> = terms.par_iter().map(measure).collect();
        let room = ceiling - measures.iter().map(|term| term.0 * term.3 as f64).sum::<f64>();
        let room = if room > 0.0 { room } else { f64::INFINITY };
        let spread = measures
            .iter()
            .map(|term| term.2.powi(2) * term.3 as f64)
            .sum::<f64>()
            .sqrt()
            .min(5.0 * room / count as f64);

        // A dry run at a step of 1. A size is: terms, widest term, variance, and the work and noise so far.
        type Size = (usize, f64, f64, f64, f64);
        let keeps_means = count > SHORT;
        let stride = |terms| if keeps_means { stride(terms) as f64 } else { 1.0 };
        let width = |size: &Size| {
            (size.1 * size.0 as f64)
                .min(size.1 + 2.0 * levels.reach * (size.2 * (1.0 - 1.0 / size.0 as f64)).sqrt())
                .min(room)
        };
        let join = |a: &Size, b: &Size| {
            let (terms, same) = (a.0 + b.0, std::ptr::eq(a, b));
            let stride = stride(a.0.max(b.0));
            let work = width(a) * width(b) / stride.powi(2) + a.3 + if same { 0.0 } else { b.3 };
            (
                terms,
                a.1.max(b.1),
                a.2 + b.2,
                work,
                a.4 + b.4 + if stride > 1.0 { stride.powi(2) / 2.0 } else { 0.0 },
            )
        };
        let total = power_of(
            measures.iter().map(|term| ((1, term.1, term.2.powi(2), 0.0, 1.0), term.3)).collect(),
            &join,
        );
        let cost = if keeps_means { (2.0 * total.4 * -risk.ln()).sqrt() } else { count as f64 };
        let convolutions: f64 = terms.iter().map(|term| 1.0 + 1.5 * (term.1 as f64).log2()).sum();
        let step = (blur * spread / cost)
            .max((total.3 / (work * convolutions)).sqrt())
            .max(width(&total) / MAX_POINTS);
        let finite = measures.iter().all(|term| term.1.is_finite());
        // A ceiling that cuts off little would only cost the bounds on the upper tail.
        let room = if room < width(&total) * 1.01 { room } else { f64::INFINITY };
        (finite && step.is_normal() && spread > 0.0).then(|| Self {
            step,
            keeps_means,
            risk,
            ceiling: room,
            blur: step * cost / spread,
        })
    }

    /// One term's lower or upper ends on the lattice.
    fn line(&self, cells: &Cells, levels: &Levels, upper: bool) -> Line {
        let (kept, lost) = cells.trimmed(2.0 * levels.tail());
        let (origin, known) =
            (kept[0].lo, (self.ceiling / self.step * 1.05 + 64.0).min(1e15) as usize);
        let place = |cell: &Cell| ((if upper { cell.hi } else { cell.lo }) - origin) / self.step;
        let mut masses = vec![0.0; (place(&kept[kept.len() - 1]) as usize).min(known) + 2];
        for cell in kept.iter().take_while(|cell| place(cell) < (known + 1) as f64) {
            let (at, beyond) = (place(cell) as usize, place(cell) - (place(cell) as usize) as f64);
            let share =
                if self.keeps_means { beyond } else { f64::from(u8::from(upper && beyond > 0.0)) };
            masses[at] += cell.mass * (1.0 - share);
            masses[at + 1] += cell.mass * share;
        }
        // The slack covers the rounding of `place`.
        let slack = 1e-14 * self.step * masses.len() as f64;
        let origin = Interval::point(origin).plus(Interval::new(-slack, slack));
        let noise = f64::from(u8::from(self.keeps_means));
        Line {
            masses,
            first: 0,
            stride: 1,
            origin,
            terms: 1,
            lost,
            noise,
            error: cells.error + SUMMATION,
            known,
        }
    }

    fn join(&self, a: &Line, b: &Line, tail: f64) -> Line {
        let stride = if self.keeps_means { stride(a.terms.max(b.terms)) } else { 1 };
        let (a, b) = (a.restrided(stride), b.restrided(stride));
        let (mut masses, first, known) =
            (convolve::dense(&a.masses, &b.masses), a.first + b.first, a.known.min(b.known));
        masses.truncate((known / stride + 1).saturating_sub(first).max(1));
        let (kept, lost) = trim(masses.iter().copied(), tail);
        let error = compound(a.error, b.error) + SUMMATION;
        Line {
            first: first + kept.start,
            masses: masses[kept].to_vec(),
            stride,
            origin: a.origin.plus(b.origin),
            terms: a.terms + b.terms,
            lost: a.lost + b.lost + lost * (1.0 + error) + 1e-300,
            noise: a.noise + b.noise,
            error,
            known,
        }
    }

    /// The cells of the sum, which lies within `range`.
    pub(super) fn sum(&self, terms: &[Term<'_>], levels: &Levels, range: Interval) -> Cells {
        let ends = |upper: bool| {
            let lines = terms
                .par_iter()
                .map(|&(cells, copies)| (self.line(cells, levels, upper), copies))
                .collect();
            self.ends(power_of(lines, &|a, b| self.join(a, b, levels.tail())), upper)
        };
        let (lower, negated) = rayon::join(|| ends(false), || ends(true));
        levels.pair(&lower, &negated, range)
    }

    /// What a summed line proves about the sum, or with `negated` about its negation.
    fn ends(&self, line: Line, negated: bool) -> Ends {
        // With δ = √(noise × ln(1/η) / 2), the errors exceed m δ one way with a chance of at most η^(m²).
        let (shift, risk) = match line.noise {
            0.0 => (0, 0.0),
            noise => (
                ((noise * -self.risk.ln() / 2.0).sqrt() / line.stride as f64).ceil() as usize + 1,
                self.risk,
            ),
        };
        // Zeros at both ends let the bounds run out to where they say nothing.
        let margin = 16 * shift + 1;
        let complete = (line.known / line.stride + 1).saturating_sub(line.first);
        let is_cut = self.ceiling.is_finite();
        let mut masses = vec![0.0; margin];
        masses.extend(&line.masses);
        masses.resize(margin + (line.masses.len() + margin).min(complete), 0.0);
        let step = self.step * line.stride as f64;
        let value = |i: usize| {
            let distance = Interval::point(step)
                .times(Interval::point(i as f64 + line.first as f64 - margin as f64));
            let value = line.origin.plus(distance);
            if negated { -value.hi } else { value.lo }
        };
        let mut values: Vec<f64> = (0..masses.len()).map(value).collect();
        if negated {
            masses.reverse();
            values.reverse();
        }
        // The mass above the ceiling was never computed, so sums from that side have no upper bound.
        let unknown = |side: bool| line.lost + f64::from(u8::from(is_cut && side));
        let (below, from) = (running(masses.iter().copied()), remaining(masses.iter().copied()));
        let inflated = |mass: Option<&f64>, lost: f64| {
            mass.map_or(1.0, |mass| ((mass * (1.0 + line.error) + lost) / (1.0 - risk)).min(1.0))
        };
        let from_at_most = |i: Option<usize>| {
            inflated(i.and_then(|i| from.get(i.checked_sub(shift)?)), unknown(!negated))
        };
        let chance = |i: usize| {
            let yes = inflated(below.get(i + shift), unknown(negated));
            let strays = [(1, 1), (4, 3), (16, 7), (64, 15)].map(|(power, shifts)| {
                risk.powi(power) * from_at_most(i.checked_sub(shifts * shift))
            });
            let no = from.get(i + shift).map_or(0.0, |mass| mass * (1.0 - line.error))
                - strays.iter().sum::<f64>();
            Chance { yes: yes.min(1.0 - no + SUMMATION), no: no.max(1.0 - yes - SUMMATION) }
        };
        let mut chances: Vec<Chance> = (0..values.len()).map(chance).collect();
        // A bound that holds at one value holds at every lower one.
        for i in (1..chances.len()).rev() {
            chances[i - 1] = Chance {
                yes: chances[i - 1].yes.min(chances[i].yes),
                no: chances[i - 1].no.max(chances[i].no),
            };
        }
        Ends { values, chances }
    }
}

impl Line {
    /// This line on a coarser lattice, each mass split so as to keep its mean.
    fn restrided(&self, stride: usize) -> std::borrow::Cow<'_, Self> {
        if stride == self.stride {
            return std::borrow::Cow::Borrowed(self);
        }
        let ratio = stride / self.stride;
        let first = self.first / ratio;
        let mut masses = vec![0.0; (self.first + self.masses.len()) / ratio - first + 2];
        for (i, mass) in (self.first..).zip(&self.masses) {
            let share = (i % ratio) as f64 / ratio as f64;
            masses[i / ratio - first] += mass * (1.0 - share);
            masses[i / ratio - first + 1] += mass * share;
        }
        let (noise, known) =
            (self.noise + (stride * stride) as f64, self.known.saturating_sub(stride));
        std::borrow::Cow::Owned(Self { masses, first, stride, noise, known, ..*self })
    }
}
