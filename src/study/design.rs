//! The value of a constant that meets a target reliability.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use super::Target;
use super::bracket::{Missed, Search};
use crate::error::fraction;
use crate::formula::Rounding;
use crate::model::Model;
use crate::numeric::{Chance, roots};
use crate::solver::{Confidence, Method, Options, Solution, SolverCache, Warning};
use crate::{Error, Result, text};

/// An index that passes the target's by this much has jumped over it: that is some 5% of the probability.
const JUMP: f64 = 0.01;
/// Across the last bracket, a smooth index changes by far less than this.
const SMALL_JUMP: f64 = 1e-4;
/// The steps over which a fractional spacing of valid values is tried.
const SPACING_TRIALS: u8 = 20;

/// A constant's value that meets a target.
#[derive(Clone, Debug)]
pub struct Design {
    constant: String,
    value: f64,
    target: Chance,
    model: Model,
    solution: Solution,
    pub(crate) assurance: Option<Confidence>,
    /// If the reliability jumps at the value, whether the side that meets the target is below it.
    #[cfg_attr(not(feature = "report"), expect(dead_code))]
    pub(crate) is_below_jump: Option<bool>,
}

impl Design {
    /// The constant's name.
    pub fn constant(&self) -> &str {
        &self.constant
    }

    /// The value found.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// What was asked for.
    pub fn target(&self) -> Target {
        Target(self.target)
    }

    /// The model with that value.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The solution with that value.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// From [`Model::assure`], the one-sided bounds of which the lower meets the target.
    pub fn assurance(&self) -> Option<Confidence> {
        self.assurance
    }
}

/// The values of a constant that gives a count lie `units / parts` apart.
#[derive(Clone, Copy)]
pub(super) struct Spacing {
    units: f64,
    parts: f64,
}

impl Spacing {
    /// The value that is `count` steps from `start`.
    fn step(self, start: f64, count: f64) -> f64 {
        (start * self.parts + count * self.units) / self.parts
    }

    fn nearest(self, start: f64, value: f64) -> f64 {
        self.step(start, ((value - start) * self.parts / self.units).round()) + 0.0
    }
}

/// A reliability index, and how much of it is noise.
pub(crate) struct Index {
    pub(crate) value: f64,
    pub(crate) noise: f64,
}

impl Index {
    fn of(solution: &Solution) -> Self {
        // The errors of a sampled estimate. Under them it is smooth in the constant, and over them no guide to its
        // noise.
        const SAMPLED: std::ops::Range<f64> = 1e-4..5e-2;
        let value = solution.reliability_index();
        let error = solution
            .relative_error
            .filter(|error| solution.method == Method::Auto && SAMPLED.contains(error));
        // A tail's logarithm changes by under 1 + |index| for each unit of index.
        Self { value, noise: error.unwrap_or(0.0) / (1.0 + value.abs()) }
    }
}

impl Model {
    /// Finds the value of a constant at which the reliability meets `target`, searching outwards from its
    /// present value. If the reliability jumps over the target, the value is just on the side that meets it.
    /// Where the model is valid only at whole numbers, as with a binomial's trials, the value is a whole number.
    ///
    /// The search goes by estimates, and its answer is then solved with a [guarantee](Solution::guarantee). If that
    /// overturns the estimate, the search is run again with one at every step.
    ///
    /// # Errors
    /// If there is no such constant, the target is not between 0 and 1, or no value is found that gives it.
    ///
    /// ```
    /// use ugf::{Method, Model};
    ///
    /// let model = Model::builder().margin("S - L").constant("S", 1.0).variable("L", "exponential(mean = 1)").build()?;
    /// let design = model.design("S", 1.0 - 1e-12, Method::Auto)?;
    /// assert!((design.value() - 12.0 * 10_f64.ln()).abs() < 1e-7);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn design(
        &self,
        constant: &str,
        target: impl Into<Target>,
        options: impl Into<Options>,
    ) -> Result<Design> {
        // The value is found to this share of its size, which is past the digits of any estimate.
        const PRECISION: f64 = 1e-10;
        let (target, options, cache) = (target.into(), options.into(), SolverCache::default());
        let search = |start: &Self, step: Options| {
            let index = |model: &Self| Ok(Index::of(&model.solve_reusing(&step, &cache)?));
            start.design_by(constant, target, &options, &index, PRECISION)
        };
        let design = search(self, options.quiet())?;
        // The estimates that the search went by have missed something, so it is run again on checked ones.
        if design.solution.was_overturned {
            search(&design.model, options.unreported())
        } else {
            Ok(design)
        }
    }

    /// Finds the value at which some reliability `index` of the model meets the target.
    pub(crate) fn design_by(
        &self,
        constant: &str,
        Target(target): Target,
        options: &Options,
        index: &dyn Fn(&Self) -> Result<Index>,
        precision: f64,
    ) -> Result<Design> {
        // About how many solves a search takes, for its progress.
        const USUAL_SOLVES: u64 = 25;
        let (start, solves) = (self.constant(constant)?, Cell::new(0));
        if !(target.yes > 0.0 && target.no > 0.0) {
            fraction("the target", target.no)?;
        }
        let spacing = self.spacing_of_valid_values(constant, start);
        let allowed = |value: f64| spacing.map_or(value, |own| own.nearest(start, value));
        let with = |value: f64| self.with_constant(constant, allowed(value));
        // Many values round to each whole number, which is solved once.
        let known = RefCell::new(HashMap::<u64, Result<(f64, f64)>>::new());
        let trial = |value: f64| {
            let solve = || {
                let done = solves.replace(solves.get() + 1);
                // A search that runs long stays short of the end.
                options.report(done, USUAL_SOLVES.max(done + USUAL_SOLVES / 5));
                let Index { value, noise } = index(&with(value)?)?;
                // Indices are cut off past any that a double's probability can have.
                Ok((value.clamp(-50.0, 50.0) + target.score(), noise))
            };
            known.borrow_mut().entry(allowed(value).to_bits()).or_insert_with(solve).clone()
        };
        let guide = |value: f64| {
            let model = with(value).ok()?;
            Some(model.margin.eval(&model.medians(), Rounding::Binary, &mut Vec::new()))
                .filter(|margin| !margin.is_nan())
        };
        let search = Search { excess: &|value| Ok(trial(value)?.0), guide: &guide };
        let [one, other] = search
            .bracket(start)?
            .map_err(|missed| not_found(constant, target, &missed, allowed))?;

        // The answer is the last trial that met the target, not the root finder's own, which may fall short.
        let ([mut met, mut missed], mut failure) =
            (if one.1 > 0.0 { [one, other] } else { [other, one] }, None);
        let mut is_within_noise = false;
        // A root that is tiny beside its bracket takes several rounds to get digits of its own.
        for _ in 0..8 {
            let (size, ends) = (met.0.abs().max(missed.0.abs()), (met, missed));
            if is_within_noise || (met.0 - missed.0).abs() <= precision * size {
                break;
            }
            let watched = |value: f64| {
                // The root finder is then only led to its end.
                if is_within_noise {
                    return 0.0;
                }
                let (excess, noise) = trial(value).unwrap_or_else(|error: Error| {
                    failure = Some(error);
                    (-1.0, 0.0)
                });
                *(if excess > 0.0 { &mut met } else { &mut missed }) = (value, excess);
                is_within_noise = excess > 0.0 && excess < noise;
                excess
            };
            roots::between(watched, ends.0, ends.1, precision / 10.0 * size);
        }
        failure.map_or(Ok(()), Err)?;
        let model = with(met.0)?;
        let is_at_jump = spacing.is_none() && !is_within_noise && met.1 - missed.1 > SMALL_JUMP;
        let mut solution = model.solve_with(options)?;
        solution.warn((target.no < 0.5).then_some(Warning::TargetUnderHalf));
        solution.warn((met.1 > JUMP && spacing.is_none()).then_some(Warning::TargetJumpedOver));
        Ok(Design {
            constant: constant.to_owned(),
            value: allowed(met.0),
            target,
            model,
            solution,
            assurance: None,
            is_below_jump: is_at_jump.then_some(met.0 < missed.0),
        })
    }

    /// The spacing of the values beside `start` at which the model is valid, if it is not valid between them.
    pub(super) fn spacing_of_valid_values(&self, constant: &str, start: f64) -> Option<Spacing> {
        // No multiple of this is whole, as in `trials = 1000 * n`.
        const IRRATIONAL_STEP: f64 = std::f64::consts::FRAC_1_PI;
        // Enough for a count of dozens, or of months in years.
        const MOST_UNITS: u8 = 12;
        let is_valid = |value: f64| self.with_constant(constant, value).is_ok();
        let is_valid_beside = |step: f64| is_valid(start + step) || is_valid(start - step);
        // A tiny step is tried too, since the range of valid values may be narrow.
        if is_valid_beside(IRRATIONAL_STEP)
            || is_valid_beside(1e-6 * IRRATIONAL_STEP * start) && start != 0.0
        {
            return None;
        }
        let fractions = [1000.0, 100.0].into_iter().chain((2..=MOST_UNITS).rev().map(f64::from));
        let finer = fractions.map(|parts| Spacing { units: 1.0, parts });
        let coarser = (1..=MOST_UNITS).map(|units| Spacing { units: units.into(), parts: 1.0 });
        // A product such as 1000 × 0.007 need not be whole in binary, so a fraction must hold for a long run.
        finer.chain(coarser).find(|spacing| {
            let run = if spacing.parts > 1.0 { SPACING_TRIALS } else { 1 };
            let holds = |side: f64| {
                (1..=run).all(|count| is_valid(spacing.step(start, side * f64::from(count))))
            };
            holds(1.0) || holds(-1.0)
        })
    }
}

/// Says where the search looked, since it cannot show that there is no such value.
fn not_found(
    constant: &str,
    target: Chance,
    missed: &Missed,
    allowed: impl Fn(f64) -> f64,
) -> Error {
    let Missed { nearest: (value, excess), count, range: (from, to) } = *missed;
    let state = if excess < 0.0 {
        "reaches the target"
    } else {
        "misses the target, so there is no value at which it is just met"
    };
    let [value, from, to] =
        [(value, 6), (from, 3), (to, 3)].map(|(x, digits)| text::rounded(allowed(x), digits));
    Error::no_solution(format!(
        "none of the {count} values of {constant} that were tried, from {from} to {to}, {state}: the nearest is a \
         failure probability of {} at {constant} = {value}; the search starts from the constant's own value, so \
         another start may do better",
        text::rounded(Chance::from_score(target.score() - excess).yes, 4),
    ))
}
