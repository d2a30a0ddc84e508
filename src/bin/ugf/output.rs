//! Where results go: the summary or JSON on standard output, warnings and progress on standard error.

use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use serde_json::{Value, json};
use ugf::report::Report;
use ugf::{Confidence, Options, Solution};

use crate::failure::{Failure, Outcome, say};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct Output {
    /// Print JSON instead of the summary
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// Also write a self-contained HTML page, with plots
    #[arg(long, global = true, value_name = "FILE.html", value_parser = page_path)]
    report: Option<PathBuf>,
}

/// `--report model.toml` is a slip that would destroy the model.
fn page_path(typed: &str) -> Result<PathBuf, String> {
    let path = PathBuf::from(typed);
    let is_page = path.extension().is_some_and(|extension| {
        extension.eq_ignore_ascii_case("html") || extension.eq_ignore_ascii_case("htm")
    });
    if is_page || !path.is_file() {
        Ok(path)
    } else {
        Err("this file exists and is not an .html file, so it is not replaced".into())
    }
}

impl Output {
    /// Shows a result. `json` must be an object; the warnings are added to it.
    pub(crate) fn show(&self, report: &Report<'_>, json: impl FnOnce() -> Value) -> Outcome {
        let text = if self.json {
            let mut json = json();
            json["warnings"] = report.warnings().into();
            crate::escape::json(&format!("{json:#}\n"))
        } else {
            report.to_string()
        };
        self.show_as(report, &text)
    }

    pub(crate) fn show_as(&self, report: &Report<'_>, text: &str) -> Outcome {
        print(text)?;
        report.warnings().iter().for_each(|warning| say(&format!("warning: {warning}")));
        Ok(self.report.as_ref().map_or(Ok(()), |path| report.save(path))?)
    }
}

/// A reader that has gone away, as `head` does, is no failure.
pub(crate) fn print(text: &str) -> Outcome {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Other(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Shows a bar on a terminal once a run has lasted half a second. It goes when the options are dropped.
pub(crate) fn with_progress(options: Options) -> Options {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}% {eta}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr())
        .with_style(style)
        .with_finish(ProgressFinish::AndClear);
    let started = Instant::now();
    options.progress(move |done, total| {
        if started.elapsed() > Duration::from_millis(500) {
            bar.set_length(total);
            bar.set_position(done);
        }
    })
}

/// The fields of a solution that every command shares. Bounds from `data` take the place of a sampling
/// method's interval. serde_json writes an infinite number as null.
pub(crate) fn solution_json(solution: &Solution, data: Option<Confidence>) -> Value {
    let bounds =
        |bounds: ugf::Enclosure| json!({ "lower": bounds.lower(), "upper": bounds.upper() });
    json!({
        "reliability": solution.reliability(),
        "failure_probability": solution.failure_probability(),
        "reliability_index": solution.reliability_index(),
        "method": solution.method().to_string(),
        "guarantee": solution.guarantee().map(|guarantee| json!({ "lower": guarantee.lower(), "upper": guarantee.upper(), "miss_probability": guarantee.miss_probability() })),
        "enclosure": solution.enclosure().map(bounds),
        "class_bounds": solution.class_bounds().map(bounds),
        "confidence": data.map(|data| confidence_json(data, "data")).or(solution.sampling_interval().map(|interval| confidence_json(interval, "sampling"))),
        "relative_error": solution.relative_error(),
        "undefined_probability": solution.undefined_probability(),
    })
}

pub(crate) fn confidence_json(confidence: Confidence, source: &str) -> Value {
    let (lower, upper) = confidence.failure_probability();
    let failure = json!({ "lower": lower, "upper": upper });
    json!({ "level": confidence.level(), "one_sided": confidence.is_one_sided(), "lower": confidence.lower(), "upper": confidence.upper(), "source": source, "failure_probability": failure })
}

pub(crate) fn terms_json(ugf: &ugf::Ugf) -> Value {
    let (values, probabilities): (Vec<f64>, Vec<f64>) = ugf.terms().iter().copied().unzip();
    json!({ "values": values, "probabilities": probabilities })
}

pub(crate) fn object<'a>(entries: impl IntoIterator<Item = (&'a str, impl Into<Value>)>) -> Value {
    Value::Object(
        entries.into_iter().map(|(name, value)| (name.to_owned(), value.into())).collect(),
    )
}
