//! `ugf fit`

use ugf::inference::{Estimator, Family, FitOptions};
use ugf::report::Report;

use crate::arguments::{Level, assignment, named};
use crate::data::{Format, Roles};
use crate::failure::Outcome;
use crate::output::Output;

/// Fit a distribution to a column of measurements
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ugf fit printer.csv#failed_at
  ugf fit bearings.csv --family weibull --quantile 0.1 --confidence 0.9 --one-sided
  ugf fit cracks.csv --from sound --to cracked --counts parts --family weibull --fix shape=2
  ugf fit fans.xlsx#hours --censored suspended --family weibull --estimator rank-x")]
pub(crate) struct Arguments {
    /// The file, and the column by its header or its number; the file - is standard input
    #[arg(value_name = "FILE[#COLUMN]", allow_hyphen_values = true)]
    spec: String,
    /// normal, lognormal, weibull, gamma, exponential, gumbel_max, gumbel_min or weibull3 [default: rank all but the last]
    #[arg(long, value_parser = named::<Family>)]
    family: Option<Family>,
    /// mle, or for the Weibull rank-x, rank-y or log-moments
    #[arg(long, default_value = "mle", value_parser = named::<Estimator>)]
    estimator: Estimator,
    /// Take a parameter as known; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment, requires = "family")]
    fix: Vec<(String, f64)>,
    /// Give the value by which this share has failed, such as 0.1 for the B10 life; may be repeated
    #[arg(long = "quantile", value_name = "P", allow_hyphen_values = true)]
    quantiles: Vec<f64>,
    #[command(flatten)]
    level: Level,
    #[command(flatten)]
    roles: Roles,
    #[command(flatten)]
    format: Format,
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> Outcome {
    let values = arguments.roles.column(&arguments.spec, &arguments.format)?.read()?;
    let level = arguments.level.get();
    let show =
        |report: Report<'_>| output.show(&report.with_data(values.note(), Some(values.reading())));
    // The other estimators exist for one family only.
    match arguments.family.or((arguments.estimator != Estimator::Mle).then_some(Family::Weibull)) {
        Some(family) => {
            let options = FitOptions::new(family).estimator(arguments.estimator);
            let options = arguments
                .fix
                .iter()
                .fold(options, |options, (name, value)| options.fix(name, *value));
            let estimates = values.estimates(options, &arguments.quantiles, level)?;
            show(Report::estimates(&estimates))
        }
        None => {
            let ranking = values.rank_families()?;
            let estimates = ranking.fits()[0].estimates(&arguments.quantiles, level)?;
            show(Report::estimates(&estimates).with_ranking(&ranking, level))
        }
    }
}
