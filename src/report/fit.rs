//! The reports on one fit and on a ranking of families.

use super::chart::{Chart, Scale, Style, thinned};
use super::digits::{number, short};
use super::{Report, Section};
use crate::inference::{Family, Fit, Ranking};
use crate::numeric::{Chance, grid};

impl<'a> Report<'a> {
    /// A fit: its parameters and goodness, and a probability plot.
    pub fn fit(fit: &'a Fit) -> Self {
        let mut facts = Section::facts("Fit");
        facts.fact("distribution", in_full(fit));
        facts.fact("estimator", fit.estimator().to_string());
        facts.fact(
            "mean, sd",
            format!("{}, {}", number(fit.distribution().mean()), number(fit.distribution().sd())),
        );
        facts.fact("log-likelihood", number(fit.log_likelihood()));
        facts.fact("AICc", number(fit.aicc()));
        facts.fact("Anderson-Darling", short(fit.anderson_darling(), 3));
        let (mut table, errors) = (
            Section::table("Parameters", &["parameter", "estimate", "standard error"]),
            fit.standard_errors(),
        );
        for (i, &(name, value)) in fit.distribution().parameters().iter().enumerate() {
            table.rows.push(vec![
                name.to_owned(),
                number(value),
                short(errors.as_ref().map(|errors| errors[i]), 3),
            ]);
        }
        let few = (fit.sample().failures() < 5).then(|| {
            format!(
                "with so few failures ({}) the estimates are very uncertain",
                fit.sample().failures()
            )
        });
        Self {
            title: format!("Fit: {}", fit.family()),
            sections: vec![facts, table],
            warnings: few.into_iter().collect(),
            charts: Box::new(|| vec![probability_plot(fit)]),
        }
    }

    /// Every family fitted to one sample, with the best one in full.
    pub fn ranking(ranking: &'a Ranking) -> Self {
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
        let mut report = Self::fit(&ranking.fits()[0]);
        report.title = format!("Best fit: {}", ranking.fits()[0].family());
        report.sections.extend([table, skipped]);
        if let [best, next, ..] = ranking.fits()
            && best.aicc().zip(next.aicc()).is_none_or(|(best, next)| next - best < 2.0)
        {
            report.warnings.push(format!(
                "the data hardly tell {} from {}, though their far tails may differ widely",
                best.family(),
                next.family()
            ));
        }
        Self {
            charts: Box::new(|| ranking.fits().iter().take(3).map(probability_plot).collect()),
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

/// The failures at their median ranks, on paper where the fitted distribution is a straight line.
fn probability_plot(fit: &Fit) -> Chart {
    let (distribution, logged) =
        (fit.distribution(), fit.family().is_positive() && fit.family() != Family::Gamma);
    let height = |chance: Chance| {
        if logged { distribution.locate(chance).ln() } else { distribution.locate(chance) }
    };
    let ranks = thinned(&fit.sample().median_ranks(), 600);
    let (low, high) = (ranks[0].1.score() - 0.3, ranks[ranks.len() - 1].1.score() + 0.3);
    let (mut ticks, span) = (
        Vec::<(f64, String)>::new(),
        height(Chance::from_score(high)) - height(Chance::from_score(low)),
    );
    for percent in [
        1e-4, 1e-3, 0.01, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 50.0, 70.0, 90.0, 95.0,
        99.0, 99.9, 99.99,
    ] {
        let at = height(Chance::small(percent / 100.0));
        ticks.extend(
            ticks
                .last()
                .is_none_or(|last| at - last.0 > span / 16.0)
                .then(|| (at, percent.to_string())),
        );
    }
    let x = ("value", if logged { Scale::Log { floor: f64::MIN_POSITIVE } } else { Scale::Linear });
    Chart::new(
        format!("Probability plot: {}", fit.family()),
        x,
        ("cumulative probability, %", Scale::Ticks(ticks)),
    )
    .with(
        "fit",
        Style::Line,
        0,
        grid(low, high, 1)
            .map(|z| (distribution.at_score(z), height(Chance::from_score(z))))
            .collect(),
    )
    .with(
        "failures (median ranks)",
        Style::Dots,
        1,
        ranks.into_iter().map(|(value, rank)| (value, height(rank))).collect(),
    )
}
