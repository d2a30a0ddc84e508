//! The report on a model's sensitivities.

use super::assessment::{self, known_digits};
use super::chart::{Chart, Scale, Style};
use super::digits::{number, probability, short};
use super::{Report, Section, Subject};
use crate::Solution;
use crate::numeric::sort_by_number;
use crate::study::{Influence, Sensitivity};

/// The rows of a table, and the bars of the chart. The JSON has them all.
const MOST_ROWS: usize = 25;
const MOST_BARS: usize = 15;
/// A derivative is good to 1%.
const DIGITS: usize = 3;

impl<'a> Report<'a> {
    /// Sensitivities: the result, each failure mode's probability, and the inputs ranked by their elasticities.
    pub fn sensitivity(sensitivity: &'a Sensitivity) -> Self {
        let (model, solution) = (sensitivity.model(), sensitivity.solution());
        let mut ranked: Vec<&Influence> = sensitivity.influences().iter().collect();
        sort_by_number(&mut ranked, |own| -own.elasticity().map_or(-1.0, f64::abs));
        let mut table =
            Section::table("What matters", &["input", "value", "elasticity", "derivative"]);
        table.rows.extend(ranked.iter().map(|own| {
            let [elasticity, derivative] =
                [own.elasticity(), own.derivative()].map(|figure| short(figure, DIGITS));
            vec![own.label(), number(own.value()), elasticity, derivative]
        }));
        let mut meaning = Section::facts("");
        meaning.fact(
            "elasticity",
            "the % change in the failure probability for each 1% more of the input, the others held",
        );
        let sections = [
            assessment::result(model, solution, false),
            modes(sensitivity.modes()),
            table.at_most(MOST_ROWS),
            meaning,
        ];
        Self {
            title: assessment::title(model, "Sensitivity"),
            note: None,
            reading: None,
            subject: Subject::Sensitivity(sensitivity),
            sections: sections.into_iter().chain(assessment::context(model, solution)).collect(),
            warnings: sensitivity.warnings().to_vec(),
            charts: Box::new(move || vec![tornado(&ranked)]),
        }
    }
}

/// The failure modes, the likeliest first.
pub(super) fn modes(modes: &[(String, Solution)]) -> Section {
    let columns = ["mode", "failure probability", "index", "guarantee"];
    let mut table = Section::table("Failure modes, each alone", &columns);
    let mut ranked: Vec<_> = modes.iter().collect();
    sort_by_number(&mut ranked, |mode| -mode.1.failure_probability());
    table.rows.extend(ranked.into_iter().map(|(name, solution)| {
        let known = known_digits(solution);
        vec![
            crate::text::shorten(name),
            probability(solution.failure, known),
            short(solution.reliability_index(), known.min(4)),
            assessment::guaranteed_and_how(solution).unwrap_or_else(|| "-".into()),
        ]
    }));
    table.at_most(MOST_ROWS)
}

fn tornado(ranked: &[&Influence]) -> Chart {
    let bars = ranked.iter().filter_map(|own| Some((own.label(), own.elasticity()?)));
    let (names, lengths): (Vec<String>, Vec<f64>) =
        bars.filter(|bar| bar.1 != 0.0).take(MOST_BARS).unzip();
    let side = |raises: bool| {
        let rows = (0..).zip(&lengths).filter(|bar| (*bar.1 > 0.0) == raises);
        rows.flat_map(|(row, &length)| Chart::bar(row, length)).collect()
    };
    let axis = ("elasticity of the failure probability", Scale::Linear);
    Chart::new("What the failure probability depends on", axis, ("", Scale::Names(names)))
        .with("more is safer", Style::Boxes, 0, side(false))
        .with("more is less safe", Style::Boxes, 1, side(true))
}
