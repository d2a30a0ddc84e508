//! Each piece of the guarantee against a plain computation, and the whole where its misses are common enough to count.

use rand::RngExt;

use super::classify::Classifier;
use super::span::ScoreSpan;
use super::*;
use crate::numeric::normal;
use crate::solver::auto::sampling::{Points, ScoreSpace};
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
            let request =
                Request { guess: truth, tolerance: 0.3, miss: MISS, seed: seed as u64, work: 3e6 };
            let proposal =
                Arc::new(Proposal::new(ScoreSpace::as_written(&problem), request.seed, 1e5));
            let preparation =
                Preparation::new(&problem, proposal, &request, &AtomicBool::new(false));
            sample(preparation, Bounds::UNKNOWN, &request, &|_| ()).unwrap().bounds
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
        let cover = Cover::new(&classifier, 6.0, &[0.0; 3], |_| 2e6).0;
        let fitted = Proposal::new(ScoreSpace::as_written(&problem), 0, 1e5);
        let scores =
            problem.used().map(|index| if problem.names[index] == "x" { 3.3 } else { 0.0 });
        let mixture = Mixture::about(&scores.collect::<Vec<f64>>());
        let misses = parallel::tabulate(SEEDS, |seed| {
            // Half of the runs draw along lines, and so seldom meet a failure that lies before a root.
            let (mixture, rng) =
                (mixture.clone(), &mut Streams::new(0, Purpose::Trial, 0).piece(0));
            let proposal = match seed % 2 {
                0 => LineProposal::plain(mixture, fitted.performance()),
                _ => LineProposal::new(mixture, fitted.performance(), PLAIN_SHARES[0], rng),
            };
            let plan = SamplingPlan {
                classifier: &classifier,
                cover: &cover,
                proposal,
                guess: truth / 100.0,
                point_cost: 1.0,
                evaluation_cost: 1.0,
                seed: seed as u64,
                attempt: 0,
                miss: MISS,
            };
            let (mut draws, mut misses) = (Draws::new(plan), [false; 2]);
            // A miss at any stage counts, since a run may stop there.
            for pieces in [1, 1] {
                [DrawKind::Light, DrawKind::Heavy]
                    .into_iter()
                    .for_each(|kind| draws.extend(kind, pieces));
                let bounds = draws.bounds([1.0; 2]);
                misses[0] |= !(bounds.lo..=bounds.hi).contains(&truth);
                misses[1] = draws.found_and_missed().0 < 0.98 * truth;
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

/// Whatever the lines' roots are worth, the part of each failure that is under a cap and the part that is over it add
/// up to the whole.
#[test]
fn the_light_and_the_heavy_part_add_up_to_the_probability() {
    let tail = |z: f64| normal::cdf(-z);
    let cases = [
        ("3 - (x + y) / sqrt(2)", tail(3.0)),
        ("min(2.5 - x, 9 * (2.6 - y))", 1.0 - (1.0 - tail(2.5)) * (1.0 - tail(2.6))),
        ("max(2 - x, 1 - y)", tail(2.0) * tail(1.0)),
        // This one fails before its root too.
        (
            "2.7 - x - 9 * exp(-(300 * (x - 2.2))^2) + 0 * y",
            tail(2.7) + normal::pdf(2.2) * 18_f64.ln().sqrt() / 150.0,
        ),
    ];
    for (margin, truth) in cases {
        let problem = problem(margin);
        let classifier = Classifier::new(&problem);
        let (cover, fitted) = (
            Cover::new(&classifier, 6.0, &[0.0; 2], |_| 2e6).0,
            Proposal::new(ScoreSpace::as_written(&problem), 0, 1e8),
        );
        // A cap near the probability itself cuts most terms, and one far above it few.
        for cap_share in [0.7, 3.0, 100.0] {
            let plan = SamplingPlan {
                classifier: &classifier,
                cover: &cover,
                proposal: light_draws(&fitted, true, 0, 0),
                guess: truth * cap_share / 128.0,
                point_cost: 1.0,
                evaluation_cost: 1.0,
                seed: 0,
                attempt: 0,
                miss: MISS,
            };
            assert!(plan.proposal.evaluations() > 1.0, "{margin}");
            let mut draws = Draws::new(plan);
            [DrawKind::Light, DrawKind::Heavy].into_iter().for_each(|kind| draws.extend(kind, 600));
            let (light, heavy) = draws.found_and_missed();
            assert!(
                ((light + heavy) / truth - 1.0).abs() < 0.006,
                "{margin}: {light} and {heavy} for {truth}"
            );
            assert!(cap_share > 1.0 || heavy > 0.2 * truth, "{margin}");
        }
    }
}

#[test]
fn a_quadratic_form_covers_a_sum_of_curved_terms_and_its_draws_are_unbiased() {
    use crate::Dependence;
    let names: Vec<String> = (0..9).map(|i| format!("x{i}")).collect();
    let sum = names.join(" + ");
    let margins = [
        format!("16 * r - ({sum})"),
        format!("16 * r * s - t * ({sum})"),
        format!("({sum}) * -s + 4 * (r + t)^2"),
        format!("{sum} - 5"),
    ];
    for (margin, mut rng) in margins.iter().zip(seeded(4)) {
        let loads = [
            "gumbel_max(mean = 1, cv = 0.3)",
            "weibull(mean = 1, cv = 0.4)",
            "lognormal(mean = 1, cv = 0.3)",
        ];
        let builder = names
            .iter()
            .zip(loads.iter().cycle())
            .fold(crate::Model::builder().margin(margin), |own, (name, spec)| {
                own.variable(name, *spec)
            });
        let builder = ["r", "s", "t"]
            .iter()
            .fold(builder, |own, name| own.variable(*name, "lognormal(mean = 1, cv = 0.05)"));
        let model = builder
            .build()
            .unwrap()
            .with_dependence(Dependence::between(&names[..7]).normal_correlation(0.4))
            .unwrap();
        let problem =
            Problem::from(&model.independent(&model.margin, crate::model::Layout::Whole).unwrap());
        let (classifier, fitted) =
            (Classifier::new(&problem), Proposal::new(ScoreSpace::as_written(&problem), 0, 1e8));
        let cover = Cover::new(&classifier, 6.0, &fitted.centre(), |_| 1e6).0;
        assert!(
            cover.has_quadratic_form() && cover.mass() < 60.0 * fitted.probability(),
            "{margin}"
        );
        assert!(
            fitted
                .points
                .iter()
                .filter(|own| own.scores.iter().all(|z| z.abs() < 6.0))
                .take(500)
                .all(|own| cover.holds(&own.scores)),
            "{margin}"
        );

        let share_failing = |points: &Points, count: usize| {
            classifier
                .outcomes(points, &mut Vec::new())
                .0
                .iter()
                .filter(|&&own| own == Some(true))
                .count() as f64
                / count as f64
        };
        let places: Vec<f64> = crate::numeric::grid(1e-6, 1.0 - 1e-6, 199_999).collect();
        let by_cover = cover.mass()
            * share_failing(&cover.draws(&places, classifier.dimensions(), &mut rng), places.len());
        let plainly = share_failing(
            &Points::normal(500_000, classifier.dimensions(), 1.0, &mut rng),
            500_000,
        );
        assert!((by_cover / plainly - 1.0).abs() < 0.1, "{margin}: {by_cover}, {plainly}");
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
        let cover = Cover::new(&classifier, 4.0, &[0.0; 8], |_| work).0;
        let points: Vec<f64> =
            (0..200 * classifier.dimensions()).map(|_| rng.random_range(-4.0..4.0)).collect();
        for (scores, outcome) in points.chunks(classifier.dimensions()).zip(
            classifier
                .outcomes(&Points::of_rows(&points, classifier.dimensions()), &mut Vec::new())
                .0,
        ) {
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
    assert_eq!(
        classifier.outcomes(&Points::of_rows(&[0.0, 1.0, 1.0, 0.0], 2), &mut Vec::new()).0,
        [None, None]
    );
    let tied = Classifier::new(&problem("(floor(x) + 363) / 365 - 1"));
    assert_eq!(
        tied.outcomes(&Points::of_rows(&[2.5, 3.5], 1), &mut Vec::new()).0,
        [Some(true), Some(false)]
    );
}

#[test]
fn draws_within_a_span_follow_the_truncated_normal() {
    const DRAWS: usize = 4000;
    let variable = Distribution::normal(0.0, 1.0).unwrap().into();
    for mut rng in seeded(200) {
        let (from, mean) = (rng.random_range(-5.0..4.0), rng.random_range(-3.0..3.0));
        let span = ScoreSpan::new(&variable, from, from + pick(&mut rng, &[0.1, 1.0, 2.5, 9.0]));
        let level = |z: f64| normal::mass(from - mean, z - mean) / span.mass(mean);
        let mut levels = vec![0.0; DRAWS];
        span.fill(mean, &mut rng, &mut levels);
        levels.iter_mut().for_each(|z| *z = level(*z));
        crate::numeric::sort(&mut levels);
        let gaps =
            levels.iter().enumerate().map(|(i, level)| (level - i as f64 / DRAWS as f64).abs());
        // Kolmogorov's statistic passes this once in 30 million.
        assert!(gaps.fold(0.0, f64::max) * (DRAWS as f64).sqrt() < 3.0, "{from} about {mean}");
    }
}
