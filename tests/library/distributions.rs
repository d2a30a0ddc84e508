//! Every family against mpmath, and one battery of identities for every parameter form.

use ugf::{Continuous, Distribution};

use crate::support::{assert_close, distribution, phi, reference};

#[test]
fn tails_match_mpmath() {
    let mut misses = Vec::new();
    for row in reference("tails") {
        let p: Vec<f64> = row.text("params").split(';').map(|p| p.parse().unwrap()).collect();
        let d = match row.text("family") {
            "Normal" => Distribution::normal(p[0], p[1]),
            "LogNormal" => Distribution::lognormal(p[0], p[1]),
            "Exp" => Distribution::exponential(p[0]),
            "Weibull" => Distribution::weibull(p[0], p[1]),
            "Gamma" => Distribution::gamma(p[0], p[1]),
            "Gumbel" => Distribution::gumbel_max(p[0], p[1]),
            "Triangular" => Distribution::triangular(p[0], p[2], p[1]),
            "StudentsT" => Distribution::student_t(p[2], p[0], p[1]),
            "Uniform" => Distribution::uniform(p[0], p[1]),
            _ => Distribution::beta(p[0], p[1], 0.0, 1.0),
        }
        .unwrap();
        let found = match row.text("function") {
            "mean" => d.mean().unwrap_or(f64::NAN),
            "variance" => d.variance().unwrap_or(f64::NAN),
            "pdf" => d.pdf(row.number("x")),
            "cdf" => d.cdf(row.number("x")),
            "sf" => d.sf(row.number("x")),
            "inverse_cdf" => d.quantile(row.number("x")).unwrap(),
            _ => d.inverse_sf(row.number("x")).unwrap(),
        };
        let expected = row.text("true_value").parse().unwrap_or(f64::NAN);
        if !(found == expected
            || (found / expected - 1.0).abs() <= 1e-10
            || found.is_nan() && !expected.is_finite())
        {
            misses.push(format!(
                "{d} {}({}) is {found:e}, not {expected:e}",
                row.text("function"),
                row.text("x")
            ));
        }
    }
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

#[test]
fn families_with_shapes_shifts_and_repeats_match_mpmath() {
    let mut misses = Vec::new();
    for row in reference("families") {
        let (d, x) = (distribution(row.text("spec")), row.number("x"));
        let (cdf, sf) = (row.number("cdf"), row.number("sf"));
        let quantile = if cdf < sf { d.quantile(cdf) } else { d.inverse_sf(sf) }.unwrap();
        let found = [
            ("cdf", Some(d.cdf(x))),
            ("sf", Some(d.sf(x))),
            ("pdf", Some(d.pdf(x))),
            ("x", Some(quantile)),
            ("mean", d.mean()),
            ("sd", d.sd()),
        ];
        for (column, found) in found.into_iter().filter(|entry| !row.text(entry.0).is_empty()) {
            let is_right = match (found, row.text(column).parse::<f64>()) {
                (Some(found), Ok(expected)) => (found / expected - 1.0).abs() <= 1e-10,
                (found, expected) => found.is_none() && expected.is_err(),
            };
            misses.extend(
                (!is_right).then(|| {
                    format!("{d} at {x}: {column} is {found:?}, not {}", row.text(column))
                }),
            );
        }
        assert_eq!(distribution(&d.to_string()).parameters(), d.parameters());
    }
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}

#[test]
fn shifted_and_bounded_forms_have_the_moments_given() {
    let shifted = ["lognormal", "gamma", "weibull", "frechet"]
        .map(|family| format!("{family}(mean = 50, cv = 0.1, location = 30)"));
    for spec in
        shifted.iter().map(String::as_str).chain(["beta(mean = 50, sd = 5, min = 30, max = 90)"])
    {
        let d = distribution(spec);
        assert_close(d.mean().unwrap(), 50.0, 1e-12);
        assert_close(d.sd().unwrap(), 5.0, 1e-10);
        assert_eq!(d.support().0, 30.0);
    }
}

#[test]
fn repeats_come_after_truncation_unless_code_cuts_later() {
    let text = distribution("uniform(0, 2, largest_of = 3, upper = 1)");
    assert_close(text.cdf(0.5), 0.125, 1e-12);
    let later = distribution("uniform(0, 2, largest_of = 3)").truncate(1.0, f64::INFINITY).unwrap();
    assert_close(later.cdf(1.5), (1.5_f64.powi(3) - 1.0) / 7.0, 1e-12);
    assert!(later.to_string().parse::<Distribution>().is_err(), "{later} would read as another");
}

struct Pareto;

impl Continuous for Pareto {
    fn pdf(&self, x: f64) -> f64 {
        3.0 * (1.0 + x).powi(-4)
    }
    fn cdf(&self, x: f64) -> f64 {
        -(-3.0 * x.ln_1p()).exp_m1()
    }
    fn sf(&self, x: f64) -> f64 {
        (1.0 + x).powi(-3)
    }
    fn support(&self) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }
}

#[test]
fn quantiles_invert_tails_and_densities_are_their_slopes() {
    let forms = [
        "gumbel_min(location = 3, scale = 2)",
        "rayleigh(scale = 2)",
        "weibull(shape = 2, scale = 3, location = 0)",
        "gamma(shape = 0.02, scale = 3)",
        "gamma(shape = 1e9, rate = 1)",
        "student_t(dof = 0.7)",
        "student_t(dof = 1e6, location = 1, scale = 2)",
        "normal(0, 1, lower = 0)",
        "normal(0, 1, lower = -40, upper = 0)",
        "lognormal(mean = 1, cv = 0.5, upper = 1e30)",
        "gev(location = 1, scale = 2, shape = 1e-300)",
        "gev(location = 1, scale = 2, shape = 0.4, largest_of = 0.02)",
        "generalized_pareto(location = 0, scale = 2, shape = -1e-7)",
        "frechet(mean = 100, sd = 25)",
        "logistic(location = 1, scale = 2, lower = 0)",
        "loglogistic(shape = 0.8, scale = 3)",
        "gamma(mean = 5, sd = 2, location = -1, smallest_of = 40)",
        "lognormal(median = 2, log_sd = 0.3, largest_of = 0.01)",
    ];
    for d in forms.map(distribution).into_iter().chain([Distribution::custom(Pareto).unwrap()]) {
        for p in [1e-5, 1e-3, 0.2, 0.5] {
            let (low, high) = (d.quantile(p).unwrap(), d.inverse_sf(p * p * p).unwrap());
            assert_close(d.cdf(low), p, 1e-9);
            assert_close(d.sf(high), p * p * p, 1e-9);
            let step = 1e-4 * p / d.pdf(low);
            assert_close(d.cdf(low + step) - d.cdf(low - step), 2e-4 * p, 2e-4);
        }
    }
}

#[test]
fn moments_give_the_distribution_that_has_them() {
    for family in [
        "normal",
        "lognormal",
        "weibull",
        "gamma",
        "gumbel_max",
        "gumbel_min",
        "uniform",
        "frechet",
    ] {
        for cv in [1e-4, 0.008, 0.3, 2.0] {
            let d = distribution(&format!("{family}(mean = 50, cv = {cv})"));
            assert_close(d.mean().unwrap(), 50.0, 1e-12);
            assert_close(d.sd().unwrap(), 50.0 * cv, 1e-10);
            assert_eq!(distribution(&d.to_string()).parameters(), d.parameters());
        }
    }
}

#[test]
fn truncation_and_custom_moments_match_closed_forms() {
    let half = distribution("normal(0, 1, lower = 0)");
    assert_close(half.mean().unwrap(), (2.0 / std::f64::consts::PI).sqrt(), 1e-10);
    assert_close(half.cdf(1e-20), 1e-20 * half.mean().unwrap(), 1e-10);
    assert_close(
        distribution("normal(0, 1, lower = 10, upper = 39)").sf(11.0),
        phi(-11.0) / phi(-10.0),
        1e-12,
    );
    assert_close(
        distribution("weibull(shape = 1, scale = 2, location = 5)").sf(9.0),
        (-2.0_f64).exp(),
        1e-14,
    );
    let pareto = Distribution::custom(Pareto).unwrap();
    assert_close(pareto.mean().unwrap(), 0.5, 1e-9);
    assert_close(pareto.variance().unwrap(), 0.75, 1e-9);
    assert_eq!(distribution("student_t(dof = 1, lower = 0)").mean(), None);
}

#[test]
fn bad_parameters_say_what_to_write() {
    let cases = [
        ("gumbel(location = 1, scale = 2)", "gumbel_min"),
        ("weibull(250, 3)", "shape"),
        ("normal(mean = 1, sd = -0.1)", "-0.1"),
        ("normal(mean = 1, sigma = 2)", "sd"),
        ("nromal(1, 2)", "`normal`"),
        ("normal(1, 2, lower = 100)", "no probability"),
        ("normal(1, 2", "`)`"),
        ("gamma(shape = 2)", "rate"),
        ("normal(0, 1, largest_of = -2)", "-2"),
        ("normal(0, 1, largest_of = 2, smallest_of = 2)", "not both"),
        ("normal(0, 1, location = 2)", "no parameter"),
        ("gamma(mean = 2, sd = 1, location = 3)", "above location"),
        ("beta(mean = 0.5, sd = 0.6)", "below 0.5"),
        ("poisson(mean = 2)", "discrete"),
    ];
    for (text, word) in cases {
        let message = text.parse::<Distribution>().unwrap_err().to_string();
        assert!(message.contains(word), "{message}");
    }
}
