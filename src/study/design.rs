//! The value of a constant that meets a target reliability.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};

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

/// A constant's value that meets a target.
#[derive(Clone, Debug)]
pub struct Design {
    constant: String,
    value: f64,
    target: Chance,
    model: Model,
    solution: Solution,
    pub(crate) assurance: Option<Confidence>,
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
        // About how many solves a search takes, for its progress.
        const USUAL_SOLVES: u64 = 25;
        let (options, cache) = (options.into(), SolverCache::default());
        let (target, solves) = (target.into(), AtomicU64::new(0));
        let search = |start: &Self, step: Options| {
            let index = |model: &Self| {
                let done = solves.fetch_add(1, Ordering::Relaxed);
                options.report(done, USUAL_SOLVES.max(done + 1));
                Ok(Index::of(&model.solve_reusing(&step, &cache)?))
            };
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
        let start = self.constant(constant)?;
        if !(target.yes > 0.0 && target.no > 0.0) {
            fraction("the target", target.no)?;
        }
        let is_whole = self.needs_whole_number(constant, start);
        let allowed = |value: f64| if is_whole { value.round() + 0.0 } else { value };
        let with = |value: f64| self.with_constant(constant, allowed(value));
        // Many values round to each whole number, which is solved once.
        let known = RefCell::new(HashMap::<u64, Result<(f64, f64)>>::new());
        let trial = |value: f64| {
            let solve = || {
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
        let mut solution = model.solve_with(options)?;
        solution.warn((target.no < 0.5).then_some(Warning::TargetUnderHalf));
        solution.warn((met.1 > JUMP && !is_whole).then_some(Warning::TargetJumpedOver));
        Ok(Design {
            constant: constant.to_owned(),
            value: allowed(met.0),
            target,
            model,
            solution,
            assurance: None,
        })
    }

    /// Whether the model is valid at a whole number beside `start`, and not between.
    fn needs_whole_number(&self, constant: &str, start: f64) -> bool {
        // No small multiple of this is whole, as in `trials = 2 * n`.
        const FRACTION: f64 = 0.317;
        let is_valid = |step: f64| self.with_constant(constant, start + step).is_ok();
        let only_whole = |side: f64| !is_valid(side * FRACTION) && is_valid(side);
        start.fract() == 0.0 && (only_whole(1.0) || only_whole(-1.0))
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
    let state =
        if excess < 0.0 { "reaches the target" } else { "lowers the reliability to the target" };
    let [value, from, to] =
        [(value, 6), (from, 3), (to, 3)].map(|(x, digits)| text::rounded(allowed(x), digits));
    Error::no_solution(format!(
        "none of the {count} values of {constant} that were tried, from {from} to {to}, {state}: the nearest is a \
         failure probability of {} at {constant} = {value}; the search starts from the constant's own value, so \
         another start may do better",
        text::rounded(Chance::from_score(target.score() - excess).yes, 4),
    ))
}
