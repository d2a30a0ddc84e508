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

/// A difference of two cdfs that is under this share of them has lost too many digits.
const CANCELLED: f64 = 1e-3;

/// The chance that the `k`-th largest operand is at a value, as a sum of positive terms. `sides` has each operand's
/// chances of being below, at and above it.
fn chance_of_rank(k: usize, mut sides: Vec<[f64; 3]>) -> f64 {
    // Count from whichever end is nearer.
    let from_below = sides.len() + 1 - k;
    if from_below < k {
        sides.iter_mut().for_each(|side| side.reverse());
    }
    let k = k.min(from_below);
    // Most operands cannot be at the value, and while none so far can, the table has one row.
    sides.sort_by_key(|side| side[1] > 0.0);
    // `table[at][above]` is the chance of those counts, with fewer than k above, and k standing for k or more at it.
    let mut table = vec![vec![0.0; k]];
    table[0][0] = 1.0;
    for [below, at, above] in sides {
        table.extend((at > 0.0 && table.len() <= k).then(|| vec![0.0; k]));
        for row in (0..table.len()).rev() {
            let stay = if row == k { below + at } else { below };
            for column in (0..k).rev() {
                let by_above =
                    column.checked_sub(1).map_or(0.0, |before| above * table[row][before]);
                let by_at = row.checked_sub(1).map_or(0.0, |before| at * table[before][column]);
                table[row][column] = stay * table[row][column] + by_above + by_at;
            }
        }
    }
    table.iter().enumerate().flat_map(|(at, row)| &row[k - at..]).sum()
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

impl<V: Scalar> Ugf<V> {
    /// The `k`-th largest of independent operands, none partial and none with NaN.
    pub(super) fn order_statistic(k: usize, operands: &[&Self]) -> Self {
        let values =
            Self::from_terms(operands.iter().flat_map(|operand| operand.terms.clone()).collect());
        let tables: Vec<_> = operands.iter().map(|operand| operand.cumulative()).collect();
        // For each operand, its terms below the value, and those up to it.
        let mut counts = vec![(0, 0); operands.len()];
        let mut last = Chance::NEVER;
        let terms = values.terms.iter().map(|&(value, _)| {
            for (count, operand) in counts.iter_mut().zip(operands) {
                let reached = operand.terms[count.1..]
                    .iter()
                    .take_while(|t| t.0 <= value || t.0.alike(&value));
                *count = (count.1, count.1 + reached.count());
            }
            let larger = tables.iter().zip(&counts).map(|(table, count)| table[count.1].not());
            let at_most = Chance::at_least(k, larger).not();
            let before = std::mem::replace(&mut last, at_most);
            let mass = at_most.since(before);
            if mass >= CANCELLED * at_most.yes.min(before.no) {
                return (value, mass);
            }
            let sides =
                operands.iter().zip(&tables).zip(&counts).map(|((operand, table), &(from, to))| {
                    [
                        table[from].yes,
                        operand.terms[from..to].iter().map(|term| term.1).sum(),
                        table[to].no,
                    ]
                });
            (value, chance_of_rank(k, sides.collect()))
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
