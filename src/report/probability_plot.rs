//! A fit against its data, on paper where the fitted distribution is a straight line.

use super::chart::{Chart, INK, Points, Scale, Style, thinned};
use crate::ConfidenceLevel;
use crate::inference::{Estimate, Family, Fit, Sample};
use crate::numeric::{Chance, extent, grid};

/// The most marks of one kind, and the pieces of the band.
pub(super) const MOST_MARKS: usize = 600;
const BAND_STEPS: usize = 12;

/// How far the line runs past the data, in normal scores.
const OVERHANG: f64 = 0.3;

/// A failure, or a range that holds some, and its plotting position.
type Mark = (f64, f64, Chance);

/// Exact failures stand at their median ranks. With intervals, each step of Turnbull's curve stands at its middle height.
pub(super) fn marks(sample: &Sample) -> Vec<Mark> {
    if sample.has_intervals() {
        // The iteration leaves traces of mass in ranges that have none.
        let (least, mut before) = (0.01 / sample.specimens() as f64, Chance::NEVER);
        let marks = sample.turnbull().into_iter().filter_map(|step| {
            let start = std::mem::replace(&mut before, step.reached);
            (step.reached.since(start) > least)
                .then(|| (step.from, step.to, Chance::mixed([(start, 0.5), (step.reached, 0.5)])))
        });
        return thinned(&marks.collect::<Vec<_>>(), MOST_MARKS);
    }
    // Every one near each end, and even strides between, without listing the rest.
    let (count, edge) = (sample.failures(), MOST_MARKS / 20);
    let mut wanted: Vec<usize> = (0..count)
        .step_by(count.div_ceil(MOST_MARKS))
        .chain(0..edge.min(count))
        .chain(count.saturating_sub(edge)..count)
        .collect();
    wanted.sort_unstable();
    wanted.dedup();
    let (mut marks, mut passed) = (Vec::new(), 0);
    for run in sample.runs() {
        let within = wanted[marks.len()..].iter().take_while(|&&index| index < passed + run.count);
        marks.extend(within.map(|index| (run.value, run.value, run.median_rank(index - passed))));
        passed += run.count;
    }
    marks
}

/// Percentages, as far apart as their labels need.
pub(super) fn ticks(height: impl Fn(Chance) -> f64, span: f64) -> Vec<(f64, String)> {
    const PERCENTS: [f64; 22] = [
        1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 50.0,
        70.0, 90.0, 95.0, 99.0, 99.9, 99.99,
    ];
    let mut ticks: Vec<(f64, String)> = Vec::new();
    for percent in PERCENTS {
        let at = height(Chance::small(percent / 100.0));
        ticks.extend(
            ticks
                .last()
                .is_none_or(|last| at - last.0 > span / 16.0)
                .then(|| (at, percent.to_string())),
        );
    }
    ticks
}

pub(super) fn probability_plot(fit: &Fit, level: ConfidenceLevel) -> Chart {
    let (distribution, sample, logged) =
        (fit.distribution(), fit.sample(), fit.family().has_log_paper());
    let has_threshold = fit.family() == Family::Weibull3;
    let origin = if has_threshold { distribution.support().0 } else { 0.0 };
    let height = |chance: Chance| {
        let value = distribution.locate(chance) - origin;
        if logged { value.ln() } else { value }
    };
    let marks = marks(sample);
    let (low, high) = extent(marks.iter().map(|mark| mark.2.score()));
    let chances: Vec<Chance> =
        grid(low - OVERHANG, high + OVERHANG, BAND_STEPS).map(Chance::from_score).collect();
    let (bottom, top) = (height(chances[0]), height(chances[BAND_STEPS]));
    let line: Points = chances
        .iter()
        .map(|&chance| (distribution.locate(chance) - origin, height(chance)))
        .collect();

    // The band and any open interval are cut off at half the data's width beyond them.
    let place = |value: f64| if logged { value.ln() } else { value };
    let seen =
        [sample.range().0 - origin, sample.range().1 - origin, line[0].0, line[BAND_STEPS].0];
    let (first, last) = extent(seen.map(place).into_iter().filter(|place| place.is_finite()));
    let [left, right] = [first - (last - first) / 2.0, last + (last - first) / 2.0]
        .map(|at| if logged { at.exp() } else { at });
    let left = left.max(distribution.support().0 - origin);
    let band =
        fit.estimates(&chances.iter().map(|chance| chance.yes).collect::<Vec<_>>(), level).ok();
    let side = |end: fn(&Estimate) -> f64| -> Points {
        let ends =
            band.iter().flat_map(|band| band.quantiles()).map(|quantile| end(&quantile.1) - origin);
        ends.zip(&line)
            .map(|(value, point)| (value, point.1))
            .filter(|point| (left..=right).contains(&point.0))
            .collect()
    };

    let (exact, ranges): (Vec<Mark>, Vec<Mark>) =
        marks.into_iter().partition(|mark| mark.0 == mark.1);
    let ranges = ranges.iter().flat_map(|&(from, to, rank)| {
        [(from - origin).max(left), to - origin].map(|value| (value, height(rank)))
    });
    let suspensions: Vec<f64> = sample
        .groups()
        .iter()
        .filter(|group| group.is_suspension())
        .map(|group| group.from - origin)
        .collect();
    let rug = thinned(&suspensions, MOST_MARKS)
        .into_iter()
        .flat_map(|value| [(value, bottom), (value, bottom + (top - bottom) / 30.0)]);
    let series: [(&str, Style, usize, Points); 6] = [
        ("fit", Style::Line, 0, line.clone()),
        (&format!("{level} bounds"), Style::Dashed, 0, side(Estimate::lower)),
        ("", Style::Dashed, 0, side(Estimate::upper)),
        (
            "failures",
            Style::Dots,
            1,
            exact.iter().map(|mark| (mark.0 - origin, height(mark.2))).collect(),
        ),
        ("failures in a range", Style::Strokes, 2, ranges.collect()),
        ("suspensions", Style::Strokes, INK, rug.collect()),
    ];
    let chart = Chart::new(
        format!("Probability plot: {}", fit.family()),
        (
            if has_threshold { "value less the location" } else { "value" },
            if logged { Scale::Log { floor: f64::MIN_POSITIVE } } else { Scale::Linear },
        ),
        ("cumulative probability, %", Scale::Ticks(ticks(height, top - bottom))),
    );
    let shown = series.into_iter().filter(|series| !series.3.is_empty());
    shown.fold(chart, |chart, (label, style, colour, points)| {
        chart.with(label, style, colour, points)
    })
}
