//! Crude Monte Carlo, in blocks, with Clopper and Pearson's exact interval.

use std::sync::atomic::{AtomicU64, Ordering};

use rand_pcg::Pcg64Mcg;

use crate::algebra::kernel::MAX_TERMS;
use crate::error::count_within;
use crate::formula::Program;
use crate::model::MarginalLaw;
use crate::numeric::random::{generator, open_unit};
use crate::numeric::{Chance, beta, running};
use crate::solver::{Confidence, Method, Options, Problem, Solution, Warning};
use crate::{Result, Ugf, parallel};

/// The samples by default, which take a few hundredths of a second.
const SAMPLES: u64 = 1_000_000;
/// Samples that share a generator, and that a thread takes at a time.
const PIECE: u64 = 1 << 15;

struct MonteCarlo<'a> {
    problem: &'a Problem,
    program: Program,
    /// For each discrete variable, its cumulative masses.
    tables: Vec<Vec<f64>>,
    samples: u64,
    seed: u64,
}

impl<'a> MonteCarlo<'a> {
    fn new(problem: &'a Problem, options: &Options) -> Self {
        let table = |ugf: &Ugf| running(ugf.terms().iter().map(|term| term.1));
        let tables = problem
            .variables
            .iter()
            .map(|variable| variable.ugf().map(|ugf| table(ugf)).unwrap_or_default())
            .collect();
        let program = Program::new(&problem.margin, problem.rounding());
        Self {
            problem,
            program,
            tables,
            samples: options.samples.unwrap_or(SAMPLES),
            seed: options.seed,
        }
    }

    fn pieces(&self) -> usize {
        self.samples.div_ceil(PIECE) as usize
    }

    fn fill(&self, index: usize, rng: &mut Pcg64Mcg, samples: &mut [f64]) {
        match &self.problem.variables[index].law {
            MarginalLaw::Continuous(distribution) => distribution.fill(rng, samples),
            MarginalLaw::Discrete(ugf) => {
                for sample in samples {
                    let u = open_unit(rng);
                    *sample = ugf.terms()
                        [self.tables[index][1..ugf.len()].partition_point(|&below| below < u)]
                    .0;
                }
            }
        }
    }

    /// Passes one piece's values to `take`, in blocks that stay in cache.
    fn run(&self, piece: u64, mut take: impl FnMut(&[f64])) {
        let (mut rng, mut values) = (generator(self.seed, piece), Vec::new());
        let mut left = PIECE.min(self.samples - piece * PIECE) as usize;
        while left > 0 {
            let size = left.min(self.program.block_size());
            take(self.program.values(
                size,
                &mut |index, column| self.fill(index, &mut rng, column),
                &mut values,
            ));
            left -= size;
        }
    }
}

pub(in crate::solver) fn solve(problem: &Problem, options: &Options) -> Result<Solution> {
    let sampler = MonteCarlo::new(problem, options);
    let [done, all_safe, all_undefined] = [0; 3].map(AtomicU64::new);
    let count = |piece: usize| {
        let (mut safe, mut undefined) = (0, 0);
        sampler.run(piece as u64, |margins| {
            safe += margins.iter().filter(|&&margin| margin > 0.0).count() as u64;
            undefined += margins.iter().filter(|margin| margin.is_nan()).count() as u64;
        });
        options.report(
            sampler.samples.min(done.fetch_add(PIECE, Ordering::Relaxed) + PIECE),
            sampler.samples,
        );
        all_safe.fetch_add(safe, Ordering::Relaxed);
        all_undefined.fetch_add(undefined, Ordering::Relaxed);
    };
    parallel::each(sampler.pieces(), &count);
    let (safe, undefined) = (all_safe.into_inner(), all_undefined.into_inner());
    let (total, safe, failed) =
        (sampler.samples as f64, safe as f64, (sampler.samples - safe) as f64);

    let (level, rarer) = (options.level(), safe.min(failed));
    let tail = level.tail()?;
    let best = beta::quantile(failed, safe + 1.0, tail);
    let worst = beta::quantile(safe, failed + 1.0, tail).not();
    let mut solution = Solution {
        sampling_interval: Some(Confidence { level, worst, best }),
        undefined: Some(undefined as f64 / total),
        relative_error: Some(2.0 / rarer.max(1.0).sqrt()),
        ..Solution::new(Method::MonteCarlo, Chance { yes: failed / total, no: safe / total })
    };
    if rarer == 0.0 {
        let (all_failed, bound) = if failed == 0.0 { (false, worst.yes) } else { (true, best.no) };
        solution.warn([Warning::NoSampleOfOneOutcome { samples: total, all_failed, bound }]);
    }
    Ok(solution)
}

pub(in crate::solver) fn distribution(problem: &Problem, options: &Options) -> Result<Ugf> {
    let sampler = MonteCarlo::new(problem, options);
    let mass = (count_within("samples", sampler.samples as usize, 1, MAX_TERMS)? as f64).recip();
    let draw = |piece: usize| {
        let mut terms = Vec::new();
        sampler.run(piece as u64, |values| terms.extend(values.iter().map(|&value| (value, mass))));
        terms
    };
    Ok(Ugf::from_terms(parallel::tabulate(sampler.pieces(), draw).concat()))
}
