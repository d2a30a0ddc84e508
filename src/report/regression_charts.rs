//! The plots of a regression: the values against each column, each level's probabilities, and the residuals.

use super::chart::{Chart, INK, Points, Scale, Style, thinned};
use super::probability_plot::{MOST_MARKS, marks, ticks};
use super::regression::location_name;
use crate::inference::regression::{Relation, Row, levels};
use crate::inference::{Observation, Regression, Sample};
use crate::numeric::{Chance, extent, grid, sort_by_number};
use crate::{parallel, text};

/// The columns that get a plot.
const MOST_COLUMNS: usize = 3;
/// The pieces of a line.
const STEPS: usize = 12;
/// The shares failed that get a line. The first has its band too.
const SHARES: [f64; 3] = [0.1, 0.5, 0.9];

pub(super) fn all(regression: &Regression) -> Vec<Chart> {
    let relation = regression.relation();
    let columns = relation.data.columns.len();
    let against = (0..columns.min(MOST_COLUMNS)).map(|column| against_column(regression, column));
    against.chain(by_level(relation)).chain((columns > 0).then(|| residuals(relation))).collect()
}

/// A value from the scale of the location.
fn natural(relation: &Relation, value: f64) -> f64 {
    if relation.family().is_positive() { value.exp() } else { value }
}

fn value_scale(relation: &Relation) -> Scale {
    if relation.family().is_positive() {
        Scale::Log { floor: f64::MIN_POSITIVE }
    } else {
        Scale::Linear
    }
}

/// The rows that are plotted, with their numbers.
fn shown_rows(relation: &Relation) -> Vec<(usize, Row)> {
    let rows = relation.summit.surface.rows.iter().copied().enumerate();
    thinned(&rows.filter(|own| own.1.observed.count > 0.0).collect::<Vec<_>>(), MOST_MARKS)
}

/// Adds some specimens, each at its place on the horizontal axis.
fn with_specimens(
    chart: Chart,
    specimens: &[(f64, Observation)],
    height: impl Fn(f64) -> f64,
) -> Chart {
    let of_kind =
        |is_kind: fn(&Observation) -> bool| specimens.iter().filter(move |own| is_kind(&own.1));
    let last_seen = |own: &(f64, Observation)| (own.0, height(own.1.last_seen()));
    let ends =
        |own: &(f64, Observation)| [own.1.first_seen(), own.1.to].map(|end| (own.0, height(end)));
    let is_below: fn(&Observation) -> bool = |own| own.from.is_infinite();
    let series: [(&str, Style, usize, Points); 4] = [
        ("failures", Style::Dots, 1, of_kind(Observation::is_exact).map(last_seen).collect()),
        (
            "failures in a range",
            Style::Strokes,
            2,
            of_kind(|own| own.is_interval() && own.from.is_finite()).flat_map(ends).collect(),
        ),
        ("failed before", Style::Dots, 2, of_kind(is_below).map(last_seen).collect()),
        (
            "runouts",
            Style::Rings,
            INK,
            of_kind(Observation::is_suspension).map(last_seen).collect(),
        ),
    ];
    let shown = series.into_iter().filter(|series| !series.3.is_empty());
    shown.fold(chart, |chart, (label, style, colour, points)| {
        chart.with(label, style, colour, points)
    })
}

/// The S–N or Arrhenius plot. Any other columns are held, and the specimens are moved to those values along the relation.
fn against_column(regression: &Regression, column: usize) -> Chart {
    let (relation, locations) = (regression.relation(), regression.relation().locations());
    let data = &relation.data;
    let held = regression.at.clone().unwrap_or_else(|| data.conditions(0));
    let with = |value: f64| {
        let mut conditions = held.clone();
        conditions[column] = value;
        conditions
    };
    let tested = data.tested_range(column);
    let (from, to) = (tested.0.min(held[column]), tested.1.max(held[column]));
    // A power law is straight where both axes are logarithmic.
    let is_logged = from > 0.0
        && data
            .terms
            .terms
            .iter()
            .any(|own| own.text.contains("ln(") || own.text.contains("log10("));
    let places: Vec<f64> = match is_logged {
        true => grid(from.ln(), to.ln(), STEPS).map(f64::exp).collect(),
        false => grid(from, to, STEPS).collect(),
    };
    let name = &data.terms.columns[column];
    let others = data.terms.columns.iter().zip(&held).filter(|own| own.0 != name);
    let others =
        text::list(others.map(|(name, value)| format!("{name} = {}", text::rounded(*value, 6))));
    let title = if others.is_empty() {
        format!("Against {name}")
    } else {
        format!("Against {name}, moved to {others}")
    };
    let scale = if is_logged { Scale::Log { floor: f64::MIN_POSITIVE } } else { Scale::Linear };
    let mut chart = Chart::new(title, (name, scale), ("value", value_scale(relation)));
    for (share, colour) in SHARES.into_iter().zip([0, 3, 4]) {
        let line = places.iter().map(|&x| (x, relation.quantile(Chance::small(share), &with(x))));
        chart =
            chart.with(&format!("{}% failed", 100.0 * share), Style::Line, colour, line.collect());
    }
    let cutoff = regression.cutoff;
    let band = parallel::map(&places, |&x| {
        (x, relation.bounded_quantile(Chance::small(SHARES[0]), &with(x), cutoff))
    });
    chart = chart.with(
        &format!("{} bounds on 10%", regression.level),
        Style::Dashed,
        0,
        band.iter().map(|own| (own.0, own.1.lower())).collect(),
    );
    chart =
        chart.with("", Style::Dashed, 0, band.iter().map(|own| (own.0, own.1.upper())).collect());
    let specimen = |(number, row): (usize, Row)| {
        let x = data.columns[column][number];
        (x, row.shifted(relation.location(&with(x)) - locations[number]).observed)
    };
    with_specimens(
        chart,
        &shown_rows(relation).into_iter().map(specimen).collect::<Vec<_>>(),
        |y| natural(relation, y),
    )
}

/// Each level's failures at their plotting positions, on the scale of the location. With late entry that is the middle of each
/// step of Kaplan and Meier's curve, among those then under watch; failures in a range then have none.
fn positions(rows: &[Row]) -> Vec<(f64, Chance)> {
    if rows.iter().all(|row| row.entry.is_infinite()) {
        let sample = Sample::from_observations(rows.iter().map(|row| row.observed)).ok();
        let all = sample.iter().filter(|own| own.failures() > 0).flat_map(marks);
        return all
            .map(|(from, to, rank)| (if from.is_finite() { from.midpoint(to) } else { to }, rank))
            .collect();
    }
    if rows.iter().any(|row| row.observed.is_interval()) {
        return Vec::new();
    }
    // Each age with the change in the number at risk, and whether that is by failure. Entries come first among ties.
    let entries = rows.iter().map(|row| (row.entry, row.observed.count, false));
    let ends = [true, false].into_iter().flat_map(|fails| {
        let ending = rows.iter().map(|row| row.observed).filter(move |own| own.is_exact() == fails);
        ending.map(move |own| (own.from, -own.count, fails))
    });
    let mut events: Vec<(f64, f64, bool)> = entries.chain(ends).collect();
    sort_by_number(&mut events, |event| event.0);
    let (mut at_risk, mut reached, mut positions) = (0.0, Chance::NEVER, Vec::new());
    for (age, change, fails) in events {
        if fails {
            let next =
                reached.or(Chance { yes: -change / at_risk, no: (at_risk + change) / at_risk });
            positions.push((age, Chance::mixed([(reached, 0.5), (next, 0.5)])));
            reached = next;
        }
        at_risk += change;
    }
    thinned(&positions, MOST_MARKS)
}

fn by_level(relation: &Relation) -> Option<Chart> {
    let (levels, standard) =
        (levels::of(relation), relation.distribution(0.0, relation.summit.spread()).ok()?);
    let height = |chance: Chance| {
        let value = standard.locate(chance);
        if relation.family().is_positive() { value.ln() } else { value }
    };
    let placed: Vec<Vec<(f64, Chance)>> =
        levels.iter().map(|level| positions(&level.rows)).collect();
    let heights =
        placed.iter().flatten().map(|own| own.1).chain(SHARES.map(Chance::small)).map(height);
    let (bottom, top) = extent(heights.filter(|own| own.is_finite()));
    let axis = ("cumulative probability, %", Scale::Ticks(ticks(height, top - bottom)));
    let mut chart = Chart::new(
        format!("Probability plot: {}", relation.family()),
        ("value", value_scale(relation)),
        axis,
    );
    for (colour, (level, placed)) in levels.iter().zip(placed).enumerate() {
        let line = [bottom, top].map(|own| (natural(relation, level.location + own), own));
        let dots = placed.into_iter().map(|(value, rank)| (natural(relation, value), height(rank)));
        chart = chart.with(&level.name, Style::Line, colour, line.into()).with(
            "",
            Style::Dots,
            colour,
            dots.collect(),
        );
    }
    Some(chart)
}

fn residuals(relation: &Relation) -> Chart {
    let (locations, scatter) =
        (relation.locations(), relation.summit.surface.scatter(relation.summit.spread()));
    let specimen =
        |(number, row): (usize, Row)| (locations[number], row.shifted(-locations[number]).observed);
    let specimens: Vec<_> = shown_rows(relation).into_iter().map(specimen).collect();
    let (from, to) = extent(locations.iter().copied());
    let label = format!("fitted {}", location_name(relation.family()));
    let chart =
        Chart::new("Residuals", (&label, Scale::Linear), ("standardised residual", Scale::Linear));
    with_specimens(
        chart.with("", Style::Dashed, INK, vec![(from, 0.0), (to, 0.0)]),
        &specimens,
        |y| y / scatter,
    )
}
