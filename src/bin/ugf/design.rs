//! `ugf design`

use std::path::PathBuf;

use ugf::report::Report;
use ugf::study::Target;

use crate::arguments::{Constants, Solver, named};
use crate::failure::Outcome;
use crate::output::{Output, solution_json};

/// The value of a constant that gives a target reliability
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ugf design shaft.toml --for mu --target 0.999999
  ugf design shaft.toml --for d --target 1-1e-12")]
pub(crate) struct Arguments {
    /// A model file
    model: PathBuf,
    /// The constant to find; the search starts at its value in the model
    #[arg(long = "for", value_name = "NAME")]
    constant: String,
    /// The reliability to reach, such as 0.999 or 1-1e-9
    #[arg(long, value_name = "R", value_parser = named::<Target>, allow_hyphen_values = true)]
    target: Target,
    #[command(flatten)]
    constants: Constants,
    #[command(flatten)]
    solver: Solver,
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> Outcome {
    let model = arguments.constants.read(&arguments.model)?;
    let design =
        model.design(&arguments.constant, arguments.target, arguments.solver.options()?)?;
    let confidence = design.model().confidence(arguments.solver.confidence)?;
    output.show(&Report::design(&design, confidence), || {
        let mut json = solution_json(design.solution(), confidence);
        json["constant"] = design.constant().into();
        json["value"] = design.value().into();
        json
    })
}
