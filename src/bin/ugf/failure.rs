//! Why a command failed, shown on standard error.

use std::io::Write;
use std::process::ExitCode;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

pub(crate) enum Failure {
    Library(ugf::Error),
    /// Bad input or no answer.
    Other(String),
    Usage(String),
}

impl From<ugf::Error> for Failure {
    fn from(error: ugf::Error) -> Self {
        Self::Library(error)
    }
}

/// Writes a line to standard error, without the control characters that users' text may bring.
pub(crate) fn say(text: &str) {
    // There is nowhere left to report a failure to.
    drop(writeln!(std::io::stderr(), "{}", crate::escape::message(text)));
}

impl Failure {
    pub(crate) fn exit(self) -> ExitCode {
        say(&match &self {
            Self::Library(error) => error.location().map_or_else(
                || format!("error: {error}"),
                |location| annotated(error.message(), location),
            ),
            Self::Other(message) => format!("error: {message}"),
            Self::Usage(message) => {
                format!("error: {message}\n\nFor more information, try '--help'.")
            }
        });
        ExitCode::from(if matches!(self, Self::Usage(_)) { 2 } else { 1 })
    }
}

/// The message, then the line with the fault underlined. A long line is cut to the part around it.
fn annotated(message: &str, location: &ugf::Location) -> String {
    let (text, span) = (location.text(), location.span());
    let (from, to) = (
        text.floor_char_boundary(span.start.saturating_sub(50)),
        text.ceil_char_boundary(span.start + 75),
    );
    let lead = if from > 0 { "…" } else { "" };
    let line = format!("{lead}{}{}", &text[from..to], if to < text.len() { "…" } else { "" });
    let span = lead.len() + span.start - from..lead.len() + span.end.min(to) - from;
    let snippet = Snippet::source(line)
        .line_start(location.line())
        .annotation(AnnotationKind::Primary.span(span));
    let title = location.file().map_or_else(
        || message.to_owned(),
        |file| format!("{file}:{}: {message}", location.line()),
    );
    Renderer::plain()
        .term_width(160)
        .render(&[Level::ERROR.primary_title(crate::escape::message(&title)).element(snippet)])
}
