//! Samples the model as it was written, without folding anything.
//!
//! It shares no rewrite with the rest of the estimate, so it can check a rough table, and it can tell how far
//! failure moves each of the user's own variables.

use super::detail::Detail;
use super::fold_laws::LawFolder;
use super::law::Law;
use super::mixture::Tally;
use super::sampling::{Landscape, Sampler};
use crate::formula::Rounding;
use crate::model::{Form, Model};
use crate::numeric::Chance;
use crate::solver::Memory;
use crate::solver::auto::context::Context;
use crate::solver::tuning::estimate as tuning;

/// The model's own variables, each with its index, and its margin as it was written.
struct Plain<'a> {
    model: &'a Model,
    laws: Vec<(usize, Law)>,
    rounding: Rounding,
}

impl<'a> Plain<'a> {
    fn new(context: &Context<'a>, floor: f64) -> Self {
        let (model, folder) =
            (context.model, LawFolder { context, detail: Detail::new(context, floor, false) });
        let law = |index: usize| match model.variables[index].form() {
            Form::Discrete(ugf) => Law::discrete(ugf),
            Form::Continuous(distribution) if distribution.is_quick() => Law::exact(distribution),
            Form::Continuous(distribution) => folder.table(distribution),
        };
        Self {
            model,
            laws: model.used().map(|index| (index, law(index))).collect(),
            rounding: model.rounding(),
        }
    }
}

/// The chance of failure and its relative error, for a chance above `floor`.
pub(super) fn sample(
    context: &Context<'_>,
    floor: f64,
    seed: u64,
    work: f64,
    standard_error: f64,
) -> (Chance, f64) {
    Sampler::new(&Plain::new(context, floor), seed, work).estimate(standard_error)
}

impl Landscape for Plain<'_> {
    type Scratch = (Vec<f64>, Vec<f64>);

    fn dimensions(&self) -> usize {
        self.laws.len()
    }

    fn branches(&self) -> usize {
        0
    }

    fn cost(&self) -> usize {
        self.model.margin.nodes.len()
    }

    fn scratch(&self) -> Self::Scratch {
        (vec![0.0; self.model.variables.len()], Vec::new())
    }

    fn margin(&self, scores: &[f64], _: Option<usize>, (x, values): &mut Self::Scratch) -> f64 {
        self.laws.iter().zip(scores).for_each(|((index, law), &z)| x[*index] = law.at_score(z));
        let margin = self.model.margin.eval(x, self.rounding, values);
        if margin.is_nan() { f64::NEG_INFINITY } else { margin }
    }
}

/// The variables' normal scores, given the rarer outcome.
pub(in crate::solver) struct Scores {
    /// For each variable, its index, mean and mean square.
    pub(in crate::solver) moments: Vec<(usize, f64, f64)>,
    /// The number of samples that these are worth.
    pub(in crate::solver) effective: f64,
}

/// `None` if the rarer outcome was not found.
pub(in crate::solver) fn failure_scores(model: &Model) -> Option<Scores> {
    let memory = Memory::default();
    let plain = Plain::new(&Context::new(model, &memory), tuning::IMPORTANCE_FLOOR);
    (!plain.laws.is_empty()).then_some(())?;
    let (_, hits) = Sampler::new(
        &plain,
        0,
        (tuning::SAMPLING_WORK / tuning::SIDE_WORK_DIVISOR)
            .min(tuning::IMPORTANCE_WORK * plain.laws.len() as f64),
    )
    .adapt()?;
    let unit = hits.iter().map(|hit| hit.1).reduce(f64::max).filter(|&unit| unit > 0.0)?;
    let mut tally = Tally::new(plain.laws.len());
    hits.iter().for_each(|(scores, weight)| tally.add(scores, weight / unit));
    let moments = plain
        .laws
        .iter()
        .enumerate()
        .map(|(axis, law)| (law.0, tally.moments(axis).0, tally.moments(axis).1));
    Some(Scores { moments: moments.collect(), effective: tally.effective() })
}
