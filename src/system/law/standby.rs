//! One running unit with any life, and cold spares that are never repaired.
//!
//! Each spare starts or not by itself, so the number that ever run is binomial. The position lasts for the sum of their lives.

use std::sync::OnceLock;

use super::density::Density;
use crate::numeric::Chance;
use crate::{Distribution, Error, Result, Ugf};

#[derive(Debug)]
pub(in crate::system) struct ColdStandby {
    pub(super) life: Distribution,
    /// The number of spares that start.
    started: Ugf,
    /// The sum of one life, of two, and so on. They are made when first needed.
    sums: OnceLock<Result<Vec<Density>>>,
}

impl ColdStandby {
    pub(in crate::system) fn new(life: Distribution, spares: usize, switch: f64) -> Result<Self> {
        Ok(Self { life, started: Ugf::binomial(spares, switch)?, sums: OnceLock::new() })
    }

    pub(super) fn most_lives(&self) -> usize {
        1 + self.started.values().fold(0.0, f64::max) as usize
    }

    /// Each density that the position's life may have, with its chance.
    fn mixture(&self) -> Result<impl Iterator<Item = (&Density, f64)>> {
        let make = || {
            let mut sums = vec![Density::of(&self.life)];
            for count in 0..self.most_lives() - 1 {
                sums.push(sums[count].plus(&sums[0])?);
            }
            Ok(sums)
        };
        let sums = self.sums.get_or_init(make).as_ref().map_err(Error::clone)?;
        Ok(self.started.terms().iter().map(|&(count, chance)| (&sums[count as usize], chance)))
    }

    pub(super) fn failed(&self, age: f64) -> Result<Chance> {
        Ok(Chance::mixed(self.mixture()?.map(|(sum, chance)| (sum.below(age), chance))))
    }

    pub(super) fn density(&self, age: f64) -> Result<f64> {
        Ok(self.mixture()?.map(|(sum, chance)| chance * sum.at(age)).sum())
    }
}
