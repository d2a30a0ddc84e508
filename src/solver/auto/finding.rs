//! Solves one problem as it stands: exactly if its variables are discrete, and else by an estimate and a proof.

use super::certain;
use super::context::Context;
use super::enclose::Aim;
use super::estimate::{self, Estimate, Source};
use super::prove::{self, Proof, prove};
use crate::Result;
use crate::numeric::{Chance, relative_to_least};
use crate::rigorous::Bounds;
use crate::rigorous::allowance::{SUMMATION, TAIL_FACTOR, UNDERFLOW};
use crate::solver::options::Stage;
use crate::solver::{Options, Warning};

/// The relative error that is reported for discrete variables: the rounding of sums of products of masses.
const EXACT_ERROR: f64 = 1e-12;

/// What is known of one problem's failure probability. The estimate has not yet been compared with the proof.
pub(super) struct Finding {
    pub(super) estimate: Estimate,
    /// `None` if none was asked for, or the margin is a closure.
    pub(super) proof: Option<Proof>,
    pub(super) warnings: Vec<Warning>,
}

impl Finding {
    /// A probability below `floor` need only be accurate relative to that.
    pub(super) fn new(context: &Context<'_>, options: &Options, floor: f64) -> Result<Self> {
        let problem = context.problem;
        let (estimate, known, warning) =
            match (problem.continuous_count() == 0).then(|| discrete(context)) {
                Some(Ok((estimate, bounds))) if estimate.source == Source::Exact => {
                    return Ok(Self::proved(estimate, bounds));
                }
                Some(Ok((estimate, bounds))) => (estimate, bounds, None),
                Some(Err(error)) if problem.margin.is_opaque() => return Err(error),
                refused => {
                    if let Some(fails) = certain::over_supports(context) {
                        return Ok(Self::certain(context, options, fails));
                    }
                    let estimate = estimate::first(context, options, floor);
                    (estimate, Bounds::UNKNOWN, refused.map(|_| Warning::TooManyCombinations))
                }
            };
        if estimate.failure.rarer() == 0.0
            && let Some(fails) = certain::by_bisection(context)
        {
            return Ok(Self::certain(context, options, fails));
        }
        let aim = Aim { guess: estimate.failure.yes, tolerance: options.tolerance, floor };
        let can_prove = options.enclosure && !problem.margin.is_opaque();
        let progress = &|share: f64| options.report_stage(Stage::Proof, share);
        let proof =
            can_prove.then(|| prove(&Context { progress, ..*context }, aim, known)).transpose()?;
        Ok(Self { estimate, proof, warnings: warning.into_iter().collect() })
    }

    /// For a translated problem: where its proof falls short, adds what can be proved of the `original`.
    pub(super) fn with_original(
        mut self,
        original: &Context<'_>,
        options: &Options,
    ) -> Result<Self> {
        let guess = self.estimate.failure.yes;
        let aim = Aim { guess, tolerance: options.tolerance, floor: 0.0 };
        if let Some(proof) = self.proof.take_if(|own| own.limit.is_some() || guess == 1.0) {
            self.proof = Some(prove::with_original(original, aim, proof)?);
        }
        Ok(self)
    }

    /// For a problem that is not solved at all.
    pub(super) fn unknown() -> Self {
        let estimate = Estimate { error: 1.0, ..Estimate::exact(Chance::NEVER, 0.0) };
        Self::proved(estimate, Bounds::UNKNOWN)
    }

    fn certain(context: &Context<'_>, options: &Options, fails: bool) -> Self {
        let undefined = if fails { estimate::undefined(context, options.seed, 1.0) } else { 0.0 };
        Self::proved(Estimate::exact(Chance::of(fails), undefined), Bounds::certain(fails))
    }

    fn proved(estimate: Estimate, bounds: Bounds) -> Self {
        Self { estimate, proof: Some(Proof { bounds, limit: None }), warnings: Vec::new() }
    }
}

/// A problem of discrete variables. The answer is exact unless rounding leaves the sign of some value undecided.
fn discrete(context: &Context<'_>) -> Result<(Estimate, Bounds)> {
    let outcome = context.outcome(&context.plan(&context.problem.margin, 0.0))?;
    let (failure, undefined) = (outcome.failure(), outcome.undefined.yes);
    if outcome.undecided == 0.0
        && let Some(fails) = certain::of_discrete(context, failure)
    {
        return Ok((Estimate::exact(Chance::of(fails), undefined), Bounds::certain(fails)));
    }
    // Every mass is a sum of products of positive numbers, so its rounding errors stay relative.
    let (mass, undecided) = (failure.yes.min(1.0), outcome.undecided * TAIL_FACTOR);
    let rounded = Bounds::around(mass, mass, SUMMATION);
    let bounds = Bounds {
        lo: (rounded.lo - undecided).max(0.0),
        hi: (rounded.hi + undecided + UNDERFLOW).min(1.0),
    };
    let rarer = failure.rarer();
    let unresolved = relative_to_least(undecided, rarer);
    let estimate = Estimate {
        error: EXACT_ERROR.max(unresolved) * rarer + UNDERFLOW,
        unresolved,
        source: if unresolved > EXACT_ERROR { Source::Integrated } else { Source::Exact },
        ..Estimate::exact(failure, undefined)
    };
    Ok((estimate, bounds))
}
