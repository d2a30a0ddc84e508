//! Systems in service: proof tests, common causes, spares, missions, ageing and uncertain parameters.

use rand::RngExt;
use ugf::input::{Files, parse_system};
use ugf::system::{
    AllocationOptions, Analysis, AnalysisOptions, Block, CommonCause, Equipment, MarkovChain,
    Network, System,
};

use crate::support::{assert_close, distribution, phi, seeds, with_threads};

fn read(structure: &str, demand: f64, rest: &str) -> ugf::Result<System> {
    parse_system(
        &format!("structure = '{structure}'\ndemand = {demand}\n[components]\n{rest}"),
        "test.toml",
    )
}

fn analyzed(system: &System) -> Analysis {
    system.analyze(AnalysisOptions::new()).unwrap()
}

fn at(block: &Block, time: f64) -> f64 {
    System::new(block, 1.0).unwrap().at_time(time).unwrap().solve().unwrap().unavailability()
}

fn simpson(f: impl Fn(f64) -> f64, from: f64, to: f64) -> f64 {
    let step = (to - from) / 2000.0;
    let weight = |i: u32| if i.is_multiple_of(2000) { 1.0 } else { f64::from(2 + 2 * (i % 2)) };
    (0..=2000).map(|i| weight(i) * f(from + f64::from(i) * step)).sum::<f64>() * step / 3.0
}

fn failed(exposure: f64) -> f64 {
    -(-exposure).exp_m1()
}

fn valve(name: &str, rate: f64) -> Equipment {
    Equipment::with_failure_rate(name, 1.0, rate).test_interval(100.0)
}

#[test]
fn a_vote_of_tested_units_has_its_mean_however_small() {
    for rate in [3e-2, 1e-4, 1e-40] {
        let found =
            analyzed(&System::new(valve("v", rate).count(3).build().unwrap(), 2.0).unwrap());
        let mean =
            |of: &dyn Fn(f64) -> f64| simpson(|time| of(failed(rate * time)), 0.0, 100.0) / 100.0;
        assert_close(found.unavailability(), mean(&|q| q * q * (3.0 - 2.0 * q)), 1e-8);
        assert_close(found.importance()[0].birnbaum(), mean(&|q| 2.0 * q * (1.0 - q)), 1e-8);
        let fails = failed(rate * 100.0).powi(2) * (3.0 - 2.0 * failed(rate * 100.0));
        assert_close(found.failure_frequency().unwrap(), fails / 100.0, 1e-8);
        let lasts = 100.0 * (1.0 - found.unavailability()) / fails;
        assert_close(found.mean_time_to_first_failure().unwrap(), lasts, 1e-7);
    }
}

#[test]
fn the_state_at_a_test_is_that_just_before_it() {
    let unit = Equipment::with_failure_rate("v", 1.0, 1.0).test_interval(0.3).build().unwrap();
    for tests in 1..50 {
        assert_close(at(&unit, f64::from(3 * tests) / 10.0), failed(0.3), 1e-12);
    }
    assert_close(at(&unit, 0.900001), failed(1e-6), 1e-6);
}

#[test]
fn a_repair_after_a_test_follows_its_chain() {
    for (rate, mttr) in [(1e-3, 30.0), (1e-2, 100.0), (1e-9, 1e-3), (2e-2, 700.0)] {
        let rates = [("up", "hidden", rate), ("repair", "up", 1.0 / mttr)];
        let chain =
            MarkovChain::new([("up", 1.0), ("hidden", 0.0), ("repair", 0.0)], rates).unwrap();
        let after = |[up, down]: [f64; 2], gap: f64| {
            let own = chain
                .clone()
                .with_initial_probabilities([("up", up), ("repair", down)])
                .unwrap()
                .probabilities_at(gap)
                .unwrap();
            [own[0], own[1] + own[2]]
        };
        let unit = valve("v", rate).first_test(30.0).mttr(mttr).build().unwrap();
        let mut state = after([1.0, 0.0], 30.0);
        for test in 0..300 {
            assert_close(
                at(&unit, 30.0 + 100.0 * f64::from(test) + 41.0),
                after(state, 41.0)[1],
                1e-9,
            );
            state = after(state, 100.0);
        }
        // A cycle's repairs and hidden failures, from the balance of failures and time.
        let up = (state[0] - after(state, 100.0)[0] + state[1] * failed(100.0 / mttr)) / rate;
        assert_close(
            System::new(unit, 1.0).unwrap().solve().unwrap().availability(),
            up / 100.0,
            1e-7,
        );
    }
}

#[test]
fn any_staggered_test_finds_a_common_event() {
    let pair =
        [valve("a", 1e-4), valve("b", 1e-4).first_test(50.0)].map(|own| own.build().unwrap());
    let system =
        System::new(Block::parallel(CommonCause::beta(0.1).among(&pair).unwrap()), 1.0).unwrap();
    let down = |time: f64| {
        let (common, both) =
            (failed(1e-5 * time), failed(9e-5 * time) * failed(9e-5 * (time + 50.0)));
        common + (1.0 - common) * both
    };
    let found = analyzed(&system);
    assert_close(found.unavailability(), simpson(down, 0.0, 50.0) / 50.0, 1e-8);
    assert_eq!(found.importance()[0].name(), "a+b");
}

#[test]
fn greek_letters_in_a_network_agree_with_every_combination_of_events() {
    for (_, mut rng) in seeds(10) {
        let [q, beta, gamma]: [f64; 3] = std::array::from_fn(|_| rng.random_range(0.01..0.6));
        let capacities = [2.0, 3.0, 4.0];
        let links = ["a", "b", "c"]
            .into_iter()
            .zip(capacities)
            .map(|(name, own)| Block::multi_state(name, [(0.0, q), (own, 1.0 - q)]).unwrap());
        let links = CommonCause::greek_letters([beta, gamma]).among(links).unwrap();
        let network = Network::new("s", "t")
            .link("s", "m", &links[0])
            .link("s", "m", &links[1])
            .link("m", "t", &links[2]);
        let chances = [0.0, (1.0 - beta) * q, beta * (1.0 - gamma) * q / 2.0, beta * gamma * q];
        let mut mean = 0.0;
        for events in 0..128_u32 {
            let happened = |set: u32| events >> (set - 1) & 1 == 1;
            let chance = |set: u32| {
                if happened(set) {
                    chances[set.count_ones() as usize]
                } else {
                    1.0 - chances[set.count_ones() as usize]
                }
            };
            let down = (1..8).filter(|&set| happened(set)).fold(0, |all, set| all | set);
            let [a, b, c] =
                [0, 1, 2].map(|unit| if down >> unit & 1 == 1 { 0.0 } else { capacities[unit] });
            mean += (1..8).map(chance).product::<f64>() * f64::min(a + b, c);
        }
        assert_close(Block::from(network).ugf().unwrap().mean(), mean, 1e-12);
    }
}

#[test]
fn alpha_factors_of_a_pair_are_a_beta_factor() {
    let pair = Block::non_repairable("p", 1.0, distribution("weibull(shape = 2, scale = 10)"))
        .unwrap()
        .count(2)
        .unwrap();
    for (cause, beta) in [
        (CommonCause::alpha([0.9, 0.1]), 0.2 / 1.1),
        (CommonCause::staggered_alpha([0.9, 0.1]), 0.1),
        (CommonCause::beta(0.3), 0.3),
    ] {
        let (common, alone) = (failed(beta * 0.25), failed((1.0 - beta) * 0.25));
        assert_close(
            at(&cause.among([&pair]).unwrap()[0], 5.0),
            common + (1.0 - common) * alone * alone,
            1e-12,
        );
    }
}

#[test]
fn spares_and_crews_are_a_queue() {
    let (rate, idle, mttr) = (1e-3, 0.25, 40.0);
    let pool = Equipment::with_failure_rate("p", 1.0, rate)
        .mttr(mttr)
        .count(4)
        .spares(3)
        .idle(idle)
        .crews(2);
    let mut weights = vec![1.0];
    for down in 0..7_usize {
        let failing = (4.min(7 - down) as f64 + idle * 3_usize.saturating_sub(down) as f64) * rate;
        weights.push(weights[down] * failing * mttr / 2.min(down + 1) as f64);
    }
    let (found, total) =
        (analyzed(&System::new(pool.build().unwrap(), 4.0).unwrap()), weights.iter().sum::<f64>());
    assert_close(found.unavailability(), weights[4..].iter().sum::<f64>() / total, 1e-12);
    assert_close(found.failure_frequency().unwrap(), weights[3] * 4.0 * rate / total, 1e-12);
}

#[test]
fn cold_spares_add_their_lives() {
    for shape in [0.4, 1.0, 30.0] {
        let sum =
            |count: f64| distribution(&format!("gamma(shape = {}, scale = 10)", count * shape));
        let life = if shape == 1.0 { distribution("exponential(mean = 10)") } else { sum(1.0) };
        let unit = |switch: f64| {
            Equipment::with_life("p", 1.0, life.clone()).spares(2).switch(switch).build().unwrap()
        };
        let (sure, unsure) = (unit(1.0), unit(0.9));
        for share in [1e-40, 1e-6, 0.3, 0.999] {
            let time = sum(3.0).quantile(share).unwrap();
            assert_close(at(&sure, time), share, 1e-7);
            assert_close(
                at(&unsure, time),
                0.81 * share + 0.18 * sum(2.0).cdf(time) + 0.01 * life.cdf(time),
                1e-7,
            );
        }
        assert_close(
            analyzed(&System::new(unsure, 1.0).unwrap()).mean_time_to_failure().unwrap(),
            28.0 * shape,
            1e-6,
        );
    }
}

#[test]
fn a_repaired_erlang_life_is_its_chain_of_phases() {
    for mttr in [1e-3, 40.0] {
        let states = [("a", 1.0), ("b", 1.0), ("c", 1.0), ("down", 0.0)];
        let rates =
            [("a", "b", 0.01), ("b", "c", 0.01), ("c", "down", 0.01), ("down", "a", 1.0 / mttr)];
        let phases =
            Block::markov("m", MarkovChain::new(states, rates).unwrap().with_initial("a").unwrap());
        let renewed = Equipment::with_life("m", 1.0, distribution("gamma(shape = 3, scale = 100)"))
            .mttr(mttr)
            .build()
            .unwrap();
        for time in [1e-6, 50.0, 400.0, 3000.0, 1e9] {
            assert_close(at(&renewed, time), at(&phases, time), 3e-7);
        }
        let [one, other] = [renewed, phases]
            .map(|own| analyzed(&System::new(own, 1.0).unwrap().over_mission(900.0).unwrap()));
        let (own, exact) = (one.mission().unwrap(), other.mission().unwrap());
        assert_close(own.mean_unavailability(), exact.mean_unavailability(), 1e-6);
        assert_close(own.expected_failures().unwrap(), exact.expected_failures().unwrap(), 1e-6);
        assert!(own.reliability().is_none() && one.warnings()[0].contains("at most"));
    }
}

#[test]
fn a_chain_that_ages_is_followed_through_poles_pulses_and_stiff_repairs() {
    let unit = |rate: &str, repair: f64| {
        let chain =
            MarkovChain::new([("up", 1.0), ("down", 0.0)], [("down", "up", repair)]).unwrap();
        Block::markov(
            "c",
            chain.with_initial("up").unwrap().with_ageing_rate("up", "down", rate).unwrap(),
        )
    };
    let cases = [
        ("3e-30 * t^2", 1e-24),
        ("0.01 / sqrt(t)", 0.2),
        ("if(t > 60 and t < 60.01, 5, 1e-3)", 0.14999),
        ("1 - t / 100", 50.0),
    ];
    for (rate, exposure) in cases {
        assert_close(at(&unit(rate, 0.0), 100.0), failed(exposure), 1e-7);
    }
    // A quick repair lags the rate by its own mean time.
    assert_close(at(&unit("1e-3 * t", 1e6), 100.0), 1e-7 * (1.0 - 1e-8 - 1e-7), 1e-8);
    let pulse = System::new(unit("if(t > 60 and t < 60.01, 5, 0)", 1e3), 1.0)
        .unwrap()
        .over_mission(100.0)
        .unwrap();
    let mission = analyzed(&pulse).mission().unwrap();
    assert_close(mission.unreliability().unwrap(), failed(0.05), 1e-7);
    assert_close(mission.loss_duration() * 1e3, mission.expected_failures().unwrap(), 1e-6);
    assert_close(mission.expected_failures().unwrap(), 0.05, 0.01);
    let wears = System::new(unit("2 * t", 0.0), 1.0).unwrap().at_time(1.0).unwrap();
    assert_close(
        analyzed(&wears).mean_time_to_failure().unwrap(),
        std::f64::consts::PI.sqrt() / 2.0,
        1e-6,
    );
}

/// The unreliability of a sum of repairable units, and its mean life, by plain uniformization of all their states.
fn by_every_state(units: &[[f64; 3]], demand: f64, duration: f64) -> (f64, f64) {
    let pace: f64 = units.iter().map(|own| 1.0 / own[1] + 1.0 / own[2]).sum();
    let works = |state: usize| {
        units
            .iter()
            .enumerate()
            .filter(|own| state >> own.0 & 1 == 0)
            .map(|own| own.1[0])
            .sum::<f64>()
            >= demand
    };
    let works: Vec<bool> = (0..1 << units.len()).map(works).collect();
    let mut alive: Vec<f64> = (0..works.len()).map(|state| f64::from(state == 0)).collect();
    let (mut lost, mut weight, mut unreliability, mut life, mut hazard) =
        (0.0, (-pace * duration).exp(), 0.0, 0.0, 0.0);
    for jumps in 1..1500 {
        let (mut next, survivors, before) = (alive.clone(), alive.iter().sum::<f64>(), lost);
        (unreliability, weight, life) = (
            unreliability + weight * lost,
            weight * pace * duration / f64::from(jumps),
            life + survivors / pace,
        );
        for (state, (unit, own)) in
            (0..works.len()).flat_map(|state| units.iter().enumerate().map(move |own| (state, own)))
        {
            let flow = alive[state] / own[1 + (state >> unit & 1)] / pace;
            next[state] -= flow;
            *(if works[state ^ 1 << unit] { &mut next[state ^ 1 << unit] } else { &mut lost }) +=
                flow;
        }
        (alive, hazard) = (next, (lost - before) / survivors * pace);
    }
    (unreliability, life + alive.iter().sum::<f64>() / hazard)
}

#[test]
fn the_joint_chain_agrees_with_one_of_every_state() {
    for (seed, mut rng) in seeds(8) {
        let kinds: Vec<[f64; 3]> = (0..10)
            .map(|_| {
                [
                    rng.random_range(1..4).into(),
                    rng.random_range(100.0..900.0),
                    rng.random_range(10.0..25.0),
                ]
            })
            .collect();
        // Like units are lumped, and ten that differ make a chain that is solved by iteration.
        let units: Vec<[f64; 3]> =
            (0..10).map(|unit| kinds[if seed % 2 == 0 { unit % 3 } else { unit }]).collect();
        let demand =
            (units.iter().map(|own| own[0]).sum::<f64>() * rng.random_range(0.2..0.6)).round();
        let blocks = units.iter().enumerate().map(|(unit, own)| {
            Block::repairable(format!("u{unit}"), own[0], own[1], own[2]).unwrap()
        });
        let (system, duration) = (
            System::new(Block::parallel(blocks), demand).unwrap(),
            [30.0, 800.0][seed as usize / 2 % 2],
        );
        let (found, (unreliability, life)) = (
            analyzed(&system.over_mission(duration).unwrap()),
            by_every_state(&units, demand, duration),
        );
        let mission = found.mission().unwrap();
        assert_close(mission.unreliability().unwrap(), unreliability, 1e-6);
        assert!(mission.expected_failures().unwrap() > unreliability);
        assert_close(found.mean_time_to_first_failure().unwrap(), life, 1e-6);
        assert_close(analyzed(&system).mean_time_to_first_failure().unwrap(), life, 1e-6);
    }
}

#[test]
fn a_mission_joins_tests_lives_and_stiff_repairs() {
    let components = "v = { capacity = 1, failure_rate = 1e-4, test_interval = 100, count = 2 }
        w = { capacity = 1, life = 'weibull(shape = 2, scale = 5000)' }
        p = { capacity = 1, mttf = 2000, mttr = 1e-3 }";
    let mission =
        analyzed(&read("min(v, w, p)", 1.0, components).unwrap().over_mission(250.0).unwrap())
            .mission()
            .unwrap();
    let valves = (1.0 - failed(1e-2).powi(2)).powi(2) * (1.0 - failed(5e-3).powi(2));
    assert_close(mission.reliability().unwrap(), valves * (-0.0025_f64 - 0.125).exp(), 1e-8);

    let stiff = analyzed(
        &read("p", 1.0, "p = { capacity = 1, mttf = 1e4, mttr = 1e-2 }")
            .unwrap()
            .over_mission(1e7)
            .unwrap(),
    );
    let settles = 1.0 / (1e2 + 1e-4);
    assert_close(stiff.mission().unwrap().loss_duration(), 1e-4 * settles * (1e7 - settles), 1e-8);
}

#[test]
fn a_shared_uncertain_parameter_has_its_lognormal_figures() {
    let text = "p = { capacity = 1, unavailability = 'x', count = 2 }\nq = { capacity = 1, unavailability = 'y' }
        [variables]\nx = 'lognormal(median = 1e-4, error_factor = 5)'\ny = 'lognormal(mean = k, error_factor = 3)'\n[constants]\nk = 2e-3";
    let system = read("p + q", 1.0, text).unwrap();
    let [one, three] = [1, 3].map(|threads| with_threads(threads, || analyzed(&system)));
    assert_eq!(one.uncertainty(), three.uncertainty());
    let [x, y] = [5.0_f64, 3.0].map(|factor| factor.ln() / 1.644_853_627);
    assert_close(phi(1.644_853_627), 0.95, 1e-9);
    let (median, spread, found) =
        (2e-11 * (-y * y / 2.0).exp(), y.hypot(2.0 * x), one.uncertainty().unwrap());
    assert_close(one.unavailability(), 2e-11 * (x * x).exp(), 1e-8);
    assert_close(found.mean(), median * (spread * spread / 2.0).exp(), 0.01);
    for (own, score) in found.quantiles().iter().zip([-1.644_854, 0.0, 1.644_854]) {
        assert_close(own.1, median * (score * spread).exp(), 0.01);
    }
    let wild = read(
        "p",
        1.0,
        "p = { capacity = 1, unavailability = 'x' }\n[variables]\nx = 'normal(0.1, 0.1)'",
    )
    .unwrap();
    assert!(
        analyzed(&wild).uncertainty().is_none()
            && analyzed(&wild).warnings()[0].contains("`lower`")
    );
}

fn with_table(table: &str, keys: &str) -> ugf::Result<System> {
    let mut files = Files::new();
    files.insert("units.csv", table);
    files.insert("part.toml", "margin = 'x'\n[variables]\nx = 'normal(2, 1)'");
    files.insert(
        "grid.toml",
        format!("structure = 'min(g, m)'\ndemand = 'd'\n[constants]\nd = 1\n[components]\nm = {{ capacity = 99, model = 'part.toml' }}\ng = {{ file = 'units.csv', {keys} }}"),
    );
    files.system_from(["grid.toml"], None, [("d", 30.0)])
}

#[test]
fn a_table_gives_units_and_a_model_a_part() {
    let keys = "name = 'Unit', capacity = 'MW', unavailability = 'FOR'";
    for table in [
        "Unit;MW;FOR\n=A 1;30;0,1\nB;40;0,2\nTotal;70;0,3\n",
        "Unit,MW,FOR\n=A 1,30,10%\nB,40,20%\n",
    ] {
        let found = analyzed(&with_table(table, keys).unwrap());
        assert_close(found.availability(), 0.98 * phi(2.0), 1e-9);
        assert_eq!(
            found.importance().iter().map(|own| own.name()).collect::<Vec<_>>(),
            ["m", "=A 1", "B"]
        );
    }
    let last_is_half =
        with_table("Unit,MW,FOR\nB1,40,0.1\nB2,40,0.1\nB3,25,0.1\nB4 (old),20,0.1\n", keys)
            .unwrap();
    assert_eq!((last_is_half.components().count(), last_is_half.warnings().len()), (5, 0));
    for (row, cause) in [
        ("C,,0.1", "plain number"),
        ("C,NA,0.1", "plain number"),
        ("C,5,", "needs a number"),
        ("A,5,0.1", "line 2 has"),
        ("C,5,7", "between 0 and 1"),
        ("C,>5,0.1", "plain number"),
    ] {
        let error =
            with_table(&format!("Unit,MW,FOR\nA,30,0.1\n{row}\nB,40,0.2\n"), keys).unwrap_err();
        assert!(
            error.message().contains(cause) && error.location().unwrap().line() == 3,
            "{error}"
        );
    }
    let error =
        with_table("MW,FOR (%)\n30,0.5\n40,0.2\n", "capacity = 'MW', unavailability = 'FOR (%)'")
            .unwrap_err();
    assert!(error.message().contains("per cent"), "{error}");
}

#[test]
fn what_cannot_be_solved_is_refused_by_name() {
    let pair = "a = { capacity = 1, mttf = 10 }\nb = { capacity = 2, failure_rate = 0.1 }\nc = { capacity = 1, mttf = 20, count = 9 }\n[[common_cause]]\n";
    let unit = |keys: &str| format!("a = {{ capacity = 1, {keys} }}");
    let ageing =
        "a = { states = { up = 1, down = 0 }, initial = 'up', rates = [['up', 'down', '1 - t']] }";
    let cases = [
        (format!("{pair}components = ['a', 'c']\nbeta = 0.1"), "different laws"),
        (format!("{pair}components = ['a', 'b']\nalpha = [0.9, 0.2]"), "sum is 1.1"),
        (format!("{pair}components = ['a', 'b']\nmgl = [0.1, 0.2]"), "needs 1 factors"),
        (format!("{pair}components = ['c']\nmgl = [0.1]"), "8"),
        (format!("{pair}components = ['a']\nbeta = 0.1"), "two units"),
        (
            format!(
                "{pair}components = ['a', 'b']\nbeta = 0.1\n[[common_cause]]\ncomponents = ['b', 'c']\nbeta = 0.1"
            ),
            "only one",
        ),
        (unit("mttf = 10, test_interval = 1, coverage = 0.9"), "mission"),
        (
            unit("mttf = 10, test_interval = 1")
                + "\nb = { capacity = 1, mttf = 10, test_interval = 'pi' }",
            "no common period",
        ),
        (unit("mttf = 10, test_interval = 1, spares = 1"), "cannot go with"),
        (unit("mttf = 10, crews = 1"), "`crews` needs `mttr`"),
        (unit("mttf = 10, spares = 500"), "500"),
        (unit("availability = 0.9, mttr = 3"), "`mttr` needs"),
        (unit("life = 'uniform(1, 2)', spares = 1, idle = 0.1"), "`idle`"),
        (unit("mttf = 'lief'") + "\n[constants]\nlife = 3", "`life`"),
        (ageing.to_owned(), "no steady state"),
        (format!("{ageing}\n[constants]\nt = 3"), "`t` is the time"),
    ];
    for (components, cause) in cases {
        let error = read("a", 1.0, &components).and_then(|own| own.solve()).unwrap_err();
        assert!(error.message().contains(cause), "{components}: {error}");
    }
    let late = read("a", 1.0, ageing).unwrap().at_time(2.0).unwrap().solve().unwrap_err();
    assert!(late.message().contains("negative at t = 1"), "{late}");
    let tested = read("a", 1.0, "[choices.a]\nmax_units = 3\nversions.v = { capacity = 1, mttf = 10, test_interval = 1, cost = 1 }").unwrap();
    assert!(
        tested
            .allocate(AllocationOptions::target(0.99))
            .unwrap_err()
            .message()
            .contains("proof tests")
    );
    assert_eq!(
        tested.at_time(1.0).unwrap().allocate(AllocationOptions::target(0.99)).unwrap().cost(),
        2.0
    );
}

#[test]
fn a_rate_that_changes_soon_after_the_start_is_followed() {
    for (rate, exposure) in [
        ("if(t < 1/12, 0.5, 0.01)", 0.5 / 12.0 + 0.01 * 11.0 / 12.0),
        ("0.01 + 100 * exp(-t / 0.001)", 0.11),
        ("if(t < 1e-9, 1, 0)", 1e-9),
    ] {
        let chain = format!(
            "c = {{ states = {{ up = 1, down = 0 }}, initial = 'up', rates = [['up', 'down', '{rate}']] }}"
        );
        let system = read("c", 1.0, &chain).unwrap().at_time(1.0).unwrap();
        assert_close(system.solve().unwrap().unavailability(), failed(exposure), 1e-6);
    }
}

#[test]
fn a_mission_sees_a_brief_shortfall_between_two_failures() {
    let lives = "q = { capacity = 1, life = 'uniform(4500, 4600)' }\nw = { capacity = 1, life = 'uniform(4900, 5000)' }";
    let system = read("abs(w + q - 1)", 1.0, lives).unwrap().over_mission(8760.0).unwrap();
    assert_close(analyzed(&system).mission().unwrap().loss_duration(), 400.0, 1e-6);
}

#[test]
fn the_mean_of_an_uncertain_unavailability_has_the_far_tail_of_one_variable() {
    let mean = |structure: &str, rest: &str| {
        analyzed(&read(structure, 80.0, rest).unwrap()).uncertainty().unwrap().mean()
    };
    let capacity =
        "v = { capacity = 'd', unavailability = 1e-6 }\n[variables]\nd = 'normal(100, 5)'";
    assert_close(mean("v", capacity), 1e-6 + phi(-4.0), 0.01);
    let rarely_bad = "v = { capacity = 80, unavailability = 'q' }\n[variables]\nq = { values = [1e-6, 0.5], probabilities = [0.99999, 0.00001] }";
    assert_close(mean("v", rarely_bad), 6e-6, 0.01);
}
