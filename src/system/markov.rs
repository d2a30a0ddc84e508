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

    /// Each transition's rate, and the indices of the states that it leads from and to.
    fn transitions(&self) -> impl Iterator<Item = (f64, usize, usize)> {
        let size = self.states.len();
        let all = (0..size)
            .flat_map(move |from| (0..size).map(move |to| (self.rates[(from, to)], from, to)));
        all.filter(|transition| transition.0 > 0.0)
    }

    pub(super) fn fastest_rate(&self) -> f64 {
        self.rates.max()
    }

    /// Whether it has a start, and no transition raises the performance.
    pub(super) fn only_wears(&self) -> bool {
        self.initial.is_some()
            && self.transitions().all(|(_, from, to)| self.states[to] <= self.states[from])
    }

    /// How often the performance changes from one value to another, in the steady state.
    pub(super) fn changes(&self) -> Result<Vec<(f64, f64, f64)>> {
        let steady = self.steady_state()?;
        let all = self
            .transitions()
            .map(|(rate, from, to)| (steady[from] * rate, self.states[from], self.states[to]));
        Ok(all.filter(|&(frequency, from, to)| frequency > 0.0 && from != to).collect())
    }

    /// The long-run probability of each state, in order. Where several groups of states can never be left, it depends on
    /// the [initial](Self::with_initial) state.
    ///
    /// # Errors
    /// If there are several such groups, and no initial state.
    pub fn steady_state(&self) -> Result<Vec<f64>> {
        let classes = self.closed_classes();
        let shares = match (&classes[..], self.initial) {
            ([first, second, ..], None) => {
                let [a, b] = [first[0], second[0]]
                    .map(|state| self.states.get_index(state).map_or("", |entry| entry.0));
                return Err(Error::not_applicable(format!(
                    "the chain has no unique steady state: neither of `{a}` and `{b}` can be reached from the other; \
                     add the missing rates, or give its `initial` state"
                )));
            }
            ([_, _, ..], Some(initial)) => self.endings(initial, &classes),
            _ => vec![1.0],
        };
        let mut probabilities = vec![0.0; self.states.len()];
        for (class, share) in classes.iter().zip(shares) {
            class
                .iter()
                .zip(self.balance(class))
                .for_each(|(&state, weight)| probabilities[state] = share * weight);
        }
        finite("the total probability", probabilities.iter().sum())?;
        Ok(probabilities)
    }

    /// The chance of ending in each of the closed `classes`. Every other passing state is taken out in turn, and the rates
    /// into it are shared among the states that it leads to.
    fn endings(&self, initial: usize, classes: &[Vec<usize>]) -> Vec<f64> {
        let (size, closed, mut rates) = (self.states.len(), classes.concat(), self.rates.clone());
        if closed.contains(&initial) {
            return classes
                .iter()
                .map(|class| f64::from(u8::from(class.contains(&initial))))
                .collect();
        }
        for passing in (0..size).filter(|state| *state != initial && !closed.contains(state)) {
            rates[(passing, passing)] = 0.0;
            let onward = rates.row(passing) / rates.row(passing).sum();
            for from in 0..size {
                let rate = std::mem::take(&mut rates[(from, passing)]);
                (0..size).for_each(|to| rates[(from, to)] += rate * onward[to]);
            }
        }
        let into = |states: &[usize]| states.iter().map(|&to| rates[(initial, to)]).sum::<f64>();
        classes.iter().map(|class| into(class) / into(&closed)).collect()
    }

    /// The steady state within a closed class, by Grassmann, Taksar and Heyman's elimination.
    fn balance(&self, class: &[usize]) -> Vec<f64> {
        let mut rates = self.rates.select_rows(class).select_columns(class);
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
        weights
    }

    /// The groups of states that the chain can end up in.
    fn closed_classes(&self) -> Vec<Vec<usize>> {
        let size = self.states.len();
        let mut reaches =
            DMatrix::from_fn(size, size, |from, to| from == to || self.rates[(from, to)] > 0.0);
        for via in 0..size {
            for (from, to) in (0..size).flat_map(|to| (0..size).map(move |from| (from, to))) {
                reaches[(from, to)] |= reaches[(from, via)] && reaches[(via, to)];
            }
        }
        let reached =
            |from: usize| (0..size).filter(|&to| reaches[(from, to)]).collect::<Vec<usize>>();
        let is_first_of_closed = |(state, class): &(usize, Vec<usize>)| {
            class[0] == *state && class.iter().all(|&to| reaches[(to, *state)])
        };
        (0..size).map(reached).enumerate().filter(is_first_of_closed).map(|entry| entry.1).collect()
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
