//! What the targets share.

mod samples;

use std::task::{Poll, Waker};

use spelguard::policy::Diagnostic;

pub use self::samples::{Sample, Samples, engine, load};

/// The answer of a future that has nothing to wait for.
pub fn at_once<T>(future: impl Future<Output = T>) -> T {
    let mut task = std::task::Context::from_waker(Waker::noop());
    let Poll::Ready(answer) = std::pin::pin!(future).poll(&mut task) else {
        panic!("nothing waits")
    };
    answer
}

/// Each is one line, and has its place in the text that it is about.
pub fn assert_placed<'d>(said: impl IntoIterator<Item = &'d Diagnostic>) {
    for diagnostic in said {
        assert!(!diagnostic.to_string().contains(['\n', '\r']), "{diagnostic:?}");
        let excerpt =
            diagnostic.place().and_then(|it| spelguard::__tooling::excerpt(diagnostic, it));
        assert!(excerpt.is_none_or(|(text, span)| text.get(span).is_some()), "{diagnostic}");
    }
}
