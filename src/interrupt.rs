//! Stops long work on request.
//!
//! The work looks at its flag before each of its small pieces, and ends by unwinding. So no routine has to pass on one more
//! error, and no cache can keep a refusal that was only an interruption.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

pub(crate) type Flag = Option<Arc<AtomicBool>>;

thread_local! {
    /// That of the work which this thread is doing.
    static FLAG: RefCell<Flag> = const { RefCell::new(None) };
}

struct Interrupted;

/// Runs `work`, but gives `None` if another thread sets `stop` before its calls of this library are done.
///
/// They end at their next small piece of work, and the models and systems that they used stay usable. They end by unwinding, so in a
/// program that aborts on a panic they run on.
///
/// ```
/// use std::sync::Arc;
/// use std::sync::atomic::AtomicBool;
/// use ugf::{Method, Model, Options};
///
/// let model = Model::pair("normal(4, 1)", "normal(2, 1)")?;
/// let endless = Options::from(Method::MonteCarlo).samples(1_000_000_000_000);
/// let stop = Arc::new(AtomicBool::new(true));
/// assert!(ugf::interruptible(&stop, || model.solve_with(endless)).is_none());
/// # Ok::<(), ugf::Error>(())
/// ```
pub fn interruptible<T>(stop: &Arc<AtomicBool>, work: impl FnOnce() -> T) -> Option<T> {
    match catch_unwind(AssertUnwindSafe(|| under(Some(stop.clone()), work))) {
        Ok(result) => Some(result),
        Err(payload) if payload.is::<Interrupted>() => None,
        Err(payload) => resume_unwind(payload),
    }
}

pub(crate) fn flag() -> Flag {
    FLAG.with_borrow(Clone::clone)
}

/// Runs `work` with this flag. A thread that waits may take up a piece of other work, so its own is put back afterwards.
pub(crate) fn under<T>(flag: Flag, work: impl FnOnce() -> T) -> T {
    struct Restore(Flag);
    impl Drop for Restore {
        fn drop(&mut self) {
            FLAG.set(self.0.take());
        }
    }
    let _restore = Restore(FLAG.replace(flag));
    work()
}

/// Ends the work here if it has been asked to stop.
pub(crate) fn check() {
    let is_set = |flag: &Flag| flag.as_ref().is_some_and(|stop| stop.load(Ordering::Relaxed));
    if cfg!(panic = "unwind") && FLAG.with_borrow(is_set) {
        resume_unwind(Box::new(Interrupted));
    }
}
