//! Tells a replay what a rule asked for and did not get.
//!
//! A header that is missing reads as null, and a rule goes on. In a record it may just not have
//! been kept. So the thread notes each miss, and whoever replays decides afterwards what it means.

use std::cell::RefCell;

/// What an error calls a value that was left out of a record.
pub(crate) const UNRECORDED: &str = "a value that the record lacks";

/// What a record tells of the entries of a map that it does not have.
pub(crate) struct Unrecorded {
    /// Keys that the map is known to lack.
    pub absent: Vec<String>,
    pub size: Option<usize>,
}

/// One is enough to know that something is missing, but most may turn out to be harmless.
const MOST: usize = 1_000;

thread_local! {
    static MISSED: RefCell<Option<Vec<String>>> = const { RefCell::new(None) };
}

/// Notes a miss as `kind:name`. An empty name stands for all of its kind.
#[inline]
pub(crate) fn note(kind: &str, name: &str) {
    #[cold]
    fn add(all: &mut Vec<String>, kind: &str, name: &str) {
        let gap = if all.len() < MOST { format!("{kind}:{name}") } else { "value:".into() };
        all.extend((!all.contains(&gap)).then_some(gap));
    }
    let _ = MISSED.try_with(|all| all.borrow_mut().iter_mut().for_each(|all| add(all, kind, name)));
}

struct Restore(Option<Vec<String>>);

impl Drop for Restore {
    fn drop(&mut self) {
        let _ = MISSED.try_with(|all| all.replace(self.0.take()));
    }
}

#[cfg(feature = "policy")]
pub(crate) fn watch<T>(work: impl FnOnce() -> T) -> (T, Vec<String>) {
    let _earlier = Restore(MISSED.replace(Some(Vec::new())));
    (work(), MISSED.take().unwrap_or_default())
}

/// For work that only words a result, and has no part in it.
pub(crate) fn aside<T>(work: impl FnOnce() -> T) -> T {
    let _earlier = Restore(MISSED.try_with(RefCell::take).ok().flatten());
    work()
}
