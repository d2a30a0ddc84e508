//! Reduces a model to a few dimensions.
//!
//! Whatever folds becomes one factor. What stands outside the entangled core is moved to the other side of
//! the inequality, as a random offset whose own cdf finishes the job: `X - M * g(a, b) <= 0` becomes
//! `-g(a, b) + X / M <= 0`, an integral over `a` and `b` alone.
//!
//! Invariant: while every variable is within its range, the reduced model fails exactly where the margin does, in
//! real arithmetic. Each move is an equivalence whose conditions are checked on intervals, and an offset is a
//! formula whose constants carry their rounding. Where both sides may have an atom, only moves that keep a tie
//! are made.

use std::collections::HashMap;

use super::context::{Context, Factor};
use crate::formula::{Builder, Constant, Expr, Id, Op};
use crate::numeric::Function;
use crate::rigorous::Interval;
use crate::solver::tuning::MOST_SIGNED_FACTORS;

/// Past this, every exponent is a whole number, or nearly so.
const LARGEST_ROOT: f64 = 1e15;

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

/// The model fails if `event` happens, or if any test's node, input or offset is undefined.
pub(super) struct Reduced {
    /// Holds the tests' nodes. Its variables are the inputs.
    pub(super) core: Expr,
    pub(super) inputs: Vec<Factor>,
    pub(super) tests: Vec<Test>,
    pub(super) event: Event,
}

/// A test in the making. The offset is a node of `builder`.
struct Side {
    node: Option<Id>,
    sign: f64,
    builder: Builder,
    offset: Id,
    range: Interval,
    /// Whether the offset may have an atom, as a constant does.
    may_have_atom: bool,
}

impl Side {
    /// The values of the node at which the test is at zero.
    fn level(&self) -> Interval {
        Interval::point(-self.sign).times(self.range)
    }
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

impl Reduced {
    /// Valid while every variable is within the scores ±`reach`, which `root` was planned for.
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
        let mut expr = root.part.plan.expr.clone();
        trimmed.iter().for_each(|(&node, kept)| expr.nodes[node].args = kept[..].into());
        // Where nothing is to fold, the inputs are the variables themselves, unscaled.
        let bare = |id: Id| {
            matches!(root.part.plan.op(id), Op::Variable(_)) || !root.part.has_continuous[id]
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

    /// Whether some input occurs more than once.
    pub(super) fn is_entangled(&self) -> bool {
        self.inputs.len() > 2 || self.inputs.iter().any(|input| input.part.plan.is_shared(input.id))
    }

    /// The variables that keep the core from folding.
    pub(super) fn entangled(&self) -> Vec<usize> {
        let mut all: Vec<usize> = self
            .inputs
            .iter()
            .flat_map(|input| input.part.plan.variables_under(input.id))
            .collect();
        all.sort_unstable();
        all
    }
}

impl Reducer<'_> {
    /// The event `sign × node + shift <= 0`. If `owned`, nothing else depends on the node.
    fn event(&mut self, node: Id, sign: f64, shift: &Constant, owned: bool) -> Event {
        let plan = &self.root.part.plan;
        let mut builder = Builder::default();
        let offset = builder.constant(shift.clone());
        let mut side = Side {
            node: Some(node),
            sign,
            builder,
            offset,
            range: shift.range(),
            may_have_atom: true,
        };
        let alone = node == self.root.id;
        let mut owned = owned && !plan.is_shared(node);
        while let Some(node) = side.node.filter(|_| owned) {
            let Some(inner) = self.peel(node, alone, &mut side) else { break };
            owned = inner.is_some_and(|inner| !plan.is_shared(inner));
            side.node = inner;
        }
        let fixed = side.builder.as_constant(side.offset).cloned();
        if let (Some(node), Some(shift)) = (side.node, &fixed)
            && let (&Op::Largest(k), false) =
                (plan.op(node), self.foldable[node] || plan.is_shared(node))
        {
            let args = plan.args(node);
            let needed = if side.sign > 0.0 { args.len() + 1 - k } else { k };
            return Event::AtLeast(
                needed,
                args.iter().map(|&arg| self.event(arg, side.sign, shift, owned)).collect(),
            );
        }
        let random =
            || Offset::Random(self.context.plan(&side.builder.finish(side.offset), self.reach));
        let offset = fixed.map_or_else(random, Offset::Fixed);
        self.tests.push(Test { node: side.node, sign: side.sign, offset });
        Event::Test(self.tests.len() - 1)
    }

    /// Moves what it can of `node` into the offset, and returns what is left of it.
    fn peel(&mut self, node: Id, alone: bool, side: &mut Side) -> Option<Option<Id>> {
        let (part, op) = (&*self.root.part, self.root.part.plan.op(node));
        let is_fixed = side.builder.value(side.offset).is_some();
        if let Some(test) = self.unwrap_condition(node, side) {
            return Some(Some(test));
        }
        let whole = self.foldable[node];
        // A test that folds whole keeps one argument back only if it is the model's one test: there a last
        // integral is cheaper and sharper than a last fold.
        if whole
            && !(alone
                && matches!(op, Op::Sum | Op::Product)
                && part.plan.has_independent_args(node))
        {
            return (is_fixed && part.has_continuous[node])
                .then(|| self.move_sum(&[node], side))
                .map(|()| None);
        }
        if self.would_lose_a_tie(node, side) {
            return None;
        }
        let free = |arg: Id| {
            part.plan.expr.constant(arg).is_some()
                || part.plan.is_private(arg) && self.foldable[arg]
        };
        let one_signed = |arg: Id| part.ranges[arg].is_bounded() && !part.ranges[arg].contains(0.0);
        let (mut moved, mut kept): (Vec<Id>, Vec<Id>) = match op {
            // ∞ − ∞ must stay in the core, where it fails the whole model and not one test alone.
            Op::Sum => part.plan.args(node).iter().partition(|&&arg| {
                free(arg) && (alone || part.ranges[arg].magnitude().is_finite())
            }),
            Op::Product => {
                part.plan.args(node).iter().partition(|&&arg| free(arg) && one_signed(arg))
            }
            &Op::Apply(function) => {
                return self.invert(function, part.plan.args(node)[0], side).map(Some);
            }
            Op::Map(map) => {
                return self
                    .move_across(Op::Map(map.inverse()?), 1.0, part.plan.args(node)[0], side)
                    .map(Some);
            }
            _ => return None,
        };
        if kept.is_empty() {
            // Keep the discrete or else the simplest argument, so that the offset is continuous.
            let random = (0..moved.len()).filter(|&i| part.plan.expr.constant(moved[i]).is_none());
            let simplest = random.min_by_key(|&i| {
                (part.has_continuous[moved[i]], part.plan.variables_under(moved[i]).len())
            })?;
            kept.push(moved.remove(simplest));
        }
        match op {
            _ if moved.is_empty() => {}
            Op::Sum => self.move_sum(&moved, side),
            _ => self.move_product(&moved, side),
        }
        if let [only] = kept[..] {
            return Some(Some(only));
        }
        // Many factors that may change sign are better folded, with the offset as it is now.
        if whole && kept.len() > MOST_SIGNED_FACTORS {
            let (product, _) = self.import(Op::Product, &kept, side);
            let signed = side.builder.scaled(side.sign, product);
            side.offset = side.builder.node(Op::Sum, [side.offset, signed]);
            return Some(None);
        }
        self.trimmed.insert(node, kept);
        None
    }

    /// An `if` of two constants, of which one fails, is the same event as its own test or the opposite. That needs a tie
    /// to fall on the failing side, or to have no probability.
    fn unwrap_condition(&self, node: Id, side: &mut Side) -> Option<Id> {
        let (part, offset) = (&*self.root.part, side.builder.as_constant(side.offset)?.range());
        let (&Op::If { strict }, &[test, then, otherwise]) =
            (part.plan.op(node), part.plan.args(node))
        else {
            return None;
        };
        let fails = |branch: Id| {
            let signed = Op::Product.on_intervals(
                [Interval::point(side.sign), part.plan.op(branch).constant()?.range()].into_iter(),
            );
            let margin = Some(Op::Sum.on_intervals([signed, offset].into_iter()));
            margin.filter(|margin| margin.is_bounded())?.fails()
        };
        let if_held = fails(then)
            .filter(|&if_held| fails(otherwise) == Some(!if_held) && part.has_continuous[test])?;
        let is_never_tied = || {
            part.plan.expr.almost_surely(|index| self.context.variable(index).kind())[test].nonzero
        };
        (part.ranges[test].magnitude().is_finite() && (if_held != strict || is_never_tied()))
            .then_some(())?;
        (side.sign, side.offset, side.range) =
            (if if_held { 1.0 } else { -1.0 }, side.builder.constant(0.0), Interval::point(0.0));
        Some(test)
    }

    /// Whether taking `node` apart would round the two sides of a possible tie differently.
    fn would_lose_a_tie(&self, node: Id, side: &Side) -> bool {
        let (part, args) = (&*self.root.part, self.root.part.plan.args(node));
        if !(side.may_have_atom && part.may_have_atom[node])
            || side.builder.is_exactly(side.offset, 0.0)
        {
            return false;
        }
        let constant = part.plan.expr.leading_constant(node);
        match part.plan.op(node) {
            Op::Sum => {
                let offset = side.builder.as_constant(side.offset);
                constant.is_some_and(|own| {
                    !(own.is_rational() && offset.is_some_and(Constant::is_rational))
                })
            }
            // With a factor that has no atom, the product's only one is at 0, which no division moves.
            Op::Product => {
                let is_negation =
                    args.len() == 2 && constant.is_some_and(|own| own.range().is_exactly(-1.0));
                !is_negation && args.iter().all(|&arg| part.may_have_atom[arg])
            }
            _ => true,
        }
    }

    fn import(&self, op: Op, nodes: &[Id], side: &mut Side) -> (Id, Interval) {
        let part = &*self.root.part;
        let copies = side.builder.import(&part.plan.expr, nodes, |_, _| None);
        let range = op.on_intervals(nodes.iter().map(|&node| part.ranges[node]));
        (side.builder.node(op, copies), range)
    }

    fn move_sum(&self, terms: &[Id], side: &mut Side) {
        let (sum, range) = self.import(Op::Sum, terms, side);
        let signed = side.builder.scaled(side.sign, sum);
        side.offset = side.builder.node(Op::Sum, [side.offset, signed]);
        side.may_have_atom &= terms.iter().all(|&term| self.root.part.may_have_atom[term]);
        side.range = side.range.plus(Interval::point(side.sign).times(range));
    }

    fn move_product(&self, factors: &[Id], side: &mut Side) {
        let (product, range) = self.import(Op::Product, factors, side);
        let sign = if range.hi <= 0.0 { -1.0 } else { 1.0 };
        side.sign *= sign;
        if !side.builder.is_exactly(side.offset, 0.0) {
            // A random offset may have an atom at 0, which stays.
            side.may_have_atom &= side.builder.as_constant(side.offset).is_none()
                || factors.iter().all(|&factor| self.root.part.may_have_atom[factor]);
            let (sign_node, inverse) =
                (side.builder.constant(sign), side.builder.apply(Function::Reciprocal, product));
            side.offset = side.builder.node(Op::Product, [sign_node, side.offset, inverse]);
            side.range =
                side.range.times(Interval::point(sign).times(range).apply(Function::Reciprocal));
        }
    }

    /// Applies a monotone function's inverse to both sides, where both are positive.
    fn invert(&self, function: Function, arg: Id, side: &mut Side) -> Option<Id> {
        let range = self.root.part.ranges[arg];
        let (inverse, direction) = match function {
            Function::Exp => (Function::Ln, 1.0),
            Function::Sqrt if range.lo >= 0.0 => (Function::Power(2.0.into()), 1.0),
            Function::Reciprocal if range.lo > 0.0 => (Function::Reciprocal, -1.0),
            Function::Power(p) if range.lo > 0.0 && p.recip().abs() < LARGEST_ROOT => {
                (root_of(p.0), p.signum())
            }
            _ => return None,
        };
        (side.level().lo > 0.0).then_some(())?;
        self.move_across(Op::Apply(inverse), direction, arg, side)
    }

    /// Applies `inverse`, which rises or falls as `direction` says, to the level that its node is compared with.
    fn move_across(&self, inverse: Op, direction: f64, arg: Id, side: &mut Side) -> Option<Id> {
        let image = inverse.on_intervals([side.level()].into_iter());
        (image.is_bounded() && self.root.part.has_continuous[arg]).then_some(())?;
        let level = side.builder.scaled(-side.sign, side.offset);
        let inverted = side.builder.node(inverse, [level]);
        side.sign *= direction;
        side.offset = side.builder.scaled(-side.sign, inverted);
        side.range = Interval::point(-side.sign).times(image);
        Some(arg)
    }
}

/// The inverse of the power `p`. Intervals take a whole exponent as exact, and 1 / p may only have been rounded
/// to one, so it is moved off.
fn root_of(p: f64) -> Function {
    let exponent = p.recip();
    Function::Power(if exponent.fract() == 0.0 { exponent.next_up() } else { exponent }.into())
}
