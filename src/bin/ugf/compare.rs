//! `ugf compare`

use std::ops::RangeInclusive;
use std::path::PathBuf;

use ugf::report::Report;
use ugf::{Discretizer, Method};

use crate::arguments::{Constants, Sampling, named, over, size};
use crate::failure::Outcome;
use crate::output::Output;

/// Every method against the default solver
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ugf compare shaft.toml
  ugf compare shaft.toml --over mu=660:1100:1 --points 5:11 --method form,gauss,drezner-zerom")]
pub(crate) struct Arguments {
    /// A model file
    model: PathBuf,
    /// A constant and its values, one scenario each
    #[arg(long, value_name = "NAME=FROM:TO:STEP", value_parser = over)]
    over: Option<(String, Vec<f64>)>,
    /// The numbers of points for the discretizers
    #[arg(long, value_name = "FROM:TO", default_value = "5:11", value_parser = counts, allow_hyphen_values = true)]
    points: RangeInclusive<usize>,
    /// The methods, separated by commas [default: all]
    #[arg(long, value_delimiter = ',', value_parser = named::<Method>)]
    method: Vec<Method>,
    #[command(flatten)]
    constants: Constants,
    #[command(flatten)]
    sampling: Sampling,
}

fn counts(typed: &str) -> Result<RangeInclusive<usize>, String> {
    let (from, to) = typed.split_once(':').unwrap_or((typed, typed));
    let range = size(from).ok().zip(size(to).ok()).map(|(from, to)| from..=to);
    range
        .filter(|range| !range.is_empty() && range.end() - range.start() < 100)
        .ok_or("expected a number, or FROM:TO within the limit of 100 values".into())
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> Outcome {
    let classical =
        [Method::Taylor, Method::Form, Method::Sorm, Method::MonteCarlo, Method::Importance];
    let all: Vec<Method> =
        classical.into_iter().chain(Discretizer::ALL.iter().map(|&method| method.into())).collect();
    let with_points = |&method: &Method| match method {
        Method::Discretize(how) if how.discretizer() != Discretizer::Taguchi => {
            arguments.points.clone().map(|count| how.discretizer().points(count).into()).collect()
        }
        _ => vec![method],
    };
    let methods: Vec<Method> = if arguments.method.is_empty() { &all } else { &arguments.method }
        .iter()
        .flat_map(with_points)
        .collect();
    let model = arguments.constants.read(&arguments.model)?;
    let options = arguments.sampling.options();
    let comparison = match &arguments.over {
        Some((constant, values)) => model.compare_over(constant, values, &methods, options),
        None => model.compare(&methods, options),
    }?;
    output.show(&Report::comparison(&comparison))
}
