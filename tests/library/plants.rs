//! Entangled systems and discrete models against enumeration, and large ones against closed forms.

use rand::RngExt;
use rand_pcg::Pcg64Mcg;
use ugf::input::parse_system;
use ugf::system::{Analysis, AnalysisOptions, Block, MarkovChain, Network, System};
use ugf::{ErrorKind, Model, Ugf};

use crate::support::{assert_close, combinations, seeds};

pub(crate) fn analyze(text: &str) -> Analysis {
    parse_system(text, "plant.toml").unwrap().analyze(AnalysisOptions::new()).unwrap()
}

fn refusal(text: &str) -> String {
    parse_system(text, "plant.toml").unwrap_err().message().to_owned()
}

/// A kind of gate, and the places of its three inputs among the components and the earlier gates.
type Gate = (u32, [usize; 3]);

/// Gates that share their inputs. Only a structure that need not be monotone subtracts.
fn gates(rng: &mut Pcg64Mcg, components: usize, is_monotone: bool) -> Vec<Gate> {
    let gate = |place: usize| {
        let inputs = [place - 1, rng.random_range(..place), rng.random_range(..components)];
        (rng.random_range(0..if is_monotone { 4 } else { 6 }), inputs)
    };
    (components..components + 7).map(gate).collect()
}

fn formula(gates: &[Gate], components: usize) -> String {
    let mut texts: Vec<String> = (0..components).map(|i| format!("c{i}")).collect();
    for (kind, inputs) in gates {
        let [a, b, c] = inputs.map(|input| &texts[input]);
        texts.push(match kind {
            0 => format!("min({a}, {b} + {c})"),
            1 => format!("max(min({a}, {c}), {b})"),
            2 => format!("kth_largest(2, {a}, {b}, {c})"),
            3 => format!("({a} + min({b}, {c}))"),
            4 => format!("abs({a} - {c})"),
            _ => format!("if({c} > 1, {a}, {b})"),
        });
    }
    texts.pop().unwrap()
}

fn value(gates: &[Gate], components: &[f64]) -> f64 {
    let mut values = components.to_vec();
    for (kind, inputs) in gates {
        let [a, b, c] = inputs.map(|input| values[input]);
        values.push(match kind {
            0 => a.min(b + c),
            1 => a.min(c).max(b),
            2 => a.min(b).max(a.max(b).min(c)),
            3 => a + b.min(c),
            4 => (a - c).abs(),
            _ if c > 1.0 => a,
            _ => b,
        });
    }
    values.pop().unwrap()
}

/// A unit that moves between the capacities 0, 1 and 2, one step at a time.
struct Ladder {
    down: [f64; 2],
    up: [f64; 2],
}

impl Ladder {
    /// By the balance of each step.
    fn states(&self) -> Vec<(f64, f64)> {
        let middle = self.down[1] / self.up[1];
        let weights = [middle * self.down[0] / self.up[0], middle, 1.0];
        (0..).zip(weights).map(|(x, w)| (f64::from(x), w / weights.iter().sum::<f64>())).collect()
    }

    fn block(&self, index: usize) -> Block {
        let rates = [
            ("1", "0", self.down[0]),
            ("2", "1", self.down[1]),
            ("0", "1", self.up[0]),
            ("1", "2", self.up[1]),
        ];
        Block::markov(
            format!("c{index}"),
            MarkovChain::new([("0", 0.0), ("1", 1.0), ("2", 2.0)], rates).unwrap(),
        )
    }

    /// Each state that can follow `state`, with its rate.
    fn moves(&self, state: f64) -> Vec<(f64, f64)> {
        match state as usize {
            0 => vec![(1.0, self.up[0])],
            1 => vec![(0.0, self.down[0]), (2.0, self.up[1])],
            _ => vec![(1.0, self.down[1])],
        }
    }
}

#[test]
fn random_systems_equal_enumeration_in_availability_importance_and_frequency() {
    const COUNT: usize = 6;
    for (seed, mut rng) in seeds(120) {
        let is_monotone = seed % 3 > 0;
        let mut rates = |decades: i32| {
            [(); 2].map(|()| rng.random_range(1.0..3.0) / 10_f64.powi(rng.random_range(0..decades)))
        };
        let ladders: Vec<Ladder> =
            (0..COUNT).map(|_| Ladder { down: rates(6), up: rates(1) }).collect();
        let (gates, demand) =
            (gates(&mut rng, COUNT, is_monotone), f64::from(rng.random_range(1..3)));
        let fails = |x: &[f64]| f64::from(u8::from(value(&gates, x) < demand));
        let held = |x: &[f64], index: usize, state: f64| {
            fails(&[&x[..index], &[state], &x[index + 1..]].concat())
        };
        let states = combinations(&ladders.iter().map(Ladder::states).collect::<Vec<_>>());
        let mean = |f: &dyn Fn(&[f64]) -> f64| states.iter().map(|(x, p)| p * f(x)).sum::<f64>();

        let blocks = ladders.iter().enumerate().map(|(index, ladder)| ladder.block(index));
        let system =
            System::new(Block::formula(&formula(&gates, COUNT), blocks).unwrap(), demand).unwrap();
        let analysis = system.analyze(AnalysisOptions::new()).unwrap();
        for found in [&analysis, &system.solve_at_demand().unwrap()] {
            assert_close(found.unavailability(), mean(&fails), 1e-11);
            assert_close(found.availability(), mean(&|x| 1.0 - fails(x)), 1e-11);
            assert_close(
                found.expected_deficit(),
                mean(&|x| (demand - value(&gates, x)).max(0.0)),
                1e-11,
            );
        }
        assert_eq!(analysis.importance().len(), COUNT);
        for entry in analysis.importance() {
            let index = entry.name()[1..].parse().unwrap();
            let change = |x: &[f64]| held(x, index, 0.0) - held(x, index, 2.0);
            // Where gains and losses cancel, only their size is known to the last digits.
            let size = if is_monotone { mean(&change) } else { 1.0 };
            assert!(
                (entry.birnbaum() - mean(&change)).abs() <= 1e-10 * size,
                "seed {seed}: {entry:?}, not {:e}",
                mean(&change)
            );
        }
        let rate_of_failing = |x: &[f64]| {
            let moves = ladders.iter().enumerate().flat_map(|(index, ladder)| {
                ladder.moves(x[index]).into_iter().map(move |to| (index, to))
            });
            (1.0 - fails(x))
                * moves.map(|(index, (state, rate))| rate * held(x, index, state)).sum::<f64>()
        };
        assert_close(analysis.failure_frequency().unwrap(), mean(&rate_of_failing), 1e-10);
    }
}

#[test]
fn a_large_fault_tree_equals_conditioning_on_its_shared_events() {
    const SHARED: usize = 10;
    for (_, mut rng) in seeds(4) {
        // Each cut set has an event of its own and two of the shared ones.
        let cut_sets: Vec<[usize; 2]> = (0..60)
            .map(|_| [0, SHARED / 2].map(|first| first + rng.random_range(..SHARED / 2)))
            .collect();
        let down = |event: usize| (1 + event % 7) as f64 / 100.0;
        let event = |i: usize| {
            Block::multi_state(format!("e{i}"), [(0.0, down(i)), (1.0, 1.0 - down(i))]).unwrap()
        };
        let shared: Vec<Block> = (0..SHARED).map(event).collect();
        let gate = |(set, &[a, b]): (usize, &[usize; 2])| {
            Block::k_out_of_n(1, [&event(SHARED + set), &shared[a], &shared[b]])
        };
        let tree = System::new(Block::series(cut_sets.iter().enumerate().map(gate)), 1.0).unwrap();

        let states: Vec<_> =
            (0..SHARED).map(|i| vec![(true, down(i)), (false, 1.0 - down(i))]).collect();
        let given = |failed: &[bool]| {
            let exposed =
                cut_sets.iter().enumerate().filter(|(_, set)| failed[set[0]] && failed[set[1]]);
            1.0 - exposed.map(|(set, _)| 1.0 - down(SHARED + set)).product::<f64>()
        };
        let expected = combinations(&states).iter().map(|(failed, p)| p * given(failed)).sum();
        assert_close(tree.solve().unwrap().unavailability(), expected, 1e-11);
    }
}

#[test]
fn entangled_discrete_models_equal_enumeration() {
    const COUNT: usize = 7;
    for (_, mut rng) in seeds(40) {
        let mut terms = || {
            let rare = 10_f64.powi(-rng.random_range(1..8));
            vec![(0.0, rare), (1.0, 0.25), (2.0, 0.75 - rare)]
        };
        let variables: Vec<_> = (0..COUNT).map(|_| terms()).collect();
        let gates = gates(&mut rng, COUNT, false);
        let builder = Model::builder().margin(formula(&gates, COUNT));
        let builder = variables.iter().enumerate().fold(builder, |builder, (i, terms)| {
            builder.variable(format!("c{i}"), Ugf::new(terms.clone()).unwrap())
        });
        let failing = combinations(&variables).into_iter().filter(|(x, _)| value(&gates, x) <= 0.0);
        assert_close(
            builder.build().unwrap().solve().unwrap().failure_probability(),
            failing.map(|state| state.1).sum(),
            1e-11,
        );
    }
}

#[test]
fn a_network_at_its_demand_equals_the_whole_network() {
    for (_, mut rng) in seeds(60) {
        let (mut network, greatest) = (Network::new("0", "7"), rng.random_range(1..4));
        for link in 0..18 {
            // The first links make a path.
            let (from, to) = if link < 7 {
                (link, link + 1)
            } else {
                (rng.random_range(0..8), rng.random_range(0..8))
            };
            let block = Block::two_state(
                format!("l{link}"),
                f64::from(rng.random_range(1..=greatest)),
                1.0 - 10_f64.powi(-rng.random_range(1..5)),
            )
            .unwrap();
            let (from, to) = (from.to_string(), to.to_string());
            network = if rng.random_bool(0.8) {
                network.link_both_ways(from, to, block)
            } else {
                network.link(from, to, block)
            };
        }
        let system = System::new(network, f64::from(rng.random_range(1..3))).unwrap();
        let (capped, whole) = (system.solve_at_demand().unwrap(), system.solve().unwrap());
        assert!(capped.performance().is_none());
        assert_close(capped.unavailability(), whole.unavailability(), 1e-11);
        assert_close(capped.availability(), whole.availability(), 1e-11);
    }
}

#[test]
fn a_long_row_equals_enumeration_as_a_window_and_as_a_formula() {
    const LENGTH: usize = 14;
    for (seed, mut rng) in seeds(12) {
        let width = rng.random_range(2..5);
        // Alike capacities let the steps repeat, and one that differs interrupts them.
        let odd_one = rng.random_range(0..2 * LENGTH);
        let states = |i| {
            vec![
                (0.0, 0.25 / f64::from(i as u32 + 1)),
                (if i == odd_one { 1.5 } else { 1.0 }, 1.0 - 0.25 / f64::from(i as u32 + 1)),
            ]
        };
        let states: Vec<_> = (0..LENGTH).map(states).collect();
        let parts: Vec<Block> = states
            .iter()
            .enumerate()
            .map(|(i, own)| Block::multi_state(format!("c{i}"), own.clone()).unwrap())
            .collect();
        let names: Vec<&str> = parts.iter().filter_map(Block::name).collect();
        let mut runs: Vec<String> = names.windows(width).map(|run| run.join(" + ")).collect();
        // Without one of its runs, the formula is no row.
        let skipped = (seed % 3 == 0).then(|| rng.random_range(1..runs.len() - 1));
        skipped.into_iter().for_each(|run| drop(runs.remove(run)));
        let falls_short = |x: &[f64]| {
            x.windows(width)
                .enumerate()
                .any(|(place, run)| Some(place) != skipped && run.iter().sum::<f64>() < 2.0)
        };
        let expected: f64 = combinations(&states)
            .iter()
            .filter(|state| falls_short(&state.0))
            .map(|state| state.1)
            .sum();
        let spelt_out = Block::formula(&format!("min({})", runs.join(", ")), &parts).unwrap();
        for row in [spelt_out]
            .into_iter()
            .chain(skipped.is_none().then(|| Block::sliding_window(width, &parts)))
        {
            let system = System::new(row, 2.0).unwrap();
            assert_close(system.solve().unwrap().unavailability(), expected, 1e-11);
            assert_close(system.solve_at_demand().unwrap().unavailability(), expected, 1e-11);
        }
    }
}

#[test]
fn a_complete_graph_follows_gilberts_recursion() {
    const NODES: i32 = 9;
    let choose =
        |n: i32, k: i32| (0..k).map(|i| f64::from(n - i) / f64::from(i + 1)).product::<f64>();
    // The source's own part has k nodes, is connected, and is cut off from the rest.
    let apart = |connected: &[f64], nodes: i32, others: i32| {
        (1..nodes)
            .map(|k| choose(others, k - 1) * connected[k as usize] * 0.1_f64.powi(k * (nodes - k)))
            .sum::<f64>()
    };
    let mut connected = vec![0.0];
    (1..NODES).for_each(|nodes| connected.push(1.0 - apart(&connected, nodes, nodes - 1)));

    let pairs = (0..NODES).flat_map(|i| (0..i).map(move |j| (i, j)));
    let network = pairs.fold(Network::new("0", "1"), |network, (i, j)| {
        network.link_both_ways(
            i.to_string(),
            j.to_string(),
            Block::two_state(format!("{i} {j}"), 1.0, 0.9).unwrap(),
        )
    });
    let found = System::new(network, 1.0).unwrap().solve_at_demand().unwrap();
    assert_close(found.unavailability(), apart(&connected, NODES, NODES - 2), 1e-11);
}

#[test]
fn a_tiny_importance_in_an_entangled_part_keeps_its_digits() {
    let link = |name| format!("{name} = {{ capacity = 1, unavailability = 1e-10 }}\n");
    let bridge = analyze(&format!(
        "structure = 'min(a + b, c + d, a + e + d, b + e + c)'\ndemand = 1\n[components]\n{}",
        ["a", "b", "c", "d", "e"].map(link).concat()
    ));
    let cross = bridge.importance().iter().find(|entry| entry.name() == "e").unwrap();
    assert_close(cross.birnbaum(), 2e-20 * (1.0 - 1e-10_f64).powi(2), 1e-12);
}

#[test]
fn capacities_on_no_lattice_are_enclosed() {
    let capacities: Vec<f64> = (0..28).map(|i| 30.0 + 10.0 * f64::from(i).sin()).collect();
    let demand = 0.8 * capacities.iter().sum::<f64>();
    let [first, second] = [&capacities[..14], &capacities[14..]].map(|half| {
        half.iter().map(|&capacity| Ugf::new([(0.0, 0.05), (capacity, 0.95)]).unwrap()).sum::<Ugf>()
    });
    let truth = first.expectation(|supplied| second.cdf(demand - supplied));

    let units = capacities
        .iter()
        .enumerate()
        .map(|(i, &capacity)| Block::two_state(format!("u{i}"), capacity, 0.95).unwrap());
    let system = System::new(Block::parallel(units), demand).unwrap();
    let found = system.analyze(AnalysisOptions::new().importance(false)).unwrap();
    let enclosure = found.enclosure().unwrap();
    assert!(
        enclosure.lower() <= truth
            && truth <= enclosure.upper()
            && enclosure.upper() < 1.01 * enclosure.lower()
    );
    assert_close(found.unavailability(), truth, 1e-3);
    assert!(found.warnings()[0].contains("approximate"));
    assert_eq!(system.solve().unwrap_err().kind(), ErrorKind::TooLarge);
}

#[test]
fn mistakes_in_a_file_get_advice_that_is_safe_to_follow() {
    let with = |structure: &str, rest: &str| {
        refusal(&format!("structure = '{structure}'\ndemand = 1\n[components]\n{rest}"))
    };
    let unit = "c = { capacity = 1, availability = 0.9, count = 3 }\n";
    let circle =
        with("north", &format!("{unit}[definitions]\nnorth = 'c + south'\nsouth = 'north'"));
    assert!(circle.contains("north") && circle.contains("south"), "{circle}");
    assert!(with("kth_largest(2, c)", unit).contains("the sum of its units"));
    for (typed, opposite) in [
        ("unavailabilty", "`availability`"),
        ("availabilty", "`unavailability`"),
        ("unreliability", "`availability`"),
    ] {
        let message = with("c", &format!("c = {{ capacity = 1, {typed} = 0.01 }}"));
        assert!(!message.contains(opposite), "{message}");
    }
    assert_eq!(with("c", "c = { zzz = 1 }").matches("capacity").count(), 1);
}
