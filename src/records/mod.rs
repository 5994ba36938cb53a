//! Records of decisions, and deciding them again: live under a shadow policy, or later from a file.

mod coverage;
mod ending;
mod judge;
mod line;
pub(crate) mod metrics;
mod queue;
mod recorder;
mod replay;
mod shadow;
mod summary;
mod values;
mod watch;
mod witness;

pub(crate) use self::coverage::{note_rows, note_trial, uncovered};
pub(crate) use self::judge::decision_of;
pub use self::recorder::{RecordCounts, Recorder};
pub use self::replay::Replay;
pub(crate) use self::shadow::Candidate;
pub use self::summary::Summary;
pub(crate) use self::watch::{Watch, turned_away};
pub(crate) use self::witness::Witness;
#[cfg(feature = "tower")]
pub(crate) use self::witness::{has_shadow, request_id};
