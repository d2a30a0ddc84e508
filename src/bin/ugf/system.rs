//! `ugf system`

use std::path::PathBuf;

use ugf::report::Report;

use crate::failure::{Failure, Outcome};
use crate::output::Output;

/// The availability of a multi-state system, and the importance of its components
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ugf system plant.toml
  ugf system plant.toml --time 0.02 --no-importance --report plant.html")]
pub(crate) struct Arguments {
    /// A system file
    file: PathBuf,
    /// Solve at this time instead of in the steady state
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    time: Option<f64>,
    /// Skip the components' importance
    #[arg(long)]
    no_importance: bool,
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> Outcome {
    let system = ugf::input::read_system(&arguments.file)?;
    let system = arguments.time.map_or_else(|| Ok(system.clone()), |time| system.at_time(time))?;
    let in_file = |error: ugf::Error, advice: &str| {
        Failure::Other(format!("{}: {error}{advice}", arguments.file.display()))
    };
    let performance = system.solve().map_err(|error| in_file(error, ""))?;
    let importance = if arguments.no_importance {
        Vec::new()
    } else {
        system.importance().map_err(|error| in_file(error, "; --no-importance gives the rest"))?
    };
    output.show(&Report::system(&system, &performance, &importance))
}
