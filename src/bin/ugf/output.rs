//! Where results go: the summary or JSON on standard output, warnings and progress on standard error.

use std::io::{BufWriter, ErrorKind, Write};
use std::path::PathBuf;
use std::sync::Once;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use ugf::report::Report;

use crate::escape::SafeJson;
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
    pub(crate) fn show(&self, report: &Report<'_>) -> Outcome {
        if !self.json {
            return self.show_as(report, &report.to_string());
        }
        write_out(|out| {
            serde_json::to_writer_pretty(SafeJson(out), report)?;
            out.write_all(b"\n")
        })?;
        self.finish(report)
    }

    pub(crate) fn show_as(&self, report: &Report<'_>, text: &str) -> Outcome {
        print(text)?;
        self.finish(report)
    }

    fn finish(&self, report: &Report<'_>) -> Outcome {
        report.warnings().iter().for_each(|warning| say(&format!("warning: {warning}")));
        Ok(self.report.as_ref().map_or(Ok(()), |path| report.save(path))?)
    }
}

pub(crate) fn print(text: &str) -> Outcome {
    write_out(|out| out.write_all(text.as_bytes()))
}

/// A reader that has gone away, as `head` does, is no failure.
fn write_out(write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Outcome {
    let mut out = BufWriter::new(std::io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Other(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Shows a bar on a terminal once a run has lasted half a second. It goes when this is dropped.
pub(crate) fn progress() -> impl Fn(u64, u64) + Send + Sync + 'static {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}% {elapsed}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr())
        .with_style(style)
        .with_finish(ProgressFinish::AndClear);
    let (started, ticking) = (Instant::now(), Once::new());
    move |done, total| {
        if started.elapsed() > Duration::from_millis(500) {
            // The clock then runs on through a long step.
            ticking.call_once(|| bar.enable_steady_tick(Duration::from_millis(500)));
            bar.set_length(total);
            bar.set_position(done);
        }
    }
}
