//! A multi-state system.

use std::path::PathBuf;

use pyo3::prelude::*;
use ugf::study::Target;
use ugf::system::{AllocationOptions, AnalysisOptions, Demand};

use crate::Error;
use crate::files::Files;
use crate::outcome::{Outcome, Subject};
use crate::run::{Numbers, long, parsed, timed};
use crate::variable::Variable;

#[pyclass(frozen, module = "ugf._native")]
pub(crate) struct System(ugf::system::System);

impl System {
    fn study(
        &self,
        py: Python<'_>,
        time: Option<f64>,
        study: impl FnOnce(ugf::system::System) -> ugf::Result<Subject> + Send + 'static,
    ) -> PyResult<Outcome> {
        let system = self.0.clone();
        long(py, move || {
            timed(|| study(time.into_iter().try_fold(system, |own, time| own.at_time(time))?))
                .map(Outcome::from)
        })
    }
}

#[pymethods]
impl System {
    /// From a system file, or from Open-PSA files.
    #[new]
    fn new(
        py: Python<'_>,
        files: Files,
        paths: Vec<PathBuf>,
        top: Option<String>,
        set: Vec<(String, f64)>,
    ) -> PyResult<Self> {
        long(py, move || {
            let constants = set.iter().map(|(name, value)| (name.as_str(), *value));
            timed(|| files.lock().system_from(paths, top.as_deref(), constants))
        })
        .map(Self)
    }

    fn top(&self) -> Option<&str> {
        self.0.top_event()
    }

    fn names(&self) -> Vec<&str> {
        self.0.components().collect()
    }

    fn with_periods(&self, py: Python<'_>, levels: Numbers<'_>) -> PyResult<Self> {
        let (system, levels) = (self.0.clone(), levels.as_slice()?.to_vec());
        long(py, move || system.with_demand(Demand::from_periods(levels)?)).map(Self)
    }

    fn with_random_demand(&self, py: Python<'_>, demand: &Variable) -> PyResult<Self> {
        let (system, variable) = (self.0.clone(), demand.resolved(py)?);
        let demand =
            variable.distribution().cloned().map(Demand::from).or(variable.ugf().map(Demand::from));
        let demand = demand.ok_or_else(|| Error::new_err("the demand has no distribution"))?;
        long(py, move || system.with_demand(demand)).map(Self)
    }

    fn solve(
        &self,
        py: Python<'_>,
        time: Option<f64>,
        times: Vec<f64>,
        mission: Option<f64>,
        wanted: (bool, Option<String>, Option<usize>),
    ) -> PyResult<Outcome> {
        let (importance, capacity_value, cut_sets) = wanted;
        let options = AnalysisOptions::new().importance(importance).times(times);
        let options = cut_sets.into_iter().fold(options, AnalysisOptions::cut_sets);
        let options = capacity_value.into_iter().fold(options, AnalysisOptions::capacity_value);
        self.study(py, time, move |system| {
            let system =
                mission.into_iter().try_fold(system, |own, duration| own.over_mission(duration))?;
            system.analyze(options).map(Subject::Analysis)
        })
    }

    fn allocate(
        &self,
        py: Python<'_>,
        time: Option<f64>,
        target: Option<&str>,
        budget: Option<f64>,
        mixing: bool,
    ) -> PyResult<Outcome> {
        let options = match (target, budget) {
            (Some(target), None) => AllocationOptions::target(parsed::<Target>(target)?),
            (None, Some(budget)) => AllocationOptions::budget(budget),
            _ => return Err(Error::new_err("give `target` or `budget`, and not both")),
        };
        self.study(py, time, move |system| {
            system.allocate(options.mixing(mixing)).map(Subject::Allocation)
        })
    }
}
