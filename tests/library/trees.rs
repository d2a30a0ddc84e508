//! Fault trees, cut sets, and the guarantee for a system that is too entangled.

use rand::RngExt;
use rand_pcg::Pcg64Mcg;
use ugf::input::parse_system;
use ugf::system::{Analysis, AnalysisOptions, Block, FaultTree, Network, System};

use crate::support::{assert_close, seeds, with_threads};

fn event(name: impl Into<String>, probability: f64) -> Block {
    Block::multi_state(name, [(0.0, probability), (1.0, 1.0 - probability)]).unwrap()
}

fn with_cut_sets(system: &System, listed: usize) -> Analysis {
    system.analyze(AnalysisOptions::new().cut_sets(listed)).unwrap()
}

/// A gate's kind, and its inputs among the events and earlier gates, each perhaps negated.
type Gate = (usize, Vec<(usize, bool)>);

fn random_gates(rng: &mut Pcg64Mcg, events: usize, has_negations: bool) -> Vec<Gate> {
    let gate = |place: usize| {
        let input = |_| {
            let from = if rng.random_bool(0.5) { 0 } else { (events + place).saturating_sub(4) };
            (rng.random_range(from..events + place), has_negations && rng.random_bool(0.2))
        };
        let inputs = (0..2 + place % 3).map(input).collect();
        (rng.random_range(0..5 + usize::from(has_negations)), inputs)
    };
    (0..16).map(gate).collect()
}

fn formula((kind, inputs): &Gate) -> String {
    let names: Vec<String> = inputs
        .iter()
        .map(|&(own, not)| format!("{}n{own}", if not { "not " } else { "" }))
        .collect();
    match kind {
        0 | 1 => names.join(" and "),
        2 | 3 => names.join(" or "),
        4 => format!("at_least(2, {})", names.join(", ")),
        _ => names.join(" xor "),
    }
}

fn happens(gates: &[Gate], events: usize, failed: usize) -> bool {
    let mut values: Vec<bool> = (0..events).map(|own| failed >> own & 1 == 1).collect();
    for (kind, inputs) in gates {
        let count = inputs.iter().filter(|&&(own, not)| values[own] != not).count();
        values.push(
            [count == inputs.len(), count > 0, count >= 2, count % 2 == 1]
                [[0, 0, 1, 1, 2, 3][*kind]],
        );
    }
    values[values.len() - 1]
}

/// Compares the cut sets with the minimal ones among all sets of `names`.
fn assert_cut_sets(
    found: &Analysis,
    names: &[String],
    chances: &[f64],
    fails: impl Fn(usize) -> bool,
) {
    let cuts: Vec<usize> = (0..1 << names.len()).filter(|&set| fails(set)).collect();
    let minimal =
        cuts.iter().filter(|&&set| cuts.iter().all(|&other| other == set || other & !set != 0));
    let members = |set: usize| (0..names.len()).filter(move |own| set >> own & 1 == 1);
    let mut expected: Vec<(f64, usize)> =
        minimal.map(|&set| (members(set).map(|own| chances[own]).product(), set)).collect();
    expected.sort_by(|a, b| b.0.total_cmp(&a.0));
    let cut_sets = found.cut_sets().unwrap();
    assert_eq!(cut_sets.count(), Some(expected.len() as f64));
    let orders = || expected.iter().map(|own| own.1.count_ones());
    let by_order: Vec<f64> = (1..=orders().max().unwrap_or(0))
        .map(|k| orders().filter(|&own| own == k).count() as f64)
        .collect();
    assert_eq!(cut_sets.by_order().unwrap(), by_order);
    assert_eq!(cut_sets.likeliest().len(), expected.len().min(5));
    for (listed, best) in cut_sets.likeliest().iter().zip(&expected) {
        assert_close(listed.probability(), best.0, 1e-12);
        let set: usize = listed
            .components()
            .iter()
            .map(|name| 1 << names.iter().position(|own| own == name).unwrap())
            .sum();
        assert!(expected.iter().any(|own| own.1 == set) && listed.components().is_sorted());
    }
}

#[test]
fn random_trees_equal_enumeration() {
    const EVENTS: usize = 9;
    for (seed, mut rng) in seeds(300) {
        let gates = random_gates(&mut rng, EVENTS, seed % 2 == 1);
        let chances: Vec<f64> =
            (0..EVENTS).map(|_| 10_f64.powf(rng.random_range(-4.0..-0.1))).collect();
        let names: Vec<String> = (0..EVENTS).map(|own| format!("n{own}")).collect();
        let tree = FaultTree::new(format!("n{}", EVENTS + gates.len() - 1))
            .events(names.iter().zip(&chances).map(|(name, &own)| event(name, own)));
        let tree = (EVENTS..)
            .zip(&gates)
            .fold(tree, |tree, (place, gate)| tree.gate(format!("n{place}"), formula(gate)));
        let found = with_cut_sets(&tree.system().unwrap(), 5);
        let given = |chances: &[f64]| -> f64 {
            let mass = |failed: usize| {
                (0..EVENTS)
                    .map(
                        |own| {
                            if failed >> own & 1 == 1 { chances[own] } else { 1.0 - chances[own] }
                        },
                    )
                    .product::<f64>()
            };
            (0..1 << EVENTS).filter(|&failed| happens(&gates, EVENTS, failed)).map(mass).sum()
        };
        assert_close(found.unavailability(), given(&chances), 1e-10);
        let [worst, best] = [1.0, 0.0].map(|held| given(&[&[held], &chances[1..]].concat()));
        let birnbaum = found.importance().iter().find(|own| own.name() == "n0").unwrap().birnbaum();
        assert!((birnbaum - (worst - best)).abs() <= 1e-10 * worst.max(best), "seed {seed}");
        assert_cut_sets(&found, &names, &chances, |failed| happens(&gates, EVENTS, failed));
    }
}

#[test]
fn the_cut_sets_of_a_plant_are_of_its_units() {
    for (_, mut rng) in seeds(30) {
        let (demand, small) =
            (f64::from(rng.random_range(1..12)), f64::from(rng.random_range(1..4)));
        let units = format!(
            "a = {{ capacity = {small}, unavailability = 0.1, count = 3 }}\nb = {{ capacity = 4, unavailability = 0.2 }}\n\
             c = {{ values = [1, 3, 5], probabilities = [0.05, 0.25, 0.7] }}\nd = {{ capacity = 9, unavailability = 0.01 }}"
        );
        let text = format!(
            "structure = 'min(a + b + c, max(d, 2 * c))'\ndemand = {demand}\n[components]\n{units}"
        );
        let found = with_cut_sets(&parse_system(&text, "plant.toml").unwrap(), 5);
        let names = ["a#1", "a#2", "a#3", "b", "c", "d"].map(String::from);
        assert_cut_sets(&found, &names, &[0.1, 0.1, 0.1, 0.2, 0.05, 0.01], |failed| {
            let up = |unit: usize| f64::from(failed >> unit & 1 == 0);
            let c = 1.0 + 4.0 * up(4);
            (small * (up(0) + up(1) + up(2)) + 4.0 * up(3) + c).min((9.0 * up(5)).max(2.0 * c))
                < demand
        });
        assert!(found.warnings().iter().any(|own| own.ends_with("too: c")));
        assert_eq!(found.warnings().iter().any(|own| own.contains("empty")), demand > 10.0);
    }
}

#[test]
fn billions_of_like_cut_sets_are_counted_and_the_first_listed() {
    let trains =
        (0..20).map(|train| Block::series(event(format!("t{train}"), 0.1).copies(5).unwrap()));
    let found = with_cut_sets(&System::new(Block::k_out_of_n(1, trains), 1.0).unwrap(), 1000);
    assert_eq!(found.cut_sets().unwrap().count(), Some(5_f64.powi(20)));
    let distinct: std::collections::HashSet<_> =
        found.cut_sets().unwrap().likeliest().iter().map(|own| own.components()).collect();
    assert_eq!(distinct.len(), 1000);
}

#[test]
fn a_tree_may_have_thousands_of_levels() {
    // On either side of the depth to which the planner goes.
    for levels in [90, 110, 10_000] {
        let (mut tree, mut truth) =
            (FaultTree::new(format!("g{levels}")).events([event("g0", 0.5)]), 0.5);
        for level in 1..=levels {
            let (word, own) = if level % 2 == 0 { ("or", 1e-3) } else { ("and", 0.999) };
            tree = tree
                .gate(format!("g{level}"), format!("g{} {word} e{level}", level - 1))
                .events([event(format!("e{level}"), own)]);
            truth = if word == "or" { truth + own * (1.0 - truth) } else { truth * own };
        }
        let found = with_cut_sets(&tree.system().unwrap(), 1);
        assert_close(found.unavailability(), truth, 1e-11);
        assert_eq!(found.cut_sets().unwrap().count(), Some(f64::from(levels / 2 + 1)));
        assert_eq!(found.importance().len(), levels as usize + 1);
    }
}

#[test]
fn a_tree_takes_what_a_structure_does() {
    let rest = "[variables]\nrate = 'lognormal(median = 1e-4, error_factor = 2)'\n[components]\n\
        a = { capacity = 5, failure_rate = 'rate', mttr = 50 }\nb = { capacity = 8, failure_rate = 'rate', mttr = 50 }\n\
        c = { capacity = 1, mttf = 9000, mttr = 200, spares = 1 }\n[[common_cause]]\ncomponents = ['a', 'b']\nbeta = 0.1";
    let [tree, structure] =
        ["top = 'g'\ngates = { g = 'a and b or c' }", "structure = 'min(a + b, c)'\ndemand = 1"]
            .map(|head| {
                parse_system(&format!("{head}\n{rest}"), "test.toml")
                    .unwrap()
                    .over_mission(5000.0)
                    .unwrap()
            })
            .map(|system| with_cut_sets(&system, 3));
    assert_close(tree.unavailability(), structure.unavailability(), 1e-12);
    assert_close(
        tree.mission().unwrap().unreliability().unwrap(),
        structure.mission().unwrap().unreliability().unwrap(),
        1e-9,
    );
    assert_close(tree.uncertainty().unwrap().mean(), structure.uncertainty().unwrap().mean(), 0.01);
    assert_eq!(tree.cut_sets(), structure.cut_sets());
    assert_eq!(tree.cut_sets().unwrap().likeliest()[0].components(), ["a+b"]);
}

#[test]
fn faults_in_gates_are_named_with_their_lines() {
    for (gates, line, words) in [
        ("g = 'a or pmp'", 3, "did you mean `pump`"),
        ("g = 'a or h'\nh = 'a and g'", 3, "circle: g, h"),
        ("g = 'a'\nh = 'a +'", 4, "expected `and`"),
        ("g = 'at_least(3, a, pump)'", 3, "from 1 to 2"),
        ("g = 'a'\na = 'pump'", 4, "defined twice"),
        ("h = 'a'", 1, "unknown gate or component `g`"),
        ("g = 'a or pair'", 7, "pair cannot be a basic event"),
        (&format!("g = '{}a'", "not ".repeat(200)), 3, "100 deep"),
    ] {
        let units =
            "a = { unavailability = 0.1 }\npump = { mttf = 5 }\npair = { mttf = 5, count = 2 }";
        let error = parse_system(
            &format!("top = 'g'\n[gates]\n{gates}\n[components]\n{units}"),
            "tree.toml",
        )
        .unwrap_err();
        assert!(
            error.message().contains(words) && error.location().unwrap().line() == line,
            "{error}"
        );
    }
}

/// Gilbert's recursion for the probability that two nodes of a complete graph are apart, where each link fails with `q`.
fn apart(nodes: usize, q: f64) -> f64 {
    let ways =
        |n: usize, k: usize| (0..k).fold(1.0, |ways, i| ways * (n - i) as f64 / (i + 1) as f64);
    let mut connected = vec![0.0, 1.0];
    for n in 2..nodes {
        connected.push(
            1.0 - (1..n)
                .map(|k| ways(n - 1, k - 1) * connected[k] * q.powi((k * (n - k)) as i32))
                .sum::<f64>(),
        );
    }
    (1..nodes)
        .map(|k| ways(nodes - 2, k - 1) * connected[k] * q.powi((k * (nodes - k)) as i32))
        .sum()
}

#[test]
fn a_network_that_is_too_wide_gets_a_guarantee() {
    let complete = |q: f64| {
        let links = (0..18).flat_map(|i| (0..i).map(move |j| (i, j)));
        let network = links.fold(Network::new("0", "17"), |network, (i, j)| {
            network.link_both_ways(i.to_string(), j.to_string(), event(format!("{i} {j}"), q))
        });
        System::new(network, 1.0).unwrap()
    };
    for (q, ratio) in [(0.8, 1.15), (0.1, f64::INFINITY)] {
        let (found, truth) = (complete(q).analyze(AnalysisOptions::new()).unwrap(), apart(18, q));
        let guarantee = found.guarantee().unwrap();
        assert!(
            guarantee.lower() <= truth
                && truth <= guarantee.upper()
                && guarantee.upper() <= ratio * guarantee.lower(),
            "{guarantee:?}, {truth}"
        );
        assert_close(found.unavailability(), truth, 0.03);
        assert_close(found.expected_deficit(), found.unavailability(), 1e-9);
        assert_eq!(found.warnings().iter().any(|own| own.contains("wide")), ratio.is_infinite());
    }
    let system = complete(0.9);
    let [one, three] = [1, 3]
        .map(|threads| with_threads(threads, || system.solve_at_demand().unwrap().guarantee()));
    assert_eq!(one, three);
    assert!(system.solve().unwrap_err().message().contains("nodes wide"));
}
