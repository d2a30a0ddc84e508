//! The integral of two distributions against closed forms.

use ugf::interference::{Interference, safety_factor};
use ugf::{Distribution, Ugf};

use crate::support::{assert_close, distribution, phi};

fn failure(strength: &str, stress: &str) -> f64 {
    let (strength, stress) = (distribution(strength), distribution(stress));
    let (forward, back) = (
        Interference::new(&strength, &stress).unwrap(),
        Interference::new(&stress, &strength).unwrap(),
    );
    assert_close(back.reliability(), forward.failure_probability(), 1e-9);
    forward.failure_probability()
}

#[test]
fn the_integral_matches_every_closed_form() {
    let pairs = [
        ("normal(30, 1)", "normal(0, 0.5)"),
        ("normal(1, 1e-6)", "normal(0, 3)"),
        ("lognormal(log_mean = 20, log_sd = 3)", "lognormal(log_mean = 0, log_sd = 0.1)"),
        ("exponential(rate = 1e-12)", "exponential(rate = 3)"),
        ("weibull(shape = 0.2, scale = 1e9)", "weibull(shape = 0.2, scale = 1)"),
        ("weibull(shape = 4, scale = 900)", "weibull(shape = 2, scale = 1)"),
        ("weibull(shape = 40, scale = 2)", "weibull(shape = 80, scale = 1)"),
        ("rayleigh(scale = 2)", "exponential(mean = 1)"),
    ];
    for (strength, stress) in pairs {
        let exact =
            Interference::closed_form(&distribution(strength), &distribution(stress)).unwrap();
        // A bound far beyond all the mass hides the family, and so forces the integral.
        assert_close(
            failure(&strength.replace(')', ", upper = 1e300)"), stress),
            exact.failure_probability(),
            1e-9,
        );
    }
}

#[test]
fn the_integral_copes_with_far_tails_heavy_tails_and_unbounded_densities() {
    assert_close(failure("normal(600, 2)", "exponential(rate = 1)"), (-598.0_f64).exp(), 1e-9);
    assert_close(
        failure("student_t(dof = 1, location = 1e9)", "student_t(dof = 1)"),
        2e-9_f64.atan() / std::f64::consts::PI,
        1e-9,
    );
    assert_close(
        failure("beta(alpha = 0.01, beta = 1)", "beta(alpha = 0.03, beta = 1)"),
        0.75,
        1e-9,
    );
    assert_close(failure("beta(alpha = 1, beta = 0.1)", "beta(alpha = 1, beta = 0.3)"), 0.25, 1e-8);
    assert_close(
        failure("gamma(shape = 0.05, rate = 1)", "exponential(rate = 3)"),
        0.25_f64.powf(0.05),
        1e-9,
    );
    assert_close(failure("uniform(0.999, 2)", "uniform(0, 1)"), 0.5e-6 / 1.001, 1e-9);
}

#[test]
fn numbers_ugfs_and_distributions_mix() {
    let (normal, loads) =
        (Distribution::normal(10.0, 1.0).unwrap(), Ugf::new([(1.0, 0.9), (2.0, 0.1)]).unwrap());
    assert_close(
        Interference::new(&normal, &loads).unwrap().failure_probability(),
        0.9 * phi(-9.0) + 0.1 * phi(-8.0),
        1e-13,
    );
    assert_close(Interference::new(13.0, &normal).unwrap().reliability_index(), 3.0, 1e-13);
    assert_eq!(Interference::new(2.0, &loads).unwrap().failure_probability(), 0.1);
    assert_close(safety_factor(&normal, &loads).unwrap(), 10.0 / 1.1, 1e-15);
    assert!(Interference::new(f64::NAN, 1.0).is_err());
}
