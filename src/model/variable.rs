//! A model's variable, and the data that it came from.

use std::borrow::Borrow;
use std::fmt;

use std::sync::{Arc, OnceLock};

use super::varying::Varying;
use super::{Marginal, Reading};
use crate::rigorous::Interval;
use crate::{Distribution, Result, Ugf, text};

/// A random variable of a [`Model`](crate::Model).
///
/// A number, a [`Ugf`], a [`Distribution`], a [`Fit`](crate::inference::Fit) or a
/// [`Histogram`](crate::inference::Histogram) converts into one. So does text such as
/// `"normal(mean = mu, sd = 55)"`, which is read when the model is built and may use its constants.
/// Its parameters may depend on other variables too. It then has no one distribution, mean or sd to give, and
/// [`Model::distribution`](crate::Model::distribution) finds those.
/// Text can also name the discrete families `poisson` and `binomial`.
#[derive(Clone)]
pub struct Variable {
    pub(crate) text: Option<Arc<str>>,
    /// `None` until the text has been read. Where the parameters vary, it is that of a standard variable.
    pub(crate) value: Option<Arc<Marginal>>,
    pub(crate) varying: Option<Arc<Varying>>,
    /// Repeats that are applied when the model is built: whether the largest is meant, and the count's formula.
    pub(super) pending_repeats: Vec<(bool, Arc<str>)>,
    pub(crate) provenance: Option<Provenance>,
    pub(super) classes: Option<Arc<Classes>>,
    note: Option<Arc<str>>,
    reading: Option<Arc<Reading>>,
}

/// The histogram behind a variable.
pub(crate) struct Classes {
    pub(crate) edges: Vec<f64>,
    pub(crate) weights: Vec<f64>,
    pub(crate) midpoints: Ugf,
}

/// The data behind a variable.
#[derive(Clone)]
pub(crate) enum Provenance {
    /// It is the empirical distribution of this many specimens.
    Specimens(usize),
    /// It is a histogram of an unknown number of specimens.
    Frequencies,
    Fitted(Arc<dyn Likelihood>),
    /// It is the extreme of repeats of the empirical distribution of this many specimens.
    Repeated(usize),
}

/// How well parameters near a fit explain its data.
///
/// Parameters are given as a shift from the maximum of the likelihood, in standard errors along
/// uncorrelated directions.
pub(crate) trait Likelihood: Send + Sync {
    fn parameters(&self) -> usize;
    fn failures(&self) -> usize;
    fn specimens(&self) -> usize;
    /// Twice the fall of the log-likelihood.
    fn deviance(&self, shift: &[f64]) -> f64;
    /// The variable with those parameters: a distribution, or for a regression its text.
    fn variable(&self, shift: &[f64]) -> Result<Variable>;
    fn warnings(&self) -> Vec<String>;

    /// The small-sample correction to the root of the deviance's `limit`, for a bound that leaves `tail` beyond it, on a quantity
    /// that rises along `direction` at `shift`. `None` if none is known.
    fn root_correction(
        &self,
        shift: &[f64],
        direction: &[f64],
        limit: f64,
        tail: f64,
    ) -> Option<f64>;

    /// The number of terms that it was regressed on.
    fn terms(&self) -> usize {
        0
    }

    /// For a regression, where each of its columns is taken.
    fn conditions(&self) -> Option<Vec<Condition<'_>>> {
        None
    }
}

/// A column of a regression, the formula of the model's names that it is taken at, and the range over which it was tested.
pub(crate) struct Condition<'a> {
    pub(crate) column: &'a str,
    pub(crate) formula: &'a str,
    pub(crate) tested: (f64, f64),
}

impl Condition<'_> {
    /// The warning for a value outside that range.
    pub(crate) fn warning(&self, value: f64) -> Option<String> {
        (value < self.tested.0 || value > self.tested.1).then(|| {
            let [value, from, to] = [value, self.tested.0, self.tested.1].map(|own| text::rounded(own, 6));
            format!(
                "{} = {value} is outside the tested range, {from} to {to}; the bounds hold only if the relation does there",
                text::shorten(self.column)
            )
        })
    }
}

impl Variable {
    const UNREAD: Self = Self {
        text: None,
        value: None,
        varying: None,
        pending_repeats: Vec::new(),
        provenance: None,
        classes: None,
        note: None,
        reading: None,
    };

    /// The empirical distribution of measurements. Unlike a plain [`Ugf`], it remembers how many there were,
    /// which [`Model::confidence`](crate::Model::confidence) needs.
    ///
    /// # Errors
    /// If there is no value, or one is not finite.
    pub fn from_samples(samples: impl IntoIterator<Item: Borrow<f64>>) -> Result<Self> {
        let samples: Vec<f64> = samples.into_iter().map(|x| *x.borrow()).collect();
        Ok(Self::from(Ugf::from_samples(samples.iter().copied())?)
            .with_provenance(Provenance::Specimens(samples.len())))
    }

    pub(crate) fn new(marginal: impl Into<Marginal>) -> Self {
        Self::of_marginal(Arc::new(marginal.into()))
    }

    pub(crate) fn of_marginal(marginal: Arc<Marginal>) -> Self {
        Self { value: Some(marginal), ..Self::UNREAD }
    }

    pub(super) fn varying_as(self, varying: Varying) -> Self {
        Self { varying: Some(Arc::new(varying)), classes: None, ..self }
    }

    /// Itself, unless it is part of a model in which its parameters vary.
    pub(super) fn as_given(&self) -> &Self {
        self.varying.as_ref().map_or(self, |varying| &varying.source)
    }

    /// The texts that are still to be read, and may name others of a model's names.
    pub(super) fn formulas(&self) -> impl Iterator<Item = &str> {
        let counts = self.pending_repeats.iter().map(|repeats| &*repeats.1);
        self.text.as_deref().filter(|_| self.value.is_none()).into_iter().chain(counts)
    }

    /// Holds every value that its marginal may be given: for a histogram, all of its classes.
    pub(crate) fn possible_values(&self) -> Interval {
        let edges = self.midpoints_of().map(|classes| &classes.edges);
        edges.map_or(self.marginal().support, |edges| {
            Interval::new(edges[0], edges[edges.len() - 1])
        })
    }

    /// The marginal, if it is the variable's own distribution.
    fn own_marginal(&self) -> Option<&Arc<Marginal>> {
        self.value.as_ref().filter(|_| self.varying.is_none())
    }

    pub(crate) fn with_classes(self, classes: Classes) -> Self {
        Self { classes: Some(Arc::new(classes)), ..self }
    }

    /// The classes, if the variable is their midpoints.
    pub(crate) fn midpoints_of(&self) -> Option<&Classes> {
        self.classes.as_deref().filter(|_| self.ugf().is_some())
    }

    /// The values that were observed, with their shares. A class is its midpoint.
    pub(crate) fn observed(&self) -> Option<&Ugf> {
        self.ugf().or(self.classes.as_ref().map(|classes| &classes.midpoints))
    }

    #[cfg(feature = "input")]
    pub(crate) fn with_reading(self, reading: Reading) -> Self {
        Self { reading: Some(Arc::new(reading)), ..self }
    }

    /// How the variable's data were read, if they come from a file.
    pub fn reading(&self) -> Option<&Reading> {
        self.reading.as_deref()
    }

    /// What is doubtful about its data, or about the fit to them.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let mut warnings = self.reading().map_or_else(Vec::new, |reading| reading.warnings.clone());
        if let Some(Provenance::Fitted(fit)) = &self.provenance {
            warnings.extend(fit.warnings());
        }
        warnings
    }

    /// See [`Likelihood::conditions`].
    pub(crate) fn conditions(&self) -> Option<Vec<Condition<'_>>> {
        if let Some(Provenance::Fitted(fit)) = &self.provenance { fit.conditions() } else { None }
    }

    pub(crate) fn with_provenance(self, provenance: Provenance) -> Self {
        Self { provenance: Some(provenance), ..self }
    }

    /// Records where the variable came from, for summaries and reports.
    #[must_use]
    pub fn with_note(self, note: impl AsRef<str>) -> Self {
        Self { note: Some(note.as_ref().into()), ..self }
    }

    /// Where the variable came from, such as the file and column that were read.
    pub fn note(&self) -> Option<&str> {
        self.note.as_deref()
    }

    pub(crate) fn resolved(&self, value: Self) -> Self {
        Self { value: value.value, ..self.clone() }
    }

    /// The distribution, if the variable is continuous.
    pub fn distribution(&self) -> Option<&Distribution> {
        self.own_marginal()?.distribution()
    }

    /// The UGF, if the variable is discrete.
    pub fn ugf(&self) -> Option<&Ugf> {
        self.own_marginal()?.ugf().map(Arc::as_ref)
    }

    /// The distribution of a variable of a built model. One whose text has not been read is undefined.
    pub(crate) fn marginal(&self) -> &Arc<Marginal> {
        static UNREAD: OnceLock<Arc<Marginal>> = OnceLock::new();
        let unread = || UNREAD.get_or_init(|| Arc::new(Ugf::certain(f64::NAN).into()));
        self.value.as_ref().unwrap_or_else(unread)
    }

    /// The mean, if it is finite.
    pub fn mean(&self) -> Option<f64> {
        self.ugf().map(Ugf::mean).or_else(|| self.distribution()?.mean())
    }

    /// The standard deviation, if it is finite.
    pub fn sd(&self) -> Option<f64> {
        self.ugf().map(Ugf::sd).or_else(|| self.distribution()?.sd()).filter(|sd| sd.is_finite())
    }

    /// The number of specimens, if the variable comes from data.
    pub fn specimens(&self) -> Option<usize> {
        match self.provenance.as_ref()? {
            Provenance::Specimens(count) | Provenance::Repeated(count) => Some(*count),
            Provenance::Frequencies => None,
            Provenance::Fitted(fit) => Some(fit.specimens()),
        }
    }
}

impl From<Distribution> for Variable {
    fn from(distribution: Distribution) -> Self {
        Self::new(distribution)
    }
}

impl From<Ugf> for Variable {
    fn from(ugf: Ugf) -> Self {
        Self::new(ugf)
    }
}

impl From<&Distribution> for Variable {
    fn from(distribution: &Distribution) -> Self {
        distribution.clone().into()
    }
}

impl From<&Ugf> for Variable {
    fn from(ugf: &Ugf) -> Self {
        ugf.clone().into()
    }
}

impl From<f64> for Variable {
    fn from(number: f64) -> Self {
        Ugf::certain(number).into()
    }
}

impl From<&str> for Variable {
    fn from(text: &str) -> Self {
        Self { text: Some(text.into()), ..Self::UNREAD }
    }
}

impl From<String> for Variable {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

/// Says what the variable is in a few words.
impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.distribution(), self.ugf().map(Ugf::terms)) {
            (Some(distribution), _) => write!(f, "{distribution:.6}"),
            (_, Some([(only, _)])) => f.write_str(&text::exact(*only)),
            (_, Some(terms @ [(first, _), .., (last, _)])) => {
                write!(
                    f,
                    "{} distinct values, {} to {}",
                    terms.len(),
                    text::rounded(*first, 6),
                    text::rounded(*last, 6)
                )
            }
            _ if let Some(varying) = &self.varying => f.write_str(&varying.description),
            _ => f.write_str(self.text.as_deref().unwrap_or_default()),
        }
    }
}

impl fmt::Debug for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
