//! Evaluation of a formula at many points, or over many boxes, at once, in loops that vectorise.
//!
//! The graph is compiled to a [`Program`] for a register machine, each of whose registers holds one node for a whole
//! block. It is run over numbers (`values`), over numbers with error bounds (`balls`), or over affine forms (`forms`).
//! Each is a quick twin of a plain evaluation in `graph`, which the tests hold it to.

mod balls;
mod forms;
#[cfg(test)]
mod tests;
mod values;

pub(crate) use balls::Balls;
pub(crate) use forms::{BOXES_PER_BLOCK, Forms};

use smallvec::SmallVec;

use super::graph::{Constant, Expr, Id, Node, Op, Rounding};
use crate::numeric::Function;
use crate::rigorous::allowance::DECIMAL;

/// The points of a block. A dozen registers of so many stay in the processor's first cache.
const BLOCK: usize = 256;
/// The same for a closure that wants blocks, whose calls have a large overhead.
const CLOSURE_BLOCK: usize = 1 << 15;
/// What a function that is evaluated by a vectorised series costs, in sums or products of two.
const SERIES_COST: usize = 6;
/// What one from the system's library costs. A lookup in a table takes half of that.
const LIBRARY_COST: usize = 40;

/// A constant's computed value, and how far its real one may be from that.
#[derive(Clone, Copy, Debug)]
struct Coefficient {
    value: f64,
    error: f64,
}

#[derive(Clone, Debug)]
enum Instruction {
    /// A constant, plus each argument times its weight.
    Linear {
        constant: Coefficient,
        weights: Vec<Coefficient>,
    },
    /// A constant times all the arguments.
    Product {
        factor: Coefficient,
    },
    Plain(Op),
}

#[derive(Clone, Debug)]
struct Step {
    instruction: Instruction,
    /// Registers, of which `result` is none of the others.
    args: SmallVec<[usize; 3]>,
    result: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Program {
    steps: Vec<Step>,
    registers: usize,
    /// The register of each node that was asked for.
    outputs: Vec<usize>,
    rounding: Rounding,
    wants_blocks: bool,
}

impl Coefficient {
    fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    /// `None` if it is not bounded.
    fn of(constant: &Constant) -> Option<Self> {
        let (value, range) = (constant.value(), constant.range());
        let error = (range.hi - value).max(value - range.lo) + DECIMAL * range.magnitude();
        (range.is_bounded() && value.is_finite()).then_some(Self { value, error })
    }
}

/// A node's instruction and the nodes that it takes. Constants are fused into sums and products, except under the
/// like-term rule, which rounds each operation.
fn translate(expr: &Expr, node: &Node, rounding: Rounding) -> (Instruction, SmallVec<[Id; 3]>) {
    let constant = |id: Id| expr.nodes[id].op.constant().and_then(Coefficient::of);
    let leading = node.args.first().and_then(|&first| constant(first));
    let rest = &node.args[usize::from(leading.is_some())..];
    let weighted = |&term: &Id| match (&expr.nodes[term].op, &expr.nodes[term].args[..]) {
        (Op::Product, &[scale, inner]) if let Some(weight) = constant(scale) => (weight, inner),
        _ => (Coefficient::exact(1.0), term),
    };
    match node.op {
        Op::Sum if rounding == Rounding::Binary => {
            let (weights, args) = rest.iter().map(weighted).unzip();
            (
                Instruction::Linear {
                    constant: leading.unwrap_or(Coefficient::exact(0.0)),
                    weights,
                },
                args,
            )
        }
        Op::Product if rounding == Rounding::Binary && !rest.is_empty() => (
            Instruction::Product { factor: leading.unwrap_or(Coefficient::exact(1.0)) },
            rest.into(),
        ),
        ref op => (Instruction::Plain(op.clone()), node.args.clone()),
    }
}

impl Program {
    /// For the root of `expr`.
    pub(crate) fn new(expr: &Expr, rounding: Rounding) -> Self {
        Self::of_nodes(expr, &[expr.root()], rounding)
    }

    /// For several nodes. A register is used again once the last step that reads it is past.
    pub(crate) fn of_nodes(expr: &Expr, outputs: &[Id], rounding: Rounding) -> Self {
        // From the outputs down: the nodes that are needed, and for each the last that reads it.
        let mut last_reader: Vec<Option<Id>> = vec![None; expr.nodes.len()];
        outputs.iter().for_each(|&id| last_reader[id] = Some(Id::MAX));
        let mut needed = Vec::new();
        for (id, node) in expr.nodes.iter().enumerate().rev() {
            if last_reader[id].is_some() {
                let (instruction, args) = translate(expr, node, rounding);
                args.iter().for_each(|&arg| last_reader[arg] = last_reader[arg].or(Some(id)));
                needed.push((id, instruction, args));
            }
        }

        let (mut places, mut free, mut registers) = (vec![0; expr.nodes.len()], Vec::new(), 0);
        let mut steps = Vec::with_capacity(needed.len());
        for (id, instruction, args) in needed.into_iter().rev() {
            places[id] = free.pop().unwrap_or(registers);
            registers = registers.max(places[id] + 1);
            for &arg in &args {
                free.extend(last_reader[arg].take_if(|reader| *reader == id).map(|_| places[arg]));
            }
            let args = args.iter().map(|&arg| places[arg]).collect();
            steps.push(Step { instruction, args, result: places[id] });
        }
        let outputs = outputs.iter().map(|&id| places[id]).collect();
        Self { steps, registers, outputs, rounding, wants_blocks: expr.wants_blocks() }
    }

    /// How many points to evaluate at a time.
    pub(crate) fn block_size(&self) -> usize {
        // With very many registers, they take 8 MB at most.
        const MOST_VALUES: usize = 1 << 20;
        const LEAST_BLOCK: usize = 8;
        if self.wants_blocks {
            CLOSURE_BLOCK
        } else {
            (MOST_VALUES / self.registers.max(1)).clamp(LEAST_BLOCK, BLOCK)
        }
    }

    /// The cost of one point, where a sum or a product of two counts as 1.
    pub(crate) fn cost(&self) -> usize {
        let cost = |step: &Step| match step.instruction {
            Instruction::Plain(Op::Apply(function)) => match function {
                Function::Reciprocal | Function::Sqrt | Function::Abs => 2,
                Function::Power(p) if is_small_power(p.0) => 1,
                Function::Exp | Function::Ln => SERIES_COST,
                Function::Power(_) => 2 * SERIES_COST,
                _ => LIBRARY_COST,
            },
            Instruction::Plain(Op::Power) => 2 * SERIES_COST,
            Instruction::Plain(Op::Map(_)) => LIBRARY_COST / 2,
            Instruction::Plain(Op::Custom(ref custom)) => {
                custom.operator.cost().max(step.args.len())
            }
            _ => step.args.len().max(1),
        };
        self.steps.iter().map(cost).sum()
    }
}

/// Whether it is taken by multiplying.
fn is_small_power(exponent: f64) -> bool {
    exponent == 2.0 || exponent == 3.0 || exponent == 4.0
}
