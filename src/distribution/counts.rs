//! The Poisson and binomial families, as UGFs of every term whose mass does not underflow.

use super::Repeats;
use crate::error::{non_negative, probability, require};
use crate::numeric::Chance;
use crate::rigorous::allowance::TABLE_UNDERFLOW;
use crate::{Error, Result, Ugf, text};

/// With this variance there are some 800,000 terms.
const LARGEST_VARIANCE: f64 = 1e8;
/// Whole numbers are exact well past this.
const MOST_TRIALS: f64 = 1e15;
const UNTRUNCATED: (f64, f64) = (0.0, f64::INFINITY);

/// A discrete distribution that may have values too unlikely to be among its terms.
pub(crate) struct Counts {
    pub(crate) ugf: Ugf,
    /// The least and the greatest value that can occur.
    pub(crate) support: (f64, f64),
    /// Whether some value that can occur is not among the terms.
    pub(crate) omits_terms: bool,
}

impl Counts {
    /// The masses outwards from `mode`, given the `ratio` of each to the one before it. That takes three roundings
    /// a step, so they are good to 1e-10 at the last of the terms and far better where they matter.
    fn outwards(mode: f64, support: (f64, f64), ratio: impl Fn(f64) -> f64) -> Result<Self> {
        // Weights start high, so that those whose masses will be subnormal still have all their digits.
        const AT_MODE: f64 = 1e30;
        const LEAST: f64 = 1e-290;
        if support.0 > support.1 {
            return Err(Error::invalid("there is no probability between lower and upper"));
        }
        let start = (mode.clamp(support.0, support.1), AT_MODE);
        let counts =
            |term: &(f64, f64)| term.1 > LEAST && (support.0..=support.1).contains(&term.0);
        let up = std::iter::successors(Some(start), |&(k, weight)| {
            Some((k + 1.0, weight * ratio(k + 1.0)))
        });
        let down =
            std::iter::successors(Some(start), |&(k, weight)| Some((k - 1.0, weight / ratio(k))));
        let terms = down.skip(1).take_while(counts).chain(up.take_while(counts));
        let ugf = Ugf::from_weights(terms)?;
        Ok(Self { omits_terms: ugf.len() as f64 <= support.1 - support.0, ugf, support })
    }

    /// `kept` is the range that it is truncated to, with its ends.
    pub(crate) fn poisson(mean: f64, kept: (f64, f64)) -> Result<Self> {
        require(non_negative("mean", mean)? <= LARGEST_VARIANCE, "mean", mean, "at most 1e8")?;
        let support = (0.0, if mean > 0.0 { f64::INFINITY } else { 0.0 });
        Self::outwards(mean.floor(), cut(support, kept)?, |k| mean / k)
    }

    pub(crate) fn binomial(trials: f64, chance: f64, kept: (f64, f64)) -> Result<Self> {
        let is_count = trials.fract() == 0.0 && (0.0..=MOST_TRIALS).contains(&trials);
        require(is_count, "trials", trials, "a whole number from 0 to 1e15")?;
        let Chance { yes, no } = Chance::from_decimal(probability("probability", chance)?);
        require(
            trials * yes * no <= LARGEST_VARIANCE,
            "trials",
            trials,
            "few enough for a variance of at most 1e8",
        )?;
        let support = (if no > 0.0 { 0.0 } else { trials }, if yes > 0.0 { trials } else { 0.0 });
        let mode = ((trials + 1.0) * yes).floor();
        Self::outwards(mode, cut(support, kept)?, |k| (trials + 1.0 - k) / k * (yes / no))
    }

    /// Listed values with weights, which may be so unequal that a probability underflows.
    #[cfg(feature = "input")]
    pub(crate) fn from_weights(terms: &[(f64, f64)]) -> Result<Self> {
        let ugf = Ugf::from_weights(terms.iter().copied())?;
        let possible = || terms.iter().filter(|term| term.1 > 0.0).map(|term| term.0);
        if possible().all(|value| ugf.count_below(value) < ugf.count_up_to(value)) {
            return Ok(Self {
                support: crate::numeric::extent(ugf.values()),
                ugf,
                omits_terms: false,
            });
        }
        Ok(Self { ugf, support: crate::numeric::extent(possible()), omits_terms: true })
    }

    /// Any UGF, whose terms are all that can occur.
    pub(crate) fn of(ugf: &Ugf) -> Self {
        Self { support: crate::numeric::extent(ugf.values()), ugf: ugf.clone(), omits_terms: false }
    }

    pub(crate) fn repeated(self, repeats: Repeats) -> Result<Self> {
        let (least, greatest) = crate::numeric::extent(self.ugf.values());
        let is_cut =
            if repeats.is_largest { least > self.support.0 } else { greatest < self.support.1 };
        // A fraction of one repeat would raise the masses that were left out to where they matter.
        if is_cut && repeats.count < 1.0 {
            let reason = format!(
                "at least 1 here, since masses under {} are left out",
                text::exact(TABLE_UNDERFLOW)
            );
            return Err(Error::parameter_must(repeats.key(), repeats.count, &reason));
        }
        let masses = repeats.of_masses(&self.ugf.probabilities().collect::<Vec<_>>());
        let ugf = Ugf::from_weights(self.ugf.values().zip(masses))?;
        Ok(Self { omits_terms: self.omits_terms || ugf.len() < self.ugf.len(), ugf, ..self })
    }
}

impl Ugf {
    /// The Poisson distribution, with every term whose probability does not underflow.
    ///
    /// # Errors
    /// Unless the mean is from 0 to 1e8.
    ///
    /// ```
    /// let shocks = ugf::Ugf::poisson(2000.0)?;
    /// assert!((shocks.variance() - 2000.0).abs() < 1e-9);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn poisson(mean: f64) -> Result<Self> {
        Ok(Counts::poisson(mean, UNTRUNCATED)?.ugf)
    }

    /// The number of successes in independent trials, with every term whose probability does not underflow.
    ///
    /// # Errors
    /// Unless `probability` is from 0 to 1, the trials are at most 1e15, and the variance is at most 1e8.
    ///
    /// ```
    /// let working = ugf::Ugf::binomial(3, 0.9)?;
    /// assert!((working.at_least(2.0) - 0.972).abs() < 1e-15);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn binomial(trials: usize, probability: f64) -> Result<Self> {
        Ok(Counts::binomial(trials as f64, probability, UNTRUNCATED)?.ugf)
    }
}

fn cut(support: (f64, f64), (lower, upper): (f64, f64)) -> Result<(f64, f64)> {
    require(lower <= MOST_TRIALS, "lower", lower, "at most 1e15")?;
    require(upper >= lower, "upper", upper, &format!("at least lower ({})", text::exact(lower)))?;
    Ok((support.0.max(lower.ceil()), support.1.min(upper.floor())))
}
