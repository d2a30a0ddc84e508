//! `ugf allocate`

use std::path::PathBuf;

use ugf::report::Report;
use ugf::study::Target;
use ugf::system::AllocationOptions;

use crate::arguments::{Constants, named, number};
use crate::failure::{Failure, Outcome};
use crate::output::{Output, progress};

/// The cheapest system that meets a target, or the most available one within a budget
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("aim").required(true), after_help = "\
Examples:
  ugf allocate plant.toml --target 0.999
  ugf allocate plant.toml --budget 250 --no-mixing --report plant.html")]
pub(crate) struct Arguments {
    /// A system file with [choices]
    file: PathBuf,
    /// The availability to reach, such as 0.999, 1-1e-9, 99.9% or pf=1e-6
    #[arg(long, group = "aim", value_name = "A", value_parser = named::<Target>, allow_hyphen_values = true)]
    target: Option<Target>,
    /// The most that the design may cost
    #[arg(long, group = "aim", value_name = "COST", value_parser = number, allow_hyphen_values = true)]
    budget: Option<f64>,
    /// Allow only one version in each stage
    #[arg(long)]
    no_mixing: bool,
    /// Design for this time instead of the steady state
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    time: Option<f64>,
    #[command(flatten)]
    constants: Constants,
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> Outcome {
    let options = arguments
        .target
        .map(AllocationOptions::target)
        .or(arguments.budget.map(AllocationOptions::budget));
    let options = options.ok_or_else(|| Failure::Usage("give --target or --budget".into()))?;
    let mut system =
        arguments.constants.read_system(std::slice::from_ref(&arguments.file), None)?;
    if let Some(time) = arguments.time {
        system = system.at_time(time)?;
    }
    let allocation = system
        .allocate(options.mixing(!arguments.no_mixing).progress(progress()))
        .map_err(|error| Failure::Other(format!("{}: {error}", arguments.file.display())))?;
    output.show(&Report::allocation(&allocation))
}
