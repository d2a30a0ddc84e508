//! Building on models and systems from code: replacing parts, closures by name and in blocks, and serialised results.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::{json, to_value};
use ugf::inference::{Family, Sample};
use ugf::system::{Block, MarkovChain, System};
use ugf::{Discretizer, Method, Model, ModelBuilder, Options, Ugf};

use crate::support::{assert_close, distribution, phi};

fn with_pair(builder: ModelBuilder) -> ModelBuilder {
    builder.variable("S", "normal(2, 0.8)").variable("R", "normal(2, 0.3)").constant("k", 2.0)
}

#[test]
fn a_replaced_variable_outlasts_a_change_of_constant() {
    let model = with_pair(Model::builder().margin("k * R - S")).build().unwrap();
    let index = |model: Model| model.solve_with(Method::Form).unwrap().reliability_index();
    let replaced = model.with_constant("k", 3.0).unwrap().with_variable("S", "k + 1.2").unwrap();
    assert_close(index(replaced.clone()), 1.8 / 0.9, 1e-9);
    assert_close(index(replaced.with_constant("k", 4.0).unwrap()), 2.8 / 1.2, 1e-9);
    assert!(model.with_variable("s", 1.0).unwrap_err().to_string().contains("`S`"));
    assert!(model.with_variable("S", "normal(1, -1)").is_err());
}

#[test]
fn a_closure_reads_variables_constants_and_definitions_by_name() {
    let builder = Model::builder()
        .definition("load", "S + 0 * k")
        .margin_of(["R", "k", "load"], |[r, k, s]| k * r - s);
    let model = with_pair(builder).build().unwrap();
    assert_close(model.solve().unwrap().failure_probability(), phi(-2.0), 1e-4);
    let k = model.design("k", 1.0 - phi(-3.0), Method::Form).unwrap().value();
    assert_close((2.0 * k - 2.0) / (0.3 * k).hypot(0.8), 3.0, 1e-4);
    let error = with_pair(Model::builder().margin_of(["r"], |[r]| r)).build().unwrap_err();
    assert!(error.to_string().contains("`R`"), "{error}");
}

#[test]
fn a_closure_of_blocks_is_called_for_many_points_at_a_time_by_every_method() {
    let counts = Arc::new([AtomicUsize::new(0), AtomicUsize::new(0)]);
    let seen = counts.clone();
    let builder = Model::builder().margin_in_blocks(["k", "R", "S"], move |columns, margins| {
        seen[0].fetch_add(1, Ordering::Relaxed);
        seen[1].fetch_add(margins.len(), Ordering::Relaxed);
        margins
            .iter_mut()
            .enumerate()
            .for_each(|(i, own)| *own = columns[0][i] * columns[1][i] - columns[2][i]);
    });
    let model = with_pair(builder).build().unwrap();
    let methods = [
        (Method::Auto, 1e-3),
        (Method::MonteCarlo, 0.03),
        (Discretizer::Kennan.points(400).into(), 0.02),
        (Method::Form, 1e-6),
    ];
    for (method, accuracy) in methods {
        assert_close(model.solve_with(method).unwrap().failure_probability(), phi(-2.0), accuracy);
        let [calls, points] = [0, 1].map(|i| counts[i].swap(0, Ordering::Relaxed));
        assert!(calls < 500 || points > 100 * calls, "{method}: {points} points in {calls} calls");
    }
}

#[test]
fn a_closure_of_blocks_keeps_decimal_ties_and_what_it_skips_is_undefined() {
    let values = |values: [f64; 2]| Ugf::from_samples(values).unwrap();
    let builder = Model::builder().margin_in_blocks(["a", "b"], |columns, margins| {
        let all = margins.iter_mut().zip(columns[0].iter().zip(columns[1]));
        all.filter(|point| *point.1.0 < 5.0).for_each(|(margin, (a, b))| *margin = a + b - 0.3);
    });
    let model = builder
        .variable("a", values([0.1, 9.0]))
        .variable("b", values([0.2, 0.7]))
        .build()
        .unwrap();
    let solution = model.solve().unwrap();
    assert_eq!(
        (solution.failure_probability(), solution.undefined_probability()),
        (0.75, Some(0.5))
    );
}

#[test]
fn samples_repeat_by_seed_and_follow_their_distribution() {
    for spec in
        ["weibull(shape = 2, scale = 3)", "gamma(shape = 0.5, rate = 2)", "normal(1, 2, lower = 0)"]
    {
        let own = distribution(spec);
        let draws = |seed: u64| own.samples(seed).take(5000).collect::<Vec<f64>>();
        assert!(draws(1) == draws(1) && draws(1) != draws(2));
        let sample = Ugf::from_samples(draws(1)).unwrap();
        for level in [0.1, 0.5, 0.9] {
            assert!((sample.cdf(own.quantile(level).unwrap()) - level).abs() < 0.03, "{spec}");
        }
    }
}

#[test]
fn blocks_and_chains_give_their_ugfs_and_a_system_takes_another_demand() {
    let chain =
        MarkovChain::new([("down", 0.0), ("up", 5.0)], [("up", "down", 1.0), ("down", "up", 3.0)])
            .unwrap();
    assert_close(chain.ugf().unwrap().at_least(5.0), 0.75, 1e-14);
    let at_one = chain.clone().with_initial("up").unwrap().ugf_at(1.0).unwrap();
    assert_close(at_one.cdf(0.0), 0.25 * (1.0 - (-4.0_f64).exp()), 1e-12);

    let (shared, own) =
        (Block::markov("shared", chain), Block::two_state("own", 2.0, 0.5).unwrap());
    let both = Block::parallel([&shared, &own]);
    assert_eq!(
        [shared.name(), both.name(), both.named("both").name()],
        [Some("shared"), None, Some("both")]
    );
    // The component within the substructure is the one outside it.
    let difference = Block::formula("both - shared", [&both.named("both"), &shared]).unwrap();
    assert!(difference.ugf().unwrap().values().eq([0.0, 2.0]));
    assert!(Block::formula("shared", [&shared, &both]).unwrap_err().to_string().contains("part 2"));
    assert!(
        Block::formula("own", [&own, &both.named("own")])
            .unwrap_err()
            .to_string()
            .contains("two different")
    );

    let system = System::new(&both, 7.0).unwrap();
    assert_close(system.solve().unwrap().availability(), 0.375, 1e-14);
    let varying = system.with_demand(Ugf::from_samples([2.0, 5.0]).unwrap()).unwrap();
    assert_close(varying.solve().unwrap().availability(), (0.875 + 0.75) / 2.0, 1e-14);
    assert!(system.with_demand(f64::NAN).is_err());
}

#[test]
fn results_serialise_with_their_commands_fields() {
    let model = with_pair(Model::builder().margin("k * R - S")).build().unwrap();
    let (sample, unit) = (
        Sample::new([3.0, 4.0, 4.5, 6.0, 7.0]).unwrap(),
        Block::two_state("unit", 1.0, 0.75).unwrap(),
    );
    let system = System::new(unit, 1.0).unwrap();
    let fields = [
        (to_value(model.solve().unwrap()), "/guarantee/miss_probability", json!(0.0)),
        (
            to_value(model.solve_with(Method::MonteCarlo).unwrap()),
            "/confidence/source",
            json!("sampling"),
        ),
        (to_value(model.assess(Method::Form).unwrap()), "/variables/S/sd", json!(0.8)),
        (
            to_value(model.sweep("k", &[1.0, 3.0], Method::Form).unwrap()),
            "/points/1/value",
            json!(3.0),
        ),
        (to_value(model.design("k", 0.99, Method::Form).unwrap()), "/constant", json!("k")),
        (
            to_value(model.compare(&[Method::Form], Options::new()).unwrap()),
            "/scores/0/method",
            json!("form"),
        ),
        (to_value(sample.fit(Family::Normal).unwrap()), "/family", json!("normal")),
        (
            to_value(sample.estimates(Family::Weibull, &[0.1], 0.9).unwrap()),
            "/quantiles/0/probability",
            json!(0.1),
        ),
        (to_value(sample.rank_families().unwrap()), "/fits/1/estimator", json!("mle")),
        (to_value(system.solve().unwrap()), "/distribution/probabilities", json!([0.25, 0.75])),
        (to_value(system.importance().unwrap()), "/0/birnbaum", json!(1.0)),
    ];
    for (value, path, expected) in fields {
        assert_eq!(value.unwrap().pointer(path), Some(&expected), "{path}");
    }
}
