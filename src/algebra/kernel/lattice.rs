//! Sums of whole numbers and decimals, done exactly on a lattice of integers.

use super::{MAX_TERMS, Terms, convolve, fast};
use crate::algebra::Summing;
use crate::numeric::sort_by_number;
use crate::{Scalar, parallel};

/// What a multiplication costs in the sparse loop, and in the scattered one, where one in the dense loop costs 1.
const SPARSE_COST: f64 = 4.0;
const SCATTERED_COST: f64 = 32.0;
/// With no more terms than this, an operand is never worth laying out densely.
const FEW_TERMS: usize = 16;
/// Many operands are summed in two halves if one after another they would cost more than this: a twentieth of a
/// second. Shorter halves are too rough at their ends for transforms to pay.
const HALVED_COST: f64 = 1e9;

/// The most multiplications in direct sums: a minute or two.
const MOST_WORK: f64 = 2e12;

/// One operand, and whether it is subtracted.
pub(in crate::algebra) type Addend<'a, V> = (&'a [(V, f64)], bool);

/// An operand's terms, each as its steps above the first and its mass.
type Taps = Vec<(usize, f64)>;

pub(super) fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

fn reach(taps: &[(usize, f64)]) -> usize {
    taps.last().map_or(0, |tap| tap.0)
}

/// The sum of the addends. `None` if they share no lattice, or fill too little of one for it to pay.
pub(in crate::algebra) fn sum<V: Scalar>(
    addends: &[Addend<'_, V>],
    summing: Summing,
) -> Option<Terms<V>> {
    let places = V::places(addends.iter().flat_map(|addend| addend.0).map(|term| term.0))?;
    let mut lines: Vec<Taps> = Vec::with_capacity(addends.len());
    let (mut origin, mut top, mut step) = (0_i64, 0_i64, 0);
    for &(terms, subtract) in addends {
        let [least, greatest] = [terms.first()?, terms.last()?].map(|term| term.0.to_units(places));
        let (first, last) = if subtract { (-greatest, -least) } else { (least, greatest) };
        (origin, top) = (origin.checked_add(first)?, top.checked_add(last)?);
        usize::try_from(last - first).ok()?;
        let start = if subtract { greatest } else { least };
        let mut line: Taps = terms
            .iter()
            .map(|&(value, p)| (value.to_units(places).abs_diff(start) as usize, p))
            .collect();
        if subtract {
            line.reverse();
        }
        for tap in &line {
            step = gcd(tap.0, step);
            if step == 1 {
                break;
            }
        }
        lines.push(line);
    }
    V::from_units(origin, places).and(V::from_units(top, places))?;
    if step > 1 {
        lines.iter_mut().flatten().for_each(|tap| tap.0 /= step);
    }
    let span: f64 = lines.iter().map(|line| reach(line) as f64).sum();
    let combinations: f64 = lines.iter().map(|line| line.len() as f64).product();
    let work: f64 = lines.iter().map(|line| span * line.len() as f64).sum();
    if span >= MAX_TERMS as f64 || span > 16.0 * combinations + 64.0 {
        return None;
    }

    // The longest goes first, as it costs only a copy.
    sort_by_number(&mut lines, |line| -(line.len() as f64));
    let total = match &lines[..] {
        _ if work.min(combinations) <= MOST_WORK => Partial::of(&lines, summing)?,
        [a, b] if summing == Summing::Fast => {
            Partial::new(fast::within(&spread(a), &spread(b), MOST_WORK)?)?
        }
        _ => return None,
    };
    let (step, masses) = (step.max(1) as i64, total.live());
    let mut terms = super::pages::room_for_terms(occupied(masses));
    for (place, &p) in (total.first as i64..).zip(masses).filter(|point| *point.1 > 0.0) {
        terms.push((V::from_units(origin + place * step, places)?, p));
    }
    Some(terms)
}

fn occupied(masses: &[f64]) -> usize {
    masses.iter().filter(|&&p| p > 0.0).count()
}

pub(super) fn spread(taps: &[(usize, f64)]) -> Vec<f64> {
    let mut masses = vec![0.0; reach(taps) + 1];
    taps.iter().for_each(|&(at, p)| masses[at] = p);
    masses
}

/// A sum so far.
struct Partial {
    masses: Vec<f64>,
    /// Those between the ends that have underflowed, which would cost most of the time in a long sum.
    live: std::ops::Range<usize>,
    /// The steps from the least possible sum to the first of those.
    first: usize,
}

impl Partial {
    /// `None` if every mass has underflowed.
    fn new(masses: Vec<f64>) -> Option<Self> {
        let is_held = |&p: &f64| p >= f64::MIN_POSITIVE;
        let live = masses.iter().position(is_held)?..masses.iter().rposition(is_held)? + 1;
        Some(Self { first: live.start, live, masses })
    }

    fn live(&self) -> &[f64] {
        &self.masses[self.live.clone()]
    }

    fn moved(self, steps: usize) -> Self {
        Self { first: self.first + steps, ..self }
    }

    /// The sum of `lines`. Two halves of a fleet are long and smooth, and so are joined quickly by transforms.
    fn of(lines: &[Taps], summing: Summing) -> Option<Self> {
        let taps = |lines: &[Taps]| lines.iter().map(Vec::len).sum::<usize>() as f64;
        let cost =
            SPARSE_COST * taps(lines) * lines.iter().map(|line| reach(line)).sum::<usize>() as f64
                / 2.0;
        if summing == Summing::Direct || lines.len() < 4 || cost < HALVED_COST {
            let (first, rest) = lines.split_first()?;
            return Self::new(spread(first))?.plus(rest, summing);
        }
        let halves = lines.split_at(lines.len() / 2);
        let [a, b] =
            parallel::both(|second| Self::of(if second { halves.1 } else { halves.0 }, summing));
        let (a, b) = (a?, b?);
        match fast::within(a.live(), b.live(), SPARSE_COST * taps(halves.1) * a.live.len() as f64) {
            Some(masses) => Some(Self::new(masses)?.moved(a.first + b.first)),
            None => a.plus(halves.1, summing),
        }
    }

    /// Adds each of `lines` in turn.
    fn plus(mut self, lines: &[Taps], summing: Summing) -> Option<Self> {
        let mut spare = Vec::new();
        for taps in lines {
            add(self.live(), taps, summing, &mut spare);
            let next = Self::new(spare)?.moved(self.first);
            spare = std::mem::replace(&mut self, next).masses;
        }
        Some(self)
    }
}

/// Convolves by whichever loop does the least work, or by transforms.
fn add(masses: &[f64], taps: &Taps, summing: Summing, out: &mut Vec<f64>) {
    let (length, width) = (masses.len() as f64, (reach(taps) + 1) as f64);
    if taps.len() <= FEW_TERMS && masses.len() > FEW_TERMS {
        return convolve::sparse(masses, taps, out);
    }
    let sparse = SPARSE_COST * length * taps.len() as f64;
    let scattered = SCATTERED_COST * (occupied(masses) * taps.len()) as f64;
    let is_short = masses.len() <= FEW_TERMS;
    let is_dense = !is_short && length * width < sparse.min(scattered);
    let transformed = || fast::within(masses, &spread(taps), sparse.min(scattered));
    if let Some(sum) = (summing == Summing::Fast && !is_short).then(transformed).flatten() {
        *out = sum;
    } else if is_dense {
        *out = convolve::dense(masses, &spread(taps));
    } else if is_short || scattered <= sparse {
        out.clear();
        out.resize(masses.len() + reach(taps), 0.0);
        for (i, &p) in masses.iter().enumerate().filter(|point| *point.1 > 0.0) {
            taps.iter().for_each(|&(at, q)| out[i + at] += p * q);
        }
    } else {
        convolve::sparse(masses, taps, out);
    }
}
