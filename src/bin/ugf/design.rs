//! `ugf design`

use std::ops::RangeInclusive;
use std::path::PathBuf;

use ugf::Model;
use ugf::report::Report;
use ugf::study::{Goal, Target};

use crate::arguments::{Constants, Solver, named, number};
use crate::failure::{Failure, Outcome};
use crate::output::Output;

/// The value of a constant that gives a target reliability, or the values of several that cost least
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ugf design shaft.toml --for mu --target 0.999999
  ugf design shaft.toml --for d --target beta=3.8
  ugf design printer.toml --for k --target 99% --assure --confidence 0.9
  ugf design beam.toml --for w=1:5 --for t=1:5 --minimize 'w*t' --target pf=1e-5
  ugf design beam.toml --for w=1:5 --for t=1:5 --minimize 'w*t + 2000*failure_probability'")]
pub(crate) struct Arguments {
    /// A model file
    model: PathBuf,
    /// The constant to find, from its value in the model; with --minimize, one of several with its range
    #[arg(long = "for", value_name = "NAME[=FROM:TO]", required = true, value_parser = varied)]
    varied: Vec<Varied>,
    /// The reliability to reach, such as 0.999, 1-1e-9, 99.9%, pf=1e-6 or beta=3.8
    #[arg(
        long,
        value_name = "R",
        value_parser = named::<Target>,
        allow_hyphen_values = true,
        required_unless_present = "minimize"
    )]
    target: Option<Target>,
    /// A formula of the constants to make least; if it names failure_probability, it needs no target
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    minimize: Option<String>,
    /// Each argument of a margin that is a min meets the target by itself
    #[arg(long, requires = "minimize")]
    each_mode: bool,
    /// Meet the target with the one-sided lower confidence bound from the data, not with the estimate
    #[arg(long, conflicts_with = "minimize")]
    assure: bool,
    #[command(flatten)]
    constants: Constants,
    #[command(flatten)]
    solver: Solver,
}

/// A constant, and any range of it.
type Varied = (String, Option<RangeInclusive<f64>>);

fn varied(typed: &str) -> Result<Varied, String> {
    let Some((name, range)) = typed.split_once('=') else { return Ok((typed.to_owned(), None)) };
    let (from, to) = range.split_once(':').ok_or("expected NAME or NAME=FROM:TO")?;
    Ok((name.trim().to_owned(), Some(number(from)?..=number(to)?)))
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> Outcome {
    match (&arguments.minimize, &arguments.varied[..], arguments.target) {
        (Some(objective), ..) => optimize(arguments, objective, output),
        (None, [(constant, None)], Some(target)) => meet(arguments, constant, target, output),
        _ => Err(Failure::Usage(
            "several constants, or one with a range, need --minimize with the formula to make least".into(),
        )),
    }
}

fn meet(arguments: &Arguments, constant: &str, target: Target, output: &Output) -> Outcome {
    let model = arguments.constants.read(&arguments.model)?;
    let find = if arguments.assure { Model::assure } else { Model::design };
    let design = find(&model, constant, target, arguments.solver.options()?)?;
    let confidence = match design.assurance() {
        None => design.model().confidence_at(arguments.solver.level.get())?,
        assured => assured,
    };
    output.show(&Report::design(&design, confidence))
}

fn optimize(arguments: &Arguments, objective: &str, output: &Output) -> Outcome {
    let mut goal = Goal::minimize(objective).each_mode(arguments.each_mode);
    for (name, range) in &arguments.varied {
        let missing = || Failure::Usage(format!("--minimize needs a range: --for {name}=FROM:TO"));
        goal = goal.vary(name, range.clone().ok_or_else(missing)?);
    }
    let goal = arguments.target.into_iter().fold(goal, Goal::target);
    let model = arguments.constants.read(&arguments.model)?;
    output.show(&Report::optimum(&model.optimize(goal, arguments.solver.options()?)?))
}
