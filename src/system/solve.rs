//! A structure with its demand, folded by the formula planner.

use std::sync::{Arc, OnceLock};

use super::component::Component;
use super::demand::Load;
use super::{Block, Demand, Performance, small};
use crate::cache::{Print, fingerprint};
use crate::error::non_negative;
use crate::exact::{Fold, Folds, sum_of_copies};
use crate::formula::{Expr, Id, Kind, Plan};
use crate::{Error, ErrorKind, Reading, Result, Ugf, text};

/// The most pairs of terms in one step that has no lattice.
pub(super) const MOST_PAIRS: f64 = 3e7;

/// A structure and its demand, in the steady state or at a time.
#[derive(Clone)]
pub struct System {
    structure: Arc<Expr>,
    /// Made when it is first needed.
    plan: Arc<OnceLock<Plan>>,
    pub(super) components: Arc<[Arc<Component>]>,
    pub(crate) demand: Load,
    repeated: Vec<String>,
    time: Option<f64>,
    title: Option<String>,
    /// The structure as a file gave it, for reports.
    #[cfg_attr(not(feature = "input"), allow(dead_code))]
    pub(crate) layout: Vec<(String, String)>,
    pub(crate) reading: Option<Reading>,
    solved: Arc<OnceLock<Result<Solved>>>,
}

/// What solving leaves for the importance measures to reuse.
pub(super) struct Solved {
    /// One unit of each component, and all its units together.
    pub(super) units: Vec<Ugf>,
    totals: Vec<Arc<Ugf>>,
    names: Vec<String>,
    prints: Vec<Print>,
    folds: Folds,
    pub(super) whole: Arc<Ugf>,
}

fn print_of(ugf: &Ugf) -> Print {
    fingerprint(&ugf.terms().iter().map(|(x, p)| (x.to_bits(), p.to_bits())).collect::<Vec<_>>())
}

impl Solved {
    /// Runs `read` on the fold of `plan`, with one component's total replaced if `held` gives one.
    pub(super) fn fold<T>(
        &self,
        plan: &Plan,
        held: Option<(usize, Arc<Ugf>)>,
        read: impl FnOnce(Fold<'_>) -> Result<T>,
    ) -> Result<T> {
        let replaced =
            |index: usize| held.as_ref().filter(|held| held.0 == index).map(|held| &held.1);
        let prints =
            plan.prints(|index| replaced(index).map_or(self.prints[index], |ugf| print_of(ugf)));
        let variable =
            |index: usize| Ok(replaced(index).unwrap_or(&self.totals[index]).clone().into());

        read(Fold {
            plan,
            prints: &prints,
            variable: &variable,
            names: &self.names,
            folds: &self.folds,
            audited: false,
            group: None,
            most_pairs: MOST_PAIRS,
        })
    }

    pub(super) fn held(
        &self,
        plan: &Plan,
        id: Id,
        component: usize,
        total: Ugf,
    ) -> Result<Arc<Ugf>> {
        self.fold(plan, Some((component, Arc::new(total))), |fold| fold.ugf(id))
    }
}

impl System {
    /// A system in the steady state. A [`Network`](super::Network) converts into a structure.
    ///
    /// # Errors
    /// If the structure or the demand is invalid, or two different components have one name.
    pub fn new(structure: impl Into<Block>, demand: impl Into<Demand>) -> Result<Self> {
        let (expr, components, repeated) = structure.into().lower()?;
        let demand = demand.into().checked()?;
        Ok(Self {
            structure: Arc::new(expr),
            plan: Arc::default(),
            components: components.into(),
            demand,
            repeated,
            time: None,
            title: None,
            layout: Vec::new(),
            reading: None,
            solved: Arc::default(),
        })
    }

    /// Gives the system a title, for summaries and reports.
    #[must_use]
    pub fn with_title(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// The title, if one was given.
    pub fn title(&self) -> Option<&str> {
        self.title.as_deref()
    }

    /// This system at `time`, with each repairable component starting from its initial state.
    ///
    /// # Errors
    /// If `time` is negative.
    pub fn at_time(&self, time: f64) -> Result<Self> {
        Ok(Self { time: Some(non_negative("time", time)?), solved: Arc::default(), ..self.clone() })
    }

    /// This system against another demand. Any long work of solving it is kept, since the performance is the same.
    ///
    /// # Errors
    /// If the demand is invalid.
    pub fn with_demand(&self, demand: impl Into<Demand>) -> Result<Self> {
        Ok(Self { demand: demand.into().checked()?, reading: None, ..self.clone() })
    }

    /// The time, or `None` for the steady state.
    pub fn time(&self) -> Option<f64> {
        self.time
    }

    /// How the demand's data were read, if they come from a file.
    pub fn demand_reading(&self) -> Option<&Reading> {
        self.reading.as_ref()
    }

    /// What the user should know before relying on the results.
    pub fn warnings(&self) -> Vec<String> {
        let mut unused: Vec<Option<&String>> =
            self.components.iter().map(|component| Some(&component.name)).collect();
        self.structure.variables().for_each(|index| unused[index] = None);
        let unused: Vec<&String> = unused.into_iter().flatten().collect();
        let unused = (!unused.is_empty()).then(|| {
            format!(
                "unused components, which do not affect the performance: {}",
                text::list(unused)
            )
        });
        let timeless = self.time.is_some()
            && self.components.iter().all(|component| component.starts().is_none());
        let repeated = (!self.repeated.is_empty()).then(|| {
            let names = text::list(&self.repeated);
            format!("clones are one component, not independent copies, but these stand twice in one structure: {names}")
        });
        unused
            .into_iter()
            .chain(repeated)
            .chain(
                self.reading
                    .iter()
                    .flat_map(|reading| &reading.warnings)
                    .map(|warning| format!("demand: {warning}")),
            )
            .chain(timeless.then(|| "no component changes with time".to_owned()))
            .collect()
    }

    pub(super) fn plan(&self) -> &Plan {
        self.plan.get_or_init(|| Plan::new(&self.structure, |_| Kind::Discrete))
    }

    fn distribution(&self) -> Result<Ugf> {
        small::performance(&self.structure, &self.components)
            .map_or_else(|| Ok((*self.solved()?.whole).clone()), Ok)
    }

    pub(super) fn solved(&self) -> Result<&Solved> {
        let solve = || {
            let units: Vec<Ugf> = self
                .components
                .iter()
                .map(|component| component.unit(self.time))
                .collect::<Result<_>>()?;
            let totals = units.iter().zip(&*self.components).map(|(unit, component)| {
                let about = |error: Error| {
                    error.about(format_args!(
                        "{} with a count of {}",
                        component.name, component.count
                    ))
                };
                sum_of_copies(unit, component.count, MOST_PAIRS).map(Arc::new).map_err(about)
            });
            let totals: Vec<Arc<Ugf>> = totals.collect::<Result<_>>()?;
            let names = self.components.iter().map(|component| component.name.clone()).collect();
            let prints = totals.iter().map(|total| print_of(total)).collect();
            let mut solved = Solved {
                units,
                totals,
                names,
                prints,
                folds: Folds::default(),
                whole: Arc::new(Ugf::certain(0.0)),
            };
            solved.whole = solved.fold(self.plan(), None, |fold| fold.ugf(self.plan().root()))?;
            match solved.whole.non_finite() {
                Some(value) => Err(Error::new(
                    ErrorKind::Undefined,
                    format!(
                        "the structure is {value} in some state of the components, as 0 / 0 is; a task series is 1 / (1/a + 1/b)"
                    ),
                )),
                None => Ok(solved),
            }
        };
        // Not `get_or_init`, which could deadlock if a waiting thread stole this same job.
        if self.solved.get().is_none() {
            drop(self.solved.set(solve()));
        }
        self.solved.get_or_init(solve).as_ref().map_err(Error::clone)
    }

    /// The performance distribution and its indices. The cost follows the structure, not the number of states.
    ///
    /// # Errors
    /// If a chain has no steady or initial state, the structure can be undefined or infinite, or it is too
    /// entangled or has too many distinct performances to solve exactly.
    pub fn solve(&self) -> Result<Performance> {
        Ok(Performance::new(self.distribution()?, &self.demand, self.time))
    }

    /// The performance at each of `times`.
    ///
    /// # Errors
    /// As for [`at_time`](Self::at_time) and [`solve`](Self::solve).
    pub fn over_time(&self, times: &[f64]) -> Result<Vec<Performance>> {
        times.iter().map(|&time| self.at_time(time)?.solve()).collect()
    }

    /// Each component's name, count, and the performance of one unit.
    #[cfg(feature = "report")]
    pub(crate) fn units(&self) -> Result<impl Iterator<Item = (&str, usize, &Ugf)>> {
        Ok(self
            .components
            .iter()
            .zip(&self.solved()?.units)
            .map(|(component, unit)| (component.name.as_str(), component.count, unit)))
    }
}

impl std::fmt::Debug for System {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("System")
            .field("components", &self.components)
            .field("demand", &self.demand)
            .finish_non_exhaustive()
    }
}

impl Block {
    /// The distribution of this block's performance, in the steady state.
    ///
    /// # Errors
    /// As for [`System::new`] and [`System::solve`].
    pub fn ugf(&self) -> Result<Ugf> {
        System::new(self, 0.0)?.distribution()
    }
}

impl From<&Block> for Block {
    fn from(block: &Block) -> Self {
        block.clone()
    }
}
