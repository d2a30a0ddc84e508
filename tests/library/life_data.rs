//! Counts, intervals, fixed parameters, thresholds, and bounds on parameters and quantiles.

use rand::RngExt;
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;
use statrs::distribution::{ContinuousCDF, StudentsT};
use ugf::inference::{Estimate, Estimator, Family, Fit, FitOptions, Observation, Sample};
use ugf::study::Target;
use ugf::{ConfidenceLevel, Distribution, Model, Options, Variable};

use crate::support::{assert_close, distribution, phi, seeds};

const FAMILIES: [(Family, &str); 7] = [
    (Family::Normal, "normal(100, 15)"),
    (Family::Lognormal, "lognormal(log_mean = 4, log_sd = 0.6)"),
    (Family::Weibull, "weibull(shape = 2, scale = 100)"),
    (Family::Gamma, "gamma(shape = 3, rate = 0.03)"),
    (Family::Exponential, "exponential(mean = 100)"),
    (Family::GumbelMax, "gumbel_max(location = 100, scale = 20)"),
    (Family::GumbelMin, "gumbel_min(location = 100, scale = 10)"),
];

fn draw(truth: &Distribution, rng: &mut Pcg64Mcg) -> f64 {
    truth.quantile(rng.random_range(1e-12..1.0)).unwrap()
}

/// Every kind of observation, with counts, and intervals from wide to very narrow.
fn mixed(truth: &Distribution, rng: &mut Pcg64Mcg) -> Sample {
    let observation = |i: usize| {
        let value = draw(truth, rng);
        let kinds = [
            Observation::exact(value),
            Observation::above(0.9 * value),
            Observation::below(1.2 * value),
            Observation::between(0.8 * value, 1.1 * value),
            Observation::between(value, 1.00001 * value),
        ];
        kinds[i % 5].times(rng.random_range(1..4))
    };
    Sample::from_observations((0..25).map(observation)).unwrap()
}

/// The log-likelihood from the distribution's own functions. It is −∞ for parameters out of range.
fn plain_likelihood(fit: &Fit, values: &[f64]) -> f64 {
    let named = fit
        .parameters()
        .iter()
        .zip(values)
        .map(|(entry, value)| format!("{} = {value:e}", entry.0));
    let text = format!("{}({})", fit.distribution().family(), named.collect::<Vec<_>>().join(", "));
    let Ok(d) = text.parse::<Distribution>() else { return f64::NEG_INFINITY };
    let term = |group: &Observation| match group.limits() {
        (from, to) if from == to => d.pdf(to),
        (from, to) if d.cdf(from) > 0.5 => d.sf(from) - d.sf(to),
        (from, to) => d.cdf(to) - d.cdf(from),
    };
    fit.sample().groups().iter().map(|group| group.count() as f64 * term(group).ln()).sum()
}

fn values(fit: &Fit) -> Vec<f64> {
    fit.parameters().iter().map(|entry| entry.1).collect()
}

fn assert_is_maximum(fit: &Fit) {
    assert_close(fit.log_likelihood(), plain_likelihood(fit, &values(fit)), 1e-9);
    for (i, error) in
        fit.standard_errors().unwrap().into_iter().enumerate().filter(|entry| entry.1 > 0.0)
    {
        for step in [-1e-3, 1e-3] {
            let mut moved = values(fit);
            moved[i] += step * error;
            assert!(plain_likelihood(fit, &moved) < fit.log_likelihood(), "{fit:?}");
        }
    }
}

/// The limit of the deviance for two-sided 90% bounds.
fn limit(failures: usize) -> f64 {
    let n = failures as f64;
    n * (StudentsT::new(0.0, 1.0, n - 1.0).unwrap().inverse_cdf(0.95).powi(2) / (n - 1.0)).ln_1p()
}

#[test]
fn every_family_is_fitted_to_every_kind_of_observation() {
    for (_, mut rng) in seeds(4) {
        for (family, truth) in FAMILIES {
            let (truth, count) =
                (distribution(truth), usize::from(family != Family::Exponential) * 2);
            let sample = mixed(&truth, &mut rng);
            assert_is_maximum(&sample.fit(family).unwrap());
            for &(name, value) in &truth.parameters()[..count] {
                let fit = sample.fit_as(FitOptions::new(family).fix(name, value)).unwrap();
                assert!(fit.parameters().contains(&(name, value)));
                assert_is_maximum(&fit);
            }
        }
    }
}

#[test]
fn a_parameter_s_bound_is_where_its_profile_falls_by_the_limit() {
    for (_, mut rng) in seeds(2) {
        for (family, truth) in FAMILIES.into_iter().filter(|entry| entry.0 != Family::Exponential) {
            let sample = mixed(&distribution(truth), &mut rng);
            let fit = sample.fit(family).unwrap();
            for (name, estimate) in fit.estimates(&[], 0.9).unwrap().parameters() {
                for bound in [estimate.lower(), estimate.upper()] {
                    let pinned = sample.fit_as(FitOptions::new(family).fix(*name, bound)).unwrap();
                    let fall = fit.log_likelihood() - plain_likelihood(&fit, &values(&pinned));
                    assert_close(2.0 * fall, limit(sample.failures()), 1e-3);
                }
            }
        }
    }
}

#[test]
fn a_quantile_s_bounds_are_its_extremes_over_a_grid_of_parameters() {
    let mut rng = seeds(1).next().unwrap().1;
    for (family, truth) in [FAMILIES[1], FAMILIES[2], FAMILIES[3]] {
        let fit = mixed(&distribution(truth), &mut rng).fit(family).unwrap();
        let estimates = fit.estimates(&[0.1], 0.9).unwrap();
        let along = |i: usize| {
            let estimate = estimates.parameters()[i].1;
            (0..=80).map(move |step| {
                estimate.lower() + (estimate.upper() - estimate.lower()) * f64::from(step) / 80.0
            })
        };
        let (names, floor) =
            (fit.parameters(), fit.log_likelihood() - limit(fit.sample().failures()) / 2.0);
        let inside = along(0)
            .flat_map(|a| along(1).map(move |b| [a, b]))
            .filter(|point| plain_likelihood(&fit, point) >= floor);
        let quantiles: Vec<f64> = inside
            .map(|[a, b]| {
                distribution(&format!("{family}({} = {a}, {} = {b})", names[0].0, names[1].0))
                    .quantile(0.1)
                    .unwrap()
            })
            .collect();
        let b10 = estimates.quantiles()[0].1;
        // With suspensions, the small-sample correction moves the lower bound alone.
        let least = quantiles.iter().copied().fold(f64::MAX, f64::min);
        assert!((0.9 * least..least).contains(&b10.lower()), "{family}: {b10:?}, {least}");
        assert_close(b10.upper(), quantiles.iter().copied().fold(0.0, f64::max), 0.01);
    }
}

#[test]
fn a_long_sample_has_the_likelihood_of_all_its_rows() {
    for ((family, truth), (_, mut rng)) in
        [FAMILIES[0], FAMILIES[2], FAMILIES[5]].into_iter().zip(seeds(3))
    {
        let truth = distribution(truth);
        let observation = |i: usize| match (draw(&truth, &mut rng), draw(&truth, &mut rng)) {
            (life, _) if i.is_multiple_of(500) => Observation::between(0.9 * life, life),
            (life, end) if life > end => Observation::above(end).times(rng.random_range(1..1000)),
            (life, _) => Observation::exact(life),
        };
        assert_is_maximum(
            &Sample::from_observations((0..25_000).map(observation)).unwrap().fit(family).unwrap(),
        );
    }
}

#[test]
fn a_normal_mean_gets_student_s_interval() {
    let mean = Sample::new([1.0, 2.0, 4.0, 9.0])
        .unwrap()
        .estimates(Family::Normal, &[], 0.95)
        .unwrap()
        .parameters()[0]
        .1;
    let reach = 3.182_446_305 * (38.0_f64 / 3.0 / 4.0).sqrt();
    assert_close(mean.upper(), 4.0 + reach, 1e-4);
    assert_close(mean.lower(), 4.0 - reach, 1e-3);
}

#[test]
fn counts_are_not_expanded() {
    let field =
        [Observation::exact(120.0).times(9), Observation::above(8760.0).times(3_000_000_000)];
    let fit = Sample::from_observations(field).unwrap().fit(Family::Exponential).unwrap();
    assert_close(fit.parameters()[0].1, 9.0 / (1080.0 + 8760.0 * 3e9), 1e-12);
    assert!(fit.anderson_darling().is_finite() && fit.sample().observations().len() == 2);
    // Tied failures take successive ranks, as failures a hair apart do.
    let tied = Sample::from_observations([
        Observation::exact(5.0).times(3),
        Observation::above(6.0).times(2),
        Observation::exact(9.0).times(2),
    ]);
    let apart = Sample::from_censored(
        [5.0, 5.0 + 1e-9, 5.0 + 2e-9, 6.0, 6.0 + 1e-9, 9.0, 9.0 + 1e-9]
            .map(|x| (x, (6.0..7.0).contains(&x))),
    );
    let [tied, apart] = [tied, apart]
        .map(|sample| sample.unwrap().fit_with(Family::Weibull, Estimator::RankX).unwrap());
    assert_close(values(&tied)[0], values(&apart)[0], 1e-7);
    assert_close(tied.anderson_darling(), apart.anderson_darling(), 1e-6);
}

#[test]
fn narrow_intervals_have_the_statistic_of_exact_values() {
    let rows =
        [(10.0, false), (20.0, true), (30.0, false), (35.0, false), (50.0, true), (60.0, false)];
    let blurred =
        rows.map(
            |(x, censored)| {
                if censored { Observation::above(x) } else { Observation::between(x - 1e-6, x) }
            },
        );
    let [exact, blurred] = [Sample::from_censored(rows), Sample::from_observations(blurred)]
        .map(|sample| sample.unwrap().fit(Family::Weibull).unwrap());
    assert_close(blurred.anderson_darling(), exact.anderson_darling(), 1e-4);
}

#[test]
fn without_a_failure_the_bound_is_the_success_run_s() {
    let test =
        Sample::from_observations([Observation::above(1000.0).times(22), Observation::above(0.0)])
            .unwrap();
    let known = FitOptions::new(Family::Weibull).fix("shape", 2.5);
    // 22 survivors show a reliability of 0.1^(1/22) at their own age, with 90% confidence.
    let share = 1.0 - 0.1_f64.powf(1.0 / 22.0);
    for level in [ConfidenceLevel::one_sided(0.9), ConfidenceLevel::two_sided(0.8)] {
        let life = test.estimates(&known, &[share], level).unwrap().quantiles()[0].1;
        assert_close(life.lower(), 1000.0, 1e-10);
        assert_eq!((life.value(), life.upper()), (None, f64::INFINITY));
    }
    assert!(test.estimates(Family::Weibull, &[], 0.9).unwrap_err().message().contains("fix"));
}

#[test]
fn a_threshold_is_found_or_refused() {
    let truth = distribution("weibull(shape = 2.5, scale = 100, location = 300)");
    let sample =
        Sample::new((0..60).map(|i| truth.quantile((f64::from(i) + 0.5) / 60.0).unwrap())).unwrap();
    let fit = sample.fit(Family::Weibull3).unwrap();
    assert_is_maximum(&fit);
    for (name, estimate) in fit.estimates(&[], 0.9).unwrap().parameters() {
        for bound in [estimate.lower(), estimate.upper()] {
            let pinned =
                sample.fit_as(FitOptions::new(Family::Weibull3).fix(*name, bound)).unwrap();
            assert_close(
                2.0 * (fit.log_likelihood() - plain_likelihood(&fit, &values(&pinned))),
                limit(60),
                0.02,
            );
        }
    }
    // A model's bound on the reliability at a quantile's bound is that quantile's share.
    let b10 = fit.estimates(&[0.1], 0.9).unwrap().quantiles()[0].1;
    assert_close(
        Model::pair(&fit, b10.lower()).unwrap().confidence(0.9).unwrap().unwrap().lower(),
        0.9,
        3e-3,
    );

    let j_shaped = Sample::new([101.0, 102.0, 105.0, 111.0, 130.0, 190.0, 400.0, 900.0]).unwrap();
    assert!(j_shaped.fit(Family::Weibull3).unwrap_err().message().contains("no maximum"));
    assert!(
        sample.rank_families().unwrap().fits().iter().all(|fit| fit.family() != Family::Weibull3)
    );
}

#[test]
fn what_cannot_be_fitted_says_why() {
    let weibull = || FitOptions::new(Family::Weibull);
    let some = vec![Observation::exact(1.0), Observation::exact(3.0)];
    let cases = [
        (
            vec![Observation::between(1.0, 5.0), Observation::between(2.0, 9.0)],
            weibull(),
            "same value",
        ),
        (vec![Observation::below(0.0), Observation::exact(3.0)], weibull(), "positive"),
        (
            vec![Observation::below(1.0), Observation::below(3.0)],
            weibull().fix("shape", 2.0),
            "no maximum",
        ),
        (some.clone(), weibull().fix("shap", 2.0), "shape"),
        (some.clone(), weibull().fix("shape", -2.0), "positive"),
        (some.clone(), weibull().fix("shape", 2.0).fix("scale", 2.0), "left to fit"),
        (some, FitOptions::new(Family::Weibull3).fix("location", 1.0), "below every failure"),
    ];
    for (observations, options, word) in cases {
        let error = Sample::from_observations(observations).unwrap().fit_as(options).unwrap_err();
        assert!(error.message().contains(word), "{word}: {error}");
    }
    for bad in [
        Observation::between(4.0, 3.0),
        Observation::between(f64::NAN, 3.0),
        Observation::above(f64::NEG_INFINITY),
    ] {
        assert!(Sample::from_observations([bad]).is_err());
    }
}

#[test]
fn targets_in_every_form() {
    for (typed, failure) in [
        ("99.9%", 1e-3),
        ("99.9999999999999 %", 1e-15),
        ("pf=1e-18", 1e-18),
        ("pf = 0.5%", 5e-3),
        ("beta=3.8", phi(-3.8)),
    ] {
        assert_close(typed.parse::<Target>().unwrap().failure_probability(), failure, 1e-9);
    }
    assert!(["pf=", "99..9%", "beta=high"].iter().all(|typed| typed.parse::<Target>().is_err()));
}

#[test]
fn one_sided_bounds_and_assurance() {
    let passed = Variable::from_samples((0..29).map(|i| 400.0 + f64::from(i))).unwrap();
    let bounds =
        Model::pair(passed, 300.0).unwrap().confidence_at(ConfidenceLevel::one_sided(0.95));
    assert_close(bounds.unwrap().unwrap().lower(), 0.05_f64.powf(1.0 / 29.0), 1e-9);
    // To assure 0.99 is to stay under the lower bound of the 1% quantile.
    let fit = Sample::new([412.0, 398.0, 405.0, 431.0, 377.0, 420.0, 389.0, 409.0])
        .unwrap()
        .fit(Family::Weibull)
        .unwrap();
    let allowed =
        fit.estimates(&[0.01], ConfidenceLevel::one_sided(0.9)).unwrap().quantiles()[0].1.lower();
    let model = |strength: Variable| {
        Model::builder()
            .margin("R - load")
            .constant("load", 300.0)
            .variable("R", strength)
            .build()
            .unwrap()
    };
    assert_close(
        model(fit.into()).assure("load", 0.99, Options::new().confidence(0.9)).unwrap().value(),
        allowed,
        1e-3,
    );
    assert!(model("normal(400, 9)".into()).assure("load", 0.99, Options::new()).is_err());
    let few =
        model(Variable::from_samples([400.0, 410.0]).unwrap()).assure("load", 0.9, Options::new());
    assert!(few.unwrap_err().message().contains("2 specimens"));
}

/// How a test is run: stopped when this share would have failed, with so many inspections, or watched throughout.
#[derive(Clone, Copy, Debug)]
struct Test {
    specimens: usize,
    failing: f64,
    inspections: Option<f64>,
}

/// The shares of trials in which 90% bounds hold each parameter and the B10 life, and in which the B10's lower
/// bound holds; then the share of trials that could not be fitted.
fn coverage(family: Family, truth: &str, test: Test, trials: u64) -> (Vec<f64>, f64) {
    let truth = distribution(truth);
    let (end, b10) =
        (truth.quantile(test.failing.min(1.0 - 1e-15)).unwrap(), truth.quantile(0.1).unwrap());
    let trial = |(_, mut rng): (u64, Pcg64Mcg)| {
        let observe = |life: f64| match test.inspections.map(|count| end / count) {
            _ if life > end => Observation::above(end),
            Some(step) => {
                Observation::between((life / step).floor() * step, (life / step).ceil() * step)
            }
            None => Observation::exact(life),
        };
        let sample =
            Sample::from_observations((0..test.specimens).map(|_| observe(draw(&truth, &mut rng))))
                .unwrap();
        let estimates = sample.estimates(family, &[0.1], 0.9).ok()?;
        let holds =
            |estimate: Estimate, value: f64| (estimate.lower()..=estimate.upper()).contains(&value);
        let (parameters, life) =
            (estimates.parameters().iter().zip(truth.parameters()), estimates.quantiles()[0].1);
        Some(
            parameters
                .map(|(found, truth)| holds(found.1, truth.1))
                .chain([holds(life, b10), life.lower() <= b10])
                .collect::<Vec<_>>(),
        )
    };
    let seeded: Vec<_> = seeds(trials).collect();
    let total = seeded.len() as f64;
    let fitted: Vec<Vec<bool>> = seeded.into_par_iter().filter_map(trial).collect();
    let share =
        |i: usize| fitted.iter().filter(|holds| holds[i]).count() as f64 / fitted.len() as f64;
    ((0..fitted[0].len()).map(share).collect(), 1.0 - fitted.len() as f64 / total)
}

#[test]
fn bounds_cover_under_heavy_censoring_with_inspections() {
    let test = Test { specimens: 200, failing: 0.1, inspections: Some(5.0) };
    let (covered, _) = coverage(Family::Weibull, FAMILIES[2].1, test, 600);
    assert!(covered[..3].iter().all(|share| (0.86..0.94).contains(share)), "{covered:?}");
}

#[test]
#[ignore = "a simulation of some seconds"]
fn ninety_percent_bounds_cover_parameters_and_quantiles() {
    let test = |specimens, failing, inspections| Test { specimens, failing, inspections };
    let tests = [
        test(10, 1.0, None),
        test(30, 0.5, None),
        test(100, 0.05, None),
        test(200, 0.1, None),
        test(50, 0.6, Some(4.0)),
        test(200, 0.1, Some(5.0)),
    ];
    let threshold = (
        (Family::Weibull3, "weibull(shape = 3, scale = 100, location = 200)"),
        test(100, 1.0, None),
        1000,
    );
    let plain = [FAMILIES[2], FAMILIES[1]]
        .into_iter()
        .flat_map(|family| tests.map(|test| (family, test, 4000)));
    for ((family, truth), test, trials) in plain.chain([(FAMILIES[3], tests[4], 1000), threshold]) {
        let (covered, refused) = coverage(family, truth, test, trials);
        let percents: Vec<String> =
            covered.iter().chain([&refused]).map(|share| format!("{:.1}", 100.0 * share)).collect();
        println!("{family}, {test:?}: {}", percents.join(" "));
        assert!(covered.iter().all(|&share| share > 0.86));
    }
}

#[test]
fn a_normal_quantile_s_lower_bound_is_the_tolerance_limit() {
    let values = [412.0, 398.0, 405.0, 431.0, 377.0, 420.0, 389.0, 409.0, 394.0, 415.0];
    let mean = values.iter().sum::<f64>() / 10.0;
    let sd = (values.iter().map(|own| (own - mean).powi(2)).sum::<f64>() / 9.0).sqrt();
    let fit = Sample::new(values).unwrap().fit(Family::Normal).unwrap();
    let level = ConfidenceLevel::one_sided(0.95);
    // The factors for ten specimens, from the noncentral t distribution.
    for (share, factor) in [(0.1, 2.355), (0.01, 3.981)] {
        let lower = fit.estimates(&[share], level).unwrap().quantiles()[0].1.lower();
        assert_close((mean - lower) / sd, factor, 0.025);
        let bounds = Model::pair(&fit, lower).unwrap().confidence_at(level).unwrap().unwrap();
        assert_close(bounds.failure_probability().1, share, 0.02);
    }
}

#[test]
fn the_lower_bound_on_a_low_quantile_holds_as_often_as_it_says() {
    let test = Test { specimens: 10, failing: 1.0, inspections: None };
    let (covered, _) = coverage(Family::Weibull, FAMILIES[2].1, test, 4000);
    assert!((0.938..0.962).contains(&covered[3]), "{covered:?}");
}
