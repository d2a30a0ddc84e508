//! Fits, histograms and confidence bounds.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;
use ugf::inference::{Bins, Estimator, Family, Histogram, Sample};
use ugf::input::Column;
use ugf::interference::Interference;
use ugf::{Distribution, Method, Model, Variable};

use crate::support::{assert_close, distribution, path};

fn printer(column: &str) -> Sample {
    Column::new(path("examples/data/printer.csv")).named(column).read().unwrap().sample().clone()
}

fn draws(d: &Distribution, count: usize, rng: &mut Pcg64Mcg) -> Vec<f64> {
    (0..count).map(|_| d.quantile(rng.random_range(1e-12..1.0)).unwrap()).collect()
}

#[test]
fn the_printer_study() {
    let (life, usage) = (printer("failed_at"), printer("used"));
    let table = [
        (&life, Estimator::RankX, [4.434_974, 60_828.43]),
        (&usage, Estimator::RankX, [5.095_853, 29_851.93]),
        (&life, Estimator::Mle, [4.366_275, 61_027.16]),
        (&usage, Estimator::Mle, [4.597_993, 30_132.98]),
        (&usage, Estimator::LogMoments, [5.387_985, 29_854.36]),
    ];
    for (sample, estimator, expected) in table {
        let fit = sample.fit_with(Family::Weibull, estimator).unwrap();
        fit.distribution()
            .parameters()
            .iter()
            .zip(expected)
            .for_each(|(found, expected)| assert_close(found.1, expected, 3e-7));
    }
    let fitted =
        Model::pair(life.fit(Family::Weibull).unwrap(), usage.fit(Family::Weibull).unwrap())
            .unwrap();
    assert_close(fitted.solve().unwrap().reliability(), 0.956_876, 1e-6);
}

/// The log-likelihood from the distribution's own density and tail.
fn log_likelihood(d: &Distribution, sample: &Sample) -> f64 {
    sample
        .observations()
        .iter()
        .map(|&(x, censored)| if censored { d.sf(x).ln() } else { d.pdf(x).ln() })
        .sum()
}

#[test]
fn fits_are_maxima_at_any_scale_shape_and_censoring() {
    let mut rng = Pcg64Mcg::seed_from_u64(1);
    for source in [
        "weibull(shape = 400, scale = 1e9)",
        "weibull(shape = 0.6, scale = 1e-9)",
        "gamma(shape = 5, rate = 1)",
    ] {
        for share in [1.0, 0.6, 0.04] {
            let (values, limit) = (
                draws(&distribution(source), 200, &mut rng),
                distribution(source).quantile(share).unwrap(),
            );
            let sample =
                Sample::from_censored(values.iter().map(|&x| (x.min(limit), x > limit))).unwrap();
            let ranking = sample.rank_families().unwrap();
            assert!(
                ranking.skipped().is_empty() && ranking.fits().is_sorted_by_key(|fit| fit.aicc()),
                "{source}, {share}: {ranking:?}"
            );
            for fit in ranking.fits() {
                let (d, errors) = (fit.distribution(), fit.standard_errors().unwrap());
                assert!(
                    (fit.log_likelihood() - log_likelihood(d, &sample)).abs() < 1e-6,
                    "{fit:?}"
                );
                for (i, step) in (0..errors.len()).flat_map(|i| [(i, -1e-3), (i, 1e-3)]) {
                    let mut moved = d.parameters().to_vec();
                    moved[i].1 += step * errors[i];
                    assert!(
                        log_likelihood(
                            &Distribution::from_parameters(d.family(), &moved).unwrap(),
                            &sample
                        ) < fit.log_likelihood(),
                        "{fit:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn standard_errors_and_goodness_match_their_formulas() {
    let (sample, n) = (printer("used"), 20.0_f64);
    let fit = sample.fit(Family::Normal).unwrap();
    let (errors, sd, d) =
        (fit.standard_errors().unwrap(), fit.distribution().sd().unwrap(), fit.distribution());
    assert_close(errors[0], sd / n.sqrt(), 1e-5);
    assert_close(errors[1], sd / (2.0 * n).sqrt(), 1e-5);
    assert_close(
        fit.aicc().unwrap(),
        n * (std::f64::consts::TAU * sd * sd).ln() + n + 4.0 + 12.0 / 17.0,
        1e-12,
    );
    let x = sample.observations();
    let sum: f64 =
        (0..20).map(|i| (2 * i + 1) as f64 * (d.cdf(x[i].0).ln() + d.sf(x[19 - i].0).ln())).sum();
    assert_close(fit.anderson_darling(), -n - sum / n, 1e-10);
}

#[test]
fn rank_regression_adjusts_for_suspensions() {
    // With one suspension between them, the two failures have the order numbers 1 and 2.5 of 3. The
    // medians of Beta(1, 3) and Beta(2.5, 1.5) are from SciPy.
    let sample = Sample::from_censored([(10.0, false), (20.0, true), (40.0, false)]).unwrap();
    let [first, second] =
        [0.206_299_474_015_900_2_f64, 0.647547720122869].map(|rank| (-(1.0 - rank).ln()).ln());
    for estimator in [Estimator::RankX, Estimator::RankY] {
        assert_close(
            sample.fit_with(Family::Weibull, estimator).unwrap().distribution().parameters()[0].1,
            (second - first) / 4_f64.ln(),
            1e-9,
        );
    }
}

#[test]
fn data_that_cannot_be_fitted_get_the_reason() {
    let cases = [
        (vec![(3.0, false); 4], "equal"),
        (vec![(1.0, true), (2.0, true)], "censored"),
        (vec![(-1.0, false), (2.0, false)], "-1"),
        (vec![(1.0, true), (2.0, false)], "largest"),
    ];
    for (observations, reason) in cases {
        let error = Sample::from_censored(observations).unwrap().fit(Family::Weibull).unwrap_err();
        assert!(error.message().contains(reason), "{error}");
    }
}

#[test]
fn histograms_from_samples_and_classes() {
    let sample = Sample::new((1..=64).map(f64::from)).unwrap();
    let classes = [Bins::Sturges, Bins::Sqrt, Bins::Scott, Bins::FreedmanDiaconis]
        .map(|rule| sample.histogram(rule).unwrap().counts().len());
    assert_eq!(classes, [7, 8, 4, 4]);
    assert_eq!(sample.histogram(vec![0.0, 10.0, 64.0]).unwrap().counts(), [9.0, 55.0]);
    assert!(sample.histogram(vec![0.0, 10.0]).is_err());
    let uneven = Histogram::from_classes([(20.0, 50.0, 3.0), (0.0, 10.0, 1.0)]).unwrap();
    assert_eq!(uneven.ugf().terms(), [(5.0, 0.25), (35.0, 0.75)]);
}

#[test]
fn raw_samples_give_clopper_and_pearsons_interval_where_it_applies() {
    let samples = |values: std::ops::Range<i32>| {
        Variable::from_samples(values.map(f64::from).collect::<Vec<_>>()).unwrap()
    };
    // 17 of 20 pass: the interval is 0.62107 to 0.96793.
    let bounds = Model::pair(samples(0..20), 2.5).unwrap().confidence(0.95).unwrap().unwrap();
    assert_close(bounds.lower(), 0.62107, 1e-5);
    assert_close(bounds.upper(), 0.96793, 1e-5);

    let apart = Model::pair(samples(40..50), samples(0..30)).unwrap().assess(Method::Auto).unwrap();
    assert_close(apart.confidence().unwrap().lower(), 0.025_f64.powf(0.1), 1e-9);
    assert_close(apart.outlook().last().unwrap().1.lower(), 0.025_f64.powf(0.01), 1e-9);
    assert!(apart.warnings()[0].contains("cannot show more"));
    assert_eq!(Model::pair("normal(3, 1)", 0.0).unwrap().confidence(0.9).unwrap(), None);
}

#[test]
fn a_formula_gets_the_bounds_of_the_same_pair() {
    let [life, usage] =
        ["failed_at", "used"].map(|column| printer(column).fit(Family::Lognormal).unwrap());
    let formula = Model::builder()
        .margin("ln(S) - ln(L)")
        .variable("S", life.clone())
        .variable("L", usage.clone())
        .build()
        .unwrap();
    let [a, b] = [formula, Model::pair(life, usage).unwrap()]
        .map(|model| model.confidence(0.9).unwrap().unwrap().failure_probability());
    assert_close(a.0, b.0, 1e-3);
    assert_close(a.1, b.1, 1e-3);
}

/// The share of `trials` whose 90% interval covers the truth.
fn coverage(family: Option<Family>, specimens: usize, reliability: f64, trials: u64) -> f64 {
    let index = Distribution::normal(0.0, 1.0).unwrap().quantile(reliability).unwrap();
    let [strength, stress] = match family {
        Some(Family::Normal) => {
            [Distribution::normal(index * 5.0, 4.0), Distribution::normal(0.0, 3.0)]
        }
        _ => [
            Distribution::weibull(4.0, (reliability / (1.0 - reliability)).powf(0.25)),
            Distribution::weibull(4.0, 1.0),
        ],
    }
    .map(Result::unwrap);
    assert_close(Interference::new(&strength, &stress).unwrap().reliability(), reliability, 1e-12);
    let covers = |&seed: &u64| {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let [strength, stress] = [&strength, &stress].map(|d| draws(d, specimens, &mut rng)).map(
            |values| match family {
                Some(family) => Sample::new(values).unwrap().fit(family).unwrap().into(),
                None => Variable::from_samples(&values).unwrap(),
            },
        );
        let bounds = Model::pair(strength, stress).unwrap().confidence(0.9).unwrap().unwrap();
        (bounds.lower()..=bounds.upper()).contains(&reliability)
    };
    (0..trials).into_par_iter().filter(covers).count() as f64 / trials as f64
}

#[test]
#[ignore = "a simulation of a minute or so"]
fn ninety_percent_intervals_cover_the_truth() {
    for family in [Some(Family::Weibull), Some(Family::Normal), None] {
        for (specimens, reliability) in [(20, 0.8), (20, 0.96), (100, 0.8), (100, 0.96)] {
            let covered = coverage(family, specimens, reliability, 2000);
            println!(
                "{family:?}, {specimens} specimens, reliability {reliability}: {:.1}%",
                100.0 * covered
            );
            assert!(covered >= 0.87 && (covered <= 0.93 || family.is_none()));
        }
    }
}
