//! A model, and the studies of it.

use std::path::PathBuf;

use pyo3::prelude::*;
use ugf::study::{DistributionOptions, Goal, Target};
use ugf::{ConfidenceLevel, Method, Options};

use crate::files::Files;
use crate::outcome::{Outcome, Subject};
use crate::run::{Numbers, long, of_columns, parsed, raised, timed};
use crate::variable::Variable;

#[pyclass(frozen, module = "ugf._native")]
pub(crate) struct Model(ugf::Model);

/// The options that `solve` and the studies share.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Solver {
    method: String,
    points: Option<usize>,
    tolerance: Option<f64>,
    miss_probability: Option<f64>,
    no_enclosure: bool,
    confidence: f64,
    one_sided: bool,
    samples: Option<u64>,
    seed: u64,
    max_calls: Option<u64>,
}

impl Solver {
    fn options(&self) -> PyResult<Options> {
        let options = Options::from(parsed::<Method>(&self.method)?)
            .seed(self.seed)
            .enclosure(!self.no_enclosure)
            .confidence(self.confidence)
            .one_sided(self.one_sided);
        let options = self.points.into_iter().fold(options, Options::points);
        let options = self.max_calls.into_iter().fold(options, Options::max_calls);
        let options = self.samples.into_iter().fold(options, Options::samples);
        let options = self.miss_probability.into_iter().fold(options, Options::miss_probability);
        self.tolerance.into_iter().fold(options, Options::tolerance).checked().map_err(raised)
    }
}

type Constants = Vec<(String, f64)>;

impl Model {
    fn study(
        &self,
        py: Python<'_>,
        set: Constants,
        study: impl FnOnce(&ugf::Model) -> ugf::Result<Subject> + Send + 'static,
    ) -> PyResult<Outcome> {
        let model = self.0.clone();
        let constants =
            move || model.with_constants(set.iter().map(|(name, value)| (&**name, *value)));
        long(py, move || timed(|| study(&constants()?)).map(Outcome::from))
    }
}

#[pymethods]
impl Model {
    /// From a model file, the variables that no text can hold with their positions, and a margin with its arguments'
    /// names.
    #[new]
    fn new(
        py: Python<'_>,
        files: Files,
        path: PathBuf,
        variables: Vec<(usize, String, PyRef<'_, Variable>)>,
        margin: Option<(Vec<String>, Py<PyAny>)>,
    ) -> PyResult<Self> {
        let variables: Vec<_> = variables
            .into_iter()
            .map(|(position, name, own)| (position, name, own.0.clone()))
            .collect();
        let build = move || {
            let mut builder = files.lock().model_builder(path)?;
            builder = variables.into_iter().fold(builder, |builder, (position, name, own)| {
                builder.variable_at(position, name, own)
            });
            margin
                .into_iter()
                .fold(builder, |builder, (names, function)| {
                    builder.margin_in_blocks(names, of_columns(function))
                })
                .build_any()
        };
        long(py, || timed(build)).map(Self)
    }

    #[staticmethod]
    fn load(py: Python<'_>, files: Files, path: PathBuf) -> PyResult<Self> {
        long(py, move || timed(|| files.lock().any_model(path))).map(Self)
    }

    fn names(&self) -> Vec<&str> {
        self.0.variables().map(|own| own.0).collect()
    }

    fn solve(&self, py: Python<'_>, set: Constants, solver: Solver) -> PyResult<Outcome> {
        let options = solver.options()?;
        self.study(py, set, |model| model.assess(options).map(Subject::Assessment))
    }

    fn sweep(
        &self,
        py: Python<'_>,
        set: Constants,
        solver: Solver,
        over: (String, Numbers<'_>),
        target: Option<&str>,
        proves_all: bool,
    ) -> PyResult<Outcome> {
        let options = solver.options()?.proved_points(if proves_all {
            usize::MAX
        } else {
            ugf::study::PROVED_POINTS
        });
        let (name, values, target) =
            (over.0, over.1.as_slice()?.to_vec(), target.map(parsed).transpose()?);
        self.study(py, set, move |model| {
            Ok(Subject::Sweep(model.sweep(&name, &values, options)?, target))
        })
    }

    fn design(
        &self,
        py: Python<'_>,
        set: Constants,
        solver: Solver,
        name: String,
        target: &str,
        assure: bool,
    ) -> PyResult<Outcome> {
        let (options, target) = (solver.options()?, parsed::<Target>(target)?);
        let level = level(solver.confidence, solver.one_sided);
        self.study(py, set, move |model| {
            let design = if assure {
                model.assure(&name, target, options)
            } else {
                model.design(&name, target, options)
            }?;
            let confidence = design
                .assurance()
                .map_or_else(|| design.model().confidence_at(level), |own| Ok(Some(own)))?;
            Ok(Subject::Design(design, confidence))
        })
    }

    fn sensitivity(&self, py: Python<'_>, set: Constants, solver: Solver) -> PyResult<Outcome> {
        let options = solver.options()?;
        self.study(py, set, |model| model.sensitivity(options).map(Subject::Sensitivity))
    }

    /// `aim` is the formula to minimize, any target, and whether that is for each mode.
    fn optimize(
        &self,
        py: Python<'_>,
        set: Constants,
        solver: Solver,
        ranges: Vec<(String, (f64, f64))>,
        aim: (String, Option<String>, bool),
    ) -> PyResult<Outcome> {
        let (options, target) =
            (solver.options()?, aim.1.as_deref().map(parsed::<Target>).transpose()?);
        let goal = target.into_iter().fold(Goal::minimize(aim.0).each_mode(aim.2), Goal::target);
        let goal =
            ranges.into_iter().fold(goal, |goal, (name, (from, to))| goal.vary(name, from..=to));
        self.study(py, set, |model| model.optimize(goal, options).map(Subject::Optimum))
    }

    fn distribution(
        &self,
        py: Python<'_>,
        set: Constants,
        of: Option<String>,
        quantiles: Vec<f64>,
        limits: Option<(f64, f64)>,
        seed: u64,
    ) -> PyResult<Outcome> {
        let mut options =
            of.into_iter().fold(DistributionOptions::new().seed(seed), DistributionOptions::of);
        options = quantiles.into_iter().fold(options, DistributionOptions::quantile);
        options =
            limits.into_iter().fold(options, |options, (low, high)| options.limits(low, high));
        self.study(py, set, |model| model.distribution(options).map(Subject::Distribution))
    }
}

pub(crate) fn level(confidence: f64, one_sided: bool) -> ConfidenceLevel {
    if one_sided {
        ConfidenceLevel::one_sided(confidence)
    } else {
        ConfidenceLevel::two_sided(confidence)
    }
}
