//! The distribution of one factor, as the estimate holds it.
//!
//! A law is the distribution given that the factor is defined, with the chance that it is not kept beside it.

use std::sync::Arc;

use super::curve::Curve;
use crate::algebra::like;
use crate::exact::split_undefined;
use crate::formula::Kind;
use crate::numeric::{Chance, grid};
use crate::rigorous::Interval;
use crate::solver::auto::sampling::Quantiles;
use crate::solver::tuning::estimate as tuning;
use crate::{Distribution, Ugf};

/// `scale × shape + shift` where the factor is defined.
#[derive(Clone)]
pub(in crate::solver) struct Law {
    shape: Shape,
    scale: f64,
    shift: f64,
    pub(super) undefined: Chance,
    /// Whether some table behind this law fell short of its tolerance, or dropped terms.
    pub(super) rough: bool,
    /// Whether it may have atoms, which a table holds only to within their rounding.
    pub(super) may_have_atom: bool,
}

#[derive(Clone)]
enum Shape {
    /// Never scaled or shifted. The chances are cumulative.
    Atoms(Arc<Ugf>, Arc<[Chance]>),
    Exact(Distribution),
    Table(Arc<Curve>),
}

impl Law {
    fn new(shape: Shape) -> Self {
        Self {
            shape,
            scale: 1.0,
            shift: 0.0,
            undefined: Chance::NEVER,
            rough: false,
            may_have_atom: false,
        }
    }

    pub(in crate::solver::auto) fn discrete(ugf: &Arc<Ugf>) -> Self {
        let (defined, undefined) = split_undefined(ugf);
        let table = defined.cumulative().into();
        Self { undefined, ..Self::new(Shape::Atoms(defined, table)) }
    }

    pub(super) fn exact(distribution: &Distribution) -> Self {
        Self::new(Shape::Exact(distribution.clone()))
    }

    pub(super) fn table(curve: Curve) -> Self {
        Self { rough: !curve.converged, ..Self::new(Shape::Table(Arc::new(curve))) }
    }

    pub(super) fn with_atoms_if(self, may_have_atom: bool) -> Self {
        Self { may_have_atom, ..self }
    }

    /// This law as a function of `sources`: undefined or rough if any of them is.
    pub(super) fn made_of<'a>(self, sources: impl IntoIterator<Item = &'a Self>) -> Self {
        sources.into_iter().fold(self, |law, source| Self {
            undefined: law.undefined.or(source.undefined),
            rough: law.rough || source.rough,
            ..law
        })
    }

    /// `scale × self + shift`, for a continuous law and a finite scale other than 0.
    pub(super) fn affine(&self, scale: f64, shift: f64) -> Self {
        Self { scale: self.scale * scale, shift: self.shift * scale + shift, ..self.clone() }
    }

    pub(super) fn atoms(&self) -> Option<&Arc<Ugf>> {
        if let Shape::Atoms(ugf, _) = &self.shape { Some(ugf) } else { None }
    }

    pub(super) fn size(&self) -> usize {
        match &self.shape {
            Shape::Atoms(ugf, _) => 2 * ugf.len(),
            Shape::Exact(_) => 1,
            Shape::Table(curve) => 8 * curve.len(),
        }
    }

    /// The chance of a value up to `x`.
    #[inline]
    pub(super) fn below(&self, x: f64) -> Chance {
        let (inner, flipped) = ((x - self.shift) / self.scale, self.scale < 0.0);
        match &self.shape {
            Shape::Atoms(ugf, table) => table[ugf.count_up_to(x)],
            Shape::Exact(distribution) => distribution.below(inner).not_if(flipped),
            // Stepping over the rounding of `inner` keeps a tie with an atom on the side where it belongs.
            Shape::Table(curve) => {
                let share = if self.may_have_atom { tuning::TIE_WIDTH } else { 4.0 * f64::EPSILON };
                let slack = share * (inner.abs() + (self.shift / self.scale).abs());
                Chance::from_score(curve.score(if flipped {
                    (inner - slack).next_down()
                } else {
                    inner + slack
                }))
                .not_if(flipped)
            }
        }
    }

    /// The quantile at the normal score `z`.
    #[inline]
    pub(in crate::solver::auto) fn at_score(&self, z: f64) -> f64 {
        let z = if self.scale < 0.0 { -z } else { z };
        let inner = match &self.shape {
            Shape::Atoms(ugf, table) => {
                let level = Chance::from_score(z);
                let passed = |chance: &Chance| {
                    if z <= 0.0 { chance.yes < level.yes } else { chance.no > level.no }
                };
                ugf.terms()[table[1..ugf.len()].partition_point(passed)].0
            }
            Shape::Exact(distribution) => distribution.at_score(z),
            Shape::Table(curve) => curve.value(z),
        };
        self.scale * inner + self.shift
    }

    /// The same, made ready for many lookups.
    pub(super) fn quantiles(self: Arc<Self>) -> Quantiles {
        let has_atoms = self.may_have_atom || self.atoms().is_some();
        let kind = if has_atoms { Kind::Computed } else { Kind::Continuous };
        Quantiles::new(Arc::new(move |z| self.at_score(z)), kind)
    }

    /// A value of this law as the short decimal that it would be if it were an atom.
    #[inline]
    pub(super) fn snapped(&self, x: f64) -> f64 {
        if self.may_have_atom { like::snap(x) } else { x }
    }

    /// The values between two scores.
    pub(super) fn between(&self, from: f64, to: f64) -> Interval {
        Interval::new(self.at_score(from), self.at_score(to))
    }

    /// Values at `steps + 1` even scores, each weighted by the normal density. Their moments converge fast.
    pub(super) fn on_grid(&self, reach: f64, steps: usize) -> Ugf {
        let terms =
            grid(-reach, reach, steps).map(|z| (self.at_score(z), crate::numeric::normal::pdf(z)));
        Ugf::from_terms(terms.collect()).normalized()
    }
}

/// Quantiles of `cloud` at a dozen scores, with its extremes.
pub(super) fn seeds(cloud: Ugf, reach: f64) -> Vec<f64> {
    let law = Law::discrete(&Arc::new(cloud));
    let scores = [f64::NEG_INFINITY]
        .into_iter()
        .chain(grid(-reach, reach, tuning::RESULT_SEEDS))
        .chain([f64::INFINITY]);
    scores.map(|z| law.at_score(z)).collect()
}
