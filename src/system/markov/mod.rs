//! Continuous-time Markov chains. Tiny probabilities keep their digits.

mod ageing;
mod elimination;
mod transient;

use std::sync::{Arc, OnceLock};

use indexmap::IndexMap;
use nalgebra::DMatrix;

pub(super) use ageing::{AgeingRate, AgeingTransition, Trajectory};
pub(super) use elimination::sojourns;
pub(super) use transient::Propagator;

use super::time::Moment;
use crate::error::{count_within, finite, non_negative};
use crate::formula::{self, Builder, Expr, Scope};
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
    /// Further rates, which change with time.
    pub(super) ageing: Vec<AgeingTransition>,
    /// Each state's probability at time 0.
    initial: Option<Vec<f64>>,
    solutions: Arc<Solutions>,
}

/// Each is made when it is first needed, and shared by the chain's clones.
#[derive(Default)]
struct Solutions {
    steady: OnceLock<Result<Vec<f64>>>,
    propagator: OnceLock<Propagator>,
    trajectory: OnceLock<Trajectory>,
}

impl PartialEq for Solutions {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl std::fmt::Debug for Solutions {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("..")
    }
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
        let mut chain = Self::of_matrix(named, DMatrix::zeros(size, size));
        for (from, to, rate) in rates {
            let at = chain.ends(from, to)?;
            chain.rates[at] += non_negative(&format!("the rate from `{from}` to `{to}`"), rate)?;
        }
        finite("the total rate", 2.0 * chain.rates.sum())?;
        Ok(chain)
    }

    /// `rates` has a row for each origin.
    pub(super) fn of_matrix(states: IndexMap<String, f64>, rates: DMatrix<f64>) -> Self {
        Self { states, rates, ageing: Vec::new(), initial: None, solutions: Arc::default() }
    }

    fn ends(&self, from: &str, to: &str) -> Result<(usize, usize)> {
        match (self.index(from)?, self.index(to)?) {
            (one, other) if one == other => {
                Err(Error::invalid(format!("a rate leads from `{from}` to itself; leave it out")))
            }
            ends => Ok(ends),
        }
    }

    /// Adds a transition whose rate is a formula of the time `t`, such as `2 + 0.8 * t^2`. A chain that ages has no steady state.
    ///
    /// # Errors
    /// If a state is unknown, or the formula is invalid. A rate that turns negative is refused when a solve comes to that time.
    ///
    /// ```
    /// use ugf::system::MarkovChain;
    ///
    /// let seal = MarkovChain::new([("tight", 1.0), ("leaking", 0.0)], [])?.with_initial("tight")?;
    /// let worn = seal.with_ageing_rate("tight", "leaking", "2 * t")?.probabilities_at(3.0)?;
    /// assert!((worn[0] / (-9.0_f64).exp() - 1.0).abs() < 1e-8);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn with_ageing_rate(self, from: &str, to: &str, formula: &str) -> Result<Self> {
        let mut builder = Builder::default();
        let scope = Scope::from([("t".to_owned(), builder.variable(0))]);
        let root = formula::parse(formula, &scope, &mut builder)?;
        self.with_rate_of_time(from, to, builder.finish(root))
    }

    /// The same for an expression whose one variable is the time.
    pub(crate) fn with_rate_of_time(mut self, from: &str, to: &str, rate: Expr) -> Result<Self> {
        let at = self.ends(from, to)?;
        match rate.constant(rate.root()) {
            Some(value) => {
                self.rates[at] += non_negative(&format!("the rate from `{from}` to `{to}`"), value)?
            }
            None => self.ageing.push((at.0, at.1, 1.0, AgeingRate::Formula(Arc::new(rate)))),
        }
        finite("the total rate", 2.0 * self.rates.sum())?;
        Ok(Self { solutions: Arc::default(), ..self })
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
        self.with_initial_probabilities([(state, 1.0)])
    }

    /// Sets the probability of each state at time 0. Those that are not named have none.
    ///
    /// # Errors
    /// If there is no such state, or the probabilities do not sum to 1.
    pub fn with_initial_probabilities<'a>(
        self,
        states: impl IntoIterator<Item = (&'a str, f64)>,
    ) -> Result<Self> {
        let numbered =
            states.into_iter().map(|(name, chance)| Ok((self.index(name)? as f64, chance)));
        let mut initial = vec![0.0; self.states.len()];
        for &(index, chance) in Ugf::new(numbered.collect::<Result<Vec<_>>>()?)?.terms() {
            initial[index as usize] = chance;
        }
        Ok(Self { initial: Some(initial), solutions: Arc::default(), ..self })
    }

    pub(super) fn initial(&self) -> Result<&[f64]> {
        self.initial
            .as_deref()
            .ok_or_else(|| Error::invalid("solving at a time needs the `initial` state"))
    }

    /// Each constant transition's rate, and the indices of the states that it leads from and to.
    pub(super) fn transitions(&self) -> impl Iterator<Item = (f64, usize, usize)> {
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
        let mut ends = self
            .transitions()
            .map(|own| (own.1, own.2))
            .chain(self.ageing.iter().map(|own| (own.0, own.1)));
        self.initial.is_some() && ends.all(|(from, to)| self.states[to] <= self.states[from])
    }

    /// How often the performance changes from one value to another.
    pub(super) fn changes(&self, moment: Moment) -> Result<Vec<(f64, f64, f64)>> {
        let chances = self.probabilities(moment)?;
        let ageing = self
            .ageing
            .iter()
            .map(|(from, to, multiple, rate)| (multiple * rate.at(moment.time), *from, *to));
        let all = self
            .transitions()
            .chain(ageing)
            .map(|(rate, from, to)| (chances[from] * rate, self.states[from], self.states[to]));
        Ok(all.filter(|&(frequency, from, to)| frequency > 0.0 && from != to).collect())
    }

    fn probabilities(&self, moment: Moment) -> Result<Vec<f64>> {
        moment.age().map_or_else(|| self.steady_state(), |age| self.probabilities_at(age))
    }

    pub(super) fn performance(&self, moment: Moment) -> Result<Ugf> {
        Ugf::new(self.states.values().copied().zip(self.probabilities(moment)?))
    }

    /// The long-run probability of each state, in order. Where several groups of states can never be left, it depends on
    /// the [initial](Self::with_initial) state.
    ///
    /// # Errors
    /// If there are several such groups and no initial state, or if the chain ages.
    pub fn steady_state(&self) -> Result<Vec<f64>> {
        self.solutions.steady.get_or_init(|| self.limit()).clone()
    }

    fn limit(&self) -> Result<Vec<f64>> {
        if !self.ageing.is_empty() {
            return Err(Error::not_applicable(
                "its rates change with time, so it has no steady state; solve at a time, or over a mission",
            ));
        }
        let classes = self.closed_classes();
        let shares = match (&classes[..], &self.initial) {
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
                .zip(elimination::balance(self.rates.select_rows(class).select_columns(class)))
                .for_each(|(&state, weight)| probabilities[state] = share * weight);
        }
        finite("the total probability", probabilities.iter().sum())?;
        Ok(probabilities)
    }

    /// The chance of ending in each of the closed `classes`: of starting there, or of coming from some passing state.
    fn endings(&self, initial: &[f64], classes: &[Vec<usize>]) -> Vec<f64> {
        let closed = classes.concat();
        let passing: Vec<usize> =
            (0..self.states.len()).filter(|state| !closed.contains(state)).collect();
        let into = |from: usize, states: &[usize]| {
            states.iter().map(|&to| self.rates[(from, to)]).sum::<f64>()
        };
        let (times, _) = sojourns(
            self.rates.select_rows(&passing).select_columns(&passing),
            passing.iter().map(|&from| into(from, &closed)).collect(),
            passing.iter().map(|&state| initial[state]).collect(),
        );
        let ending = |class: &Vec<usize>| {
            let arrivals = passing.iter().zip(&times).map(|(&from, time)| time * into(from, class));
            class.iter().map(|&state| initial[state]).chain(arrivals).sum()
        };
        classes.iter().map(ending).collect()
    }

    /// The groups of states that the chain can end up in.
    fn closed_classes(&self) -> Vec<Vec<usize>> {
        let size = self.states.len();
        let mut reaches =
            DMatrix::from_fn(size, size, |from, to| from == to || self.rates[(from, to)] > 0.0);
        for (via, to) in (0..size).flat_map(|via| (0..size).map(move |to| (via, to))) {
            if reaches[(via, to)] {
                (0..size).for_each(|from| reaches[(from, to)] |= reaches[(from, via)]);
            }
        }
        let reached =
            |from: usize| (0..size).filter(|&to| reaches[(from, to)]).collect::<Vec<usize>>();
        let is_first_of_closed = |(state, class): &(usize, Vec<usize>)| {
            class[0] == *state && class.iter().all(|&to| reaches[(to, *state)])
        };
        (0..size).map(reached).enumerate().filter(is_first_of_closed).map(|entry| entry.1).collect()
    }

    /// The probability of each state at `time`.
    ///
    /// # Errors
    /// If `time` is negative, no [initial](Self::with_initial) state was set, or a rate that ages is invalid by then.
    pub fn probabilities_at(&self, time: f64) -> Result<Vec<f64>> {
        let (initial, time) = (self.initial()?, non_negative("time", time)?);
        match self.trajectory() {
            Some(trajectory) => trajectory.at(time),
            None => self
                .solutions
                .propagator
                .get_or_init(|| Propagator::new(&self.rates))
                .advance(initial, time),
        }
    }

    /// `None` unless it ages from a known start.
    fn trajectory(&self) -> Option<&Trajectory> {
        let initial = self.initial.as_ref().filter(|_| !self.ageing.is_empty())?;
        Some(self.solutions.trajectory.get_or_init(|| {
            Trajectory::new(self.rates.clone(), self.ageing.clone(), (0.0, initial.clone()))
        }))
    }

    /// Times up to `end` at which to cut an integral, so that it misses no short change in a rate.
    pub(super) fn landmarks(&self, end: f64) -> Result<Vec<f64>> {
        self.trajectory().map_or(Ok(Vec::new()), |trajectory| trajectory.landmarks(end))
    }

    /// The distribution of the performance in the steady state.
    ///
    /// # Errors
    /// As for [`steady_state`](Self::steady_state).
    pub fn ugf(&self) -> Result<Ugf> {
        self.performance(Moment::STEADY)
    }

    /// The distribution of the performance at `time`.
    ///
    /// # Errors
    /// As for [`probabilities_at`](Self::probabilities_at).
    pub fn ugf_at(&self, time: f64) -> Result<Ugf> {
        self.performance(Moment::at(time))
    }
}
