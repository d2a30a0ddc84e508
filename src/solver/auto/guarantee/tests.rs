//! Each piece of the guarantee against a plain twin, and the whole where its misses are common enough to count.

use rand::RngExt;

use super::brackets::Brackets;
use super::span::Span;
use super::*;
use crate::numeric::{grid, normal};
use crate::solver::auto::testing::{formula, model, pick, seeded, value};
use crate::{Distribution, Ugf, parallel};

const MISS: f64 = 0.1;

/// Margins with failures that a search is apt to miss, each with its probability.
fn traps() -> [(&'static str, f64); 3] {
    let either = |a: f64, b: f64| a + b - a * b;
    let tail = |z: f64| normal::cdf(-z);
    [
        // An island that no slope leads to.
        (
            "if(max(abs(x + 1), abs(y - 1)) < 0.03, -1, 3 - x)",
            tail(3.0) + normal::mass(0.97, 1.03).powi(2),
        ),
        // A thin band through the bulk, whose terms are rare and heavy.
        (
            "if(abs(y - z) < 0.001, -1, 3 - x)",
            either(tail(3.0), 1.0 - 2.0 * tail(0.001 / 2_f64.sqrt())),
        ),
        // A second mode behind a cliff.
        ("if(y + z > 4.5, -1, 3.3 - x)", either(tail(3.3), tail(4.5 / 2_f64.sqrt()))),
    ]
}

#[test]
fn with_a_tenth_allowed_it_misses_no_more_often_on_models_built_to_fool_it() {
    const SEEDS: usize = 700;
    for (margin, truth) in traps() {
        let sampler = Sampler::new(&model(margin));
        let all = parallel::tabulate(SEEDS, |seed| {
            let (proved, seed) = (Bounds::UNKNOWN, seed as u64);
            let request = Request {
                proved,
                guess: truth,
                tolerance: 0.3,
                miss: MISS,
                seed,
                work: 3e6,
                progress: &|_| (),
            };
            sampler.sample(request, |_| false).bounds
        });
        let misses = all.iter().filter(|bounds| !(bounds.lo..=bounds.hi).contains(&truth)).count();
        let narrow = all.iter().filter(|bounds| bounds.hi < 10.0 * bounds.lo).count();
        assert!(misses as f64 <= MISS * SEEDS as f64, "{margin}: {misses} missed");
        assert!(narrow > SEEDS / 2, "{margin}: {narrow} narrow");
    }
}

#[test]
fn the_cover_makes_up_for_a_mixture_that_knows_one_region_alone() {
    const SEEDS: usize = 1000;
    for (margin, truth) in traps() {
        let model = model(margin);
        let judge = Judge::new(&model);
        let cover = Cover::new(&judge, 6.0, |_| 2e6).0;
        let scores = model.used().map(|index| if model.names[index] == "x" { 3.3 } else { 0.0 });
        let mixture = Mixture::about(&scores.collect::<Vec<f64>>());
        let misses = parallel::tabulate(SEEDS, |seed| {
            let (mixture, seed) = (mixture.clone(), seed as u64);
            let plan = Plan {
                judge: &judge,
                cover: &cover,
                mixture,
                cap: 0.02,
                guess: truth,
                cost: 1.0,
                seed,
                attempt: 0,
                miss: MISS,
            };
            let (mut draws, mut misses) = (Draws::new(plan), [false; 2]);
            // A miss at any stage counts, since a run may stop there.
            for pieces in [1, 1, 2] {
                let [light, heavy] = [Kind::Light, Kind::Heavy].map(|kind| {
                    draws.extend(kind, pieces);
                    draws.measured(kind).bounds
                });
                for (miss, bounds) in misses.iter_mut().zip([light.plus(heavy), light]) {
                    *miss |= !(bounds.lo..=bounds.hi).contains(&truth);
                }
            }
            misses
        });
        let [whole, light] =
            [0, 1].map(|i| misses.iter().filter(|miss| miss[i]).count() as f64 / SEEDS as f64);
        assert!(
            whole <= MISS && light > 2.0 * MISS,
            "{margin}: {whole} missed, and {light} without the cover"
        );
    }
}

#[test]
fn the_judge_agrees_with_the_formula_and_the_cover_holds_every_failure() {
    let (mut judged, mut failures, mut excluded) = (0, 0, 0);
    for mut rng in seeded(100) {
        let text = formula(&mut rng, 3);
        // Half of them are mostly of positive variables, which have logarithms.
        let text =
            if rng.random() { text.replace(['y', 'z'], "b").replace('w', "c") } else { text };
        let model = model(&format!("{text} - {} * b + 0.3 * c", pick(&mut rng, &[0.0, 1.0, -1.0])));
        let judge = Judge::new(&model);
        let work = pick(&mut rng, &[0.0, 1e5, 1e6]);
        let cover = Cover::new(&judge, 4.0, |_| work).0;
        let points: Vec<f64> =
            (0..200 * judge.dimensions()).map(|_| rng.random_range(-4.0..4.0)).collect();
        for (scores, outcome) in points.chunks(judge.dimensions()).zip(judge.outcomes(&points).0) {
            let values: Vec<f64> =
                judge.brackets.iter().zip(scores).map(|(own, &z)| own.computed(z)).collect();
            let margin = value(&judge.margin, &values);
            let fails = margin.is_nan() || margin <= 0.0;
            assert!(outcome != Some(!fails) || margin.abs() < 1e-9, "{model:?} at {values:?}");
            assert!(!fails || cover.holds(scores), "{model:?} at {scores:?}");
            judged += usize::from(outcome.is_some());
            failures += usize::from(fails);
            excluded += usize::from(!cover.holds(scores));
        }
    }
    assert!(
        judged > 19_600 && failures > 4000 && excluded > 4000,
        "{judged}, {failures}, {excluded}"
    );
}

#[test]
fn a_draw_that_rounding_leaves_in_doubt_is_not_judged() {
    let judge = Judge::new(&model("1e-17 * a - (1 - exp(-1e-17 * b))"));
    assert_eq!(judge.outcomes(&[0.0, 1.0, 1.0, 0.0]).0, [None, None]);
    let tied = Judge::new(&model("(floor(x) + 363) / 365 - 1"));
    assert_eq!(tied.outcomes(&[2.5, 3.5]).0, [Some(true), Some(false)]);
}

#[test]
fn brackets_hold_the_quantile_and_are_narrow() {
    for spec in [
        "uniform(1, 2)",
        "gumbel_max(mean = 3, sd = 2)",
        "beta(alpha = 0.5, beta = 3)",
        "normal(1, 2, lower = 0)",
    ] {
        let distribution: Distribution = spec.parse().unwrap();
        let brackets = Brackets::new(&distribution.clone().into(), 16.0);
        for z in grid(-12.0, 12.0, 997) {
            let [close, wide] = [brackets.at(z), brackets.between(z, z)]
                .map(|own| [own.lo, own.hi].map(|x| distribution.below(x).score()));
            assert!([close, wide].iter().all(|own| own[0] <= z && z <= own[1]), "{spec} at {z}");
            assert!(
                z.abs() > 4.0 || close[1] - close[0] < 1e-4 && wide[1] - wide[0] < 0.07,
                "{spec} at {z}"
            );
        }
    }
    let coin = Brackets::new(&Ugf::from_samples([1.0, 2.0]).unwrap().into(), 16.0);
    let ends = [-0.01, 0.0, 0.01].map(|z| (coin.at(z).lo, coin.at(z).hi));
    assert_eq!(ends, [(1.0, 1.0), (1.0, 2.0), (2.0, 2.0)]);
}

#[test]
fn draws_within_a_span_follow_the_truncated_normal() {
    const DRAWS: usize = 4000;
    let brackets = Brackets::new(&Distribution::normal(0.0, 1.0).unwrap().into(), 1.0);
    for mut rng in seeded(200) {
        let (from, mean) = (rng.random_range(-5.0..4.0), rng.random_range(-3.0..3.0));
        let span = Span::new(&brackets, from, from + pick(&mut rng, &[0.1, 1.0, 2.5, 9.0]));
        let level = |z: f64| normal::mass(from - mean, z - mean) / span.mass(mean);
        let mut levels: Vec<f64> = (0..DRAWS).map(|_| level(span.draw(mean, &mut rng))).collect();
        crate::numeric::sort(&mut levels);
        let gaps =
            levels.iter().enumerate().map(|(i, level)| (level - i as f64 / DRAWS as f64).abs());
        // Kolmogorov's statistic passes this once in 30 million.
        assert!(gaps.fold(0.0, f64::max) * (DRAWS as f64).sqrt() < 3.0, "{from} about {mean}");
    }
}
