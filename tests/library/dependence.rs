//! Copulas against closed forms, and the traps of their coefficients.

use std::f64::consts::PI;

use ugf::inference::{Family, Histogram, Sample};
use ugf::{Copula, Dependence, Discretizer, ErrorKind, Method, Model, Options, Ugf, Variable};

use crate::support::{
    assert_close, assert_solves, distribution, normal_mean, phi, with_threads, with_variables,
};

fn joined(margin: &str, variables: &[&str], dependence: Dependence) -> ugf::Result<Model> {
    with_variables(variables).margin(margin).dependence(dependence).build()
}

fn pair() -> Dependence {
    Dependence::between(["A", "B"])
}

fn numbered(count: usize) -> Vec<String> {
    (0..count).map(|i| format!("X{i}")).collect()
}

const LOGNORMALS: [&str; 2] =
    ["A: lognormal(log_mean = 3, log_sd = 0.4)", "B: lognormal(log_mean = 0, log_sd = 0.9)"];
const UNLIKE: [&str; 2] = ["A: weibull(shape = 2, scale = 1)", "B: gamma(shape = 3, rate = 1)"];

#[test]
fn each_coefficient_means_what_it_says() {
    let of_pearson = (0.5 * (0.16_f64.exp_m1() * 0.81_f64.exp_m1()).sqrt()).ln_1p() / 0.36;
    let cases = [
        (pair().correlation(0.5), of_pearson),
        (pair().normal_correlation(0.5), 0.5),
        (pair().spearman(0.5), 2.0 * (PI / 12.0).sin()),
        (pair().kendall(-0.5), -0.5_f64.sqrt()),
        (pair().normal_correlation(0.999_999), 0.999_999),
        (pair().spearman(1.0), 1.0),
        (pair().kendall(-1.0), -1.0),
    ];
    for (dependence, normal) in cases {
        let model = joined("A - B", &LOGNORMALS, dependence).unwrap();
        assert_close(model.dependence()[0].normal_correlation(0, 1).unwrap(), normal, 1e-9);
        assert_solves(&model, phi(-3.0 / (0.97 - 0.72 * normal).sqrt()));
    }
}

#[test]
fn pearsons_coefficient_is_matched_for_any_family() {
    // For uniform variables it is Spearman's.
    let uniforms = joined("A - B", &["A B: uniform(0, 1)"], pair().correlation(0.995)).unwrap();
    assert_close(
        uniforms.dependence()[0].normal_correlation(0, 1).unwrap(),
        2.0 * (PI / 6.0 * 0.995).sin(),
        1e-9,
    );
    // Two events of 1% happen together with the chance 0.01² + ρ × 0.0099.
    let event = Ugf::new([(0.0, 0.99), (1.0, 0.01)]).unwrap();
    for rho in [-0.005, 0.5, 0.99, 1.0] {
        let builder =
            Model::builder().margin("2 - A - B").variable("A", &event).variable("B", &event);
        assert_solves(
            &builder.dependence(pair().correlation(rho)).build().unwrap(),
            1e-4 + rho * 0.0099,
        );
    }
}

#[test]
fn archimedean_pairs_have_their_joint_tails() {
    type Cdf = fn(f64, f64, f64) -> f64;
    // Each is written about the lesser place u, so that a large θ does not overflow.
    let clayton: Cdf = |t, u, v| u * (1.0 + (u / v).powf(t) - u.powf(t)).powf(-1.0 / t);
    let gumbel: Cdf = |t, u, v| (u.ln() * (1.0 + (v.ln() / u.ln()).powf(t)).powf(1.0 / t)).exp();
    let frank: Cdf = |t, u, v| {
        u - ((-t * (v - u)).exp() * -(-t * u).exp_m1() * (-t * (1.0 - v)).exp_m1() / (-t).exp_m1())
            .ln_1p()
            / t
    };
    let cases = [
        (Copula::Clayton, clayton, [-0.5, 2.0, 1000.0]),
        (Copula::Gumbel, gumbel, [1.01, 3.0, 1000.0]),
        (Copula::Frank, frank, [-5.0, 3.0, 900.0]),
    ];
    let [a, b] = UNLIKE.map(|entry| distribution(&entry[3..]));
    for (copula, cdf, theta) in
        cases.into_iter().flat_map(|(copula, cdf, thetas)| thetas.map(|theta| (copula, cdf, theta)))
    {
        let (u, v) = if theta < 0.0 { (0.3, 0.4) } else { (1e-3, 2e-3) };
        let model =
            |margin: String| joined(&margin, &UNLIKE, pair().copula(copula).theta(theta)).unwrap();
        assert_solves(
            &model(format!("max(A - {}, B - {})", a.quantile(u).unwrap(), b.quantile(v).unwrap())),
            cdf(theta, u, v),
        );
        let both_high = u + v - 1.0 + cdf(theta, 1.0 - v, 1.0 - u);
        assert_solves(
            &model(format!(
                "max({} - A, {} - B)",
                a.inverse_sf(v).unwrap(),
                b.inverse_sf(u).unwrap()
            )),
            both_high,
        );
    }
}

#[test]
fn kendalls_tau_gives_theta() {
    // Frank's are by mpmath.
    for (copula, tau, theta) in [
        (Copula::Clayton, 0.5, 2.0),
        (Copula::Gumbel, 0.75, 4.0),
        (Copula::Frank, -0.5, -5.736_282_707_019_971),
        (Copula::Frank, 0.001, 0.009_000_007_290_007_673),
    ] {
        let model = joined("A - B", &UNLIKE, pair().copula(copula).kendall(tau)).unwrap();
        assert_close(model.dependence()[0].theta().unwrap(), theta, 1e-10);
    }
}

#[test]
fn sums_and_products_collapse_to_one_variable() {
    let names = numbered(40);
    let matrix: Vec<Vec<f64>> =
        (0..40_i32).map(|i| (0..40).map(|j| 0.9_f64.powi((i - j).abs())).collect()).collect();
    let truth = phi(-120.0 / matrix.iter().flatten().sum::<f64>().sqrt());
    for (margin, spec) in [
        (format!("120 - ({})", names.join(" + ")), "normal(0, 1)"),
        (format!("exp(12) - {}", names.join(" * ")), "lognormal(log_mean = 0, log_sd = 0.1)"),
    ] {
        let variables = format!("{}: {spec}", names.join(" "));
        assert_solves(
            &joined(
                &margin,
                &[&variables],
                Dependence::between(&names).normal_correlation(matrix.clone()),
            )
            .unwrap(),
            truth,
        );
    }
}

#[test]
fn equal_correlation_is_one_common_factor() {
    let names = numbered(10);
    let series = |index: &dyn Fn(f64) -> f64| {
        let safe = |z: f64| {
            (0..10)
                .map(|i| {
                    (-phi(-(index(f64::from(i)) + 0.6_f64.sqrt() * z) / 0.4_f64.sqrt())).ln_1p()
                })
                .sum::<f64>()
        };
        normal_mean(|z| -safe(z).exp_m1())
    };
    let model = |margin: String, spec: &str| {
        joined(
            &margin,
            &[&format!("{}: {spec}", names.join(" "))],
            Dependence::between(&names).normal_correlation(0.6),
        )
        .unwrap()
    };
    assert_solves(&model(format!("min({})", names.join(", ")), "normal(3.1, 1)"), series(&|_| 3.1));
    let (weibull, index) = ("weibull(shape = 5, scale = 1)", |i: f64| 3.0 + i / 10.0);
    let members: Vec<String> = (0..10)
        .map(|i| {
            format!("X{i} - {}", distribution(weibull).quantile(phi(-index(f64::from(i)))).unwrap())
        })
        .collect();
    assert_solves(&model(format!("min({})", members.join(", ")), weibull), series(&index));
}

#[test]
fn a_coefficient_of_one_cancels_exactly() {
    for (spec, margin, truth) in [
        ("normal(1, 3)", "A - B", 1.0),
        ("normal(1, 3)", "A - B + 1e-9", 0.0),
        ("weibull(shape = 2, scale = 1)", "A - B", 1.0),
    ] {
        let bounds = joined(margin, &[&format!("A B: {spec}")], pair().correlation(1.0))
            .unwrap()
            .solve()
            .unwrap()
            .enclosure()
            .unwrap();
        assert!(
            (bounds.lower() - truth).abs() < 1e-8 && (bounds.upper() - truth).abs() < 1e-8,
            "{spec}: {bounds:?}"
        );
    }
    // This sum is 0 too, but only through rounded weights. It must not pass for a small normal variable.
    let three = Dependence::between(["A", "B", "C"]).correlation(-0.5);
    assert_eq!(
        joined("A + B + C", &["A B C: normal(0, 1)"], three)
            .unwrap()
            .solve()
            .unwrap()
            .guarantee()
            .unwrap()
            .upper(),
        1.0
    );
}

#[test]
fn what_is_no_dependence_is_refused_with_its_cause() {
    let variables = ["A B C: lognormal(mean = 1, sd = 1)", "T: student_t(dof = 2)"];
    let three = || Dependence::between(["A", "B", "C"]);
    let cases = [
        (vec![pair().correlation(-0.6)], "from -0.5 to 1"),
        (vec![pair().spearman(1.2)], "1.2"),
        (vec![pair().spearman(f64::NAN)], "NaN"),
        (vec![three().spearman(-0.49)], "imply for A, B, C"),
        (
            vec![three().normal_correlation([[1.0, 0.9, 0.9], [0.9, 1.0, -0.5], [0.9, -0.5, 1.0]])],
            "A, B, C contradict",
        ),
        (
            vec![three().normal_correlation([[1.0, 1.0, 1.0], [1.0, 1.0, 0.9], [1.0, 0.9, 1.0]])],
            "semidefinite",
        ),
        (
            vec![pair().spearman(0.9), Dependence::between(["B", "C"]).spearman(0.9)],
            "not named has 0",
        ),
        (vec![pair().spearman([[1.0, 0.2], [0.3, 1.0]])], "symmetric"),
        (vec![pair().spearman([[0.5, 0.2], [0.2, 1.0]])], "diagonal"),
        (vec![three().spearman([[1.0, 0.2], [0.2, 1.0]])], "3 rows of 3"),
        (
            vec![pair().spearman(0.1), Dependence::between(["B", "A"]).kendall(0.1)],
            "B and A is given twice",
        ),
        (
            vec![
                pair().spearman(0.1),
                Dependence::between(["B", "C"]).copula(Copula::Frank).theta(2.0),
            ],
            "already",
        ),
        (vec![pair().copula(Copula::Gumbel).kendall(-0.3)], "no negative dependence"),
        (vec![pair().copula(Copula::Frank).spearman(0.3)], "kendall, theta"),
        (vec![pair().copula(Copula::Clayton).theta(1e300)], "1e6"),
        (vec![three().copula(Copula::Clayton).theta(2.0)], "exactly two"),
        (vec![pair()], "exactly one of"),
        (vec![pair().spearman("C")], "depends on a variable"),
        (vec![Dependence::between(["A", "A"]).spearman(0.3)], "listed twice"),
        (vec![Dependence::between(["A", "T"]).correlation(0.3)], "no finite variance"),
    ];
    for (entries, words) in cases {
        let builder = entries
            .into_iter()
            .fold(with_variables(&variables).margin("A"), ugf::ModelBuilder::dependence);
        let message = builder.build().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn every_method_allows_for_dependence_or_refuses_it() {
    let model =
        joined("A - B", &["A: normal(300, 30)", "B: normal(230, 20)"], pair().correlation(0.5))
            .unwrap();
    let index = 70.0 / 700_f64.sqrt();
    for (method, error) in [
        (Method::Form, 1e-8),
        (Method::Sorm, 1e-6),
        (Method::Taylor, 1e-12),
        (Method::Importance, 0.03),
        (Method::MonteCarlo, 0.06),
    ] {
        assert_close(model.solve_with(method).unwrap().failure_probability(), phi(-index), error);
    }
    // The design point is the mean less the covariance times the gradient, scaled to the surface.
    let form = model.assess(Method::Form).unwrap();
    form.solution().design_point().unwrap().iter().for_each(|&x| assert_close(x, 240.0, 1e-8));
    assert_close(form.importance_factors().unwrap()[0], 9.0 / 13.0, 1e-8);
    assert_close(model.ugf_of("A + B", Method::Auto).unwrap().variance(), 1900.0, 1e-6);

    let unlike = joined("B + 3 - A", &UNLIKE, pair().correlation(0.6)).unwrap();
    let (mean, sd) = (PI.sqrt() / 2.0, (1.0 - PI / 4.0).sqrt());
    assert_close(
        unlike.solve_with(Method::Taylor).unwrap().reliability_index(),
        (6.0 - mean) / (3.0 + sd * sd - 1.2 * sd * 3_f64.sqrt()).sqrt(),
        1e-8,
    );

    let gumbel = joined("A - B", &UNLIKE, pair().copula(Copula::Gumbel).theta(2.0)).unwrap();
    let points = Method::from(Discretizer::Gauss.points(9));
    for (model, method) in [(&model, points), (&gumbel, Method::Form), (&gumbel, Method::Taylor)] {
        let error = model.solve_with(method).unwrap_err();
        assert!(
            error.kind() == ErrorKind::NotApplicable && error.message().contains("dependence of"),
            "{error}"
        );
    }
    assert!(model.compare(&[points], Options::new()).unwrap().scores().is_empty());
}

#[test]
fn bounds_from_data_allow_for_dependence_or_say_that_they_cannot() {
    let values = [412.0, 398.0, 405.0, 431.0, 377.0, 420.0, 390.0, 415.0];
    let assess = |margin: &str, own: Variable, rho: f64| {
        let builder = with_variables(&["B: normal(370, 15)"]).variable("A", own).margin(margin);
        builder
            .dependence(pair().normal_correlation(rho))
            .build()
            .unwrap()
            .assess(Method::Auto)
            .unwrap()
    };
    let fit = Variable::from(Sample::new(values).unwrap().fit(Family::Normal).unwrap());
    let [opposed, alike] = [-0.8, 0.8].map(|rho| assess("A - B", fit.clone(), rho));
    assert!(opposed.confidence().unwrap().lower() < alike.confidence().unwrap().lower() - 0.05);
    let raw = assess("A - B", Variable::from_samples(values).unwrap(), 0.5);
    assert!(raw.confidence().is_none() && raw.warnings()[0].contains("dependence"));

    // With equal scores, the lower class lies below the median of B, and the upper one above it.
    let classes = Variable::from(Histogram::new(&[355.0, 385.0, 415.0], &[1.0, 1.0]).unwrap());
    let bounds = assess("A - B", classes.clone(), 1.0).solution().class_bounds().unwrap();
    assert_close(bounds.upper(), 0.5, 0.02);
    assert_close(bounds.lower(), phi(-3.0), 0.02);
    let turning = assess("abs(A - B) - 5", classes, 0.5);
    assert!(
        turning.solution().class_bounds().is_none()
            && turning.warnings().iter().any(|own| own.contains("no class bounds"))
    );
}

#[test]
fn the_coefficient_can_be_designed_and_threads_change_nothing() {
    let builder = with_variables(&["A: normal(300, 30)", "B: normal(200, 20)"])
        .margin("A - B")
        .constant("rho", 0.0);
    let design = builder
        .dependence(pair().correlation("rho"))
        .build()
        .unwrap()
        .design("rho", 1.0 - phi(-4.0), Method::Auto)
        .unwrap();
    assert_close(design.value(), (1300.0 - 625.0) / 1200.0, 1e-7);
    let solve = || joined("9 - A * B", &UNLIKE, pair().correlation(0.3)).unwrap().solve().unwrap();
    assert_eq!(with_threads(1, solve), with_threads(3, solve));
}
