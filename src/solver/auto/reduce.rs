//! Reduces a problem to a few dimensions, by conditioning (conditional expectation).
//!
//! Whatever folds becomes one factor. What stands outside the entangled core is moved to the other side of the
//! [`Inequality`], as a random offset whose own cdf finishes the integral: `X - M * g(a, b) <= 0` becomes
//! `-g(a, b) + X / M <= 0`, an integral over `a` and `b` alone.
//!
//! Invariant: while every variable is within its range, the reduced problem fails exactly where the margin does, in
//! real arithmetic. Where both sides may have an atom, only moves that keep a tie are made.

use std::collections::HashMap;

use super::context::{Context, Factor};
use super::inequality::Inequality;
use crate::formula::{Constant, Expr, Id, Op};
use crate::rigorous::Interval;

/// A product of more factors than this that may change sign is folded, since the core would be too large to integrate.
const MOST_SIGNED_FACTORS: usize = 3;
/// The tails that are left out in judging a core's size: about those that the estimate's first pass leaves out.
const SIZING_TAIL: f64 = 1e-14;

/// Fails when `sign × node + offset <= 0`. Without a node, when the offset alone is.
pub(super) struct Test {
    pub(super) node: Option<Id>,
    pub(super) sign: f64,
    pub(super) offset: Offset,
}

pub(super) enum Offset {
    Fixed(Constant),
    /// Independent of the inputs and of every other test's offset.
    Random(Factor),
}

pub(super) enum Event {
    Test(usize),
    AtLeast(usize, Vec<Event>),
}

impl Event {
    /// Evaluates the event from the bottom up.
    pub(super) fn fold<T>(
        &self,
        test: &impl Fn(usize) -> T,
        at_least: &impl Fn(usize, &mut [T]) -> T,
    ) -> T {
        match self {
            Self::Test(index) => test(*index),
            Self::AtLeast(k, events) => at_least(
                *k,
                &mut events
                    .iter()
                    .map(|event| event.fold(test, at_least))
                    .collect::<smallvec::SmallVec<[T; 4]>>(),
            ),
        }
    }
}

/// The problem fails if `event` happens, or if any test's node, input or offset is undefined.
pub(super) struct Reduced {
    /// Holds the tests' nodes. Its variables are the inputs.
    pub(super) core: Expr,
    pub(super) inputs: Vec<Factor>,
    pub(super) tests: Vec<Test>,
    pub(super) event: Event,
}

struct Reducer<'a> {
    context: &'a Context<'a>,
    root: &'a Factor,
    foldable: Vec<bool>,
    reach: f64,
    tests: Vec<Test>,
    /// Sums and products that are left with only these arguments.
    trimmed: HashMap<Id, Vec<Id>>,
}

/// The continuous inputs of the problem's core.
pub(super) fn dimensions(context: &Context<'_>) -> usize {
    let reach = context.reach(SIZING_TAIL);
    let reduced = Reduced::new(context, &context.plan(&context.problem.margin, reach), reach, 1);
    reduced.inputs.iter().filter(|input| input.has_continuous()).count()
}

impl Reduced {
    /// Valid while every variable is within the scores ±`reach`, which `root` was planned for. An entangled group of up
    /// to `most_inputs` is folded.
    pub(super) fn new(
        context: &Context<'_>,
        root: &Factor,
        reach: f64,
        most_inputs: usize,
    ) -> Self {
        let foldable = context.foldable(root, most_inputs);
        let mut reducer =
            Reducer { context, root, foldable, reach, tests: Vec::new(), trimmed: HashMap::new() };
        let event = reducer.event(root.id, 1.0, &0.0.into(), true);
        let Reducer { mut tests, foldable, trimmed, .. } = reducer;
        let nodes: Vec<Id> = tests.iter().filter_map(|test| test.node).collect();
        let mut expr = root.formula.plan.expr.clone();
        trimmed.iter().for_each(|(&node, kept)| expr.nodes[node].args = kept[..].into());
        // Where nothing is to fold, the inputs are the variables themselves, unscaled.
        let bare = |id: Id| {
            matches!(root.formula.plan.op(id), Op::Variable(_)) || !root.formula.has_continuous[id]
        };
        let is_input =
            |id: Id| foldable[id] && !trimmed.contains_key(&id) && (most_inputs > 0 || bare(id));
        let (core, places, inputs) = expr.extract(&nodes, is_input);
        tests
            .iter_mut()
            .filter_map(|test| test.node.as_mut())
            .zip(places)
            .for_each(|(node, place)| *node = place);
        Self { core, inputs: inputs.into_iter().map(|id| root.at(id)).collect(), tests, event }
    }

    /// The range of each node of the core, given that of each input.
    pub(super) fn node_ranges(&self, input: impl Fn(usize) -> Interval) -> Vec<Interval> {
        let mut ranges = Vec::new();
        if !self.core.nodes.is_empty() {
            self.core.enclose(input, &mut ranges);
        }
        ranges
    }

    /// Whether some input occurs more than once.
    pub(super) fn is_entangled(&self) -> bool {
        self.inputs.len() > 2
            || self.inputs.iter().any(|input| input.formula.plan.is_shared(input.id))
    }

    /// The variables that keep the core from folding.
    pub(super) fn entangled(&self) -> Vec<usize> {
        let mut all: Vec<usize> = self
            .inputs
            .iter()
            .flat_map(|input| input.formula.plan.variables_under(input.id))
            .collect();
        all.sort_unstable();
        all
    }
}

impl<'a> Reducer<'a> {
    /// The event `sign × node + shift <= 0`. If `is_private`, nothing else depends on the node.
    fn event(&mut self, node: Id, sign: f64, shift: &Constant, is_private: bool) -> Event {
        let plan = &self.root.formula.plan;
        let mut inequality = Inequality::new(&self.root.formula, sign, shift);
        let is_only_test = node == self.root.id;
        let (mut left, mut is_private) = (Some(node), is_private && !plan.is_shared(node));
        while let Some(node) = left.filter(|_| is_private) {
            let Some(inner) = self.move_out_of(node, is_only_test, &mut inequality) else { break };
            is_private = inner.is_some_and(|inner| !plan.is_shared(inner));
            left = inner;
        }
        let (sign, fixed) = (inequality.sign, inequality.fixed_offset().cloned());
        if let (Some(node), Some(shift)) = (left, &fixed)
            && let &Op::Largest(k) = plan.op(node)
            && !(self.foldable[node] || plan.is_shared(node))
        {
            let args = plan.args(node);
            let needed = if sign > 0.0 { args.len() + 1 - k } else { k };
            let events = args.iter().map(|&arg| self.event(arg, sign, shift, is_private));
            return Event::AtLeast(needed, events.collect());
        }
        let random = || Offset::Random(self.context.plan(&inequality.offset(), self.reach));
        self.tests.push(Test {
            node: left,
            sign,
            offset: fixed.map_or_else(random, Offset::Fixed),
        });
        Event::Test(self.tests.len() - 1)
    }

    /// Moves what it can of `node` into the offset. Returns what is left of it, or `None` if no more can be moved.
    fn move_out_of(
        &mut self,
        node: Id,
        is_only_test: bool,
        inequality: &mut Inequality<'a>,
    ) -> Option<Option<Id>> {
        let formula = &*self.root.formula;
        let (plan, op) = (&formula.plan, formula.plan.op(node));
        if let Some((condition, sign)) = self.as_condition(node, inequality) {
            *inequality = Inequality::new(formula, sign, &0.0.into());
            return Some(Some(condition));
        }
        // A test that folds whole keeps one argument back only if it is the problem's one test: there a last
        // integral is cheaper and sharper than a last fold.
        let folds_whole = self.foldable[node];
        let keeps_one =
            is_only_test && matches!(op, Op::Sum | Op::Product) && plan.has_independent_args(node);
        if folds_whole && !keeps_one {
            (inequality.fixed_offset().is_some() && formula.has_continuous[node]).then_some(())?;
            inequality.move_term(Op::Sum, &[node]);
            return Some(None);
        }
        if inequality.would_lose_a_tie(node) {
            return None;
        }
        let is_free = |arg: Id| {
            plan.expr.constant(arg).is_some() || plan.is_private(arg) && self.foldable[arg]
        };
        let (mut moved, mut kept): (Vec<Id>, Vec<Id>) = match op {
            // ∞ − ∞ must stay in the core, where it fails the whole problem and not one test alone.
            Op::Sum => plan.args(node).iter().partition(|&&arg| {
                is_free(arg) && (is_only_test || formula.ranges[arg].magnitude().is_finite())
            }),
            Op::Product => plan
                .args(node)
                .iter()
                .partition(|&&arg| is_free(arg) && inequality.can_divide_by(arg)),
            _ => return inequality.invert(node).map(Some),
        };
        if kept.is_empty() {
            // Keep the discrete or else the simplest argument, so that the offset is continuous.
            let random = (0..moved.len()).filter(|&i| plan.expr.constant(moved[i]).is_none());
            let simplest = random.min_by_key(|&i| {
                (formula.has_continuous[moved[i]], plan.variables_under(moved[i]).len())
            })?;
            kept.push(moved.remove(simplest));
        }
        match op {
            _ if moved.is_empty() => {}
            Op::Sum => inequality.move_term(Op::Sum, &moved),
            _ => inequality.move_factors(&moved),
        }
        if let [only] = kept[..] {
            return Some(Some(only));
        }
        if folds_whole && kept.len() > MOST_SIGNED_FACTORS {
            inequality.move_term(Op::Product, &kept);
            return Some(None);
        }
        self.trimmed.insert(node, kept);
        None
    }

    /// An `if` of two constants, of which one fails, is the same event as its own condition or the opposite. That needs
    /// a tie to fall on the failing side, or to have no probability. Returns the condition, and its sign in the new
    /// test.
    fn as_condition(&self, node: Id, inequality: &Inequality<'_>) -> Option<(Id, f64)> {
        let (formula, offset) = (&*self.root.formula, inequality.fixed_offset()?.range());
        let plan = &formula.plan;
        let (&Op::If { strict }, &[condition, then, otherwise]) = (plan.op(node), plan.args(node))
        else {
            return None;
        };
        let fails = |branch: Id| {
            let factors = [Interval::point(inequality.sign), plan.op(branch).constant()?.range()];
            let signed = Op::Product.on_intervals(factors.into_iter());
            let margin = Some(Op::Sum.on_intervals([signed, offset].into_iter()));
            margin.filter(|margin| margin.is_bounded())?.fails()
        };
        let fails_if_held = fails(then)?;
        let is_never_tied =
            || plan.expr.almost_surely(|index| self.context.problem.kind(index))[condition].nonzero;
        let is_equivalent = fails(otherwise) == Some(!fails_if_held)
            && formula.has_continuous[condition]
            && formula.ranges[condition].magnitude().is_finite()
            && (fails_if_held != strict || is_never_tied());
        is_equivalent.then_some((condition, if fails_if_held { 1.0 } else { -1.0 }))
    }
}
