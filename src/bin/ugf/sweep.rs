//! `ugf sweep`

use std::path::PathBuf;

use ugf::Guarantee;
use ugf::report::Report;
use ugf::study::{PROVED_POINTS, Sweep, Target};

use crate::arguments::{Constants, Solver, named, over};
use crate::failure::{Failure, Outcome};
use crate::output::Output;

/// The reliability along a constant
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ugf sweep shaft.toml --over mu=660:1100:20
  ugf sweep shaft.toml --over mu=900,1000,1400 --method form --csv")]
pub(crate) struct Arguments {
    /// A model file
    model: PathBuf,
    /// The constant and its values
    #[arg(long, value_name = "NAME=FROM:TO:STEP", value_parser = over)]
    over: (String, Vec<f64>),
    /// A reliability to mark in the report's plot
    #[arg(long, value_parser = named::<Target>, value_name = "R", allow_hyphen_values = true)]
    target: Option<Target>,
    /// Give every point a guarantee, and not only 16 of them
    #[arg(long, conflicts_with = "no_enclosure")]
    enclosure: bool,
    /// Print CSV instead of the summary
    #[arg(long)]
    csv: bool,
    #[command(flatten)]
    constants: Constants,
    #[command(flatten)]
    solver: Solver,
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> Outcome {
    if arguments.csv && output.json {
        return Err(Failure::Usage("give --csv or --json, not both".into()));
    }
    let model = arguments.constants.read(&arguments.model)?;
    let options = arguments.solver.options()?.proved_points(if arguments.enclosure {
        usize::MAX
    } else {
        PROVED_POINTS
    });
    let sweep = model.sweep(&arguments.over.0, &arguments.over.1, options)?;
    let report = Report::sweep(&sweep, arguments.target);
    if arguments.csv {
        return output.show_as(&report, &csv(&sweep));
    }
    output.show(&report)
}

/// A constant's name is an identifier, so it needs no quotes, and no spreadsheet takes it for a formula.
fn csv(sweep: &Sweep) -> String {
    let rows = sweep.points().iter().map(|(value, solution)| {
        let guarantee = solution.guarantee();
        let of_guarantee =
            |field: fn(&Guarantee) -> f64| guarantee.as_ref().map_or(f64::NAN, field);
        let numbers = [
            *value,
            solution.reliability(),
            solution.failure_probability(),
            solution.reliability_index(),
            of_guarantee(Guarantee::lower),
            of_guarantee(Guarantee::upper),
            of_guarantee(Guarantee::miss_probability),
        ];
        numbers
            .map(|number| if number.is_finite() { format!("{number:?}") } else { String::new() })
            .join(",")
            + "\n"
    });
    format!(
        "{},reliability,failure_probability,reliability_index,guarantee_lower,guarantee_upper,miss_probability\n{}",
        sweep.constant(),
        rows.collect::<String>()
    )
}
