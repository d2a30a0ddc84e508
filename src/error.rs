//! The one error type.

use std::fmt;
use std::ops::Range;

/// The result of any fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, in a form that a program can match on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A parameter, probability or option is outside its range.
    InvalidInput,
    /// A formula or a file could not be parsed, or names something unknown.
    Syntax,
    /// An operation gave NaN, overflowed, or divided by zero.
    Undefined,
    /// The input or the result is past a stated limit.
    TooLarge,
    /// The method does not apply to this input.
    NotApplicable,
    /// A search or an iteration ended without an answer.
    NoSolution,
    /// A file could not be read or written.
    Io,
}

/// The place in a formula or a file that an [`Error`] is about.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    file: Option<String>,
    line: usize,
    text: String,
    span: Range<usize>,
}

impl Location {
    /// Locates the bytes `span` of `source`.
    pub(crate) fn new(file: Option<&str>, source: &str, span: Range<usize>) -> Self {
        let start = source.floor_char_boundary(span.start);
        let line_start = source[..start].rfind('\n').map_or(0, |i| i + 1);
        let text = source[line_start..].lines().next().unwrap_or_default();
        let within = |at: usize| text.ceil_char_boundary(at.max(start) - line_start);
        Self {
            file: file.map(str::to_owned),
            line: 1 + source[..line_start].matches('\n').count(),
            text: text.to_owned(),
            span: within(start)..within(span.end),
        }
    }

    /// Locates a whole row of a table.
    #[cfg(feature = "input")]
    pub(crate) fn row(file: &str, line: usize, text: &str, cell: &str) -> Self {
        let span = text.find(cell).map_or(0..text.len(), |at| at..at + cell.len());
        Self { file: Some(file.to_owned()), line, text: text.to_owned(), span }
    }

    /// The file's name, unless the text was given directly.
    pub fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    /// The line number, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The text of that line.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The bytes of [`text`](Self::text) that are at fault.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }
}

/// An error: its [kind](ErrorKind), a message, and the parameter or the place at fault.
///
/// ```
/// let error = ugf::Distribution::normal(1.0, -0.1).unwrap_err();
/// assert_eq!(error.kind(), ugf::ErrorKind::InvalidInput);
/// assert_eq!(error.parameter(), Some(("sd", -0.1)));
/// ```
#[derive(Clone, PartialEq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq)]
struct Details {
    kind: ErrorKind,
    message: String,
    parameter: Option<(String, f64)>,
    location: Option<Location>,
    /// The key of a model that the error is about, such as `variables.X`, and the bytes of its text.
    key: Option<String>,
    span: Option<Range<usize>>,
    cause: Option<Cause>,
}

/// A cause that some caller within the crate acts on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cause {
    /// A limit was met because parts of a formula depend on each other, and not for the number of its values.
    Entangled,
    /// The k of a `kth_largest` is not a rank among its values.
    RankOutOfRange,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Details {
            kind,
            message,
            parameter: None,
            location: None,
            key: None,
            span: None,
            cause: None,
        }))
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    pub(crate) fn syntax(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Syntax, message)
    }

    pub(crate) fn too_large(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::TooLarge, message)
    }

    pub(crate) fn entangled(message: impl Into<String>) -> Self {
        Self::too_large(message).caused_by(Cause::Entangled)
    }

    pub(crate) fn is_entangled(&self) -> bool {
        self.is_caused_by(Cause::Entangled)
    }

    pub(crate) fn caused_by(mut self, cause: Cause) -> Self {
        self.0.cause = Some(cause);
        self
    }

    pub(crate) fn is_caused_by(&self, cause: Cause) -> bool {
        self.0.cause == Some(cause)
    }

    /// Puts `more` after the message.
    pub(crate) fn with_advice(mut self, more: &str) -> Self {
        self.0.message = format!("{}; {more}", self.0.message);
        self
    }

    pub(crate) fn reworded(mut self, reword: impl Fn(&str) -> String) -> Self {
        self.0.message = reword(&self.0.message);
        self
    }

    pub(crate) fn not_applicable(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::NotApplicable, message)
    }

    pub(crate) fn no_solution(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::NoSolution, message)
    }

    /// "`name` must be `requirement`, but is `value`".
    pub(crate) fn parameter_must(name: &str, value: f64, requirement: &str) -> Self {
        let shown = crate::text::exact(value);
        let mut error = Self::invalid(format!("{name} must be {requirement}, but is {shown}"));
        error.0.parameter = Some((name.to_owned(), value));
        error
    }

    /// Points at `span` of a formula, unless the error already has a place.
    pub(crate) fn at(mut self, source: &str, span: Range<usize>) -> Self {
        if self.0.location.is_none() {
            self.0.location = Some(Location::new(None, source, span.clone()));
            self.0.span = Some(span);
        }
        self
    }

    /// Names the model's key that the error is about, unless an inner one is named.
    pub(crate) fn under(mut self, key: &str) -> Self {
        self.0.key.get_or_insert_with(|| key.to_owned());
        self
    }

    /// Puts `subject: ` before the message.
    pub(crate) fn about(mut self, subject: impl fmt::Display) -> Self {
        self.0.message = format!("{subject}: {}", self.0.message);
        self
    }

    #[cfg(feature = "input")]
    pub(crate) fn located(mut self, location: Location) -> Self {
        self.0.location = Some(location);
        self
    }

    #[cfg(feature = "input")]
    pub(crate) fn origin(&self) -> (Option<&str>, Option<Range<usize>>) {
        (self.0.key.as_deref(), self.0.span.clone())
    }

    /// The kind of error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The message, without the location.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The name and value of the parameter that is out of range, if there is one.
    pub fn parameter(&self) -> Option<(&str, f64)> {
        self.0.parameter.as_ref().map(|(name, value)| (name.as_str(), *value))
    }

    /// The place in a formula or a file, if there is one.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let message = &self.0.message;
        match &self.0.location {
            Some(Location { file: Some(file), line, .. }) => write!(f, "{file}:{line}: {message}"),
            Some(Location { text, span, .. }) => {
                let column = 1 + text[..span.start].chars().count();
                write!(f, "{message} (column {column} of `{}`)", crate::text::shorten(text))
            }
            None => f.write_str(message),
        }
    }
}

/// Reads well where `main` returns the error.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind())
    }
}

impl std::error::Error for Error {}

/// Checks one parameter. Write `holds` so that NaN fails it.
pub(crate) fn require(holds: bool, name: &str, value: f64, requirement: &str) -> Result<f64> {
    if holds { Ok(value) } else { Err(Error::parameter_must(name, value, requirement)) }
}

pub(crate) fn finite(name: &str, value: f64) -> Result<f64> {
    require(value.is_finite(), name, value, "a finite number")
}

pub(crate) fn positive(name: &str, value: f64) -> Result<f64> {
    require(value > 0.0 && value.is_finite(), name, value, "a positive number")
}

pub(crate) fn non_negative(name: &str, value: f64) -> Result<f64> {
    require(value >= 0.0 && value.is_finite(), name, value, "zero or a positive number")
}

pub(crate) fn probability(name: &str, value: f64) -> Result<f64> {
    require((0.0..=1.0).contains(&value), name, value, "between 0 and 1")
}

/// A probability that is neither 0 nor 1.
pub(crate) fn fraction(name: &str, value: f64) -> Result<f64> {
    require(value > 0.0 && value < 1.0, name, value, "above 0 and below 1")
}

pub(crate) fn count_within(name: &str, count: usize, least: usize, most: usize) -> Result<usize> {
    if (least..=most).contains(&count) {
        return Ok(count);
    }
    Err(Error::parameter_must(name, count as f64, &format!("from {least} to {most}")))
}

/// The choice that `name` stands for. `_` may replace `-`, and case does not matter.
pub(crate) fn choose<T: Copy>(what: &str, name: &str, choices: &[(&str, T)]) -> Result<T> {
    let plain = |name: &str| name.trim().to_lowercase().replace('_', "-");
    let found = choices.iter().find(|choice| plain(choice.0) == plain(name)).map(|choice| choice.1);
    found.ok_or_else(|| {
        Error::syntax(crate::text::unknown(what, name, choices.iter().map(|choice| choice.0)))
    })
}
