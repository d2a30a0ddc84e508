//! The report on a life or a strength against stress.

use super::digits::{number, short};
use super::fit::{bounds, estimate_tables};
use super::{Report, Section, Subject, regression_charts};
use crate::inference::{Family, Regression};
use crate::text;

impl<'a> Report<'a> {
    /// A regression: the relation, its coefficients and quantiles with their bounds, and plots of the data against each
    /// column, of each level's probabilities, and of the residuals.
    pub fn regression(regression: &'a Regression) -> Self {
        let (relation, family) = (regression.relation(), regression.family());
        let mut facts = Section::facts("Fit").answer();
        let terms = regression.coefficients().iter().map(|own| {
            let value = own.estimate().value().unwrap_or_default();
            format!(
                " {} {} * ({})",
                if value < 0.0 { '-' } else { '+' },
                number(value.abs()),
                own.term()
            )
        });
        if !regression.coefficients().is_empty() {
            facts.fact(
                location_name(family),
                number(regression.intercept()) + &terms.collect::<String>(),
            );
        }
        if let Some((at, distribution)) = regression.at.as_ref().zip(regression.distribution()) {
            let values = relation
                .data
                .terms
                .columns
                .iter()
                .zip(at)
                .map(|(name, value)| format!("{name} = {}", text::exact(*value)));
            if !at.is_empty() {
                facts.fact("at", text::list_in_full(values));
            }
            facts.fact("distribution", format!("{distribution:.6}"));
        }
        if relation.data.entries.is_some() {
            facts.fact("entry", "each specimen counts only from its age at entry");
        }
        facts.fact("log-likelihood", number(regression.log_likelihood()));
        facts.fact("AICc", number(relation.aicc()));

        let heading = format!("{} bounds", regression.level);
        let mut coefficients =
            Section::table("Coefficients", &["term", "coefficient", "standard error", &heading]);
        coefficients.rows.extend(regression.coefficients().iter().map(|own| {
            vec![
                own.term().to_owned(),
                number(own.estimate().value()),
                short(own.standard_error(), 3),
                bounds(own.estimate()),
            ]
        }));
        let errors = Some(&regression.standard_errors[..]);
        let tables = estimate_tables(
            regression.parameters(),
            errors,
            regression.quantiles(),
            regression.level,
        );
        let is_ranked = regression.ranked.len() + regression.skipped.len() > 1;
        let mut families =
            Section::table("Families, best first", &["AICc", "log-likelihood", "family"]);
        families.rows.extend(regression.ranked.iter().filter(|_| is_ranked).map(|own| {
            vec![number(own.aicc()), number(own.log_likelihood()), own.family().to_string()]
        }));
        let mut skipped = Section::facts("Not fitted");
        regression.skipped.iter().for_each(|error| skipped.fact("skipped", error.message()));
        Self {
            title: format!("{}: {family}", if is_ranked { "Best fit" } else { "Fit" }),
            note: None,
            reading: None,
            subject: Subject::Regression(regression),
            sections: [facts, coefficients]
                .into_iter()
                .chain(tables)
                .chain([families, skipped])
                .collect(),
            warnings: regression.warnings().to_vec(),
            charts: Box::new(|| regression_charts::all(regression)),
        }
    }
}

/// What the terms add up to.
pub(super) fn location_name(family: Family) -> &'static str {
    match family {
        Family::Normal => "mean",
        Family::Lognormal => "log_mean",
        Family::Weibull | Family::Weibull3 => "ln(scale)",
        Family::Gamma | Family::Exponential => "ln(mean)",
        Family::GumbelMax | Family::GumbelMin => "location",
    }
}
