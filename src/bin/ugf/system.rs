//! `ugf system`

use std::path::PathBuf;

use ugf::report::Report;
use ugf::system::{Analysis, AnalysisOptions};

use crate::arguments::{Constants, number, values};
use crate::failure::{Failure, Outcome};
use crate::output::Output;

/// The availability of a multi-state system, and the importance of its components
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ugf system plant.toml
  ugf system plant.toml --time 0.02 --no-importance --report plant.html
  ugf system mission.toml --time 0:12000:500
  ugf system loop.toml --mission 87600 --set beta=0.05
  ugf system grid.toml --capacity-value wind")]
pub(crate) struct Arguments {
    /// A system file
    file: PathBuf,
    /// Solve at this time instead of in the steady state, or over a range of times
    #[arg(long, value_name = "T|FROM:TO:STEP", value_parser = times, allow_hyphen_values = true)]
    time: Option<Times>,
    /// Solve at the end of a mission this long, and add its means and its reliability
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    mission: Option<f64>,
    /// Find how much more demand this component lets the system carry (ELCC)
    #[arg(long, value_name = "NAME")]
    capacity_value: Option<String>,
    /// Skip the components' importance
    #[arg(long)]
    no_importance: bool,
    /// Print CSV instead of the summary: the curve of a range of times, or else the importance
    #[arg(long)]
    csv: bool,
    #[command(flatten)]
    constants: Constants,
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
    let is_curve = matches!(arguments.time, Some(Times::Curve(_)));
    let conflict = match () {
        () if arguments.csv && output.json => Some("give --csv or --json, not both"),
        () if arguments.csv && arguments.no_importance && !is_curve => {
            Some("with --no-importance, --csv needs a range of times")
        }
        () if arguments.mission.is_some() && arguments.time.is_some() && !is_curve => Some(
            "--mission gives the results at its own end; beside it, --time can only be a range, for a curve",
        ),
        () => None,
    };
    conflict.map_or(Ok(()), |message| Err(Failure::Usage(message.into())))?;
    let system = arguments.constants.read_system(&arguments.file)?;
    let system = arguments
        .mission
        .iter()
        .try_fold(system, |system, &duration| system.over_mission(duration))?;
    let options =
        AnalysisOptions::new().importance(!(arguments.no_importance || arguments.csv && is_curve));
    let options = arguments.capacity_value.iter().fold(options, AnalysisOptions::capacity_value);
    let analysis = match &arguments.time {
        Some(Times::One(time)) => system.at_time(*time)?.analyze(options),
        Some(Times::Curve(times)) => system.analyze(options.times(times.iter().copied())),
        None => system.analyze(options),
    };
    let analysis = analysis
        .map_err(|error| Failure::Other(format!("{}: {error}", arguments.file.display())))?;
    let report = Report::analysis(&analysis);
    if arguments.csv { output.show_as(&report, &csv(&analysis)) } else { output.show(&report) }
}

fn csv(analysis: &Analysis) -> String {
    let cell = |number: Option<f64>| number.map_or(String::new(), |number| format!("{number:?}"));
    if !analysis.curve().is_empty() {
        let rows = analysis.curve().iter().map(|own| {
            format!("{:?},{:?},{:?}\n", own.time(), own.availability(), own.unavailability())
        });
        return format!("time,availability,unavailability\n{}", rows.collect::<String>());
    }
    let rows = analysis.importance().iter().map(|own| {
        let measures = [
            Some(own.birnbaum()),
            own.fussell_vesely(),
            own.achievement_worth(),
            own.reduction_worth(),
        ];
        format!("{},{}\n", crate::escape::csv_text(own.name()), measures.map(cell).join(","))
    });
    format!(
        "component,birnbaum,fussell_vesely,achievement_worth,reduction_worth\n{}",
        rows.collect::<String>()
    )
}
