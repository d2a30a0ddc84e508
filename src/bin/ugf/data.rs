//! Arguments about data files, and SPECs that may name one.

use ugf::Variable;
use ugf::inference::{Bins, Estimator, Family, Within};
use ugf::input::{Column, Decimal, Files};

use crate::arguments::named;
use crate::failure::{Failure, Outcome};

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Data files")]
pub(crate) struct Format {
    /// What separates cells: a character, or comma, semicolon, tab or space [default: detected]
    #[arg(long)]
    delimiter: Option<String>,
    /// The decimal mark: point or comma [default: detected]
    #[arg(long, value_parser = named::<Decimal>, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// The sheet of a workbook, by name or by the number of its tab
    #[arg(long)]
    sheet: Option<String>,
    /// The text's encoding, such as windows-1251 [default: detected]
    #[arg(long)]
    encoding: Option<String>,
}

impl Format {
    pub(crate) fn column(&self, spec: &str) -> Column {
        let column = self.delimiter.iter().fold(Column::from_spec(spec), Column::delimiter);
        let column = self.decimal.into_iter().fold(column, Column::decimal);
        self.encoding.iter().fold(self.sheet.iter().fold(column, Column::sheet), Column::encoding)
    }
}

pub(crate) fn is_table(spec: &str) -> bool {
    spec.trim_start().starts_with('{')
}

fn condition(typed: &str) -> Result<(String, String), String> {
    let (column, value) = typed.split_once('=').ok_or("expected COLUMN=VALUE")?;
    Ok((column.trim().to_owned(), value.trim().to_owned()))
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Other columns")]
pub(crate) struct Roles {
    /// The status, where 1, true or yes means that a specimen had not failed; or none [default: detected]
    #[arg(long, value_name = "COLUMN", conflicts_with = "failed")]
    censored: Option<String>,
    /// The status, where 1, true or yes means that it had
    #[arg(long, value_name = "COLUMN")]
    failed: Option<String>,
    /// The number of specimens in each row; or none [default: detected]
    #[arg(long, value_name = "COLUMN")]
    counts: Option<String>,
    /// A second column of values, of specimens that had not failed
    #[arg(long, value_name = "COLUMN")]
    suspended: Option<String>,
    /// The last value at which a specimen was seen sound; empty if it had failed already
    #[arg(long, value_name = "COLUMN", requires = "to")]
    from: Option<String>,
    /// The value by which it had failed; empty or Inf if it had not
    #[arg(long, value_name = "COLUMN", requires = "from")]
    to: Option<String>,
    /// Use only the rows with this value; may be repeated
    #[arg(long = "where", value_name = "COLUMN=VALUE", value_parser = condition)]
    conditions: Vec<(String, String)>,
}

impl Roles {
    pub(crate) fn column(&self, spec: &str, format: &Format) -> Outcome<Column> {
        let column = format.column(spec);
        if self.from.is_some() && column.path().as_os_str() != spec {
            return Err(Failure::Usage("give FILE#COLUMN, or --from and --to, not both".into()));
        }
        let column = self
            .failed
            .iter()
            .fold(self.censored.iter().fold(column, Column::censored), Column::failed);
        let column = self
            .suspended
            .iter()
            .fold(self.counts.iter().fold(column, Column::counts), Column::suspended);
        let column = self
            .from
            .iter()
            .zip(&self.to)
            .fold(column, |column, (from, to)| column.between(from, to));
        Ok(self
            .conditions
            .iter()
            .fold(column, |column, (name, value)| column.only_where(name, value)))
    }
}

/// What to make of a file's values.
#[derive(clap::Args, Default, PartialEq)]
pub(crate) struct Treatment {
    /// Fit this family to each SPEC that is a file, instead of using its raw values
    #[arg(long, value_name = "FAMILY", value_parser = named::<Family>)]
    fit: Option<Family>,
    /// With --fit: mle, or for the Weibull rank-x, rank-y or log-moments [default: mle]
    #[arg(long, requires = "fit", value_parser = named::<Estimator>)]
    estimator: Option<Estimator>,
    /// Make a histogram of each SPEC that is a file: a count, edges, or sturges, sqrt, scott or freedman-diaconis
    #[arg(long, conflicts_with = "fit", value_parser = named::<Bins>, allow_hyphen_values = true)]
    bins: Option<Bins>,
    /// With --bins: put each class at its midpoint, or spread it as uniform [default: midpoint]
    #[arg(long, requires = "bins", value_parser = named::<Within>)]
    within: Option<Within>,
}

impl Treatment {
    pub(crate) fn variable(&self, column: &Column, files: &mut Files) -> Outcome<Variable> {
        let values = files.read(column)?;
        Ok(match (self.fit, &self.bins) {
            (Some(family), _) => values.fitted(family, self.estimator.unwrap_or_default()),
            (None, Some(bins)) => {
                values.binned_within(bins.clone(), self.within.unwrap_or_default())
            }
            (None, None) => values.raw(),
        }?)
    }
}
