//! Translates several order statistics of one sample of like variables, by Rényi's representation.
//!
//! In a bundle of n fibres, or in the range of n values, each variable recurs, and failure has a region for each way of
//! ordering them. But the cumulative hazard of the j-th smallest is distributed as E₁ / n + … + Eⱼ / (n − j + 1), for
//! independent unit exponentials. Those have one region, and the terms between two ranks fold.
//!
//! Invariant: the new margin has the distribution of the old one.

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexMap;

use super::Problem;
use crate::Distribution;
use crate::formula::{Builder, Constant, Id, Map, Op};
use crate::model::Marginal;
use crate::numeric::Function;

/// A smaller sample has no more variables than statistics, and is integrated as it is.
const LEAST_SIZE: usize = 3;
/// Folding the terms of a larger one would take seconds.
const MOST_SIZE: usize = 500;

/// Independent variables of one continuous distribution, which occur only in some order statistics of them all.
struct Sample {
    variables: Vec<usize>,
    /// Each statistic's rank from the smallest, which is 1, and its node. Ascending.
    statistics: Vec<(usize, Id)>,
}

fn samples(problem: &Problem) -> Vec<Sample> {
    let (nodes, uses) = (&problem.margin.nodes, problem.margin.uses());
    let mut by_arguments = IndexMap::<&[Id], Vec<(usize, Id)>>::new();
    for (id, node) in nodes.iter().enumerate() {
        if let (Op::Largest(k), size @ LEAST_SIZE..=MOST_SIZE) = (&node.op, node.args.len()) {
            by_arguments.entry(&node.args).or_default().push((size + 1 - k, id));
        }
    }
    let sample = |(args, mut statistics): (&[Id], Vec<(usize, Id)>)| {
        let variable = |&arg: &Id| match nodes[arg].op {
            Op::Variable(index) if uses[arg] as usize == statistics.len() => Some(index),
            _ => None,
        };
        let variables: Vec<usize> = args.iter().map(variable).collect::<Option<_>>()?;
        let first = &problem.variables[variables[0]];
        let are_alike = variables
            .iter()
            .all(|&index| problem.variables[index].fingerprint() == first.fingerprint());
        statistics.sort_unstable();
        (statistics.len() > 1 && are_alike && first.distribution().is_some())
            .then_some(Sample { variables, statistics })
    };
    by_arguments.into_iter().filter_map(sample).collect()
}

/// `None` if the margin has no such sample. Each of a sample's variables gives its place to one of the exponentials.
pub(super) fn translated(problem: &Problem) -> Option<Problem> {
    let samples = Some(samples(problem)).filter(|samples| !samples.is_empty())?;
    let exponential = Arc::new(Marginal::from(Distribution::exponential(1.0).ok()?));
    // The logarithm of a unit exponential has this distribution, and is nearly linear in its normal score.
    let score_of_log_hazard = Map::score(Distribution::gumbel_min(0.0, 1.0).ok()?);
    let (mut builder, mut variables) = (Builder::default(), problem.variables.to_vec());
    let mut replacements = HashMap::new();
    for Sample { variables: members, statistics } in samples {
        let (marginal, mut terms, mut passed) = (&problem.variables[members[0]], Vec::new(), 0);
        for (rank, id) in statistics {
            for (below, &index) in members.iter().enumerate().take(rank).skip(passed) {
                let survivors = Constant::from((members.len() - below) as f64);
                let weight = Constant::of(&Op::Apply(Function::Reciprocal), &[&survivors]);
                let factors = [builder.constant(weight), builder.variable(index)];
                terms.push(builder.node(Op::Product, factors));
                variables[index] = exponential.clone();
            }
            let hazard = builder.node(Op::Sum, terms);
            let log_hazard = builder.apply(Function::Ln, hazard);
            let score = builder.node(Op::Map(score_of_log_hazard.clone()), [log_hazard]);
            replacements.insert(id, marginal.at_score_in(&mut builder, score));
            (terms, passed) = (vec![hazard], rank);
        }
    }
    let margin = &problem.margin;
    let root = builder.import(margin, &[margin.root()], |_, id| replacements.get(&id).copied())[0];
    let margin = builder.finish(builder.check_limits(root).ok()?);
    Some(Problem { margin, variables: variables.into(), names: problem.names.clone() })
}
