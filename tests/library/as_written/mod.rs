//! The guarantee, and so the enclosure, holds for the formula as it was written: in real arithmetic, with numbers as their decimals.
//!
//! Random margins are judged draw by draw, by an oracle that has 31 digits and knows nothing of the planner.
//! `UGF_SCALE=1000` runs 100,000 of them.

mod generator;
mod oracle;
mod wide;

use generator::Generator;
use rand::RngExt;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;
use ugf::{Model, Options};

use crate::support::seeds;

const DRAWS: usize = 600;
/// By Chernoff's bound, a true enclosure is blamed with a chance of exp(−this) at most.
const SURPRISE: f64 = 23.0;

/// Whether a share of `count` draws is too large to have come from a probability of `most`.
fn is_too_many(count: usize, most: f64) -> bool {
    let share = count as f64 / DRAWS as f64;
    let term = |seen: f64, p: f64| if seen > 0.0 { seen * (seen / p).ln() } else { 0.0 };
    share > most && DRAWS as f64 * (term(share, most) + term(1.0 - share, 1.0 - most)) > SURPRISE
}

enum Verdict {
    Refused,
    /// With whether both the enclosure and the oracle were sharp enough to have disagreed.
    Holds(bool),
    Misses(String),
}

fn judge(seed: u64, rng: Pcg64Mcg) -> Verdict {
    let mut generator = Generator { rng, sources: Vec::new() };
    let margin = generator.margin();
    let Generator { mut rng, sources } = generator;
    let builder = sources
        .iter()
        .enumerate()
        .fold(Model::builder().margin(margin.to_string()), |builder, (i, source)| {
            builder.variable(format!("v{i}"), source.variable())
        });
    let model = builder.build().unwrap();
    let Ok(solution) = model.solve_with(Options::new().tolerance(0.1)) else {
        return Verdict::Refused;
    };
    let (estimate, enclosure) = (solution.failure_probability(), solution.enclosure().unwrap());
    let guarantee = solution.guarantee().unwrap();

    // Each variable has one draw in each of its equally likely slices.
    let mut column = |source: &generator::Source| {
        let mut levels: Vec<f64> = (0..DRAWS)
            .map(|i| (i as f64 + rng.random_range(0.001..0.999)) / DRAWS as f64)
            .collect();
        levels.shuffle(&mut rng);
        levels.into_iter().map(|level| source.quantile(level)).collect::<Vec<_>>()
    };
    let columns: Vec<_> = sources.iter().map(&mut column).collect();
    let outcomes: Vec<Option<bool>> = (0..DRAWS)
        .map(|i| margin.fails(&columns.iter().map(|column| column[i]).collect::<Vec<_>>()))
        .collect();
    let [failed, safe] = [true, false]
        .map(|fails| outcomes.iter().filter(|&&outcome| outcome == Some(fails)).count());

    let is_inside =
        [enclosure.lower(), guarantee.lower(), estimate, guarantee.upper(), enclosure.upper()]
            .is_sorted();
    if is_too_many(failed, guarantee.upper())
        || is_too_many(safe, 1.0 - guarantee.lower())
        || !is_inside
    {
        return Verdict::Misses(format!(
            "seed {seed}: {failed} failed and {safe} safe of {DRAWS}, {model:?}, {solution:?}"
        ));
    }
    Verdict::Holds(enclosure.upper() - enclosure.lower() < 0.1 && 10 * (failed + safe) > 9 * DRAWS)
}

#[test]
fn enclosures_hold_on_ties_cancellation_and_extreme_scales() {
    let verdicts: Vec<Verdict> = seeds(100)
        .collect::<Vec<_>>()
        .into_par_iter()
        .map(|(seed, rng)| judge(seed, rng))
        .collect();
    let misses: Vec<&str> = verdicts
        .iter()
        .filter_map(
            |verdict| if let Verdict::Misses(miss) = verdict { Some(miss.as_str()) } else { None },
        )
        .collect();
    let refused = verdicts.iter().filter(|verdict| matches!(verdict, Verdict::Refused)).count();
    let sharp = verdicts.iter().filter(|verdict| matches!(verdict, Verdict::Holds(true))).count();
    println!(
        "{} models: {} missed, {refused} refused, {sharp} sharp",
        verdicts.len(),
        misses.len()
    );
    assert!(misses.is_empty(), "{}", misses.join("\n"));
    // Bounds of 0 and 1 would never miss.
    assert!(2 * sharp > verdicts.len() && 20 * refused < verdicts.len());
}
