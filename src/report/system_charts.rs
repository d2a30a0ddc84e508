//! The plots of a multi-state system.

use super::chart::{Chart, INK, Points, Scale, Style};
use super::discretization::staircase;
use crate::interference::Kind;
use crate::numeric::{Chance, grid};
use crate::system::{Analysis, CurvePoint, Performance, System};

pub(super) fn charts(analysis: &Analysis) -> Vec<Chart> {
    let is_averaged = analysis.is_averaged();
    let mut charts = Vec::from_iter(is_averaged.then(|| about_its_mean(analysis)).flatten());
    if !analysis.is_worn_out() && analysis.system.top_event().is_none() {
        charts.extend(
            analysis
                .performance()
                .into_iter()
                .flat_map(|performance| of_distribution(&analysis.system, performance)),
        );
    }
    charts.extend(
        (!is_averaged && analysis.guarantee().is_none()).then(|| over_time(analysis)).flatten(),
    );
    if !analysis.is_worn_out() && !analysis.importance().is_empty() {
        let bars =
            analysis.importance().iter().map(|entry| (entry.name().to_owned(), entry.birnbaum()));
        charts.push(Chart::bars("Which components matter", "Birnbaum importance", bars));
    }
    charts
}

fn steps(analysis: &Analysis) -> usize {
    let is_slow =
        analysis.performance().is_none_or(|performance| performance.distribution().len() > 10_000);
    if is_slow { 8 } else { 120 }
}

/// The unavailability over the mission, or over one period of the tests, with its mean. With tests it is a sawtooth.
fn about_its_mean(analysis: &Analysis) -> Option<Chart> {
    let curve = analysis.system.plotted_curve(analysis.system.time(), steps(analysis)).ok()?;
    let (title, mean) = match analysis.mission() {
        Some(mission) => ("Unavailability over the mission", mission.mean_unavailability()),
        None => ("Unavailability over one period of the tests", analysis.unavailability()),
    };
    let (points, end) = (
        curve.iter().map(|point| (point.time(), point.unavailability())).collect(),
        curve.last()?.time(),
    );
    let chart = Chart::new(title, ("time", Scale::Linear), ("unavailability", Scale::FromZero));
    Some(chart.with("at each time", Style::Line, 0, points).with(
        "mean",
        Style::Dashed,
        1,
        vec![(0.0, mean), (end, mean)],
    ))
}

/// The curve that was asked for, or else one up to the system's time, or over its life.
fn over_time(analysis: &Analysis) -> Option<Chart> {
    // An exponential life has 5% left by then.
    const MEAN_LIVES: f64 = 3.0;
    // More points than this have no dots.
    const FEW_POINTS: usize = 30;
    let (system, asked) = (&analysis.system, analysis.curve());
    let curve: Vec<CurvePoint> = if asked.len() > 1 {
        asked.to_vec()
    } else {
        let end = system
            .time()
            .or(analysis.mean_time_to_failure().map(|mean| MEAN_LIVES * mean))
            .filter(|&end| end > 0.0)?;
        system.plotted_curve(Some(end), steps(analysis)).ok()?
    };
    let is_tree = system.top_event().is_some();
    let (title, label) = if is_tree {
        ("The top event against time", "probability")
    } else if system.is_never_repaired() {
        ("Reliability against time", "reliability")
    } else {
        ("Availability against time", "availability")
    };
    let shown = if is_tree { CurvePoint::unavailability } else { CurvePoint::availability };
    let points: Points = curve.iter().map(|point| (point.time(), shown(point))).collect();
    let (least, most) = crate::numeric::extent(points.iter().map(|point| point.1));
    let style = if points.len() <= FEW_POINTS { Style::Marked } else { Style::Line };
    let mean = analysis
        .mean_time_to_failure()
        .filter(|&mean| curve.iter().any(|point| point.time() >= mean));
    let chart = Chart::new(title, ("time", Scale::Linear), (label, Scale::Linear))
        .with("", style, 0, points);
    Some(mean.into_iter().fold(chart, |chart, mean| {
        chart.with("mean time to failure", Style::Dashed, INK, vec![(mean, least), (mean, most)])
    }))
}

fn of_distribution(system: &System, performance: &Performance) -> Vec<Chart> {
    let (ugf, table) = (performance.distribution(), performance.distribution().cumulative());
    // Many states are shown only where they have mass, and in classes.
    let visible = |share: f64, index: usize| {
        if ugf.len() > 150 { ugf.quantile(share).unwrap_or(0.0) } else { ugf.terms()[index].0 }
    };
    let (first, last) = (visible(1e-6, 0), visible(1.0 - 1e-6, ugf.len() - 1));
    let states = Chart::new(
        "The performance distribution",
        ("performance", Scale::Linear),
        ("probability", Scale::FromZero),
    );
    let states = if ugf.len() > 150 {
        let edges: Vec<f64> = grid(first - 1e-9 * (last - first), last, 60).collect();
        states.with(
            "",
            Style::Boxes,
            0,
            edges
                .windows(2)
                .flat_map(|class| {
                    [(class[0], 0.0), (class[1], ugf.cdf(class[1]) - ugf.cdf(class[0]))]
                })
                .collect(),
        )
    } else {
        states.with("", Style::Stems, 0, ugf.terms().to_vec())
    };

    let demands: Vec<f64> = match &system.demand.level {
        Kind::Discrete(demand) => vec![demand.terms()[0].0, demand.terms()[demand.len() - 1].0],
        Kind::Continuous(_) => Vec::new(),
    };
    let (from, to) = crate::numeric::extent(demands.iter().copied().chain([first, last]));
    let (from, to) = (from - 0.04 * (to - from), to + 0.04 * (to - from).max(1e-9 * to.abs()));
    let against = |title: &str, label: &str, scale: Scale, side: fn(Chance) -> f64, bottom: f64| {
        let corners: Points = (ugf.count_below(from)..ugf.count_up_to(to))
            .map(|i| (ugf.terms()[i].0, side(table[i + 1])))
            .collect();
        let chart = Chart::new(title, ("demand", Scale::Linear), (label, scale)).with(
            label,
            Style::Line,
            0,
            staircase((from, side(table[ugf.count_below(from)])), &corners, to),
        );
        let name =
            if demands.first() == demands.last() { "the demand" } else { "the demand's range" };
        demands.iter().zip([name, ""]).fold(chart, |chart, (&demand, name)| {
            chart.with(name, Style::Dashed, INK, vec![(demand, bottom), (demand, 1.0)])
        })
    };
    let least = table[ugf.count_below(from).max(1)]
        .yes
        .max(1e-3 * performance.unavailability())
        .clamp(1e-300, 0.5);
    vec![
        states,
        against(
            "Availability against demand",
            "availability",
            Scale::FromZero,
            |below| below.no,
            0.0,
        ),
        against(
            "Unavailability against demand, on a log scale",
            "unavailability",
            Scale::Log { floor: least },
            |below| below.yes,
            least,
        ),
    ]
}
