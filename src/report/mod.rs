//! Summaries for the terminal, self-contained HTML pages and SVG plots. Needs the `report` feature.
//!
//! ```
//! use ugf::report::Report;
//! use ugf::{Method, Model};
//!
//! let assessment = Model::pair("normal(5, 0.6)", "normal(2, 0.8)")?.assess(Method::Auto)?;
//! let report = Report::assessment(&assessment);
//! assert!(report.to_string().contains("0.0013498"));
//! assert!(report.plots()[0].svg().starts_with("<svg"));
//! # Ok::<(), ugf::Error>(())
//! ```

mod allocation;
mod assessment;
mod chart;
mod compare;
mod digits;
mod discretization;
mod distribution;
mod drawing;
mod fit;
mod html;
mod marks;
mod optimum;
mod overlap;
mod probability_plot;
mod reading;
mod regression;
mod regression_charts;
mod sensitivity;
mod serialize;
mod service;
mod shape;
mod sweep;
mod system;
mod system_charts;
mod terminal;

use std::io::Write;
use std::path::{Path, PathBuf};

use chart::Chart;
use serialize::Subject;

use crate::{Error, ErrorKind, Reading, Result};

/// One result, laid out for people. `Display` prints the terminal summary, without the warnings.
///
/// The wording and layout may change between releases; programs should read the results themselves, or
/// serialise the report.
pub struct Report<'a> {
    title: String,
    subject: Subject<'a>,
    /// What is known of the data behind it.
    note: Option<String>,
    reading: Option<Reading>,
    sections: Vec<Section>,
    warnings: Vec<String>,
    /// Plots may need more solves, so they are made only when asked for.
    charts: Box<dyn Fn() -> Vec<Chart> + Send + Sync + 'a>,
}

struct Section {
    heading: &'static str,
    /// A table's column headings; none for a list of labelled facts.
    columns: Vec<String>,
    rows: Vec<Vec<String>>,
    /// Whether the terminal summary leaves it out.
    page_only: bool,
    /// Whether the page has it after the plots, however short it is.
    is_appendix: bool,
    /// Whether the page leads with it.
    is_answer: bool,
}

impl Section {
    fn facts(heading: &'static str) -> Self {
        Self::table(heading, &[])
    }

    fn table(heading: &'static str, columns: &[&str]) -> Self {
        Self {
            heading,
            columns: columns.iter().map(|&column| column.to_owned()).collect(),
            rows: Vec::new(),
            page_only: false,
            is_appendix: false,
            is_answer: false,
        }
    }

    fn page_only(self) -> Self {
        Self { page_only: true, ..self }
    }

    fn answer(self) -> Self {
        Self { is_answer: true, ..self }
    }

    fn appendix(self) -> Self {
        Self { is_appendix: true, ..self }
    }

    /// With a last row that counts those left out.
    fn at_most(mut self, rows: usize) -> Self {
        let more = self.rows.len().saturating_sub(rows);
        self.rows.truncate(rows);
        self.rows.extend((more > 0).then(|| vec![format!("… and {more} more")]));
        self
    }

    fn fact(&mut self, label: impl Into<String>, value: impl Into<String>) {
        self.rows.push(vec![label.into(), value.into()]);
    }
}

/// One plot.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plot {
    title: String,
    svg: String,
}

impl Plot {
    /// What the plot shows.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The plot, as a whole SVG document.
    pub fn svg(&self) -> &str {
        &self.svg
    }
}

impl Report<'_> {
    /// Adds a line to the inputs, such as the file that was read.
    #[must_use]
    pub fn with_input(mut self, label: &str, value: &str) -> Self {
        self.inputs().fact(label, value);
        self
    }

    fn inputs(&mut self) -> &mut Section {
        if self.sections.first().is_none_or(|section| !section.heading.is_empty()) {
            self.sections.insert(0, Section::facts(""));
        }
        &mut self.sections[0]
    }

    /// What the user should know before relying on the result.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The report's plots, each on its own.
    pub fn plots(&self) -> Vec<Plot> {
        let drawing = match &self.subject {
            Subject::System(analysis) => drawing::of_system(
                &analysis.system,
                if analysis.is_worn_out() { &[] } else { analysis.importance() },
            ),
            Subject::Allocation(allocation) => drawing::of_system(&allocation.problem, &[]),
            _ => None,
        };
        let charts = (self.charts)()
            .into_iter()
            .filter_map(|chart| Some(Plot { svg: chart.render()?, title: chart.title }));
        let mut plots: Vec<Plot> = charts.collect();
        // A result over time, or among designs, is shown best by its own chart. Otherwise the structure comes first.
        let follows_a_chart = match &self.subject {
            Subject::System(analysis) => analysis.is_averaged(),
            _ => true,
        };
        let place = usize::from(follows_a_chart).min(plots.len());
        plots.splice(place..place, drawing);
        plots
    }

    /// The report as one HTML page that needs no other file and runs no script.
    pub fn to_html(&self) -> String {
        html::page(self)
    }

    /// Writes the page. If that fails, a file that was there stays whole.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let (path, page) = (path.as_ref(), self.to_html());
        replace(path, page.as_bytes()).map_err(|error| {
            // The error's own text would name the temporary file.
            Error::new(ErrorKind::Io, format!("cannot write {}: {}", path.display(), error.kind()))
        })
    }
}

/// Where a chain of symbolic links leads, whether or not a file is there yet.
fn followed(path: &Path) -> std::io::Result<PathBuf> {
    // As many as Linux follows.
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        match std::fs::read_link(&path) {
            // A link to a pipe, such as /dev/stdout, names no path and is written as it is.
            Ok(target) if path.metadata().ok().is_none_or(|metadata| metadata.is_file()) => {
                path = path.parent().unwrap_or(Path::new("")).join(target);
            }
            _ => return Ok(path),
        }
    }
    Err(std::io::ErrorKind::InvalidFilename.into())
}

/// Writes a new file beside `path`, and renames it into place.
fn replace(path: &Path, contents: &[u8]) -> std::io::Result<()> {
    let path = followed(path)?;
    let existing = path.metadata().ok();
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return std::fs::write(path, contents);
    }
    if existing.as_ref().is_some_and(|metadata| metadata.permissions().readonly()) {
        return Err(std::io::ErrorKind::PermissionDenied.into());
    }
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Unlike tempfile's own files, this one gets the permissions of any new file.
    let mut file =
        tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
    file.write_all(contents)?;
    existing.map_or(Ok(()), |metadata| file.as_file().set_permissions(metadata.permissions()))?;
    file.as_file().sync_all()?;
    file.persist(&path).map(drop).map_err(|error| error.error)
}

impl std::fmt::Debug for Report<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Report").field("title", &self.title).finish_non_exhaustive()
    }
}

/// Users' text without the control characters that a terminal would obey, or that XML forbids. A mark that would
/// change the direction of the text around it is spelt out.
fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\u{61c}'
            | '\u{200e}'
            | '\u{200f}'
            | '\u{202a}'..='\u{202e}'
            | '\u{2066}'..='\u{2069}' => {
                safe.extend(c.escape_unicode());
            }
            _ if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') => safe.push(' '),
            _ => safe.push(c),
        }
    }
    safe
}
