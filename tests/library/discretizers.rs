//! The discretizers against reference points, and against the moments that they promise.

use ugf::{Discretizer, ErrorKind, Ugf};

use crate::support::{assert_close, distribution, reference};

#[test]
fn points_match_the_reference() {
    for rows in reference("discretizations")
        .chunk_by(|a, b| ["distribution", "method"].iter().all(|key| a.text(key) == b.text(key)))
    {
        let how = rows[0].text("method").parse::<Discretizer>().unwrap().points(rows.len());
        let ugf = Ugf::discretize(&distribution(rows[0].text("distribution")), how).unwrap();
        assert_eq!(ugf.len(), rows[0].number("points") as usize);
        for (row, &(value, p)) in rows.iter().zip(ugf.terms()) {
            assert!((value - row.number("value")).abs() < 2e-8, "{how}: {value}");
            assert_close(p, row.number("probability"), 1e-7);
        }
    }
}

#[test]
fn gauss_matches_the_moments_of_narrow_skewed_distributions() {
    for points in [2, 9, 30, 40] {
        let weibull = Ugf::discretize(
            &distribution("weibull(shape = 153, scale = 1)"),
            Discretizer::Gauss.points(points),
        )
        .unwrap();
        let gamma = Ugf::discretize(
            &distribution("gamma(shape = 14400, rate = 14400)"),
            Discretizer::Gauss.points(points),
        )
        .unwrap();
        assert_eq!((weibull.len(), gamma.len()), (points, points));
        // Central moments of a gamma: m[k + 1] = k (m[k] + shape m[k - 1]), here in units of the sd.
        let mut central = vec![1.0, 0.0];
        for order in 1..2 * points {
            central.push(order as f64 * (central[order] / 120.0 + central[order - 1]));
            assert_close(
                weibull.expectation(|x| x.powi(order as i32)),
                libm::tgamma(1.0 + order as f64 / 153.0),
                1e-11,
            );
            assert!(
                (gamma.expectation(|x| (120.0 * (x - 1.0)).powi(order as i32)) - central[order])
                    .abs()
                    < 1e-7 * (1.0 + central[order])
            );
        }
    }
}

const FAMILIES: [&str; 12] = [
    "normal(5, 2)",
    "lognormal(mean = 5, sd = 2)",
    "weibull(shape = 153, scale = 2.4)",
    "weibull(shape = 0.8, scale = 2)",
    "gamma(shape = 14400, rate = 3)",
    "exponential(mean = 2)",
    "gumbel_min(mean = 5, sd = 2)",
    "uniform(1, 3)",
    "beta(alpha = 0.5, beta = 2)",
    "triangular(min = 0, mode = 1, max = 4)",
    "student_t(dof = 12)",
    "normal(5, 2, lower = 4, upper = 9)",
];

#[test]
fn moment_methods_keep_the_mean_and_variance_of_every_family() {
    use Discretizer::{DreznerZerom, EnglishSargent, Gauss, Taguchi, TanakaToda};
    let methods = [
        Taguchi.points(3),
        EnglishSargent.points(6),
        Gauss.points(4),
        DreznerZerom.points(2),
        DreznerZerom.points(11),
        DreznerZerom.points(200),
        TanakaToda.points(9),
        TanakaToda.points(81),
    ];
    for (d, how) in FAMILIES.map(distribution).iter().flat_map(|d| methods.map(|how| (d, how))) {
        let ugf = Ugf::discretize(d, how).unwrap_or_else(|error| panic!("{error}"));
        let (mean, sd) = (d.mean().unwrap(), d.sd().unwrap());
        assert!(
            ugf.len() == how.points() && (ugf.mean() - mean).abs() < 1e-6 * sd,
            "{d}, {how}: {ugf}"
        );
        assert_close(ugf.variance(), sd * sd, 1e-6);
    }
}

#[test]
fn drezner_zerom_approaches_the_optimal_spacing_of_a_uniform() {
    let ugf =
        Ugf::discretize(&distribution("uniform(0, 1)"), Discretizer::DreznerZerom.points(200))
            .unwrap();
    ugf.terms().iter().for_each(|term| assert_close(term.1, 0.005, 1e-5));
}

#[test]
fn ghosh_roy_and_tanaka_toda_match_higher_moments() {
    let normal = distribution("normal(0, 1)");
    for (how, orders) in
        [(Discretizer::GhoshRoy.points(7), 3), (Discretizer::TanakaToda.points(15).moments(4), 2)]
    {
        let ugf = Ugf::discretize(&normal, how).unwrap();
        [(2, 1.0), (4, 3.0), (6, 15.0)][..orders].iter().for_each(|&(order, moment)| {
            assert_close(ugf.expectation(|x| x.powi(order)), moment, 1e-9)
        });
    }
}

#[test]
fn methods_say_where_they_do_not_apply() {
    let cases = [
        ("gamma(shape = 2, rate = 1)", Discretizer::RoyDasgupta.points(9), "normal and Weibull"),
        ("weibull(shape = 2, scale = 1)", Discretizer::RoyDasgupta.points(7), "9 points"),
        ("exponential(mean = 1)", Discretizer::GhoshRoy.points(7), "negative"),
        ("student_t(dof = 5)", Discretizer::Gauss.points(3), "moments"),
        ("student_t(dof = 2)", Discretizer::DreznerZerom.points(5), "variance"),
    ];
    for (text, how, word) in cases {
        let error = Ugf::discretize(&distribution(text), how).unwrap_err();
        assert!(
            error.kind() == ErrorKind::NotApplicable && error.message().contains(word),
            "{error}"
        );
    }
}
