//! Random formulas over random families, against an evaluator and a sampler that share nothing with the
//! planner. `UGF_SCALE=100` runs a hundred times as many.

use rand::RngExt;
use rand_distr::{Exp1, Gamma, StandardNormal};
use rand_pcg::Pcg64Mcg;
use statrs::distribution::{ContinuousCDF, Normal};
use ugf::{Copula, Dependence, Distribution, Model, Options, Ugf, Variable};

use crate::support::{assert_close, combinations, distribution, normal_mean, phi, seeds};

type Eval = Box<dyn Fn(&[f64]) -> f64>;
type Unary = (&'static str, fn(f64) -> f64);
type Binary = (&'static str, fn(f64, f64) -> f64);

fn pick<T: Copy>(rng: &mut Pcg64Mcg, choices: &[T]) -> T {
    choices[rng.random_range(..choices.len())]
}

/// A formula and its value. With `exact`, every operation on small whole numbers is exact in binary.
fn formula(rng: &mut Pcg64Mcg, variables: usize, depth: u32, exact: bool) -> (String, Eval) {
    const UNARY: [Unary; 21] = [
        ("abs(@)", f64::abs),
        ("(@)^2", |x| x * x),
        ("(-@)", |x| -x),
        ("floor(@ / 2)", |x| (x / 2.0).floor()),
        ("(@)^3", |x| x * x * x),
        ("sign(@)", |x| if x == 0.0 { 0.0 } else { x.signum() }),
        ("interpolate(@, [-1, 1, 2], [3, -1, 2])", |x| {
            (1.0 - 2.0 * x.clamp(-1.0, 2.0)).max(3.0 * x.clamp(-1.0, 2.0) - 4.0)
        }),
        ("sqrt(@)", f64::sqrt),
        ("erf(@)", libm::erf),
        ("erfc(@ / 4)", |x| libm::erfc(x / 4.0)),
        ("normal_cdf(@)", phi),
        ("normal_quantile(@ / 5)", |x| {
            if (0.0..=5.0).contains(&x) {
                Normal::standard().inverse_cdf(x / 5.0)
            } else {
                f64::NAN
            }
        }),
        ("gamma_function(atan(@) + 1)", |x| libm::tgamma(x.atan() + 1.0)),
        ("radians(30 * @)", |x| (30.0 * x).to_radians()),
        ("degrees(@ / 50)", |x| (x / 50.0).to_degrees()),
        ("exp(@ / 4)", |x| (x / 4.0).exp()),
        ("ln(@)", f64::ln),
        ("sin(@)", f64::sin),
        ("atan(@)", f64::atan),
        ("tan(@)", f64::tan),
        ("(1 / (@))", |x| 1.0 / (x + 0.0)),
    ];
    const BINARY: [Binary; 12] = [
        ("(@ + #)", |a, b| a + b),
        ("(@ - #)", |a, b| a - b),
        ("(@ * #)", |a, b| a * b),
        ("(@ + 2 * #)", |a, b| a + 2.0 * b),
        ("min(@, #)", |a, b| if a.is_nan() || a < b { a } else { b }),
        ("max(@, #)", |a, b| if a.is_nan() || a > b { a } else { b }),
        ("(@ * #)", |a, b| a * b),
        ("if(@ >= 3 and not # > 2, 3, 0)", |a, b| match () {
            () if a.is_nan() || a >= 3.0 && b.is_nan() => f64::NAN,
            () => 3.0 * f64::from(u8::from(a >= 3.0 && b <= 2.0)),
        }),
        ("if(@ < 0 or # != 3, 0.5, 2)", |a, b| match () {
            () if a.is_nan() || a >= 0.0 && b.is_nan() => f64::NAN,
            () => {
                if a < 0.0 || b != 3.0 {
                    0.5
                } else {
                    2.0
                }
            }
        }),
        ("(@ - #)", |a, b| a - b),
        ("atan2(@, #)", |a, b| {
            if a.is_infinite() && b.is_infinite() { f64::NAN } else { (a + 0.0).atan2(b + 0.0) }
        }),
        ("(@ / #)", |a, b| a / (b + 0.0)),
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
            let (a, (text, f)) = (part(), pick(rng, &UNARY[..if exact { 6 } else { UNARY.len() }]));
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
                (part(), part(), pick(rng, &BINARY[..if exact { 10 } else { BINARY.len() }]));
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

const FAMILIES: [&str; 24] = [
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
    "gev(location = 1, scale = 0.5, shape = 0.2)",
    "gev(location = 1, scale = 1, shape = -0.4)",
    "generalized_pareto(location = -1, scale = 1, shape = 0.1)",
    "frechet(shape = 4, scale = 1, location = -1)",
    "loguniform(min = 0.1, max = 8)",
    "logistic(location = 1, scale = 0.5)",
    "loglogistic(shape = 5, scale = 2)",
    "gamma(mean = 1, sd = 1, location = -1)",
    "normal(0, 1, largest_of = 20)",
    "weibull(shape = 3, scale = 4, smallest_of = 0.5)",
    "normal(2, 1)",
    "lognormal(median = 1, log_sd = 0.3)",
];

const SAMPLES: usize = 100_000;

/// A copula of the first few of `count` variables, and draws of each one's place in its distribution. They are made in
/// other ways than the library's: by shared factors, and by Marshall and Olkin's frailties.
fn copula(rng: &mut Pcg64Mcg, count: usize) -> (Dependence, Vec<Vec<f64>>) {
    let kind = pick(
        rng,
        &[
            Copula::Gaussian,
            Copula::Gaussian,
            Copula::Gaussian,
            Copula::Clayton,
            Copula::Gumbel,
            Copula::Frank,
        ],
    );
    let size = if kind == Copula::Gaussian { rng.random_range(2..=count) } else { 2 };
    let dependence = Dependence::between((0..size).map(|i| format!("v{i}"))).copula(kind);
    if kind == Copula::Gaussian {
        let common = rng.random_bool(0.4).then(|| pick(rng, &[0.5, 0.9]));
        let weights: Vec<f64> = (0..size)
            .map(|_| common.unwrap_or_else(|| pick(rng, &[-1.0, -0.7, 0.3, 0.8, 0.999, 1.0])))
            .collect();
        let matrix = (0..size).map(|i| {
            (0..size).map(|j| if i == j { 1.0 } else { weights[i] * weights[j] }).collect()
        });
        let draw = |_| {
            let shared: f64 = rng.sample(StandardNormal);
            weights
                .iter()
                .map(|w| {
                    phi(w * shared + (1.0 - w * w).sqrt() * rng.sample::<f64, _>(StandardNormal))
                })
                .collect()
        };
        return (
            dependence.normal_correlation(matrix.collect::<Vec<Vec<f64>>>()),
            (0..SAMPLES).map(draw).collect(),
        );
    }
    let theta: f64 = pick(rng, &[1.2, 3.0, 12.0])
        * if kind == Copula::Frank { pick(rng, &[-1.0, 1.0]) } else { 1.0 };
    let draw = |_| {
        let ([u, w], [first, second, third]): ([f64; 2], [f64; 3]) =
            (rng.random(), [(); 3].map(|()| rng.sample(Exp1)));
        match kind {
            Copula::Clayton => {
                let frailty = rng.sample(Gamma::new(1.0 / theta, 1.0).unwrap());
                [first, second].map(|own| (1.0 + own / frailty).powf(-1.0 / theta)).into()
            }
            Copula::Gumbel => {
                // Kanter's positive stable variable, to the power a.
                let (a, angle) = (1.0 / theta, std::f64::consts::PI * u);
                let frailty = (a * angle).sin().powf(a) / angle.sin()
                    * (((1.0 - a) * angle).sin() / third).powf(1.0 - a);
                [first, second].map(|own| (-own.powf(a) / frailty).exp()).into()
            }
            _ => vec![
                u,
                -(w * (-theta).exp_m1() / (w + (1.0 - w) * (-theta * u).exp())).ln_1p() / theta,
            ],
        }
    };
    (dependence.theta(theta), (0..SAMPLES).map(draw).collect())
}

#[test]
fn guarantees_contain_the_sampled_answer() {
    // Each family's quantiles are found once, at even steps of probability.
    let steps = || (0..2 * SAMPLES).map(|i| (i as f64 + 0.5) / (2 * SAMPLES) as f64);
    let pools = FAMILIES
        .map(distribution)
        .map(|d| (steps().map(|p| d.quantile(p).unwrap()).collect::<Vec<f64>>(), d));
    let (mut misses, mut narrowed) = (Vec::new(), 0);
    for (seed, mut rng) in seeds(28) {
        let is_large = seed % 7 == 3;
        let count = rng.random_range(if is_large { 7..13 } else { 1..6 });
        let (dependence, places) =
            (count > 1 && seed % 2 == 0).then(|| copula(&mut rng, count)).unzip();
        let source = |variable: usize| {
            let (is_discrete, (pool, d), ugf) =
                (rng.random_bool(0.2), &pools[rng.random_range(..pools.len())], discrete(&mut rng));
            let draw = |i: usize| {
                let place = places
                    .as_ref()
                    .and_then(|places| places[i].get(variable).copied())
                    .unwrap_or_else(|| rng.random());
                // Within a step the quantile is taken as straight, so that no two draws are equal.
                let at =
                    (place * pool.len() as f64 - 0.5).clamp(0.0, pool.len() as f64 - 1.000_001);
                let [low, high] = [0, 1].map(|next| pool[at as usize + next]);
                if is_discrete {
                    ugf.quantile(place.clamp(0.0, 1.0)).unwrap()
                } else {
                    low + at.fract() * (high - low)
                }
            };
            let draws = (0..SAMPLES).map(draw).collect();
            (if is_discrete { ugf.into() } else { d.into() }, draws)
        };
        let sources: Vec<(Variable, Vec<f64>)> = (0..count).map(source).collect();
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
        let model =
            dependence.into_iter().fold(model, |model, own| model.with_dependence(own).unwrap());
        let solution = model.solve_with(Options::new().tolerance(0.05)).unwrap();
        let (estimate, enclosure) = (solution.failure_probability(), solution.enclosure().unwrap());
        let guarantee = solution.guarantee().unwrap();
        narrowed += usize::from(
            guarantee.miss_probability() > 0.0 && guarantee.upper() < 1.12 * guarantee.lower(),
        );
        let reach = |p: f64| 6.0 * (p * (1.0 - p) / SAMPLES as f64).sqrt() + 12.0 / SAMPLES as f64;
        let encloses = guarantee.lower() - reach(guarantee.lower()) <= sampled
            && sampled <= guarantee.upper() + reach(guarantee.upper());
        let ends =
            [enclosure.lower(), guarantee.lower(), estimate, guarantee.upper(), enclosure.upper()];
        let agrees = (estimate - sampled).abs()
            <= reach(sampled) + 3.0 * solution.relative_error().unwrap() * estimate;
        if !(encloses && agrees && ends.is_sorted()) {
            misses.push(format!(
                "seed {seed}, encloses: {encloses}, {model:?} {:?} sampled {sampled}, found {solution:?}", model.dependence()
            ));
            eprintln!("{}", misses[misses.len() - 1]);
        }
    }
    assert!(misses.is_empty(), "{} misses", misses.len());
    assert!(narrowed >= 2, "only {narrowed} guarantees were narrowed by sampling");
}
