//! The report on an optimal design.

use super::chart::{Points, Style};
use super::digits::{number, probability};
use super::{Report, Section, Subject, assessment, sensitivity, sweep};
use crate::numeric::grid;
use crate::study::{Binding, Optimum};
use crate::{Options, text};

/// The constants that get a plot.
const MOST_PLOTS: usize = 4;
/// A plot reaches this share of the constant's range to each side, or of its value if that is less, in this many steps.
const PLOTTED_SHARE: f64 = 0.1;
const PLOTTED_STEPS: usize = 12;

impl<'a> Report<'a> {
    /// An optimal design: the values found, the limits that bind, the result there, and the failure probability along
    /// each constant.
    pub fn optimum(optimum: &'a Optimum) -> Self {
        let (goal, model, solution) = (&optimum.goal, optimum.model(), optimum.solution());
        let mut answer = Section::facts("Design").answer();
        optimum.values().for_each(|(name, value)| answer.fact(name, number(value)));
        answer.fact(
            "least value",
            format!("{}, of {}", number(optimum.objective()), text::shorten(&goal.objective)),
        );
        if let Some(target) = goal.target {
            let whose = if goal.each_mode { ", for each mode" } else { "" };
            answer.fact("target reliability", probability(target.0.not(), 4) + whose);
        }
        let binding = optimum.binding().iter().map(|binding| match binding {
            Binding::Target => "the target".to_owned(),
            Binding::Mode(name) => format!("the target of {}", text::shorten(name)),
            Binding::Lower(name) => format!("the lower end of {name}"),
            Binding::Upper(name) => format!("the upper end of {name}"),
        });
        let is_free = optimum.binding().is_empty();
        answer.fact(
            "limits that bind",
            if is_free { "none".into() } else { text::list_in_full(binding) },
        );
        answer.fact("note", Optimum::NOTE);
        let mut result = assessment::result(model, solution, optimum.confidence().is_some());
        if let Some(confidence) = optimum.confidence() {
            result
                .fact(assessment::level(confidence, "confidence"), assessment::bounds(confidence));
        }
        let charts = move || {
            let target =
                goal.target.filter(|_| !goal.each_mode).map(|own| own.failure_probability());
            let along = |((name, value), (_, range)): (
                (&str, f64),
                &(String, std::ops::RangeInclusive<f64>),
            )| {
                let size = if *range.start() > 0.0 { value } else { f64::INFINITY };
                let reach = PLOTTED_SHARE * size.min(range.end() - range.start());
                let values: Vec<f64> = grid(value - reach, value + reach, PLOTTED_STEPS).collect();
                let points =
                    model.sweep(name, &values, Options::from(solution.method()).rough()).ok()?;
                let curve: Points = points
                    .points()
                    .iter()
                    .map(|own| (own.0, own.1.failure_probability()))
                    .collect();
                let design = vec![(value, solution.failure_probability())];
                Some(sweep::chart(name, &curve, target).with("design", Style::Dots, 1, design))
            };
            optimum.values().zip(&goal.ranges).take(MOST_PLOTS).filter_map(along).collect()
        };
        let sections = [answer, result, sensitivity::modes(optimum.modes())];
        Self {
            title: assessment::title(model, "Optimal design"),
            note: None,
            reading: None,
            subject: Subject::Optimum(optimum),
            sections: sections.into_iter().chain(assessment::context(model, solution)).collect(),
            warnings: optimum.warnings().to_vec(),
            charts: Box::new(charts),
        }
    }
}
