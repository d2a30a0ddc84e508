//! The density of a sum of independent times, by numerical convolution.
//!
//! A sum is tabulated as Chebyshev pieces of the density's logarithm against the time's. Every term is positive, and a
//! power law at 0 is a straight line there, so an early failure keeps its digits.

use std::cell::Cell;
use std::f64::consts::PI;

use crate::numeric::quadrature::{self, Goal, Integral};
use crate::numeric::{Chance, extent, sort};
use crate::{Distribution, Error, Result};

/// Under this, the density of ln t is known only to a share of this.
const FLOOR: f64 = 1e-60;
/// The mass that is left out at each end of a life, far under that floor.
const TAIL: f64 = 1e-75;
/// The range of times, within which sums and logarithms stay finite.
const TIMES: (f64, f64) = (1e-280, 1e280);
const DEGREE: usize = 16;
/// A piece is halved until its last coefficients are under this …
const SMOOTH: f64 = 1e-8;
/// … or it is this narrow in ln t, as at the edge of a support.
const NARROWEST: f64 = 1e-6;
/// The relative error aimed for in each integral, which must be well under `SMOOTH`, and the most that is accepted.
const AIM: f64 = 1e-9;
const MOST_ERROR: f64 = 1e-6;
/// At the edge of a support, rounding leaves an error that is large beside the density, but not beside this.
const HARMLESS_ERROR: f64 = 1e-13;
/// The evaluations of an integrand for one table: a few seconds.
const MOST_EVALUATIONS: usize = 30_000_000;

#[derive(Debug)]
pub(super) struct Density {
    values: Values,
    /// It is 0 outside this.
    range: (f64, f64),
    /// Times about its peaks, at which integrals are cut so that they miss none.
    marks: Vec<f64>,
    /// About its mean and its standard deviation.
    pub(super) centre: f64,
    pub(super) spread: f64,
}

#[derive(Debug)]
enum Values {
    Exact(Distribution),
    Table(Vec<Piece>),
}

/// ln(t × density + `FLOOR`) over a span of ln t.
#[derive(Debug)]
struct Piece {
    span: (f64, f64),
    coefficients: [f64; DEGREE + 1],
}

impl Piece {
    /// It interpolates at the Chebyshev points. If it is not smooth and `may_split`, there is none.
    fn fit(
        span: (f64, f64),
        f: &dyn Fn(f64) -> Result<f64>,
        may_split: bool,
    ) -> Result<Option<Self>> {
        let cosine = |turns: usize| (PI * turns as f64 / DEGREE as f64).cos();
        let halved = |i: usize| if i.is_multiple_of(DEGREE) { 0.5 } else { 1.0 };
        let sample = |i: usize| f(span.0.midpoint(span.1) + (span.1 - span.0) / 2.0 * cosine(i));
        let samples: Vec<f64> = (0..=DEGREE).map(sample).collect::<Result<_>>()?;
        let mut coefficients: [f64; DEGREE + 1] = std::array::from_fn(|k| {
            let terms = samples.iter().enumerate().map(|(i, own)| halved(i) * own * cosine(i * k));
            2.0 / DEGREE as f64 * halved(k) * terms.sum::<f64>()
        });
        if coefficients[DEGREE - 2..].iter().any(|own| own.abs() > SMOOTH) {
            if may_split {
                return Ok(None);
            }
            // A polynomial through a jump would overshoot.
            coefficients[1..].fill(0.0);
            (coefficients[0], coefficients[1]) =
                (samples[0].midpoint(samples[DEGREE]), (samples[0] - samples[DEGREE]) / 2.0);
        }
        Ok(Some(Self { span, coefficients }))
    }

    /// By Clenshaw's recurrence.
    fn at(&self, log_time: f64) -> f64 {
        let x = (2.0 * log_time - self.span.0 - self.span.1) / (self.span.1 - self.span.0);
        let step = |(last, before): (f64, f64), own: &f64| (own + 2.0 * x * last - before, last);
        let (last, before) = self.coefficients[1..].iter().rev().fold((0.0, 0.0), step);
        self.coefficients[0] + x * last - before
    }
}

/// The marks of a bell with this centre and spread.
pub(super) fn marks_of_bell(centre: f64, spread: f64) -> impl Iterator<Item = f64> {
    [-7.0, -3.0, 0.0, 3.0, 7.0]
        .into_iter()
        .map(move |score| centre + score * spread)
        .filter(|&time| time > 0.0)
}

impl Density {
    /// Of a life that is never negative.
    pub(super) fn of(life: &Distribution) -> Self {
        let end = |chance: Chance| life.locate(chance).clamp(TIMES.0, TIMES.1);
        let marks = [-6.0, -3.0, 0.0, 3.0, 6.0].map(|score| life.at_score(score));
        // A long tail takes the mean far from the peak.
        let moments = life.mean().zip(life.sd()).filter(|(mean, sd)| sd < &(2.0 * mean));
        let (centre, spread) =
            moments.unwrap_or((marks[2], (life.at_score(1.0) - life.at_score(-1.0)) / 2.0));
        Self {
            values: Values::Exact(life.clone()),
            range: (end(Chance::small(TAIL)), end(Chance::small(TAIL).not())),
            marks: marks.into_iter().chain(life.corners()).collect(),
            centre,
            spread,
        }
    }

    pub(super) fn at(&self, time: f64) -> f64 {
        if (self.range.0..=self.range.1).contains(&time) { self.within(time) } else { 0.0 }
    }

    /// At a time that only rounding can have put outside the range.
    fn within(&self, time: f64) -> f64 {
        let time = time.clamp(self.range.0, self.range.1);
        match &self.values {
            Values::Exact(life) => life.pdf(time),
            Values::Table(pieces) => {
                let log_time = time.ln();
                let place = pieces.partition_point(|piece| piece.span.1 < log_time);
                (pieces[place.min(pieces.len() - 1)].at(log_time).exp() - FLOOR).max(0.0) / time
            }
        }
    }

    /// The chance that the time is at most this.
    pub(super) fn below(&self, time: f64) -> Chance {
        let mass = |from: f64, to: f64| {
            over_log_time(&|own| self.within(own), (from, to), self.marks.iter().copied(), 0.0)
                .value
        };
        match &self.values {
            Values::Exact(life) => life.below(time),
            Values::Table(_) if time <= self.centre => {
                Chance::small(mass(self.range.0, time.min(self.range.1)))
            }
            Values::Table(_) => Chance::small(mass(time, self.range.1)).not(),
        }
    }

    /// The convolution with another at one time. Each half is taken over the logarithm of the shorter of the two times, where a
    /// density that is infinite at 0 is smooth.
    fn convolved(&self, other: &Self, time: f64, evaluations: &Cell<usize>) -> Result<f64> {
        let half = |short: &Self, long: &Self| {
            let span = (
                short.range.0.max(time - long.range.1),
                short.range.1.min(time - long.range.0).min(time / 2.0),
            );
            let marks =
                short.marks.iter().copied().chain(long.marks.iter().map(|mark| time - mark));
            let product = |own: f64| {
                evaluations.set(evaluations.get() + 1);
                short.within(own) * time * long.within(time - own)
            };
            over_log_time(&product, span, marks, AIM * FLOOR)
        };
        let first = half(self, other);
        let second = if std::ptr::eq(self, other) { first } else { half(other, self) };
        let (value, error) = (first.value + second.value, first.error + second.error);
        match () {
            () if evaluations.get() > MOST_EVALUATIONS => Err(Error::too_large(
                "its life has so little scatter, or so many corners, that adding its cycles is past the limit on work",
            )),
            () if value.is_finite() && error <= MOST_ERROR * value + HARMLESS_ERROR => {
                Ok(value / time)
            }
            () => Err(Error::no_solution(
                "its life's density is too rough to be added to another time",
            )),
        }
    }

    pub(super) fn convolution_at(&self, other: &Self, time: f64) -> Result<f64> {
        if time > 0.0 { self.convolved(other, time, &Cell::new(0)) } else { Ok(0.0) }
    }

    /// The density of this time plus an independent one.
    pub(super) fn plus(&self, other: &Self) -> Result<Self> {
        let (centre, spread) = (self.centre + other.centre, self.spread.hypot(other.spread));
        let (range, evaluations) =
            ((self.range.0 + other.range.0, self.range.1 + other.range.1), Cell::new(0));
        let table = Self::tabulated(
            &|time| self.convolved(other, time, &evaluations),
            range,
            marks_of_bell(centre, spread).collect(),
        )?;
        Ok(Self { centre, spread, ..table })
    }

    /// This, and its convolution with a `delay`, added together. The result has its peaks at `marks`.
    pub(super) fn and_delayed(&self, delay: &Self, marks: Vec<f64>) -> Result<Self> {
        let (range, evaluations) = ((self.range.0, self.range.1 + delay.range.1), Cell::new(0));
        Self::tabulated(
            &|time| Ok(self.at(time) + self.convolved(delay, time, &evaluations)?),
            range,
            marks,
        )
    }

    fn tabulated(
        density: &dyn Fn(f64) -> Result<f64>,
        range: (f64, f64),
        mut marks: Vec<f64>,
    ) -> Result<Self> {
        sort(&mut marks);
        let logged = |log_time: f64| Ok((log_time.exp() * density(log_time.exp())? + FLOOR).ln());
        let ends = quadrature::breaks(
            range.0.ln(),
            range.1.ln(),
            f64::INFINITY,
            marks.iter().map(|own| own.ln()),
        );
        let (mut waiting, mut pieces): (Vec<_>, _) =
            (ends.windows(2).rev().map(|pair| (pair[0], pair[1])).collect(), Vec::new());
        while let Some((from, to)) = waiting.pop() {
            crate::interrupt::check();
            match Piece::fit((from, to), &logged, to - from > NARROWEST)? {
                Some(piece) => pieces.push(piece),
                None => waiting.extend([(from.midpoint(to), to), (from, from.midpoint(to))]),
            }
        }
        if pieces.is_empty() {
            return Err(Error::invalid("its life has no scatter"));
        }
        let (first, last) = extent(marks.iter().copied());
        Ok(Self {
            values: Values::Table(pieces),
            range,
            marks,
            centre: first.midpoint(last),
            spread: last - first,
        })
    }
}

/// The integral of `f` over a span of time, which may be empty.
fn over_log_time(
    f: &dyn Fn(f64) -> f64,
    (from, to): (f64, f64),
    marks: impl Iterator<Item = f64>,
    absolute: f64,
) -> Integral {
    // A power law has most of its mass within so many powers of e from the end.
    const STEPS_BACK: [f64; 3] = [2.0, 8.0, 30.0];
    if from >= to {
        return Integral::default();
    }
    let cuts = marks.map(f64::ln).chain(STEPS_BACK.map(|back| to.ln() - back));
    let breaks = quadrature::breaks(from.ln(), to.ln(), f64::INFINITY, cuts);
    quadrature::integrate(
        |log_time| log_time.exp() * f(log_time.exp()),
        &breaks,
        Goal { absolute, ..Goal::relative(AIM) },
    )
}
