use rand::RngExt;

use super::inputs::{Inputs, Slope};
use super::{differences, sampled};
use crate::numeric::random::generator;
use crate::solver::SolverCache;
use crate::{Dependence, Model, Options};

#[test]
fn sampled_slopes_are_the_differences_of_estimates() {
    let margins = [
        "k * a * b - c",
        "min(1e5 * (k * a - c), 1.2 * b - c / a)",
        "max(k * a - c, b^2 - c)",
        "k * hypot(a, b) - c - n / 10",
    ];
    let families = ["normal", "lognormal", "weibull", "gamma", "gumbel_max", "uniform"];
    for (seed, margin) in (0..).zip(margins) {
        let mut rng = generator(seed, 0);
        let mut spec = |mean: f64| {
            let family = families[rng.random_range(0..families.len())];
            format!("{family}(mean = {mean}, cv = {:.3})", rng.random_range(0.08..0.15))
        };
        let builder = Model::builder().margin(margin).constant("k", 0.9);
        let builder = builder.variable("a", spec(2.0)).variable("b", spec(1.3));
        let builder = builder.variable("c", "gumbel_max(mean = 1, cv = 0.2)");
        let builder = builder.variable("n", crate::Ugf::from_samples([0.0, 1.0, 3.0]).unwrap());
        let correlated = Dependence::between(["a", "c"]).correlation(0.3);
        let model =
            if seed == 0 { builder.dependence(correlated) } else { builder }.build().unwrap();

        let (options, cache) = (Options::new().quiet(), SolverCache::default());
        let solution = model.solve_reusing(&options, &cache).unwrap();
        let inputs = Inputs::new(&model, &solution, &options, &cache).unwrap();
        let mut plain = vec![Slope::Unknown; inputs.count()];
        differences::refine(&inputs, &mut plain);
        let (fast, largest) = (sampled::checked_slopes(&inputs).unwrap(), inputs.largest(&plain));
        for (input, pair) in fast.into_iter().zip(plain).enumerate() {
            let (Slope::Found { value: fast, .. }, Slope::Found { value: plain, .. }) = pair else {
                panic!("{model:?}, input {input}: {pair:?}");
            };
            let allowed = inputs.allowed_error(input, plain, largest);
            assert!((fast - plain).abs() <= allowed, "{model:?}, input {input}: {pair:?}");
        }
    }
}
