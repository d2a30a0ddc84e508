//! Adaptive importance sampling: where to sample a margin, for the estimate and the guarantee alike.
//!
//! A [`ScoreSpace`] is a margin as a function of standard normal scores. `search` finds points where it fails, and a
//! [`Proposal`] is a Gaussian [`Mixture`] that is fitted to them. None of this can bias a result: a poor one only costs
//! draws.

mod cluster;
mod mixture;
mod points;
mod proposal;
mod refit;
mod search;
mod secant;
mod space;

pub(super) use mixture::{Component, DEFENSIVE_SHARE, Mixture};
pub(super) use points::Points;
pub(in crate::solver) use proposal::Proposal;
pub(super) use refit::{WeightedPoint, WeightedSample};
pub(super) use search::Performance;
pub(super) use secant::Roots;
pub(super) use space::ScoreSpace;

use rand_pcg::Pcg64Mcg;

use crate::numeric::random::generator;

/// Draws that share a generator, and that a thread takes at a time. Their scores stay in the processor's cache.
pub(super) const PIECE: usize = 512;

/// What random numbers are for. Each use has its own, so that none sees another's.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Search,
    Refit,
    Estimate,
    Light,
    Heavy,
    Trial,
    Boundary,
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
