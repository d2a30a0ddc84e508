//! Life or strength against stress: accelerated-life regression, with censoring and late entry.
//!
//! `terms` and `design` make the matrix, `likelihood` and `summit` fit and bound one family, and a `relation` is that fit in the
//! user's terms. In a model it becomes a variable whose parameters vary.

mod data;
mod design;
pub(crate) mod levels;
mod likelihood;
mod options;
mod relation;
mod serialize;
mod summit;
mod terms;

use std::fmt;
use std::sync::Arc;

pub(crate) use data::Blame;
pub use data::TestData;
#[cfg(feature = "report")]
pub(crate) use likelihood::Row;
pub use options::RegressionOptions;
pub(crate) use relation::Relation;
#[cfg(feature = "input")]
pub(crate) use relation::fitted_variable;

use super::estimates::chances;
use super::family::Quantity;
use super::{Estimate, Family};
use crate::error::finite;
use crate::model::Condition;
use crate::numeric::sort_by_number;
use crate::{ConfidenceLevel, Distribution, Error, Result, Variable, parallel, text};

/// The step for a parameter's derivative by its measure, in standard errors.
const ERROR_STEP: f64 = 1e-4;

/// What a [`Regression`] found for one term.
#[derive(Clone, Debug, PartialEq)]
pub struct Effect {
    term: String,
    estimate: Estimate,
    standard_error: f64,
}

impl Effect {
    /// The term, as it was written.
    pub fn term(&self) -> &str {
        &self.term
    }

    /// Its coefficient, with bounds.
    pub fn estimate(&self) -> Estimate {
        self.estimate
    }

    /// The coefficient's standard error, from the observed information.
    pub fn standard_error(&self) -> f64 {
        self.standard_error
    }
}

/// A life or a strength fitted against some terms, by [`TestData::regress`]. Its bounds assume that the family and the terms are
/// right.
#[derive(Clone)]
pub struct Regression {
    /// The best first.
    pub(crate) ranked: Vec<Arc<Relation>>,
    #[cfg_attr(not(feature = "report"), expect(dead_code))]
    pub(crate) skipped: Vec<Error>,
    /// The value of each column at which it was asked for.
    pub(crate) at: Option<Vec<f64>>,
    pub(crate) level: ConfidenceLevel,
    #[cfg_attr(not(feature = "report"), expect(dead_code))]
    pub(crate) cutoff: summit::Cutoff,
    coefficients: Vec<Effect>,
    parameters: Vec<(&'static str, Estimate)>,
    pub(crate) standard_errors: Vec<f64>,
    quantiles: Vec<(f64, Estimate)>,
    warnings: Vec<String>,
}

impl Regression {
    pub(crate) fn new(
        data: &TestData,
        options: &RegressionOptions,
        blame: Blame<'_>,
    ) -> Result<Self> {
        let (tail, chances) = (options.level.small_tail()?, chances(&options.quantiles)?);
        let data = Arc::new(data.prepared(options, blame)?);
        let is_placed =
            !(options.at.is_empty() && chances.is_empty()) || data.terms.columns.is_empty();
        let at = is_placed.then(|| data.terms.in_order(&options.at)).transpose()?;
        if let Some(at) = &at {
            at.iter().try_for_each(|&value| finite("a value of `at`", value).map(drop))?;
            if let Some(place) = data.terms.at(at).iter().position(|value| !value.is_finite()) {
                let term = text::shorten(&data.terms.terms[place].text);
                return Err(Error::invalid(format!(
                    "the term `{term}` is undefined or infinite at the values of `at`"
                )));
            }
        }
        let families = options
            .family
            .clone()
            .map_or_else(|| Family::ranked().map(Into::into).collect(), |own| vec![own]);
        let (mut ranked, mut skipped) = (Vec::new(), Vec::new());
        for fit in parallel::map(&families, |family| Relation::fit(&data, family, blame)) {
            fit.map_or_else(|error| skipped.push(error), |fit| ranked.push(Arc::new(fit)));
        }
        // Too few specimens for AICc leave the plain AIC, for all families alike.
        let is_corrected = ranked.iter().all(|fit| fit.aicc().is_some());
        let criterion =
            |fit: &Arc<Relation>| fit.aicc().filter(|_| is_corrected).unwrap_or(fit.aic());
        sort_by_number(&mut ranked, criterion);
        let Some(best) = ranked.first() else { return Err(skipped.swap_remove(0)) };

        let (family, conditions) = (best.family(), at.as_deref().unwrap_or_default());
        if let Some(at) = &at {
            let beyond = |_| {
                Error::invalid(
                    "the values of `at` are so far outside the tested range that the distribution there is out of range",
                )
            };
            best.distribution(best.location(at), best.summit.spread()).map_err(beyond)?;
        }
        let cutoff = best.cutoff(tail)?;
        let effect = |place: usize| {
            let measure = best.coefficient(place + 1);
            let (estimate, standard_error) =
                (best.estimate(&measure, &|own| own, cutoff), best.summit.slopes(&measure).norm());
            Effect { term: data.terms.terms[place].text.clone(), estimate, standard_error }
        };
        let parameter = |&(name, quantity): &(&'static str, Quantity)| {
            let (measure, natural) =
                (best.measure(quantity, conditions), |own| family.natural(quantity, own));
            let (centre, step) =
                (best.summit.value(&measure), ERROR_STEP * best.summit.slopes(&measure).norm());
            let error =
                (natural(centre + step) - natural(centre - step)).abs() / (2.0 * ERROR_STEP);
            ((name, best.estimate(&measure, &natural, cutoff)), error)
        };
        let known =
            family.parameters().iter().filter(|own| at.is_some() || own.1 == Quantity::Spread);
        let (parameters, standard_errors): (Vec<_>, _) = known.map(parameter).unzip();
        let quantiles = parallel::map(&chances, |&chance| {
            (chance.yes, best.bounded_quantile(chance, conditions, cutoff))
        });

        let mut warnings = best.warnings();
        let columns = data.terms.columns.iter().zip(conditions).enumerate();
        warnings.extend(columns.filter_map(|(place, (column, &value))| {
            Condition { column, formula: "", tested: data.tested_range(place) }.warning(value)
        }));
        if let [best, next, ..] = &ranked[..] {
            warnings
                .extend(super::fit::rivalry([best, next].map(|own| (own.family(), own.aicc()))));
        }
        let coefficients = parallel::tabulate(data.terms.terms.len(), effect);
        let estimates =
            quantiles.iter().map(|own| own.1).chain(coefficients.iter().map(|own| own.estimate));
        let is_open =
            |own: Estimate| !(own.upper() - own.lower()).is_finite() || own.lower() == 0.0;
        if estimates.chain(parameters.iter().map(|own| own.1)).any(is_open) {
            warnings.push("some bounds are open: far from the estimate, the likelihood stays too high to rule anything out".to_owned());
        }
        Ok(Self {
            ranked,
            skipped,
            at,
            level: options.level,
            cutoff,
            coefficients,
            parameters,
            standard_errors,
            quantiles,
            warnings,
        })
    }

    pub(crate) fn relation(&self) -> &Arc<Relation> {
        &self.ranked[0]
    }

    /// The family that was asked for, or else the best by AICc.
    pub fn family(&self) -> Family {
        self.relation().family()
    }

    /// The location where every term is 0.
    pub fn intercept(&self) -> f64 {
        self.relation().intercept()
    }

    /// That of each term, in order.
    pub fn coefficients(&self) -> &[Effect] {
        &self.coefficients
    }

    /// The family's parameters [at](RegressionOptions::at) the values given. Without those, only the shape or the scatter.
    pub fn parameters(&self) -> &[(&'static str, Estimate)] {
        &self.parameters
    }

    /// Each probability that was asked for, and the value by which that share has failed there.
    pub fn quantiles(&self) -> &[(f64, Estimate)] {
        &self.quantiles
    }

    /// The distribution there.
    pub fn distribution(&self) -> Option<Distribution> {
        let relation = self.relation();
        relation.distribution(relation.location(self.at.as_ref()?), relation.summit.spread()).ok()
    }

    /// The log-likelihood at the estimates.
    pub fn log_likelihood(&self) -> f64 {
        self.relation().log_likelihood()
    }

    /// A model's variable, where each column is a number or any formula of the model's names. It brings the uncertainty of
    /// every coefficient to the model's [confidence bounds](crate::Model::confidence).
    ///
    /// # Errors
    /// Unless `at` gives each column of the terms once.
    pub fn variable(&self, at: &[(&str, &str)]) -> Result<Variable> {
        self.relation().variable(
            &at.iter().map(|&(name, formula)| (name.into(), formula.into())).collect::<Vec<_>>(),
        )
    }

    /// What the user should know before relying on it.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl fmt::Debug for Regression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Regression")
            .field("family", &self.family())
            .field("intercept", &self.intercept())
            .field("coefficients", &self.coefficients)
            .field("parameters", &self.parameters)
            .finish_non_exhaustive()
    }
}
