//! The wait before a link is tried again, which doubles while it keeps failing.

use std::time::{Duration, Instant};

use crate::monitor::POLL;

const FIRST: Duration = Duration::from_millis(250);
const LONGEST: Duration = Duration::from_secs(30);

#[derive(Debug, Default)]
pub(super) struct Backoff {
    failures: u32,
}

impl Backoff {
    pub(super) fn next_wait(&self) -> Duration {
        (FIRST * (1 << self.failures.min(10))).min(LONGEST)
    }

    pub(super) fn wait(&mut self, is_over: impl Fn() -> bool) {
        let until = Instant::now() + self.next_wait();
        self.failures = self.failures.saturating_add(1);
        while Instant::now() < until && !is_over() {
            std::thread::sleep(POLL);
        }
    }
}
