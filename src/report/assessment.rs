//! The report on one solved model.

use super::chart::Chart;
use super::digits::{self, number, probability};
use super::{Report, Section, Subject, overlap, service};
use crate::inference::Assessment;
use crate::numeric::{Chance, sort_by_number};
use crate::{Confidence, Guarantee, Method, Model, Solution, text};

/// Bounds within this ratio differ only from their second digit on.
const NARROW_RATIO: f64 = 1.2;
/// Rounding a rough estimate to one digit could itself move it by a third.
const FEWEST_DIGITS: usize = 2;

impl<'a> Report<'a> {
    /// A solved model: the result and how far it can be trusted, the variables, and plots of the stress
    /// against the strength and of which variables matter.
    pub fn assessment(assessment: &'a Assessment) -> Self {
        let (model, solution, shares) =
            (assessment.model(), assessment.solution(), assessment.importance_factors());
        let mut sections = vec![result(model, solution, assessment.confidence().is_some())];
        if let Some(confidence) = assessment.confidence() {
            let mut data = Section::facts("What the data allow").answer();
            data.fact(level(confidence, "confidence"), bounds(confidence));
            assessment.outlook().for_each(|(multiple, confidence)| {
                data.fact(format!("  with {multiple}x the specimens"), bounds(confidence))
            });
            sections.push(data);
        }
        sections.extend([
            variables(model, shares, solution.design_point()),
            dependence(model),
            service::facts(model),
            sources(model),
            inputs(model).page_only(),
            promise(solution.method()),
        ]);
        let charts = move || {
            let mut bars: Vec<(String, f64)> = model
                .variables()
                .zip(shares.unwrap_or_default())
                .map(|(entry, share)| (entry.0.to_owned(), 100.0 * share))
                .collect();
            sort_by_number(&mut bars, |bar| -bar.1);
            let importance = (bars.len() > 1)
                .then(|| Chart::bars("Which variables matter", "share in failure, %", bars));
            if solution.is_budgeted {
                return Vec::from_iter(importance);
            }
            if model.is_in_service() {
                return service::charts(model);
            }
            overlap::charts(model, solution.failure_probability())
                .into_iter()
                .chain(importance)
                .collect()
        };
        Self {
            title: title(model, "Reliability"),
            note: None,
            reading: None,
            subject: Subject::Assessment(assessment),
            sections,
            warnings: assessment.warnings().to_vec(),
            charts: Box::new(charts),
        }
    }
}

pub(super) fn title(model: &Model, kind: &str) -> String {
    model.title().map_or_else(|| kind.to_owned(), |title| format!("{kind}: {title}"))
}

pub(super) fn level(confidence: Confidence, what: &str) -> String {
    format!("{} {what}", confidence.level)
}

pub(super) fn bounds(confidence: Confidence) -> String {
    format!("reliability {}", digits::range(confidence.worst.not(), confidence.best.not(), 2))
}

/// The digits of the solution's smaller probability that are worth printing.
pub(super) fn known_digits(solution: &Solution) -> usize {
    // With fewer than three, an estimate could round to outside a narrow guarantee.
    let is_narrow =
        solution.guarantee().is_some_and(|own| own.upper() < NARROW_RATIO * own.lower());
    solution.relative_error().map_or(4, digits::known).max(if is_narrow { 3 } else { 1 })
}

pub(super) fn method(method: Method) -> String {
    match method {
        Method::Discretize(how) => format!("{how} (an approximation)"),
        Method::Importance => format!("{method} (blind to failure far from the design point)"),
        Method::Form | Method::Sorm | Method::Taylor => format!("{method} (an approximation)"),
        _ => method.to_string(),
    }
}

/// The bounds, with digits enough to tell them apart, beside an estimate that has `known` digits.
pub(super) fn guaranteed(guarantee: Guarantee, known: usize) -> String {
    let (lower, upper) = (guarantee.lower(), guarantee.upper());
    let needed = if lower < upper { digits::known((upper - lower) / upper) + 2 } else { known };
    digits::range(Chance::small(lower), Chance::small(upper), needed.min(known.max(3)))
}

/// A solution's guarantee for a table: the bounds, and whether they are proved or sampled.
pub(super) fn guaranteed_and_how(solution: &Solution) -> Option<String> {
    let guarantee = solution.guarantee()?;
    let kind = if guarantee.miss_probability() > 0.0 { "sampled" } else { "proved" };
    Some(format!("{} ({kind})", guaranteed(guarantee, known_digits(solution))))
}

/// The model and the method, for the page of a study.
pub(super) fn context(model: &Model, solution: &Solution) -> [Section; 6] {
    [
        inputs(model),
        variables(model, None, None),
        dependence(model),
        service::facts(model),
        sources(model),
        promise(solution.method()),
    ]
    .map(Section::page_only)
}

/// With `from_data`, a failure probability of 0 is only what was observed.
pub(super) fn result(model: &Model, solution: &Solution, from_data: bool) -> Section {
    let has_midpoints = model.used().any(|index| model.variables[index].midpoints_of().is_some());
    let from_data = from_data || has_midpoints;
    // Beside its bounds, an estimate has as many digits as they do, so that it reads as within them.
    let least = if solution.sampling_interval().is_some() { 2 } else { 1 };
    let (mut facts, failure, known) = (
        Section::facts("Result").answer(),
        solution.failure,
        known_digits(solution).max(least).max(FEWEST_DIGITS),
    );
    let proved = solution
        .enclosure()
        .filter(|enclosure| enclosure.upper() == 0.0 || enclosure.lower() == 1.0);
    let unproved = failure.yes.min(failure.no) == 0.0 && (proved.is_none() || from_data);
    let caveat = if unproved { " (as far as was seen)" } else { "" };
    facts.fact("reliability", probability(failure.not(), known) + caveat);
    let verdict = match proved {
        Some(enclosure) if !from_data => {
            if enclosure.upper() == 0.0 {
                " (failure is impossible)"
            } else {
                " (failure is certain)"
            }
        }
        _ => caveat,
    };
    facts.fact("failure probability", probability(failure, known) + verdict);
    let exact = solution.relative_error().is_some_and(|error| error <= 1e-12);
    if let Some(guarantee) = solution.guarantee().filter(|_| proved.is_none() && !exact) {
        let subject = format!(
            "bounds on the failure probability{}",
            if has_midpoints { " at the midpoints" } else { "" }
        );
        let kind = match guarantee.miss_probability() {
            0.0 => format!("proved {subject}"),
            miss => format!(
                "sampled {subject}, with a chance under {} of missing it",
                text::exact(miss)
            ),
        };
        facts.fact("guarantee", format!("{} ({kind})", guaranteed(guarantee, known)));
    }
    if let Some(bounds) = solution.class_bounds() {
        // Shaving off the allowance for rounding keeps 0.0004 from reading as 0.000399.
        let [lower, upper] = [bounds.lower(), bounds.upper()]
            .map(|bound| Chance::small(text::rounded(bound, 8).parse().unwrap_or(bound)));
        let range = digits::range(lower, upper, 3);
        facts.fact(
            "class bounds",
            format!("{range} (proved, wherever the values lie within their classes)"),
        );
    }
    if let Some(confidence) = solution.sampling_interval() {
        facts.fact(
            level(confidence, "sampling interval"),
            format!(
                "failure probability {}",
                digits::range(confidence.best, confidence.worst, known.clamp(2, 4))
            ),
        );
    }
    if solution.reliability_index().is_finite() {
        facts.fact(
            "reliability index",
            format!("{:.*}", known.min(4), solution.reliability_index()),
        );
    }
    if let Some(undefined) = solution.undefined_probability().filter(|&mass| mass > 0.0) {
        facts.fact("of which undefined", text::rounded(undefined, known.min(3)));
    }
    if let Some(calls) = solution.calls() {
        facts.fact("calls of the function", calls.to_string());
    }
    if let Some(hazard) = solution.hazard() {
        facts.fact("hazard at the end", text::rounded(hazard, 2));
    }
    if let Some(evidence) = solution.evidence_probability() {
        facts.fact("chance of what is given", text::rounded(evidence, known.min(4)));
    }
    facts.fact(
        "method",
        method(solution.method())
            + match (exact, has_midpoints) {
                (true, true) => " (exact for the classes' midpoints)",
                (true, false) => " (exact)",
                (false, true) => ", at the classes' midpoints",
                (false, false) => "",
            },
    );
    facts
}

pub(super) fn variables(
    model: &Model,
    shares: Option<&[f64]>,
    design_point: Option<&[f64]>,
) -> Section {
    const SHOWN: usize = 25;
    let columns = ["variable", "mean", "sd"]
        .into_iter()
        .chain(shares.map(|_| "importance"))
        .chain(design_point.map(|_| "design point"));
    let mut table =
        Section::table("Variables", &columns.chain(["distribution"]).collect::<Vec<_>>());
    let mut order: Vec<_> = model.variables().enumerate().collect();
    if let Some(shares) = shares {
        sort_by_number(&mut order, |entry| -(1e4 * shares[entry.0]).round());
    }
    for &(i, (name, variable)) in &order {
        let extra = shares
            .map(|shares| format!("{:.0}%", 100.0 * shares[i]))
            .into_iter()
            .chain(design_point.map(|point| number(point[i])));
        table.rows.push(
            [name.to_owned(), number(variable.mean()), number(variable.sd())]
                .into_iter()
                .chain(extra)
                .chain([variable.to_string()])
                .collect(),
        );
    }
    table.at_most(SHOWN)
}

/// One row for each dependence, or for each of its pairs if they differ.
pub(super) fn dependence(model: &Model) -> Section {
    const SHOWN: usize = 25;
    let mut table = Section::table(
        "Dependence",
        &["dependent", "copula", "as given", "the copula's parameter"],
    );
    let mut count = 0;
    for coupling in model.dependence() {
        let (names, is_uniform) = (coupling.variables(), coupling.is_uniform());
        let pairs = (0..names.len()).flat_map(|i| (i + 1..names.len()).map(move |j| (i, j)));
        for (i, j) in pairs
            .filter(|&(i, j)| is_uniform || coupling.given(i, j).1 != 0.0)
            .take(if is_uniform { 1 } else { usize::MAX })
        {
            count += 1;
            if count > SHOWN {
                continue;
            }
            let (key, given) = coupling.given(i, j);
            let parameter = match coupling.normal_correlation(i, j) {
                Some(normal) => format!("normal_correlation {}", text::rounded(normal, 8)),
                None => format!("theta {}", text::rounded(coupling.theta().unwrap_or_default(), 8)),
            };
            let names =
                if is_uniform { text::list(names) } else { text::list([&names[i], &names[j]]) };
            let key = if key == "correlation" { "Pearson's correlation" } else { key };
            table.rows.push(vec![
                names,
                coupling.copula().to_string(),
                format!("{key} {}", text::rounded(given, 8)),
                parameter,
            ]);
        }
    }
    table.rows.extend((count > SHOWN).then(|| vec![format!("… and {} more", count - SHOWN)]));
    table
}

pub(super) fn sources(model: &Model) -> Section {
    let mut facts = Section::facts("Data");
    model
        .variables()
        .filter_map(|(name, variable)| Some((name, variable.note()?, variable.reading())))
        .for_each(|(name, note, reading)| facts.data(name, note, reading));
    facts
}

pub(super) fn inputs(model: &Model) -> Section {
    let mut facts = Section::facts("Model");
    model
        .formulas()
        .filter(|entry| entry.0 != entry.1)
        .for_each(|(name, formula)| facts.fact(name, formula));
    model.constants().for_each(|(name, value)| facts.fact(name, text::exact(value)));
    facts
}

pub(super) fn promise(method: Method) -> Section {
    let mut facts = Section::facts("Method").page_only();
    let promise = match method {
        Method::Auto => {
            "The variables' distributions are composed along the formula. A guarantee, where one is shown, is proved by interval arithmetic, or is narrowed from such a proof by seeded draws with a bound that holds for any model. It covers the computation, not the choice of distributions."
        }
        Method::MonteCarlo => {
            "Seeded random sampling. The interval is Clopper and Pearson's, and covers the sampling error alone."
        }
        Method::Importance => {
            "Seeded sampling about the most likely failure point. A failure region far from that point may be missed."
        }
        _ => {
            "An approximation whose error is not known, and can be large. The default method bounds its own."
        }
    };
    facts.fact(method.to_string(), promise);
    facts.fact("failure", "The margin (strength less stress) is zero, negative or undefined. Variables are independent unless a dependence is shown.");
    facts
}
