//! The blocks that are one component.

use std::sync::Arc;

use smallvec::SmallVec;

use super::block::Shape;
use super::component::{Component, States};
use super::{Block, Equipment, MarkovChain};
use crate::algebra::like;
use crate::error::{count_within, finite, non_negative, positive, probability};
use crate::numeric::extent;
use crate::{Distribution, Error, Result, Solution, Ugf, text};

impl Block {
    pub(super) fn component(
        name: String,
        states: States,
        values: impl IntoIterator<Item = f64>,
    ) -> Self {
        let limits = extent(values.into_iter().map(like::snap));
        Self::of(Component { name, states, limits, count: 1, warnings: Vec::new() })
    }

    pub(super) fn of(component: Component) -> Self {
        Self::new(Shape::Component(Arc::new(component)), Vec::new())
    }

    /// A part that gives `capacity`, unless its stress exceeds its strength. That has the failure probability of a model's
    /// `solution`, at any time, and is independent of the other components. The solution's warnings come with it.
    ///
    /// # Errors
    /// If the capacity is negative.
    pub fn from_solution(
        name: impl Into<String>,
        capacity: f64,
        solution: &Solution,
    ) -> Result<Self> {
        let (name, capacity) = (name.into(), like::snap(non_negative("capacity", capacity)?));
        let states = States::Fixed(Ugf::new([
            (0.0, solution.failure.yes),
            (capacity, solution.failure.no),
        ])?);
        let warnings = solution
            .warnings()
            .iter()
            .map(|warning| format!("{}: {warning}", text::shorten(&name)))
            .collect();
        Ok(Self::of(Component { name, states, limits: (0.0, capacity), count: 1, warnings }))
    }

    /// A component that gives `capacity` with probability `availability`, and else 0.
    ///
    /// # Errors
    /// If the capacity is negative, or the availability is not a probability.
    pub fn two_state(name: impl Into<String>, capacity: f64, availability: f64) -> Result<Self> {
        let up = crate::numeric::Chance::from_decimal(probability("availability", availability)?);
        Self::multi_state(name, [(0.0, up.no), (non_negative("capacity", capacity)?, up.yes)])
    }

    /// A two-state component with a mean time to failure and a mean time to repair. At time 0 it works.
    ///
    /// # Errors
    /// If the capacity is negative, or a time is not positive.
    pub fn repairable(
        name: impl Into<String>,
        capacity: f64,
        mttf: f64,
        mttr: f64,
    ) -> Result<Self> {
        Equipment::with_failure_rate(name, capacity, positive("mttf", mttf)?.recip())
            .mttr(mttr)
            .build()
    }

    /// A two-state component that is never repaired. It gives `capacity` from time 0 until its `life` ends.
    ///
    /// # Errors
    /// If the capacity is negative.
    ///
    /// ```
    /// use ugf::system::{Block, System};
    ///
    /// let seal = Block::non_repairable("seal", 1.0, "weibull(shape = 2, scale = 1000)".parse()?)?;
    /// let mission = System::new(seal, 1.0)?.at_time(500.0)?.solve()?;
    /// assert!((mission.availability() - (-0.25_f64).exp()).abs() < 1e-15);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn non_repairable(
        name: impl Into<String>,
        capacity: f64,
        life: Distribution,
    ) -> Result<Self> {
        Equipment::with_life(name, capacity, life).build()
    }

    /// A component with `(performance, probability)` states.
    ///
    /// # Errors
    /// As for [`Ugf::new`].
    pub fn multi_state(
        name: impl Into<String>,
        states: impl IntoIterator<Item = (f64, f64)>,
    ) -> Result<Self> {
        let states: SmallVec<[(f64, f64); 4]> = states.into_iter().collect();
        let ugf = Ugf::new(states.iter().copied())?;
        Ok(Self::component(name.into(), States::Fixed(ugf), states.iter().map(|state| state.0)))
    }

    /// A unit of capacity 1 with a probability of having failed at each time. That may jump at some series of times, each given by its
    /// first and its interval. Without those it has no mean over time.
    #[cfg(feature = "input")]
    pub(crate) fn from_curve(
        name: &str,
        failed_at: impl Fn(f64) -> Result<crate::numeric::Chance> + Send + Sync + 'static,
        jumps: Result<Vec<(f64, f64)>>,
    ) -> Self {
        use super::law::{Curve, Law, Schedule};

        let series = |(first, interval): (f64, f64)| Schedule::new(first, interval);
        let jumps =
            jumps.map(|all| Schedule::union(&all.into_iter().map(series).collect::<Vec<_>>()));
        let curve = Curve { failed_at: Box::new(failed_at), jumps };
        Self::component(name.to_owned(), States::TwoState(Law::Curve(Arc::new(curve))), [0.0, 1.0])
    }

    /// A component whose performance is any UGF.
    ///
    /// # Errors
    /// If the UGF is partial.
    pub fn from_ugf(name: impl Into<String>, ugf: &Ugf) -> Result<Self> {
        ugf.check_whole()?;
        Self::multi_state(name, ugf.terms().iter().copied())
    }

    /// A component that moves between states as a Markov chain.
    pub fn markov(name: impl Into<String>, chain: MarkovChain) -> Self {
        let values: Vec<f64> = chain.states.values().copied().collect();
        Self::component(name.into(), States::Markov(chain), values)
    }

    /// The sum of `count` independent units like this component, under its name.
    ///
    /// # Errors
    /// If this block is not a component, or `count` is not from 1 to a million.
    pub fn count(&self, count: usize) -> Result<Self> {
        let Shape::Component(component) = &self.0.shape else {
            return Err(Error::invalid("only a component can have a count"));
        };
        if component.stage().is_some() {
            return Err(Error::invalid("a stage has `max_units`, and no count"));
        }
        let count = count_within("count", count.saturating_mul(component.count), 1, 1_000_000)?;
        finite(
            "the total performance",
            count as f64 * (component.limits.1.abs() + component.limits.0.abs()),
        )?;
        Ok(Self::of(Component { count, ..(**component).clone() }))
    }

    /// `count` independent components like this one, named `name_1`, `name_2` and so on.
    ///
    /// # Errors
    /// If this block is not a component, or `count` is not from 1 to 100,000.
    ///
    /// ```
    /// use ugf::system::{Block, System};
    ///
    /// let pumps = Block::two_state("pump", 30.0, 0.9)?.copies(3)?;
    /// let voted = System::new(Block::k_out_of_n(2, pumps), 30.0)?;
    /// assert!((voted.solve()?.availability() - 0.972).abs() < 1e-12);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn copies(&self, count: usize) -> Result<Vec<Self>> {
        let Shape::Component(component) = &self.0.shape else {
            return Err(Error::invalid("only a component can be copied"));
        };
        let copy = |i: usize| {
            Self::of(Component { name: format!("{}_{i}", component.name), ..(**component).clone() })
        };
        Ok((1..=count_within("count", count, 1, 100_000)?).map(copy).collect())
    }
}
