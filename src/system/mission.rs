//! What a system does over a mission.

use super::findings::Wanted;
use super::first_failure::Effort;
use super::lattice::Side;
use super::route::Solved;
use super::time::Moment;
use super::{Analysis, System};
use crate::numeric::Chance;
use crate::{Result, parallel, text};

/// The results of a [mission](System::over_mission). Each is good to 10⁻⁶ of itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mission {
    duration: f64,
    unmet: Chance,
    deficit: f64,
    expected_failures: Option<f64>,
    shortfall: Option<Chance>,
}

impl Mission {
    /// Its length.
    pub fn duration(&self) -> f64 {
        self.duration
    }

    /// The mean over its time, and over the demand's levels.
    pub fn mean_availability(&self) -> f64 {
        self.unmet.no.min(1.0)
    }

    /// The complement, computed from its own side. For a safety function it is PFDavg.
    pub fn mean_unavailability(&self) -> f64 {
        self.unmet.yes.min(1.0)
    }

    /// The expected time for which the demand is not met.
    pub fn loss_duration(&self) -> f64 {
        self.duration * self.mean_unavailability()
    }

    /// The expected deficit, integrated over its time.
    pub fn unserved(&self) -> f64 {
        self.duration * self.deficit
    }

    /// The expected number of shortfalls that begin after time 0, if the demand is a number.
    pub fn expected_failures(&self) -> Option<f64> {
        self.expected_failures
    }

    /// The chance of no shortfall at any time, if the demand is a number. Where that is out of reach, a warning gives a bound.
    pub fn reliability(&self) -> Option<f64> {
        Some(self.shortfall?.no.min(1.0))
    }

    /// The complement, computed from its own side.
    pub fn unreliability(&self) -> Option<f64> {
        Some(self.shortfall?.yes.min(1.0))
    }
}

impl System {
    /// Whether a shortfall lasts for good, since nothing is repaired and no failure can raise the performance.
    pub(super) fn never_recovers(&self) -> bool {
        self.components.iter().all(|own| !own.changes() || own.only_wears())
            && self.raised_by_failure().is_none()
    }
}

impl Analysis {
    /// `at_end` is the solve at the mission's end.
    pub(super) fn add_mission(&mut self, duration: f64, at_end: &Solved) -> Result<()> {
        let system = self.system.clone();
        let (demand, is_counted) = (&system.demand, system.demand.is_constant());
        let mean = system.mean_over(
            &system.stretches_until(duration)?,
            at_end,
            Side::Neither,
            Wanted::default(),
        )?;
        let (unmet, deficit) = (demand.unmet(&mean.performance), demand.deficit(&mean.performance));
        let mut mission =
            Mission { duration, unmet, deficit, expected_failures: None, shortfall: None };
        if is_counted {
            let at_start =
                demand.unmet(&at_end.route.solve(&system, Moment::at(0.0), Side::Neither)?.whole);
            if system.never_recovers() {
                let shortfall = demand.unmet(&at_end.whole);
                (mission.shortfall, mission.expected_failures) =
                    (Some(shortfall), Some(shortfall.since(at_start)));
            } else {
                self.add_failures(&mut mission, at_end, at_start);
            }
            let drawn_once = system.names_of(|own| own.is_timeless());
            self.warnings.extend(drawn_once.map(|names| {
                format!("the mission's reliability and its failures take {names} to stay as at the start, for want of rates")
            }));
        } else {
            self.warnings.push("the mission's reliability and its failures are left out: they need a number as the demand".to_owned());
        }
        self.mission = Some(mission);
        Ok(())
    }

    fn add_failures(&mut self, mission: &mut Mission, at_end: &Solved, at_start: Chance) {
        let (system, duration) = (self.system.clone(), mission.duration);
        let frequency = system.stretches_until(duration).and_then(|stretches| {
            system
                .mean_over(
                    &stretches,
                    at_end,
                    Side::Neither,
                    Wanted { effects: false, frequency: true },
                )?
                .frequency
        });
        mission.expected_failures = self
            .unless_left_out("the expected number of failures", frequency)
            .map(|own| own * duration);

        let shortfall = system.joint_chain(Effort::Full).and_then(|chain| {
            let has_rates = system.components.iter().all(|own| !own.is_timeless());
            // The mean life is found on one thread, so the other job is done beside it.
            let (mean_life, shortfall) = parallel::join(
                || if has_rates { chain.mean_life() } else { Ok(None) },
                || chain.shortfall_by(duration),
            );
            self.mean_time_to_first_failure =
                self.unless_left_out("the mean time to first failure", mean_life).flatten();
            shortfall
        });
        match shortfall {
            Ok(shortfall) => mission.shortfall = Some(shortfall),
            Err(error) => {
                let bound = mission.expected_failures.map_or(String::new(), |failures| {
                    format!(
                        "; the unreliability is at most {}, the unavailability at time 0 plus the expected failures",
                        text::rounded((at_start.yes + failures).min(1.0), 6)
                    )
                });
                self.warnings.push(format!(
                    "the mission's reliability is left out: {}{bound}",
                    error.message()
                ));
            }
        }
    }
}
