//! `ugf discretize`

use ugf::report::Report;
use ugf::{Discretization, Discretizer, Distribution, Tails, Ugf};

use crate::arguments::{is_file, named, number, size};
use crate::failure::{Failure, Outcome};
use crate::output::{Output, terms_json};

/// Replace a distribution by a few points, and print the UGF
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ugf discretize 'weibull(shape = 3.5, scale = 5)' --method gauss --points 9
  ugf discretize 'exponential(mean = 50)' --method midpoint --points 6 --range 0:300 --tails drop")]
pub(crate) struct Arguments {
    /// A distribution, such as 'normal(100, 10)'
    spec: String,
    /// midpoint, taguchi, english-sargent, gauss, roy-dasgupta, barbiero-density, barbiero-cdf, kennan,
    /// drezner-zerom, ghosh-roy or tanaka-toda
    #[arg(long, default_value = "drezner-zerom", value_parser = named::<Discretizer>)]
    method: Discretizer,
    /// The number of points [default: 9]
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
}

fn range(typed: &str) -> Result<(f64, f64), String> {
    let (from, to) = typed.split_once(':').ok_or("expected FROM:TO")?;
    Ok((number(from)?, number(to)?))
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> Outcome {
    let Arguments { spec, method, points, range, tails, reach, moments } = arguments;
    if is_file(spec) {
        return Err(Failure::Other(
            "measurements are discrete already: fit a distribution with `ugf fit`, and give that"
                .into(),
        ));
    }
    let how = points.map_or_else(|| Discretization::from(*method), |points| method.points(points));
    let how = range.iter().fold(how, |how, &(from, to)| how.range(from, to));
    let how = reach
        .iter()
        .copied()
        .fold(tails.iter().copied().fold(how, Discretization::tails), Discretization::reach);
    let how = moments.iter().copied().fold(how, Discretization::moments);
    let distribution: Distribution = spec.parse()?;
    let ugf = Ugf::discretize(&distribution, how)?;
    output.show(&Report::discretization(&distribution, how, &ugf), || {
        let mut json = terms_json(&ugf);
        json["mean"] = ugf.mean().into();
        json["variance"] = ugf.variance().into();
        json["method"] = method.to_string().into();
        json
    })
}
