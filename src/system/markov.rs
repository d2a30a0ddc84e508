//! Continuous-time Markov chains. Nothing is ever subtracted, so tiny probabilities keep their digits.

use indexmap::IndexMap;
use nalgebra::DMatrix;

use crate::error::{count_within, finite, non_negative};
use crate::{Error, Result, Ugf, text};

const MAX_STATES: usize = 256;

/// A repairable component's states, each with its performance, and the rates between them.
///
/// ```
/// use ugf::system::MarkovChain;
///
/// let unit = MarkovChain::new([("down", 0.0), ("up", 50.0)], [("up", "down", 1.0), ("down", "up", 9.0)])?;
/// assert!((unit.steady_state()?[0] - 0.1).abs() < 1e-15);
/// assert_eq!(unit.with_initial("up")?.probabilities_at(0.0)?, [0.0, 1.0]);
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct MarkovChain {
    pub(super) states: IndexMap<String, f64>,
    rates: DMatrix<f64>,
    initial: Option<usize>,
}

impl MarkovChain {
    /// A chain from `(name, performance)` states and `(from, to, rate)` transitions. Repeated transitions add up.
    ///
    /// # Errors
    /// If a name is repeated or unknown, a rate is negative or leads back to its own state, or there are
    /// more than 256 states.
    pub fn new<'a>(
        states: impl IntoIterator<Item = (&'a str, f64)>,
        rates: impl IntoIterator<Item = (&'a str, &'a str, f64)>,
    ) -> Result<Self> {
        let mut named = IndexMap::new();
        for (name, performance) in states {
            if named.insert(name.to_owned(), finite(name, performance)?).is_some() {
                return Err(Error::invalid(format!("the state `{name}` is given twice")));
            }
        }
        let size = count_within("the number of states", named.len(), 1, MAX_STATES)?;
        let mut chain = Self { states: named, rates: DMatrix::zeros(size, size), initial: None };
        for (from, to, rate) in rates {
            let at = (chain.index(from)?, chain.index(to)?);
            if at.0 == at.1 {
                return Err(Error::invalid(format!(
                    "a rate leads from `{from}` to itself; leave it out"
                )));
            }
            chain.rates[at] += non_negative(&format!("the rate from `{from}` to `{to}`"), rate)?;
        }
        finite("the total rate", 2.0 * chain.rates.sum())?;
        Ok(chain)
    }

    fn index(&self, name: &str) -> Result<usize> {
        self.states.get_index_of(name).ok_or_else(|| {
            Error::invalid(text::unknown("state", name, self.states.keys().map(String::as_str)))
        })
    }

    /// Sets the state at time 0.
    ///
    /// # Errors
    /// If there is no such state.
    pub fn with_initial(self, state: &str) -> Result<Self> {
        Ok(Self { initial: Some(self.index(state)?), ..self })
    }

    pub(super) fn has_initial(&self) -> bool {
        self.initial.is_some()
    }

    /// The long-run probability of each state, in order, by Grassmann, Taksar and Heyman's elimination.
    ///
    /// # Errors
    /// If it is not unique, because two groups of states can never be left.
    pub fn steady_state(&self) -> Result<Vec<f64>> {
        let class = self.closed_class()?;
        let mut rates = self.rates.select_rows(&class).select_columns(&class);
        let mut exits = vec![1.0; class.len()];
        for last in (1..class.len()).rev() {
            exits[last] = (0..last).map(|to| rates[(last, to)]).sum();
            for (from, to) in (0..last).flat_map(|to| (0..last).map(move |from| (from, to))) {
                rates[(from, to)] += rates[(from, last)] * (rates[(last, to)] / exits[last]);
            }
        }
        let mut weights = vec![1.0];
        for state in 1..class.len() {
            let inflow: f64 = (0..state).map(|from| weights[from] * rates[(from, state)]).sum();
            // Rescaling at each step keeps a long chain of unequal rates within range.
            let total = inflow + exits[state];
            weights.iter_mut().for_each(|weight| *weight *= exits[state] / total);
            weights.push(inflow / total);
        }
        let mut probabilities = vec![0.0; self.states.len()];
        class.into_iter().zip(weights).for_each(|(state, weight)| probabilities[state] = weight);
        finite("the total probability", probabilities.iter().sum())?;
        Ok(probabilities)
    }

    /// The one group of states that the chain ends up in.
    fn closed_class(&self) -> Result<Vec<usize>> {
        let size = self.states.len();
        let mut reaches =
            DMatrix::from_fn(size, size, |from, to| from == to || self.rates[(from, to)] > 0.0);
        for via in 0..size {
            for (from, to) in (0..size).flat_map(|to| (0..size).map(move |from| (from, to))) {
                reaches[(from, to)] |= reaches[(from, via)] && reaches[(via, to)];
            }
        }
        let recurrent: Vec<usize> = (0..size)
            .filter(|&state| (0..size).all(|to| !reaches[(state, to)] || reaches[(to, state)]))
            .collect();
        let Some(&other) = recurrent.iter().find(|&&state| !reaches[(recurrent[0], state)]) else {
            return Ok(recurrent);
        };
        let [a, b] = [recurrent[0], other]
            .map(|state| self.states.get_index(state).map_or("", |entry| entry.0));
        Err(Error::not_applicable(format!(
            "the chain has no unique steady state: neither of `{a}` and `{b}` can be reached from the other; \
             add the missing rates, or solve at a time"
        )))
    }

    /// The probability of each state at `time`, by uniformization and squaring.
    ///
    /// # Errors
    /// If `time` is negative, or no [initial](Self::with_initial) state was set.
    pub fn probabilities_at(&self, time: f64) -> Result<Vec<f64>> {
        let initial = self
            .initial
            .ok_or_else(|| Error::invalid("solving at a time needs the `initial` state"))?;
        let (size, exits) = (self.states.len(), self.rates.column_sum());
        let pace = (2.0 * exits.max()).max(f64::MIN_POSITIVE);
        let jumps =
            finite("the time, in units of the fastest rate,", pace * non_negative("time", time)?)?;
        let squarings = jumps.max(1.0).log2().ceil() as i32;
        let jump = DMatrix::from_fn(size, size, |from, to| {
            if from == to { 1.0 - exits[from] / pace } else { self.rates[(from, to)] / pace }
        });
        let stochastic = |mut matrix: DMatrix<f64>| {
            matrix.row_iter_mut().for_each(|mut row| row /= row.sum());
            matrix
        };
        // A state that is many jumps away gets its first digit only from that many terms.
        let (mut term, mut series) = (DMatrix::identity(size, size), DMatrix::identity(size, size));
        for k in 1..(size + 20).min(170) {
            term = term * &jump * (jumps * 0.5_f64.powi(squarings) / k as f64);
            series += &term;
        }
        let transitions =
            (0..squarings).fold(stochastic(series), |matrix, _| stochastic(&matrix * &matrix));
        Ok(transitions.row(initial).iter().copied().collect())
    }
}

impl MarkovChain {
    /// The distribution of the performance in the steady state.
    ///
    /// # Errors
    /// As for [`steady_state`](Self::steady_state).
    pub fn ugf(&self) -> Result<Ugf> {
        Ugf::new(self.states.values().copied().zip(self.steady_state()?))
    }

    /// The distribution of the performance at `time`.
    ///
    /// # Errors
    /// As for [`probabilities_at`](Self::probabilities_at).
    pub fn ugf_at(&self, time: f64) -> Result<Ugf> {
        Ugf::new(self.states.values().copied().zip(self.probabilities_at(time)?))
    }
}
