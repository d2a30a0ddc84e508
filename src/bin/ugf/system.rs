//! `ugf system`

use std::path::PathBuf;

use ugf::report::Report;
use ugf::system::AnalysisOptions;

use crate::arguments::{number, values};
use crate::failure::{Failure, Outcome};
use crate::output::Output;

/// The availability of a multi-state system, and the importance of its components
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ugf system plant.toml
  ugf system plant.toml --time 0.02 --no-importance --report plant.html
  ugf system mission.toml --time 0:12000:500
  ugf system grid.toml --capacity-value wind")]
pub(crate) struct Arguments {
    /// A system file
    file: PathBuf,
    /// Solve at this time instead of in the steady state, or over a range of times
    #[arg(long, value_name = "T|FROM:TO:STEP", value_parser = times, allow_hyphen_values = true)]
    time: Option<Times>,
    /// Find how much more demand this component lets the system carry (ELCC)
    #[arg(long, value_name = "NAME")]
    capacity_value: Option<String>,
    /// Skip the components' importance
    #[arg(long)]
    no_importance: bool,
}

#[derive(Clone)]
enum Times {
    One(f64),
    Curve(Vec<f64>),
}

/// Unlike a sweep, this takes no list, since `1,5` may be one and a half.
fn times(typed: &str) -> Result<Times, String> {
    if typed.contains(':') {
        values(typed).map(Times::Curve)
    } else {
        number(typed).map(Times::One)
    }
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> Outcome {
    let system = ugf::input::read_system(&arguments.file)?;
    let options = AnalysisOptions::new().importance(!arguments.no_importance);
    let options = arguments.capacity_value.iter().fold(options, AnalysisOptions::capacity_value);
    let analysis = match &arguments.time {
        Some(Times::One(time)) => system.at_time(*time)?.analyze(options),
        Some(Times::Curve(times)) => system.analyze(options.times(times.iter().copied())),
        None => system.analyze(options),
    };
    let analysis = analysis
        .map_err(|error| Failure::Other(format!("{}: {error}", arguments.file.display())))?;
    output.show(&Report::analysis(&analysis))
}
