//! All that can be said of a system.

use super::{CutSets, Importance, Mission, Performance, System, Uncertainty};
use crate::{Enclosure, Guarantee};

/// The availability at one time.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub struct CurvePoint {
    pub(super) time: f64,
    pub(super) availability: f64,
    pub(super) unavailability: f64,
}

impl CurvePoint {
    /// The time.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The availability then. If nothing is repaired, it is the reliability of a mission that long.
    pub fn availability(&self) -> f64 {
        self.availability
    }

    /// Its complement, computed from its own side.
    pub fn unavailability(&self) -> f64 {
        self.unavailability
    }
}

/// The results of [`System::analyze`]. They are exact unless there is an [`enclosure`](Self::enclosure) or a
/// [`guarantee`](Self::guarantee).
#[derive(Clone, Debug)]
pub struct Analysis {
    pub(crate) system: System,
    /// Its distribution is right only up to the demand, unless `is_whole`.
    pub(super) found: Performance,
    pub(super) is_whole: bool,
    /// With the step of the lattice.
    pub(crate) enclosure: Option<(Enclosure, f64)>,
    pub(super) guarantee: Option<Guarantee>,
    pub(super) cut_sets: Option<CutSets>,
    pub(super) importance: Vec<Importance>,
    pub(super) curve: Vec<CurvePoint>,
    pub(super) mean_time_to_failure: Option<f64>,
    pub(super) mean_time_to_first_failure: Option<f64>,
    pub(super) mission: Option<Mission>,
    pub(super) uncertainty: Option<Uncertainty>,
    pub(super) failure_frequency: Option<f64>,
    pub(super) loss_events: Option<f64>,
    /// With the component's name.
    pub(crate) capacity_value: Option<(f64, String)>,
    pub(super) warnings: Vec<String>,
}

impl Analysis {
    /// P(performance ≥ demand).
    pub fn availability(&self) -> f64 {
        self.found.availability()
    }

    /// P(performance < demand), computed from its own side.
    pub fn unavailability(&self) -> f64 {
        self.found.unavailability()
    }

    /// The mean of the demand that is not met.
    pub fn expected_deficit(&self) -> f64 {
        self.found.expected_deficit()
    }

    /// As [`Performance::loss_duration`].
    pub fn loss_duration(&self) -> Option<f64> {
        self.found.loss_duration()
    }

    /// As [`Performance::unserved`].
    pub fn unserved(&self) -> Option<f64> {
        self.found.unserved()
    }

    /// The whole distribution, unless the system was solved only at its demand.
    pub fn performance(&self) -> Option<&Performance> {
        self.is_whole.then_some(&self.found)
    }

    /// If the capacities had to be rounded, the unavailability with them all rounded for the better, and for the worse. The
    /// other results are then approximate.
    pub fn enclosure(&self) -> Option<Enclosure> {
        Some(self.enclosure?.0)
    }

    /// If the system is too entangled for an exact answer, bounds on its unavailability. The other results are then estimates.
    pub fn guarantee(&self) -> Option<Guarantee> {
        self.guarantee
    }

    /// The minimal cut sets, if they were [asked for](super::AnalysisOptions::cut_sets).
    pub fn cut_sets(&self) -> Option<&CutSets> {
        self.cut_sets.as_ref()
    }

    /// As [`System::importance`]; empty if it was not asked for, or is left out.
    pub fn importance(&self) -> &[Importance] {
        &self.importance
    }

    /// The availability at each of the [times](super::AnalysisOptions::times) that were asked for.
    pub fn curve(&self) -> &[CurvePoint] {
        &self.curve
    }

    /// The mean life from time 0, if no component is repaired. It is good to 10⁻⁶ of itself.
    pub fn mean_time_to_failure(&self) -> Option<f64> {
        self.mean_time_to_failure
    }

    /// The mean time from 0 to the first shortfall, with repairs going on until then. It is given if the demand is a number, every
    /// component has rates, and it is finite and quick to find. For a [mission](System::over_mission) it may take some seconds.
    pub fn mean_time_to_first_failure(&self) -> Option<f64> {
        self.mean_time_to_first_failure
    }

    /// The results over the system's [mission](System::over_mission), if it has one.
    pub fn mission(&self) -> Option<Mission> {
        self.mission
    }

    /// The distribution of the unavailability, if the system has [uncertain](System::uncertain) parameters.
    pub fn uncertainty(&self) -> Option<&Uncertainty> {
        self.uncertainty.as_ref()
    }

    /// The failures in a unit of time, in the steady state, if every component has rates and the demand is a number.
    pub fn failure_frequency(&self) -> Option<f64> {
        self.failure_frequency
    }

    /// The mean time from a restoration to the next failure: the availability over that frequency.
    pub fn mean_up_time(&self) -> Option<f64> {
        Some(self.availability() / self.failure_frequency?).filter(|time| time.is_finite())
    }

    /// The mean length of a failure: the unavailability over that frequency.
    pub fn mean_down_time(&self) -> Option<f64> {
        Some(self.unavailability() / self.failure_frequency?).filter(|time| time.is_finite())
    }

    /// The expected number of shortfalls that begin over the demand's [periods](super::Demand::from_periods) (LOLF), if every
    /// component has rates. A period is one unit of their time, and the last is followed by the first.
    pub fn loss_events(&self) -> Option<f64> {
        self.loss_events
    }

    /// The most that the demand can rise, with the component that was asked for, while the unavailability stays at or under
    /// its value without that component (ELCC).
    pub fn capacity_value(&self) -> Option<f64> {
        self.capacity_value.as_ref().map(|valued| valued.0)
    }

    /// What the user should know before relying on the results.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
