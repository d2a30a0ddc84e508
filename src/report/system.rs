//! The report on a multi-state system.

use super::chart::{Chart, INK, Points, Scale, Style};
use super::digits::{number, probability, short};
use super::discretization::staircase;
use super::{Report, Section, Subject};
use crate::interference::Kind;
use crate::numeric::{Chance, grid};
use crate::system::{Importance, Performance, System};
use crate::{Variable, text};

/// Longer tables are left out of the terminal summary, or cut short.
const SHOWN: usize = 25;

fn met(performance: &Performance) -> Chance {
    Chance { yes: performance.availability(), no: performance.unavailability() }
}

impl<'a> Report<'a> {
    /// A solved system: its indices and distribution, the availability against demand, and the components'
    /// `importance` unless that is empty. A system at a time also gets its availability up to that time.
    pub fn system(
        system: &'a System,
        performance: &'a Performance,
        importance: &'a [Importance],
    ) -> Self {
        let mut facts = Section::facts("Result");
        facts.fact("demand", system.demand.to_string());
        facts.fact("time", system.time().map_or("steady state".to_owned(), text::exact));
        facts.fact("availability", probability(met(performance), 6));
        facts.fact("unavailability", probability(met(performance).not(), 6));
        facts.fact("expected performance", number(performance.expected_performance()));
        facts.fact("expected deficit", number(performance.expected_deficit()));
        if let Some((duration, unserved)) = performance.loss_duration().zip(performance.unserved())
        {
            facts.fact("loss duration (LOLE)", number(duration));
            facts.fact("unserved (EENS)", number(unserved));
        }
        facts.fact("method", "exact; performance equal to the demand meets it");

        let distribution = performance.distribution();
        let mut states = Section::table(
            "Performance",
            &["performance", "probability", "availability at this demand"],
        );
        let rows = distribution
            .terms()
            .iter()
            .zip(distribution.cumulative())
            .filter(|_| distribution.len() <= SHOWN);
        states.rows.extend(rows.map(|(&(value, p), below)| {
            vec![short(value, 12), number(p), probability(below.not(), 6)]
        }));
        let mut ranked = Section::table(
            "Importance",
            &["component", "Birnbaum", "Fussell-Vesely", "achievement worth", "reduction worth"],
        );
        for entry in importance.iter().take(SHOWN) {
            let measures = [
                Some(entry.birnbaum()),
                entry.fussell_vesely(),
                entry.achievement_worth(),
                entry.reduction_worth(),
            ];
            ranked.rows.push(
                [entry.name().to_owned()]
                    .into_iter()
                    .chain(measures.map(|measure| short(measure, 4)))
                    .collect(),
            );
        }
        ranked.rows.extend(
            (importance.len() > SHOWN)
                .then(|| vec![format!("… and {} more", importance.len() - SHOWN)]),
        );
        let mut parts = Section::table(
            "Components",
            &["component", "count", "mean of one unit", "its performance"],
        )
        .page_only();
        for (name, count, unit) in system.units().into_iter().flatten() {
            let states = if unit.len() <= 5 {
                unit.terms()
                    .iter()
                    .map(|&(x, p)| format!("{} ({})", number(x), number(p)))
                    .collect::<Vec<_>>()
                    .join(", ")
            } else {
                Variable::from(unit.clone()).to_string()
            };
            parts.rows.push(vec![name.to_owned(), count.to_string(), number(unit.mean()), states]);
        }
        let mut data = Section::facts("Data");
        if let Some(reading) = system.demand_reading() {
            data.data(
                "demand",
                &format!("column {} of {}", reading.columns.join(", "), reading.file),
                Some(reading),
            );
        }
        let mut layout = Section::facts("Structure").page_only();
        system.layout.iter().for_each(|(label, value)| layout.fact(label, value));
        let title = system.title().map_or("System".to_owned(), |title| format!("System: {title}"));
        Self {
            title,
            note: None,
            reading: None,
            subject: Subject::System(system, performance, importance),
            sections: vec![facts, data, states, ranked, layout, parts],
            warnings: system.warnings(),
            charts: Box::new(|| charts(system, performance, importance)),
        }
    }
}

fn charts(system: &System, performance: &Performance, importance: &[Importance]) -> Vec<Chart> {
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
    let mut charts = vec![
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
    ];
    if let Some(end) = system.time().filter(|&time| time > 0.0) {
        let times: Vec<f64> = grid(0.0, end, if ugf.len() > 10_000 { 8 } else { 40 }).collect();
        let curve = times
            .iter()
            .zip(system.over_time(&times).unwrap_or_default())
            .map(|(&time, then)| (time, then.availability()));
        charts.push(
            Chart::new(
                "Availability against time",
                ("time", Scale::Linear),
                ("availability", Scale::Linear),
            )
            .with("", Style::Line, 0, curve.collect()),
        );
    }
    let bars = importance.iter().map(|entry| (entry.name().to_owned(), entry.birnbaum()));
    charts.extend(
        (!importance.is_empty())
            .then(|| Chart::bars("Which components matter", "Birnbaum importance", bars)),
    );
    charts
}
