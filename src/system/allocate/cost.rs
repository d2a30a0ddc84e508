//! Costs as the decimals that they are, so that 0.1 + 0.2 is within a budget of 0.3.

use crate::{Error, Result, text};

/// A whole number of a [`Currency`]'s unit.
pub(super) type Cost = u128;

/// No unit costs more of them, so that the dearest design is far from overflow.
const MOST: Cost = 10_u128.pow(30);

/// The power of ten in which every cost is whole.
#[derive(Clone, Copy)]
pub(super) struct Currency {
    exponent: i32,
}

/// The digits of a number's shortest decimal, and the power of ten of the last.
fn decimal(amount: f64) -> (Cost, i32) {
    let written = format!("{:e}", amount.abs());
    let (digits, exponent) = written.split_once('e').unwrap_or((&written, "0"));
    let digits = digits.replace('.', "");
    (digits.parse().unwrap_or(0), exponent.parse().unwrap_or(0) + 1 - digits.len() as i32)
}

impl Currency {
    /// For costs that are finite and not negative.
    pub(super) fn of(costs: &[f64]) -> Result<Self> {
        let paid = || costs.iter().copied().filter(|&cost| cost > 0.0);
        let currency = Self { exponent: paid().map(|cost| decimal(cost).1).min().unwrap_or(0) };
        match paid().find(|&cost| currency.within(cost) > MOST) {
            Some(cost) => Err(Error::too_large(format!(
                "the costs span more than the limit of 30 digits, from {} down to a last digit of 1e{}",
                text::exact(cost),
                currency.exponent
            ))),
            None => Ok(currency),
        }
    }

    /// The most whole units that an amount covers.
    pub(super) fn within(self, amount: f64) -> Cost {
        let (digits, exponent) = decimal(amount);
        let scale = 10_u128.saturating_pow(exponent.abs_diff(self.exponent));
        if exponent >= self.exponent { digits.saturating_mul(scale) } else { digits / scale }
    }

    pub(super) fn amount(self, cost: Cost) -> f64 {
        format!("{cost}e{}", self.exponent).parse().unwrap_or(f64::INFINITY)
    }
}
