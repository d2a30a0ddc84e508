//! `ugf system`

use std::path::PathBuf;

use serde_json::json;
use ugf::report::Report;

use crate::failure::{Failure, Outcome};
use crate::output::{Output, object, terms_json};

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
    output.show(&Report::system(&system, &performance, &importance), || {
        let measures = importance.iter().map(|entry| {
            let fields = json!({
                "birnbaum": entry.birnbaum(),
                "fussell_vesely": entry.fussell_vesely(),
                "achievement_worth": entry.achievement_worth(),
                "reduction_worth": entry.reduction_worth(),
            });
            (entry.name(), fields)
        });
        json!({
            "availability": performance.availability(),
            "unavailability": performance.unavailability(),
            "expected_performance": performance.expected_performance(),
            "expected_deficit": performance.expected_deficit(),
            "loss_duration": performance.loss_duration(),
            "unserved": performance.unserved(),
            "time": system.time(),
            "demand_reading": system.demand_reading(),
            "distribution": terms_json(performance.distribution()),
            "importance": (!arguments.no_importance).then(|| object(measures)),
        })
    })
}
