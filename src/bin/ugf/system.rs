//! `ugf system`

use std::path::PathBuf;

use ugf::report::Report;
use ugf::system::{Analysis, AnalysisOptions};

use crate::arguments::{Constants, number, size, values};
use crate::failure::{Failure, Outcome};
use crate::output::Output;

/// The availability of a multi-state system or the probability of a fault tree, with importance and cut sets
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ugf system plant.toml
  ugf system plant.toml --time 0.02 --no-importance --report plant.html
  ugf system mission.toml --time 0:12000:500
  ugf system loop.toml --mission 87600 --set beta=0.05
  ugf system grid.toml --capacity-value wind
  ugf system gates.xml data.xml --top no-cooling --cut-sets 10")]
pub(crate) struct Arguments {
    /// A system file, or the Open-PSA files of a fault tree
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The top gate of a fault tree
    #[arg(long, value_name = "GATE")]
    top: Option<String>,
    /// Count the minimal cut sets, and list the N likeliest
    #[arg(long, value_name = "N", value_parser = size, allow_hyphen_values = true)]
    cut_sets: Option<usize>,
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
    /// Print CSV instead of the summary: the cut sets, or the curve of a range of times, or else the importance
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
    let has_other_table = is_curve || arguments.cut_sets.is_some();
    let conflict = match () {
        () if arguments.csv && output.json => Some("give --csv or --json, not both"),
        () if arguments.csv && is_curve && arguments.cut_sets.is_some() => {
            Some("--csv prints one table; give --cut-sets or a range of times, not both")
        }
        () if arguments.csv && arguments.no_importance && !has_other_table => {
            Some("with --no-importance, --csv needs a range of times or --cut-sets")
        }
        () if arguments.mission.is_some() && arguments.time.is_some() && !is_curve => Some(
            "--mission gives the results at its own end; beside it, --time can only be a range, for a curve",
        ),
        () => None,
    };
    conflict.map_or(Ok(()), |message| Err(Failure::Usage(message.into())))?;
    let system = arguments.constants.read_system(&arguments.files, arguments.top.as_deref())?;
    let system = arguments
        .mission
        .iter()
        .try_fold(system, |system, &duration| system.over_mission(duration))?;
    let options = AnalysisOptions::new()
        .importance(!(arguments.no_importance || arguments.csv && has_other_table));
    let options = arguments.cut_sets.into_iter().fold(options, AnalysisOptions::cut_sets);
    let options = arguments.capacity_value.iter().fold(options, AnalysisOptions::capacity_value);
    let analysis = match &arguments.time {
        Some(Times::One(time)) => system.at_time(*time)?.analyze(options),
        Some(Times::Curve(times)) => system.analyze(options.times(times.iter().copied())),
        None => system.analyze(options),
    };
    let analysis =
        analysis.map_err(|error| match error.location().and_then(|place| place.file()) {
            Some(_) => error.into(),
            None => Failure::Other(format!("{}: {error}", arguments.files[0].display())),
        })?;
    let report = Report::analysis(&analysis);
    if arguments.csv { output.show_as(&report, &csv(&analysis)) } else { output.show(&report) }
}

fn csv(analysis: &Analysis) -> String {
    let cell = |number: Option<f64>| number.map_or(String::new(), |number| format!("{number:?}"));
    if let Some(found) = analysis.cut_sets() {
        let rows = found.likeliest().iter().map(|own| {
            let members = crate::escape::csv_text(&own.components().join(", "));
            format!("{:?},{},{members}\n", own.probability(), own.components().len())
        });
        return format!("probability,order,components\n{}", rows.collect::<String>());
    }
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
