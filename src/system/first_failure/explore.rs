//! Builds the joint chain, breadth first from the initial states. It goes no further from a state that misses the demand, so a
//! redundant system of very many states may have few that matter.

use foldhash::HashMap;

use super::units::{Lump, Rate};
use super::{Edge, Effort, FAILED, JointChain};
use crate::algebra::like;
use crate::cache::fingerprint;
use crate::formula::{Op, Rounding};
use crate::system::System;
use crate::system::route::not_finite;
use crate::{Error, Result};

/// The limits on transitions, on the stored numbers and on evaluated nodes, for each state that is allowed. At the full effort
/// they keep within a gigabyte and some seconds.
const EDGES_PER_STATE: usize = 24;
const CELLS_PER_STATE: usize = 40;
const NODES_PER_STATE: usize = 250;
/// What an argument of a network's flow, or of a closure, costs in nodes.
const OPAQUE_COST: usize = 20;

/// What one lump can do from one of its states.
struct Moves {
    /// Each state that it leads to, with the change in the key and the number of the rate.
    transitions: Vec<(u32, u128, u32)>,
    after_test: Option<(u32, u128)>,
}

struct Explorer<'a> {
    system: &'a System,
    lumps: Vec<Lump>,
    most_states: usize,
    /// The state of each lump, for each state in turn that meets the demand.
    cells: Vec<u32>,
    /// A state's key is the sum of a 128-bit hash for each lump's state, so a move changes it by a constant.
    numbers: HashMap<u128, u32>,
    keys: Vec<u128>,
    performances: Vec<f64>,
    nodes: Vec<f64>,
    evaluations_left: usize,
}

fn key_of(lump: usize, state: u32) -> u128 {
    fingerprint(&(lump, state))
}

impl Explorer<'_> {
    fn too_large(&self) -> Error {
        Error::too_large(format!(
            "the joint chain of the components is past the limit of {} states, or of the work to find them",
            self.most_states
        ))
    }

    /// The number of a state that has not been met, whose performances have been written. If it meets the demand, its cells are to be added.
    fn admit(&mut self, key: u128) -> Result<u32> {
        self.evaluations_left =
            self.evaluations_left.checked_sub(1).ok_or_else(|| self.too_large())?;
        let (value, level) = (
            self.system.structure.eval(&self.performances, Rounding::Decimal, &mut self.nodes),
            self.system.demand.greatest(),
        );
        let number = match () {
            () if !value.is_finite() => return Err(not_finite(value)),
            () if value < level && !like::alike(value, level) => FAILED,
            () if self.keys.len() >= self.most_states
                || self.cells.len() > CELLS_PER_STATE * self.most_states =>
            {
                return Err(self.too_large());
            }
            () => self.keys.len() as u32,
        };
        self.keys.extend((number != FAILED).then_some(key));
        self.numbers.insert(key, number);
        Ok(number)
    }

    /// The number of the state that differs from `origin` in one lump. The performances are those of the origin.
    fn neighbour(
        &mut self,
        origin: usize,
        lump: usize,
        (state, change): (u32, u128),
    ) -> Result<u32> {
        let (key, row) = (self.keys[origin].wrapping_add(change), origin * self.lumps.len());
        if let Some(&number) = self.numbers.get(&key) {
            return Ok(number);
        }
        self.lumps[lump].write(state, &mut self.performances);
        let number = self.admit(key)?;
        self.lumps[lump].write(self.cells[row + lump], &mut self.performances);
        if number != FAILED {
            self.cells.extend_from_within(row..row + self.lumps.len());
            self.cells[number as usize * self.lumps.len() + lump] = state;
        }
        Ok(number)
    }

    /// The probability of each initial state, and last that of having failed.
    fn start(&mut self) -> Result<(Vec<f64>, f64)> {
        let most = CELLS_PER_STATE * self.most_states;
        let own: Option<Vec<Vec<(u32, f64)>>> =
            self.lumps.iter_mut().map(|lump| lump.initial(most)).collect();
        let own = own.ok_or_else(|| self.too_large())?;
        let combinations = own.iter().fold(1, |count: usize, own| count.saturating_mul(own.len()));
        if combinations > self.most_states {
            return Err(self.too_large());
        }
        let (mut initial, mut failed) = (Vec::new(), 0.0);
        for mut rest in 0..combinations {
            let (mut row, mut key, mut chance) = (Vec::new(), 0_u128, 1.0);
            for (lump, states) in own.iter().enumerate() {
                let (state, own) = states[rest % states.len()];
                self.lumps[lump].write(state, &mut self.performances);
                row.push(state);
                (rest, key, chance) =
                    (rest / states.len(), key.wrapping_add(key_of(lump, state)), chance * own);
            }
            match self.admit(key)? {
                FAILED => failed += chance,
                _ => {
                    self.cells.extend(row);
                    initial.push(chance);
                }
            }
        }
        Ok((initial, failed))
    }

    fn moves(&mut self, lump: usize, state: u32, rates: &mut Vec<Rate>) -> Moves {
        let change = |to: u32| key_of(lump, to).wrapping_sub(key_of(lump, state));
        let numbered = |(to, rate): (u32, Rate)| {
            rates.push(rate);
            (to, change(to), rates.len() as u32 - 1)
        };
        let transitions = self.lumps[lump].moves(state).into_iter().map(numbered).collect();
        Moves {
            transitions,
            after_test: self.lumps[lump].after_test(state).map(|to| (to, change(to))),
        }
    }
}

impl System {
    /// The demand must be a number.
    pub(in crate::system) fn joint_chain(&self, effort: Effort) -> Result<JointChain> {
        self.check_tests_only_help()?;
        let cost = |node: &crate::formula::Node| {
            1 + node.args.len() * if matches!(node.op, Op::Custom(_)) { OPAQUE_COST } else { 1 } / 2
        };
        let most_states = effort.most_states();
        let mut explorer = Explorer {
            system: self,
            lumps: Lump::all(self)?,
            most_states,
            cells: Vec::new(),
            numbers: HashMap::default(),
            keys: Vec::new(),
            performances: vec![0.0; self.components.len()],
            nodes: Vec::new(),
            evaluations_left: NODES_PER_STATE * most_states
                / self.structure.nodes.iter().map(cost).sum::<usize>(),
        };
        let (mut initial, failed) = explorer.start()?;
        let width = explorer.lumps.len();
        let mut known: Vec<Vec<Option<Moves>>> = (0..width).map(|_| Vec::new()).collect();
        let (mut rates, mut edges, mut ends, mut after_tests) =
            (Vec::new(), Vec::new(), vec![0], vec![Vec::new(); width]);
        let mut written = vec![FAILED; width];
        while ends.len() <= explorer.keys.len() {
            crate::interrupt::check();
            let origin = ends.len() - 1;
            for (lump, &state) in explorer.cells[origin * width..][..width].iter().enumerate() {
                if std::mem::replace(&mut written[lump], state) != state {
                    explorer.lumps[lump].write(state, &mut explorer.performances);
                }
            }
            for (lump, &state) in written.iter().enumerate() {
                let own = &mut known[lump];
                own.resize_with(own.len().max(state as usize + 1), || None);
                let moves = own[state as usize]
                    .get_or_insert_with(|| explorer.moves(lump, state, &mut rates));
                for &(to, change, rate) in &moves.transitions {
                    edges.push(Edge {
                        other: explorer.neighbour(origin, lump, (to, change))?,
                        rate,
                    });
                }
                after_tests[lump].extend(
                    moves.after_test.map(|to| explorer.neighbour(origin, lump, to)).transpose()?,
                );
            }
            ends.push(edges.len());
            if edges.len() > EDGES_PER_STATE * most_states {
                return Err(explorer.too_large());
            }
        }
        initial.resize(explorer.keys.len(), 0.0);
        initial.push(failed);
        let tests = explorer
            .lumps
            .iter()
            .zip(after_tests)
            .filter_map(|(lump, after)| Some((lump.tests()?.clone(), after)));
        Ok(JointChain { initial, rates, edges, ends, tests: tests.collect(), effort })
    }
}
