//! The reports on a sweep and on a design.

use super::assessment::{self, known_digits};
use super::chart::{Chart, INK, Points, Scale, Style, thinned};
use super::digits::{probability, short};
use super::{Report, Section, Subject, service};
use crate::numeric::{Chance, extent, grid};
use crate::study::{Design, Sweep, Target};
use crate::{Confidence, text};

pub(super) fn chart(constant: &str, curve: &Points, target: Option<f64>) -> Chart {
    let floor = target.map_or(1e-300, |target| (1e-4 * target).max(1e-300));
    let chart = Chart::new(
        format!("Failure probability against {constant}"),
        (constant, Scale::Linear),
        ("failure probability", Scale::Log { floor }),
    )
    .with(
        "failure probability",
        if curve.len() > 24 { Style::Line } else { Style::Marked },
        0,
        thinned(curve, 1500),
    );
    let (from, to) = extent(curve.iter().map(|point| point.0));
    target.into_iter().fold(chart, |chart, target| {
        chart.with("target", Style::Dashed, INK, vec![(from, target), (to, target)])
    })
}

impl<'a> Report<'a> {
    /// A sweep: a table, and the failure probability on a log scale, with a `target` if one is given.
    pub fn sweep(sweep: &'a Sweep, target: Option<Target>) -> Self {
        let model = sweep.model();
        let is_checked = sweep.points().iter().any(|point| point.1.guarantee().is_some());
        let columns =
            [sweep.constant(), "reliability", "failure probability", "index", "guarantee"];
        let mut table = Section::table("Results", &columns[..4 + usize::from(is_checked)]);
        for (value, solution) in sweep.points() {
            let (failure, known) = (solution.failure, known_digits(solution));
            let mut row = vec![
                text::exact(*value),
                probability(failure.not(), known),
                probability(failure, known),
                short(solution.reliability_index(), known.min(4)),
            ];
            row.extend(assessment::guaranteed_and_how(solution));
            table.rows.push(row);
        }
        let method = sweep.points()[0].1.method();
        let mut facts = Section::facts("");
        facts.fact("method", assessment::method(method));
        facts.fact(
            "varied",
            format!("{} (any inputs shown are at its value in the model)", sweep.constant()),
        );
        let guarantees = sweep.points().iter().filter_map(|point| point.1.guarantee());
        let miss = guarantees.map(|guarantee| guarantee.miss_probability()).fold(0.0, f64::max);
        if miss > 0.0 {
            let chance = text::exact(miss);
            facts.fact(
                "sampled",
                format!("each such guarantee has a chance under {chance} of missing"),
            );
        }
        let context = assessment::context(model, &sweep.points()[0].1);
        let sections = [facts, table].into_iter().chain(context).collect();
        let curve: Points = sweep
            .points()
            .iter()
            .map(|(value, solution)| (*value, solution.failure_probability()))
            .collect();
        let charts = Box::new(move || {
            vec![chart(sweep.constant(), &curve, target.map(|target| target.0.yes))]
        });
        Self {
            title: assessment::title(model, "Sweep"),
            note: None,
            reading: None,
            subject: Subject::Sweep(sweep),
            sections,
            warnings: sweep.warnings().to_vec(),
            charts,
        }
    }

    /// A design: the value found, the result there with any `confidence` bounds, and the failure
    /// probability around it.
    pub fn design(design: &'a Design, confidence: Option<Confidence>) -> Self {
        let (model, solution, target) =
            (design.model(), design.solution(), design.target().failure_probability());
        let mut answer = Section::facts("Design").answer();
        let digits = if design.assurance().is_some() { 6 } else { known_digits(solution) + 2 };
        let value = text::rounded(design.value(), digits);
        // Rounded, a value beside a jump may be on its other side.
        let side = design.is_below_jump.filter(|&is_below| {
            value.parse().is_ok_and(|shown: f64| {
                shown != design.value() && (design.value() < shown) == is_below
            })
        });
        let side = side.map_or("", |is_below| if is_below { "just under " } else { "just over " });
        answer.fact(design.constant(), format!("{side}{value}"));
        let met_by =
            if design.assurance().is_some() { ", met by the lower confidence bound" } else { "" };
        answer.fact("target reliability", probability(Chance::small(target).not(), 8) + met_by);
        let confidence = design.assurance().or(confidence);
        let mut result = assessment::result(model, solution, confidence.is_some());
        confidence.into_iter().for_each(|confidence| {
            result.fact(assessment::level(confidence, "confidence"), assessment::bounds(confidence))
        });
        let sections = vec![
            answer,
            result,
            assessment::variables(model, None, None),
            assessment::dependence(model),
            service::facts(model),
            assessment::sources(model),
            assessment::inputs(model).page_only(),
            assessment::promise(solution.method()),
        ];
        let charts = move || {
            let failure = |value: f64| {
                Some((
                    value,
                    model.sweep(design.constant(), &[value], solution.method()).ok()?.points()[0]
                        .1
                        .failure_probability(),
                ))
            };
            // Wide enough for the curve to move by a decade or so.
            let size = if design.value() == 0.0 { 1.0 } else { design.value().abs() };
            let moves = |reach: &f64| {
                [-reach, *reach]
                    .iter()
                    .filter_map(|step| failure(design.value() + step))
                    .any(|point| (point.1 / target).log10().abs() > 1.0)
            };
            let reach = [0.002, 0.01, 0.04, 0.15]
                .map(|share| share * size)
                .into_iter()
                .find(moves)
                .unwrap_or(0.5 * size);
            let curve: Points = grid(design.value() - reach, design.value() + reach, 24)
                .filter_map(failure)
                .collect();
            vec![chart(design.constant(), &curve, Some(target)).with(
                "design",
                Style::Dots,
                1,
                vec![(design.value(), solution.failure_probability())],
            )]
        };
        Self {
            title: assessment::title(model, "Design"),
            note: None,
            reading: None,
            subject: Subject::Design(design, confidence),
            sections,
            warnings: solution.warnings().to_vec(),
            charts: Box::new(charts),
        }
    }
}
