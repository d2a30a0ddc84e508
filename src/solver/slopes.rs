//! The change in a model's failure probability with a small change of the model, from samples of its limit states.
//!
//! The model and its neighbours are translated alike. With evidence the probability is a quotient, and each part has a sample.

use super::auto::{self, Boundary};
use super::{Options, Problem, SolverCache, evidence, loads};
use crate::Result;
use crate::cache::{Fingerprint, fingerprint};
use crate::model::{Layout, Model};

/// The most numbers in one list of a sample, over all its points. That keeps it within 200 MB.
const MOST_COORDINATES: usize = 6 << 20;

/// Translates a model and its neighbours into plain problems.
pub(crate) struct Translator<'a> {
    /// The edges of a service's slices.
    edges: Vec<f64>,
    cache: &'a SolverCache,
    /// Those of the model itself: failure with any evidence, and then that evidence alone.
    own: Vec<Problem>,
}

impl<'a> Translator<'a> {
    pub(crate) fn new(model: &Model, options: &Options, cache: &'a SolverCache) -> Result<Self> {
        let slices =
            model.events.as_ref().map(|own| loads::slices_needed(model, own, options, cache));
        let unfilled =
            Self { edges: slices.transpose()?.unwrap_or_default(), cache, own: Vec::new() };
        Ok(Self { own: unfilled.problems(model)?, ..unfilled })
    }

    fn problems(&self, model: &Model) -> Result<Vec<Problem>> {
        if let Some(events) = &model.events {
            return self.problems(&loads::translated(model, events, &self.edges, self.cache)?);
        }
        let problem = |model: &Model| match model.dependent(&model.margin)[..] {
            [] => Ok(Problem::of_marginals(model, &model.margin)),
            _ => Ok(Problem::from(&model.independent(&model.margin, Layout::Whole)?)),
        };
        match model.evidence.is_empty() {
            true => Ok(vec![problem(model)?]),
            false => evidence::translated(model)?.iter().map(problem).collect(),
        }
    }

    /// Whether a neighbour is the same problem as the model, to the last bit.
    pub(crate) fn is_same(&self, neighbour: &Model) -> bool {
        let identify = |problem: &Problem| -> Fingerprint {
            let variables: Vec<_> = problem.used_variables().map(|own| own.fingerprint()).collect();
            fingerprint(&(&problem.margin, variables))
        };
        let problems = self.problems(neighbour).unwrap_or_default();
        problems.iter().map(identify).eq(self.own.iter().map(identify))
    }

    /// The most lines that a sample of its limit states may have.
    pub(crate) fn most_lines(&self) -> usize {
        MOST_COORDINATES / self.own[0].used().count().max(1)
    }

    pub(crate) fn continuous_count(&self) -> usize {
        self.own[0].continuous_count()
    }

    /// The continuous inputs that an estimate has to integrate over.
    pub(crate) fn core_dimensions(&self) -> usize {
        auto::core_dimensions(&self.own[0], self.cache)
    }

    /// Whether a margin may take some one value with a probability of its own, so that moving it makes a jump.
    pub(crate) fn may_have_atoms(&self) -> bool {
        self.own.iter().any(|problem| {
            problem.margin.may_have_steps()
                || problem.used_variables().any(|own| own.ugf().is_some())
        })
    }
}

/// What a step to either side does, on average.
#[derive(Default)]
pub(crate) struct Change {
    /// To the logarithm of the failure probability, with the absolute error of that.
    pub(crate) logarithm: f64,
    pub(crate) error: f64,
    /// How far it moves a limit state, in normal scores.
    pub(crate) motion: f64,
}

/// A sample of each of a model's limit states.
pub(crate) struct Boundaries<'a> {
    translator: &'a Translator<'a>,
    /// Each with its problem's probability, which is negated for the divisor.
    samples: Vec<(Boundary, f64)>,
}

impl<'a> Boundaries<'a> {
    /// From about so many `lines` each, for a model whose failure probability is `failure`.
    pub(crate) fn new(
        translator: &'a Translator<'a>,
        failure: f64,
        lines: usize,
        options: &Options,
    ) -> Result<Self> {
        let Translator { own, cache, .. } = translator;
        let evidence = own.get(1).map(|own| auto::solve(own, &options.quiet(), cache));
        let evidence = evidence.transpose()?.map_or(1.0, |own| own.failure.yes);
        let sample = |problem: &Problem| Boundary::new(problem, cache, options.seed, lines);
        let has_boundary = |part: &(&Problem, f64)| part.0.continuous_count() > 0;
        let parts = own.iter().zip([failure * evidence, -evidence]).take_while(has_boundary);
        let samples = parts.map(|(problem, probability)| (sample(problem), probability)).collect();
        Ok(Self { translator, samples })
    }

    /// For the models a small step below and above. `None` if the samples cannot tell.
    pub(crate) fn change(&self, [below, above]: &[Model; 2]) -> Option<Change> {
        let translate = |model: &Model| self.translator.problems(model).ok();
        let (below, above, mut total) = (translate(below)?, translate(above)?, Change::default());
        (self.samples.len() == below.len()).then_some(())?;
        for ((sample, probability), sides) in self.samples.iter().zip(below.iter().zip(&above)) {
            (!sample.roots.is_empty()).then_some(())?;
            let change = sample.change(sides.into())?;
            total.logarithm += change.probability / probability;
            total.error += change.error / probability.abs();
            total.motion = total.motion.max(change.motion);
        }
        Some(total)
    }
}
