//! A formula whose every node has two values, as a Boolean circuit of AND and k-out-of-n gates with complemented edges.
//!
//! `rewrite` makes a circuit smaller, and `words` evaluates it for many states at once.

mod rewrite;
mod words;

use std::ops::Not;

use foldhash::fast::FixedState;
use indexmap::IndexSet;

use crate::formula::{Builder, Expr, Id, Op, Rounding};
pub(crate) use words::{LANES, Lanes};

/// A gate's place times two, plus one for its complement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Literal(u32);

impl Literal {
    pub(super) const TRUE: Self = Self(0);
    pub(super) const FALSE: Self = Self(1);

    pub(super) fn of(gate: usize) -> Self {
        Self(2 * gate as u32)
    }

    pub(super) fn gate(self) -> usize {
        self.0 as usize / 2
    }

    /// Its place in a list that has each gate in both senses.
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }

    pub(super) fn is_complement(self) -> bool {
        self.0 % 2 == 1
    }

    pub(super) fn not_if(self, flip: bool) -> Self {
        Self(self.0 ^ u32::from(flip))
    }
}

impl Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        self.not_if(true)
    }
}

/// Arguments are sorted, and none is a constant.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Gate {
    True,
    /// Whether a variable has the higher of its two values.
    Input(usize),
    And(Vec<Literal>),
    /// At least 2, and fewer than all.
    AtLeast(usize, Vec<Literal>),
}

impl Gate {
    pub(super) fn args(&self) -> &[Literal] {
        match self {
            Self::True | Self::Input(_) => &[],
            Self::And(args) | Self::AtLeast(_, args) => args,
        }
    }
}

/// Gates after their arguments. Equal gates are one.
#[derive(Clone)]
struct Gates(IndexSet<Gate, FixedState>);

impl Gates {
    fn new() -> Self {
        Self(IndexSet::from_iter([Gate::True]))
    }

    fn insert(&mut self, gate: Gate) -> Literal {
        Literal::of(self.0.insert_full(gate).0)
    }

    fn and(&mut self, mut args: Vec<Literal>) -> Literal {
        args.retain(|&arg| arg != Literal::TRUE);
        args.sort_unstable();
        args.dedup();
        match args[..] {
            [] => Literal::TRUE,
            [only] => only,
            [Literal::FALSE, ..] => Literal::FALSE,
            _ if args.windows(2).any(|pair| pair[0] == !pair[1]) => Literal::FALSE,
            _ => self.insert(Gate::And(args)),
        }
    }

    fn or(&mut self, args: Vec<Literal>) -> Literal {
        !self.and(args.into_iter().map(Not::not).collect())
    }

    fn at_least(&mut self, k: usize, mut args: Vec<Literal>) -> Literal {
        let k = k.saturating_sub(args.iter().filter(|&&arg| arg == Literal::TRUE).count());
        args.retain(|arg| arg.gate() != Literal::TRUE.gate());
        args.sort_unstable();
        match k {
            0 => Literal::TRUE,
            _ if k > args.len() => Literal::FALSE,
            _ if k == args.len() => self.and(args),
            1 => self.or(args),
            _ => self.insert(Gate::AtLeast(k, args)),
        }
    }
}

/// The lower and the higher value of a node. They are equal for a constant.
pub(crate) type Levels = (f64, f64);

pub(crate) struct Circuit {
    gates: Gates,
    /// Whether the formula has its higher value.
    pub(super) root: Literal,
    pub(crate) levels: Levels,
    inputs: Vec<Levels>,
}

/// A node of a formula, as whether it has the higher of its levels.
type Signal = (Literal, Levels);

fn constant(value: f64) -> Signal {
    (Literal::TRUE, (value, value))
}

/// The k-th largest of `args`, if they have only two values among them all.
fn largest(gates: &mut Gates, k: usize, args: &[Signal]) -> Option<Signal> {
    let values = || args.iter().flat_map(|&(_, (low, high))| [low, high]);
    let (low, high) = crate::numeric::extent(values());
    values().all(|value| value == low || value == high).then_some(())?;
    let is_high = |&(literal, own): &Signal| if own.1 < high { Literal::FALSE } else { literal };
    Some((gates.at_least(k, args.iter().map(is_high).collect()), (low, high)))
}

/// Any operation of which at most one argument varies. It passes that on, or negates it, or is constant.
fn of_one_argument(op: &Op, args: &[Signal]) -> Option<Signal> {
    let mut varying = args.iter().filter(|(_, (low, high))| low < high);
    let literal = varying.next().map_or(Literal::TRUE, |arg| arg.0);
    varying.next().is_none().then_some(())?;
    let at = |pick: fn(Levels) -> f64| {
        op.on_numbers(args.iter().map(|arg| pick(arg.1)), Rounding::Decimal)
    };
    let (at_low, at_high) = (at(|levels| levels.0), at(|levels| levels.1));
    (at_low.is_finite() && at_high.is_finite()).then_some(())?;
    Some(match at_low == at_high {
        true => constant(at_low),
        false => (literal.not_if(at_low > at_high), (at_low.min(at_high), at_low.max(at_high))),
    })
}

impl Circuit {
    /// The circuit of a formula whose variables take only these values, if its form shows that it has one.
    pub(crate) fn new(expr: &Expr, inputs: &[Levels]) -> Option<Self> {
        let (mut gates, mut signals) = (Gates::new(), Vec::<Signal>::new());
        for node in &expr.nodes {
            let args: Vec<Signal> = node.args.iter().map(|&arg| signals[arg]).collect();
            signals.push(match node.op {
                Op::Variable(index) => match inputs[index] {
                    (low, high) if low == high => constant(low),
                    levels => (gates.insert(Gate::Input(index)), levels),
                },
                Op::Largest(k) => {
                    largest(&mut gates, k, &args).or_else(|| of_one_argument(&node.op, &args))?
                }
                Op::Custom(_) => return None,
                ref op => of_one_argument(op, &args)?,
            });
        }
        let (root, levels) = signals[expr.root()];
        Some(Self { gates, root, levels, inputs: inputs.to_vec() })
    }

    pub(super) fn gates(&self) -> impl Iterator<Item = &Gate> {
        self.gates.0.iter()
    }

    /// The same function of the same variables, as extremes and negations.
    pub(crate) fn formula(&self) -> Expr {
        // A gate is written in the sense that is asked of it, by De Morgan's laws. Only one that is needed in both is negated.
        let mut is_needed = vec![false; 2 * self.gates.0.len()];
        is_needed[self.root.index()] = true;
        let written = |is_needed: &[bool], place: usize| {
            [Literal::of(place), !Literal::of(place)].into_iter().find(|own| is_needed[own.index()])
        };
        for (place, gate) in self.gates.0.iter().enumerate().rev() {
            if let Some(own) = written(&is_needed, place) {
                let args = gate.args().iter().map(|arg| arg.not_if(own.is_complement()));
                args.for_each(|arg| is_needed[arg.index()] = true);
            }
        }

        let (mut builder, mut ids) = (Builder::default(), vec![0; is_needed.len()]);
        let [low, high] = [self.levels.0, self.levels.1].map(|value| builder.constant(value));
        let switch = |builder: &mut Builder, id: Id, lower: f64, is_complement: bool| {
            let lower = builder.constant(lower);
            let excess = builder.gap(id, lower);
            let (at_lower, above) = if is_complement { (high, low) } else { (low, high) };
            builder.node(Op::If { strict: false }, [excess, at_lower, above])
        };
        for (place, gate) in self.gates.0.iter().enumerate() {
            let Some(own) = written(&is_needed, place) else { continue };
            let (flip, count) = (own.is_complement(), gate.args().len());
            let args: Vec<Id> =
                gate.args().iter().map(|arg| ids[arg.not_if(flip).index()]).collect();
            let rank = |k: usize| Op::Largest(if flip { count + 1 - k } else { k });
            let id = match *gate {
                Gate::True => {
                    if flip {
                        low
                    } else {
                        high
                    }
                }
                Gate::Input(index) => match (builder.variable(index), self.inputs[index]) {
                    (variable, levels) if levels == self.levels && !flip => variable,
                    (variable, levels) => switch(&mut builder, variable, levels.0, flip),
                },
                Gate::And(_) => builder.node(rank(count), args),
                Gate::AtLeast(k, _) => builder.node(rank(k), args),
            };
            ids[own.index()] = id;
            if is_needed[(!own).index()] {
                ids[(!own).index()] = switch(&mut builder, id, self.levels.0, true);
            }
        }
        builder.finish(ids[self.root.index()])
    }
}
