//! Every structure and importance measure against enumeration, and Markov chains against closed forms.

use proptest::prelude::*;
use ugf::system::{Block, Demand, MarkovChain, Network, System};
use ugf::{ErrorKind, Ugf};

use crate::support::{assert_close, combinations, distribution, phi, seeded};

type States = Vec<(f64, f64)>;

/// Three states each, of which the first may never occur.
fn components(count: usize) -> impl Strategy<Value = Vec<States>> {
    let states = (
        0..2,
        1..3,
        1..3,
        prop::sample::select(vec![0.0, 0.01, 0.1, 0.1, 0.2, 0.2, 0.3]),
        0.05..0.6_f64,
    );
    let states = states.prop_map(|(low, step, more, p, q)| {
        vec![
            (f64::from(low), p),
            (f64::from(low + step), q),
            (f64::from(low + step + more), 1.0 - p - q),
        ]
    });
    prop::collection::vec(states, count)
}

fn blocks(components: &[States]) -> Vec<Block> {
    components
        .iter()
        .enumerate()
        .map(|(i, states)| Block::multi_state(format!("c{i}"), states.clone()).unwrap())
        .collect()
}

#[track_caller]
fn check(structure: Block, components: &[States], performance: impl Fn(&[f64]) -> f64) {
    let demand = [(0.5, 0.2), (1.0, 0.1), (2.0, 0.3), (3.0, 0.2), (7.0, 0.2)];
    let expected = |components: &[States], loss: fn(f64, f64) -> f64| -> f64 {
        combinations(components)
            .iter()
            .map(|(x, p)| (performance(x), p))
            .map(|(x, p)| demand.iter().map(|&(level, q)| p * q * loss(level, x)).sum::<f64>())
            .sum()
    };
    let unavailability = |components: &[States]| {
        expected(components, |level, x| f64::from(u8::from(x < level - 1e-9)))
    };
    let caller = std::panic::Location::caller();
    let near = |found: f64, expected: f64| {
        assert!(
            (found - expected).abs() < 1e-11 * (1.0 + expected.abs()),
            "{caller}: found {found}, expected {expected}"
        )
    };
    let system = System::new(structure, Ugf::new(demand).unwrap()).unwrap();
    let (solved, whole) = (system.solve().unwrap(), unavailability(components));
    near(solved.unavailability(), whole);
    near(solved.availability(), 1.0 - whole);
    near(solved.expected_performance(), expected(components, |_, x| x));
    near(solved.expected_deficit(), expected(components, |level, x| (level - x).max(0.0)));
    for entry in system.importance().unwrap() {
        let index: usize = entry.name()[1..].parse().unwrap();
        let [worst, best] = [0, 2].map(|state| {
            let mut held = components.to_vec();
            held[index] = vec![(components[index][state].0, 1.0)];
            unavailability(&held)
        });
        near(entry.birnbaum(), worst - best);
        for (found, expected) in [
            (entry.fussell_vesely(), 1.0 - best / whole),
            (entry.achievement_worth(), worst / whole),
            (entry.reduction_worth(), whole / best),
        ] {
            near(found.unwrap_or(0.0), if expected.is_finite() { expected } else { 0.0 });
        }
    }
}

fn least(x: impl IntoIterator<Item = f64>) -> f64 {
    x.into_iter().fold(f64::INFINITY, f64::min)
}

fn greatest(x: impl IntoIterator<Item = f64>) -> f64 {
    x.into_iter().fold(0.0, f64::max)
}

fn kth(k: usize, x: &[f64]) -> f64 {
    greatest(
        x.iter().copied().filter(|&level| x.iter().filter(|&&other| other >= level).count() >= k),
    )
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn structures_equal_enumeration(c in components(6), k in 1_usize..=6) {
        let b = blocks(&c);
        let nested = Block::series([Block::parallel([&b[0], &Block::series(&b[1..3])]), Block::parallel(&b[3..])]);
        check(nested, &c, |x| (x[0] + x[1].min(x[2])).min(x[3] + x[4] + x[5]));
        check(Block::task_series([Block::parallel(&b[..2]), b[2].clone(), b[3].clone()]), &c, |x| 1.0 / (1.0 / (x[0] + x[1]) + 1.0 / x[2] + 1.0 / x[3]));
        check(Block::k_out_of_n(k, &b), &c, |x| kth(k, x));
        check(Block::weighted_k_out_of_n(3.0 * k as f64, &b), &c, |x| Some(x.iter().sum::<f64>()).filter(|&sum| sum >= 3.0 * k as f64).unwrap_or(0.0));
        check(Block::consecutive_k_out_of_n_fail(k, &b), &c, |x| least(x.windows(k).map(|run| greatest(run.to_vec()))));
        check(Block::consecutive_k_out_of_n_good(k, &b), &c, |x| greatest(x.windows(k).map(|run| least(run.to_vec()))));
        check(Block::sliding_window(k, &b), &c, |x| least(x.windows(k).map(|run| run.iter().sum())));
        check(Block::from_fn(&b, |x| x[0] * x[1] - x[2]), &c, |x| x[0] * x[1] - x[2]);
    }

    #[test]
    fn a_component_that_appears_twice_is_one(c in components(7)) {
        let b = blocks(&c);
        check(Block::series(b.windows(2).map(Block::parallel)), &c, |x| least(x.windows(2).map(|pair| pair[0] + pair[1])));
        let formula = Block::formula("0.5 * (c0 + min(c1, c2 + c3) + 1) + kth_largest(2, c1, c4, c5 - c6)", &b).unwrap();
        check(formula, &c, |x| 0.5 * (x[0] + x[1].min(x[2] + x[3]) + 1.0) + kth(2, &[x[1], x[4], x[5] - x[6]]));
        check(Block::formula("max(2 * (c0 + c1) - 3, min(c2, c3, 2))", &b).unwrap(), &c, |x| (2.0 * (x[0] + x[1]) - 3.0).max(x[2].min(x[3]).min(2.0)));
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn networks_equal_their_least_cut(c in components(5), links in prop::collection::vec((0..6_u32, 0..6_u32, any::<bool>(), 0..5_usize), 3..13)) {
        let b = blocks(&c);
        let add = |network: Network, &(from, to, both, block): &(u32, u32, bool, usize)| {
            if both { network.link_both_ways(from.to_string(), to.to_string(), &b[block]) } else { network.link(from.to_string(), to.to_string(), &b[block]) }
        };
        let flow = |x: &[f64]| {
            let cut = |sunk: u32| links.iter().filter(|&&(from, to, both, _)| sunk >> from & 1 != sunk >> to & 1 && (both || sunk >> to & 1 == 1)).map(|link| x[link.3]).sum();
            least((32..64).step_by(2).map(cut))
        };
        let network = Block::from(links.iter().fold(Network::new("0", "5"), add));
        if flow(&[1.0; 5]) > 0.0 { check(network, &c, flow) } else { assert!(System::new(network, 1.0).is_err()) }
    }
}

fn unit(name: impl Into<String>, availability: f64) -> Block {
    Block::two_state(name, 1.0, availability).unwrap()
}

#[test]
fn tiny_probabilities_keep_their_digits() {
    let system = System::new(
        Block::series([unit("pump", 0.99).count(10).unwrap(), unit("valve", 0.5)]),
        1.0,
    )
    .unwrap();
    assert_close(system.importance().unwrap()[1].birnbaum(), 0.5e-18, 1e-12);
    assert_close(
        System::new(unit("a", 0.999_999_999_999), 1.0).unwrap().solve().unwrap().unavailability(),
        1e-12,
        1e-12,
    );
}

#[test]
fn a_series_of_bridges_costs_the_sum_of_its_bridges() {
    let mut network = Network::new("n0", "n60");
    for i in 0..60 {
        let [from, to, a, b] =
            [format!("n{i}"), format!("n{}", i + 1), format!("a{i}"), format!("b{i}")];
        for (j, (from, to)) in
            [(&from, &a), (&from, &b), (&a, &b), (&a, &to), (&b, &to)].into_iter().enumerate()
        {
            network = network.link_both_ways(from, to, unit(format!("{i}.{j}"), 0.9));
        }
    }
    let system = System::new(network, 1.0).unwrap();
    assert_close(system.solve().unwrap().availability(), 0.97848_f64.powi(60), 1e-12);
    assert_close(
        system.importance().unwrap()[299].birnbaum(),
        0.0162 * 0.97848_f64.powi(59),
        1e-10,
    );
}

#[test]
fn what_is_too_entangled_has_no_exact_solve() {
    let pairs = (0..30).flat_map(|i| (0..i).map(move |j| (i, j)));
    let complete = pairs.fold(Network::new("0", "29"), |network, (i, j)| {
        network.link_both_ways(i.to_string(), j.to_string(), unit(format!("{i} {j}"), 0.9))
    });
    assert_eq!(
        System::new(complete, 1.0).unwrap().solve().unwrap_err().kind(),
        ErrorKind::TooLarge
    );
    assert!(
        System::new(Block::parallel([unit("a", 0.9), unit("a", 0.9)]), 1.0)
            .unwrap_err()
            .message()
            .contains("named `a`")
    );
}

#[test]
fn demands_of_every_kind() {
    let pump = Block::two_state("pump", 10.0, 0.9).unwrap();
    let table = System::new(&pump, Demand::from_durations([(10.0, 100.0), (12.0, 20.0)]).unwrap())
        .unwrap()
        .solve()
        .unwrap();
    assert_close(table.loss_duration().unwrap(), 30.0, 1e-14);
    assert_close(table.unserved().unwrap(), 100.0 + 20.0 * (1.2 + 1.8), 1e-14);
    assert_eq!([0.0, 10.0, 10.5].map(|demand| table.availability_at(demand)), [1.0, 0.9, 0.0]);
    let smooth = System::new(&pump, distribution("exponential(mean = 5)")).unwrap();
    assert_close(smooth.solve().unwrap().expected_deficit(), 0.5 + 4.5 * (-2.0_f64).exp(), 1e-10);
    assert_close(
        System::new(&pump, distribution("normal(5, 2.5)")).unwrap().importance().unwrap()[0]
            .birnbaum(),
        phi(2.0) - phi(-2.0),
        1e-12,
    );
}

#[test]
fn markov_chains_match_closed_forms() {
    let system = System::new(Block::repairable("unit", 1.0, 1e9, 2.0).unwrap(), 1.0).unwrap();
    let steady = 2.0 / (1e9 + 2.0);
    assert_close(system.solve().unwrap().unavailability(), steady, 1e-13);
    let times = [0.0, 1e-12, 1.0, 1e15];
    for (time, then) in times.into_iter().zip(system.over_time(&times).unwrap()) {
        assert_close(then.unavailability(), -steady * (-(0.5 + 1e-9) * time).exp_m1(), 1e-12);
    }

    let names: Vec<String> = (0..30).map(|i| i.to_string()).collect();
    let states = || names.iter().map(|name| (name.as_str(), 0.0));
    let onward = || names.windows(2).map(|pair| (pair[0].as_str(), pair[1].as_str(), 1e-3));
    let births = MarkovChain::new(states(), onward()).unwrap().with_initial("0").unwrap();
    assert_close(
        births.probabilities_at(1.0).unwrap()[28],
        1e-84 / libm::tgamma(29.0) * (-1e-3_f64).exp(),
        1e-11,
    );
    let queue =
        MarkovChain::new(states(), onward().chain(onward().map(|(from, to, _)| (to, from, 1.0))))
            .unwrap();
    assert_close(queue.steady_state().unwrap()[29], 0.999e-87, 1e-12);
    assert!(
        MarkovChain::new(states(), onward().skip(1))
            .unwrap()
            .steady_state()
            .unwrap_err()
            .message()
            .contains("no unique steady state")
    );
}

#[test]
fn a_count_off_the_lattice_is_solved_or_refused_by_name() {
    let states = [(0.0, 0.1), (std::f64::consts::PI, 0.2), (50_f64.sqrt(), 0.3), (10.0, 0.4)];
    let solve =
        |count| System::new(Block::multi_state("unit", states)?.count(count)?, 1.0)?.solve();
    assert_close(solve(64).unwrap().unavailability(), 1e-64, 1e-9);
    let refusal = solve(100_000).unwrap_err();
    assert!(
        refusal.message().contains("unit with a count") && refusal.message().contains("limit"),
        "{refusal}"
    );
}

#[test]
fn small_trees_that_skip_the_planner_equal_those_that_go_through_it() {
    use rand::RngExt;
    for (_, mut rng) in crate::support::seeds(100) {
        let mut unit = |i: usize| {
            let capacity = f64::from(rng.random_range(1..30)) / 10.0;
            Block::two_state(format!("u{i}"), capacity, 1.0 - 10_f64.powi(-rng.random_range(1..9)))
                .unwrap()
        };
        let units: Vec<Block> = (0..9).map(&mut unit).collect();
        let stages = [
            Block::parallel(&units[..3]),
            Block::k_out_of_n(2, &units[3..6]),
            Block::parallel(&units[6..]),
        ];
        let tree = Block::k_out_of_n(rng.random_range(1..4), stages);
        // A closure is no part of a small tree.
        let [direct, planned] =
            [tree.clone(), Block::from_fn([tree], |x| x[0])].map(|block| block.ugf().unwrap());
        assert!(direct.values().eq(planned.values()));
        direct
            .probabilities()
            .zip(planned.probabilities())
            .for_each(|(a, b)| assert_close(a, b, 1e-12));
    }
}
