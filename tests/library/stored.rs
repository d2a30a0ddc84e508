//! What users stored with a release opens in every later one. The files under `tests/fixtures/v1` never change.

use ugf::Ugf;
use ugf::input::{read_any_model, read_model, read_system};

use crate::support::{assert_close, path, phi};

fn fixture(name: &str) -> String {
    path(&format!("tests/fixtures/v1/{name}"))
}

#[test]
fn serialised_ugfs() {
    let text = std::fs::read_to_string(fixture("ugfs.json")).unwrap();
    let stored: (Ugf, Ugf, Ugf<(i32, f64)>, Ugf<u8>) = serde_json::from_str(&text).unwrap();
    assert_eq!(stored.0.terms(), [(-1e-300, 1e-20), (0.3, 0.1), (1e15, 0.9)]);
    assert_eq!(
        (stored.1.terms(), stored.2.terms(), stored.3.len()),
        (&[(2.0, 0.25)][..], &[((1, 0.5), 1.0)][..], 2)
    );
    assert_eq!(
        serde_json::from_str::<(Ugf, Ugf, Ugf<(i32, f64)>, Ugf<u8>)>(
            &serde_json::to_string(&stored).unwrap()
        )
        .unwrap(),
        stored
    );
    for bad in [
        r#"{"values":[1],"probabilities":[0.9]}"#,
        r#"{"values":[1,2],"probabilities":[1]}"#,
        r#"{"version":2,"values":[1],"probabilities":[1]}"#,
    ] {
        assert!(serde_json::from_str::<Ugf>(bad).is_err(), "{bad}");
    }
}

#[test]
fn model_files() {
    let every_form = read_model(fixture("every-form.toml")).unwrap();
    assert_eq!(every_form.variables().count(), 31);
    every_form
        .variables()
        .for_each(|(_, variable)| assert_close(variable.mean().unwrap(), 2.0, 1e-9));
    assert_close(every_form.solve().unwrap().failure_probability(), phi(-3.0), 1e-6);
    assert_close(
        read_model(fixture("margin.toml")).unwrap().solve().unwrap().failure_probability(),
        0.25,
        1e-12,
    );
}

#[test]
fn system_files() {
    let solve = |name| read_system(fixture(name)).unwrap().solve().unwrap();
    assert_close(
        solve("structure.toml").loss_duration().unwrap(),
        3.0 * (1.0 - 0.99 * 0.8 * 0.5 * 0.75 * 0.9),
        1e-12,
    );
    assert_close(solve("network.toml").availability(), 0.5 * 0.72, 1e-12);
}

#[test]
fn the_keys_for_life_data() {
    let model = read_model(fixture("life-data.toml")).unwrap();
    // For c, the likelihood (1 − q)(q − q³)q³ in q = exp(−10 / mean) peaks where 7q² + q − 4 = 0.
    let means = [50.0, 140.0 / 3.0, -10.0 / ((113_f64.sqrt() - 1.0) / 14.0).ln(), 23.125, 2.5];
    for ((_, variable), mean) in model.variables().zip(means) {
        assert_close(variable.mean().unwrap(), mean, 1e-6);
    }
}

#[test]
fn the_keys_for_dependence() {
    let model = read_model(fixture("dependence.toml")).unwrap();
    // The variance is 4 − 2 × 0.5 + 2 × 0.25 − 2 × 0.25.
    assert_close(model.solve().unwrap().failure_probability(), phi(-9.0 / 3_f64.sqrt()), 1e-6);
    let thetas: Vec<_> = model.dependence().iter().map(ugf::Coupling::theta).collect();
    assert_eq!(thetas, [None, None, None, None, Some(2.0), Some(2.0), Some(2.0)]);
}

#[test]
fn more_families_repeats_and_words() {
    let model = read_any_model(fixture("more-forms.toml")).unwrap();
    assert_eq!(model.variables().count(), 19);
    model.variables().for_each(|(_, variable)| assert_close(variable.mean().unwrap(), 2.0, 1e-9));
    assert_close(model.ugf_of("words", ugf::Method::Auto).unwrap().mean(), 2.0, 1e-12);
}

#[test]
fn the_keys_for_definitions_and_lives() {
    let mission = read_system(fixture("lives.toml")).unwrap().at_time(100.0).unwrap();
    let one_fails = -(-1.0_f64).exp_m1();
    assert_close(mission.solve().unwrap().availability(), 0.75 * (1.0 - one_fails.powi(2)), 1e-12);
}

#[test]
fn the_keys_for_choices() {
    let system = read_system(fixture("choices.toml")).unwrap();
    let best = system.allocate(ugf::system::AllocationOptions::budget(0.3)).unwrap();
    assert_close(best.availability(), 0.5 * 0.972, 1e-12);
}

#[test]
fn a_model_in_service() {
    // The lower grade fails at any high load. Half of it passed the test, and the reading favours it by e^0.5.
    let odds = 0.5 * 0.5_f64.exp();
    let solution = read_model(fixture("service.toml")).unwrap().solve().unwrap();
    assert_close(
        solution.failure_probability(),
        odds / (1.0 + odds) * (1.0 - 0.9_f64.powi(3)),
        1e-4,
    );
}

#[test]
fn a_model_with_a_regression() {
    // The mean life is the time under watch for each failure: 25 at a load of 1, and 7.5 at 2. So it is 2.25 at 4.
    let solution = read_model(fixture("regression.toml")).unwrap().solve().unwrap();
    assert_close(solution.failure_probability(), -(-1.0_f64 / 2.25).exp_m1(), 1e-6);
    assert!(solution.warnings().iter().any(|own| own.contains("outside the tested range, 1 to 2")));
}

#[test]
fn a_system_in_service() {
    let system = read_system(fixture("in-service.toml")).unwrap().at_time(1.0).unwrap();
    let in_time = (-0.06_f64).exp() * 1.25 * (-0.5_f64).exp() * 0.9 * (-1.0_f64).exp();
    let groups = (0.9 * 0.84_f64).powi(2) * 0.9 * 0.936;
    assert_close(system.solve().unwrap().availability(), in_time * 0.5 * 0.75 * groups, 1e-8);
}

#[test]
fn a_fault_tree() {
    let system = read_system(fixture("fault-tree.toml")).unwrap();
    // With b failed, a works or one of c and d has failed too. Without, a has failed or both have.
    let expected = 0.2 * (1.0 - 0.1 * 0.5 * 0.9) + 0.8 * (1.0 - 0.9 * (1.0 - 0.5 * 0.1));
    assert_close(system.solve().unwrap().unavailability(), expected, 1e-14);
}
