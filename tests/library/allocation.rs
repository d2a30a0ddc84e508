//! Allocation against trying every design.

use rand::RngExt;
use rand_pcg::Pcg64Mcg;
use ugf::input::parse_system;
use ugf::study::Target;
use ugf::system::{Allocation, AllocationOptions, Block, Choice, Demand, Network, System};
use ugf::{ErrorKind, Ugf};

use crate::support::{assert_close, combinations, distribution, seeds};

struct Stage {
    units: std::ops::RangeInclusive<usize>,
    /// Each with its cost in tenths.
    versions: Vec<(Ugf, u32)>,
}

impl Stage {
    fn random(rng: &mut Pcg64Mcg, versions: usize, max_units: usize) -> Self {
        let min_units = rng.random_range(0..=2);
        let mut version = |_| {
            let (size, down) = (rng.random_range(1..6), f64::from(rng.random_range(1..20)) / 100.0);
            let derated = if rng.random_bool(0.3) { 0.1 } else { 0.0 };
            let states = [
                (0.0, down),
                (f64::from(size) / 2.0, derated),
                (f64::from(size), 1.0 - down - derated),
            ];
            (Ugf::new(states).unwrap(), size + rng.random_range(0..4) - 1)
        };
        Self { units: min_units..=max_units, versions: (0..versions).map(&mut version).collect() }
    }

    fn choice(&self, name: &str) -> Block {
        let choice = Choice::new(name, *self.units.end()).min_units(*self.units.start());
        let offer = |choice: Choice, (place, (unit, cost)): (usize, &(Ugf, u32))| {
            choice
                .version(Block::from_ugf(place.to_string(), unit).unwrap(), f64::from(*cost) / 10.0)
        };
        self.versions.iter().enumerate().fold(choice, offer).build().unwrap()
    }

    fn mix(&self, name: &str, counts: &[usize]) -> (Block, u32) {
        let units = || {
            self.versions
                .iter()
                .zip(counts)
                .flat_map(|(version, &count)| std::iter::repeat_n(version, count))
        };
        let total = units().fold(Ugf::constant(0.0).unwrap(), |total, unit| &total + &unit.0);
        (Block::from_ugf(name, &total).unwrap(), units().map(|unit| unit.1).sum())
    }

    fn every_mix(&self, name: &str, mixing: bool) -> Vec<((Block, u32), f64)> {
        let counts: Vec<(usize, f64)> = (0..=*self.units.end()).map(|count| (count, 1.0)).collect();
        let is_allowed = |counts: &Vec<usize>| {
            self.units.contains(&counts.iter().sum())
                && (mixing || counts.iter().filter(|&&count| count > 0).count() <= 1)
        };
        let all = combinations(&vec![counts; self.versions.len()]).into_iter().map(|own| own.0);
        all.filter(is_allowed).map(|counts| (self.mix(name, &counts), 1.0)).collect()
    }
}

const NAMES: [&str; 5] = ["a", "b", "c", "d", "e"];

/// Each with its number of stages, and the versions and the most units of each. `f` and `g` are fixed.
const STRUCTURES: [(&str, usize, usize, usize); 10] = [
    ("min(a, b, c)", 3, 2, 3),
    ("min(a, b, f + g)", 2, 3, 4),
    ("min(a + b, c + f, a + d + f, b + d + c)", 4, 2, 2),
    ("min(min(f, a) + min(g, b), c)", 3, 2, 3),
    ("min(a + b, max(c, d), 3 * g)", 4, 2, 2),
    ("1 / (1/a + 1/(b + f + g)) * 2", 2, 3, 3),
    ("abs(a - b) + min(c, f)", 3, 2, 3),
    ("a + f", 1, 5, 6),
    ("network", 4, 2, 2),
    ("kth_largest(2, a * min(f, 1), b * min(f, 1), c)", 3, 2, 3),
];

fn structure(formula: &str, stages: &[Block]) -> Block {
    let f = Block::multi_state("f", [(0.0, 0.01), (2.0, 0.09), (5.0, 0.9)]).unwrap();
    let g = Block::two_state("g", 3.0, 0.99).unwrap();
    if formula != "network" {
        return Block::formula(formula, stages.iter().chain([&f, &g])).unwrap();
    }
    let bridge = Network::new("in", "out").link("in", "x", &stages[0]).link("in", "y", &stages[1]);
    bridge
        .link_both_ways("x", "y", &stages[2])
        .link("x", "out", &stages[3])
        .link("y", "out", f)
        .into()
}

#[test]
fn the_optimum_is_that_of_trying_every_design() {
    for (seed, mut rng) in seeds(60) {
        let (formula, count, versions, max_units) = STRUCTURES[seed as usize % STRUCTURES.len()];
        let stages: Vec<Stage> =
            (0..count).map(|_| Stage::random(&mut rng, versions, max_units)).collect();
        let demand: Demand = match rng.random_range(0..4) {
            0 => f64::from(rng.random_range(2..6)).into(),
            1 => distribution("lognormal(mean = 3, sd = 1)").into(),
            _ => Demand::from_durations([(1.0, 3.0), (2.5, 4.0), (5.0, 2.0)]).unwrap(),
        };
        let mixing = rng.random_bool(0.8);
        let system =
            |stages: &[Block]| System::new(structure(formula, stages), demand.clone()).unwrap();
        let judge = |mixes: Vec<(Block, u32)>| {
            let (blocks, costs): (Vec<Block>, Vec<u32>) = mixes.into_iter().unzip();
            (costs.iter().sum::<u32>(), system(&blocks).solve().unwrap().unavailability())
        };
        let mixes: Vec<_> =
            stages.iter().zip(NAMES).map(|(stage, name)| stage.every_mix(name, mixing)).collect();
        let designs: Vec<(u32, f64)> =
            combinations(&mixes).into_iter().map(|design| judge(design.0)).collect();
        let best_within = |budget: u32| {
            designs.iter().filter(|own| own.0 <= budget).map(|own| own.1).fold(2.0, f64::min)
        };
        let cheapest_with = |most: f64| {
            designs
                .iter()
                .filter(|own| own.1 <= most * (1.0 + 1e-12))
                .map(|own| own.0)
                .min()
                .unwrap()
        };

        let problem = system(
            &stages.iter().zip(NAMES).map(|(stage, name)| stage.choice(name)).collect::<Vec<_>>(),
        );
        let check = |found: Allocation, cost: u32| {
            assert!(
                found.is_optimal() && found.cost() == f64::from(cost) / 10.0,
                "seed {seed}: {cost} tenths, {found:?}"
            );
            assert_close(found.unavailability(), best_within(cost), 1e-11);
            let ordered = stages.iter().zip(NAMES).map(|(stage, name)| {
                let mut counts = vec![0; versions];
                let own = found.design().iter().filter(|own| own.stage() == name);
                own.for_each(|own| counts[own.version().parse::<usize>().unwrap()] = own.count());
                stage.mix(name, &counts)
            });
            let (paid, unavailability) = judge(ordered.collect());
            assert_eq!(paid, cost);
            assert_close(unavailability, found.unavailability(), 1e-11);
        };
        for _ in 0..4 {
            let budget = designs[rng.random_range(..designs.len())].0 + rng.random_range(0..8);
            let best = best_within(budget);
            check(
                problem
                    .allocate(AllocationOptions::budget(f64::from(budget) / 10.0).mixing(mixing))
                    .unwrap(),
                cheapest_with(best),
            );
            let most = best * [1.0, 1.3][rng.random_range(..2_usize)];
            if most < 0.99 {
                let target = Target::from_failure_probability(most);
                check(
                    problem.allocate(AllocationOptions::target(target).mixing(mixing)).unwrap(),
                    cheapest_with(most),
                );
            }
        }
        let beyond = Target::from_failure_probability(0.999 * best_within(u32::MAX));
        let refusal =
            problem.allocate(AllocationOptions::target(beyond).mixing(mixing)).unwrap_err();
        let named =
            refusal.message().split("unavailability of ").nth(1).unwrap().trim_end_matches(')');
        assert_close(named.parse().unwrap(), best_within(u32::MAX), 1e-5);
    }
}

#[test]
fn like_stages_are_proved_though_their_orders_tie() {
    let stage = Choice::new("stage", 9).version(Block::two_state("unit", 1.0, 0.9).unwrap(), 1.0);
    let line = System::new(Block::series(stage.build().unwrap().copies(40).unwrap()), 1.0).unwrap();
    // With k stages of four units and the rest of three, the availability is 0.9999^k × 0.999^(40 − k).
    let best = line.allocate(AllocationOptions::target(0.978)).unwrap();
    assert!(best.is_optimal() && best.cost() == 140.0 && best.bound() == 140.0);
    assert_close(best.availability(), (0.9999_f64 * 0.999).powi(20), 1e-13);
}

#[test]
fn what_cannot_be_allocated_is_refused_with_the_cause() {
    let refusal = |choices: &str, options| {
        let system = parse_system(&format!("structure = 'a'\ndemand = 1\n{choices}"), "plant.toml");
        system.and_then(|system| system.allocate(options)).unwrap_err()
    };
    let a = "[choices.a]\nmax_units = 2\nversions.x = { capacity = 1, availability = 0.9, cost = 0.5 }\n";
    let cases = [
        (a.replace("0.5", "-0.5"), "cost"),
        (a.replace(", cost = 0.5", ""), "needs the key `cost`"),
        (a.replace("= 2", "= 2.5"), "whole number"),
        (a.replace("= 2", "= 2\nmin_units = 3"), "min_units"),
        (a.replace("availability = 0.9", "mttf = 100"), "mission's time"),
        ("[choices.a]\nmax_units = 2\nversions = {}".to_owned(), "no versions"),
        (format!("{a}[components]\nb = {{ capacity = 1, mttf = 9 }}"), "mission's time"),
        ("[choices]".to_owned(), "no stage"),
        (format!("{a}{}", a.replace(".a]", ".spare]")), "never uses the stage `spare`"),
        (
            format!("{a}[components]\na = {{ capacity = 1, availability = 1 }}"),
            "both a component and a choice",
        ),
        ("[components]\na = { capacity = 1, availability = 1 }".to_owned(), "no choices"),
    ];
    for (choices, cause) in cases {
        let error = refusal(&choices, AllocationOptions::target(0.9));
        assert!(error.message().contains(cause), "{error}");
    }
    assert!(
        refusal(a, AllocationOptions::target(0.999))
            .message()
            .contains("best availability is 0.99 ")
    );
    assert!(refusal(a, AllocationOptions::budget(0.49)).message().contains("least cost is 0.5"));
    for target in [0.0, 1.5, f64::NAN] {
        assert_eq!(refusal(a, AllocationOptions::target(target)).kind(), ErrorKind::InvalidInput);
    }
    let unsolved =
        parse_system(&format!("structure = 'a'\ndemand = 1\n{a}"), "plant.toml").unwrap().solve();
    assert!(unsolved.unwrap_err().message().contains("allocate"));
}
