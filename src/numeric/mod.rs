//! Numerical routines that know nothing of UGFs.

pub(crate) mod beta;
pub(crate) mod columns;
mod function;
pub(crate) mod gamma;
pub(crate) mod minimize;
pub(crate) mod normal;
pub(crate) mod quadrature;
pub(crate) mod random;
pub(crate) mod roots;
mod written;

pub(crate) use function::{Function, power};

/// Those that a double holds exactly.
pub(crate) const POWERS_OF_TEN: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
];

/// Neumaier's compensated sum.
pub(crate) fn sum(values: impl IntoIterator<Item = f64>) -> f64 {
    let (mut total, mut lost) = (0.0_f64, 0.0);
    for value in values {
        let next = total + value;
        lost += if total.abs() >= value.abs() {
            (total - next) + value
        } else {
            (value - next) + total
        };
        total = next;
    }
    if total.is_finite() { total + lost } else { total }
}

/// `steps + 1` evenly spaced numbers, ending exactly at `to`.
pub(crate) fn grid(from: f64, to: f64, steps: usize) -> impl DoubleEndedIterator<Item = f64> {
    (0..=steps)
        .map(move |i| if i == steps { to } else { from + (to - from) * (i as f64 / steps as f64) })
}

/// ln(1 + eˣ), which neither overflows nor loses a small result.
pub(crate) fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(x, y)| x * y).sum()
}

pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// An `error` in the probability `size`, relative to the least that the truth could then be. At most 1.
pub(crate) fn relative_to_least(error: f64, size: f64) -> f64 {
    if error > 0.0 { error / (size - error).max(error) } else { 0.0 }
}

/// The least and the greatest value; `(∞, -∞)` if there is none.
pub(crate) fn extent(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    values
        .into_iter()
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(lo, hi), x| (lo.min(x), hi.max(x)))
}

/// Running totals, starting with 0: one more than there are values.
pub(crate) fn running(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let totals = values.into_iter().scan(0.0, |total, value| {
        *total += value;
        Some(*total)
    });
    std::iter::once(0.0).chain(totals).collect()
}

/// Totals of `values[i..]`, ending with 0: one more than there are values.
pub(crate) fn remaining(values: impl DoubleEndedIterator<Item = f64>) -> Vec<f64> {
    let mut totals = running(values.rev());
    totals.reverse();
    totals
}

/// Maps floats to integers in the same order, with neighbours one apart.
#[inline]
pub(crate) fn rank(x: f64) -> u64 {
    let bits = x.to_bits();
    bits ^ (((bits as i64 >> 63) as u64) | 1 << 63)
}

/// Sorts in ascending order. It is one function so that the sort is compiled once.
#[inline(never)]
pub(crate) fn sort(values: &mut [f64]) {
    values.sort_by(f64::total_cmp);
}

/// A stable sort. Going through ranks lets every caller share one compiled sort.
pub(crate) fn sort_by_number<T>(items: &mut [T], key: impl Fn(&T) -> f64) {
    items.sort_by_cached_key(|item| rank(key(item)));
}

/// The float that has as many floats between it and `a` as between it and `b`.
pub(crate) fn middle_float(a: f64, b: f64) -> f64 {
    let middle = rank(a).midpoint(rank(b));
    f64::from_bits(if middle >> 63 == 1 { middle ^ 1 << 63 } else { !middle })
}

/// The probabilities of an event and of its complement, each computed from its own side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Chance {
    pub(crate) yes: f64,
    pub(crate) no: f64,
}

impl Chance {
    pub(crate) const NEVER: Self = Self { yes: 0.0, no: 1.0 };
    pub(crate) const ALWAYS: Self = Self { yes: 1.0, no: 0.0 };

    /// For `yes` of at most about a half, where `1 - yes` loses nothing.
    pub(crate) fn small(yes: f64) -> Self {
        Self { yes, no: 1.0 - yes }
    }

    /// For a typed probability: 0.999999999999 leaves exactly 1e-12, where `1 - yes` has four digits of that.
    pub(crate) fn from_decimal(yes: f64) -> Self {
        // Up to 15 places, the decimal is a whole number of these units.
        const UNITS: f64 = 1e15;
        // Above this, the complement of a longer decimal is within 1e-13 of that of its double.
        const PLAIN: f64 = 1e-3;
        let units = (yes * UNITS).round();
        match 1.0 - yes {
            _ if units / UNITS == yes => Self { yes, no: (UNITS - units) / UNITS },
            no if no > PLAIN => Self { yes, no },
            _ => Self::from_digits(&yes.to_string(), yes),
        }
    }

    /// [`Self::from_decimal`] for the text that `yes` was read from.
    pub(crate) fn from_digits(typed: &str, yes: f64) -> Self {
        // The nines' complement of the digits, with 9 recurring, is what is left to 1.
        let digits = typed
            .strip_prefix("0.")
            .filter(|digits| digits.bytes().all(|digit| digit.is_ascii_digit()));
        let complement = digits.map(|digits| {
            digits.bytes().map(|digit| char::from(b'9' - digit + b'0')).collect::<String>()
        });
        let no = complement.and_then(|digits| format!("0.{digits}{}", "9".repeat(20)).parse().ok());
        Self { yes, no: no.unwrap_or(1.0 - yes) }
    }

    pub(crate) fn of(holds: bool) -> Self {
        if holds { Self::ALWAYS } else { Self::NEVER }
    }

    /// The chance that a standard normal variable is at most `z`.
    pub(crate) fn from_score(z: f64) -> Self {
        Self::small(normal::cdf(-z.abs())).not_if(z > 0.0)
    }

    /// The inverse of [`Self::from_score`].
    pub(crate) fn score(self) -> f64 {
        if self.yes <= self.no { normal::quantile(self.yes) } else { -normal::quantile(self.no) }
    }

    /// The smaller of the two probabilities.
    pub(crate) fn rarer(self) -> f64 {
        self.yes.min(self.no)
    }

    pub(crate) fn not(self) -> Self {
        Self { yes: self.no, no: self.yes }
    }

    pub(crate) fn not_if(self, flip: bool) -> Self {
        if flip { self.not() } else { self }
    }

    /// This event or an independent one.
    pub(crate) fn or(self, other: Self) -> Self {
        Self { yes: self.yes + self.no * other.yes, no: self.no * other.no }
    }

    /// The average of `chances` under their weights.
    pub(crate) fn mixed(chances: impl IntoIterator<Item = (Self, f64)>) -> Self {
        let (yes, no) = chances
            .into_iter()
            .fold((0.0, 0.0), |(yes, no), (c, p)| (yes + p * c.yes, no + p * c.no));
        Self { yes, no }
    }

    /// The probability that this event happens and `earlier`, which implies it, does not.
    pub(crate) fn since(self, earlier: Self) -> f64 {
        (if self.yes <= earlier.no { self.yes - earlier.yes } else { earlier.no - self.no })
            .max(0.0)
    }

    /// At least `k` of independent `events`, for `1 <= k <= n`.
    pub(crate) fn at_least(k: usize, events: impl ExactSizeIterator<Item = Self>) -> Self {
        // Count whichever of hits and misses decides sooner.
        let misses = events.len() + 1 - k;
        let flip = misses < k;
        let events = events.map(|event| event.not_if(flip));
        let needed = k.min(misses);
        if needed == 1 {
            return events.fold(Self::NEVER, Self::or).not_if(flip);
        }
        let mut counts = vec![0.0; needed];
        counts[0] = 1.0;
        let mut yes = 0.0;
        for event in events {
            yes += counts[needed - 1] * event.yes;
            for i in (1..needed).rev() {
                counts[i] = counts[i] * event.no + counts[i - 1] * event.yes;
            }
            counts[0] *= event.no;
        }
        Self { yes, no: counts.iter().sum() }.not_if(flip)
    }
}
