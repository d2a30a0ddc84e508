//! Operations that need only the order of values, each in one pass over sorted terms.

use super::{Scalar, Ugf, kernel};
use crate::numeric::{self, Chance};

impl<V: Scalar> Ugf<V> {
    /// The smaller of two independent variables, in time linear in their sizes.
    pub fn min(&self, other: &Self) -> Self {
        let mut terms = extreme(self.terms.iter().rev(), other.terms.iter().rev(), |a, b| a > b);
        terms.reverse();
        Self::collected(terms, self.terms[0].0, other.terms[0].0, |a, b| a < b)
    }

    /// The larger of two independent variables, in time linear in their sizes.
    pub fn max(&self, other: &Self) -> Self {
        let terms = extreme(self.terms.iter(), other.terms.iter(), |a, b| a < b);
        Self::collected(terms, self.terms[0].0, other.terms[0].0, |a, b| a > b)
    }

    /// A UGF always has a term. If the masses of partial operands have all underflowed, the one of their values
    /// `a` and `b` that `wins` keeps the least mass that a double has.
    fn collected(terms: Vec<(V, f64)>, a: V, b: V, wins: fn(V, V) -> bool) -> Self {
        let mut terms = kernel::collect_like(terms, None);
        if terms.is_empty() {
            terms.push((if wins(a, b) { a } else { b }, 0_f64.next_up()));
        }
        Self { terms }
    }

    /// The chance that this variable exceeds an independent one. A tie does not.
    pub(crate) fn exceeds(&self, other: &Self) -> Chance {
        let under = numeric::running(other.terms.iter().map(|term| term.1));
        let over = numeric::remaining(other.terms.iter().map(|term| term.1));
        let side = |masses: &[f64]| {
            let mut passed = 0;
            numeric::sum(self.terms.iter().map(|&(value, p)| {
                let beaten = |term: &&(V, f64)| term.0 < value && !term.0.alike(&value);
                passed += other.terms[passed..].iter().take_while(beaten).count();
                p * masses[passed]
            }))
        };
        Chance { yes: side(&under).min(1.0), no: side(&over).min(1.0) }
    }
}

/// Merges two lists that run towards the extreme: a value wins over all that came `before` it.
fn extreme<'a, V: Scalar>(
    a: impl Iterator<Item = &'a (V, f64)>,
    b: impl Iterator<Item = &'a (V, f64)>,
    before: impl Fn(V, V) -> bool,
) -> Vec<(V, f64)> {
    let (mut a, mut b) = (a.peekable(), b.peekable());
    let (mut seen_a, mut seen_b) = (0.0, 0.0);
    let mut terms = Vec::new();
    loop {
        if let Some(&(value, p)) = a.next_if(|x| b.peek().is_none_or(|y| before(x.0, y.0))) {
            terms.push((value, p * seen_b));
            seen_a += p;
        } else if let Some(&(value, p)) = b.next() {
            terms.push((value, p * seen_a));
            seen_b += p;
        } else {
            return terms;
        }
    }
}

impl Ugf {
    /// The `k`-th largest of independent operands, none partial and none with NaN.
    pub(crate) fn kth_largest(k: usize, operands: &[&Self]) -> Self {
        let values =
            Self::from_terms(operands.iter().flat_map(|operand| operand.terms.clone()).collect());
        let tables: Vec<_> = operands.iter().map(|operand| operand.cumulative()).collect();
        let mut counts = vec![0; operands.len()];
        let mut last = Chance::NEVER;
        let terms = values.terms.iter().map(|&(value, _)| {
            for (count, operand) in counts.iter_mut().zip(operands) {
                *count += operand.terms[*count..]
                    .iter()
                    .take_while(|t| t.0 <= value || super::like::alike(t.0, value))
                    .count();
            }
            let larger = tables.iter().zip(&counts).map(|(table, &count)| table[count].not());
            let at_most = Chance::at_least(k, larger).not();
            (value, at_most.since(std::mem::replace(&mut last, at_most)))
        });
        Self::from_terms(terms.collect())
    }

    /// For each `i`, the chance of being among the first `i` terms.
    pub(crate) fn cumulative(&self) -> Vec<Chance> {
        let masses = || self.terms.iter().map(|term| term.1);
        let sides = numeric::running(masses()).into_iter().zip(numeric::remaining(masses()));
        sides.map(|(yes, no)| Chance { yes, no }).collect()
    }
}
