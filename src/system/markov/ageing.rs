//! A chain whose rates change with time, by the extrapolated implicit Euler method (Hairer and Wanner's SEULEX).
//!
//! The method is stable however stiff the rates. Each Euler step is free of subtraction, and the error is controlled in each
//! state relative to its own probability. The steps depend on the chain alone, and are kept; a time between two is one shorter
//! step from the first.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, Mutex, PoisonError};

use nalgebra::DMatrix;

use super::elimination::sojourns;
use crate::formula::{Expr, Rounding};
use crate::numeric::extent;
use crate::rigorous::Interval;
use crate::{Distribution, Error, Result, text};

/// A step is made in 1, 2 … so many parts, and the results are extrapolated to parts of no length.
const ORDER: usize = 7;
/// The relative error of one step. Some thousands leave 1e-6 well alone.
const TOLERANCE: f64 = 1e-10;
/// A probability under this is known only to that share of this.
const FLOOR: f64 = 1e-60;
/// A step of this share of the time is taken whatever its error, which gets past a jump in a rate.
const SHORTEST: f64 = 1e-13;
/// The next step is within these multiples of the last, and this share of what its error allows.
const CHANGE: (f64, f64) = (0.1, 4.0);
const CAUTION: f64 = 0.85;
/// The products of all steps together: about ten seconds.
const MOST_WORK: usize = 12_000_000_000;
/// What an Euler step costs however small the chain.
const OVERHEAD: usize = 2000;

/// A rate that changes with time.
#[derive(Clone, Debug)]
pub(in crate::system) enum AgeingRate {
    /// Its one variable is the time.
    Formula(Arc<Expr>),
    Hazard(Distribution),
}

// Neither has any state that a panic could leave half changed.
impl UnwindSafe for AgeingRate {}
impl RefUnwindSafe for AgeingRate {}

impl PartialEq for AgeingRate {
    fn eq(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Formula(one), Self::Formula(other)) if one == other)
    }
}

impl AgeingRate {
    pub(super) fn at(&self, time: f64) -> f64 {
        // Once a life has surely ended, any rate that is fast beside the time will do.
        const PAST_THE_END: f64 = 1e3;
        match self {
            Self::Formula(expr) => expr.eval(&[time], Rounding::Binary, &mut Vec::new()),
            Self::Hazard(life) if life.sf(time) < FLOOR => PAST_THE_END / time,
            Self::Hazard(life) => life.pdf(time) / life.sf(time),
        }
    }

    /// Whether a step sees all that the rate does. It looks at the end of each part, and so could miss a pulse between two, or a
    /// change in the first.
    fn is_resolved(&self, from: f64, length: f64) -> bool {
        // Interval arithmetic may overstate a smooth rate's range by this factor, and by this share of the rate.
        const OVERSTATED: (f64, f64) = (8.0, 1e-3);
        // The highest difference of a smooth rate is under this share of it.
        const SMOOTH: f64 = 1e-6;
        // A power of the time is never smooth at 0. A first step this short hides nothing in any unit of time, and the error's own
        // control serves for it.
        const FIRST_STEP: f64 = 1e-15;
        let mut samples: [f64; ORDER + 1] =
            std::array::from_fn(|part| self.at(from + length * part as f64 / ORDER as f64));
        let (least, most) = extent(samples);
        if let Self::Formula(expr) = self {
            let range = expr.enclose(|_| Interval::new(from, from + length), &mut Vec::new());
            let width = range.hi - range.lo;
            if width.is_finite()
                && width > OVERSTATED.0 * (most - least) + OVERSTATED.1 * most + FLOOR / length
            {
                return false;
            }
        }
        for order in 0..ORDER {
            (0..ORDER - order).for_each(|i| samples[i] = samples[i + 1] - samples[i]);
        }
        let is_smooth = most.is_finite() && samples[0].abs() <= SMOOTH * most + FLOOR / length;
        is_smooth || from == 0.0 && length <= FIRST_STEP
    }
}

/// A transition's origin, its end, and a multiple of a rate that changes.
pub(in crate::system) type AgeingTransition = (usize, usize, f64, AgeingRate);

#[derive(Debug)]
pub(in crate::system) struct Trajectory {
    constant: DMatrix<f64>,
    ageing: Vec<AgeingTransition>,
    progress: Mutex<Progress>,
}

#[derive(Debug)]
struct Progress {
    /// The time and the probabilities after each step.
    steps: Vec<(f64, Vec<f64>)>,
    next_length: f64,
    work: usize,
}

struct Step {
    state: Vec<f64>,
    /// As a share of what is allowed.
    error: f64,
    work: usize,
}

impl Trajectory {
    /// With these probabilities at a time.
    pub(in crate::system) fn new(
        constant: DMatrix<f64>,
        ageing: Vec<AgeingTransition>,
        start: (f64, Vec<f64>),
    ) -> Self {
        let progress = Progress {
            next_length: if start.0 > 0.0 { start.0 } else { 1.0 },
            steps: vec![start],
            work: 0,
        };
        Self { constant, ageing, progress: Mutex::new(progress) }
    }

    fn rates(&self, time: f64) -> Result<DMatrix<f64>> {
        let mut rates = self.constant.clone();
        for (from, to, multiple, rate) in &self.ageing {
            match rate.at(time) {
                value if value >= 0.0 && value.is_finite() => {
                    rates[(*from, *to)] += multiple * value
                }
                value => {
                    let fault = if value < 0.0 { "negative" } else { "undefined or infinite" };
                    return Err(Error::invalid(format!(
                        "a rate is {fault} at t = {}",
                        text::rounded(time, 6)
                    )));
                }
            }
        }
        Ok(rates)
    }

    fn step(&self, from: f64, start: &[f64], length: f64) -> Result<Step> {
        let (mut table, mut work) = (Vec::<Vec<f64>>::new(), 0);
        for parts in 1..=ORDER {
            let mut state = start.to_vec();
            for part in 1..=parts {
                // An implicit Euler step is the chain's state after an exponential time, whose mean is the step.
                let rates = self.rates(from + length * (part as f64 / parts as f64))?
                    * (length / parts as f64);
                let solved = sojourns(rates, vec![1.0; start.len()], state);
                (state, work) = (solved.0, work + solved.1 + OVERHEAD);
            }
            // Aitken and Neville's scheme. The first entry becomes the best, and the second the best of one order less.
            table.push(state);
            for fewer in (1..parts).rev() {
                let (coarse, fine) = table.split_at_mut(fewer);
                let factor = fewer as f64 / (parts - fewer) as f64;
                coarse[fewer - 1]
                    .iter_mut()
                    .zip(&fine[0])
                    .for_each(|(own, fine)| *own = fine + (fine - *own) * factor);
            }
        }
        let errors = table[0]
            .iter()
            .zip(&table[1])
            .map(|(best, next)| (best - next).abs() / (TOLERANCE * (best.abs() + FLOOR)));
        let error = errors
            .fold(0.0, |most: f64, own| if own.is_nan() { f64::INFINITY } else { most.max(own) });
        let total: f64 = table[0].iter().sum();
        let cleaned =
            table[0].iter().map(|&own| if own < TOLERANCE * FLOOR { 0.0 } else { own / total });
        Ok(Step { state: cleaned.collect(), error, work })
    }

    /// Makes steps until one ends at `time` or later, or the rates are invalid from there on.
    fn reach(&self, progress: &mut Progress, time: f64) -> Result<()> {
        loop {
            crate::interrupt::check();
            let ((from, start), length) =
                (&progress.steps[progress.steps.len() - 1], progress.next_length);
            let (from, shortest) = (*from, (SHORTEST * from).max(f64::MIN_POSITIVE));
            if from + shortest >= time {
                return Ok(());
            } else if progress.work > MOST_WORK {
                return Err(Error::too_large(
                    "its rates change too often, for so many states, to follow within the limit on work",
                ));
            }
            let (is_forced, length) = (length <= shortest, length.max(shortest));
            let is_resolved =
                is_forced || self.ageing.iter().all(|own| own.3.is_resolved(from, length));
            let step = match is_resolved.then(|| self.step(from, start, length)) {
                Some(Err(error)) if is_forced => return Err(error),
                Some(Ok(step)) => step,
                _ => {
                    (progress.next_length, progress.work) =
                        (length / 2.0, progress.work + OVERHEAD * self.ageing.len());
                    continue;
                }
            };
            let change = (CAUTION * step.error.powf(-1.0 / ORDER as f64)).clamp(CHANGE.0, CHANGE.1);
            (progress.next_length, progress.work) = (length * change, progress.work + step.work);
            if step.error <= 1.0 || is_forced {
                progress.steps.push((from + length, step.state));
            }
        }
    }

    /// The probabilities at a time, which is not before the start.
    pub(in crate::system) fn at(&self, time: f64) -> Result<Vec<f64>> {
        let (from, start) = {
            let mut progress = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
            self.reach(&mut progress, time)?;
            progress.steps[progress.steps.partition_point(|step| step.0 <= time).max(1) - 1].clone()
        };
        if time - from > 2.0 * SHORTEST * from {
            Ok(self.step(from, &start, time - from)?.state)
        } else {
            Ok(start)
        }
    }

    /// Times up to `end` that are close together wherever the probabilities change quickly.
    pub(super) fn landmarks(&self, end: f64) -> Result<Vec<f64>> {
        // A panel of an integral has more points than this, and so sees what each of so many steps did.
        const STEPS: usize = 12;
        // Before this share of the time, the steps are short only because the probabilities start at 0.
        const START: f64 = 1e-3;
        // About a jump the steps crowd together, and a panel that is shorter than this share would see the rounding of its times.
        const CLOSEST: f64 = 1e-7;
        let mut progress = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        self.reach(&mut progress, end)?;
        let times = progress.steps.iter().step_by(STEPS).map(|step| step.0);
        let mut times: Vec<f64> = times.filter(|&time| START * end < time && time < end).collect();
        times.dedup_by(|later, earlier| *later - *earlier < CLOSEST * *later);
        Ok(times)
    }
}
