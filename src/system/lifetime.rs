//! The mean time to failure of a system that is never repaired.
//!
//! If the structure is monotone, the availability R(t) is the chance that the system's life exceeds t, and its integral
//! is the mean life. That is taken over ln t, since lives may have scales and tails many decades apart. R never rises, so
//! over any stretch the integral lies between the stretch's length times R at its two ends, which shows what can be skipped.

use super::System;
use super::component::States;
use super::route::Route;
use super::time::Moment;
use crate::exact::BUDGET;
use crate::numeric::quadrature::{self, Goal};
use crate::{Error, Result};

/// The share of the mean that a skipped stretch may hold.
const NEGLIGIBLE: f64 = 1e-11;
/// The error aimed for, and the most that is given out. Both are estimates, which the true error is far below.
const AIM: f64 = 1e-8;
const MOST_ERROR: f64 = 1e-6;
/// The width of a first panel, in ln t.
const PANEL: f64 = 3.0;
/// The integral must have come to its end by then.
const LATEST: f64 = 1e290;
/// The work of all solves together: a few seconds, since all but the first reuse their diagrams.
const MOST_WORK: f64 = 2.0 * BUDGET as f64;

struct Survival<'a> {
    system: &'a System,
    route: Route,
    work: f64,
}

impl Survival<'_> {
    fn at(&mut self, time: f64) -> Result<f64> {
        if self.work > MOST_WORK {
            return Err(Error::too_large(
                "it takes some hundreds of solves, which is past the limit on work",
            ));
        }
        let solved = self.route.solve_or_go_on(self.system, Moment::at(time))?;
        self.work += solved.work.again();
        self.route = solved.route;
        Ok(self.system.demand.unmet(&solved.whole).no)
    }
}

impl System {
    /// Whether some component changes with time, and each that does only wears.
    pub(crate) fn is_never_repaired(&self) -> bool {
        let mut changing =
            self.components.iter().filter(|component| component.changes()).peekable();
        changing.peek().is_some() && changing.all(|component| component.only_wears())
    }

    /// A time within a few decades of the components' lives, from which the search starts.
    fn typical_life(&self) -> f64 {
        let lives = self.components.iter().filter_map(|component| match &component.states {
            States::TwoState(law) => law.typical_life(),
            States::Markov(chain) => Some(chain.fastest_rate().recip()),
            States::Fixed(_) | States::Choice(_) => None,
        });
        lives.filter(|life| life.is_normal() && *life > 0.0).reduce(f64::min).unwrap_or(1.0)
    }

    /// A component that changes with time, and whose failure may raise the performance.
    pub(super) fn raised_by_failure(&self) -> Option<&str> {
        let mut all = self.components.iter().zip(self.structure.polarities(&self.limits()));
        all.find(|(component, polarity)| component.changes() && polarity.may_fall)
            .map(|own| &*own.0.name)
    }

    /// The mean life of a system that [is never repaired](Self::is_never_repaired), and the route that it took.
    pub(super) fn mean_life(&self, route: &Route) -> Result<(f64, Route)> {
        if let Some(name) = self.raised_by_failure() {
            return Err(Error::not_applicable(format!(
                "a failure of {name} may raise the performance, so the system may recover"
            )));
        }
        let endless = || Error::no_solution("it is infinite, or its tail is too long to find");
        let has_steady_state = !self.components.iter().any(|component| component.ages());
        if has_steady_state
            && self.demand.unmet(&route.solve_or_go_on(self, Moment::STEADY)?.whole).no > 0.0
        {
            return Err(Error::no_solution(
                "it is infinite, since the system may go on meeting the demand for ever",
            ));
        }
        let mut survival = Survival { system: self, route: route.clone(), work: 0.0 };
        let (start, at_first) = (self.typical_life(), survival.at(0.0)?);
        if at_first == 0.0 {
            return Ok((0.0, survival.route));
        }

        // The mean is at least t R(t), for any t.
        let (mut times, mut least) = (vec![start], 0.0_f64);
        let head = loop {
            let (time, stride) = (times[times.len() - 1], PANEL.exp());
            let alive = survival.at(time)?;
            least = least.max(time * alive);
            if time * (at_first - alive) <= NEGLIGIBLE * least || time < LATEST.recip() {
                break time * alive.midpoint(at_first);
            }
            times.push(time / stride);
        };
        times.reverse();
        let (mut stretches, mut time) = (vec![times], start);
        loop {
            let alive = survival.at(time)?;
            least = least.max(time * alive);
            let skipped_to = NEGLIGIBLE * least / alive;
            if skipped_to >= LATEST || alive == 0.0 {
                break;
            }
            time *= PANEL.exp();
            if time > LATEST {
                return Err(endless());
            } else if skipped_to > time {
                time = skipped_to;
                stretches.push(Vec::new());
            }
            stretches.last_mut().into_iter().for_each(|stretch| stretch.push(time));
        }

        let (mut mean, mut error, mut failure) = (head, 0.0, None);
        for stretch in stretches.iter().filter(|stretch| stretch.len() > 1) {
            let integrand = |log_time: f64| {
                let alive = failure.is_none().then(|| {
                    survival.at(log_time.exp()).map_err(|error| failure = Some(error)).ok()
                });
                log_time.exp() * alive.flatten().unwrap_or(f64::NAN)
            };
            let breaks: Vec<f64> = stretch.iter().map(|time| time.ln()).collect();
            let integral = quadrature::integrate(
                integrand,
                &breaks,
                Goal { absolute: AIM * least, ..Goal::relative(AIM) },
            );
            (mean, error) = (mean + integral.value, error + integral.error);
        }
        match failure {
            Some(failure) => Err(failure),
            None if error <= MOST_ERROR * mean => Ok((mean, survival.route)),
            None => Err(Error::no_solution("its integral did not settle")),
        }
    }
}
