//! The distribution of one factor, as the estimate holds it.
//!
//! A law is the distribution given that the factor is defined, with the chance that it is not kept beside it.

use std::sync::Arc;

use super::cdf_table::{CdfTable, FIRST_STEPS};
use crate::algebra::like;
use crate::exact::split_undefined;
use crate::formula::Kind;
use crate::model::QuantileTable;
use crate::numeric::{Chance, grid};
use crate::rigorous::Interval;
use crate::{Distribution, Ugf};

/// An atom in a table is taken for a tie within this share of the threshold: a few hundred roundings.
pub(super) const TIE_WIDTH: f64 = 1e-13;

/// How closely a law is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Precision {
    /// From a variable's own cdf, or a sum over discrete values.
    Direct,
    Tabulated,
    /// From a table that fell short of its tolerance, or dropped terms.
    Rough,
}

impl Precision {
    /// The error that is put on a probability from such a law.
    pub(super) fn relative_error(self) -> f64 {
        match self {
            // That of a root, times an index of up to 10.
            Self::Direct => 1e-9,
            // That of a table's scores, times a usual index.
            Self::Tabulated => 3e-5,
            // What a short sample can confirm.
            Self::Rough => 1e-2,
        }
    }
}

/// `scale × representation + shift` where the factor is defined.
#[derive(Clone)]
pub(in crate::solver) struct Law {
    representation: Representation,
    scale: f64,
    shift: f64,
    pub(super) undefined: Chance,
    /// The worst of any step behind it.
    pub(super) precision: Precision,
    /// Whether it may have atoms, which a table holds only to within their rounding.
    pub(super) may_have_atom: bool,
}

#[derive(Clone)]
enum Representation {
    /// Never scaled or shifted. The chances are cumulative.
    Atoms(Arc<Ugf>, Arc<[Chance]>),
    Exact(Distribution),
    Table(Arc<CdfTable>),
}

impl Law {
    fn new(representation: Representation) -> Self {
        Self {
            representation,
            scale: 1.0,
            shift: 0.0,
            undefined: Chance::NEVER,
            precision: Precision::Direct,
            may_have_atom: false,
        }
    }

    pub(super) fn discrete(ugf: &Arc<Ugf>) -> Self {
        let (defined, undefined) = split_undefined(ugf);
        let table = defined.cumulative().into();
        Self { undefined, ..Self::new(Representation::Atoms(defined, table)) }
    }

    pub(super) fn exact(distribution: &Distribution) -> Self {
        Self::new(Representation::Exact(distribution.clone()))
    }

    pub(super) fn table(table: CdfTable) -> Self {
        let precision = if table.converged { Precision::Tabulated } else { Precision::Rough };
        Self { precision, ..Self::new(Representation::Table(Arc::new(table))) }
    }

    pub(super) fn with_atoms_if(self, may_have_atom: bool) -> Self {
        Self { may_have_atom, ..self }
    }

    pub(super) fn rough_if(self, is_rough: bool) -> Self {
        Self { precision: if is_rough { Precision::Rough } else { self.precision }, ..self }
    }

    /// This law as a function of `sources`: undefined if any of them is, and no more precise.
    pub(super) fn function_of<'a>(self, sources: impl IntoIterator<Item = &'a Self>) -> Self {
        sources.into_iter().fold(self, |law, source| Self {
            undefined: law.undefined.or(source.undefined),
            precision: law.precision.max(source.precision),
            ..law
        })
    }

    /// `scale × self + shift`, for a continuous law and a finite scale other than 0.
    pub(super) fn affine(&self, scale: f64, shift: f64) -> Self {
        Self { scale: self.scale * scale, shift: self.shift * scale + shift, ..self.clone() }
    }

    pub(super) fn atoms(&self) -> Option<&Arc<Ugf>> {
        if let Representation::Atoms(ugf, _) = &self.representation { Some(ugf) } else { None }
    }

    pub(super) fn size(&self) -> usize {
        match &self.representation {
            Representation::Atoms(ugf, _) => 2 * ugf.len(),
            Representation::Exact(_) => 1,
            Representation::Table(table) => 8 * table.len(),
        }
    }

    /// The chance of a value up to `x`.
    #[inline]
    pub(in crate::solver) fn below(&self, x: f64) -> Chance {
        let (inner, flipped) = ((x - self.shift) / self.scale, self.scale < 0.0);
        match &self.representation {
            Representation::Atoms(ugf, table) => table[ugf.count_up_to(x)],
            Representation::Exact(distribution) => distribution.below(inner).not_if(flipped),
            // Stepping over the rounding of `inner` keeps a tie with an atom on the side where it belongs.
            Representation::Table(table) => {
                let share = if self.may_have_atom { TIE_WIDTH } else { 4.0 * f64::EPSILON };
                let slack = share * (inner.abs() + (self.shift / self.scale).abs());
                Chance::from_score(table.score(if flipped {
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
    pub(super) fn at_score(&self, z: f64) -> f64 {
        let z = if self.scale < 0.0 { -z } else { z };
        let inner = match &self.representation {
            Representation::Atoms(ugf, table) => {
                let level = Chance::from_score(z);
                let passed = |chance: &Chance| {
                    if z <= 0.0 { chance.yes < level.yes } else { chance.no > level.no }
                };
                ugf.terms()[table[1..ugf.len()].partition_point(passed)].0
            }
            Representation::Exact(distribution) => distribution.at_score(z),
            Representation::Table(table) => table.value(z),
        };
        self.scale * inner + self.shift
    }

    /// The same, made ready for many lookups.
    pub(super) fn quantiles(self: Arc<Self>) -> QuantileTable {
        let has_atoms = self.may_have_atom || self.atoms().is_some();
        let kind = if has_atoms { Kind::Computed } else { Kind::Continuous };
        QuantileTable::new(move |z| self.at_score(z), kind)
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

/// A table's first points: the quantiles of a `rough` distribution at even scores, and its extremes.
pub(super) fn first_points(rough: Ugf, reach: f64) -> Vec<f64> {
    let law = Law::discrete(&Arc::new(rough));
    let scores = [f64::NEG_INFINITY]
        .into_iter()
        .chain(grid(-reach, reach, FIRST_STEPS))
        .chain([f64::INFINITY]);
    scores.map(|z| law.at_score(z)).collect()
}
