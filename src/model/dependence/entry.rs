//! A dependence as it is given, before it is checked.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result, text};

/// How some of a model's variables depend on each other. Nothing is checked until the model is built.
///
/// Gaussian entries may share variables. Together they make one matrix, in which pairs that are not named have 0. A
/// discrete variable joins through its quantile function, and a rank coefficient is then the copula's.
///
/// ```
/// use ugf::{Dependence, Model};
///
/// let model = Model::builder()
///     .margin("R - S")
///     .variable("R", "normal(300, 50)")
///     .variable("S", "normal(200, 50)")
///     .dependence(Dependence::between(["R", "S"]).correlation(0.5))
///     .build()?;
/// assert!((model.solve()?.reliability_index() - 2.0).abs() < 1e-6);
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Dependence {
    pub(super) variables: Vec<String>,
    pub(super) copula: Copula,
    pub(super) coefficients: Vec<(Measure, Coefficient)>,
}

/// The form of a [`Dependence`]. All but the Gaussian one join two variables.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Copula {
    /// The variables' normal scores are jointly normal. Their far extremes are nearly independent.
    #[default]
    Gaussian,
    /// Very low values come together. θ is from −1 up.
    Clayton,
    /// Very high values come together. θ is from 1 up.
    Gumbel,
    /// The dependence is in the middle, and weak in both tails. θ has either sign.
    Frank,
}

/// One number for every pair of a [`Dependence`], or a full matrix in the order of its variables.
///
/// A number, a formula of the model's constants, and a matrix of numbers each convert into one.
#[derive(Clone, Debug)]
pub struct Coefficient(pub(super) Given);

#[derive(Clone, Debug)]
pub(super) enum Given {
    Common(Number),
    Matrix(Vec<Vec<Number>>),
}

#[derive(Clone, Debug)]
pub(crate) enum Number {
    Plain(f64),
    Formula(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    Pearson,
    Spearman,
    Kendall,
    Normal,
    Theta,
}

impl Measure {
    pub(crate) const KEYS: [(&str, Self); 5] = [
        ("correlation", Self::Pearson),
        ("spearman", Self::Spearman),
        ("kendall", Self::Kendall),
        ("normal_correlation", Self::Normal),
        ("theta", Self::Theta),
    ];

    pub(super) fn key(self) -> &'static str {
        text::name_of(&self, &Self::KEYS)
    }
}

impl Dependence {
    /// Starts a Gaussian dependence of these variables. It needs exactly one coefficient.
    pub fn between(variables: impl IntoIterator<Item: Into<String>>) -> Self {
        Self {
            variables: variables.into_iter().map(Into::into).collect(),
            copula: Copula::Gaussian,
            coefficients: Vec::new(),
        }
    }

    /// Another copula, which then takes [`kendall`](Self::kendall) or [`theta`](Self::theta).
    pub fn copula(self, copula: Copula) -> Self {
        Self { copula, ..self }
    }

    pub(crate) fn measured(mut self, measure: Measure, coefficient: Coefficient) -> Self {
        self.coefficients.push((measure, coefficient));
        self
    }

    /// Pearson's coefficient of the variables themselves. Unless they are normal, the copula's own differs from it, and
    /// not every value can be reached.
    pub fn correlation(self, coefficient: impl Into<Coefficient>) -> Self {
        self.measured(Measure::Pearson, coefficient.into())
    }

    /// Spearman's rank coefficient.
    pub fn spearman(self, coefficient: impl Into<Coefficient>) -> Self {
        self.measured(Measure::Spearman, coefficient.into())
    }

    /// Kendall's τ.
    pub fn kendall(self, coefficient: impl Into<Coefficient>) -> Self {
        self.measured(Measure::Kendall, coefficient.into())
    }

    /// The correlation of the variables' normal scores, which is the Gaussian copula's own parameter.
    pub fn normal_correlation(self, coefficient: impl Into<Coefficient>) -> Self {
        self.measured(Measure::Normal, coefficient.into())
    }

    /// The parameter of a Clayton, Gumbel or Frank copula.
    pub fn theta(self, coefficient: impl Into<Coefficient>) -> Self {
        self.measured(Measure::Theta, coefficient.into())
    }
}

impl Copula {
    const NAMES: [(&str, Self); 4] = [
        ("gaussian", Self::Gaussian),
        ("clayton", Self::Clayton),
        ("gumbel", Self::Gumbel),
        ("frank", Self::Frank),
    ];
}

/// Prints the name that a model file uses.
impl fmt::Display for Copula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(text::name_of(self, &Self::NAMES))
    }
}

impl FromStr for Copula {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        crate::error::choose("copula", name, &Self::NAMES)
    }
}

impl Coefficient {
    pub(crate) fn of_rows(rows: Vec<Vec<Number>>) -> Self {
        Self(Given::Matrix(rows))
    }

    pub(crate) fn of_number(number: Number) -> Self {
        Self(Given::Common(number))
    }
}

impl From<f64> for Coefficient {
    fn from(number: f64) -> Self {
        Self::of_number(Number::Plain(number))
    }
}

impl From<String> for Coefficient {
    fn from(formula: String) -> Self {
        Self::of_number(Number::Formula(formula))
    }
}

impl From<&str> for Coefficient {
    fn from(formula: &str) -> Self {
        formula.to_owned().into()
    }
}

impl From<Vec<Vec<f64>>> for Coefficient {
    fn from(rows: Vec<Vec<f64>>) -> Self {
        Self::of_rows(
            rows.into_iter().map(|row| row.into_iter().map(Number::Plain).collect()).collect(),
        )
    }
}

impl<const N: usize> From<[[f64; N]; N]> for Coefficient {
    fn from(rows: [[f64; N]; N]) -> Self {
        Vec::from(rows.map(Vec::from)).into()
    }
}
