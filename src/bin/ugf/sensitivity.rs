//! `ugf sensitivity`

use std::path::PathBuf;

use ugf::report::Report;

use crate::arguments::{Constants, Solver};
use crate::failure::Outcome;
use crate::output::Output;

/// How the failure probability changes with each constant and parameter, and that of each failure mode
#[derive(clap::Args)]
#[command(after_help = "\
An elasticity of -40 means that 1% more of the input lowers the failure probability by about 40%.

Examples:
  ugf sensitivity beam.toml
  ugf sensitivity beam.toml --set depth=120 --report beam.html")]
pub(crate) struct Arguments {
    /// A model file
    model: PathBuf,
    #[command(flatten)]
    constants: Constants,
    #[command(flatten)]
    solver: Solver,
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> Outcome {
    let model = arguments.constants.read(&arguments.model)?;
    output.show(&Report::sensitivity(&model.sensitivity(arguments.solver.options()?)?))
}
