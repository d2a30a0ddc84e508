//! The report on an allocation.

use super::chart::{Chart, INK, Points, Scale, Style};
use super::digits::{probability, short};
use super::system::{data, layout};
use super::{Report, Section, Subject};
use crate::numeric::Chance;
use crate::system::{Aim, Allocation};
use crate::text;

impl<'a> Report<'a> {
    /// A design as a table to order from, with the structure, and the front of cost against unavailability.
    pub fn allocation(allocation: &'a Allocation) -> Self {
        let system = &allocation.problem;
        Self {
            title: system
                .title()
                .map_or("Allocation".to_owned(), |title| format!("Allocation: {title}")),
            note: None,
            reading: None,
            subject: Subject::Allocation(allocation),
            sections: vec![
                result(allocation),
                data(system),
                order(allocation),
                layout(system),
                super::system::as_given(system),
            ],
            warnings: allocation.warnings().to_vec(),
            charts: Box::new(|| front(allocation).into_iter().collect()),
        }
    }
}

fn result(allocation: &Allocation) -> Section {
    let mut facts = Section::facts("Result").answer();
    facts.fact("demand", allocation.problem.demand.to_string());
    allocation.problem.time().into_iter().for_each(|time| facts.fact("time", text::exact(time)));
    let (best, bound) = match allocation.options.aim {
        Aim::Target(target) => {
            facts.fact("target", probability(target.0.not(), 6));
            ("the cheapest", format!("none costs less than {}", text::exact(allocation.floor)))
        }
        Aim::Budget(budget) => {
            facts.fact("budget", text::exact(budget));
            (
                "the most available",
                format!("none has an unavailability under {}", short(allocation.floor, 6)),
            )
        }
    };
    let met = Chance { yes: allocation.availability(), no: allocation.unavailability() };
    facts.fact("cost", text::exact(allocation.cost()));
    facts.fact("availability", probability(met, 6));
    facts.fact("unavailability", probability(met.not(), 6));
    let among = if allocation.options.mixing { "" } else { " with one version in each stage" };
    let verdict = match allocation.is_optimal() {
        true => format!("proved to be {best}{among}"),
        false => format!("the best found{among}; {bound}"),
    };
    facts.fact("design", verdict);
    facts
}

fn order(allocation: &Allocation) -> Section {
    let mut order = Section::table("Design", &["stage", "version", "count", "cost"]).answer();
    for (stage, purchases) in allocation.by_stage() {
        order
            .rows
            .extend(purchases.is_empty().then(|| [stage, "-", "0", "0"].map(str::to_owned).into()));
        order.rows.extend(purchases.iter().map(|own| {
            vec![
                stage.to_owned(),
                own.version().to_owned(),
                own.count().to_string(),
                text::exact(own.cost()),
            ]
        }));
    }
    order
}

fn front(allocation: &Allocation) -> Option<Chart> {
    let front = allocation.front().ok()?;
    let points = |is_optimal: bool| -> Points {
        front
            .iter()
            .filter(|own| own.is_optimal == is_optimal)
            .map(|own| (own.cost, own.unavailability))
            .collect()
    };
    let mut chart = Chart::new(
        "What availability costs",
        ("cost", Scale::Linear),
        ("unavailability", Scale::Log { floor: f64::MIN_POSITIVE }),
    );
    for (label, style, colour, points) in [
        ("proved cheapest", Style::Marked, 0, points(true)),
        ("best found", Style::Dots, 4, points(false)),
    ] {
        if !points.is_empty() {
            chart = chart.with(label, style, colour, points);
        }
    }
    chart = chart.with(
        "this design",
        Style::Rings,
        1,
        vec![(allocation.cost(), allocation.unavailability())],
    );
    Some(front.iter().filter(|own| own.is_next_nine).fold(chart, |chart, own| {
        chart.with(
            &format!("next nine: {}", short(own.cost, 6)),
            Style::Rings,
            INK,
            vec![(own.cost, own.unavailability)],
        )
    }))
}
