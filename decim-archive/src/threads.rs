//! What threads share.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How long anything that waits may go without looking for a stop.
pub(crate) const POLL: Duration = Duration::from_millis(50);

/// Locks a mutex. A panic elsewhere ends the run anyway, so poison means nothing here.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
