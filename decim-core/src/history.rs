//! A filter's contents, and the filtering of new samples against them.

use crate::kernel::{Kernel, MARGIN, Workspace};
use crate::sample::Samples;

/// The newest inputs of a stage, a whole window of them at least, with room for more.
#[derive(Debug, Clone)]
pub(crate) struct History {
    /// A margin, the samples up to `end`, free room up to `limit`, and what kernels read beyond.
    buffer: Vec<f64>,
    end: usize,
    limit: usize,
    length: usize,
}

impl History {
    pub(crate) fn new(kernel: &Kernel) -> Self {
        let length = kernel.length();
        let limit = MARGIN + length + length.max(1024);
        Self { buffer: vec![0.0; limit + kernel.overreach()], end: MARGIN + length, limit, length }
    }

    /// The samples in a window.
    #[inline]
    pub(crate) fn length(&self) -> usize {
        self.length
    }

    /// The last window, oldest sample first.
    pub(crate) fn window(&self) -> &[f64] {
        &self.buffer[self.end - self.length..self.end]
    }

    pub(crate) fn fill(&mut self, value: f64) {
        self.buffer[self.end - self.length..self.end].fill(value);
    }

    /// Takes in `samples` without filtering them.
    #[inline(always)]
    pub(crate) fn extend(&mut self, samples: Samples<'_>) {
        self.append(samples.skip(samples.len().saturating_sub(self.length)));
    }

    /// Takes in `samples`, and fills `out` with the outputs of those at `first` and every factor
    /// after it. `first` may be −1, the sample before.
    pub(crate) fn filter(
        &mut self,
        kernel: &Kernel,
        workspace: &mut Workspace,
        samples: Samples<'_>,
        first: isize,
        out: &mut [f64],
    ) {
        let (length, factor) = (self.length as isize, kernel.factor() as isize);
        let due_before = |end: isize| ((end - first + factor - 1).max(0) / factor) as usize;
        if kernel.suits_tiles(out.len()) {
            // Windows that lie wholly in `samples` are read from there.
            let head = due_before(length - 1);
            if kernel.suits_tiles(out.len().saturating_sub(head)) {
                let (head_out, out) = out.split_at_mut(head);
                self.filter(kernel, workspace, samples.slice(0..self.length - 1), first, head_out);
                let oldest = first + head as isize * factor + 1 - length;
                kernel.run_tiles(workspace, samples.skip(oldest as usize), out);
                return self.extend(samples.skip(self.length - 1));
            }
        }
        let room = self.limit - MARGIN - self.length;
        let (mut taken, mut done) = (0, 0);
        while taken < samples.len() || done < out.len() {
            let upto = samples.len().min(taken + room);
            self.append(samples.slice(taken..upto));
            let due = if upto == samples.len() { out.len() } else { due_before(upto as isize) };
            if due > done {
                let newest = self.end as isize - upto as isize + first + done as isize * factor;
                let from = (newest + 1 - length) as usize - MARGIN;
                kernel.run_direct(workspace, &self.buffer[from..], &mut out[done..due]);
            }
            (taken, done) = (upto, due);
        }
    }

    #[inline(always)]
    fn append(&mut self, samples: Samples<'_>) {
        if self.end + samples.len() > self.limit {
            self.buffer.copy_within(self.end - self.length..self.end, MARGIN);
            self.end = MARGIN + self.length;
        }
        samples.copy_to(&mut self.buffer[self.end..]);
        self.end += samples.len();
    }
}
