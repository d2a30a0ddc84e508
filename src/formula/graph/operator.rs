//! Operations from outside the formula language: users' closures, the structures of systems, and quantile functions.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::eval::{Rounding, closure_result};
use super::expr::Expr;
use super::layers::{Automaton, Layers, Next};
use crate::rigorous::Interval;
use crate::{Error, Result, Ugf};

/// The most combinations of discrete arguments that a function is tried on: some ten seconds for a quick one.
const MOST_COMBINATIONS: f64 = 1e9;

pub(crate) trait Operator: Send + Sync {
    fn apply(&self, args: &[f64]) -> f64;

    /// The results at many points, given a column of values for each argument.
    fn apply_to_block(&self, columns: &[&[f64]], results: &mut [f64]) {
        let mut args = Vec::with_capacity(columns.len());
        for (point, result) in results.iter_mut().enumerate() {
            args.clear();
            args.extend(columns.iter().map(|column| column[point]));
            *result = self.apply(&args);
        }
    }

    /// Whether only numbers can pass through it. If not, it is continuous, and has an [`image`](Self::image).
    fn is_opaque(&self) -> bool {
        true
    }

    /// Holds the real results for any arguments within these, which are defined.
    fn image(&self, _args: &[Interval]) -> Interval {
        Interval::ANY.or_undefined_if(true)
    }

    /// What a result or an image costs, in sums or products of two, if that is known to be much.
    fn cost(&self) -> usize {
        0
    }

    /// Whether a call has such an overhead that single points are to be avoided.
    fn wants_blocks(&self) -> bool {
        false
    }

    /// The distribution of the result for independent arguments, none of them undefined. By default it is tried on
    /// every combination of them.
    fn fold(&self, args: &[&Ugf]) -> Result<Ugf> {
        combinations(args)?;
        Ugf::tuples(args, |point: &[f64]| self.apply(point), Ugf::residue_of(args))
    }

    /// Whether its [`layers`](Self::layers) have far fewer states than there are combinations.
    fn is_layered(&self) -> bool {
        false
    }

    /// Its states, given each argument's values in ascending order. By default every combination is one.
    fn layers(&self, values: &[Vec<f64>]) -> Result<Layers> {
        Layers::new(&Combinations { operator: self, values }, (0..values.len()).collect(), values)
    }

    /// The formula of its arguments that it stands for, if it has one. Its diagram is then made from that, and not from layers.
    fn formula(&self) -> Option<&Expr> {
        None
    }

    /// Whether it never falls as an argument rises.
    fn rises(&self) -> bool {
        false
    }

    /// One that is cheaper, and the same as far as results and arguments are up to `cap`.
    fn capped(&self, _cap: f64) -> Option<Custom> {
        None
    }
}

struct Combinations<'a, O: ?Sized> {
    operator: &'a O,
    values: &'a [Vec<f64>],
}

impl<O: Operator + ?Sized> Automaton for Combinations<'_, O> {
    /// The arguments so far, as bits.
    type State = Vec<u64>;

    const NAME: &'static str = "function";

    fn start(&self) -> Self::State {
        Vec::new()
    }

    fn width(&self, step: usize) -> usize {
        step + 1
    }

    fn next(&self, step: usize, state: &Self::State, value: f64) -> Next<Self::State> {
        let so_far = state.iter().copied().chain([value.to_bits()]);
        if step + 1 < self.values.len() {
            return Next::State(so_far.collect());
        }
        let args: Vec<f64> = so_far.map(f64::from_bits).collect();
        Next::Settled(closure_result(
            self.operator.apply(&args),
            args.iter().copied(),
            Rounding::Decimal,
        ))
    }
}

fn combinations(args: &[&Ugf]) -> Result<()> {
    let count: f64 = args.iter().map(|arg| arg.len() as f64).product();
    if count > MOST_COMBINATIONS {
        return Err(Error::too_large(format!(
            "a function is tried on every combination of its arguments, and {count:.1e} is past the limit of \
             {MOST_COMBINATIONS:e}; a formula can be taken apart instead"
        )));
    }
    Ok(())
}

/// A formula as one operation, so that it goes to a diagram whole and is never planned.
pub(crate) struct Unplanned(pub(crate) Expr);

impl Operator for Unplanned {
    fn apply(&self, args: &[f64]) -> f64 {
        self.0.eval(args, Rounding::Decimal, &mut Vec::new())
    }

    fn is_layered(&self) -> bool {
        true
    }

    fn formula(&self) -> Option<&Expr> {
        Some(&self.0)
    }
}

/// A user's function of one point, which can only be enumerated.
pub(crate) struct Closure<F>(pub(crate) F);

impl<F: Fn(&[f64]) -> f64 + Send + Sync> Operator for Closure<F> {
    fn apply(&self, args: &[f64]) -> f64 {
        self.0(args)
    }
}

type OfBlocks = dyn Fn(&[&[f64]], &mut [f64]) + Send + Sync;

/// A user's function of a block of points.
pub(crate) struct BlockClosure(pub(crate) Box<OfBlocks>);

impl Operator for BlockClosure {
    fn apply(&self, args: &[f64]) -> f64 {
        let mut result = [0.0];
        self.apply_to_block(
            &args.iter().map(std::slice::from_ref).collect::<Vec<_>>(),
            &mut result,
        );
        result[0]
    }

    fn apply_to_block(&self, columns: &[&[f64]], results: &mut [f64]) {
        crate::interrupt::check();
        // A result that the function leaves alone is undefined, and not one from an earlier call.
        results.fill(f64::NAN);
        self.0(columns, results);
    }

    fn wants_blocks(&self) -> bool {
        true
    }

    fn fold(&self, args: &[&Ugf]) -> Result<Ugf> {
        combinations(args)?;
        Ugf::tuples_in_blocks(args, &mut |columns, results| self.0(columns, results))
    }
}

/// An [`Operator`] that equals only its own clones.
#[derive(Clone)]
pub(crate) struct Custom {
    serial: u64,
    pub(crate) operator: Arc<dyn Operator>,
}

impl Custom {
    pub(crate) fn new(operator: impl Operator + 'static) -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        Self { serial: SERIAL.fetch_add(1, Ordering::Relaxed), operator: Arc::new(operator) }
    }

    /// For an operator that gives the same results as this one, and so may share what is cached of it.
    pub(crate) fn wrapped_in(&self, operator: impl Operator + 'static) -> Self {
        Self { serial: self.serial, operator: Arc::new(operator) }
    }
}

impl PartialEq for Custom {
    fn eq(&self, other: &Self) -> bool {
        self.serial == other.serial
    }
}

impl Eq for Custom {}

impl Hash for Custom {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.serial.hash(state);
    }
}

impl fmt::Debug for Custom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("function")
    }
}
