//! Arguments that several commands share.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use ugf::{ConfidenceLevel, Method, Model, Options};

use crate::failure::{Failure, Outcome};

/// Parses a library type, with its message but without a location.
pub(crate) fn named<T: FromStr<Err = ugf::Error>>(typed: &str) -> Result<T, String> {
    typed.parse().map_err(|error: ugf::Error| error.message().to_owned())
}

pub(crate) fn number(typed: &str) -> Result<f64, String> {
    typed.trim().parse().map_err(|_| format!("`{typed}` is not a number"))
}

/// A whole number, which may be written as 1e7 or 10.0. The library refuses one that is past its limit.
pub(crate) fn count(typed: &str) -> Result<u64, String> {
    let digits = typed.trim().replace('_', "");
    // A long seed has more digits than a double.
    digits.parse().or_else(|_| match number(&digits)? {
        count if count.fract() == 0.0 && count >= 0.0 => Ok(count as u64),
        _ => Err("expected a whole number, 0 or more".into()),
    })
}

pub(crate) fn size(typed: &str) -> Result<usize, String> {
    count(typed).map(|count| usize::try_from(count).unwrap_or(usize::MAX))
}

pub(crate) fn assignment(typed: &str) -> Result<(String, f64), String> {
    let (name, value) = typed.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_owned(), number(value)?))
}

/// The values of `FROM:TO:STEP`, or of a list with commas.
pub(crate) fn values(typed: &str) -> Result<Vec<f64>, String> {
    match typed.split(':').collect::<Vec<_>>()[..] {
        [from, to, step] => ugf::study::steps(number(from)?, number(to)?, number(step)?)
            .map_err(|error| error.to_string()),
        [list] => list.split(',').map(number).collect(),
        _ => Err("expected FROM:TO:STEP, or values separated by commas".into()),
    }
}

pub(crate) fn over(typed: &str) -> Result<(String, Vec<f64>), String> {
    let (name, range) = typed.split_once('=').ok_or("expected NAME=FROM:TO:STEP")?;
    Ok((name.trim().to_owned(), values(range)?))
}

#[derive(clap::Args)]
pub(crate) struct Constants {
    /// Give a constant of the file another value; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, f64)>,
}

impl Constants {
    pub(crate) fn apply(&self, model: Model) -> Outcome<Model> {
        Ok(model.with_constants(self.set.iter().map(|(name, value)| (name.as_str(), *value)))?)
    }

    pub(crate) fn read_system(
        &self,
        paths: &[PathBuf],
        top: Option<&str>,
    ) -> Outcome<ugf::system::System> {
        let set = self.set.iter().map(|(name, value)| (name.as_str(), *value));
        Ok(ugf::input::Files::new().system_from(paths, top, set)?)
    }

    pub(crate) fn read(&self, path: &Path) -> Outcome<Model> {
        self.apply(ugf::input::read_model(path)?)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Sampling")]
pub(crate) struct Sampling {
    /// Samples to draw [default: 1e6 for monte-carlo, 1e5 for importance]
    #[arg(long, value_parser = count, allow_hyphen_values = true)]
    samples: Option<u64>,
    /// The seed for sampling
    #[arg(long, default_value_t = 0, value_parser = count, allow_hyphen_values = true)]
    seed: u64,
}

impl Sampling {
    pub(crate) fn options(&self) -> Options {
        let options = Options::new().seed(self.seed).progress(crate::output::progress());
        self.samples.into_iter().fold(options, Options::samples)
    }
}

#[derive(clap::Args)]
pub(crate) struct Level {
    /// The level of the confidence bounds
    #[arg(long, default_value_t = 0.95, value_name = "LEVEL", allow_hyphen_values = true)]
    confidence: f64,
    /// Each bound holds at that level by itself, rather than both together
    #[arg(long)]
    one_sided: bool,
}

impl Level {
    pub(crate) fn get(&self) -> ConfidenceLevel {
        if self.one_sided {
            ConfidenceLevel::one_sided(self.confidence)
        } else {
            self.confidence.into()
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Method")]
pub(crate) struct Solver {
    /// auto, form, sorm, taylor, monte-carlo, importance, or a discretizer (see `ugf discretize --help`)
    #[arg(long, default_value = "auto", value_parser = named::<Method>)]
    method: Method,
    /// Points for a discretizer [default: 9]
    #[arg(long, value_parser = size, allow_hyphen_values = true)]
    points: Option<usize>,
    /// The guarantee's width to aim for, as a share or as the ratio upper/lower [default: 0.02, or 1.02]
    #[arg(long, allow_hyphen_values = true)]
    tolerance: Option<f64>,
    /// The most that a sampled guarantee may miss with; 0 for proofs only [default: 1e-9]
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    miss_probability: Option<f64>,
    /// Give the estimate alone, which is faster, and unchecked
    #[arg(long)]
    no_enclosure: bool,
    #[command(flatten)]
    pub(crate) level: Level,
    #[command(flatten)]
    sampling: Sampling,
}

impl Solver {
    pub(crate) fn options(&self) -> Outcome<Options> {
        let options = self
            .sampling
            .options()
            .method(self.method)
            .enclosure(!self.no_enclosure)
            .confidence(self.level.confidence)
            .one_sided(self.level.one_sided);
        let options = self.points.into_iter().fold(options, Options::points);
        let options = self.tolerance.into_iter().fold(options, Options::tolerance);
        let options = self.miss_probability.into_iter().fold(options, Options::miss_probability);
        // The library names an option in backquotes, and the user typed it as a flag.
        options.checked().map_err(|error| {
            Failure::Usage(error.message().replacen('`', "--", 1).replacen('`', "", 1))
        })
    }
}
