//! Evaluates a circuit for many states at once, with one bit of a word for each (bit-parallel simulation).

use super::{Circuit, Gate, Literal};

/// A cache line of words for each gate, which the compiler turns into vector instructions.
const WORDS: usize = 8;
/// The states that are evaluated at once.
pub(crate) const LANES: usize = 64 * WORDS;

/// One bit for each state.
#[derive(Clone, Copy)]
pub(crate) struct Lanes([u64; WORDS]);

impl Lanes {
    pub(crate) fn all(bit: bool) -> Self {
        Self([if bit { u64::MAX } else { 0 }; WORDS])
    }

    pub(crate) fn get(&self, lane: usize) -> bool {
        self.0[lane / 64] >> (lane % 64) & 1 == 1
    }

    #[inline]
    pub(crate) fn set(&mut self, lane: usize, bit: bool) {
        let word = &mut self.0[lane / 64];
        *word = *word & !(1 << (lane % 64)) | u64::from(bit) << (lane % 64);
    }

    #[inline]
    fn with(self, other: Self, operation: impl Fn(u64, u64) -> u64) -> Self {
        Self(std::array::from_fn(|word| operation(self.0[word], other.0[word])))
    }
}

impl Circuit {
    /// In which states the formula has its higher value, given in which each variable has.
    pub(crate) fn evaluate(&self, inputs: &[Lanes]) -> Lanes {
        let mut values: Vec<Lanes> = Vec::with_capacity(self.gates.0.len());
        let read = |values: &[Lanes], literal: Literal| {
            values[literal.gate()].with(Lanes::all(literal.is_complement()), |a, b| a ^ b)
        };
        for gate in &self.gates.0 {
            let args = gate.args().iter().map(|&arg| read(&values, arg));
            values.push(match *gate {
                Gate::True => Lanes::all(true),
                Gate::Input(index) => inputs[index],
                Gate::And(_) => args.fold(Lanes::all(true), |all, arg| all.with(arg, |a, b| a & b)),
                Gate::AtLeast(k, _) => at_least(k, args),
            });
        }
        read(&values, self.root)
    }

    /// The operations on [`Lanes`] that one evaluation takes.
    pub(crate) fn cost(&self) -> usize {
        let of_gate = |gate: &Gate| match gate {
            Gate::AtLeast(k, args) => k * args.len(),
            _ => 1 + gate.args().len(),
        };
        self.gates.0.iter().map(of_gate).sum()
    }
}

fn at_least(k: usize, args: impl Iterator<Item = Lanes>) -> Lanes {
    // `reached[j]` has the states in which at least j of the arguments so far are true.
    let mut reached = smallvec::SmallVec::<[Lanes; 6]>::from_elem(Lanes::all(false), k + 1);
    reached[0] = Lanes::all(true);
    for arg in args {
        for j in (1..=k).rev() {
            reached[j] = reached[j].with(reached[j - 1].with(arg, |a, b| a & b), |a, b| a | b);
        }
    }
    reached[k]
}
