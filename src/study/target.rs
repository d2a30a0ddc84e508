//! A reliability to design for, and the ways to write one.

use std::str::FromStr;

use crate::numeric::Chance;
use crate::{Error, Result, text};

/// A reliability to design for. A plain `f64` converts into it.
///
/// It is read as a decimal, so 0.999999999999 leaves exactly 10⁻¹². A target can also be given by its
/// [failure probability](Self::from_failure_probability), or parsed from text: `0.999`, `1-1e-20`, `99.9%`,
/// `pf=1e-6` or `beta=3.8`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Target(pub(crate) Chance);

impl Target {
    /// The target that leaves this failure probability.
    pub fn from_failure_probability(p: f64) -> Self {
        Self(Chance::small(p))
    }

    /// The reliability to reach.
    pub fn reliability(&self) -> f64 {
        self.0.no
    }

    /// What that leaves for failure.
    pub fn failure_probability(&self) -> f64 {
        self.0.yes
    }
}

impl From<f64> for Target {
    /// Reads `reliability` as the shortest decimal that gives it.
    fn from(reliability: f64) -> Self {
        Self(Chance::from_decimal(reliability).not())
    }
}

impl FromStr for Target {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        let typed = typed.replace(' ', "");
        let unreadable = |_| {
            Error::syntax(format!(
                "`{}` is not a reliability such as 0.999, 1-1e-9, 99.9%, pf=1e-6 or beta=3.8",
                text::shorten(&typed)
            ))
        };
        let lower = typed.to_lowercase();
        let after =
            |prefixes: [&str; 2]| prefixes.iter().find_map(|prefix| lower.strip_prefix(prefix));
        if let Some(gap) = after(["1-", "pf="]) {
            return as_share(gap).parse().map(Self::from_failure_probability).map_err(unreadable);
        }
        if let Some(index) = after(["beta=", "β="]) {
            return index
                .parse()
                .map(|index: f64| Self(Chance::from_score(-index)))
                .map_err(unreadable);
        }
        let share = as_share(&lower);
        Ok(Self(Chance::from_digits(&share, share.parse().map_err(unreadable)?).not()))
    }
}

/// A percentage with its point moved, which keeps every digit. Other text stays as it is.
fn as_share(typed: &str) -> String {
    let Some(percent) = typed.strip_suffix('%') else { return typed.to_owned() };
    let (whole, fraction) = percent.split_once('.').unwrap_or((percent, ""));
    if (1..=2).contains(&whole.len()) && !percent.contains(['e', '-', '+']) {
        format!("0.{whole:0>2}{fraction}")
    } else {
        percent
            .parse()
            .map_or_else(|_| typed.to_owned(), |percent: f64| (percent / 100.0).to_string())
    }
}
