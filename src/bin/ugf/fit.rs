//! `ugf fit`

use ugf::inference::{Estimator, Family, FitOptions, RegressionOptions};
use ugf::input::Files;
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
  ugf fit fans.xlsx#hours --censored suspended --family weibull --estimator rank-x
  ugf fit fatigue.csv#cycles --family lognormal --against 'ln(stress)' --at stress=280 --quantile 0.1
  ugf fit fleet.csv#age --entry watched_from --family weibull")]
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
    /// A formula of other columns that the location depends on, with `backquotes` for odd names; may be repeated
    #[arg(long, value_name = "TERM", allow_hyphen_values = true)]
    against: Vec<String>,
    /// With --against: a column's value at which to give the parameters and quantiles; may be repeated
    #[arg(long, value_name = "COLUMN=VALUE", value_parser = assignment, requires = "against")]
    at: Vec<(String, f64)>,
    /// The column with the age from which each specimen was watched
    #[arg(long, value_name = "COLUMN")]
    entry: Option<String>,
    #[command(flatten)]
    level: Level,
    #[command(flatten)]
    roles: Roles,
    #[command(flatten)]
    format: Format,
}

impl Arguments {
    /// `None` ranks the families.
    fn family(&self) -> Option<FitOptions> {
        // The other estimators exist for one family only.
        let family =
            self.family.or((self.estimator != Estimator::Mle).then_some(Family::Weibull))?;
        let options = FitOptions::new(family).estimator(self.estimator);
        Some(self.fix.iter().fold(options, |options, (name, value)| options.fix(name, *value)))
    }

    fn regression(&self) -> RegressionOptions {
        let options = RegressionOptions::new().confidence(self.level.get());
        let options = self.family().into_iter().fold(options, RegressionOptions::family);
        let options = self.against.iter().fold(options, RegressionOptions::against);
        let options = self.entry.iter().fold(options, RegressionOptions::entry);
        let options = self.quantiles.iter().copied().fold(options, RegressionOptions::quantile);
        self.at.iter().fold(options, |options, (column, value)| options.at(column, *value))
    }
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> Outcome {
    let column = arguments.roles.column(&arguments.spec, &arguments.format)?;
    if !arguments.against.is_empty() || arguments.entry.is_some() {
        let (regression, note, reading) = Files::new().regress(&column, &arguments.regression())?;
        return output.show(&Report::regression(&regression).with_data(&note, Some(&reading)));
    }
    let (values, level) = (column.read()?, arguments.level.get());
    let show =
        |report: Report<'_>| output.show(&report.with_data(values.note(), Some(values.reading())));
    match arguments.family() {
        Some(options) => {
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
