//! A distribution as it is plotted: its range, its tails and its density.

use super::chart::{Chart, Scale, Style};
use crate::numeric::{Chance, grid};
use crate::{Distribution, Model, Ugf};

/// A distribution, in the most faithful form at hand.
pub(super) enum Shape {
    Smooth(Distribution),
    /// A continuous formula, as many terms.
    Folded(Ugf),
    Measured(Ugf, usize),
    Points(Ugf),
}

impl Shape {
    pub(super) fn of(
        model: &Model,
        formula: Option<&str>,
        ugf: impl FnOnce() -> Option<Ugf>,
    ) -> Option<Self> {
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
            _ => Self::of_ugf(ugf),
        })
    }

    pub(super) fn of_ugf(ugf: Ugf) -> Self {
        if ugf.len() > 200 { Self::Folded(ugf) } else { Self::Points(ugf) }
    }

    pub(super) fn range(&self, score: f64) -> (f64, f64) {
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

    pub(super) fn below(&self, x: f64) -> Chance {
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

pub(super) fn axis(shapes: &[&Shape], score: f64, include: &[f64]) -> Vec<f64> {
    let (lo, hi) = crate::numeric::extent(
        shapes
            .iter()
            .flat_map(|shape| <[f64; 2]>::from(shape.range(score)))
            .chain(include.iter().copied()),
    );
    // A heavy tail would squeeze everything else into a line.
    let (core_lo, core_hi) = crate::numeric::extent(
        shapes
            .iter()
            .flat_map(|shape| <[f64; 2]>::from(shape.range(1.3)))
            .chain(include.iter().copied()),
    );
    let (lo, hi) =
        (lo.max(core_lo - 2.0 * (core_hi - core_lo)), hi.min(core_hi + 2.0 * (core_hi - core_lo)));
    let pad = if hi > lo { 0.09 * (hi - lo) } else { 0.1 * hi.abs().max(1.0) };
    grid(lo - pad, hi + pad, 700).collect()
}

/// Adds each shape: as its density, or as stems if it is a few points. Returns the densities too.
pub(super) fn overlaid(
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
