//! `ugf solve`

use std::path::PathBuf;

use serde_json::{Value, json};
use ugf::inference::{Assessment, Bins, Estimator, Family};
use ugf::report::Report;
use ugf::{Model, Variable};

use crate::arguments::{Constants, Format, Solver, is_file, named};
use crate::failure::{Failure, Outcome};
use crate::output::{Output, confidence_json, object, solution_json};

/// The reliability of a model, or of one strength against one stress
#[derive(clap::Args)]
#[command(after_help = "\
A SPEC is a number, a distribution such as 'weibull(shape = 3, scale = 250)', or FILE[#COLUMN].

Examples:
  ugf solve --strength 'normal(100, 10)' --stress 'exponential(mean = 50)'
  ugf solve --strength printer.csv#failed_at --stress printer.csv#used --fit weibull
  ugf solve shaft.toml --set mu=1400
  ugf solve shaft.toml --method gauss --points 9")]
pub(crate) struct Arguments {
    /// A model file
    #[arg(required_unless_present_any = ["strength", "stress"], conflicts_with_all = ["strength", "stress"])]
    model: Option<PathBuf>,
    /// The strength
    #[arg(long, value_name = "SPEC", requires = "stress", allow_hyphen_values = true)]
    strength: Option<String>,
    /// The stress
    #[arg(long, value_name = "SPEC", requires = "strength", allow_hyphen_values = true)]
    stress: Option<String>,
    /// Fit this family to each SPEC that is a file, instead of using its raw values
    #[arg(long, value_name = "FAMILY", value_parser = named::<Family>)]
    fit: Option<Family>,
    /// With --fit: mle, or for the Weibull rank-x, rank-y or log-moments [default: mle]
    #[arg(long, requires = "fit", value_parser = named::<Estimator>)]
    estimator: Option<Estimator>,
    /// Make a histogram of each SPEC that is a file: a count, edges, or sturges, sqrt, scott or freedman-diaconis
    #[arg(long, conflicts_with = "fit", value_parser = named::<Bins>, allow_hyphen_values = true)]
    bins: Option<Bins>,
    #[command(flatten)]
    constants: Constants,
    #[command(flatten)]
    solver: Solver,
    #[command(flatten)]
    format: Format,
}

impl Arguments {
    fn variable(&self, spec: &str, other: &str) -> Outcome<Variable> {
        if !is_file(spec) {
            return Ok(spec.into());
        }
        let values = self.format.column(spec).beside(&self.format.column(other)).read()?;
        Ok(match (self.fit, &self.bins) {
            (Some(family), _) => values.fitted(family, self.estimator.unwrap_or_default()),
            (None, Some(bins)) => values.binned(bins.clone()),
            (None, None) => values.raw(),
        }?)
    }

    fn model(&self) -> Outcome<Model> {
        let [strength, stress] =
            [&self.strength, &self.stress].map(|spec| spec.as_deref().unwrap_or_default());
        let for_files =
            self.fit.is_some() || self.bins.is_some() || self.format != Format::default();
        if for_files && (self.model.is_some() || !is_file(strength) && !is_file(stress)) {
            return Err(Failure::Usage("--fit, --bins and the data-file options need a SPEC that is a file; a model file has keys of the same names".into()));
        }
        match &self.model {
            Some(path) => self.constants.read(path),
            None => self.constants.apply(Model::pair(
                self.variable(strength, stress)?,
                self.variable(stress, strength)?,
            )?),
        }
    }
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> Outcome {
    let options = arguments.solver.options()?;
    let assessment = arguments.model()?.assess(options)?;
    output.show(&Report::assessment(&assessment), || json(&assessment))
}

fn json(assessment: &Assessment) -> Value {
    let solution = assessment.solution();
    let variables = assessment.model().variables().enumerate().map(|(i, (name, variable))| {
        let fields = json!({
            "mean": variable.mean(),
            "sd": variable.sd(),
            "importance_factor": assessment.importance_factors().map(|shares| shares[i]),
            "design_point": solution.design_point().map(|point| point[i]),
            "specimens": variable.specimens(),
            "note": variable.note(),
        });
        (name, fields)
    });
    let outlook = assessment.outlook().map(|(multiple, confidence)| json!({ "multiple": multiple, "confidence": confidence_json(confidence, "data") }));
    let mut json = solution_json(solution, assessment.confidence());
    json["outlook"] = outlook.collect();
    json["variables"] = object(variables);
    json
}
