//! Seeded families of models whose small failure probabilities are known exactly. They hold the estimate to its own
//! `relative_error`, before any bounds can clamp it, and the bounds to the truth. `UGF_SCALE=100` runs a hundred times
//! as many.

use rand::RngExt;
use rand_pcg::Pcg64Mcg;
use ugf::{Model, Options, Ugf};

use crate::support::{normal_mean, phi, seeds, with_variables};

/// A model, and its failure probability.
type Known = (Model, f64);

type Function = fn(f64) -> f64;

const NORMALS: &str = "x0 x1 x2 x3 x4 x5 x6 x7 x8 x9 x10 x11: normal(0, 1)";

fn known(margin: String, variables: &[&str], truth: f64) -> Known {
    (with_variables(variables).margin(margin).build().unwrap(), truth)
}

/// A number of three decimals, so that the formula's text is exactly it.
fn number(rng: &mut Pcg64Mcg, from: f64, to: f64) -> f64 {
    (rng.random_range(from..to) * 1000.0).round() / 1000.0
}

/// A reliability index: usually that of a design, and sometimes far beyond.
fn index(rng: &mut Pcg64Mcg) -> f64 {
    if rng.random_bool(0.2) { number(rng, 7.0, 25.0) } else { number(rng, 2.5, 7.0) }
}

fn joined(count: usize, by: &str, term: impl FnMut(usize) -> String) -> String {
    (0..count).map(term).collect::<Vec<_>>().join(by)
}

/// A weighted sum of standard normals, and its standard deviation.
fn linear(rng: &mut Pcg64Mcg, count: usize) -> (String, f64) {
    let weights: Vec<f64> = (0..count).map(|_| number(rng, 0.2, 2.0)).collect();
    let sd = weights.iter().map(|weight| weight * weight).sum::<f64>().sqrt();
    (format!("({})", joined(count, " + ", |i| format!("{} * x{i}", weights[i]))), sd)
}

/// A positive factor in which the first `count` normals recur. It entangles them, and changes no margin's sign.
fn entangling(count: usize) -> String {
    format!("(2 + sin({}) / 2)", joined(count, " * ", |i| format!("x{i} / 3")))
}

/// The chance that a sum of `count` unit exponentials is over `x`, or with `below` under it.
fn erlang(count: usize, x: f64, below: bool) -> f64 {
    let term = |k: usize| (k as f64 * x.ln() - x - libm::lgamma(k as f64 + 1.0)).exp();
    if below { (count..count + 200).map(term).sum() } else { (0..count).map(term).sum() }
}

fn one_variable(rng: &mut Pcg64Mcg) -> Known {
    let (shape, level) = (number(rng, 0.5, 6.0), 10_f64.powf(rng.random_range(-3.0..-0.3)));
    let rising: [(&str, Function); 6] = [
        ("3 * x", |x| 3.0 * x),
        ("x * x", |x| x * x),
        ("x * x * x + x", |x| x * x * x + x),
        ("x / (1 + x)", |x| x / (1.0 + x)),
        ("(1 + x)^x", |x| (1.0 + x).powf(x)),
        ("-1 / x", |x| -1.0 / x),
    ];
    let (text, function) = rising[rng.random_range(..rising.len())];
    let variable = format!("x: weibull(shape = {shape}, scale = 2)");
    known(
        format!("{text} - {:e}", function(level)),
        &[&variable],
        -(-(level / 2.0).powf(shape)).exp_m1(),
    )
}

fn sum_or_product(rng: &mut Pcg64Mcg) -> Known {
    let (count, index) = (rng.random_range(1..=12), index(rng));
    let (sum, sd) = linear(rng, count);
    let margin = match rng.random() {
        true => format!("{:e} - {sum}", index * sd),
        false => format!(
            "{:e} - {}",
            (index * sd / 4.0).exp(),
            sum.replace("(", "exp((").replace(" + ", ") / 4) * exp((") + " / 4)"
        ),
    };
    known(margin, &[NORMALS], phi(-index))
}

fn exponentials_or_squares(rng: &mut Pcg64Mcg) -> Known {
    let (count, below) = (rng.random_range(1..=6), rng.random());
    let level =
        if below { number(rng, 0.002, 0.1) * count as f64 } else { number(rng, 15.0, 60.0) };
    let (sum, variables) = match rng.random() {
        true => (joined(2 * count, " + ", |i| format!("x{i}^2 / 2")), NORMALS),
        false => {
            (joined(count, " + ", |i| format!("x{i}")), "x0 x1 x2 x3 x4 x5: exponential(mean = 1)")
        }
    };
    let margin = if below { format!("{sum} - {level}") } else { format!("{level} - ({sum})") };
    known(margin, &[variables], erlang(count, level, below))
}

fn entangled_plane(rng: &mut Pcg64Mcg) -> Known {
    let (count, index) = (rng.random_range(2..=8), number(rng, 2.5, 8.0));
    let (sum, sd) = linear(rng, count);
    known(format!("({:e} - {sum}) * {}", index * sd, entangling(count)), &[NORMALS], phi(-index))
}

/// A parabola in turned axes, with or without a third variable that can be integrated by its own cdf.
fn paraboloid(rng: &mut Pcg64Mcg) -> Known {
    let (level, curvature) = (number(rng, 3.0, 7.0), number(rng, -0.15, 0.5));
    let noise = [0.0, 0.02, 0.7][rng.random_range(..3_usize)];
    let extra = if noise > 0.0 { format!(" + {noise} * x2") } else { String::new() };
    let margin =
        format!("{level} - (0.6 * x0 + 0.8 * x1) + {curvature} * (0.8 * x0 - 0.6 * x1)^2{extra}");
    known(
        margin,
        &[NORMALS],
        normal_mean(|v| phi(-(level + curvature * v * v) / f64::hypot(1.0, noise))),
    )
}

/// Two independent modes in turned axes, in series or in parallel.
fn two_modes(rng: &mut Pcg64Mcg) -> Known {
    let (count, [a, b]) = (2 * rng.random_range(1..=4), [(); 2].map(|()| number(rng, 2.5, 6.0)));
    let side = |sign: &str| {
        joined(count, " + ", |i| format!("{}x{i}", if i % 2 == 0 { "" } else { sign }))
    };
    let modes =
        format!("{a} * sqrt({count}) - ({}), {b} * sqrt({count}) - ({})", side(""), side("-"));
    let (p, q) = (phi(-a), phi(-b));
    let (name, truth) = if rng.random() { ("min", p + q - p * q) } else { ("max", p * q) };
    known(format!("{name}({modes})"), &[NORMALS], truth)
}

/// Many observed values beside a few continuous variables.
fn raw_sample(rng: &mut Pcg64Mcg) -> Known {
    let size = [7, 300, 6000][rng.random_range(..3_usize)];
    let values: Vec<f64> = (0..size).map(|_| -rng.random_range(0.0..1.0_f64).ln()).collect();
    let (count, scale) = (rng.random_range(1..=3), [0.05, 1.0][rng.random_range(..2_usize)]);
    let (sum, sd) = linear(rng, count);
    let level = values.iter().copied().fold(0.0, f64::max) + number(rng, 0.0, 4.0) * scale * sd;
    let truth = values.iter().map(|value| phi((value - level) / (scale * sd))).sum::<f64>()
        / f64::from(size);
    let factor =
        if rng.random() { format!(" * {} * (1 + d)", entangling(count)) } else { String::new() };
    let builder = with_variables(&[NORMALS]).variable("d", Ugf::from_samples(values).unwrap());
    (builder.margin(format!("({level:e} - d - {scale} * {sum}){factor}")).build().unwrap(), truth)
}

/// A load of either sign on an entangled lognormal factor, where the rarer sign holds the failures.
fn either_sign(rng: &mut Pcg64Mcg) -> Known {
    let (mean, strength) = (number(rng, 1.5, 4.0), number(rng, 4.0, 9.0));
    let variables =
        [NORMALS, &format!("M: normal({mean}, 1)"), &format!("X: normal({strength}, 1)")];
    let margin = "X + M * exp((x0 + x1) / 5) * exp((x1 + x2) / 5) * exp((x2 + x0) / 5)";
    let factor = |z: f64| (z * 0.4 * 3_f64.sqrt()).exp();
    known(
        margin.into(),
        &variables,
        normal_mean(|z| phi(-(strength + mean * factor(z)) / factor(z).hypot(1.0))),
    )
}

fn extremes(rng: &mut Pcg64Mcg) -> Known {
    let (count, index) = (rng.random_range(2..=10), index(rng));
    let truth = -((count as f64) * (-phi(-index / 2_f64.sqrt())).ln_1p()).exp_m1();
    let sums = joined(count, ", ", |i| format!("x{i} + y{i}"));
    known(
        format!("{index} - max({sums})"),
        &[NORMALS, "y0 y1 y2 y3 y4 y5 y6 y7 y8 y9: normal(0, 1)"],
        truth,
    )
}

const FAMILIES: [fn(&mut Pcg64Mcg) -> Known; 9] = [
    one_variable,
    sum_or_product,
    exponentials_or_squares,
    entangled_plane,
    paraboloid,
    two_modes,
    raw_sample,
    either_sign,
    extremes,
];

/// What is wrong with the error that a solution claims, if anything.
fn false_claim(solution: &ugf::Solution, truth: f64) -> Option<String> {
    // The truths are good to 1e-11.
    let (miss, claimed) =
        ((solution.failure_probability() / truth).ln().abs(), solution.relative_error().unwrap());
    // No sampled error is under 1e-4. It is at 95% confidence from eight replicates, and so has a long tail.
    let multiple = if claimed < 1e-4 { 2.0 } else { 5.0 };
    (claimed < 1.0 && miss > multiple * claimed + 1e-11)
        .then(|| format!("off by {miss:.1e}, claims {claimed:.1e}"))
}

#[test]
fn an_unchecked_estimate_is_within_its_own_error() {
    let (mut faults, mut close, mut total) = (Vec::new(), 0, 0);
    for (seed, mut rng) in seeds(12 * FAMILIES.len() as u64) {
        let (model, truth) = FAMILIES[seed as usize % FAMILIES.len()](&mut rng);
        let solution = model.solve_with(Options::new().enclosure(false).seed(seed)).unwrap();
        let margin = model.formulas().next().unwrap().1;
        faults.extend(
            false_claim(&solution, truth).map(|fault| format!("{seed}: {margin}: {fault}")),
        );
        (close, total) =
            (close + usize::from(solution.relative_error().unwrap() <= 1e-3), total + 1);
    }
    assert!(faults.is_empty(), "{faults:#?}");
    // An error that is always claimed to be large would pass too.
    assert!(close * 10 >= total * 9, "{close} of {total}");
}

#[test]
fn the_bounds_hold_the_truth_and_are_narrow() {
    let (mut narrow, mut total) = (0, 0);
    for (seed, mut rng) in seeds(3 * FAMILIES.len() as u64) {
        let (model, truth) = FAMILIES[seed as usize % FAMILIES.len()](&mut rng);
        let solution = model.solve_with(Options::new().tolerance(0.05).seed(seed)).unwrap();
        let (enclosure, guarantee) = (solution.enclosure().unwrap(), solution.guarantee().unwrap());
        for (lower, upper) in
            [(enclosure.lower(), enclosure.upper()), (guarantee.lower(), guarantee.upper())]
        {
            assert!(
                lower <= truth * (1.0 + 1e-11) && truth * (1.0 - 1e-11) <= upper,
                "{seed}: {truth:e}, {solution:?}"
            );
        }
        (narrow, total) =
            (narrow + usize::from(guarantee.upper() < 1.15 * guarantee.lower()), total + 1);
        assert_eq!(false_claim(&solution, truth), None, "{seed}: {model:?}");
    }
    assert!(narrow * 10 >= total * 8, "{narrow} of {total}");
}
