//! A system's mean state over a period, by adaptive Clenshaw–Curtis quadrature.
//!
//! The period is cut at each proof test, so that every integrand is continuous, and a stiff rate costs only the few halvings that
//! resolve its start. Every term is positive, so a mean that is good in each stretch is good on the whole.

use super::System;
use super::findings::{Findings, Wanted};
use super::lattice::Side;
use super::law::Schedule;
use super::route::{Route, Solved};
use super::time::Stretch;
use crate::exact::BUDGET;
use crate::numeric::quadrature;
use crate::{Error, Result, parallel};

/// The relative error aimed for, and the most that is given out. Both are estimates, which the true error is far below.
const AIM: f64 = 1e-7;
pub(super) const MOST_ERROR: f64 = 1e-6;
/// The laws that are solved numerically have no digits under this.
const NEGLIGIBLE: f64 = 1e-58;
const MOST_SPLITS: usize = 200;
/// The first panel of all is cut at this share, and not in half, since a power of the time may need a very short one.
const FIRST_SHARE: f64 = 0.125;
/// The work of all solves together: about ten seconds on two cores.
const MOST_WORK: f64 = 12.0 * BUDGET as f64;
/// What a solve with its backward pass costs, over one without.
const WITH_LOSSES: f64 = 4.0;

/// The unavailability, the availability, the deficit and the frequency, by which the error is judged.
type Indices = [f64; 4];
const FREQUENCY: usize = 3;

struct Panel {
    span: (f64, f64),
    mean: Findings,
    /// The integral of each index, and its error.
    values: Indices,
    errors: Indices,
}

struct Integration<'a> {
    system: &'a System,
    route: &'a Route,
    side: Side,
    wanted: Wanted,
    panels_left: f64,
    /// The integrals over the stretches that are done, and their length.
    done: (Indices, f64),
    /// The errors of those integrals.
    errors: Indices,
}

fn too_long() -> Error {
    Error::too_large(
        "the mean over time takes more solves of this system than the limit on work allows",
    )
}

impl Integration<'_> {
    fn panel(&mut self, stretch: Stretch, (from, to): (f64, f64)) -> Result<Panel> {
        self.panels_left -= 1.0;
        if self.panels_left < 0.0 {
            return Err(too_long());
        }
        let (system, nodes) = (self.system, quadrature::nodes(0.0, 1.0).collect::<Vec<_>>());
        let at = |&(share, _): &(f64, f64)| {
            let solved = self.route.solve(
                system,
                stretch.at((from + share * (to - from)).min(to)),
                self.side,
            )?;
            let mut found = system.findings_of(&solved, self.wanted);
            // A density may be infinite at an end, which has no weight in the limit.
            found.frequency = found.frequency.map(|own| if own.is_finite() { own } else { 0.0 });
            let (unmet, deficit) =
                (system.demand.unmet(&solved.whole), system.demand.deficit(&solved.whole));
            Ok(([unmet.yes, unmet.no, deficit, *found.frequency.as_ref().unwrap_or(&0.0)], found))
        };
        let samples: Vec<(Indices, Findings)> =
            parallel::map(&nodes, at).into_iter().collect::<Result<_>>()?;
        let integrals: [_; 4] = std::array::from_fn(|index| {
            quadrature::of_samples(&|node| samples[node].0[index], to - from)
        });
        let weighted: Vec<_> =
            samples.iter().zip(&nodes).map(|(sample, node)| (&sample.1, node.1)).collect();
        Ok(Panel {
            span: (from, to),
            mean: Findings::mean(&weighted),
            values: integrals.map(|own| own.value),
            errors: integrals.map(|own| own.error),
        })
    }

    fn mean(&mut self, stretch: Stretch) -> Result<Findings> {
        let mut panels = vec![self.panel(stretch, (stretch.from, stretch.to))?];
        let (values, errors) = loop {
            let total = |of: fn(&Panel) -> &Indices| -> Indices {
                std::array::from_fn(|index| panels.iter().map(|own| of(own)[index]).sum())
            };
            let (values, errors) = (total(|own| &own.values), total(|own| &own.errors));
            // A stretch that adds little to those before it needs few digits of its own.
            let earlier =
                |index: usize| self.done.0[index] / self.done.1.max(stretch.length()) + NEGLIGIBLE;
            let relative = |errors: &Indices| -> Indices {
                std::array::from_fn(|index| {
                    errors[index] / (values[index] + earlier(index) * stretch.length())
                })
            };
            let largest = |errors: &Indices| relative(errors).into_iter().fold(0.0, f64::max);
            if largest(&errors) <= AIM || panels.len() > MOST_SPLITS {
                break (values, errors);
            }
            let worst = (0..panels.len())
                .max_by(|&a, &b| largest(&panels[a].errors).total_cmp(&largest(&panels[b].errors)));
            let (from, to) = panels.swap_remove(worst.unwrap_or(0)).span;
            let cut = if from == 0.0 { FIRST_SHARE * to } else { from.midpoint(to) };
            panels.extend([self.panel(stretch, (from, cut))?, self.panel(stretch, (cut, to))?]);
        };
        self.done = (
            std::array::from_fn(|index| self.done.0[index] + values[index]),
            self.done.1 + stretch.length(),
        );
        self.errors = std::array::from_fn(|index| self.errors[index] + errors[index]);
        let weighted: Vec<_> = panels
            .iter()
            .map(|own| (&own.mean, (own.span.1 - own.span.0) / stretch.length()))
            .collect();
        Ok(Findings::mean(&weighted))
    }
}

impl System {
    /// The proof tests of all components.
    pub(super) fn tests(&self) -> Schedule {
        Schedule::union(self.components.iter().filter_map(|own| own.tests()))
    }

    /// One period of those in the long run.
    pub(super) fn period_of_tests(&self) -> Result<Vec<Stretch>> {
        let (tests, period) = (self.tests(), self.tests().period()?);
        Ok(Stretch::all(period, tests.between(0.0, period, true)?, true))
    }

    /// The time up to `end`, cut at the tests, and wherever else something brief may happen.
    pub(super) fn stretches_until(&self, end: f64) -> Result<Vec<Stretch>> {
        let mut cuts = self.tests().between(0.0, end, false)?;
        let is_monotone = self.raised_by_failure().is_none();
        for component in self.components.iter() {
            cuts.extend(component.landmarks(end, is_monotone)?);
        }
        Ok(Stretch::all(end, cuts, false))
    }

    /// The mean over some `stretches`, of which there is at least one. `like` is any solve by the route to take.
    pub(super) fn mean_over(
        &self,
        stretches: &[Stretch],
        like: &Solved,
        side: Side,
        wanted: Wanted,
    ) -> Result<Findings> {
        let each =
            like.work.again() * if wanted.effects || wanted.frequency { WITH_LOSSES } else { 1.0 };
        let panels_left = MOST_WORK / (each * quadrature::nodes(0.0, 1.0).count() as f64);
        if panels_left < stretches.len() as f64 {
            return Err(too_long());
        }
        let mut integration = Integration {
            system: self,
            route: &like.route,
            side,
            wanted,
            panels_left,
            done: Default::default(),
            errors: Default::default(),
        };
        let mut mean = integration.mean(stretches[0])?;
        for &stretch in &stretches[1..] {
            let (own, earlier) = (integration.mean(stretch)?, stretch.from - stretches[0].from);
            let total = earlier + stretch.length();
            mean = Findings::mean(&[(&mean, earlier / total), (&own, stretch.length() / total)]);
        }
        let (values, length) = integration.done;
        let is_settled = |index: usize| {
            integration.errors[index] <= MOST_ERROR * (values[index] + NEGLIGIBLE * length)
        };
        let unsettled = || Error::no_solution("the mean over time did not settle");
        (0..FREQUENCY).all(is_settled).then_some(()).ok_or_else(unsettled)?;
        Ok(if is_settled(FREQUENCY) {
            mean
        } else {
            Findings { frequency: Err(unsettled()), ..mean }
        })
    }
}
