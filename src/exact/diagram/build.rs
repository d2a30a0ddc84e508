//! Builds the diagram of a formula bottom up, by Bryant's apply.
//!
//! The size of a diagram can depend exponentially on the order of its inputs, and no rule finds a good one for every
//! formula. So several are tried by successive halving: each gets a small budget, and those that got furthest go on
//! with a larger one.

use super::binary::BinaryTrial;
use super::store::{Operation, Stopped, Store};
use super::{Diagram, NodeId, order};
use crate::exact::Circuit;
use crate::formula::{Expr, Op};
use crate::parallel;

/// The steps that the first order gets before any other is tried: under a millisecond, which is less than proposing
/// others takes.
const FIRST_STEPS: u64 = 20_000;
/// It gets this many more for each argument, so that a long formula whose diagram is narrow needs no other order.
const FIRST_STEPS_PER_ARGUMENT: u64 = 30;
/// In this round, the orders behind the first two give way to some that were searched for. The search costs about as much as the
/// round.
const SEARCHING_ROUND: usize = 1;
const LEADERS: usize = 2;
/// An order that has done under this share of the operations gets no more than so many steps. The last operations are the largest,
/// so it would not finish, and the time is better left to the fallback.
const PROMISING_SHARE: f64 = 0.6;
const UNPROMISING_STEPS: u64 = 16_000_000;

/// Whether a formula has no operation from outside the language.
pub(in crate::exact) fn is_buildable(expr: &Expr) -> bool {
    expr.operators().next().is_none()
}

/// Whether it only picks among its inputs and constants, as a fault tree does.
pub(in crate::exact) fn is_ordinal(expr: &Expr) -> bool {
    expr.nodes.iter().all(|node| match node.op {
        Op::Variable(_) | Op::Constant(_) | Op::Largest(_) => true,
        Op::If { .. } => node.args[1..].iter().all(|&branch| expr.constant(branch).is_some()),
        _ => false,
    })
}

/// The building of a diagram in one order, which can be stopped and resumed.
pub(super) trait Trial: Send {
    /// How many orders stay in each later round, and the steps that each may have taken by its end. The last round is for a
    /// thorough attempt only.
    const ROUNDS: &'static [(usize, u64)];

    fn order(&self) -> &[usize];

    /// The operations that are done, and the steps that have been taken.
    fn progress(&self) -> (usize, u64);

    /// Goes on to the root, if that is reached within `most` steps in all.
    fn run(&mut self, most: u64) -> Result<(), Stopped>;

    fn finish(self, effort: f64) -> Diagram;
}

/// For inputs with any number of values.
struct OrderTrial<'a> {
    expr: &'a Expr,
    values: &'a [Vec<f64>],
    store: Store,
    /// The result of each operation that is done. A resumed attempt reads them back in turn.
    log: Vec<NodeId>,
    replayed: usize,
    most: u64,
    root: NodeId,
}

impl<'a> OrderTrial<'a> {
    fn new(expr: &'a Expr, values: &'a [Vec<f64>], order: Vec<usize>) -> Self {
        Self {
            expr,
            values,
            store: Store::new(order, values),
            log: Vec::new(),
            replayed: 0,
            most: 0,
            root: 0,
        }
    }

    fn apply(&mut self, operation: Operation<'_>, operands: &[NodeId]) -> Result<NodeId, Stopped> {
        if self.replayed == self.log.len() {
            crate::interrupt::check();
            self.log.push(self.store.apply(operation, operands, self.most)?);
        }
        self.replayed += 1;
        Ok(self.log[self.replayed - 1])
    }

    /// Keeps the k largest so far, or the fewer smallest that are as good, and passes each argument down that list.
    fn largest(&mut self, k: usize, args: &[NodeId]) -> Result<NodeId, Stopped> {
        let from_below = args.len() + 1 - k;
        let (rank, wins, loses) = if k <= from_below {
            (k, Operation::Greatest, Operation::Least)
        } else {
            (from_below, Operation::Least, Operation::Greatest)
        };
        let mut best: Vec<NodeId> = Vec::new();
        for &arg in args {
            let mut passed = arg;
            for (place, held) in (1..).zip(&mut best) {
                let pair = [*held, passed];
                *held = self.apply(wins, &pair)?;
                if place < rank {
                    passed = self.apply(loses, &pair)?;
                }
            }
            best.extend((best.len() < rank).then_some(passed));
        }
        Ok(best[rank - 1])
    }
}

impl Trial for OrderTrial<'_> {
    /// The last takes a few seconds, since most of its steps miss the processor's cache.
    const ROUNDS: &'static [(usize, u64)] =
        &[(4, 150_000), (4, 500_000), (2, 2_500_000), (1, 16_000_000)];

    fn order(&self) -> &[usize] {
        self.store.order()
    }

    fn progress(&self) -> (usize, u64) {
        (self.log.len(), self.store.steps)
    }

    fn run(&mut self, most: u64) -> Result<(), Stopped> {
        let (expr, values) = (self.expr, self.values);
        (self.replayed, self.most) = (0, most);
        let mut levels = vec![0; values.len()];
        self.store.order().iter().zip(0..).for_each(|(&input, level)| levels[input] = level);
        let mut places: Vec<NodeId> = Vec::with_capacity(expr.nodes.len());
        for (node, number) in expr.nodes.iter().zip(0..) {
            let mut args: Vec<NodeId> = node.args.iter().map(|&arg| places[arg]).collect();
            if matches!(node.op, Op::Sum | Op::Product | Op::Largest(_)) {
                // The deepest go first. Each later one then only adds nodes near the top.
                args.sort_by_key(|&arg| std::cmp::Reverse(self.store.level(arg)));
            }
            let mut joined = |operation: Operation<'_>| {
                args[1..]
                    .iter()
                    .try_fold(args[0], |so_far, &arg| self.apply(operation, &[so_far, arg]))
            };
            places.push(match node.op {
                Op::Sum => joined(Operation::Sum)?,
                Op::Product => joined(Operation::Product)?,
                Op::Largest(k) => self.largest(k, &args)?,
                Op::Constant(ref constant) => self.store.result(constant.value()),
                Op::Variable(input) => {
                    let results: Vec<NodeId> =
                        values[input].iter().map(|&value| self.store.result(value)).collect();
                    self.store.node(levels[input], &results)
                }
                ref op => self.apply(Operation::Other(op, number), &args)?,
            });
        }
        self.root = places[expr.root()];
        Ok(())
    }

    fn finish(self, effort: f64) -> Diagram {
        self.store.finish(self.root, effort)
    }
}

/// Successive halving among the orders, each of which `start` begins a trial of.
fn race<T: Trial>(
    expr: &Expr,
    inputs: usize,
    is_thorough: bool,
    start: impl Fn(Vec<usize>) -> T,
) -> Option<Diagram> {
    let finished = |trial: T| {
        let effort = trial.progress().1 as f64 / T::ROUNDS[T::ROUNDS.len() - 1].1 as f64;
        Some(trial.finish(effort))
    };
    let edges: usize = expr.nodes.iter().map(|node| node.args.len()).sum();
    let mut trials = vec![start((0..inputs).collect())];
    if trials[0].run(FIRST_STEPS + FIRST_STEPS_PER_ARGUMENT * edges as u64).is_ok() {
        return finished(trials.remove(0));
    }
    let mut newcomers = order::proposals(expr, inputs);
    newcomers.insert(newcomers.len().min(3), order::largest_first(expr, inputs));
    for (round, &(count, most)) in
        T::ROUNDS[..T::ROUNDS.len() - usize::from(!is_thorough)].iter().enumerate()
    {
        if round == SEARCHING_ROUND {
            trials.truncate(LEADERS);
            newcomers = order::searched(expr, inputs);
        }
        for order in std::mem::take(&mut newcomers) {
            if trials.len() < count && trials.iter().all(|trial| trial.order() != order) {
                trials.push(start(order));
            }
        }
        trials.truncate(count);
        let is_promising = trials[0].progress().0 as f64 >= PROMISING_SHARE * edges as f64;
        let most = if is_promising { most } else { most.min(UNPROMISING_STEPS) };
        // In pairs, so that the first to finish spares the rest, whatever the number of threads.
        for first in (0..trials.len()).step_by(2) {
            let are_done = parallel::map_mut(trials.chunks_mut(1).skip(first).take(2), |_, own| {
                own[0].run(most).is_ok()
            });
            let done = (first..).zip(are_done).filter(|own| own.1).map(|own| own.0);
            if let Some(best) = done.min_by_key(|&place| trials[place].progress().1) {
                let best = trials.swap_remove(best);
                drop(trials);
                return finished(best);
            }
        }
        trials.sort_by_key(|trial| std::cmp::Reverse(trial.progress().0));
    }
    None
}

impl Diagram {
    /// The diagram of a formula that [is buildable](is_buildable), given each input's values. `None` past the budget.
    pub(in crate::exact) fn of_formula(
        expr: &Expr,
        values: &[Vec<f64>],
        is_thorough: bool,
    ) -> Option<Self> {
        let levels = |own: &Vec<f64>| match own[..] {
            [only] if only.is_finite() => Some((only, only)),
            [low, high] if low < high => Some((low, high)),
            _ => None,
        };
        match values
            .iter()
            .map(levels)
            .collect::<Option<Vec<_>>>()
            .and_then(|own| Circuit::new(expr, &own))
        {
            Some(circuit) => {
                race(expr, values.len(), is_thorough, |order| BinaryTrial::new(&circuit, order))
            }
            None => {
                race(expr, values.len(), is_thorough, |order| OrderTrial::new(expr, values, order))
            }
        }
    }
}
