//! Tells code that prints values whether one came from a hidden field.
//!
//! A value has no room for a mark, and a rule may compute others from it. So the thread notes each
//! read of such a field, and the printer asks afterwards.

use std::cell::Cell;

/// What is printed in place of such a value.
pub(crate) const PLACEHOLDER: &str = "<hidden>";

thread_local! {
    static WAS_READ: Cell<bool> = const { Cell::new(false) };
}

#[inline]
pub(crate) fn note_read() {
    WAS_READ.set(true);
}

/// Whether one was read since this was last asked.
pub(crate) fn take() -> bool {
    WAS_READ.take()
}

/// The same, but it stays noted.
pub(crate) fn peek() -> bool {
    WAS_READ.get()
}

/// Runs `work` apart from any earlier reads, and tells whether it read one.
pub(crate) fn watch<T>(work: impl FnOnce() -> T) -> (T, bool) {
    let earlier = WAS_READ.take();
    (work(), WAS_READ.replace(earlier))
}

/// Runs `work`, which may forget the earlier reads, and then notes those again.
pub(crate) fn nested<T>(work: impl FnOnce() -> T) -> T {
    let (earlier, result) = (peek(), work());
    earlier.then(note_read);
    result
}
