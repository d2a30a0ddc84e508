//! A model's variable, and the data that it came from.

use std::borrow::Borrow;
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, OnceLock};

use super::{Marginal, Reading};
use crate::cache::{Fingerprint, fingerprint};
use crate::distribution::Counts;
use crate::formula::Kind;
use crate::numeric::Chance;
use crate::rigorous::Interval;
use crate::{Distribution, Result, Ugf, text};

/// A random variable of a [`Model`](crate::Model).
///
/// A number, a [`Ugf`], a [`Distribution`], a [`Fit`](crate::inference::Fit) or a
/// [`Histogram`](crate::inference::Histogram) converts into one. So does text such as
/// `"normal(mean = mu, sd = 55)"`, which is read when the model is built and may use its constants.
/// Text can also name the discrete families `poisson` and `binomial`.
#[derive(Clone)]
pub struct Variable {
    pub(crate) text: Option<Arc<str>>,
    /// `None` until the text has been read.
    pub(crate) value: Option<Arc<Value>>,
    /// Repeats that are applied when the model is built: whether the largest is meant, and the count's formula.
    pub(super) pending_repeats: Vec<(bool, Arc<str>)>,
    pub(crate) evidence: Option<Evidence>,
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

pub(crate) struct Value {
    pub(crate) form: Form,
    /// The least and the greatest value, where some are too unlikely to be among a UGF's terms.
    pub(super) support: Option<(f64, f64)>,
    key: OnceLock<Fingerprint>,
    marginal: OnceLock<Arc<Marginal>>,
}

pub(crate) enum Form {
    Discrete(Arc<Ugf>),
    Continuous(Distribution),
}

/// The data behind a variable.
#[derive(Clone)]
pub(crate) enum Evidence {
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
    fn distribution(&self, shift: &[f64]) -> Result<Distribution>;
    fn warnings(&self) -> Vec<String>;
}

impl Variable {
    const UNREAD: Self = Self {
        text: None,
        value: None,
        pending_repeats: Vec::new(),
        evidence: None,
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
            .with_evidence(Evidence::Specimens(samples.len())))
    }

    fn new(form: Form, support: Option<(f64, f64)>) -> Self {
        let value = Value { form, support, key: OnceLock::new(), marginal: OnceLock::new() };
        Self { value: Some(Arc::new(value)), ..Self::UNREAD }
    }

    pub(super) fn of_counts(Counts { ugf, support }: Counts) -> Self {
        Self::new(Form::Discrete(Arc::new(ugf)), Some(support))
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
        if let Some(Evidence::Fitted(fit)) = &self.evidence {
            warnings.extend(fit.warnings());
        }
        warnings
    }

    pub(crate) fn with_evidence(self, evidence: Evidence) -> Self {
        Self { evidence: Some(evidence), ..self }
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
        match &self.value.as_ref()?.form {
            Form::Continuous(distribution) => Some(distribution),
            Form::Discrete(_) => None,
        }
    }

    /// The UGF, if the variable is discrete.
    pub fn ugf(&self) -> Option<&Ugf> {
        self.shared_ugf().map(Arc::as_ref)
    }

    pub(crate) fn shared_ugf(&self) -> Option<&Arc<Ugf>> {
        match &self.value.as_ref()?.form {
            Form::Discrete(ugf) => Some(ugf),
            Form::Continuous(_) => None,
        }
    }

    /// What a variable of a built model is.
    pub(crate) fn form(&self) -> &Form {
        static UNREAD: OnceLock<Form> = OnceLock::new();
        let unread = || UNREAD.get_or_init(|| Form::Discrete(Arc::new(Ugf::certain(f64::NAN))));
        self.value.as_ref().map_or_else(unread, |value| &value.form)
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
        match self.evidence.as_ref()? {
            Evidence::Specimens(count) | Evidence::Repeated(count) => Some(*count),
            Evidence::Frequencies => None,
            Evidence::Fitted(fit) => Some(fit.specimens()),
        }
    }

    pub(crate) fn fingerprint(&self) -> Fingerprint {
        let compute = || {
            fingerprint(&[0_u8, 1].map(|half| {
                let mut state = DefaultHasher::new();
                half.hash(&mut state);
                match self.form() {
                    Form::Discrete(ugf) => ugf
                        .terms()
                        .iter()
                        .for_each(|(x, p)| (x.to_bits(), p.to_bits()).hash(&mut state)),
                    Form::Continuous(distribution) => distribution.identify(&mut state),
                }
                state.finish()
            }))
        };
        self.value.as_ref().map_or(0, |value| *value.key.get_or_init(compute))
    }

    pub(crate) fn marginal(&self) -> Arc<Marginal> {
        let make = || Arc::new(Marginal::new(self.form(), self.range(f64::INFINITY)));
        self.value.as_ref().map_or_else(make, |value| value.marginal.get_or_init(make).clone())
    }

    /// Whether it has more than one value.
    pub(crate) fn is_random(&self) -> bool {
        self.ugf().is_none_or(|ugf| ugf.len() > 1)
    }

    pub(crate) fn kind(&self) -> Kind {
        if self.distribution().is_some() { Kind::Continuous } else { Kind::Discrete }
    }

    /// Holds the quantile at a normal score, which may have underflowed. Past `largest` it may be anything.
    pub(crate) fn near_score(&self, score: f64, largest: f64) -> Interval {
        match self.form() {
            Form::Discrete(ugf) => {
                Interval::point(ugf.quantile(Chance::from_score(score).yes).unwrap_or(f64::NAN))
            }
            Form::Continuous(distribution) => {
                let rounded = match distribution.at_score(score) {
                    value if value > largest => Interval::new(largest, f64::INFINITY),
                    value if value < -largest => Interval::new(f64::NEG_INFINITY, -largest),
                    value => Interval::new(value.next_down(), value.next_up()),
                };
                rounded.within(self.range(f64::INFINITY)).known_finite(true)
            }
        }
    }

    /// The values within the normal scores ±`reach`; all of them for a discrete variable, or if that is infinite.
    /// They do not stop at the largest double.
    pub(crate) fn range(&self, reach: f64) -> Interval {
        // Any range will do, since its tails are measured afterwards. This keeps it from being a point.
        const MARGIN: f64 = 1e-13;
        match self.form() {
            Form::Discrete(ugf) => match self.value.as_ref().and_then(|value| value.support) {
                Some((least, greatest)) if reach.is_infinite() => {
                    Interval::new(least, greatest).known_finite(true)
                }
                _ => Interval::of(ugf),
            },
            Form::Continuous(distribution) => {
                let (least, greatest) = distribution.support();
                let support = Interval::new(least, greatest).known_finite(true);
                if reach.is_infinite() {
                    return support;
                }
                let inner =
                    Interval::new(distribution.at_score(-reach), distribution.at_score(reach));
                inner.widened(MARGIN).within(support).known_finite(true)
            }
        }
    }
}

impl From<Distribution> for Variable {
    fn from(distribution: Distribution) -> Self {
        Self::new(Form::Continuous(distribution), None)
    }
}

impl From<Ugf> for Variable {
    fn from(ugf: Ugf) -> Self {
        Self::new(Form::Discrete(Arc::new(ugf)), None)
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
            _ => f.write_str(self.text.as_deref().unwrap_or_default()),
        }
    }
}

impl fmt::Debug for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
