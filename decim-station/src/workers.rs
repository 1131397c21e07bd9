//! Sharing channels or stations out among the threads of a pool.

use std::sync::Mutex;

use decim_pipeline::Error;
use rayon::prelude::*;

use crate::findings::lock;

/// Does `work` on each item, in their order, and gives out no more after an error.
///
/// A thread that waits for help with its item never begins another, as it could in a parallel
/// iterator. So no more items are in memory than there are threads.
pub(crate) fn try_for_each<T>(
    items: impl Iterator<Item = T> + Send,
    work: impl Fn(T) -> Result<(), Error> + Sync,
) -> Result<(), Error> {
    let items = Mutex::new(Some(items));
    let next = || lock(&items).as_mut()?.next();
    (0..rayon::current_num_threads()).into_par_iter().with_max_len(1).try_for_each(|_| {
        std::iter::from_fn(next).try_for_each(&work).inspect_err(|_| *lock(&items) = None)
    })
}
