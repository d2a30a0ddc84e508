//! The distribution of a model's result: its moments, its quantiles, and the share of it outside limits.
//!
//! A formula of discrete variables has an exact UGF, which answers everything. For any other, each tail is solved as a
//! model of its own. `quantile` searches along those, and `moments` first asks them whether a moment exists.

mod moments;
mod quantile;

use crate::error::{count_within, fraction, require};
use crate::model::Model;
use crate::numeric::sum;
use crate::solver::{Moment, Quantity, Scale, Tail, Warning};
use crate::{Error, Options, Result, Ugf, parallel, text};

const USUAL_QUANTILES: [f64; 3] = [0.05, 0.5, 0.95];
const MOST_QUANTILES: usize = 1000;
/// The errors that are promised. A larger one gets a warning.
const VALUE_ERROR: f64 = 1e-4;
const TAIL_ERROR: f64 = 1e-3;
/// The guarantee on a tail only checks its estimate, so it may be this wide.
const CHECK_TOLERANCE: f64 = 0.2;
/// A limit is moved out by this share of its size, so that a value on it is inside. That changes no digit of a tail.
const CLEARANCE: f64 = 1e-9;
/// A smaller probability is not worth a warning by itself.
const NEGLIGIBLE: f64 = 1e-15;

/// What to ask of [`Model::distribution`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DistributionOptions {
    formula: Option<String>,
    probabilities: Vec<f64>,
    limits: Option<(f64, f64)>,
    seed: u64,
}

impl DistributionOptions {
    /// The margin, with its quantiles at 5%, 50% and 95%, and no limits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Any formula of the model's names, in place of the margin.
    pub fn of(self, formula: impl Into<String>) -> Self {
        Self { formula: Some(formula.into()), ..self }
    }

    /// Adds a quantile. Those that are asked for replace the usual three.
    pub fn quantile(mut self, probability: f64) -> Self {
        self.probabilities.push(probability);
        self
    }

    /// The limits of what is acceptable. Either may be infinite. A value on a limit is inside it.
    pub fn limits(self, lower: f64, upper: f64) -> Self {
        Self { limits: Some((lower, upper)), ..self }
    }

    /// The seed, for a formula that has to be sampled.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    fn check(&self) -> Result<()> {
        count_within("the number of quantiles", self.probabilities.len(), 0, MOST_QUANTILES)?;
        self.probabilities
            .iter()
            .try_for_each(|&p| fraction("a quantile's probability", p).map(drop))?;
        let (lower, upper) = self.limits.unwrap_or((0.0, 0.0));
        require(lower < f64::INFINITY, "the lower limit", lower, "a number")?;
        let at_least = format!("at least the lower one ({})", text::exact(lower));
        require(upper >= lower && upper > f64::NEG_INFINITY, "the upper limit", upper, &at_least)
            .map(drop)
    }
}

/// The distribution of a formula of a model.
///
/// Unless a [warning](Self::warnings) says otherwise, the moments and the quantiles are good to 1e-4 of their size or
/// of the distribution's width, whichever is larger, and the shares outside the limits to 1e-3 of themselves. Those
/// errors are estimated, not proved. Where the formula can be undefined, the moments and the quantiles are those of the
/// rest.
#[derive(Clone, Debug)]
pub struct ResultDistribution {
    model: Model,
    formula: Option<String>,
    ugf: Ugf,
    is_exact: bool,
    mean: Option<f64>,
    sd: Option<f64>,
    quantiles: Vec<(f64, f64)>,
    limits: Option<(f64, f64)>,
    outside: [Option<f64>; 2],
    undefined: f64,
    warnings: Vec<String>,
}

impl Model {
    /// The distribution of the margin, or of any formula of the model's names. This is tolerance analysis.
    /// With evidence it is the posterior.
    ///
    /// # Errors
    /// If an option or the formula is invalid, there is neither a formula nor a margin, or the result is nowhere
    /// defined or can be infinite.
    ///
    /// ```
    /// use ugf::study::DistributionOptions;
    ///
    /// let model = ugf::Model::builder()
    ///     .variable("bore", "normal(20.1, 0.016)")
    ///     .variable("shaft", "normal(20, 0.012)")
    ///     .build_any()?;
    /// let gap = model.distribution(DistributionOptions::new().of("bore - shaft").limits(0.04, 0.2))?;
    /// assert!((gap.cpk().unwrap() - 1.0).abs() < 1e-4);
    /// assert!((gap.below().unwrap() / 0.001_349_9 - 1.0).abs() < 1e-3);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn distribution(&self, options: DistributionOptions) -> Result<ResultDistribution> {
        options.check()?;
        let expr = match &options.formula {
            Some(formula) => self.parsed(formula)?,
            None if self.check_margin().is_ok() => self.timeless_margin()?.clone(),
            None => {
                return Err(Error::invalid(
                    "the model has no margin, so say which formula to give the distribution of",
                ));
            }
        };
        let solving = Options::new().seed(options.seed);
        let quantity = Quantity::new(self, &expr, &solving)?;
        let probabilities = if options.probabilities.is_empty() {
            &USUAL_QUANTILES
        } else {
            &options.probabilities[..]
        };
        let mut result = ResultDistribution {
            model: self.clone(),
            formula: options.formula,
            ugf: quantity.ugf.clone(),
            is_exact: quantity.is_exact,
            mean: None,
            sd: None,
            quantiles: Vec::new(),
            limits: options.limits,
            outside: [None; 2],
            undefined: quantity.undefined,
            warnings: self.data_warnings(),
        };
        let mut warnings = Vec::new();
        if quantity.is_exact {
            result.read_exactly(probabilities)?;
            warnings.extend(
                result.sd.is_none().then_some(Warning::MomentOverflows(Moment::StandardDeviation)),
            );
        } else {
            result.solve(&quantity, probabilities, &solving, &mut warnings)?;
        }
        let probability = result.undefined;
        warnings
            .extend((probability > NEGLIGIBLE).then_some(Warning::UndefinedResult { probability }));
        result.warnings.extend(warnings.iter().map(Warning::to_string));
        Ok(result)
    }
}

/// The median, and half the width of the middle two thirds, or of more if an atom holds those.
fn scale_of(ugf: &Ugf) -> Result<Scale> {
    let centre = ugf.quantile(0.5)?;
    let mut widths = [0.16, 1e-3, 0.0]
        .into_iter()
        .filter_map(|p| Some((ugf.quantile(1.0 - p).ok()? - ugf.quantile(p).ok()?) / 2.0));
    Ok(Scale { centre, width: widths.find(|&width| width > 0.0).unwrap_or(centre.abs().max(1.0)) })
}

impl ResultDistribution {
    /// The lower and the upper limit, where they are finite.
    fn finite_limits(&self) -> [Option<f64>; 2] {
        self.limits.map_or([None; 2], |limits| {
            <[f64; 2]>::from(limits).map(|limit| limit.is_finite().then_some(limit))
        })
    }

    fn read_exactly(&mut self, probabilities: &[f64]) -> Result<()> {
        let (ugf, [lower, upper], defined) =
            (&self.ugf, self.finite_limits(), 1.0 - self.undefined);
        [self.mean, self.sd] =
            [ugf.mean(), ugf.sd()].map(|moment| moment.is_finite().then_some(moment));

        self.quantiles =
            probabilities.iter().map(|&p| Ok((p, ugf.quantile(p)?))).collect::<Result<_>>()?;
        let below = |limit: f64| sum(ugf.probabilities().take(ugf.count_below(limit)));
        self.outside =
            [lower.map(|limit| defined * below(limit)), upper.map(|limit| defined * ugf.sf(limit))];
        Ok(())
    }

    fn solve(
        &mut self,
        quantity: &Quantity,
        probabilities: &[f64],
        options: &Options,
        warnings: &mut Vec<Warning>,
    ) -> Result<()> {
        let (scale, estimates) = (scale_of(&quantity.ugf)?, options.quiet());
        [self.mean, self.sd] = moments::of(quantity, scale, &estimates, warnings)?;
        let found =
            parallel::map(probabilities, |&p| quantile::find(quantity, p, scale, &estimates));
        for (&p, found) in probabilities.iter().zip(found) {
            let (value, error) = found?;
            self.quantiles.push((p, value));
            let error = error / value.abs().max(scale.width);
            warnings.extend(
                (error > VALUE_ERROR).then_some(Warning::RoughQuantile { probability: p, error }),
            );
        }
        for (side, limit) in self.finite_limits().into_iter().enumerate() {
            let Some(limit) = limit else { continue };
            let size = if limit == 0.0 {
                scale.width
            } else {
                limit.abs().min(scale.width / CLEARANCE.sqrt())
            };
            let clearance = if quantity.is_atomless() { 0.0 } else { CLEARANCE * size };
            let level = if side == 1 { limit + clearance } else { limit - clearance };
            let Tail { probability, relative_error, ceiling } =
                quantity.tail(level, side == 1, &options.clone().tolerance(CHECK_TOLERANCE))?;
            self.outside[side] = Some(probability);
            if relative_error > TAIL_ERROR && (probability > 0.0 || ceiling > NEGLIGIBLE) {
                warnings.push(Warning::RoughShare {
                    is_above: side == 1,
                    error: relative_error,
                    at_most: ceiling,
                });
            }
        }
        Ok(())
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The formula that was asked for, unless this is the margin.
    pub fn formula(&self) -> Option<&str> {
        self.formula.as_deref()
    }

    /// The distribution itself, where it is defined. Unless it [is exact](Self::is_exact), it has a few thousand terms,
    /// and its own moments and quantiles have fewer digits than those given here.
    pub fn ugf(&self) -> &Ugf {
        &self.ugf
    }

    /// Whether the variables are discrete and independent, and every combination has been allowed for.
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// The mean, if it exists.
    pub fn mean(&self) -> Option<f64> {
        self.mean
    }

    /// The standard deviation, if it exists.
    pub fn sd(&self) -> Option<f64> {
        self.sd
    }

    /// Each probability, with the least value whose cdf reaches it.
    pub fn quantiles(&self) -> &[(f64, f64)] {
        &self.quantiles
    }

    /// The limits that were given.
    pub fn limits(&self) -> Option<(f64, f64)> {
        self.limits
    }

    /// The probability of a value below the lower limit, if there is one.
    pub fn below(&self) -> Option<f64> {
        self.outside[0]
    }

    /// The probability of a value above the upper limit, if there is one.
    pub fn above(&self) -> Option<f64> {
        self.outside[1]
    }

    /// The distance from the mean to the nearer limit, over three standard deviations. It is negative if the mean is
    /// outside.
    pub fn cpk(&self) -> Option<f64> {
        let ((lower, upper), mean) = self.limits.zip(self.mean)?;
        Some((mean - lower).min(upper - mean) / (3.0 * self.sd?)).filter(|cpk| cpk.is_finite())
    }

    /// The probability that the formula is undefined.
    pub fn undefined_probability(&self) -> f64 {
        self.undefined
    }

    /// What the user should know before relying on the result.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
