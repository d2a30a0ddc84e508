//! The report on a multi-state system.

use std::sync::Arc;

use super::digits::{number, probability, range, short};
use super::{Report, Section, Subject, system_charts};
use crate::numeric::Chance;
use crate::system::{
    Analysis, CurvePoint, CutSet, CutSets, Importance, Moment, Performance, System,
};
use crate::{Variable, text};

/// Longer tables are left out of the terminal summary, or cut short.
const SHOWN: usize = 25;

impl<'a> Report<'a> {
    /// A solved system: its indices and distribution, the availability against demand, and the components'
    /// `importance` unless that is empty. A system at a time also gets its availability up to that time.
    pub fn system(
        system: &'a System,
        performance: &'a Performance,
        importance: &'a [Importance],
    ) -> Self {
        Self::of_system(Arc::new(Analysis::from_parts(
            system,
            performance.clone(),
            importance.to_vec(),
        )))
    }

    /// The same for all that [`System::analyze`] has found.
    pub fn analysis(analysis: &'a Analysis) -> Self {
        Self::of_system(Arc::new(analysis.clone()))
    }

    fn of_system(analysis: Arc<Analysis>) -> Self {
        let system = &analysis.system;
        let kind = if system.top_event().is_some() { "Fault tree" } else { "System" };
        let title = system.title().map_or(kind.to_owned(), |title| format!("{kind}: {title}"));
        let mut sections = vec![
            indices(&analysis),
            mission(&analysis),
            uncertainty(&analysis),
            data(system),
            curve(analysis.curve()).appendix(),
        ];
        sections.extend(analysis.cut_sets().into_iter().flat_map(cut_sets));
        if !analysis.is_worn_out() {
            sections.extend(
                analysis
                    .performance()
                    .filter(|_| system.top_event().is_none())
                    .map(|own| states(own).appendix()),
            );
            sections.push(ranking(analysis.importance()).appendix());
        }
        sections.extend([layout(system), as_given(system), components(system).appendix()]);
        Self {
            title,
            note: None,
            reading: None,
            subject: Subject::System(analysis.clone()),
            sections,
            warnings: analysis.warnings().to_vec(),
            charts: Box::new(move || system_charts::charts(&analysis)),
        }
    }
}

impl Analysis {
    fn digits(&self) -> usize {
        // Rounded capacities, or draws, leave about this many.
        const APPROXIMATE_DIGITS: usize = 3;
        if self.enclosure.is_some() || self.guarantee().is_some() { APPROXIMATE_DIGITS } else { 6 }
    }

    /// Whether it has means over time.
    pub(super) fn is_averaged(&self) -> bool {
        self.system.is_periodic() || self.mission().is_some()
    }

    /// Whether this is the steady state of a system that by then has failed for good, of which only the life is of interest.
    pub(super) fn is_worn_out(&self) -> bool {
        self.system.time().is_none()
            && self.system.is_never_repaired()
            && self.availability() == 0.0
    }
}

pub(super) fn data(system: &System) -> Section {
    let mut data = Section::facts("Data");
    if let Some(reading) = system.demand_reading() {
        data.data(
            "demand",
            &format!("column {} of {}", reading.columns.join(", "), reading.file),
            Some(reading),
        );
    }
    data
}

pub(super) fn layout(system: &System) -> Section {
    let mut layout = Section::facts("Structure").page_only().appendix();
    system.layout.iter().for_each(|(label, value)| layout.fact(label, value));
    layout
}

pub(super) fn as_given(system: &System) -> Section {
    let mut given = Section::facts("As given").page_only().appendix();
    system.as_given.iter().for_each(|(label, value)| given.fact(label, value));
    given
}

fn mission(analysis: &Analysis) -> Section {
    let mut facts = Section::facts("Mission").answer();
    let Some(mission) = analysis.mission() else { return facts };
    let digits = analysis.digits();
    facts.fact("mission", format!("from 0 to {}", text::exact(mission.duration())));
    let met = Chance { yes: mission.mean_availability(), no: mission.mean_unavailability() };
    facts.fact("mean availability", probability(met, digits));
    facts.fact("mean unavailability", probability(met.not(), digits));
    facts.fact("loss duration", short(mission.loss_duration(), digits));
    facts.fact("unserved", short(mission.unserved(), digits));
    mission
        .expected_failures()
        .into_iter()
        .for_each(|own| facts.fact("expected failures", short(own, digits)));
    if let Some((yes, no)) = mission.reliability().zip(mission.unreliability()) {
        facts.fact("reliability", probability(Chance { yes, no }, digits));
        facts.fact("unreliability", probability(Chance { yes, no }.not(), digits));
    }
    facts
}

fn uncertainty(analysis: &Analysis) -> Section {
    // They are good to 1%.
    const DIGITS: usize = 3;
    let mut facts = Section::facts("Uncertainty");
    if let Some(found) = analysis.uncertainty() {
        facts.fact("uncertainty", "of the unavailability; all else is at the variables' means");
        facts.fact("mean", short(found.mean(), DIGITS));
        found.quantiles().iter().for_each(|&(share, value)| {
            facts.fact(format!("{}% point", short(100.0 * share, 6)), short(value, DIGITS))
        });
    }
    facts
}

fn indices(analysis: &Analysis) -> Section {
    let (system, mut facts) = (&analysis.system, Section::facts("Result").answer());
    let digits = analysis.digits();
    let top = system.outline.tree.as_ref().and_then(|logic| logic.0.last());
    match top {
        Some(top) => facts.fact(
            "top event",
            top.name.iter().chain(&top.label).cloned().collect::<Vec<_>>().join(": "),
        ),
        None => facts.fact("demand", system.demand.to_string()),
    }
    if analysis.is_worn_out() {
        facts.fact("time", "none given; nothing is repaired, so in the end the system has failed");
    } else {
        let met = Chance { yes: analysis.availability(), no: analysis.unavailability() };
        let long_run = if system.is_periodic() {
            "the long-run mean over the proof tests (PFDavg)"
        } else {
            "steady state"
        };
        facts.fact("time", system.time().map_or(long_run.to_owned(), text::exact));
        if top.is_some() {
            facts.fact("probability", probability(met.not(), digits));
        } else {
            facts.fact("availability", probability(met, digits));
            facts.fact("unavailability", probability(met.not(), digits));
        }
    }
    if let Some(enclosure) = analysis.enclosure() {
        facts.fact(
            "enclosure",
            range(Chance::small(enclosure.lower()), Chance::small(enclosure.upper()), digits),
        );
    }
    if let Some(guarantee) = analysis.guarantee() {
        let bounds =
            range(Chance::small(guarantee.lower()), Chance::small(guarantee.upper()), digits);
        facts.fact(
            "guarantee",
            format!("{bounds}, but for a chance of {}", text::exact(guarantee.miss_probability())),
        );
    }
    let of_state = [
        ("expected performance", analysis.performance().map(Performance::expected_performance)),
        ("expected deficit", Some(analysis.expected_deficit())),
        ("loss duration (LOLE)", analysis.loss_duration().filter(|_| analysis.mission().is_none())),
        ("unserved (EENS)", analysis.unserved().filter(|_| analysis.mission().is_none())),
    ];
    let of_time = [
        ("loss events (LOLF)", analysis.loss_events()),
        ("failure frequency", analysis.failure_frequency()),
        ("mean up time", analysis.mean_up_time()),
        ("mean down time", analysis.mean_down_time()),
        ("mean time to failure", analysis.mean_time_to_failure()),
        (
            "mean time to first failure",
            analysis
                .mean_time_to_first_failure()
                .filter(|_| analysis.mean_time_to_failure().is_none()),
        ),
    ];
    for (label, value) in
        of_state.into_iter().filter(|_| !analysis.is_worn_out() && top.is_none()).chain(of_time)
    {
        value.into_iter().for_each(|value| facts.fact(label, short(value, digits)));
    }
    if let Some((value, name)) = &analysis.capacity_value {
        facts.fact("capacity value (ELCC)", format!("{} for {name}", short(*value, digits)));
    }
    let method = match (analysis.enclosure, analysis.performance()) {
        _ if analysis.guarantee().is_some() => "estimated, from cut sets and draws".to_owned(),
        (Some((_, step)), _) => {
            format!("approximate, with capacities rounded to {}", text::exact(step))
        }
        (None, _) if system.is_periodic() => {
            "exact at each time, with means good to 1e-6".to_owned()
        }
        (None, None) => "exact, at the demand only".to_owned(),
        (None, Some(_)) => "exact".to_owned(),
    };
    let of_ties = if top.is_some() { "" } else { "; performance equal to the demand meets it" };
    facts.fact("method", format!("{method}{of_ties}"));
    facts
}

/// Their numbers, and the likeliest.
fn cut_sets(found: &CutSets) -> [Section; 2] {
    // Counts are exact up to 15 digits.
    const DIGITS: usize = 15;
    let count = |own: f64| {
        if own < 10_f64.powi(DIGITS as i32) { format!("{own:.0}") } else { short(own, 6) }
    };
    let mut facts = Section::facts("Cut sets");
    facts.fact("minimal cut sets", found.count().map_or("not counted".to_owned(), count));
    let orders = (1..).zip(found.by_order().unwrap_or_default()).filter(|own| *own.1 > 0.0);
    orders
        .clone()
        .take(SHOWN)
        .for_each(|(order, &own)| facts.fact(format!("of order {order}"), count(own)));
    orders
        .skip(SHOWN)
        .map(|own| *own.1)
        .reduce(|a, b| a + b)
        .into_iter()
        .for_each(|rest| facts.fact("of higher orders", count(rest)));
    let mut likeliest =
        Section::table("The likeliest cut sets", &["probability", "order", "cut set"]);
    let row = |set: &CutSet| {
        vec![
            short(set.probability(), 4),
            set.components().len().to_string(),
            set.components().join(", "),
        ]
    };
    likeliest.rows.extend(found.likeliest().iter().map(row));
    [facts, likeliest]
}

fn curve(points: &[CurvePoint]) -> Section {
    let mut curve = Section::table("Over time", &["time", "availability", "unavailability"]);
    curve.rows.extend(points.iter().map(|point| {
        let met = Chance { yes: point.availability(), no: point.unavailability() };
        vec![short(point.time(), 12), probability(met, 6), probability(met.not(), 6)]
    }));
    curve
}

fn states(performance: &Performance) -> Section {
    let mut states = Section::table(
        "Performance",
        &["performance", "probability", "availability at this demand"],
    );
    let distribution = performance.distribution();
    if distribution.len() <= SHOWN {
        let rows = distribution.terms().iter().zip(distribution.cumulative());
        states.rows.extend(rows.map(|(&(value, p), below)| {
            vec![short(value, 12), number(p), probability(below.not(), 6)]
        }));
    }
    states
}

fn ranking(importance: &[Importance]) -> Section {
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
    ranked
}

/// Components that are never repaired are shown new, unless a time is given.
fn components(system: &System) -> Section {
    let time = system.time().or(system.is_never_repaired().then_some(0.0));
    let mut parts = Section::table(
        "Components",
        &["component", "count", "mean of one unit", "its performance"],
    )
    .page_only();
    // With tests, a unit has no one distribution in the long run.
    let shown = if system.is_periodic() { &[] } else { &system.components[..] };
    for component in shown {
        let Ok(unit) = component.unit(time.map_or(system.time.moment(), Moment::at)) else {
            continue;
        };
        let states = if unit.len() <= 5 {
            unit.terms()
                .iter()
                .map(|&(x, p)| format!("{} ({})", number(x), number(p)))
                .collect::<Vec<_>>()
                .join(", ")
        } else {
            Variable::from(unit.clone()).to_string()
        };
        parts.rows.push(vec![
            component.name.clone(),
            component.count.to_string(),
            number(unit.mean()),
            states,
        ]);
    }
    parts
}
