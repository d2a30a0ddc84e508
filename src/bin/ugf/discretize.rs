//! `ugf discretize`

use ugf::input::{Column, Files};
use ugf::report::Report;
use ugf::{Compression, Discretization, Discretizer, Distribution, Tails, Ugf, Variable};

use crate::arguments::{named, number, size};
use crate::data::{Format, Roles, Treatment, is_table};
use crate::failure::{Failure, Outcome};
use crate::output::Output;

/// Replace a distribution or measurements by a few points, and print the UGF
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ugf discretize 'weibull(shape = 3.5, scale = 5)' --method gauss --points 9
  ugf discretize 'exponential(mean = 50)' --method midpoint --points 6 --range 0:300 --tails drop
  ugf discretize printer.csv#used --bins 6
  ugf discretize printer.csv#used --fit weibull --method gauss")]
pub(crate) struct Arguments {
    /// A distribution such as 'normal(100, 10)', FILE[#COLUMN], or an inline table with a model file's keys
    #[arg(allow_hyphen_values = true)]
    spec: String,
    /// midpoint, taguchi, english-sargent, gauss, roy-dasgupta, barbiero-density, barbiero-cdf, kennan,
    /// drezner-zerom, ghosh-roy or tanaka-toda [default: drezner-zerom]
    #[arg(long, value_parser = named::<Discretizer>)]
    method: Option<Discretizer>,
    /// The number of points [default: 9]. Data that are not fitted keep all their values, or at most this many
    #[arg(long, value_parser = size, allow_hyphen_values = true)]
    points: Option<usize>,
    /// The range for midpoint, ghosh-roy and tanaka-toda
    #[arg(long, value_name = "FROM:TO", value_parser = range, allow_hyphen_values = true)]
    range: Option<(f64, f64)>,
    /// What midpoint does with the mass outside its range: drop, normalize or fold [default: normalize]
    #[arg(long, value_parser = named::<Tails>)]
    tails: Option<Tails>,
    /// The normal score of the outermost points of barbiero-cdf [default: 2.5]
    #[arg(long, allow_hyphen_values = true)]
    reach: Option<f64>,
    /// The moments that tanaka-toda matches [default: 2]
    #[arg(long, value_parser = size, allow_hyphen_values = true)]
    moments: Option<usize>,
    #[command(flatten)]
    treatment: Treatment,
    #[command(flatten)]
    roles: Roles,
    #[command(flatten)]
    format: Format,
}

fn range(typed: &str) -> Result<(f64, f64), String> {
    let (from, to) = typed.split_once(':').ok_or("expected FROM:TO")?;
    Ok((number(from)?, number(to)?))
}

impl Arguments {
    fn variable(&self) -> Outcome<Variable> {
        if Column::is_spec(&self.spec) {
            return self
                .treatment
                .variable(&self.roles.column(&self.spec, &self.format)?, &mut Files::new());
        }
        if self.treatment != Treatment::default()
            || self.roles != Roles::default()
            || self.format != Format::default()
        {
            return Err(Failure::Usage(
                "--fit, --bins and the data-file options need a SPEC that is a file".into(),
            ));
        }
        Ok(if is_table(&self.spec) {
            Files::new().variable(&self.spec)?
        } else {
            self.spec.parse::<Distribution>()?.into()
        })
    }

    fn discretization(&self) -> Discretization {
        let method = self.method.unwrap_or(Discretizer::DreznerZerom);
        let how = self
            .points
            .map_or_else(|| Discretization::from(method), |points| method.points(points));
        let how = self.range.iter().fold(how, |how, &(from, to)| how.range(from, to));
        let how = self.tails.into_iter().fold(how, Discretization::tails);
        self.moments
            .into_iter()
            .fold(self.reach.into_iter().fold(how, Discretization::reach), Discretization::moments)
    }

    fn check_for_measurements(&self) -> Outcome {
        let has_settings = self.range.is_some()
            || self.tails.is_some()
            || self.reach.is_some()
            || self.moments.is_some();
        if has_settings || self.method.is_some() {
            return Err(Failure::Usage("measurements are discrete already; give --points or --bins alone, or add --fit to use a method".into()));
        }
        Ok(())
    }
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> Outcome {
    let variable = arguments.variable()?;
    let show = |report: Report<'_>| {
        let report = variable
            .note()
            .into_iter()
            .fold(report, |report, note| report.with_data(note, variable.reading()));
        output.show(&report)
    };
    if let Some(distribution) = variable.distribution() {
        let how = arguments.discretization();
        return show(Report::discretization(
            distribution,
            how,
            &Ugf::discretize(distribution, how)?,
        ));
    }
    arguments.check_for_measurements()?;
    // Discrete values are shown as they are, or as the few points that keep their moments.
    variable.ugf().into_iter().try_for_each(|values| match arguments.points {
        Some(points) => show(Report::compressed(
            &values.compress(points, Compression::Moments)?,
            Compression::Moments,
        )),
        None => show(Report::ugf(values)),
    })
}
