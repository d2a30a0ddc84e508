//! The report on a discretized distribution.

use super::chart::{Chart, Points, Scale, Style, thinned};
use super::digits::{number, short};
use super::{Report, Section, Subject};
use crate::numeric::{extent, grid};
use crate::{Compression, Discretization, Distribution, Ugf, text};

/// A staircase through `corners`, each the place of a step and the level after it, from `start` to `end`.
pub(super) fn staircase(start: (f64, f64), corners: &Points, end: f64) -> Points {
    let mut level = start.1;
    let steps: Points = thinned(corners, 1500)
        .into_iter()
        .flat_map(|(x, next)| [(x, std::mem::replace(&mut level, next)), (x, next)])
        .collect();
    [&[start][..], &steps, &[(end, level)]].concat()
}

fn terms(ugf: &Ugf) -> Section {
    let mut table = Section::table("Terms", &["value", "probability"]);
    table.rows.extend(ugf.terms().iter().map(|&(value, p)| vec![short(value, 10), short(p, 10)]));
    table
}

/// A UGF's cdf, from one value to another.
fn steps(ugf: &Ugf, from: f64, to: f64) -> Points {
    let corners = ugf
        .terms()
        .iter()
        .zip(&ugf.cumulative()[1..])
        .map(|(term, below)| (term.0, below.yes))
        .collect();
    staircase((from, 0.0), &corners, to)
}

impl<'a> Report<'a> {
    /// Any UGF: its terms, and its cdf.
    pub fn ugf(ugf: &'a Ugf) -> Self {
        Self::of_terms(ugf, "none")
    }

    /// The same for a UGF that was [compressed](Ugf::compress) in this way.
    pub fn compressed(ugf: &'a Ugf, kind: Compression) -> Self {
        Self::of_terms(ugf, text::name_of(&kind, &Compression::NAMES))
    }

    fn of_terms(ugf: &'a Ugf, method: &str) -> Self {
        let mut facts = Section::facts("");
        facts.fact("mean", number(ugf.mean()));
        facts.fact("variance", number(ugf.variance()));
        let charts = move || {
            let (first, last) = extent(ugf.terms().iter().map(|term| term.0));
            let chart = Chart::new(
                "The cdf",
                ("value", Scale::Linear),
                ("cumulative probability", Scale::FromZero),
            );
            vec![chart.with(
                "",
                Style::Line,
                1,
                steps(ugf, first - 0.04 * (last - first), last + 0.04 * (last - first)),
            )]
        };
        Self {
            title: "UGF".to_owned(),
            note: None,
            reading: None,
            subject: Subject::Terms(ugf, method.into()),
            sections: vec![facts, terms(ugf)],
            warnings: Vec::new(),
            charts: Box::new(charts),
        }
    }

    /// The UGF that `how` made of `distribution`: its terms, and its steps against the cdf.
    pub fn discretization(
        distribution: &'a Distribution,
        how: Discretization,
        ugf: &'a Ugf,
    ) -> Self {
        let mut facts = Section::facts("");
        facts.fact("method", how.to_string());
        let mean = if ugf.mean().abs() < 1e-13 * ugf.variance().sqrt() { 0.0 } else { ugf.mean() };
        facts.fact(
            "mean",
            format!("{} (the distribution's: {})", number(mean), number(distribution.mean())),
        );
        facts.fact(
            "variance",
            format!(
                "{} (the distribution's: {})",
                number(ugf.variance()),
                number(distribution.variance())
            ),
        );
        if ugf.check_whole().is_err() {
            facts.fact("mass", number(ugf.mass()));
        }
        let charts = move || {
            let (first, last) = (
                ugf.terms()[0].0.min(distribution.at_score(-2.7)),
                ugf.terms()[ugf.len() - 1].0.max(distribution.at_score(2.7)),
            );
            let (from, to) = (first - 0.04 * (last - first), last + 0.04 * (last - first));
            let chart = Chart::new(
                "The steps against the cdf",
                ("value", Scale::Linear),
                ("cumulative probability", Scale::FromZero),
            );
            let chart = chart.with(
                "distribution",
                Style::Line,
                0,
                grid(from, to, 400).map(|x| (x, distribution.cdf(x))).collect(),
            );
            vec![chart.with("UGF", Style::Line, 1, steps(ugf, from, to))]
        };
        Self {
            title: format!("UGF of {distribution:.6}"),
            note: None,
            reading: None,
            subject: Subject::Terms(ugf, how.discretizer().to_string()),
            sections: vec![facts, terms(ugf)],
            warnings: Vec::new(),
            charts: Box::new(charts),
        }
    }
}
