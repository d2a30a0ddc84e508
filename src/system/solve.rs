//! A structure with its demand, folded by the formula planner.

use std::sync::{Arc, OnceLock};

use super::component::Component;
use super::demand::Load;
use super::findings::Wanted;
use super::lattice::Side;
use super::lower::{Lowered, Outline};
use super::route::{Form, Route, Solved};
use super::time::Time;
use super::uncertainty::Uncertain;
use super::{Block, Demand, Performance, small};
use crate::error::{non_negative, positive};
use crate::formula::Expr;
use crate::{Reading, Result, Ugf, text};

/// A structure and its demand, in the long run, at a time, or over a mission.
#[derive(Clone)]
pub struct System {
    pub(crate) structure: Arc<Expr>,
    #[cfg_attr(not(feature = "report"), allow(dead_code))]
    pub(crate) outline: Arc<Outline>,
    /// Made when it is first needed.
    form: Arc<OnceLock<Arc<Form>>>,
    pub(crate) components: Arc<[Arc<Component>]>,
    pub(crate) demand: Load,
    repeated: Vec<String>,
    pub(crate) time: Time,
    /// Whether that is a file format's default, and not one that was asked for.
    is_time_assumed: bool,
    pub(super) uncertain: Option<Uncertain>,
    title: Option<String>,
    /// The structure as a file gave it, for reports.
    #[cfg_attr(not(feature = "input"), allow(dead_code))]
    pub(crate) layout: Vec<(String, String)>,
    /// Likewise its components, common causes, constants and variables.
    #[cfg_attr(not(feature = "input"), allow(dead_code))]
    pub(crate) as_given: Arc<[(String, String)]>,
    /// What is doubtful about the tables of units that it was read from.
    pub(crate) doubts: Vec<String>,
    pub(crate) reading: Option<Reading>,
    solved: Arc<OnceLock<Result<Arc<Solved>>>>,
}

impl System {
    /// A system in the steady state, which with proof tests is the mean over their period. A [`Network`](super::Network) converts into a structure.
    ///
    /// # Errors
    /// If the structure or the demand is invalid, or two different components have one name.
    pub fn new(structure: impl Into<Block>, demand: impl Into<Demand>) -> Result<Self> {
        let Lowered { expr, components, repeated, outline } = structure.into().lower()?;
        let demand = demand.into().checked()?;
        Ok(Self {
            structure: Arc::new(expr),
            outline: Arc::new(outline),
            form: Arc::default(),
            components: components.into(),
            demand,
            repeated,
            time: Time::LongRun,
            is_time_assumed: false,
            uncertain: None,
            title: None,
            layout: Vec::new(),
            as_given: Arc::default(),
            doubts: Vec::new(),
            reading: None,
            solved: Arc::default(),
        })
    }

    /// Gives the system a title, for summaries and reports.
    #[must_use]
    pub fn with_title(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// The names of the components.
    pub fn components(&self) -> impl Iterator<Item = &str> {
        self.components.iter().map(|own| own.name.as_str())
    }

    /// The title, if one was given.
    pub fn title(&self) -> Option<&str> {
        self.title.as_deref()
    }

    /// This system at `time`, with each component that changes starting new, or in its initial state.
    ///
    /// # Errors
    /// If `time` is negative.
    pub fn at_time(&self, time: f64) -> Result<Self> {
        Ok(self.at(Time::Instant(non_negative("time", time)?)))
    }

    /// This system at the end of a mission that starts at time 0. [`analyze`](Self::analyze) adds the results of the
    /// [mission](super::Mission) as a whole.
    ///
    /// # Errors
    /// Unless `duration` is positive.
    ///
    /// ```
    /// use ugf::system::{AnalysisOptions, Block, System};
    ///
    /// let pump = System::new(Block::repairable("pump", 1.0, 1000.0, 10.0)?, 1.0)?;
    /// let mission = pump.over_mission(500.0)?.analyze(AnalysisOptions::new())?.mission().unwrap();
    /// assert!((mission.reliability().unwrap() - (-0.5_f64).exp()).abs() < 1e-12);
    /// assert!(mission.mean_availability() > 0.99);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn over_mission(&self, duration: f64) -> Result<Self> {
        Ok(self.at(Time::Mission(positive("the mission's duration", duration)?)))
    }

    pub(super) fn at(&self, time: Time) -> Self {
        Self { time, is_time_assumed: false, solved: Arc::default(), ..self.clone() }
    }

    #[cfg(feature = "input")]
    pub(crate) fn at_assumed_time(&self, time: f64) -> Self {
        Self { is_time_assumed: true, ..self.at(Time::Instant(time)) }
    }

    /// This system with the components that some blocks are, in the same places.
    #[cfg(feature = "input")]
    pub(crate) fn with_blocks(&self, blocks: &[Block]) -> Self {
        let component = |block: &Block| match &block.0.shape {
            super::block::Shape::Component(own) => Some(own.clone()),
            _ => None,
        };
        self.with_components(blocks.iter().filter_map(component).collect())
    }

    /// This system against another demand. Any long work of solving it is kept, since the performance is the same.
    ///
    /// # Errors
    /// If the demand is invalid.
    pub fn with_demand(&self, demand: impl Into<Demand>) -> Result<Self> {
        let mut system = Self { demand: demand.into().checked()?, reading: None, ..self.clone() };
        system.uncertain.iter_mut().for_each(|own| own.demand = Some(system.demand.clone()));
        Ok(system)
    }

    /// This system with other components in the same places.
    pub(super) fn with_components(&self, components: Arc<[Arc<Component>]>) -> Self {
        Self {
            components,
            uncertain: None,
            form: Arc::default(),
            solved: Arc::default(),
            ..self.clone()
        }
    }

    /// The time, or the end of the mission; `None` for the steady state.
    pub fn time(&self) -> Option<f64> {
        self.time.moment().age()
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
        let timeless =
            self.time().is_some() && self.components.iter().all(|component| !component.changes());
        let repeated = (!self.repeated.is_empty()).then(|| {
            let names = text::list(&self.repeated);
            format!("clones are one component, not independent copies, but these stand twice in one structure: {names}")
        });
        let is_instant =
            matches!(self.time, Time::Instant(_)) && !timeless && self.demand.duration.is_some();
        let of_an_instant = is_instant.then(|| {
            "the loss duration and the energy unserved are those of this one instant, as if its state held for the demand's \
             whole duration; they are not the totals of a mission up to this time, which `--mission` gives"
                .to_owned()
        });
        let assumed = self.time().filter(|_| self.is_time_assumed).map(|time| {
            format!(
                "no time is given, so the mission time is taken to be {}; `--time` gives another",
                text::exact(time)
            )
        });
        unused
            .into_iter()
            .chain(assumed)
            .chain(repeated)
            .chain(of_an_instant)
            .chain(
                self.reading
                    .iter()
                    .flat_map(|reading| &reading.warnings)
                    .map(|warning| format!("demand: {warning}")),
            )
            .chain(
                self.doubts
                    .iter()
                    .chain(self.components.iter().flat_map(|component| &component.warnings))
                    .cloned(),
            )
            .chain(timeless.then(|| "no component changes with time".to_owned()))
            .collect()
    }

    /// The least and the greatest total of each component's units.
    pub(super) fn limits(&self) -> Vec<(f64, f64)> {
        self.components.iter().map(|component| component.total_limits()).collect()
    }

    /// The same, if each component gives either 0 or its capacity.
    pub(super) fn two_levels(&self) -> Option<Vec<(f64, f64)>> {
        self.components
            .iter()
            .map(|own| own.two_levels().filter(|levels| levels.0 == 0.0))
            .collect()
    }

    /// The route to the whole distribution.
    pub(super) fn route(&self) -> Route {
        let form =
            self.form.get_or_init(|| Arc::new(Form::new(&self.structure, f64::INFINITY, self)));
        Route { form: form.clone(), lattice: None }
    }

    fn distribution(&self) -> Result<Arc<Ugf>> {
        match small::performance(&self.structure, &self.components) {
            Some(ugf) => Ok(Arc::new(ugf)),
            None => {
                Ok(self.findings(&*self.solved()?, Side::Neither, Wanted::default())?.performance)
            }
        }
    }

    /// The names of the components that pass a test, if any does.
    pub(super) fn names_of(&self, test: impl Fn(&Component) -> bool) -> Option<String> {
        let names: Vec<&String> =
            self.components.iter().filter(|own| test(own)).map(|own| &own.name).collect();
        (!names.is_empty()).then(|| text::list(names))
    }

    pub(super) fn solved(&self) -> Result<Arc<Solved>> {
        let solve = || self.route().solve(self, self.time.moment(), Side::Neither).map(Arc::new);
        // Not `get_or_init`, which could deadlock if a waiting thread stole this same job.
        if self.solved.get().is_none() {
            drop(self.solved.set(solve()));
        }
        self.solved.get_or_init(solve).clone()
    }

    /// The performance distribution and its indices. The cost follows the structure, not the number of states.
    ///
    /// # Errors
    /// If a chain has no steady or initial state, the structure can be undefined or infinite, or it is too
    /// entangled or has too many distinct performances to solve exactly. [`analyze`](Self::analyze) gets past some of
    /// those limits.
    pub fn solve(&self) -> Result<Performance> {
        Ok(Performance::new(self.distribution()?, &self.demand, self.time()))
    }

    /// The performance at each of `times`.
    ///
    /// # Errors
    /// As for [`at_time`](Self::at_time) and [`solve`](Self::solve).
    pub fn over_time(&self, times: &[f64]) -> Result<Vec<Performance>> {
        times.iter().map(|&time| self.at_time(time)?.solve()).collect()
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
        let distribution = System::new(self, 0.0)?.distribution()?;
        Ok(Arc::unwrap_or_clone(distribution))
    }
}

impl From<&Block> for Block {
    fn from(block: &Block) -> Self {
        block.clone()
    }
}
