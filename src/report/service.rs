//! A model's evidence and its repeated loads: as facts, and as plots of posteriors and of failure against time.

use super::Section;
use super::chart::{Chart, Points, Scale, Style};
use super::shape::{Shape, axis, overlaid};
use crate::model::Pace;
use crate::numeric::grid;
use crate::{Method, Model, parallel, text};

/// The most conditions, and the most measurements, that are listed.
const MOST_LISTED: usize = 25;
/// The most variables whose posterior is plotted, at some dozens of solves each.
const MOST_POSTERIORS: usize = 3;
/// The steps of the curve over the service, at a solve each.
const TIME_STEPS: usize = 12;

pub(super) fn facts(model: &Model) -> Section {
    let (mut facts, evidence) = (Section::facts("Service"), &model.evidence);
    for condition in evidence.conditions.iter().take(MOST_LISTED) {
        facts.fact("given", &condition.text);
    }
    for own in evidence.measurements.iter().take(MOST_LISTED) {
        let value = text::rounded(own.value, 10);
        facts.fact("measured", format!("{} as {value}, with the error {:.6}", own.text, own.error));
    }
    let counts = [evidence.conditions.len(), evidence.measurements.len()];
    let more: usize = counts.map(|count| count.saturating_sub(MOST_LISTED)).iter().sum();
    if more > 0 {
        facts.fact("", format!("… and {more} more"));
    }
    if let Some(events) = &model.events {
        let loads = model.names.iter().zip(&events.is_load).filter(|entry| *entry.1);
        let (loads, count) =
            (text::list(loads.map(|entry| entry.0)), text::rounded(events.count(), 6));
        let pace = match events.pace {
            Pace::Rate(rate) => format!(
                "at a Poisson rate of {} ({count} events on average)",
                text::rounded(rate, 10)
            ),
            Pace::Every(interval) => {
                format!("every {} ({count} events)", text::rounded(interval, 10))
            }
        };
        facts.fact("loads", format!("{loads}, new {pace}"));
        facts.fact("over", text::rounded(events.over, 14));
    }
    facts
}

pub(super) fn charts(model: &Model) -> Vec<Chart> {
    let informed: Vec<usize> = model.evidence.variables().collect();
    let random = (0..model.names.len())
        .filter(|index| informed.contains(index) && model.marginal(*index).is_random());
    let posterior = |index: usize| {
        let name = &model.names[index];
        beside_its_prior(model, name, &Shape::of_ugf(model.ugf_of(name, Method::Auto).ok()?))
    };
    over_time(model).into_iter().chain(random.take(MOST_POSTERIORS).filter_map(posterior)).collect()
}

/// `None` if the model has no evidence.
pub(super) fn beside_its_prior(model: &Model, formula: &str, posterior: &Shape) -> Option<Chart> {
    let before = Some(model.without_evidence()).filter(|_| !model.evidence.is_empty())?;
    let prior = Shape::of(&before, Some(formula), || before.ugf_of(formula, Method::Auto).ok())?;
    // A narrow posterior needs points of its own, but a density is made on an even grid, so the grid is finer.
    let xs = axis(&[&prior, posterior], 3.2, &[]);
    let xs: Vec<f64> = grid(xs[0], xs[xs.len() - 1], 3 * xs.len()).collect();
    let title = format!("{}, before and after the evidence", text::shorten(formula));
    Some(overlaid(&title, formula, &[("prior", &prior), ("posterior", posterior)], &xs).0)
}

fn over_time(model: &Model) -> Option<Chart> {
    let over = model.events.as_ref().map(|events| events.over).filter(|&over| over > 0.0)?;
    let times: Vec<f64> = grid(0.0, over, TIME_STEPS).skip(1).collect();
    let points = parallel::map(&times, |&time| {
        Some((time, model.failure_by(time).ok().filter(|&p| p > 0.0)?))
    });
    let points: Points = points.into_iter().flatten().collect();
    let floor = points.first()?.1 / 2.0;
    let axes = (("time in service", Scale::Linear), ("failure probability", Scale::Log { floor }));
    Some(Chart::new("Failure against time", axes.0, axes.1).with("", Style::Line, 0, points))
}
