//! One family fitted against the terms, and the variable that it gives a model.

use std::sync::Arc;

use nalgebra::DVector;

use super::data::{Blame, Prepared};
use super::levels;
use super::likelihood::Surface;
use super::summit::{Cutoff, Measure, Summit};
use crate::inference::estimates::deviance_limit;
use crate::inference::family::Quantity;
use crate::inference::fitted::MANY_FAILURES;
use crate::inference::{Estimate, Estimator, Family, FitOptions};
use crate::model::{Condition, Likelihood, Provenance};
use crate::numeric::{Chance, dot, normal};
use crate::{Distribution, Error, Result, Variable, parallel, text};

/// With fewer failures than this to spare beyond the parameters, there is a warning.
const FEW_SPARE_FAILURES: usize = 4;

pub(crate) struct Relation {
    pub(crate) data: Arc<Prepared>,
    pub(crate) summit: Summit,
}

impl Relation {
    pub(super) fn fit(
        data: &Arc<Prepared>,
        options: &FitOptions,
        blame: Blame<'_>,
    ) -> Result<Self> {
        Self::unplaced(data, options, blame)
            .map_err(|error| error.about(format_args!("cannot fit {}", options.family)))
    }

    fn unplaced(data: &Arc<Prepared>, options: &FitOptions, blame: Blame<'_>) -> Result<Self> {
        let (family, pin) = (options.family, options.known()?.pin(options.family));
        let refusal = match pin {
            _ if family == Family::Weibull3 => {
                Some("a threshold cannot go with `against` or `entry`; fit weibull")
            }
            _ if options.estimator != Estimator::Mle => {
                Some("`against` and `entry` need the estimator mle")
            }
            Some((Quantity::Place, _)) => {
                Some("with `against` or `entry`, only the shape or the scatter can be fixed")
            }
            _ => None,
        };
        refusal.map_or(Ok(()), |message| Err(Error::not_applicable(message)))?;
        let needed = data.design.width + usize::from(pin.is_none());
        if data.failures < needed {
            return Err(Error::not_applicable(format!(
                "its {needed} parameters need at least as many failures, and there are {}",
                data.failures
            )));
        }
        let surface =
            Surface { family, rows: data.rows(family, blame)?, design: data.design.clone() };
        let summit = Summit::find(surface, pin.map(|pin| pin.1)).ok_or_else(|| {
            Error::no_solution(format!(
                "the likelihood has no maximum: {}the failures are at too few levels for the terms, or leave no scatter about \
                 them; leave a term out, or fix the shape",
                if data.entries.is_some() { "the units entered too late for their early lives to be told, or " } else { "" }
            ))
        })?;
        Ok(Self { data: data.clone(), summit })
    }

    pub(crate) fn family(&self) -> Family {
        self.summit.surface.family
    }

    pub(crate) fn log_likelihood(&self) -> f64 {
        self.summit.height
    }

    pub(super) fn aic(&self) -> f64 {
        2.0 * (self.summit.size as f64 - self.summit.height)
    }

    /// `None` with too few specimens.
    pub(crate) fn aicc(&self) -> Option<f64> {
        let (k, n) = (self.summit.size as f64, self.data.specimens as f64);
        (n > k + 1.0).then(|| self.aic() + 2.0 * k * (k + 1.0) / (n - k - 1.0))
    }

    pub(crate) fn intercept(&self) -> f64 {
        self.summit.value(&self.coefficient(0))
    }

    /// The intercept at 0, or else a term's coefficient.
    pub(super) fn coefficient(&self, place: usize) -> Measure {
        Measure {
            weights: self.data.design.transform.column(place).into_owned().push(0.0),
            offset: None,
        }
    }

    /// A parameter or a quantile, where the columns have these values. The spread needs none.
    pub(super) fn measure(&self, quantity: Quantity, conditions: &[f64]) -> Measure {
        let design = &self.data.design;
        match quantity {
            Quantity::Spread => {
                Measure { weights: DVector::zeros(design.width).push(1.0), offset: None }
            }
            _ => Measure {
                weights: design.coordinates(&self.data.terms.at(conditions)).push(0.0),
                offset: Some(quantity),
            },
        }
    }

    /// For bounds that each leave `tail` beyond them.
    pub(super) fn cutoff(&self, tail: f64) -> Result<Cutoff> {
        let (data, score) = (&self.data, -normal::quantile(tail));
        let is_small = data.failures < self.summit.size + FEW_SPARE_FAILURES;
        let least_root = match () {
            () if data.failures == data.specimens && data.entries.is_none() && !is_small => 0.0,
            // With the spread fixed, no degree of freedom goes to it.
            () if self.summit.size == data.design.width => score,
            () => deviance_limit(data.failures as f64, data.terms.terms.len(), tail)?.sqrt(),
        };
        Ok(Cutoff { score, least_root })
    }

    /// A measure's value and bounds, as the `natural` function of them.
    pub(super) fn estimate(
        &self,
        measure: &Measure,
        natural: &(dyn Fn(f64) -> f64 + Sync),
        cutoff: Cutoff,
    ) -> Estimate {
        let [one, other] = parallel::both(|is_upper| {
            natural(self.summit.bound(measure, if is_upper { 1.0 } else { -1.0 }, cutoff).0)
        });
        Estimate::new(natural(self.summit.value(measure)), (one.min(other), one.max(other)))
    }

    /// The value by which a share has failed, at some conditions.
    #[cfg(feature = "report")]
    pub(crate) fn quantile(&self, chance: Chance, conditions: &[f64]) -> f64 {
        let quantity = Quantity::Quantile(chance);
        self.family().natural(quantity, self.summit.value(&self.measure(quantity, conditions)))
    }

    /// The same with its bounds.
    pub(crate) fn bounded_quantile(
        &self,
        chance: Chance,
        conditions: &[f64],
        cutoff: Cutoff,
    ) -> Estimate {
        let quantity = Quantity::Quantile(chance);
        self.estimate(
            &self.measure(quantity, conditions),
            &|own| self.family().natural(quantity, own),
            cutoff,
        )
    }

    /// The location at some conditions.
    pub(crate) fn location(&self, conditions: &[f64]) -> f64 {
        self.summit.value(&Measure { offset: None, ..self.measure(Quantity::Place, conditions) })
    }

    /// That of each row.
    pub(crate) fn locations(&self) -> Vec<f64> {
        let design = &self.data.design;
        design.locations(&self.summit.theta.as_slice()[..design.width]).collect()
    }

    /// The distribution at a location, with a spread.
    pub(crate) fn distribution(&self, location: f64, spread: f64) -> Result<Distribution> {
        let family = self.family();
        let value = |&(_, quantity): &(&str, Quantity)| match quantity {
            Quantity::Spread => family.natural(quantity, spread),
            _ => family.natural(quantity, location + family.offset(quantity, spread)),
        };
        family.distribution(&family.parameters().iter().map(value).collect::<Vec<_>>())
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let (failures, size) = (self.data.failures, self.summit.size);
        let few = (failures < size + FEW_SPARE_FAILURES)
            .then(|| format!("with so few failures ({failures}) for {size} parameters, the estimates are very uncertain"));
        few.into_iter().chain(levels::warnings(self)).collect()
    }

    /// A model's variable, where each column is a number or a formula of the model's names.
    pub(super) fn variable(self: &Arc<Self>, at: &[(String, String)]) -> Result<Variable> {
        // Each stands in brackets within a longer formula, so it must not close them.
        let depths = |formula: &str| {
            let step = |depth: usize, c: char| {
                if c == ')' { depth.checked_sub(1) } else { Some(depth + usize::from(c == '(')) }
            };
            formula.chars().try_fold(0, step)
        };
        if let Some((column, _)) = at.iter().find(|own| depths(&own.1) != Some(0)) {
            return Err(Error::syntax(format!(
                "the brackets do not match in the formula for `{}` in `at`",
                text::shorten(column)
            )));
        }
        let in_use = InUse {
            formulas: self.data.terms.in_order(at)?,
            warnings: self.warnings(),
            relation: self.clone(),
        };
        let text = in_use.written(&self.summit.theta);
        Ok(Variable::from(text).with_provenance(Provenance::Fitted(Arc::new(in_use))))
    }
}

/// The variable of a relation that is fitted to some data, without the bounds that a regression reports.
#[cfg(feature = "input")]
pub(crate) fn fitted_variable(
    data: &super::TestData,
    options: &super::RegressionOptions,
    at: &[(String, String)],
    blame: Blame<'_>,
) -> Result<Variable> {
    let family = options
        .family
        .as_ref()
        .ok_or_else(|| Error::invalid("`against` and `entry` need `fit`"))?;
    Arc::new(Relation::fit(&Arc::new(data.prepared(options, blame)?), family, blame)?).variable(at)
}

/// A relation within a model. It is written as a distribution whose parameters are formulas.
struct InUse {
    relation: Arc<Relation>,
    /// One for each column.
    formulas: Vec<String>,
    warnings: Vec<String>,
}

impl InUse {
    fn written(&self, theta: &DVector<f64>) -> String {
        let (relation, family) = (&self.relation, self.relation.family());
        let coefficient =
            |place: usize| text::exact(relation.coefficient(place).weights.dot(theta));
        let bracketed: Vec<String> = self.formulas.iter().map(|own| format!("({own})")).collect();
        let mut location = coefficient(0);
        for (place, term) in (1..).zip(&relation.data.terms.terms) {
            location += &format!(" + {} * ({})", coefficient(place), term.written(&bracketed));
        }
        let spread = text::exact(family.natural(Quantity::Spread, theta[theta.len() - 1]));
        match family {
            Family::Normal => format!("normal(mean = {location}, sd = {spread})"),
            Family::Lognormal => format!("lognormal(log_mean = {location}, log_sd = {spread})"),
            Family::Gamma => format!("gamma(shape = {spread}, scale = exp({location}) / {spread})"),
            Family::Exponential => format!("exponential(mean = exp({location}))"),
            Family::GumbelMax | Family::GumbelMin => {
                format!("{family}(location = {location}, scale = {spread})")
            }
            Family::Weibull | Family::Weibull3 => {
                format!("weibull(shape = {spread}, scale = exp({location}))")
            }
        }
    }
}

impl Likelihood for InUse {
    fn parameters(&self) -> usize {
        self.relation.summit.size
    }

    fn terms(&self) -> usize {
        self.relation.data.terms.terms.len()
    }

    fn failures(&self) -> usize {
        self.relation.data.failures
    }

    fn specimens(&self) -> usize {
        self.relation.data.specimens
    }

    fn deviance(&self, shift: &[f64]) -> f64 {
        let summit = &self.relation.summit;
        if self.failures() > MANY_FAILURES {
            return dot(shift, shift);
        }
        2.0 * (summit.height - summit.surface.at(&summit.moved(shift)).height)
    }

    fn root_correction(
        &self,
        shift: &[f64],
        direction: &[f64],
        limit: f64,
        tail: f64,
    ) -> Option<f64> {
        (self.failures() <= MANY_FAILURES).then_some(())?;
        let summit = &self.relation.summit;
        let (measure, side) = summit.measure_along(shift, direction)?;
        let (bound, root) = summit.bound(&measure, side, self.relation.cutoff(tail).ok()?);
        (bound + root).is_finite().then(|| root - limit.sqrt())
    }

    fn variable(&self, shift: &[f64]) -> Result<Variable> {
        Ok(self.written(&self.relation.summit.moved(shift)).into())
    }

    fn conditions(&self) -> Option<Vec<Condition<'_>>> {
        let data = &self.relation.data;
        let all = data.terms.columns.iter().zip(&self.formulas).enumerate();
        Some(
            all.map(|(place, (column, formula))| Condition {
                column,
                formula,
                tested: data.tested_range(place),
            })
            .collect(),
        )
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }
}
