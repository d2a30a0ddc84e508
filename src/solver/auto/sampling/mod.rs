//! Where to sample a model, for the estimate and the guarantee alike.
//!
//! A [`Space`] is a margin as a function of standard normal scores. `search` finds points where it fails, and
//! `adapt` fits a [`Mixture`] to them. None of this can bias a result: a poor mixture only costs draws.

mod adapt;
mod cluster;
mod mixture;
mod quantiles;
mod refit;
mod search;
mod space;

pub(super) use adapt::Survey;
pub(super) use mixture::{Component, Mixture};
pub(super) use quantiles::Quantiles;
pub(super) use refit::{Hit, Tally};
pub(super) use search::Terrain;
pub(super) use space::{Space, point_cost};

use rand_pcg::Pcg64Mcg;

use crate::distribution::generator;

/// What random numbers are for. Each use has its own, so that none sees another's.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Search,
    Refit,
    Estimate,
    Light,
    Heavy,
}

/// A family of independent generators. Each piece of work has its own, so threads cannot change a result.
#[derive(Clone, Copy)]
pub(super) struct Streams {
    seed: u64,
    prefix: u64,
}

impl Streams {
    /// `attempt` is under 256.
    pub(super) fn new(seed: u64, purpose: Purpose, attempt: usize) -> Self {
        Self { seed, prefix: (purpose as u64 + 1) << 56 | (attempt as u64) << 48 }
    }

    pub(super) fn piece(self, index: usize) -> Pcg64Mcg {
        generator(self.seed, self.prefix | index as u64)
    }
}
