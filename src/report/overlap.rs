//! Plots of the stress against the strength, or of the margin.

use super::chart::{Chart, INK, Points, Scale, Style};
use super::shape::{Shape, axis, overlaid};
use crate::{Method, Model};

pub(super) fn charts(model: &Model, failure: f64) -> Vec<Chart> {
    let formula = |name: &str| model.formulas().find(|entry| entry.0 == name).map(|entry| entry.1);
    let strength = Shape::of(model, formula("strength"), || model.strength_ugf(Method::Auto).ok());
    let stress = Shape::of(model, formula("stress"), || model.stress_ugf(Method::Auto).ok());
    let floor = (if failure > 0.0 { failure / 100.0 } else { 1e-9 }).clamp(1e-290, 1e-4);
    let log = || ("probability", Scale::Log { floor });
    let curve =
        |xs: &[f64], f: &dyn Fn(f64) -> f64| xs.iter().map(|&x| (x, f(x))).collect::<Points>();

    if let Some((strength, stress)) = strength.zip(stress) {
        let xs = axis(&[&strength, &stress], 3.2, &[]);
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
    let xs = axis(&[&margin], 3.2, &[0.0]);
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
