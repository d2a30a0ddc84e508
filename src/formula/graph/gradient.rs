//! Exact derivatives, by reverse-mode automatic differentiation. Only a closure is differenced, centrally.

use super::{Expr, Op, Rounding};
use crate::numeric::power;

/// A closure's step, as a share of the argument's spread. The difference errs by the square of this, and by rounding
/// over it.
const STEP_OF_SPREAD: f64 = 1e-4;
/// It is at least this share of the argument's size, which leaves the step itself seven digits.
const STEP_OF_SIZE: f64 = 1e-9;

impl Expr {
    /// The root's value at `x`, and its derivative by each variable.
    ///
    /// `spreads` holds each variable's typical variation, which sets the step for a closure.
    pub(crate) fn gradient(&self, x: &[f64], spreads: &[f64]) -> (f64, Vec<f64>) {
        let mut values = Vec::new();
        let value = self.eval(x, Rounding::Binary, &mut values);
        let (mut adjoints, mut gradient) = (vec![0.0; values.len()], vec![0.0; x.len()]);
        adjoints[self.root()] = 1.0;
        for (id, node) in self.nodes.iter().enumerate().rev() {
            let weight = adjoints[id];
            if weight == 0.0 {
                continue;
            }
            let args: Vec<f64> = node.args.iter().map(|&arg| values[arg]).collect();
            let mut add = |i: usize, slope: f64| adjoints[node.args[i]] += weight * slope;
            match &node.op {
                Op::Constant(_) => {}
                Op::Variable(index) => gradient[*index] += weight,
                Op::Sum => (0..args.len()).for_each(|i| add(i, 1.0)),
                Op::Gap => {
                    add(0, 1.0);
                    add(1, -1.0);
                }
                Op::Product => {
                    let mut after = vec![1.0; args.len() + 1];
                    (0..args.len()).rev().for_each(|i| after[i] = after[i + 1] * args[i]);
                    let mut before = 1.0;
                    for (i, arg) in args.iter().enumerate() {
                        add(i, before * after[i + 1]);
                        before *= arg;
                    }
                }
                Op::Power => {
                    add(0, args[1] * power(args[0], args[1] - 1.0));
                    add(1, values[id] * args[0].ln());
                }
                Op::Apply(function) => add(0, function.slope(args[0])),
                Op::Map(map) => add(0, map.slope(args[0])),
                Op::Largest(_) => args
                    .iter()
                    .position(|&arg| arg == values[id])
                    .into_iter()
                    .for_each(|i| add(i, 1.0)),
                Op::If { strict } => {
                    add(if args[0] < 0.0 || args[0] == 0.0 && !strict { 1 } else { 2 }, 1.0)
                }
                Op::Custom(custom) => {
                    // Points 2i and 2i + 1 are a step below and above in argument i, and all go in one block.
                    let mut columns: Vec<Vec<f64>> =
                        args.iter().map(|&centre| vec![centre; 2 * args.len()]).collect();
                    for (i, &centre) in args.iter().enumerate() {
                        let spread = match self.nodes[node.args[i]].op {
                            Op::Variable(index) => spreads[index],
                            Op::Constant(_) => continue,
                            _ => centre.abs(),
                        };
                        let step = (STEP_OF_SPREAD * spread)
                            .max(STEP_OF_SIZE * centre.abs())
                            .max(f64::MIN_POSITIVE);
                        columns[i][2 * i..][..2].copy_from_slice(&[centre - step, centre + step]);
                    }
                    let mut results = vec![0.0; 2 * args.len()];
                    custom.operator.apply_to_block(
                        &columns.iter().map(Vec::as_slice).collect::<Vec<_>>(),
                        &mut results,
                    );
                    for i in (0..args.len()).filter(|&i| self.constant(node.args[i]).is_none()) {
                        add(
                            i,
                            (results[2 * i + 1] - results[2 * i])
                                / (columns[i][2 * i + 1] - columns[i][2 * i]),
                        );
                    }
                }
            }
        }
        (value, gradient)
    }
}
