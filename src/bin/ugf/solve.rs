//! `ugf solve`

use std::path::PathBuf;

use ugf::input::{Column, Files};
use ugf::report::Report;
use ugf::{Dependence, Model, Variable};

use crate::arguments::{Constants, Solver};
use crate::data::{Format, Treatment, is_table};
use crate::failure::{Failure, Outcome};
use crate::output::Output;

/// The reliability of a model, or of one strength against one stress
#[derive(clap::Args)]
#[command(after_help = "\
A SPEC is a number, a distribution such as 'weibull(shape = 3, scale = 250)', FILE[#COLUMN], or an
inline table with a model file's keys. The file - is standard input.

Examples:
  ugf solve --strength 'normal(100, 10)' --stress 'exponential(mean = 50)'
  ugf solve --strength printer.csv#failed_at --stress printer.csv#used --fit weibull
  ugf solve --strength '{ file = \"t.csv\", column = \"MPa\", where = { lot = \"A\" }, fit = \"weibull\" }' --stress 300
  ugf solve --strength 'normal(300, 30)' --stress 'gumbel_max(mean = 150, sd = 30)' --correlation -0.4
  ugf solve shaft.toml --set mu=1400
  ugf solve shaft.toml --method gauss --points 9")]
pub(crate) struct Arguments {
    /// A model file
    #[arg(required_unless_present_any = ["strength", "stress"], conflicts_with_all = ["strength", "stress"])]
    model: Option<PathBuf>,
    /// The strength
    #[arg(long, value_name = "SPEC", requires = "stress", allow_hyphen_values = true)]
    strength: Option<String>,
    /// The stress
    #[arg(long, value_name = "SPEC", requires = "strength", allow_hyphen_values = true)]
    stress: Option<String>,
    /// Pearson's coefficient of the strength and the stress, under a Gaussian copula
    #[arg(
        long,
        value_name = "RHO",
        requires = "strength",
        conflicts_with = "model",
        allow_hyphen_values = true
    )]
    correlation: Option<f64>,
    #[command(flatten)]
    treatment: Treatment,
    #[command(flatten)]
    constants: Constants,
    #[command(flatten)]
    solver: Solver,
    #[command(flatten)]
    format: Format,
}

impl Arguments {
    fn variable(&self, spec: &str, other: &str, files: &mut Files) -> Outcome<Variable> {
        match spec {
            _ if is_table(spec) => Ok(files.variable(spec)?),
            _ if Column::is_spec(spec) => self
                .treatment
                .variable(&self.format.column(spec).beside(&self.format.column(other)), files),
            _ => Ok(spec.into()),
        }
    }

    fn model(&self) -> Outcome<Model> {
        let [strength, stress] =
            [&self.strength, &self.stress].map(|spec| spec.as_deref().unwrap_or_default());
        let for_files = self.treatment != Treatment::default() || self.format != Format::default();
        if for_files
            && (self.model.is_some() || !Column::is_spec(strength) && !Column::is_spec(stress))
        {
            return Err(Failure::Usage("--fit, --bins and the data-file options need a SPEC that is a file; a model file or an inline table has keys of the same names".into()));
        }
        let mut files = Files::new();
        if let Some(path) = &self.model {
            return self.constants.read(path);
        }
        let pair = Model::pair(
            self.variable(strength, stress, &mut files)?,
            self.variable(stress, strength, &mut files)?,
        )?;
        let dependence = self
            .correlation
            .map(|rho| Dependence::between(["strength", "stress"]).correlation(rho));
        self.constants
            .apply(dependence.into_iter().try_fold(pair, |pair, own| pair.with_dependence(own))?)
    }
}

pub(crate) fn run(arguments: &Arguments, output: &Output) -> Outcome {
    let options = arguments.solver.options()?;
    let assessment = arguments.model()?.assess(options)?;
    output.show(&Report::assessment(&assessment))
}
