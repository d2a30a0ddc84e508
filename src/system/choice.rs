//! A stage whose units are still to be chosen.

use std::borrow::Borrow;
use std::sync::Arc;

use super::Block;
use super::block::Shape;
use super::component::{Component, States};
use crate::error::{count_within, finite, non_negative};
use crate::{Error, Result, text};

const MAX_UNITS: usize = 1000;
const MAX_VERSIONS: usize = 100;

/// A stage for which [`System::allocate`](super::System::allocate) chooses how many units of each version to buy. Its
/// performance is the sum of its units, which are independent.
#[derive(Clone, Debug)]
#[must_use]
pub struct Choice {
    name: String,
    min_units: usize,
    max_units: usize,
    versions: Vec<(Block, f64)>,
}

/// A choice that has been checked.
#[derive(Debug)]
pub(super) struct Stage {
    pub(super) min_units: usize,
    pub(super) max_units: usize,
    /// Each with the cost of a unit.
    pub(super) versions: Vec<(Arc<Component>, f64)>,
}

impl Choice {
    /// A stage of 1 to `max_units` units, which is at most 1,000.
    pub fn new(name: impl Into<String>, max_units: usize) -> Self {
        Self { name: name.into(), min_units: 1, max_units, versions: Vec::new() }
    }

    /// The fewest units. With 0, the stage may be left out.
    pub fn min_units(self, min_units: usize) -> Self {
        Self { min_units, ..self }
    }

    /// Offers a version: a component, whose name is the version's, and the cost of each unit of it.
    pub fn version(mut self, unit: impl Borrow<Block>, cost: f64) -> Self {
        self.versions.push((unit.borrow().clone(), cost));
        self
    }

    /// The stage as a component, which can stand in any structure.
    ///
    /// # Errors
    /// If there is no version or more than 100, two have one name, one is not a component, a cost or a performance is
    /// negative, or the numbers of units are out of range.
    pub fn build(&self) -> Result<Block> {
        self.checked()
            .map_err(|error| error.about(format_args!("the stage {}", text::shorten(&self.name))))
    }

    fn checked(&self) -> Result<Block> {
        let max_units = count_within("max_units", self.max_units, 1, MAX_UNITS)?;
        let min_units = count_within("min_units", self.min_units, 0, max_units)?;
        if self.versions.is_empty() {
            return Err(Error::invalid("there are no versions to choose from"));
        }
        count_within("the number of versions", self.versions.len(), 1, MAX_VERSIONS)?;
        let (mut versions, mut best) = (Vec::<(Arc<Component>, f64)>::new(), 0.0_f64);
        for (block, cost) in &self.versions {
            let unit = match &block.0.shape {
                Shape::Component(unit) if unit.stage().is_none() => unit,
                _ => return Err(Error::invalid("a version must be a component")),
            };
            let name = text::shorten(&unit.name);
            if versions.iter().any(|other| other.0.name == unit.name) {
                return Err(Error::invalid(format!("two versions are named `{name}`")));
            }
            let about = |error: Error| error.about(format_args!("version {name}"));
            non_negative("the least performance", unit.limits.0).map_err(about)?;
            versions.push((unit.clone(), non_negative("cost", *cost).map_err(about)?));
            best = best.max(unit.total_limits().1);
        }
        let top = finite("the total performance", best * max_units as f64)?;
        let stage = Stage { min_units, max_units, versions };
        Ok(Block::component(self.name.clone(), States::Choice(Arc::new(stage)), [0.0, top]))
    }
}
