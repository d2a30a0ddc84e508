//! The distribution that a censored sample shows by itself, and a fit's distance from it.

use super::{Observation, Sample};
use crate::Distribution;
use crate::numeric::{Chance, grid, remaining, running, sort};

/// A range within which the empirical cdf rises, and what it has reached by the end of that.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub(crate) from: f64,
    pub(crate) to: f64,
    pub(crate) reached: Chance,
}

impl Sample {
    /// Kaplan and Meier's curve, for a sample without intervals.
    fn kaplan_meier(&self) -> impl Iterator<Item = Step> {
        let (mut at_risk, mut reached) = (self.specimens() as f64, Chance::NEVER);
        self.groups().iter().filter_map(move |group| {
            let hazard =
                Chance { yes: group.count / at_risk, no: (at_risk - group.count) / at_risk };
            at_risk -= group.count;
            group.is_exact().then(|| {
                reached = reached.or(hazard);
                Step { from: group.to, to: group.to, reached }
            })
        })
    }

    /// Turnbull's curve, which is Kaplan and Meier's for any kind of censoring. Mass that lies past the last
    /// suspension has no step.
    pub(crate) fn turnbull(&self) -> Vec<Step> {
        // The iteration ends once no mass moves by this share, or within about a second.
        const SETTLED: f64 = 1e-6;
        const WORK: usize = 50_000_000;
        let ranges = innermost(self.groups());
        let spans: Vec<(usize, usize, f64)> = (self.groups().iter())
            .map(|group| {
                let first = ranges.partition_point(|range| range.1 < opening(group));
                (first, ranges.partition_point(|range| range.1 <= group.to), group.count)
            })
            .collect();
        let mut masses = vec![1.0 / ranges.len() as f64; ranges.len()];
        for _ in 0..(WORK / spans.len()).clamp(10, 5000) {
            // Each specimen is shared among its ranges, in proportion to their masses.
            let (below, mut changes) =
                (running(masses.iter().copied()), vec![0.0; ranges.len() + 1]);
            for &(first, end, count) in &spans {
                let share = count / self.specimens() as f64;
                // At the solution an observation holds its own share at least, which keeps rounding out.
                let weight = share / (below[end] - below[first]).max(share / 2.0);
                changes[first] += weight;
                changes[end] -= weight;
            }
            let (mut factor, mut largest) = (0.0, 0.0_f64);
            for (mass, change) in masses.iter_mut().zip(changes) {
                factor += change;
                *mass *= factor.max(0.0);
                largest = largest.max(factor);
            }
            if (largest - 1.0).abs() < SETTLED {
                break;
            }
        }
        let (below, above) = (running(masses.iter().copied()), remaining(masses.iter().copied()));
        let step = |(i, &(from, to)): (usize, &(f64, f64))| Step {
            from,
            to,
            reached: Chance { yes: below[i + 1] / above[0], no: above[i + 1] / above[0] },
        };
        ranges.iter().enumerate().map(step).filter(|step| step.to.is_finite()).collect()
    }

    /// n ∫ (c − u)² / (u (1 − u)) du, where u is the fitted cdf and c the empirical one, up to the last observation.
    pub(super) fn anderson_darling(&self, fitted: &Distribution) -> f64 {
        let (mut total, mut last, mut reached) = (0.0, Chance::NEVER, Chance::NEVER);
        let add = |step: Step| {
            let (start, end) = (fitted.below(step.from), fitted.below(step.to));
            total += while_level(reached, last, start)
                + while_rising([reached, step.reached], start, end);
            (last, reached) = (end, step.reached);
        };
        if self.has_intervals() {
            self.turnbull().into_iter().for_each(add);
        } else {
            self.kaplan_meier().for_each(add);
        }
        let end = if reached.no == 0.0 { Chance::ALWAYS } else { fitted.below(self.range().1) };
        self.specimens() as f64 * (total + while_level(reached, last, end))
    }
}

/// The least value within an observation. An interval is open at its start.
fn opening(group: &Observation) -> f64 {
    if group.is_exact() { group.from } else { group.from.next_up() }
}

/// The ranges that can hold mass: from an observation's start to the next end, with no other start between.
fn innermost(groups: &[Observation]) -> Vec<(f64, f64)> {
    let mut starts: Vec<f64> = groups.iter().map(opening).collect();
    let mut ends: Vec<f64> = groups.iter().map(|group| group.to).collect();
    sort(&mut starts);
    sort(&mut ends);
    let mut ranges: Vec<(f64, f64)> = Vec::new();
    for end in ends {
        let start = starts[starts.partition_point(|&start| start <= end) - 1];
        if ranges.last().is_none_or(|last| start > last.1) {
            ranges.push((start, end));
        }
    }
    ranges
}

/// The integral between two values of the fitted cdf, where the empirical one stays at `level`.
fn while_level(level: Chance, from: Chance, to: Chance) -> f64 {
    let log_term =
        |weight: f64, a: f64, b: f64| weight * weight * (a.max(1e-300) / b.max(1e-300)).ln();
    log_term(level.yes, to.yes, from.yes) + log_term(level.no, from.no, to.no) - to.since(from)
}

/// The same where it rises between two `levels`. The data cannot say how, so it is taken to follow the fit's shape.
fn while_rising(levels: [Chance; 2], from: Chance, to: Chance) -> f64 {
    const PIECES: usize = 8;
    if from == to {
        return 0.0;
    }
    let integrand = |share: f64| {
        let between = |a: Chance, b: Chance| Chance::mixed([(a, 1.0 - share), (b, share)]);
        let (fitted, empirical) = (between(from, to), between(levels[0], levels[1]));
        (empirical.yes - fitted.yes).powi(2) / (fitted.yes * fitted.no).max(1e-300)
    };
    let half = 0.5 / PIECES as f64;
    grid(half, 1.0 - half, PIECES - 1).map(integrand).sum::<f64>() * to.since(from) / PIECES as f64
}
