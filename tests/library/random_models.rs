//! Random formulas over random families, against an evaluator and a sampler that share nothing with the
//! planner. `UGF_SCALE=100` runs a hundred times as many.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use ugf::{Distribution, Model, Options, Ugf, Variable};

use crate::support::{assert_close, combinations, distribution, normal_mean, phi, seeds};

type Eval = Box<dyn Fn(&[f64]) -> f64>;
type Unary = (&'static str, fn(f64) -> f64);
type Binary = (&'static str, fn(f64, f64) -> f64);

fn pick<T: Copy>(rng: &mut Pcg64Mcg, choices: &[T]) -> T {
    choices[rng.random_range(..choices.len())]
}

/// A formula and its value. With `exact`, every operation on small whole numbers is exact in binary.
fn formula(rng: &mut Pcg64Mcg, variables: usize, depth: u32, exact: bool) -> (String, Eval) {
    const UNARY: [Unary; 12] = [
        ("abs(@)", f64::abs),
        ("(@)^2", |x| x * x),
        ("(-@)", |x| -x),
        ("floor(@ / 2)", |x| (x / 2.0).floor()),
        ("(@)^3", |x| x * x * x),
        ("sqrt(@)", f64::sqrt),
        ("exp(@ / 4)", |x| (x / 4.0).exp()),
        ("ln(@)", f64::ln),
        ("sin(@)", f64::sin),
        ("atan(@)", f64::atan),
        ("tan(@)", f64::tan),
        ("(1 / (@))", |x| 1.0 / (x + 0.0)),
    ];
    const BINARY: [Binary; 8] = [
        ("(@ + #)", |a, b| a + b),
        ("(@ - #)", |a, b| a - b),
        ("(@ * #)", |a, b| a * b),
        ("(@ + 2 * #)", |a, b| a + 2.0 * b),
        ("min(@, #)", |a, b| if a.is_nan() || a < b { a } else { b }),
        ("max(@, #)", |a, b| if a.is_nan() || a > b { a } else { b }),
        ("(@ * #)", |a, b| a * b),
        ("(@ / #)", |a, b| a * (1.0 / (b + 0.0))),
    ];
    let kind = if depth == 0 { 0 } else { rng.random_range(0..20) };
    let mut part = || formula(rng, variables, depth - 1, exact);
    match kind {
        0 | 1 => {
            let (index, constant) =
                (rng.random_range(..variables), pick(rng, &[0.5, 1.0, 2.0, 3.0]));
            if rng.random_bool(0.12) {
                (constant.to_string(), Box::new(move |_| constant))
            } else {
                (format!("v{index}"), Box::new(move |x| x[index]))
            }
        }
        2..6 => {
            let (a, (text, f)) = (part(), pick(rng, &UNARY[..if exact { 4 } else { 12 }]));
            (text.replace('@', &a.0), Box::new(move |x| f(a.1(x))))
        }
        6 => {
            let (a, b, c) = (part(), part(), part());
            let text = format!("if({} <= 1, {}, {})", a.0, b.0, c.0);
            (
                text,
                Box::new(move |x| {
                    if a.1(x).is_nan() {
                        f64::NAN
                    } else if a.1(x) <= 1.0 {
                        b.1(x)
                    } else {
                        c.1(x)
                    }
                }),
            )
        }
        7 => {
            let parts = [part(), part(), part()];
            let text = format!("kth_largest(2, {}, {}, {})", parts[0].0, parts[1].0, parts[2].0);
            let middle = move |x: &[f64]| {
                let mut values = parts.each_ref().map(|part| part.1(x));
                values.sort_by(f64::total_cmp);
                if values.iter().any(|value| value.is_nan()) { f64::NAN } else { values[1] }
            };
            (text, Box::new(middle))
        }
        _ => {
            let (a, b, (text, f)) =
                (part(), part(), pick(rng, &BINARY[..if exact { 7 } else { 8 }]));
            (text.replace('@', &a.0).replace('#', &b.0), Box::new(move |x| f(a.1(x), b.1(x))))
        }
    }
}

fn discrete(rng: &mut Pcg64Mcg) -> Ugf {
    Ugf::from_weights(
        (0..rng.random_range(2..6))
            .map(|_| (f64::from(rng.random_range(-2..5)), rng.random_range(0.01..1.0))),
    )
    .unwrap()
}

fn build(margin: &str, variables: &[Variable]) -> Model {
    variables
        .iter()
        .enumerate()
        .fold(Model::builder().margin(margin), |builder, (i, variable)| {
            builder.variable(format!("v{i}"), variable.clone())
        })
        .build()
        .unwrap()
}

#[test]
fn discrete_models_equal_enumeration() {
    for (_, mut rng) in seeds(150) {
        let ugfs: Vec<Ugf> = (0..rng.random_range(1..9)).map(|_| discrete(&mut rng)).collect();
        let (text, value) = formula(&mut rng, ugfs.len(), 4, true);
        let points = combinations(&ugfs.iter().map(|ugf| ugf.terms().to_vec()).collect::<Vec<_>>());
        let truth: f64 =
            points.iter().filter(|point| value(&point.0) <= 1.0).map(|point| point.1).sum();
        let model = build(
            &format!("{text} - 1"),
            &ugfs.into_iter().map(Variable::from).collect::<Vec<_>>(),
        );
        assert_close(model.solve().unwrap().failure_probability(), truth, 1e-11);
    }
}

/// Far tails, which sampling cannot check: sums of unlike normals, and products of lognormals within a sum.
#[test]
fn enclosures_contain_rare_closed_forms() {
    for (seed, mut rng) in seeds(6) {
        let sds: Vec<f64> =
            (0..rng.random_range(3..24)).map(|_| rng.random_range(-3.0..0.0_f64).exp()).collect();
        let (factors, terms) = sds.split_at(rng.random_range(0..3));
        let spread = |sds: &[f64]| sds.iter().map(|sd| sd * sd).sum::<f64>().sqrt();
        let level = rng.random_range(3.0..9.0) * spread(terms);
        let product = factors.iter().map(|sd| Distribution::lognormal(0.0, sd / 4.0));
        let all = product.chain(terms.iter().map(|&sd| Distribution::normal(0.0, sd)));
        let variables: Vec<Variable> =
            all.map(|distribution| distribution.unwrap().into()).collect();
        let text: String = (0..sds.len())
            .map(|i| format!(" {} v{i}", if i < factors.len() { '*' } else { '-' }))
            .collect();
        let truth =
            normal_mean(|t| phi(-level * (t * spread(factors) / 4.0).exp() / spread(terms)));
        let solution = build(&format!("{level}{text}"), &variables).solve().unwrap();
        let enclosure = solution.enclosure().unwrap();
        assert!(
            (enclosure.lower()..=enclosure.upper()).contains(&truth),
            "seed {seed}: {truth:e}, {solution:?}"
        );
        assert!(enclosure.upper() <= 1.05 * enclosure.lower(), "seed {seed}: {solution:?}");
        assert_close(solution.failure_probability(), truth, 1e-4);
    }
}

const FAMILIES: [&str; 12] = [
    "normal(1, 1)",
    "normal(5, 0.4)",
    "lognormal(mean = 2, sd = 1)",
    "weibull(shape = 0.7, scale = 1)",
    "weibull(shape = 12, scale = 3)",
    "exponential(mean = 1)",
    "gumbel_max(mean = 2, sd = 0.5)",
    "uniform(-1, 2)",
    "triangular(min = 0, mode = 1, max = 4)",
    "gamma(shape = 3, rate = 2)",
    "student_t(dof = 3)",
    "beta(alpha = 0.6, beta = 2)",
];

#[test]
fn guarantees_contain_the_sampled_answer() {
    const SAMPLES: usize = 100_000;
    // Each family's draws are made once, and reshuffled for each use.
    let mut rng = Pcg64Mcg::seed_from_u64(0);
    let mut draws = |d: &Distribution| {
        (0..5 * SAMPLES)
            .map(|_| d.quantile(rng.random_range(1e-12..1.0)).unwrap())
            .collect::<Vec<f64>>()
    };
    let pools = FAMILIES.map(distribution).map(|d| (draws(&d), d));
    let (mut misses, mut narrowed) = (Vec::new(), 0);
    for (seed, mut rng) in seeds(28) {
        let is_large = seed % 7 == 3;
        let sources: Vec<(Variable, Vec<f64>)> =
            (0..rng.random_range(if is_large { 7..13 } else { 1..6 }))
                .map(|_| {
                    match (
                        rng.random_bool(0.2),
                        &pools[rng.random_range(..pools.len())],
                        discrete(&mut rng),
                    ) {
                        (true, _, ugf) => (
                            ugf.clone().into(),
                            (0..SAMPLES).map(|_| ugf.quantile(rng.random()).unwrap()).collect(),
                        ),
                        (false, (pool, d), _) => {
                            (d.clone().into(), (0..SAMPLES).map(|_| pick(&mut rng, pool)).collect())
                        }
                    }
                })
                .collect();
        // Several formulas of the same variables entangle them all.
        let parts =
            (0..if is_large { 5 } else { 1 }).map(|_| formula(&mut rng, sources.len(), 3, false));
        let (texts, parts): (Vec<String>, Vec<_>) = parts.unzip();
        let (text, value) =
            (texts.join(" + "), |point: &[f64]| parts.iter().map(|part| part(point)).sum::<f64>());
        let values: Vec<f64> = (0..SAMPLES)
            .map(|i| value(&sources.iter().map(|source| source.1[i]).collect::<Vec<_>>()))
            .collect();
        // A threshold in the lower tail of the first few values, moved off any atom.
        let level = values
            .iter()
            .take(pick(&mut rng, &[2, 20, 300]))
            .copied()
            .filter(|value| value.abs() < 1e9)
            .reduce(f64::min)
            .unwrap_or(0.0);
        let level = (level * 1000.0).round() / 1000.0 + 0.000_371;
        let sampled = values.iter().filter(|value| value.is_nan() || **value <= level).count()
            as f64
            / SAMPLES as f64;

        let model = build(
            &format!("{text} - ({level})"),
            &sources.into_iter().map(|source| source.0).collect::<Vec<_>>(),
        );
        let solution = model.solve_with(Options::new().tolerance(0.05)).unwrap();
        let (estimate, enclosure) = (solution.failure_probability(), solution.enclosure().unwrap());
        let guarantee = solution.guarantee().unwrap();
        narrowed += usize::from(
            guarantee.miss_probability() > 0.0 && guarantee.upper() < 1.12 * guarantee.lower(),
        );
        // The pools add a fifth to the variance.
        let reach =
            |p: f64| 6.0 * (1.2 * p * (1.0 - p) / SAMPLES as f64).sqrt() + 12.0 / SAMPLES as f64;
        let encloses = guarantee.lower() - reach(guarantee.lower()) <= sampled
            && sampled <= guarantee.upper() + reach(guarantee.upper());
        let ends =
            [enclosure.lower(), guarantee.lower(), estimate, guarantee.upper(), enclosure.upper()];
        let agrees = (estimate - sampled).abs()
            <= reach(sampled) + 3.0 * solution.relative_error().unwrap() * estimate;
        if !(encloses && agrees && ends.is_sorted()) {
            misses.push(format!(
                "seed {seed}, encloses: {encloses}, {model:?} sampled {sampled}, found {solution:?}"
            ));
            eprintln!("{}", misses[misses.len() - 1]);
        }
    }
    assert!(misses.is_empty(), "{} misses", misses.len());
    assert!(narrowed >= 2, "only {narrowed} guarantees were narrowed by sampling");
}
