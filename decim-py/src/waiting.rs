//! Working without the GIL, until Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// Does `work` on a thread of its own. A signal that raises an exception sets `stop`, and that is
/// raised once the work has ended.
pub(crate) fn interruptible<T: Send>(
    py: Python<'_>,
    stop: &AtomicBool,
    work: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    py.detach(|| {
        std::thread::scope(|scope| {
            let ((sender, ended), mut signalled) = (mpsc::channel::<()>(), Ok(()));
            let thread = std::thread::Builder::new().spawn_scoped(scope, move || {
                let _ends_the_wait = sender;
                work()
            })?;
            while signalled.is_ok()
                && ended.recv_timeout(Duration::from_millis(40)) == Err(RecvTimeoutError::Timeout)
            {
                signalled = Python::attach(|py| py.check_signals())
                    .inspect_err(|_| stop.store(true, Ordering::Relaxed));
            }
            let outcome = thread
                .join()
                .map_err(|_| PyRuntimeError::new_err("decim has a bug; please report this call"));
            signalled.and(outcome)
        })
    })
}
