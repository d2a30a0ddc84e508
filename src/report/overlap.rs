//! Plots of the stress against the strength, or of the margin.

use super::chart::{Chart, INK, Points, Scale, Style};
use crate::numeric::{Chance, grid};
use crate::{Distribution, Method, Model, Ugf};

/// One side, in the most faithful form at hand.
enum Shape {
    Smooth(Distribution),
    /// A continuous formula, as many terms.
    Folded(Ugf),
    Measured(Ugf, usize),
    Points(Ugf),
}

impl Shape {
    fn of(model: &Model, formula: Option<&str>, ugf: impl FnOnce() -> Option<Ugf>) -> Option<Self> {
        let variable = model
            .variables()
            .find(|entry| Some(entry.0) == formula.map(str::trim))
            .map(|entry| entry.1);
        if let Some(distribution) = variable.and_then(|variable| variable.distribution()) {
            return Some(Self::Smooth(distribution.clone()));
        }
        let ugf = ugf()?;
        Some(match variable.and_then(|variable| variable.specimens()) {
            Some(count) if ugf.len() > 1 => Self::Measured(ugf, count),
            _ if ugf.len() > 200 => Self::Folded(ugf),
            _ => Self::Points(ugf),
        })
    }

    fn range(&self, score: f64) -> (f64, f64) {
        match self {
            Self::Smooth(distribution) => {
                (distribution.at_score(-score), distribution.at_score(score))
            }
            Self::Folded(ugf) => [-score, score]
                .map(|z| ugf.quantile(Chance::from_score(z).yes).unwrap_or(0.0))
                .into(),
            Self::Measured(ugf, _) | Self::Points(ugf) => {
                (ugf.terms()[0].0, ugf.terms()[ugf.len() - 1].0)
            }
        }
    }

    fn below(&self, x: f64) -> Chance {
        match self {
            Self::Smooth(distribution) => distribution.below(x),
            Self::Folded(ugf) | Self::Measured(ugf, _) | Self::Points(ugf) => {
                Chance { yes: ugf.cdf(x), no: ugf.sf(x) }
            }
        }
    }

    /// The density at each of the evenly spaced `xs`. `None` for a few points, which have none.
    fn density(&self, xs: &[f64]) -> Option<Vec<f64>> {
        let step = xs[1] - xs[0];
        let (lo, hi) = self.range(2.5);
        match self {
            Self::Smooth(_) => Some(
                xs.iter()
                    .map(|x| self.below(x + step / 2.0).since(self.below(x - step / 2.0)) / step)
                    .collect(),
            ),
            // A triangular window irons out the spacing of the terms.
            Self::Folded(ugf) => {
                let width = step.max((hi - lo) / 30.0);
                Some(
                    xs.iter()
                        .map(|x| {
                            ugf.expectation(|value| (1.0 - (value - x).abs() / width).max(0.0))
                                / width
                        })
                        .collect(),
                )
            }
            Self::Measured(ugf, count) => {
                let gaps: Vec<f64> =
                    ugf.terms().windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
                // A histogram's classes reach halfway to their neighbours; raw values are put in classes.
                let edges: Vec<f64> = if 2 * ugf.len() <= *count && ugf.len() <= 60 {
                    let inner = ugf.terms().iter().zip(&gaps).map(|(term, gap)| term.0 + gap / 2.0);
                    [lo - gaps[0] / 2.0]
                        .into_iter()
                        .chain(inner)
                        .chain([hi + gaps[gaps.len() - 1] / 2.0])
                        .collect()
                } else {
                    grid(
                        lo - 1e-6 * (hi - lo),
                        hi,
                        ((*count as f64).sqrt().ceil() as usize).clamp(3, 50),
                    )
                    .collect()
                };
                let heights: Vec<f64> = edges
                    .windows(2)
                    .map(|class| (ugf.cdf(class[1]) - ugf.cdf(class[0])) / (class[1] - class[0]))
                    .collect();
                let height = |x: &f64| {
                    edges
                        .partition_point(|edge| edge < x)
                        .checked_sub(1)
                        .and_then(|class| heights.get(class).copied())
                };
                Some(xs.iter().map(|x| height(x).unwrap_or(0.0)).collect())
            }
            Self::Points(_) => None,
        }
    }
}

fn axis(shapes: &[&Shape], score: f64, include: Option<f64>) -> Vec<f64> {
    let (lo, hi) = crate::numeric::extent(
        shapes.iter().flat_map(|shape| <[f64; 2]>::from(shape.range(score))).chain(include),
    );
    // A heavy tail would squeeze everything else into a line.
    let (core_lo, core_hi) = crate::numeric::extent(
        shapes.iter().flat_map(|shape| <[f64; 2]>::from(shape.range(1.3))).chain(include),
    );
    let (lo, hi) =
        (lo.max(core_lo - 2.0 * (core_hi - core_lo)), hi.min(core_hi + 2.0 * (core_hi - core_lo)));
    let pad = if hi > lo { 0.09 * (hi - lo) } else { 0.1 * hi.abs().max(1.0) };
    grid(lo - pad, hi + pad, 700).collect()
}

/// Adds each shape: as its density, or as stems if it is a few points. Returns the densities too.
fn overlaid(
    title: &str,
    label: &str,
    shapes: &[(&str, &Shape)],
    xs: &[f64],
) -> (Chart, Vec<Option<Vec<f64>>>) {
    let densities: Vec<_> = shapes.iter().map(|shape| shape.1.density(xs)).collect();
    let peak = densities.iter().flatten().flatten().copied().reduce(f64::max);
    let mut chart = Chart::new(
        title,
        (label, Scale::Linear),
        (if peak.is_some() { "density" } else { "probability" }, Scale::FromZero),
    );
    for (colour, (&(name, shape), density)) in shapes.iter().zip(&densities).enumerate() {
        chart = match (shape, density) {
            (_, Some(density)) => chart.with(
                name,
                Style::Line,
                colour,
                xs.iter().copied().zip(density.iter().copied()).collect(),
            ),
            (Shape::Points(ugf), _) => {
                let name = if peak.is_some() && ugf.len() > 1 {
                    format!("{name} (not to scale)")
                } else {
                    name.to_owned()
                };
                chart.with(
                    &name,
                    Style::Stems,
                    colour,
                    ugf.terms().iter().map(|&(x, p)| (x, p * peak.unwrap_or(1.0))).collect(),
                )
            }
            _ => chart,
        };
    }
    (chart, densities)
}

pub(super) fn charts(model: &Model, failure: f64) -> Vec<Chart> {
    let formula = |name: &str| model.formulas().find(|entry| entry.0 == name).map(|entry| entry.1);
    let strength = Shape::of(model, formula("strength"), || model.strength_ugf(Method::Auto).ok());
    let stress = Shape::of(model, formula("stress"), || model.stress_ugf(Method::Auto).ok());
    let floor = (if failure > 0.0 { failure / 100.0 } else { 1e-9 }).clamp(1e-290, 1e-4);
    let log = || ("probability", Scale::Log { floor });
    let curve =
        |xs: &[f64], f: &dyn Fn(f64) -> f64| xs.iter().map(|&x| (x, f(x))).collect::<Points>();

    if let Some((strength, stress)) = strength.zip(stress) {
        let xs = axis(&[&strength, &stress], 3.2, None);
        let (chart, densities) = overlaid(
            "Strength and stress",
            "value",
            &[("strength", &strength), ("stress", &stress)],
            &xs,
        );
        let region = |i: usize| match &densities[..] {
            [Some(strength), Some(stress)] => strength[i].min(stress[i]),
            [Some(density), None] => density[i] * stress.below(xs[i]).no,
            [None, Some(density)] => density[i] * strength.below(xs[i]).yes,
            _ => f64::NAN,
        };
        let label = if densities.iter().any(Option::is_some) { "interference region" } else { "" };
        let chart =
            chart.with(label, Style::Area, 3, (0..xs.len()).map(|i| (xs[i], region(i))).collect());
        let (weak, high) = (|x: f64| strength.below(x).yes, |x: f64| stress.below(x).no);
        let tails =
            Chart::new("The tails that overlap, on a log scale", ("value x", Scale::Linear), log())
                .with("P(strength ≤ x)", Style::Line, 0, curve(&xs, &weak))
                .with("P(stress > x)", Style::Line, 1, curve(&xs, &high))
                .with("interference region", Style::Area, 3, curve(&xs, &|x| weak(x).min(high(x))));
        return vec![chart, tails];
    }
    let Some(margin) = Shape::of(model, None, || model.margin_ugf(Method::Auto).ok()) else {
        return Vec::new();
    };
    let xs = axis(&[&margin], 3.2, Some(0.0));
    let (chart, densities) = overlaid("The margin", "margin", &[("margin", &margin)], &xs);
    let failing = xs
        .iter()
        .zip(densities[0].iter().flatten())
        .filter(|point| *point.0 <= 0.0)
        .map(|(&x, &density)| (x, density));
    let tail =
        Chart::new("The margin's lower tail, on a log scale", ("margin x", Scale::Linear), log())
            .with("P(margin ≤ x)", Style::Line, 0, curve(&xs, &|x| margin.below(x).yes))
            .with("failure probability", Style::Dots, 1, vec![(0.0, failure)])
            .with("", Style::Dashed, INK, vec![(0.0, floor), (0.0, 1.0)]);
    vec![chart.with("failure: margin ≤ 0", Style::Area, 1, failing.collect()), tail]
}
