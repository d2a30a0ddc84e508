//! The default solver against closed forms and one-dimensional integrals.

use statrs::function::gamma::{gamma_lr, gamma_ur};
use ugf::{Method, Model, Options, Solution, Ugf};

use crate::closeness_study::cylinder;
use crate::support::{assert_close, model, normal_mean, phi};

const STANDARD: &str = "x y z w: normal(0, 1)";

#[track_caller]
fn check(model: &Model, truth: f64, accuracy: f64, ratio: f64) -> Solution {
    let solution = model.solve().unwrap();
    let (failure, enclosure) = (solution.failure_probability(), solution.enclosure().unwrap());
    let context = format!(
        "{:?} should be {truth:e}: {solution:?}",
        model.formulas().next().map(|entry| &entry.1[..entry.1.len().min(60)])
    );
    assert!(
        enclosure.lower() <= truth * (1.0 + 1e-9) && truth * (1.0 - 1e-9) <= enclosure.upper(),
        "{context}"
    );
    assert!((enclosure.lower()..=enclosure.upper()).contains(&failure), "{context}");
    assert!(
        (failure / truth - 1.0).abs() <= accuracy && enclosure.upper() / enclosure.lower() <= ratio,
        "{context}"
    );
    solution
}

macro_rules! cases {
    ($($name:ident: $margin:expr, $variables:expr => $truth:expr;)*) => {$(
        #[test]
        fn $name() {
            check(&model(&$margin, &$variables), $truth, 1e-4, 1.05);
        }
    )*};
}

fn names(count: usize) -> Vec<String> {
    (0..count).map(|i| format!("v{i}")).collect()
}

fn all(count: usize, spec: &str) -> String {
    format!("{}: {spec}", names(count).join(" "))
}

fn either(a: f64, b: f64) -> f64 {
    a + b - a * b
}

cases! {
    one_name_is_one_variable: "100 * X / (X - 200) + 150", ["X: normal(100, 10)"] => phi(-2.0);
    far_tail: "20 - x - y - z - w", [STANDARD] => phi(-10.0);
    very_far_tail: "40 - x - y - z - w", [STANDARD] => phi(-20.0);
    likely_failure: "x + y + z - 2", [STANDARD] => phi(2.0 / 3_f64.sqrt());
    long_sum: format!("50 - {}", names(100).join(" - ")), [&all(100, "normal(0, 1)")] => phi(-5.0);
    long_sum_near_its_edge: format!("{} - 2", names(20).join(" + ")), [&all(20, "exponential(rate = 1)")] => gamma_lr(20.0, 2.0);
    long_sum_of_squares: format!("90 - {}^2", names(30).join("^2 - ")), [&all(30, "normal(0, 1)")] => gamma_ur(15.0, 45.0);
    uniform_corner: "3.99 - a - b - c - d", ["a b c d: uniform(0, 1)"] => 1e-8 / 24.0;
    unbounded_densities: "a + b + c - 1e-4", ["a b c: gamma(shape = 0.4, rate = 1)"] => gamma_lr(1.2, 1e-4);
    heavy_tails: "1e4 - a - b - c", ["a b c: student_t(dof = 1)"] => 3e-4_f64.atan() / std::f64::consts::PI;
    long_product: "a * b^2 * c / sqrt(d) - 0.01", ["a b c d: lognormal(log_mean = 0, log_sd = 0.3)"] => phi(0.01_f64.ln() / 0.75);
    product_of_signs: "12 - x * y - z", [STANDARD] => normal_mean(|x| phi(-12.0 / x.hypot(1.0)));
    pole: "50 + 1 / x", [STANDARD] => 0.5 - phi(-0.02);
    ratio_with_a_pole: "30 - x / y", [STANDARD] => (1.0_f64 / 30.0).atan() / std::f64::consts::PI;
    two_regions: "min(4 - x, 4.2 + x + 0 * y)", [STANDARD] => phi(-4.0) + phi(-4.2);
    misleading_slope: "min(if(x <= 3.5, 0.85 - 0.1 * x, 4 - x), 5 - y)", [STANDARD] => either(phi(-4.0), phi(-5.0));
    branch: "if(x < 0, 3 - y, 4 + y - z)", [STANDARD] => (phi(-3.0) + phi(-8_f64.sqrt())) / 2.0;
    small_island: "min(4 - x, (x - 0.7)^2 + (y + 0.3)^2 - 1e-4)", [STANDARD] => phi(-4.0) + 5e-5 * (-0.29_f64).exp() * (1.0 - 1.42e-4 / 8.0);
    common_load: "min(6 + x - s, 6 + y - s, 6 + z - s, 6 + w - s)", [STANDARD, "s: normal(0, 1)"] => normal_mean(|s| -(4.0 * (-phi(s - 6.0)).ln_1p()).exp_m1());
    second_weakest: "kth_largest(3, x, y, z, w) + 3 - s", [STANDARD, "s: normal(0, 1)"] => normal_mean(|s| { let p = phi(s - 3.0); p * p * (6.0 - 8.0 * p + 3.0 * p * p) });
    weakest_of_many: format!("min({}) - s", names(200).join(", ")), [&all(200, "exponential(rate = 1e-6)"), "s: exponential(rate = 1)"] => 2e-4 / 1.0002;
    three_entangled: "30 - (x + y)^2 / 2 - (x - y)^2 / 2 - z^2 + 0 * x * z", [STANDARD] => gamma_ur(1.5, 15.0);
    three_entangled_and_a_kink: "min(8 - (x + y) - z, 8 - (x - y) - z) + 0 * sin(x * z)", [STANDARD] => normal_mean(|y| phi((y.abs() - 8.0) / 2_f64.sqrt()));
    oscillation: "3.5 + sin(9 * x) - y", [STANDARD] => normal_mean(|x| phi(-3.5 - (9.0 * x).sin()));
    steps: "floor(x) + 4 - y", [STANDARD] => (-12..12).map(|k| (phi(f64::from(k + 1)) - phi(f64::from(k))) * phi(-4.0 - f64::from(k))).sum();
    atom_at_the_threshold: "max(x + 3, 0) * exp(y)", [STANDARD] => phi(-3.0);
    truncated: "a + 0.1 * x - 0.2", ["a: normal(0, 1, lower = 0)", STANDARD] => normal_mean(|x| (2.0 * phi(0.2 - 0.1 * x) - 1.0).max(0.0));
    narrow_band: "abs(x - y) - 1e-5", [STANDARD] => 1e-5 / std::f64::consts::PI.sqrt();
    small_disc: "hypot(x - 1, y - 2) - 0.001", [STANDARD] => 5e-7 * (-2.5_f64).exp();
    beside_a_pole: "1e4 - x / y", [STANDARD] => 1e-4_f64.atan() / std::f64::consts::PI;
    product_corner: "0.95 - a * b * c * d * e", ["a b c d e: uniform(0, 1)"] => gamma_lr(5.0, -0.95_f64.ln());
    square_as_a_product: "x * x * exp(y / 9) - 1e-12", [STANDARD] => normal_mean(|y| 2e-6 * (-y / 18.0).exp() / std::f64::consts::TAU.sqrt());
    product_within_a_sum: "a * b + x + y + z + 15", ["a b: lognormal(log_mean = 0, log_sd = 0.3)", STANDARD] => normal_mean(|t| phi(-(15.0 + (0.18_f64.sqrt() * t).exp()) / 3_f64.sqrt()));
    long_sum_of_unlike_terms: (0..150).fold("900".into(), |sum: String, i| format!("{sum} - {} * v{i}", 10 + i % 17 + i / 17)), [&all(150, "normal(0, 1)")] => phi(-900.0 / (0..150).map(|i| f64::from(10 + i % 17 + i / 17).powi(2)).sum::<f64>().sqrt());
    random_exponent: "40 - a^x", ["a: lognormal(log_mean = 0, log_sd = 1)", STANDARD] => normal_mean(|x| phi(-40_f64.ln() / x.abs()));
}

#[test]
fn the_hollow_cylinder() {
    for (mu, truth) in [(1000.0, 0.063_595_528_951_012_48), (1400.0, 5.052_936_992_305_723e-7)] {
        assert!(
            check(&cylinder("normal").unwrap().with_constant("mu", mu).unwrap(), truth, 1e-5, 1.02)
                .warnings()
                .is_empty()
        );
    }
}

#[test]
fn a_large_group_finds_both_regions_and_names_its_variables() {
    let margin = "min(10 - a - b - c - d - e - f, if(a - b < 5, 0.1, 5.8 - a + b)) + 0 * a * b * c * d * e * f + 0 * sin(c + 2 * d + 3 * e * f)";
    let truth = either(phi(-10.0 / 6_f64.sqrt()), phi(-5.8 / 2_f64.sqrt()));
    let solution =
        check(&model(margin, &["a b c d e f: normal(0, 1)"]), truth, 0.01, f64::INFINITY);
    assert!(solution.warnings()[0].contains("a, b, c, d, e, f are entangled"), "{solution:?}");
}

#[test]
fn a_load_of_either_sign_is_taken_out_of_the_core() {
    let loaded = model(
        "25 - m * ((x + y)^2 / 2 + (x - y)^2 / 2 + z^2 + 0 * x * z)",
        &[STANDARD, "m: normal(1, 0.4)"],
    );
    let truth = normal_mean(|m| if m > -2.4 { gamma_ur(1.5, 12.5 / (1.0 + 0.4 * m)) } else { 0.0 });
    check(&loaded, truth, 1e-5, 1.05);
}

#[test]
fn a_narrow_strip_is_found_beside_a_random_offset() {
    let both = model("max(z + w, x + y - 1.05, 0.95 - x - y + 0 * x * y)", &[STANDARD]);
    let truth = (phi(1.05 / 2_f64.sqrt()) - phi(0.95 / 2_f64.sqrt())) / 2.0;
    let solution = both.solve_with(Options::new().enclosure(false)).unwrap();
    assert_close(solution.failure_probability(), truth, 1e-5);
}

#[test]
fn a_spike_beside_a_pole_is_found_under_a_random_offset() {
    let spiked = model("a - 1 / ((x + y) + 0 * x * y - 0.8)", &[STANDARD, "a: normal(30, 1)"]);
    let beyond = |t: f64| phi((0.8 + 1.0 / (30.0 + t)) / 2_f64.sqrt()) - phi(0.8 / 2_f64.sqrt());
    let solution = spiked.solve_with(Options::new().enclosure(false)).unwrap();
    assert_close(solution.failure_probability(), normal_mean(beyond), 1e-4);
}

#[test]
fn a_smooth_core_of_four_is_integrated() {
    let smooth = model(
        "9 - (x + y) * (1 + 0 * z * w) - (z + w) * (1 + 0 * x * y) - s",
        &[STANDARD, "s: normal(0, 1)"],
    );
    let solution = smooth.solve_with(Options::new().enclosure(false)).unwrap();
    assert_close(solution.failure_probability(), phi(-9.0 / 5_f64.sqrt()), 1e-5);
}

#[test]
fn a_table_that_falls_short_is_checked_by_sampling() {
    // The angle turns so fast that it is uniform.
    let wild = model("tan(1e4 * a * b) + 30", &["a b: uniform(1, 2)"]);
    let solution = wild.solve_with(Options::new().enclosure(false)).unwrap();
    let truth = (1.0_f64 / 30.0).atan() / std::f64::consts::PI;
    assert_close(solution.failure_probability(), truth, 3.0 * solution.relative_error().unwrap());
}

#[test]
fn division_by_an_exact_zero_is_infinite_wherever_it_stands() {
    let failure = |margin: &str| {
        let builder = Model::builder().margin(margin).variable("u", "uniform(1, 2)");
        let model = builder.variable("d", Ugf::from_samples([0.0, 1.0]).unwrap()).build().unwrap();
        model.solve().unwrap().failure_probability()
    };
    assert_eq!(failure("exp(u) / (-(u - u)) - 1"), 0.0);
    assert_close(failure("min(2 + sin(u / d), 5)"), 0.5, 1e-4);
}

#[test]
fn a_rare_success_keeps_its_digits() {
    assert_close(
        model("x + y + z + w - 18", &[STANDARD]).solve().unwrap().reliability(),
        phi(-9.0),
        1e-4,
    );
}

#[test]
fn tolerance_sets_the_width() {
    let solution =
        model("3 - x - y", &[STANDARD]).solve_with(Options::new().tolerance(0.001)).unwrap();
    assert!(
        solution
            .enclosure()
            .is_some_and(|enclosure| enclosure.upper() <= 1.001 * enclosure.lower())
    );
    assert_eq!(solution.warnings(), ["unused variables, which do not affect the margin: z, w"]);
}

#[test]
fn undefined_points_fail_and_are_reported() {
    let cases = [
        ("sqrt(x + 4) - 0.5", phi(-3.75), phi(-4.0)),
        (
            "1 + sqrt(x * x + y * y + x * 0 * y - 0.01)",
            -(-0.005_f64).exp_m1(),
            -(-0.005_f64).exp_m1(),
        ),
        ("if(y > 0, 1 + sqrt(x + 3), 1)", phi(-3.0) / 2.0, phi(-3.0) / 2.0),
    ];
    for (margin, failure, undefined) in cases {
        assert_close(
            check(&model(margin, &[STANDARD]), failure, 1e-4, 1.05)
                .undefined_probability()
                .unwrap(),
            undefined,
            0.01,
        );
    }
}

#[test]
fn impossible_and_certain_are_proved() {
    let bounds = |margin: &str, variables: &[&str]| {
        model(margin, variables)
            .solve()
            .unwrap()
            .enclosure()
            .map(|e| (e.lower(), e.upper()))
            .unwrap()
    };
    assert_eq!(bounds("a - b", &["a: uniform(2, 3)", "b: uniform(0, 2)"]), (0.0, 0.0));
    assert_eq!(bounds("1 + x^2 + abs(y)", &[STANDARD]), (0.0, 0.0));
    assert_eq!(bounds("a^2 - a + 0.3", &["a: uniform(0, 1)"]), (0.0, 0.0));
    assert_eq!(bounds("x - x", &[STANDARD]), (1.0, 1.0));
    assert_eq!(bounds("x + y - x - y + 1e-3", &[STANDARD]), (0.0, 0.0));
    assert_eq!(bounds("-exp(x)", &[STANDARD]), (1.0, 1.0));
    let (lower, upper) = bounds("100 - x", &[STANDARD]);
    assert!(lower == 0.0 && upper > 0.0 && upper < 1e-280);
}

#[test]
fn discrete_and_continuous_variables_mix() {
    let values: Vec<f64> = (1..=400).map(|i| f64::from(i).sqrt()).collect();
    let samples = Ugf::from_samples(values.iter().copied()).unwrap();
    let with = |margin: &str| {
        Model::builder()
            .margin(margin)
            .variable("d", samples.clone())
            .variable("x", "normal(0, 1)")
            .variable("y", "normal(0, 1)")
            .build()
            .unwrap()
    };
    let mean = |f: &dyn Fn(f64) -> f64| values.iter().map(|&d| f(d)).sum::<f64>() / 400.0;
    check(&with("25 - d - x"), mean(&|d| phi(d - 25.0)), 1e-9, 1.000_001);
    check(&with("60 - d * x - y"), mean(&|d| phi(-60.0 / d.hypot(1.0))), 1e-4, 1.05);
    check(
        &with("d + 5 - (x + y)^2 / 2 - (x - y)^2 / 2"),
        mean(&|d| (-(d + 5.0) / 2.0).exp()),
        1e-4,
        1.05,
    );
}

#[test]
fn ties_and_infinities_of_discrete_values_survive_in_mixed_models() {
    let cases = [
        ("min(a - b, u) - 0.3", 0.25),
        ("min(a - b - 0.3, 9 * u + a - b)", 0.25),
        ("(u + 20) / (d * (x + 1)) - 1", phi(-1.0) / 2.0),
        ("max(1 / d - u / e, u + x^2)", 0.25),
    ];
    for (margin, truth) in cases {
        let pairs = [("a", [10.3, 11.0]), ("b", [9.0, 10.0]), ("d", [0.0, 1.0]), ("e", [0.0, 1.0])];
        let builder = Model::builder()
            .margin(margin)
            .variable("u", "uniform(1, 2)")
            .variable("x", "normal(0, 1)");
        let model = pairs.iter().fold(builder, |builder, (name, values)| {
            builder.variable(*name, Ugf::from_samples(*values).unwrap())
        });
        // Intervals cannot tell ∞ from a huge number, so the last case has no lower bound.
        check(
            &model.build().unwrap(),
            truth,
            1e-4,
            if margin.contains("/ e") { f64::INFINITY } else { 1.05 },
        );
    }
}

#[test]
fn overflow_is_an_error_and_a_large_offset_costs_little() {
    for margin in ["exp(a) - exp(b)", "exp(-b) - exp(-a)"] {
        assert!(
            model(margin, &["a: normal(1000, 10)", "b: normal(950, 10)"])
                .solve()
                .unwrap_err()
                .message()
                .contains("logarithms")
        );
    }
    check(
        &model(
            "a - b - c",
            &["a: normal(1e7 + 0.005, 0.001)", "b: normal(1e7, 0.001)", "c: normal(0, 0.001)"],
        ),
        phi(-5.0 / 3_f64.sqrt()),
        1e-4,
        1.05,
    );
}

#[test]
fn distributions_and_importance_come_with_the_answer() {
    let model = Model::builder()
        .strength("10 + x + y")
        .stress("z^2 + z * w")
        .variable("x", "normal(0, 3)")
        .variable("y", "normal(0, 4)")
        .variable("z", "normal(0, 1)")
        .variable("w", "normal(0, 1)")
        .build()
        .unwrap();
    let [strength, stress, margin] = [
        model.strength_ugf(Method::Auto),
        model.stress_ugf(Method::Auto),
        model.margin_ugf(Method::Auto),
    ]
    .map(Result::unwrap);
    assert_close(strength.variance(), 25.0, 1e-5);
    assert_close(stress.variance(), 3.0, 1e-5);
    assert_close(margin.mean(), 9.0, 1e-5);
    let two_sided = crate::support::model("4 - abs(x + 0.1 * y)", &[STANDARD]);
    let shares = two_sided.assess(Method::Auto).unwrap().importance_factors().unwrap().to_vec();
    assert!(shares[0] > 0.95 && shares[2] == 0.0, "{shares:?}");
}

#[test]
fn a_design_finds_a_whole_number_where_no_other_is_valid() {
    // With n trials at a half, none succeeds with probability 2⁻ⁿ, and 2⁻²⁰ is the first under 1e-6.
    for start in [1.0, 19.0, 500.0] {
        let builder = Model::builder().margin("x").constant("n", start);
        let model =
            builder.variable("x", "binomial(trials = n, probability = 0.5)").build().unwrap();
        let design = model.design("n", 1.0 - 1e-6, Method::Auto).unwrap();
        assert_eq!((design.value(), design.solution().warnings()), (20.0, &[][..]));
    }
    for (trials, expected) in [("n / 2", 40.0), ("8 * n", 2.5), ("1000 * n", 0.02)] {
        let builder = Model::builder().margin("x").constant("n", 4.0);
        let model = builder
            .variable("x", format!("binomial(trials = {trials}, probability = 0.5)"))
            .build()
            .unwrap();
        assert_eq!(model.design("n", 1.0 - 1e-6, Method::Auto).unwrap().value(), expected);
    }
}
