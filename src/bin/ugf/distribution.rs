//! `ugf distribution`

use std::path::PathBuf;

use ugf::report::Report;
use ugf::study::DistributionOptions;

use crate::arguments::{Constants, count, number};
use crate::failure::Outcome;
use crate::output::Output;

/// The mean, sd and quantiles of a model's margin or of any formula, and its share outside limits
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ugf distribution shaft.toml
  ugf distribution stack.toml --of gap --limits 0.05:0.4 --report gap.html
  ugf distribution shaft.toml --of 'X / M' --quantile 1e-6 --quantile 0.5")]
pub(crate) struct Arguments {
    /// A model file
    model: PathBuf,
    /// A formula of the model's names [default: the margin]
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    of: Option<String>,
    /// A probability whose quantile is wanted; may be repeated [default: 0.05, 0.5 and 0.95]
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    quantile: Vec<f64>,
    /// The limits of what is acceptable; either may be left out
    #[arg(long, value_name = "LOW:HIGH", value_parser = limits, allow_hyphen_values = true)]
    limits: Option<(f64, f64)>,
    #[command(flatten)]
    constants: Constants,
    /// The seed, for a formula that has to be sampled
    #[arg(long, default_value_t = 0, value_parser = count, allow_hyphen_values = true)]
    seed: u64,
}

fn limits(typed: &str) -> Result<(f64, f64), String> {
    let (low, high) = typed
        .split_once(':')
        .filter(|_| typed.trim() != ":")
        .ok_or("expected LOW:HIGH, LOW: or :HIGH")?;
    let end =
        |typed: &str, open: f64| if typed.trim().is_empty() { Ok(open) } else { number(typed) };
    Ok((end(low, f64::NEG_INFINITY)?, end(high, f64::INFINITY)?))
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> Outcome {
    let options = arguments
        .of
        .iter()
        .fold(DistributionOptions::new().seed(arguments.seed), DistributionOptions::of);
    let options = arguments.quantile.iter().copied().fold(options, DistributionOptions::quantile);
    let options =
        arguments.limits.iter().fold(options, |options, &(low, high)| options.limits(low, high));
    let model = arguments.constants.apply(ugf::input::read_any_model(&arguments.model)?)?;
    output.show(&Report::distribution(&model.distribution(options)?))
}
