//! The reports on one fit and on a ranking of families.

use super::digits::{number, short};
use super::probability_plot::probability_plot;
use super::{Report, Section, Subject};
use crate::inference::{Estimate, Estimates, Family, Fit, Ranking, rivalry};
use crate::{ConfidenceLevel, text};

/// The level of a report's bounds, where none was chosen.
const USUAL_LEVEL: f64 = 0.95;

fn goodness(fit: &Fit) -> Section {
    let mut facts = Section::facts("Fit").answer();
    facts.fact("distribution", in_full(fit));
    facts.fact("estimator", fit.estimator().to_string());
    facts.fact(
        "mean, sd",
        format!("{}, {}", number(fit.distribution().mean()), number(fit.distribution().sd())),
    );
    facts.fact("log-likelihood", number(fit.log_likelihood()));
    facts.fact("AICc", number(fit.aicc()));
    facts.fact("Anderson-Darling", short(fit.anderson_darling(), 3));
    facts
}

/// Bounds with enough digits to tell them apart.
pub(super) fn bounds(estimate: Estimate) -> String {
    let (lower, upper) = (estimate.lower(), estimate.upper());
    let digits = 3 + (upper.abs() / (upper - lower)).log10().ceil().clamp(1.0, 12.0) as usize;
    match (lower.is_finite(), upper.is_finite()) {
        _ if lower == upper => "fixed".to_owned(),
        (true, true) => {
            format!("{} to {}", text::rounded(lower, digits), text::rounded(upper, digits))
        }
        (true, false) => format!("at least {}", text::rounded(lower, 4)),
        (false, true) => format!("at most {}", text::rounded(upper, 4)),
        (false, false) => "none".to_owned(),
    }
}

fn tables(estimates: &Estimates) -> [Section; 2] {
    let errors = estimates.fit().and_then(Fit::standard_errors);
    estimate_tables(
        estimates.parameters(),
        errors.as_deref(),
        estimates.quantiles(),
        estimates.level(),
    )
}

/// The tables of some parameters, with their standard `errors`, and of some quantiles.
pub(super) fn estimate_tables(
    of_parameters: &[(&str, Estimate)],
    errors: Option<&[f64]>,
    of_quantiles: &[(f64, Estimate)],
    level: ConfidenceLevel,
) -> [Section; 2] {
    let heading = format!("{level} bounds");
    let mut parameters =
        Section::table("Parameters", &["parameter", "estimate", "standard error", &heading]);
    for (i, &(name, estimate)) in of_parameters.iter().enumerate() {
        let error = errors.map(|errors| errors[i]).filter(|&error| error > 0.0);
        parameters.rows.push(vec![
            name.to_owned(),
            number(estimate.value()),
            short(error, 3),
            bounds(estimate),
        ]);
    }
    let mut quantiles = Section::table("Quantiles", &["failed", "by", &heading]).answer();
    for &(probability, estimate) in of_quantiles {
        let share = format!("{}%", text::rounded(100.0 * probability, 12));
        quantiles.rows.push(vec![share, number(estimate.value()), bounds(estimate)]);
    }
    [parameters, quantiles]
}

impl<'a> Report<'a> {
    /// A fit: its parameters with 95% bounds, its goodness, and a probability plot.
    pub fn fit(fit: &'a Fit) -> Self {
        Self::of_fit(fit.family(), Some(fit.clone()), fit.estimates(&[], USUAL_LEVEL).ok().as_ref())
    }

    /// The same, with the bounds and the quantiles that were chosen.
    pub fn estimates(estimates: &Estimates) -> Self {
        Self::of_fit(estimates.family(), estimates.fit().cloned(), Some(estimates))
    }

    fn of_fit(family: Family, fit: Option<Fit>, estimates: Option<&Estimates>) -> Self {
        let level = estimates.map_or(ConfidenceLevel::from(USUAL_LEVEL), Estimates::level);
        Self {
            title: format!("Fit: {family}"),
            note: None,
            reading: None,
            subject: Subject::Fits(estimates.cloned().map(Box::new), fit.iter().cloned().collect()),
            sections: fit
                .iter()
                .map(goodness)
                .chain(estimates.into_iter().flat_map(tables))
                .collect(),
            warnings: estimates
                .map(Estimates::warnings)
                .or(fit.as_ref().map(Fit::warnings))
                .unwrap_or_default(),
            charts: Box::new(move || fit.iter().map(|fit| probability_plot(fit, level)).collect()),
        }
    }

    /// Every family fitted to one sample, with the best one in full.
    pub fn ranking(ranking: &'a Ranking) -> Self {
        Self::fit(&ranking.fits()[0]).with_ranking(ranking, USUAL_LEVEL)
    }

    /// Adds the other families to the report on the best one. Their plots have bands at this level.
    #[must_use]
    pub fn with_ranking(self, ranking: &'a Ranking, level: impl Into<ConfidenceLevel>) -> Self {
        let mut table = Section::table(
            "Families, best first",
            &["AICc", "log-likelihood", "Anderson-Darling", "distribution"],
        );
        for fit in ranking.fits() {
            table.rows.push(vec![
                number(fit.aicc()),
                number(fit.log_likelihood()),
                short(fit.anderson_darling(), 3),
                in_full(fit),
            ]);
        }
        let mut skipped = Section::facts("Not fitted");
        ranking.skipped().iter().for_each(|(_, error)| skipped.fact("skipped", error.message()));
        let (mut report, level) = (self, level.into());
        report.title = format!("Best fit: {}", ranking.fits()[0].family());
        report.sections.extend([table, skipped]);
        if let Subject::Fits(_, fits) = &mut report.subject {
            *fits = ranking.fits().to_vec();
        }
        if let [best, next, ..] = ranking.fits() {
            report.warnings.extend(rivalry([best, next].map(|own| (own.family(), own.aicc()))));
        }
        Self {
            charts: Box::new(move || {
                ranking.fits().iter().take(3).map(|fit| probability_plot(fit, level)).collect()
            }),
            ..report
        }
    }
}

/// The fitted distribution, with enough digits to paste into a model however narrow it is.
fn in_full(fit: &Fit) -> String {
    let narrowness = fit
        .distribution()
        .mean()
        .zip(fit.distribution().sd())
        .map_or(0.0, |(mean, sd)| (mean / sd).abs().log10());
    format!("{:.*}", 6 + narrowness as usize, fit.distribution())
}
