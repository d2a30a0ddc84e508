//! A program's values at a block of points. They are those of [`Expr::eval`](crate::formula::Expr::eval), but for the
//! last digits of exponentials, logarithms and powers.

use multiversion::multiversion;
use smallvec::SmallVec;

use super::{Instruction, Program, Step};
use crate::formula::graph::{Op, Rounding, closure_result};
use crate::numeric::columns::{exp_or_nan, has_nan, kth_largest, ln_or_nan};
use crate::numeric::{Function, power};

impl Program {
    /// The first output's values at `size` points. `fill` writes one variable's values.
    pub(crate) fn values<'a>(
        &self,
        size: usize,
        fill: &mut dyn FnMut(usize, &mut [f64]),
        registers: &'a mut Vec<Vec<f64>>,
    ) -> &'a [f64] {
        registers.resize(self.registers.max(registers.len()), Vec::new());
        for step in &self.steps {
            let mut out = std::mem::take(&mut registers[step.result]);
            out.resize(size, 0.0);
            match step.instruction {
                Instruction::Plain(Op::Variable(index)) => fill(index, &mut out),
                _ => execute(step, self.rounding, registers, &mut out),
            }
            registers[step.result] = out;
        }
        self.output(0, registers)
    }

    /// The values of any output, after [`Self::values`].
    pub(crate) fn output<'a>(&self, number: usize, registers: &'a [Vec<f64>]) -> &'a [f64] {
        &registers[self.outputs[number]]
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn execute(step: &Step, rounding: Rounding, registers: &[Vec<f64>], out: &mut [f64]) {
    let args: SmallVec<[&[f64]; 8]> = step.args.iter().map(|&arg| &registers[arg][..]).collect();
    match &step.instruction {
        Instruction::Linear { constant, weights } => {
            out.fill(constant.value);
            // Several terms a pass spare most of the loads and stores of the sums.
            let ((groups, last_weights), (columns, last_columns)) =
                (weights.as_chunks::<4>(), args.as_chunks::<4>());
            for (weights, [a, b, c, d]) in groups.iter().zip(columns) {
                let [p, q, r, s] = weights.map(|weight| weight.value);
                for ((out, (a, b)), (c, d)) in
                    out.iter_mut().zip(a.iter().zip(*b)).zip(c.iter().zip(*d))
                {
                    *out = *out + p * a + q * b + r * c + s * d;
                }
            }
            for (weight, column) in last_weights.iter().zip(last_columns) {
                out.iter_mut().zip(*column).for_each(|(out, x)| *out += weight.value * x);
            }
        }
        Instruction::Product { factor } => {
            out.fill(factor.value);
            for column in args {
                out.iter_mut().zip(column).for_each(|(out, x)| *out *= x);
            }
        }
        Instruction::Plain(Op::Constant(constant)) => out.fill(constant.value()),
        Instruction::Plain(Op::Custom(custom)) if custom.operator.wants_blocks() => {
            custom.operator.apply_to_block(&args, out);
            for (i, out) in out.iter_mut().enumerate() {
                *out = closure_result(*out, args.iter().map(|column| column[i]), rounding);
            }
        }
        Instruction::Plain(op) => {
            if rounding == Rounding::Binary {
                vectorised(op, &args, out);
            } else {
                out.fill(f64::NAN);
            }
            if has_nan(out) {
                for (i, out) in out.iter_mut().enumerate().filter(|point| point.1.is_nan()) {
                    *out = op.on_numbers(args.iter().map(|column| column[i]), rounding);
                }
            }
        }
    }
}

/// Leaves NaN where a value has to be found by itself.
#[inline(always)]
fn vectorised(op: &Op, args: &[&[f64]], out: &mut [f64]) {
    match *op {
        Op::Apply(Function::Reciprocal) => map(args[0], out, |x| 1.0 / (x + 0.0)),
        Op::Apply(Function::Sqrt) => map(args[0], out, f64::sqrt),
        Op::Apply(Function::Abs) => map(args[0], out, f64::abs),
        Op::Apply(Function::Exp) => map(args[0], out, exp_or_nan),
        Op::Apply(Function::Ln) => map(args[0], out, ln_or_nan),
        Op::Apply(Function::Power(p)) if p == 2.0 => map(args[0], out, |x| power(x, 2.0)),
        Op::Apply(Function::Power(p)) if p == 3.0 => map(args[0], out, |x| power(x, 3.0)),
        Op::Apply(Function::Power(p)) if p == 4.0 => map(args[0], out, |x| power(x, 4.0)),
        Op::Apply(Function::Power(p)) if p.fract() != 0.0 => {
            map(args[0], out, ln_or_nan);
            out.iter_mut().for_each(|log| *log = exp_or_nan(p.0 * *log));
        }
        Op::Apply(function) => map(args[0], out, |x| function.value(x)),
        Op::Map(ref own) => own.values(args[0], out),
        Op::Power => {
            map(args[0], out, ln_or_nan);
            out.iter_mut()
                .zip(args[1])
                .for_each(|(log, exponent)| *log = exp_or_nan(exponent * *log));
        }
        Op::Gap => {
            out.iter_mut().zip(args[0].iter().zip(args[1])).for_each(|(out, (a, b))| *out = a - b)
        }
        Op::Largest(k) => kth_largest(k, args, out),
        Op::If { .. } => {
            for (out, ((&test, &then), &otherwise)) in
                out.iter_mut().zip(args[0].iter().zip(args[1]).zip(args[2]))
            {
                *out = if test < 0.0 {
                    then
                } else if test > 0.0 {
                    otherwise
                } else {
                    f64::NAN
                };
            }
        }
        _ => out.fill(f64::NAN),
    }
}

#[inline(always)]
fn map(column: &[f64], out: &mut [f64], f: impl Fn(f64) -> f64) {
    for (out, &x) in out.iter_mut().zip(column) {
        *out = f(x);
    }
}
