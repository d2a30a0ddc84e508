//! The report on the distribution of a result.

use super::chart::{Chart, INK, Points, Scale, Style};
use super::digits::{probability, short};
use super::shape::{Shape, axis, overlaid};
use super::{Report, Section, Subject, assessment, service};
use crate::numeric::{Chance, grid};
use crate::study::ResultDistribution;
use crate::text;

/// An exact distribution with more terms than this is drawn as a density.
const MOST_STEMS: usize = 200;
/// The tails are drawn down to the first, or to a hundredth of a share outside the limits, but never below the second.
const TAIL_FLOORS: (f64, f64) = (1e-6, 1e-10);

impl<'a> Report<'a> {
    /// The distribution of a result: its moments, quantiles and shares outside the limits, with plots of its density and
    /// of its tails on a log scale.
    pub fn distribution(result: &'a ResultDistribution) -> Self {
        let model = result.model();
        let sections = vec![
            summary(result),
            quantiles(result),
            assessment::variables(model, None, None),
            assessment::dependence(model),
            service::facts(model),
            assessment::sources(model),
            assessment::inputs(model).page_only(),
        ];
        Self {
            title: assessment::title(model, "Distribution"),
            note: None,
            reading: None,
            subject: Subject::Distribution(result),
            sections,
            warnings: result.warnings().to_vec(),
            charts: Box::new(move || charts(result)),
        }
    }
}

fn name(result: &ResultDistribution) -> &str {
    result.formula().unwrap_or("margin")
}

/// A value to the digit that stands for 1e-4 of the distribution's width, or in full if it is exact.
fn shown(result: &ResultDistribution, value: f64) -> String {
    let ugf = result.ugf();
    let width =
        ugf.quantile(0.84).and_then(|high| Ok(high - ugf.quantile(0.16)?)).unwrap_or(0.0) / 2.0;
    match (value.abs() / width).log10().floor() {
        _ if result.is_exact() => text::rounded(value, 10),
        ..-6.0 if result.ugf().terms()[0].0 < 0.0 => "0".into(),
        extra => text::rounded(value, (4.0 + extra).clamp(4.0, 10.0) as usize),
    }
}

fn summary(result: &ResultDistribution) -> Section {
    let (mut facts, digits) =
        (Section::facts("Result").answer(), if result.is_exact() { 8 } else { 3 });
    let moment = |value: Option<f64>| {
        value.map_or("does not exist".to_owned(), |value| shown(result, value))
    };
    facts.fact("of", name(result));
    facts.fact("mean", moment(result.mean()));
    facts.fact("sd", moment(result.sd()));
    let (lower, upper) = result.limits().unwrap_or_default();
    for (side, limit, share) in [("below", lower, result.below()), ("above", upper, result.above())]
    {
        share.into_iter().for_each(|share| {
            facts.fact(
                format!("{side} {}", text::exact(limit)),
                probability(Chance::small(share), digits),
            )
        });
    }
    result.cpk().into_iter().for_each(|cpk| facts.fact("cpk", short(cpk, 4)));
    if result.undefined_probability() > 0.0 {
        facts.fact("undefined", text::rounded(result.undefined_probability(), 3));
    }
    facts
}

fn quantiles(result: &ResultDistribution) -> Section {
    let mut table = Section::table("Quantiles", &["probability", "quantile"]);
    table.rows = result
        .quantiles()
        .iter()
        .map(|&(p, value)| vec![text::exact(p), shown(result, value)])
        .collect();
    table
}

fn charts(result: &ResultDistribution) -> Vec<Chart> {
    let ugf = result.ugf().clone();
    let shape = if ugf.len() <= MOST_STEMS { Shape::Points(ugf) } else { Shape::Folded(ugf) };
    let (lower, upper) = result.limits().unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
    let limits: Vec<f64> = [lower, upper].into_iter().filter(|limit| limit.is_finite()).collect();
    let with_limits = |chart: Chart, heights: [f64; 2]| {
        let line = |chart: Chart, (i, &limit): (usize, &f64)| {
            chart.with(
                if i == 0 { "limit" } else { "" },
                Style::Dashed,
                INK,
                heights.map(|height| (limit, height)).into(),
            )
        };
        limits.iter().enumerate().fold(chart, line)
    };

    let xs = axis(&[&shape], 3.5, &limits);
    let (chart, densities) = overlaid("The distribution", name(result), &[("", &shape)], &xs);
    let density: Points = xs.iter().copied().zip(densities[0].iter().flatten().copied()).collect();
    let peak = density
        .iter()
        .map(|point| point.1)
        .reduce(f64::max)
        .unwrap_or_else(|| result.ugf().probabilities().fold(0.0, f64::max));
    let outside = density
        .iter()
        .map(|&(x, height)| (x, if x < lower || x > upper { height } else { f64::NAN }));
    let label = if limits.is_empty() || density.is_empty() { "" } else { "outside the limits" };
    let chart = with_limits(chart.with(label, Style::Area, 1, outside.collect()), [0.0, peak]);

    let solved: Points = [(lower, result.below()), (upper, result.above())]
        .into_iter()
        .filter_map(|(limit, share)| Some((limit, share.filter(|&share| share > 0.0)?)))
        .collect();
    let floor =
        solved.iter().map(|point| point.1 / 100.0).fold(TAIL_FLOORS.0, f64::min).max(TAIL_FLOORS.1);
    let (from, to) = shape.range(-Chance::small(floor).score());
    // A heavy tail would squeeze the rest into a line.
    let (first, last) = (xs[0], xs[xs.len() - 1]);
    let xs = || {
        grid(from.clamp(first - (last - first), first), to.clamp(last, last + (last - first)), 700)
    };
    let tail = |upper: bool| {
        xs().map(|x| (x, shape.below(x).not_if(upper).yes))
            .map(|(x, p)| (x, if p < floor { f64::NAN } else { p }))
            .collect()
    };
    let lowest = solved.iter().map(|point| point.1).fold(floor, f64::min);
    let tails = Chart::new(
        "The tails, on a log scale",
        (&format!("x, a value of {}", name(result)), Scale::Linear),
        ("probability", Scale::Log { floor: lowest }),
    )
    .with("P(value ≤ x)", Style::Line, 0, tail(false))
    .with("P(value > x)", Style::Line, 2, tail(true));
    let label = if solved.is_empty() { "" } else { "share outside" };
    let tails = with_limits(tails, [lowest, 1.0]).with(label, Style::Dots, 1, solved);
    let margin = || result.model().formulas().find(|own| own.0 == "margin").map(|own| own.1);
    let beside_prior = result
        .formula()
        .or_else(margin)
        .and_then(|formula| service::beside_its_prior(result.model(), formula, &shape));
    [chart, tails].into_iter().chain(beside_prior).collect()
}
