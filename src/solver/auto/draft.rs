//! An answer before it is final: an estimate, and the bounds that it is checked against.
//!
//! The estimate that is returned always lies within the bounds, and every shortfall has a warning.

use super::context::Context;
use super::estimate::Estimate;
use super::guarantee::{Request, Sampler};
use crate::numeric::{Chance, relative_to_least};
use crate::rigorous::Bounds;
use crate::solver::tuning::FAIR_EXCESS;
use crate::solver::tuning::estimate::WARNED_ERROR;
use crate::solver::tuning::guarantee::WORK;
use crate::solver::{Enclosure, Guarantee, Method, Options, Solution};
use crate::text;

/// The most that a sampled guarantee misses with.
const MISS_PROBABILITY: f64 = 1e-9;
/// Progress is reported in so many steps of the work allowed.
const PROGRESS_STEPS: u64 = 1000;
/// A proof that is wider than this does not even fix the power of ten, and a warning says so.
const SAMPLED_ALONE_RATIO: f64 = 10.0;
/// A warning gives the ratio of the bounds up to this, and past it says only that they are wide.
const LARGEST_RATIO_SHOWN: f64 = 1e6;

pub(super) struct Draft {
    pub(super) estimate: Estimate,
    /// The part of its error that is from rounding.
    pub(super) unresolved: f64,
    /// Whether it is exact, or an outcome that is proved certain, and so needs no caveat.
    pub(super) is_settled: bool,
    /// Whether bounds have ruled out an earlier estimate.
    pub(super) was_overturned: bool,
    pub(super) enclosure: Option<Bounds>,
    /// Why that is wider than was asked for, if it is.
    pub(super) shortfall: Option<String>,
    pub(super) warnings: Vec<String>,
}

impl Draft {
    pub(super) fn new(estimate: Estimate) -> Self {
        let (enclosure, shortfall, warnings) = (None, None, Vec::new());
        Self {
            estimate,
            unresolved: 0.0,
            is_settled: false,
            was_overturned: false,
            enclosure,
            shortfall,
            warnings,
        }
    }

    pub(super) fn settled(estimate: Estimate, enclosure: Bounds) -> Self {
        Self { is_settled: true, enclosure: Some(enclosure), ..Self::new(estimate) }
    }

    /// Samples a guarantee where the proof falls short, and holds the estimate to it.
    pub(super) fn finish(mut self, context: &Context<'_>, options: &Options) -> Solution {
        let proved = self.enclosure.unwrap_or(Bounds::UNKNOWN);
        let is_narrow = |bounds: Bounds| bounds.gap() <= options.tolerance * bounds.lo;
        let is_doubted = self.estimate.sampled && !agrees(&self.estimate, proved, 0.0);
        let is_wanted = options.enclosure && options.sampled_guarantee && !self.is_settled;
        let (mut bounds, mut blind) = (self.enclosure, 1.0);
        if is_wanted && (is_doubted || !is_narrow(proved)) && context.model.used().next().is_some()
        {
            let request = Request {
                proved,
                guess: self.estimate.failure.yes,
                tolerance: options.tolerance,
                miss: MISS_PROBABILITY,
                seed: options.seed,
                work: WORK,
                progress: &|share| {
                    options.report((share.min(1.0) * PROGRESS_STEPS as f64) as u64, PROGRESS_STEPS)
                },
            };
            if is_doubted || request.could_pay(context.model) {
                let (sampled, error) = self.sample(context, request);
                (bounds, blind) = (Some(if is_narrow(proved) { proved } else { sampled }), error);
            }
        }
        let estimate_error = Some(self.estimate.relative_error);
        if let Some(bounds) = bounds.filter(|_| !self.is_settled) {
            if self.estimate.sampled {
                let failure = self.estimate.failure;
                let unexamined = blind.min(bounds.hi - failure.yes).max(0.0);
                let error = relative_to_least(unexamined, failure.yes.min(failure.no) + unexamined);
                self.estimate.relative_error = self.estimate.relative_error.max(error);
            }
            self.bring_within(bounds, 0.0);
            self.warnings.extend(self.width_warning(bounds, options.tolerance));
        }
        if !self.is_settled {
            self.warnings.extend(self.caveat(bounds.is_some(), options.tolerance));
        }
        let Self { estimate, enclosure, warnings, was_overturned, .. } = self;
        let guarantee = |bounds: Bounds| Guarantee {
            lower: bounds.lo,
            upper: bounds.hi,
            miss_probability: if Some(bounds) == enclosure { 0.0 } else { MISS_PROBABILITY },
        };
        Solution {
            enclosure: enclosure.map(|bounds| Enclosure { lower: bounds.lo, upper: bounds.hi }),
            guarantee: bounds.map(guarantee),
            was_overturned,
            estimate_error,
            undefined: estimate.undefined.map(|undefined| undefined.min(estimate.failure.yes)),
            relative_error: Some(estimate.relative_error),
            warnings,
            ..Solution::new(Method::Auto, estimate.failure)
        }
    }

    /// Returns the sampled bounds, and the probability of failures that the estimate may not have met.
    fn sample(&mut self, context: &Context<'_>, request: Request<'_>) -> (Bounds, f64) {
        let sampled = Sampler::new(context.model)
            .sample(request, |bounds| !agrees(&self.estimate, bounds, 0.0));
        self.enclosure = self.enclosure.map(|_| sampled.proved);
        let is_overturned = !agrees(&self.estimate, sampled.bounds, 0.0);
        if let Some(new) = sampled.estimate.filter(|_| is_overturned || self.estimate.sampled) {
            let relative_error = new.relative_error.max(self.unresolved);
            self.estimate = Estimate { relative_error, undefined: self.estimate.undefined, ..new };
        }
        self.was_overturned |= is_overturned;
        (sampled.bounds, sampled.unexamined)
    }

    /// Moves the estimate within the bounds, with a warning if it has to be given up.
    pub(super) fn bring_within(&mut self, bounds: Bounds, floor: f64) {
        let (Bounds { lo, hi }, estimate) = (bounds, &mut self.estimate);
        if !agrees(estimate, bounds, floor) {
            let middle = lo.midpoint(hi);
            estimate.failure = Chance::small(middle);
            estimate.relative_error = relative_to_least((hi - lo) / 2.0, middle.min(1.0 - middle));
            self.was_overturned = true;
            let warning = "the estimate is only the middle of the bounds: the margin has very narrow features";
            self.warnings.push(warning.into());
        } else if !(lo..=hi).contains(&estimate.failure.yes) {
            estimate.failure = Chance::small(estimate.failure.yes.clamp(lo, hi));
        }
        let rarer = estimate.failure.yes.min(estimate.failure.no);
        estimate.relative_error = estimate.relative_error.min(relative_to_least(hi - lo, rarer));
    }

    fn width_warning(&self, bounds: Bounds, tolerance: f64) -> Option<String> {
        (self.estimate.failure.yes > 0.0).then_some(())?;
        let cause = self.shortfall.as_ref()?;
        let width = |Bounds { lo, hi }: Bounds| {
            let digits = 3 + (-tolerance.log10()) as usize;
            (hi < LARGEST_RATIO_SHOWN * lo)
                .then(|| format!("a ratio of {}", text::rounded(hi / lo, digits)))
        };
        if bounds.gap() > FAIR_EXCESS * tolerance * bounds.lo {
            let (width, aim) = (width(bounds).unwrap_or("wide".into()), 1.0 + tolerance);
            return Some(format!(
                "the guarantee is true but {width}, short of the {aim} aimed for: {cause}"
            ));
        }
        let proof = self
            .enclosure
            .filter(|proof| proof.hi > SAMPLED_ALONE_RATIO * proof.lo && *proof != bounds)?;
        let width = width(proof).unwrap_or("wide".into());
        Some(format!("the guarantee rests on sampling, since the proof alone is {width}: {cause}"))
    }

    /// What limits the estimate, if anything does. Sampling within the tolerance is no news beside a guarantee.
    fn caveat(&self, is_checked: bool, tolerance: f64) -> Option<String> {
        let Estimate { failure, relative_error, sampled, .. } = self.estimate;
        let percent = text::rounded(100.0 * relative_error, 1);
        let extent =
            if relative_error < 1.0 { format!("off by {percent}%") } else { "far off".into() };
        if self.unresolved.min(relative_error) > WARNED_ERROR {
            Some(format!(
                "double precision cannot resolve the margin near zero, so the estimate may be {extent}; \
                 rescale the variables, or write the formula so that less cancels"
            ))
        } else if failure.yes == 0.0 {
            Some("no failure was found, but it was not proved impossible".into())
        } else if failure.no == 0.0 {
            Some("only failure was found, but it was not proved certain".into())
        } else if sampled && !is_checked {
            Some(format!(
                "the estimate is sampled, and good to about {percent}% unless a region of failure was missed"
            ))
        } else if relative_error > if sampled { tolerance } else { WARNED_ERROR } {
            Some(format!(
                "the estimate is {}, and may be {extent}",
                if sampled { "sampled" } else { "rough" }
            ))
        } else {
            None
        }
    }
}

/// Whether the estimate is within its own error of the bounds.
pub(super) fn agrees(estimate: &Estimate, bounds: Bounds, floor: f64) -> bool {
    let error = estimate.relative_error * estimate.failure.yes.max(floor);
    bounds.lo <= estimate.failure.yes + error && estimate.failure.yes - error <= bounds.hi
}
