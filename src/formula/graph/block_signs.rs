//! The sign of a formula over each of a block of small boxes, by interval arithmetic in loops that vectorise.
//!
//! Invariant: in a lane whose `check` is still 0, every node's ends hold all that [`Expr::enclose`] allows for, and
//! the node is defined. Anything else (a pole, an overflow, the edge of a domain) turns the check to NaN.

use multiversion::multiversion;

use super::expr::{Expr, Node, Op};
use crate::numeric::Function;
use crate::rigorous::Interval;
use crate::rigorous::allowance::{ELEMENTARY, OPERATION};

/// The lower and the upper end in one lane.
type Lane = [f64; 2];

const UNDECIDED: Lane = [f64::NAN; 2];

impl Expr {
    /// For each of `size` boxes, whether the root is below zero throughout, if its sign is plain. `fill` writes one
    /// variable's ends, or NaN.
    pub(crate) fn block_signs(
        &self,
        size: usize,
        mut fill: impl FnMut(usize, &mut [Lane]),
        scratch: &mut Vec<Lane>,
    ) -> Vec<Option<bool>> {
        scratch.resize(self.nodes.len() * size, UNDECIDED);
        let mut checks = vec![0.0; size];
        for (id, node) in self.nodes.iter().enumerate() {
            let (done, rest) = scratch.split_at_mut(id * size);
            let out = &mut rest[..size];
            if let Op::Variable(index) = node.op {
                fill(index, out);
            }
            operate(node, done, &mut checks, out);
        }
        let roots = scratch[self.root() * size..].iter().zip(checks);
        roots
            .map(|(&[lo, hi], check)| (check == 0.0 && (lo > 0.0 || hi < 0.0)).then_some(hi < 0.0))
            .collect()
    }
}

fn ends(range: Interval) -> Lane {
    if range.may_be_undefined { UNDECIDED } else { [range.lo, range.hi] }
}

/// `f64::min` would spend time on NaN, which the checks have seen already.
#[inline]
fn least(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline]
fn greatest(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline]
fn outwards([lo, hi]: Lane, share: f64) -> Lane {
    [lo - (share * lo.abs() + f64::MIN_POSITIVE), hi + (share * hi.abs() + f64::MIN_POSITIVE)]
}

#[inline]
fn plus(a: Lane, b: Lane) -> Lane {
    let error = |end: usize| OPERATION * (a[end].abs() + b[end].abs());
    [a[0] + b[0] - error(0), a[1] + b[1] + error(1)]
}

#[inline]
fn times(a: Lane, b: Lane) -> Lane {
    let [p, q, r, s] = [a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]];
    outwards([least(least(p, q), least(r, s)), greatest(greatest(p, q), greatest(r, s))], OPERATION)
}

/// Fills `out` with one node's ends, unless it is a variable, and adds to the checks.
#[multiversion(targets("x86_64+avx2"))]
fn operate(node: &Node, done: &[Lane], checks: &mut [f64], out: &mut [Lane]) {
    let size = out.len();
    let column = &|arg: usize| &done[node.args[arg] * size..][..size];
    let count = node.args.len();
    match node.op {
        Op::Constant(ref constant) => out.fill(ends(constant.range())),
        Op::Variable(_) => {}
        Op::Sum => combine(count, column, out, plus),
        Op::Gap => combine(count, column, out, |a, b| plus(a, [-b[1], -b[0]])),
        Op::Product => combine(count, column, out, times),
        Op::Largest(1) => {
            combine(count, column, out, |a, b| [greatest(a[0], b[0]), greatest(a[1], b[1])])
        }
        Op::Largest(k) if k == count => {
            combine(count, column, out, |a, b| [least(a[0], b[0]), least(a[1], b[1])]);
        }
        // These are monotone on either side of 0, and magnify the error of their argument at most fourfold.
        Op::Apply(Function::Reciprocal) => off_zero(column(0), out, f64::recip),
        Op::Apply(Function::Sqrt) => off_zero(column(0), out, f64::sqrt),
        Op::Apply(Function::Power(p)) if p == 2.0 => off_zero(column(0), out, |x| x * x),
        Op::Apply(Function::Power(p)) if p == 3.0 => off_zero(column(0), out, |x| x * x * x),
        Op::Apply(Function::Power(p)) if p == 4.0 => {
            off_zero(column(0), out, |x| (x * x) * (x * x))
        }
        ref op => {
            let columns: Vec<&[Lane]> = (0..count).map(column).collect();
            for (lane, out) in out.iter_mut().enumerate().filter(|lane| checks[lane.0] == 0.0) {
                let args = columns.iter().map(|own| Interval::new(own[lane][0], own[lane][1]));
                *out = ends(op.on_intervals(args));
            }
        }
    }
    for (check, [lo, hi]) in checks.iter_mut().zip(out) {
        *check += 0.0 * (*hi - *lo);
    }
}

#[inline(always)]
fn combine<'a>(
    count: usize,
    column: &dyn Fn(usize) -> &'a [Lane],
    out: &mut [Lane],
    op: impl Fn(Lane, Lane) -> Lane,
) {
    out.copy_from_slice(column(0));
    for arg in 1..count {
        for (out, &x) in out.iter_mut().zip(column(arg)) {
            *out = op(*out, x);
        }
    }
}

/// The image under `f`, or NaN where the argument meets 0 or `f` is undefined.
#[inline(always)]
fn off_zero(column: &[Lane], out: &mut [Lane], f: impl Fn(f64) -> f64) {
    for (out, &[lo, hi]) in out.iter_mut().zip(column) {
        let (a, b) = (f(lo), f(hi));
        *out = if lo * hi > 0.0 {
            outwards([least(a, b), greatest(a, b)], ELEMENTARY)
        } else {
            UNDECIDED
        };
    }
}
