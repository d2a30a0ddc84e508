//! `ugf design`

use std::path::PathBuf;

use ugf::Model;
use ugf::report::Report;
use ugf::study::Target;

use crate::arguments::{Constants, Solver, named};
use crate::failure::Outcome;
use crate::output::Output;

/// The value of a constant that gives a target reliability
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ugf design shaft.toml --for mu --target 0.999999
  ugf design shaft.toml --for d --target beta=3.8
  ugf design printer.toml --for k --target 99% --assure --confidence 0.9")]
pub(crate) struct Arguments {
    /// A model file
    model: PathBuf,
    /// The constant to find; the search starts at its value in the model
    #[arg(long = "for", value_name = "NAME")]
    constant: String,
    /// The reliability to reach, such as 0.999, 1-1e-9, 99.9%, pf=1e-6 or beta=3.8
    #[arg(long, value_name = "R", value_parser = named::<Target>, allow_hyphen_values = true)]
    target: Target,
    /// Meet the target with the one-sided lower confidence bound from the data, not with the estimate
    #[arg(long)]
    assure: bool,
    #[command(flatten)]
    constants: Constants,
    #[command(flatten)]
    solver: Solver,
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> Outcome {
    let model = arguments.constants.read(&arguments.model)?;
    let find = if arguments.assure { Model::assure } else { Model::design };
    let design = find(&model, &arguments.constant, arguments.target, arguments.solver.options()?)?;
    let confidence = match design.assurance() {
        None => design.model().confidence_at(arguments.solver.level.get())?,
        assured => assured,
    };
    output.show(&Report::design(&design, confidence))
}
