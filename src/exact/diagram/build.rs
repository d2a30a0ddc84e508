//! Builds the diagram of a formula bottom up, by Bryant's apply.
//!
//! The size of a diagram can depend exponentially on the order of its inputs, and no rule finds a good one for every
//! formula. So several are tried by successive halving: each gets a small budget, and those that got furthest go on
//! with a larger one.

use super::store::{Operation, Stopped, Store};
use super::{Diagram, NodeId, order};
use crate::formula::{Expr, Op};
use crate::parallel;

/// The steps that the first order gets before any other is tried: under a millisecond, which is less than proposing
/// others takes.
const FIRST_STEPS: u64 = 20_000;
/// It gets this many more for each argument, so that a long formula whose diagram is narrow needs no other order.
const FIRST_STEPS_PER_ARGUMENT: u64 = 30;
/// How many orders stay in each later round, and the steps that each may have taken by its end. The last round is for a
/// thorough attempt only. It takes a few seconds, since most of its steps miss the processor's cache.
const ROUNDS: [(usize, u64); 4] = [(4, 150_000), (4, 500_000), (2, 2_500_000), (1, 16_000_000)];
/// In this round, all but the leader give way to orders that were searched for. The search costs about as much as the
/// round.
const SEARCHING_ROUND: usize = 1;
/// From so many inputs on, a fault tree's own order is not the first to be tried. With fewer, any order is quick.
const MANY_INPUTS: usize = 40;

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

/// One order's progress.
struct OrderTrial {
    store: Store,
    /// The result of each operation that is done. A resumed attempt reads them back in turn.
    log: Vec<NodeId>,
    replayed: usize,
    most: u64,
}

impl OrderTrial {
    fn new(order: Vec<usize>, values: &[Vec<f64>]) -> Self {
        Self { store: Store::new(order, values), log: Vec::new(), replayed: 0, most: 0 }
    }

    fn apply(&mut self, operation: Operation<'_>, operands: &[NodeId]) -> Result<NodeId, Stopped> {
        if self.replayed == self.log.len() {
            crate::interrupt::check();
            self.log.push(self.store.apply(operation, operands, self.most)?);
        }
        self.replayed += 1;
        Ok(self.log[self.replayed - 1])
    }

    /// The root, if it is reached within `most` steps in all.
    fn run(&mut self, expr: &Expr, values: &[Vec<f64>], most: u64) -> Result<NodeId, Stopped> {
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
        Ok(places[expr.root()])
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

impl Diagram {
    /// The diagram of a formula that [is buildable](is_buildable), given each input's values. `None` past the budget.
    pub(in crate::exact) fn of_formula(
        expr: &Expr,
        values: &[Vec<f64>],
        is_thorough: bool,
    ) -> Option<Self> {
        let whole = ROUNDS[ROUNDS.len() - 1].1 as f64;
        let finished = |attempt: OrderTrial, root: NodeId| {
            let effort = attempt.store.steps as f64 / whole;
            Some(attempt.store.finish(root, effort))
        };
        let edges: usize = expr.nodes.iter().map(|node| node.args.len()).sum();
        let own: Vec<usize> = (0..values.len()).collect();
        // The likely size is a fair guide only for a tree of choices, and only a large one repays it.
        let proposed = (is_ordinal(expr) && values.len() >= MANY_INPUTS)
            .then(|| order::proposals(expr, values.len()));
        let mut attempts = vec![OrderTrial::new(
            proposed.as_ref().map_or(&own, |orders| &orders[0]).clone(),
            values,
        )];
        if let Ok(root) =
            attempts[0].run(expr, values, FIRST_STEPS + FIRST_STEPS_PER_ARGUMENT * edges as u64)
        {
            return finished(attempts.remove(0), root);
        }
        let mut newcomers = proposed.unwrap_or_else(|| order::proposals(expr, values.len()));
        newcomers.insert(newcomers.len().min(2), own);
        for (round, &(count, most)) in
            ROUNDS[..ROUNDS.len() - usize::from(!is_thorough)].iter().enumerate()
        {
            if round == SEARCHING_ROUND {
                attempts.truncate(1);
                newcomers = order::searched(expr, values.len());
            }
            for order in std::mem::take(&mut newcomers) {
                if attempts.len() < count
                    && attempts.iter().all(|attempt| attempt.store.order() != order)
                {
                    attempts.push(OrderTrial::new(order, values));
                }
            }
            attempts.truncate(count);
            let roots = parallel::map_mut(attempts.chunks_mut(1), |_, own| {
                own[0].run(expr, values, most).ok()
            });
            let done = roots.into_iter().enumerate().filter_map(|(i, root)| Some((i, root?)));
            if let Some((i, root)) = done.min_by_key(|&(i, _)| attempts[i].store.steps) {
                return finished(attempts.swap_remove(i), root);
            }
            attempts.sort_by_key(|attempt| std::cmp::Reverse(attempt.log.len()));
        }
        None
    }
}
