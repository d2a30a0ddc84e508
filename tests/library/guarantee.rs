//! The guarantee on models that the proof alone cannot narrow, and on those that mislead a search.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use statrs::function::gamma::gamma_ur;
use ugf::study::{Target, steps};
use ugf::{ErrorKind, Method, Model, ModelBuilder, Options, Solution};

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
    let solution = check(&model, truth, 1e-3, 1.05);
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
        check(&of_normals("min(4.5 - s, 4.3 - d)", 48), either(phi(-4.5), phi(-4.3)), 1e-3, 1.05);
    assert!(solution.enclosure().is_some_and(|proof| proof.upper() < 1.5 * proof.lower()));
    check(&of_normals("if(d > 5.3, -1, 5.5 - s)", 20), either(phi(-5.3), phi(-5.5)), 3e-3, 1.05);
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
    check(&of_normals(&format!("min({})", clearances.join(", ")), 40), truth, 1e-3, 1.05);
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
    check(&beside_a_mode, 1e-7 / (2.0 * TAU).sqrt(), 0.02, 1.05);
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
    assert!(check(&closure(2.5), phi(-2.5), 1e-3, 1.05).enclosure().is_none());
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
fn sampling_reports_its_progress() {
    let reports = Arc::new(AtomicU64::new(0));
    let seen = reports.clone();
    let options = Options::new().tolerance(0.1).progress(move |done, total| {
        seen.fetch_add(u64::from(done <= total), Ordering::Relaxed);
    });
    entangled().0.solve_with(options).unwrap();
    assert!(reports.load(Ordering::Relaxed) > 0);
}
