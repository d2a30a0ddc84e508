//! `ugf fit`

use serde_json::{Value, json};
use ugf::inference::{Estimator, Family, Fit};
use ugf::input::Column;
use ugf::report::Report;

use crate::arguments::{Format, named};
use crate::failure::Outcome;
use crate::output::{Output, object};

/// Fit a distribution to a column of measurements
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ugf fit printer.csv#failed_at
  ugf fit fans.xlsx#hours --censored suspended --family weibull --estimator rank-x")]
pub(crate) struct Arguments {
    /// The file, and the column by its header or its number
    #[arg(value_name = "FILE[#COLUMN]")]
    spec: String,
    /// normal, lognormal, weibull, gamma, exponential, gumbel_max or gumbel_min [default: rank them all]
    #[arg(long, value_parser = named::<Family>)]
    family: Option<Family>,
    /// mle, or for the Weibull rank-x, rank-y or log-moments
    #[arg(long, default_value = "mle", value_parser = named::<Estimator>)]
    estimator: Estimator,
    /// The column that marks right-censored values: 1, true or S, against 0, false or F
    #[arg(long, value_name = "COLUMN")]
    censored: Option<String>,
    #[command(flatten)]
    format: Format,
}

fn fit_json(fit: &Fit) -> Value {
    let parameters = || fit.distribution().parameters().iter().copied();
    json!({
        "family": fit.family().to_string(),
        "parameters": object(parameters()),
        "standard_errors": fit.standard_errors().map(|errors| object(parameters().map(|parameter| parameter.0).zip(errors))),
        "log_likelihood": fit.log_likelihood(),
        "aicc": fit.aicc(),
        "anderson_darling": fit.anderson_darling(),
        "estimator": fit.estimator().to_string(),
    })
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> Outcome {
    let values = arguments
        .censored
        .iter()
        .fold(arguments.format.column(&arguments.spec), Column::censored)
        .read()?;
    let sample = values.sample();
    let show = |report: Report<'_>, fits: &[Fit]| {
        output.show(&report.with_input("data", values.note()), || {
            let mut json = fit_json(&fits[0]);
            json["specimens"] = sample.specimens().into();
            json["failures"] = sample.failures().into();
            json["note"] = values.note().into();
            json["fits"] = fits.iter().map(fit_json).collect();
            json
        })
    };
    // The other estimators exist for one family only.
    match arguments.family.or((arguments.estimator != Estimator::Mle).then_some(Family::Weibull)) {
        Some(family) => {
            let fit = [sample.fit_with(family, arguments.estimator)?];
            show(Report::fit(&fit[0]), &fit)
        }
        None => {
            let ranking = sample.rank_families()?;
            show(Report::ranking(&ranking), ranking.fits())
        }
    }
}
