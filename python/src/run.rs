//! Runs the library without the GIL, and brings back its errors, Python's exceptions and Ctrl-C.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::Error;

/// How long Ctrl-C may wait to be seen.
const POLL: Duration = Duration::from_millis(50);
/// As much as a program's main thread has, on which the library's limits on nesting are set.
const STACK: usize = 8 << 20;
/// Work on up to this many terms or rows ends within milliseconds, so it is spared the start of a thread.
const BRIEF: usize = 10_000;

thread_local! {
    /// Whether this thread is within a user's function. It may then be one of the library's own, which must not sit waiting
    /// for work that needs it.
    static IS_CALLED_BACK: Cell<bool> = const { Cell::new(false) };
}

static NANOSECONDS: AtomicU64 = AtomicU64::new(0);

/// The time spent in the library's own calls so far, from which the benchmark finds what this layer adds.
#[pyfunction]
pub(crate) fn seconds_in_library() -> f64 {
    NANOSECONDS.load(Ordering::Relaxed) as f64 / 1e9
}

/// Makes a call of the library, and counts its time.
pub(crate) fn timed<T>(call: impl FnOnce() -> T) -> T {
    let (start, result) = (Instant::now(), call());
    NANOSECONDS.fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
    result
}

/// The file name of text that was written from keyword arguments.
pub(crate) const KEYWORDS: &str = "<keywords>";

pub(crate) fn raised(error: ugf::Error) -> PyErr {
    // Enough to show the key and the start of its value.
    const SHOWN: usize = 80;
    match error.location().filter(|place| matches!(place.file(), Some(KEYWORDS | "inline table"))) {
        Some(place) => {
            let start: String = place.text().chars().take(SHOWN).collect();
            let more = if start.len() < place.text().len() { "…" } else { "" };
            Error::new_err(format!("{} (in {start}{more})", error.message()))
        }
        None => Error::new_err(error.to_string()),
    }
}

/// An unwinding carries either an exception of the user's function, or a fault of ours.
fn settled<T>(outcome: Result<ugf::Result<T>, Box<dyn Any + Send>>) -> PyResult<T> {
    match outcome.map_err(|payload| payload.downcast::<PyErr>()) {
        Ok(result) => result.map_err(raised),
        Err(Ok(exception)) => Err(*exception),
        Err(Err(panic)) => {
            let text = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref::<&str>().copied());
            Err(Error::new_err(format!(
                "this is a fault in ugf: {}",
                text.unwrap_or("it panicked")
            )))
        }
    }
}

/// Runs work that cannot take long.
pub(crate) fn brief<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> ugf::Result<T> + Send,
) -> PyResult<T> {
    settled(py.detach(|| catch_unwind(AssertUnwindSafe(work))))
}

/// Runs work on a thread of its own, while this one looks for signals, as only the main thread can. After Ctrl-C the work
/// ends by itself, and nobody waits for it.
pub(crate) fn long<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> ugf::Result<T> + Send + 'static,
) -> PyResult<T> {
    if IS_CALLED_BACK.get() {
        return brief(py, work);
    }
    let (stop, (sender, receiver)) = (Arc::new(AtomicBool::new(false)), mpsc::channel());
    let watched = stop.clone();
    let worker = move || {
        let outcome = catch_unwind(AssertUnwindSafe(|| ugf::interruptible(&watched, work)));
        outcome.transpose().map(|outcome| sender.send(outcome).is_ok())
    };
    std::thread::Builder::new().stack_size(STACK).spawn(worker)?;
    py.detach(move || {
        loop {
            match receiver.recv_timeout(POLL) {
                Ok(outcome) => return settled(outcome),
                Err(mpsc::RecvTimeoutError::Disconnected) => {
                    return Err(Error::new_err("the work ended without a result"));
                }
                Err(mpsc::RecvTimeoutError::Timeout) => {
                    let signals = Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()));
                    signals.inspect_err(|_| stop.store(true, Ordering::Relaxed))?;
                }
            }
        }
    })
}

/// Runs work on `size` terms or rows in whichever way suits that.
pub(crate) fn sized<T: Send + 'static>(
    py: Python<'_>,
    size: usize,
    work: impl FnOnce() -> ugf::Result<T> + Send + 'static,
) -> PyResult<T> {
    if size <= BRIEF { brief(py, work) } else { long(py, work) }
}

/// Makes a call of a user's function from within the library. Its exception unwinds through the library.
pub(crate) fn call_back(call: impl FnOnce(Python<'_>) -> PyResult<()>) {
    let was_called_back = IS_CALLED_BACK.replace(true);
    let outcome = Python::try_attach(call);
    IS_CALLED_BACK.set(was_called_back);
    if let Err(exception) = outcome.unwrap_or_else(|| Err(Error::new_err("Python has shut down"))) {
        resume_unwind(Box::new(exception));
    }
}

/// A Python function of arrays, as the library's function of columns.
pub(crate) fn of_columns(
    function: Py<PyAny>,
) -> impl Fn(&[&[f64]], &mut [f64]) + Send + Sync + 'static {
    move |columns, results| {
        call_back(|py| {
            let arrays =
                PyTuple::new(py, columns.iter().map(|column| PyArray1::from_slice(py, column)))?;
            let returned = function.bind(py).call1(arrays)?;
            results.copy_from_slice(returned.extract::<PyReadonlyArray1<'_, f64>>()?.as_slice()?);
            Ok(())
        });
    }
}

/// An array that the package has made contiguous.
pub(crate) type Numbers<'py> = PyReadonlyArray1<'py, f64>;

/// Text for any of the library's names, such as a method's.
pub(crate) fn parsed<T: std::str::FromStr<Err = ugf::Error>>(name: &str) -> PyResult<T> {
    name.parse().map_err(raised)
}
