//! Missions, mean lives, frequencies and capacity values against closed forms.

use ugf::system::{AnalysisOptions, Block, Demand, MarkovChain, System};

use crate::plants::analyze;
use crate::support::{assert_close, distribution};

fn wearing(name: &str, life: &str) -> Block {
    Block::non_repairable(name, 1.0, distribution(life)).unwrap()
}

#[test]
fn mean_lives() {
    let exponential = |name, mean: f64| wearing(name, &format!("exponential(mean = {mean:e})"));
    let weibulls = wearing("w", "weibull(shape = 0.5, scale = 100)").copies(4).unwrap();
    let cases = [
        (Block::k_out_of_n(2, exponential("a", 600.0).copies(3).unwrap()), 500.0),
        (Block::parallel([exponential("a", 1e-3), exponential("b", 1e9)]), 1e9),
        (Block::series([exponential("a", 1e-3), exponential("b", 1e9)]), 1e-3),
        (Block::series(weibulls), 2.0 * 100.0 / 16.0),
        (wearing("a", "lognormal(median = 1, log_sd = 3)"), 4.5_f64.exp()),
        (wearing("a", "uniform(999, 1001)"), 1000.0),
    ];
    for (structure, mean) in cases {
        let analysis =
            System::new(structure, 1.0).unwrap().analyze(AnalysisOptions::new()).unwrap();
        assert_close(analysis.mean_time_to_failure().unwrap(), mean, 1e-6);
    }
}

#[test]
fn a_mean_life_that_does_not_exist_is_left_out_with_the_reason() {
    let components = "demand = 1\n[components]\na = { capacity = 1, mttf = 10 }\nb = { capacity = 1, mttf = 20 }";
    for (structure, reason) in [("a + b + 1", "infinite"), ("abs(a - b)", "may recover")] {
        let analysis = analyze(&format!("structure = '{structure}'\n{components}"));
        assert_eq!(analysis.mean_time_to_failure(), None);
        assert!(analysis.warnings().concat().contains(reason), "{:?}", analysis.warnings());
    }
}

#[test]
fn a_curve_keeps_both_sides() {
    let seals = wearing("seal", "weibull(shape = 2, scale = 1000)").count(2).unwrap();
    let options = AnalysisOptions::new().times([1e-3, 500.0, 6000.0]);
    let analysis = System::new(seals, 1.0).unwrap().analyze(options).unwrap();
    assert_eq!(analysis.curve().len(), 3);
    for point in analysis.curve() {
        let hazard = (point.time() / 1000.0).powi(2);
        assert_close(point.unavailability(), (-hazard).exp_m1().powi(2), 1e-12);
        assert_close(point.availability(), (-hazard).exp() * (2.0 - (-hazard).exp()), 1e-12);
    }
}

#[test]
fn loss_events_come_from_failures_and_from_rises_in_demand() {
    let units = Block::repairable("unit", 50.0, 90.0, 10.0).unwrap().count(2).unwrap();
    let system = System::new(units, Demand::from_periods([80.0, 40.0, 40.0]).unwrap()).unwrap();
    let (both, one, rate) = (0.81, 0.18, 1.0 / 90.0);
    // The rise is from the last period to the first.
    let expected = both * 2.0 * rate + 2.0 * one * rate + one;
    assert_close(
        system.analyze(AnalysisOptions::new()).unwrap().loss_events().unwrap(),
        expected,
        1e-12,
    );
}

#[test]
fn a_firm_unit_is_worth_its_capacity_and_one_that_may_fail_less() {
    let value = |availability: f64| {
        let fleet = Block::two_state("fleet", 100.0, 1.0).unwrap();
        let added = Block::two_state("added", 30.0, availability).unwrap();
        let system =
            System::new(Block::parallel([fleet, added]), distribution("exponential(mean = 20)"))
                .unwrap();
        system
            .analyze(AnalysisOptions::new().capacity_value("added"))
            .unwrap()
            .capacity_value()
            .unwrap()
    };
    assert_close(value(1.0), 30.0, 1e-9);
    assert_close(value(0.8), -20.0 * (0.2 + 0.8 * (-1.5_f64).exp()).ln(), 1e-8);
}

#[test]
fn a_chain_with_two_ends_has_a_limit_from_its_initial_state() {
    let states = [("new", 2.0), ("worn", 1.0), ("safe", 1.0), ("broken", 0.0)];
    let rates =
        [("new", "worn", 1.0), ("worn", "new", 2.0), ("new", "safe", 1.0), ("worn", "broken", 1.0)];
    let chain = MarkovChain::new(states, rates).unwrap().with_initial("new").unwrap();
    // From new, q = (1/2)(1/3 + 2q/3).
    assert_close(chain.steady_state().unwrap()[3], 0.25, 1e-13);
}
