//! Each piece of the guarantee against a plain computation, and the whole where its misses are common enough to count.

use rand::RngExt;

use super::span::ScoreSpan;
use super::*;
use crate::numeric::normal;
use crate::solver::auto::testing::{formula, pick, problem, seeded, value};
use crate::{Distribution, parallel};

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
        let problem = problem(margin);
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
            sample(&problem, request).unwrap().bounds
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
        let problem = problem(margin);
        let classifier = Classifier::new(&problem);
        let cover = Cover::new(&classifier, 6.0, |_| 2e6).0;
        let scores =
            problem.used().map(|index| if problem.names[index] == "x" { 3.3 } else { 0.0 });
        let mixture = Mixture::about(&scores.collect::<Vec<f64>>());
        let misses = parallel::tabulate(SEEDS, |seed| {
            let (mixture, seed) = (mixture.clone(), seed as u64);
            let plan = SamplingPlan {
                classifier: &classifier,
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
                let [light, heavy] = [DrawKind::Light, DrawKind::Heavy].map(|kind| {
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
fn the_classifier_agrees_with_the_formula_and_the_cover_holds_every_failure() {
    let (mut decided, mut failures, mut excluded) = (0, 0, 0);
    for mut rng in seeded(100) {
        let text = formula(&mut rng, 3);
        // Half of them are mostly of positive variables, which have logarithms.
        let text =
            if rng.random() { text.replace(['y', 'z'], "b").replace('w', "c") } else { text };
        let problem =
            problem(&format!("{text} - {} * b + 0.3 * c", pick(&mut rng, &[0.0, 1.0, -1.0])));
        let classifier = Classifier::new(&problem);
        let work = pick(&mut rng, &[0.0, 1e5, 1e6]);
        let cover = Cover::new(&classifier, 4.0, |_| work).0;
        let points: Vec<f64> =
            (0..200 * classifier.dimensions()).map(|_| rng.random_range(-4.0..4.0)).collect();
        for (scores, outcome) in
            points.chunks(classifier.dimensions()).zip(classifier.outcomes(&points).0)
        {
            let values: Vec<f64> =
                classifier.variables.iter().zip(scores).map(|(own, &z)| own.at_score(z)).collect();
            let margin = value(&classifier.margin, &values);
            let fails = margin.is_nan() || margin <= 0.0;
            assert!(outcome != Some(!fails) || margin.abs() < 1e-9, "{problem:?} at {values:?}");
            assert!(!fails || cover.holds(scores), "{problem:?} at {scores:?}");
            decided += usize::from(outcome.is_some());
            failures += usize::from(fails);
            excluded += usize::from(!cover.holds(scores));
        }
    }
    assert!(
        decided > 19_600 && failures > 4000 && excluded > 4000,
        "{decided}, {failures}, {excluded}"
    );
}

#[test]
fn a_draw_whose_sign_rounding_hides_is_undecided() {
    let classifier = Classifier::new(&problem("1e-17 * a - (1 - exp(-1e-17 * b))"));
    assert_eq!(classifier.outcomes(&[0.0, 1.0, 1.0, 0.0]).0, [None, None]);
    let tied = Classifier::new(&problem("(floor(x) + 363) / 365 - 1"));
    assert_eq!(tied.outcomes(&[2.5, 3.5]).0, [Some(true), Some(false)]);
}

#[test]
fn draws_within_a_span_follow_the_truncated_normal() {
    const DRAWS: usize = 4000;
    let variable = Distribution::normal(0.0, 1.0).unwrap().into();
    for mut rng in seeded(200) {
        let (from, mean) = (rng.random_range(-5.0..4.0), rng.random_range(-3.0..3.0));
        let span = ScoreSpan::new(&variable, from, from + pick(&mut rng, &[0.1, 1.0, 2.5, 9.0]));
        let level = |z: f64| normal::mass(from - mean, z - mean) / span.mass(mean);
        let mut levels: Vec<f64> = (0..DRAWS).map(|_| level(span.draw(mean, &mut rng))).collect();
        crate::numeric::sort(&mut levels);
        let gaps =
            levels.iter().enumerate().map(|(i, level)| (level - i as f64 / DRAWS as f64).abs());
        // Kolmogorov's statistic passes this once in 30 million.
        assert!(gaps.fold(0.0, f64::max) * (DRAWS as f64).sqrt() < 3.0, "{from} about {mean}");
    }
}
