//! The guarantee on models that the proof alone cannot narrow, and on those that mislead a search.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use statrs::function::gamma::gamma_ur;
use ugf::study::{Target, steps};
use ugf::{Dependence, ErrorKind, Method, Model, ModelBuilder, Options, Solution};

use crate::support::{assert_close, model, normal_mean, phi};

fn either(a: f64, b: f64) -> f64 {
    a + b - a * b
}

/// `x1` to `xn`, all standard normal, with `s` their scaled sum and `d` the same with alternating signs. For an even
/// n those are independent standard normals.
fn of_normals(margin: &str, count: usize) -> Model {
    let sum = |signs: [char; 2]| {
        let terms: String = (1..=count).map(|i| format!(" {} x{i}", signs[i % 2])).collect();
        format!("(0{terms}) / sqrt({count})")
    };
    let builder = Model::builder()
        .margin(margin)
        .definition("s", sum(['+', '+']))
        .definition("d", sum(['-', '+']));
    (1..=count)
        .fold(builder, |builder, i| builder.variable(format!("x{i}"), "normal(0, 1)"))
        .build()
        .unwrap()
}

/// Checks that the guarantee holds within `ratio`, and that the estimate is as near as it claims and within `accuracy`.
#[track_caller]
fn check(model: &Model, truth: f64, accuracy: f64, ratio: f64) -> Solution {
    let solution = model.solve().unwrap();
    let (guarantee, estimate) = (solution.guarantee().unwrap(), solution.failure_probability());
    let (lower, upper) = (guarantee.lower(), guarantee.upper());
    let is_true = [lower, truth, upper].is_sorted() && [lower, estimate, upper].is_sorted();
    assert!(is_true && upper <= ratio * lower, "{truth:e}: {solution:?}");
    assert!(guarantee.miss_probability() <= 1e-9);
    assert_close(estimate, truth, accuracy.min(3.0 * solution.relative_error().unwrap()));
    solution
}

/// The margin is 0 where a product of eight lognormals is 12, in a form that hides that.
fn entangled() -> (Model, f64) {
    let margin = "12 * (a + b) * (c + d) * (e + f + g + h) - (a * c + a * d + b * c + b * d) * (e + f + g + h) * a * b * c * d * e * f * g * h";
    let model = model(margin, &["a b c d e f g h: lognormal(log_mean = 0, log_sd = 0.25)"]);
    (model, phi(-12_f64.ln() / 0.5_f64.sqrt()))
}

#[test]
fn sampling_narrows_a_wide_proof_with_the_same_bits_on_any_threads() {
    let (model, truth) = entangled();
    let solution = check(&model, truth, 1e-3, 1.0201);
    let (enclosure, guarantee) = (solution.enclosure().unwrap(), solution.guarantee().unwrap());
    assert!(enclosure.upper() > 2.0 * enclosure.lower() && guarantee.miss_probability() == 1e-9);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    assert!(pool.install(|| model.solve().unwrap()) == solution);
}

#[test]
fn a_narrow_proof_is_the_guarantee_and_an_estimate_alone_has_none() {
    let model = model("3 - x * y", &["x y: normal(0, 1)"]);
    let solution = model.solve().unwrap();
    let (enclosure, guarantee) = (solution.enclosure().unwrap(), solution.guarantee().unwrap());
    assert_eq!(
        [guarantee.lower(), guarantee.upper(), guarantee.miss_probability()],
        [enclosure.lower(), enclosure.upper(), 0.0]
    );
    let alone = entangled().0.solve_with(Options::new().enclosure(false)).unwrap();
    assert!(alone.guarantee().is_none() && alone.warnings()[0].contains("unless a region"));
}

#[test]
fn two_modes_over_many_variables_are_both_found_even_behind_a_cliff() {
    let solution =
        check(&of_normals("min(4.5 - s, 4.3 - d)", 48), either(phi(-4.5), phi(-4.3)), 1e-3, 1.0201);
    assert!(solution.enclosure().is_some_and(|proof| proof.upper() < 1.5 * proof.lower()));
    check(&of_normals("if(d > 5.3, -1, 5.5 - s)", 20), either(phi(-5.3), phi(-5.5)), 3e-3, 1.0201);
}

#[test]
fn a_thin_band_is_proved_by_its_mode() {
    let band = phi(-1.0 + 1e-6) - phi(-1.0 - 1e-6);
    check(&of_normals("if(abs(d - 1) < 1e-6, -1, 5.5 - s)", 6), either(band, phi(-5.5)), 0.03, 1.1);
}

#[test]
fn a_row_of_like_clearances_counts_every_one() {
    let clearances: Vec<String> = (1..40).map(|i| format!("8 + x{} - x{i}", i + 1)).collect();
    // Two clearances fail together with a chance under 1e-8 of either's.
    let truth = 39.0 * phi(-8.0 / 2_f64.sqrt());
    check(&of_normals(&format!("min({})", clearances.join(", ")), 40), truth, 1e-3, 1.0201);
}

#[test]
fn failure_on_every_side_is_estimated() {
    let squares: Vec<String> = (1..=6).map(|i| format!("(x{i} - s / sqrt(6))^2")).collect();
    check(
        &of_normals(&format!("18 - ({})", squares.join(" + ")), 6),
        gamma_ur(2.5, 9.0),
        0.01,
        1.05,
    );
}

fn island(centre: f64) -> ModelBuilder {
    let margin = format!("min({centre} - x, hypot(x + 2, y - 2) - r)");
    Model::builder()
        .margin(margin)
        .variable("x", "normal(0, 1)")
        .variable("y", "normal(0, 1)")
        .constant("r", 0.01)
}

/// The mass of a small disc about (−2, 2), from the density and its Laplacian there.
fn disc(radius: f64) -> f64 {
    radius.powi(2) / 2.0 * (-4.0_f64).exp() * (1.0 + 0.75 * radius.powi(2))
}

#[test]
fn a_small_island_beside_the_main_region_is_integrated() {
    check(&island(3.5).build().unwrap(), phi(-3.5) + disc(0.01), 1e-4, 1.021);
    let sweep =
        island(4.5).build().unwrap().sweep("r", &[0.002, 0.01, 0.03], Method::Auto).unwrap();
    for (radius, solution) in sweep.points() {
        assert_close(solution.failure_probability(), phi(-4.5) + disc(*radius), 1e-4);
    }
}

#[test]
fn the_side_of_a_pole_of_a_sum_is_proved() {
    let variables = ["x: normal(3, 1)", "y: normal(2, 1)", "z: normal(1, 0.1)"];
    let band =
        |t: f64| phi(((1.0 + 0.1 * t) / 1000.0 - 5.0) / 2_f64.sqrt()) - phi(-5.0 / 2_f64.sqrt());
    let solution = check(&model("1000 - z / (x + y)", &variables), normal_mean(band), 1e-4, 1.021);
    assert_eq!(solution.guarantee().unwrap().miss_probability(), 0.0);
    let beside_a_mode = model("min(7 - x, 1 / (x - y) + 1e7)", &["x y: normal(0, 1)"]);
    check(&beside_a_mode, 1e-7 / (2.0 * TAU).sqrt(), 0.02, 1.0201);
    // A sum of three exponentials has a gamma distribution.
    let thin = model("abs(a + b + c - 9) - 1e-7", &["a b c: exponential(mean = 1)"]);
    check(&thin, 2e-7 * 40.5 * (-9.0_f64).exp(), 1e-3, 1.021);
}

#[test]
fn a_closure_gets_a_sampled_guarantee_that_is_wide_where_plain_draws_are_blind() {
    let closure = |level: f64| {
        let builder = Model::builder()
            .margin_fn(move |x: &[f64]| level - x.iter().sum::<f64>() / 5_f64.sqrt());
        (0..5)
            .fold(builder, |builder, i| builder.variable(format!("x{i}"), "normal(0, 1)"))
            .build()
            .unwrap()
    };
    assert!(check(&closure(2.5), phi(-2.5), 1e-3, 1.0201).enclosure().is_none());
    let rare = check(&closure(6.0), phi(-6.0), 1e-3, f64::INFINITY);
    assert!(
        rare.guarantee().unwrap().upper() > 100.0 * phi(-6.0) && rare.relative_error() == Some(1.0)
    );
}

#[test]
fn a_sweep_proves_the_points_asked_for_with_its_ends_among_them() {
    let model = Model::builder()
        .margin("c - x")
        .variable("x", "normal(0, 1)")
        .constant("c", 0.0)
        .build()
        .unwrap();
    let proved = |options: Options| {
        let sweep = model.sweep("c", &[3.0, 1.0, 5.0, 2.0, 4.0], options).unwrap();
        sweep
            .points()
            .iter()
            .filter(|point| point.1.guarantee().is_some())
            .map(|point| point.0)
            .collect::<Vec<_>>()
    };
    assert_eq!(proved(Options::new().proved_points(3)), [3.0, 1.0, 5.0]);
    assert_eq!(proved(Options::new().proved_points(usize::MAX)).len(), 5);
    assert!(
        proved(Options::new()).is_empty()
            && proved(Options::new().proved_points(3).enclosure(false)).is_empty()
    );
}

/// Its thin bands, which narrow as `c` grows, are found by the proof and not by the estimate.
fn banded() -> Model {
    let builder = Model::builder().margin("min(c - x, 1e9 * (abs(sin(x) - 0.3) - 10^-c))");
    builder.constant("c", 5.6).variable("x", "normal(0, 1)").build().unwrap()
}

fn banded_truth(level: f64) -> f64 {
    let first = 0.3_f64.asin();
    let roots =
        (-3..3).flat_map(|turn| [first, PI - first].map(|root| root + TAU * f64::from(turn)));
    let density: f64 = roots.map(|root| (-root * root / 2.0).exp() / TAU.sqrt()).sum();
    either(2.0 * 10_f64.powf(-level) * density / first.cos(), phi(-level))
}

#[test]
fn one_overturned_point_has_a_whole_sweep_proved() {
    let values = steps(7.0, 8.0, 1.0).unwrap();
    let sweep = banded().sweep("c", &values, Options::new().proved_points(1)).unwrap();
    assert!(sweep.warnings()[0].contains("overturned"), "{:?}", sweep.warnings());
    for (level, solution) in sweep.points() {
        assert_close(solution.failure_probability(), banded_truth(*level), 0.02);
    }
}

#[test]
fn a_design_does_not_rest_on_an_estimate_that_its_proof_overturns() {
    let design =
        banded().design("c", Target::from_failure_probability(1e-8), Method::Auto).unwrap();
    assert_close(banded_truth(design.value()), 1e-8, 0.03);
}

#[test]
fn a_design_that_is_not_found_says_where_it_looked() {
    let builder = Model::builder().margin("1 - abs(x)").constant("c", 3.0);
    let error = builder
        .variable("x", "normal(c, 1)")
        .build()
        .unwrap()
        .design("c", 0.99, Method::Auto)
        .unwrap_err();
    let says = |words: &str| error.message().contains(words);
    assert!(
        error.kind() == ErrorKind::NoSolution && says("that were tried, from") && says("0.3173"),
        "{error}"
    );
}

#[test]
fn a_design_finds_a_setting_between_two_limits() {
    for (start, side) in [(24.9, -1.0), (31.0, 1.0), (0.0, -1.0)] {
        let builder = Model::builder().margin("min(x - 24.99, 25.01 - x)").constant("c", start);
        let model = builder.variable("x", "normal(mean = c, sd = 0.002)").build().unwrap();
        let design =
            model.design("c", Target::from_failure_probability(1e-4), Method::Auto).unwrap();
        let off = design.value() - 25.0;
        assert_close(phi((off - 0.01) / 0.002) + phi((-off - 0.01) / 0.002), 1e-4, 1e-4);
        assert!(off.signum() == side && design.solution().guarantee().is_some());
    }
}

#[test]
fn a_proof_and_sampling_report_their_progress() {
    let reports = Arc::new(AtomicU64::new(0));
    let seen = reports.clone();
    let options = Options::new().tolerance(0.1).progress(move |done, total| {
        seen.fetch_add(u64::from(done <= total), Ordering::Relaxed);
    });
    entangled().0.solve_with(options.clone()).unwrap();
    let sampled = reports.swap(0, Ordering::Relaxed);
    model("3 - x * y - sin(x + y^2)", &["x y: normal(0, 1)"])
        .solve_with(options.miss_probability(0.0))
        .unwrap();
    assert!(sampled > 0 && reports.load(Ordering::Relaxed) > 0);
}

#[test]
fn the_miss_probability_is_an_option_and_its_misses_can_be_counted() {
    const SEEDS: u64 = 60;
    let (model, truth) = entangled();
    let solve = |miss: f64, seed: u64| {
        model.solve_with(Options::new().miss_probability(miss).tolerance(0.1).seed(seed))
    };
    let guarantees: Vec<_> =
        (0..SEEDS).map(|seed| solve(0.2, seed).unwrap().guarantee().unwrap()).collect();
    assert!(
        guarantees
            .iter()
            .all(|own| own.miss_probability() == 0.2 && own.upper() <= 1.1 * own.lower())
    );
    assert!(
        guarantees.iter().filter(|own| !(own.lower()..=own.upper()).contains(&truth)).count()
            as u64
            <= SEEDS / 5
    );

    let proved = solve(0.0, 0).unwrap();
    assert_eq!(
        proved.guarantee().map(|own| (own.upper(), own.miss_probability())),
        proved.enclosure().map(|own| (own.upper(), 0.0))
    );
    for miss in [-1e-9, 1e-31, 0.6, f64::NAN] {
        assert!(solve(miss, 0).unwrap_err().message().contains("miss probability"));
    }
}

#[test]
fn many_correlated_loads_that_are_not_normal_get_a_narrow_guarantee() {
    // Each load is (z + 10)² / 100 for its own normal score z. Given the common factor f, their sum is a multiple of a
    // noncentral chi-squared variable, whose tail is a Poisson mixture of central ones.
    const COUNT: usize = 20;
    const RHO: f64 = 0.3;
    let names: Vec<String> = (0..COUNT).map(|i| format!("z{i}")).collect();
    let loads: String = names.iter().map(|name| format!(" - ({name} + 10)^2 / 100")).collect();
    let builder = names.iter().fold(Model::builder().margin(format!("32{loads}")), |own, name| {
        own.variable(name, "normal(0, 1)")
    });
    let model = builder
        .build()
        .unwrap()
        .with_dependence(Dependence::between(&names).normal_correlation(RHO))
        .unwrap();
    let given = |factor: f64| {
        let half = COUNT as f64 * (10.0 + RHO.sqrt() * factor).powi(2) / (1.0 - RHO) / 2.0;
        let term = |k: f64| {
            (k * half.ln() - half - libm::lgamma(k + 1.0)).exp()
                * gamma_ur(COUNT as f64 / 2.0 + k, 1600.0 / (1.0 - RHO))
        };
        (-400..400).map(|off| term(half.floor() + f64::from(off))).sum::<f64>()
    };
    let truth: f64 = (20..80)
        .map(|i| f64::from(i) / 10.0)
        .map(|f| 0.1 * (-f * f / 2.0).exp() / TAU.sqrt() * given(f))
        .sum();
    check(&model, truth, 2e-3, 1.0201);
}

#[test]
fn a_product_of_modes_fails_where_just_one_does() {
    let (a, b) = (phi(-7.0), phi(-6.75));
    check(&of_normals("(7 - s) * (6.75 - d)", 8), a + b - 2.0 * a * b, 1e-3, 1.0201);
}

#[test]
fn a_thin_band_beside_another_mode_is_proved() {
    let variables =
        ["x: normal(0, 0.6)", "y: normal(0, 0.8)", "a b: lognormal(log_mean = 0, log_sd = 0.3)"];
    let of_product = |x: f64| phi(x.ln() / 0.18_f64.sqrt());
    let cases = [
        ("if(x + y > 0 and ln(x + y) < -9, 0, x + y + 4)", phi((-9.0_f64).exp()) - 0.5 + phi(-4.0)),
        (
            "min(abs(x + y - 1), abs(x + y + 2)) - 1e-5",
            phi(1.00001) - phi(0.99999) + phi(-1.99999) - phi(-2.00001),
        ),
        (
            "if(a * b > 1 and a * b < 1.0001, -1, 6 - a * b)",
            of_product(1.0001) - 0.5 + 1.0 - of_product(6.0),
        ),
    ];
    for (margin, truth) in cases {
        assert_eq!(
            check(&model(margin, &variables), truth, 1e-3, 1.0201)
                .guarantee()
                .unwrap()
                .miss_probability(),
            0.0
        );
    }
}

#[test]
fn order_statistics_of_like_variables_have_their_joint_distribution() {
    // The range of n uniforms is under r with the probability n rⁿ⁻¹ − (n − 1) rⁿ.
    let range =
        model("max(a, b, c, d, e) - min(a, b, c, d, e) - 0.05", &["a b c d e: uniform(0, 1)"]);
    check(&range, 5.0 * 0.05_f64.powi(4) - 4.0 * 0.05_f64.powi(5), 1e-3, 1.0201);

    // Daniels' bundle of three fails if its weakest is under a third of the load, the next under half, and the last
    // under the whole.
    let [low, middle, high] = [3.0, 2.0, 1.0].map(|count: f64| -(-(0.9 / count).powi(6)).exp_m1());
    let truth = 6.0 * low * middle * high - 3.0 * low * low * high - 3.0 * low * middle * middle
        + low.powi(3);
    let bundle = "max(max(a, b, c), 2 * kth_largest(2, a, b, c), 3 * min(a, b, c)) - 0.9";
    check(&model(bundle, &["a b c: weibull(shape = 6, scale = 1)"]), truth, 1e-3, 1.0201);

    // Unlike variables are not a sample: the range of two narrow ones and a wide one is that of the wide one.
    let unlike =
        model("3 - (max(a, b, c) - min(a, b, c))", &["a b: uniform(0, 1e-9)", "c: normal(0, 1)"]);
    check(&unlike, 2.0 * phi(-3.0), 1e-3, 1.0201);
}

#[test]
fn rewriting_order_statistics_loses_no_proof_of_the_formula_as_written() {
    let proof =
        |margin| model(margin, &["a b c d e: normal(0, 1)"]).solve().unwrap().enclosure().unwrap();
    assert!(proof("max(a, b, c, d, e) - min(a, b, c, d, e) + 0.01").upper() < 1e-290);

    let (band, truth) =
        (proof("min(25 - max(a, b, c, d, e), min(a, b, c, d, e) + 25)"), 10.0 * phi(-25.0));
    assert!(band.lower() <= truth && truth <= band.upper() && band.upper() < 1.05 * band.lower());
}

#[test]
fn a_series_of_smooth_modes_with_shared_loads_is_proved_within_a_factor_of_two() {
    let margin = "min(m * a - p * q^2 / r, m * b - p^2 * q * r, m * c - q * r^2 / p)";
    let variables = [
        "a b c: lognormal(log_mean = 1.3, log_sd = 0.25)",
        "m p q r: lognormal(log_mean = 0, log_sd = 0.05)",
    ];
    let proof = model(margin, &variables).solve().unwrap().enclosure().unwrap();
    // The modes are alike, and two fail together under a hundredth as often as one.
    let each = phi(-1.3 / (0.0625 + 7.0 * 0.0025_f64).sqrt());
    assert!(
        proof.lower() < 3.0 * each
            && 2.97 * each < proof.upper()
            && proof.upper() < 2.0 * proof.lower(),
        "{proof:?}"
    );
}

#[test]
fn a_wide_guarantee_says_so_if_draws_were_ruled_out() {
    let solution = entangled().0.solve_with(Options::new().miss_probability(0.0)).unwrap();
    let warnings = solution.warnings();
    assert!(warnings.iter().any(|own| own.contains("miss probability above 0")), "{warnings:?}");
}

#[cfg(feature = "report")]
#[test]
fn a_sweep_shows_the_miss_probability_of_its_sampled_guarantees() {
    let margin = "k * (a + b) * (c + d) - a * b * c * d * (a * c + b * d)";
    let builder =
        crate::support::with_variables(&["a b c d: lognormal(log_mean = 0, log_sd = 0.25)"]);
    let model = builder.margin(margin).constant("k", 3.0).build().unwrap();
    let options = Options::new().miss_probability(0.001).proved_points(2);
    let sweep = model.sweep("k", &[3.0, 4.0], options).unwrap();
    let summary = ugf::report::Report::sweep(&sweep, None).to_string();
    assert!(summary.contains("(sampled)") && summary.contains("under 0.001"), "{summary}");
}
