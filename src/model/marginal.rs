//! The marginal distribution of one variable, apart from its text, its data and any copula.
//!
//! The solvers see a variable as a function of a standard normal score z: its value is the quantile at Φ(z).

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, OnceLock};

use super::quantile_table::{QuantileBounds, QuantileTable};
use crate::cache::{Fingerprint, fingerprint};
use crate::distribution::Counts;
use crate::formula::Kind;
use crate::numeric::{Chance, normal};
use crate::rigorous::Interval;
use crate::rigorous::allowance::SCORE;
use crate::{Distribution, Ugf};

/// A range of values is widened by this share of its ends, so that it is never a single point. Any range is sound,
/// since the mass outside it is measured afterwards.
const RANGE_PADDING: f64 = 1e-13;

pub(crate) struct Marginal {
    pub(crate) law: MarginalLaw,
    /// Holds every value that can occur, including those of omitted terms.
    pub(crate) support: Interval,
    /// Whether the UGF leaves out values whose probabilities underflow.
    pub(crate) omits_terms: bool,
    fingerprint: OnceLock<Fingerprint>,
    table: OnceLock<Arc<QuantileTable>>,
    pub(super) bounds: OnceLock<QuantileBounds>,
    jumps: OnceLock<Arc<[f64]>>,
    /// A short and a long Hermite expansion, for Pearson's coefficient.
    pub(super) expansions: [OnceLock<Vec<f64>>; 2],
}

#[derive(Clone)]
pub(crate) enum MarginalLaw {
    Discrete(Arc<Ugf>),
    Continuous(Distribution),
}

impl From<Distribution> for Marginal {
    fn from(distribution: Distribution) -> Self {
        let (least, greatest) = distribution.support();
        let support = Interval::new(least, greatest).known_finite(true);
        Self::new(MarginalLaw::Continuous(distribution), support, false)
    }
}

impl From<Ugf> for Marginal {
    fn from(ugf: Ugf) -> Self {
        let support = Interval::of(&ugf);
        Self::new(MarginalLaw::Discrete(Arc::new(ugf)), support, false)
    }
}

impl From<Counts> for Marginal {
    fn from(Counts { ugf, support: (least, greatest), omits_terms }: Counts) -> Self {
        let support = Interval::new(least, greatest).known_finite(true);
        Self::new(MarginalLaw::Discrete(Arc::new(ugf)), support, omits_terms)
    }
}

impl Marginal {
    fn new(law: MarginalLaw, support: Interval, omits_terms: bool) -> Self {
        let (fingerprint, table, bounds, jumps, expansions) = Default::default();
        Self { law, support, omits_terms, fingerprint, table, bounds, jumps, expansions }
    }

    pub(crate) fn distribution(&self) -> Option<&Distribution> {
        if let MarginalLaw::Continuous(own) = &self.law { Some(own) } else { None }
    }

    pub(crate) fn ugf(&self) -> Option<&Arc<Ugf>> {
        if let MarginalLaw::Discrete(own) = &self.law { Some(own) } else { None }
    }

    pub(crate) fn kind(&self) -> Kind {
        if self.distribution().is_some() { Kind::Continuous } else { Kind::Discrete }
    }

    /// Whether it has more than one value.
    pub(crate) fn is_random(&self) -> bool {
        self.ugf().is_none_or(|ugf| ugf.len() > 1)
    }

    /// Equal for variables of one distribution, which can then share their tables.
    pub(crate) fn fingerprint(&self) -> Fingerprint {
        let half = |half: u8| {
            let mut state = DefaultHasher::new();
            (half, self.support.lo.to_bits(), self.support.hi.to_bits()).hash(&mut state);
            match &self.law {
                MarginalLaw::Discrete(ugf) => ugf
                    .terms()
                    .iter()
                    .for_each(|(x, p)| (x.to_bits(), p.to_bits()).hash(&mut state)),
                MarginalLaw::Continuous(distribution) => distribution.identify(&mut state),
            }
            state.finish()
        };
        *self.fingerprint.get_or_init(|| fingerprint(&[0, 1].map(half)))
    }

    pub(crate) fn median(&self) -> f64 {
        match &self.law {
            MarginalLaw::Discrete(ugf) => ugf.quantile(0.5).unwrap_or(0.0),
            MarginalLaw::Continuous(distribution) => distribution.at_score(0.0),
        }
    }

    /// The scores at which a discrete variable passes from each of its values to the next.
    pub(super) fn jumps(&self) -> &Arc<[f64]> {
        self.jumps.get_or_init(|| {
            let cumulative = self.ugf().map(|ugf| ugf.cumulative()[1..ugf.len()].to_vec());
            cumulative.into_iter().flatten().map(Chance::score).collect()
        })
    }

    /// The value that is computed for a score.
    pub(crate) fn at_score(&self, score: f64) -> f64 {
        self.law.at_score(self.jumps(), score)
    }

    /// [`Self::at_score`] for many lookups.
    pub(crate) fn table(&self) -> &Arc<QuantileTable> {
        self.table.get_or_init(|| {
            let (law, jumps) = (self.law.clone(), self.jumps().clone());
            let table = QuantileTable::new(move |score| law.at_score(&jumps, score), self.kind());
            Arc::new(table.known_as(self.distribution()))
        })
    }

    /// Holds the true value at a score, closely, and at any other within the rounding of that score.
    pub(crate) fn bracket(&self, score: f64) -> Interval {
        match &self.law {
            _ if score.abs() > normal::MAX_SCORE - 1.0 => self.support,
            MarginalLaw::Discrete(_) => {
                let [lo, hi] =
                    [-SCORE, SCORE].map(|off| Interval::point(self.at_score(score + off)));
                lo.hull(hi)
            }
            MarginalLaw::Continuous(distribution) => distribution.bracket(score),
        }
    }

    /// The computed value at a score with its neighbouring doubles, since it may have underflowed. Past ±`largest` it
    /// is taken as unbounded.
    pub(crate) fn near_score(&self, score: f64, largest: f64) -> Interval {
        let near = match self.at_score(score) {
            value if self.ugf().is_some() => return Interval::point(value),
            value if value > largest => Interval::new(largest, f64::INFINITY),
            value if value < -largest => Interval::new(f64::NEG_INFINITY, -largest),
            value => Interval::new(value.next_down(), value.next_up()),
        };
        near.within(self.support).known_finite(true)
    }

    /// The values within the normal scores ±`reach`, or all the terms of a discrete variable. An infinite reach gives
    /// the support.
    pub(crate) fn range(&self, reach: f64) -> Interval {
        match &self.law {
            _ if reach.is_infinite() => self.support,
            MarginalLaw::Discrete(ugf) => Interval::of(ugf),
            MarginalLaw::Continuous(own) => {
                let inner = Interval::new(own.at_score(-reach), own.at_score(reach));
                inner.widened(RANGE_PADDING).within(self.support).known_finite(true)
            }
        }
    }
}

impl MarginalLaw {
    fn at_score(&self, jumps: &[f64], score: f64) -> f64 {
        match self {
            Self::Discrete(ugf) => ugf.terms()[jumps.partition_point(|&jump| jump < score)].0,
            Self::Continuous(distribution) => distribution.at_score(score),
        }
    }
}
