//! A chosen design.

use super::AllocationOptions;
use crate::system::{Analysis, System};

/// The units of one version in one stage.
#[derive(Clone, Debug, PartialEq)]
pub struct Purchase {
    pub(super) stage: String,
    pub(super) version: String,
    pub(super) count: usize,
    pub(super) cost: f64,
}

impl Purchase {
    /// The stage's name.
    pub fn stage(&self) -> &str {
        &self.stage
    }

    /// The version's name.
    pub fn version(&self) -> &str {
        &self.version
    }

    /// How many units to buy: 1 or more.
    pub fn count(&self) -> usize {
        self.count
    }

    /// What they cost together.
    pub fn cost(&self) -> f64 {
        self.cost
    }
}

/// The result of [`System::allocate`].
#[derive(Clone, Debug)]
pub struct Allocation {
    /// The system with its choices.
    pub(crate) problem: System,
    pub(crate) options: AllocationOptions,
    /// Of the system with the chosen units, found apart from the search.
    pub(super) chosen: Analysis,
    pub(super) design: Vec<Purchase>,
    pub(super) cost: f64,
    pub(super) is_optimal: bool,
    /// The least cost for a target, or the least unavailability for a budget.
    pub(crate) floor: f64,
    pub(super) warnings: Vec<String>,
}

impl Allocation {
    /// What to buy, in the order of the stages and their versions.
    pub fn design(&self) -> &[Purchase] {
        &self.design
    }

    /// The design's cost.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The design's availability.
    pub fn availability(&self) -> f64 {
        self.chosen.availability()
    }

    /// Its complement, computed from its own side.
    pub fn unavailability(&self) -> f64 {
        self.chosen.unavailability()
    }

    /// Whether it is proved that no design is better. If not, the work ran out, and this is the best that was found.
    pub fn is_optimal(&self) -> bool {
        self.is_optimal
    }

    /// What no design beats: the least cost for a target, or the greatest availability for a budget. It is the design's
    /// own if that [is optimal](Self::is_optimal).
    pub fn bound(&self) -> f64 {
        match self.options.aim {
            super::Aim::Target(_) => self.floor,
            super::Aim::Budget(_) if self.is_optimal => self.availability(),
            super::Aim::Budget(_) => (1.0 - self.floor).max(self.availability()),
        }
    }

    /// What the user should know before relying on the result.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Each stage's name, with its part of the design.
    pub(crate) fn by_stage(&self) -> impl Iterator<Item = (&str, Vec<&Purchase>)> + Clone {
        let stages = self.problem.components.iter().filter(|component| component.stage().is_some());
        stages.map(|stage| {
            (&*stage.name, self.design.iter().filter(|own| own.stage == stage.name).collect())
        })
    }
}
