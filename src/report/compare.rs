//! The report on a comparison of methods.

use indexmap::IndexMap;

use super::chart::{Chart, INK, Points, Scale, Style};
use super::digits::short;
use super::{Report, Section, Subject, assessment};
use crate::Method;
use crate::study::{Comparison, Score};

fn points(method: Method) -> Option<usize> {
    if let Method::Discretize(how) = method { Some(how.points()) } else { None }
}

impl<'a> Report<'a> {
    /// A comparison of methods: a table, the error against the number of points, and box plots.
    pub fn comparison(comparison: &'a Comparison) -> Self {
        let model = comparison.model();
        let mut facts = Section::facts("");
        facts.fact("reference", format!("the default solver, {:.1?}", comparison.reference_time()));
        facts.fact("scenarios", comparison.reference().len().to_string());
        facts.fact("deviation", "a method's reliability less the reference's");
        let mut table = Section::table(
            "Results",
            &[
                "method",
                "points",
                "mean dev.",
                "mean abs. dev.",
                "largest dev.",
                "correlation",
                "time",
            ],
        );
        for score in comparison.scores() {
            let [mean, absolute, largest] = [
                score.mean_deviation(),
                score.mean_absolute_deviation(),
                score.largest_deviation(),
            ]
            .map(|x| format!("{x:.2e}"));
            let count = short(points(score.method()).map(|count| count as f64), 9);
            table.rows.push(vec![
                score.method().to_string(),
                count,
                mean,
                absolute,
                largest,
                short(score.correlation(), 7),
                format!("{:.1?}", score.time()),
            ]);
        }
        let mut reasons: IndexMap<String, (Vec<String>, &str)> = IndexMap::new();
        for (method, error) in comparison.skipped() {
            reasons
                .entry(method.to_string())
                .or_insert((Vec::new(), error.message()))
                .0
                .extend(points(*method).map(|count| count.to_string()));
        }
        let mut skipped = Section::facts("Not applicable");
        for (name, (counts, reason)) in reasons {
            skipped.fact(format!("skipped: {name} {}", counts.join(",")), reason);
        }
        let sections = vec![
            facts,
            table,
            skipped,
            assessment::inputs(model).page_only(),
            assessment::variables(model, None, None).page_only(),
            assessment::dependence(model).page_only(),
            super::service::facts(model).page_only(),
        ];
        Self {
            title: assessment::title(model, "Comparison of methods"),
            note: None,
            reading: None,
            subject: Subject::Comparison(comparison),
            sections,
            warnings: comparison.warnings().to_vec(),
            charts: Box::new(|| charts(comparison)),
        }
    }
}

fn charts(comparison: &Comparison) -> Vec<Chart> {
    let mut methods: IndexMap<String, Vec<&Score>> = IndexMap::new();
    comparison
        .scores()
        .iter()
        .for_each(|score| methods.entry(score.method().to_string()).or_default().push(score));
    let log = || Scale::Log { floor: 1e-300 };
    let curve = |scores: &[&Score]| -> Points {
        scores
            .iter()
            .filter_map(|score| {
                Some((points(score.method())? as f64, score.mean_absolute_deviation()))
            })
            .collect()
    };
    let (fewest, most) = crate::numeric::extent(
        methods.values().flat_map(|scores| curve(scores)).map(|point| point.0),
    );
    let ticks = (fewest as usize..=most as usize)
        .step_by(1 + (most - fewest) as usize / 14)
        .map(|count| (count as f64, count.to_string()));
    let mut errors = Chart::new(
        "Error against the number of points",
        ("points", Scale::Ticks(ticks.collect())),
        ("mean absolute deviation", log()),
    );
    let (mut names, mut boxes, mut strokes, mut colours) =
        (Vec::new(), Vec::new(), Vec::new(), 0..);
    for (row, (name, scores)) in (0..).map(f64::from).zip(&methods) {
        let Some(last) = scores.last() else { continue };
        if points(last.method()).is_some() {
            errors = errors.with(name, Style::Marked, colours.next().unwrap_or(0), curve(scores));
        } else if last.method() == Method::Form {
            errors = errors.with(
                name,
                Style::Dashed,
                INK,
                [fewest, most].map(|count| (count, last.mean_absolute_deviation())).into(),
            );
        }
        names.push(points(last.method()).map_or(name.clone(), |count| format!("{name} ({count})")));
        let mut sizes: Vec<f64> =
            last.deviations().iter().map(|deviation| deviation.abs().max(1e-12)).collect();
        crate::numeric::sort(&mut sizes);
        let [least, lower, median, upper, greatest] = [0.05, 0.25, 0.5, 0.75, 1.0]
            .map(|share| sizes[(share * (sizes.len() - 1) as f64).round() as usize]);
        boxes.extend([(lower, row - 0.3), (upper, row + 0.3)]);
        strokes.extend([
            (least, row),
            (lower, row),
            (upper, row),
            (greatest, row),
            (median, row - 0.3),
            (median, row + 0.3),
        ]);
    }
    let spread = Chart::new(
        "Errors by scenario: 5th percentile, quartiles and largest",
        ("absolute deviation", log()),
        ("", Scale::Names(names)),
    );
    vec![errors, spread.with("", Style::Boxes, 0, boxes).with("", Style::Strokes, INK, strokes)]
}
