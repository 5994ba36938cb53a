//! Proofs about an application: what a change does, whether invariants hold, and who gets in.
//!
//! "No gain" and "holds" are proofs. Each example has been replayed through the real evaluator.
//! All else is unknown.
//!
//! ```
//! use spelguard::Engine;
//! use spelguard::policy::proof::{Diff, Verdict};
//!
//! let diff = Diff::of_rules(Engine::builder(), "#amount < 500", "#amount <= 500")?;
//! assert_eq!(diff.verdict(), Verdict::Wider);
//! assert_eq!(diff.gains[0].request["context"]["args"]["amount"], 500);
//! # Ok::<(), spelguard::Error>(())
//! ```

pub(crate) mod annotate;
mod comparison;
mod decisions;
mod diff;
mod functions;
mod gates;
mod handlers;
pub(crate) mod invariants;
mod looseness;
mod markdown;
mod methods;
mod report;
mod retyped;
mod rules;
mod settings;
mod side;
mod urls;
mod ways;
mod who_can;
mod words;

pub use self::invariants::{Invariant, InvariantStatus};
pub(crate) use self::looseness::{FINDING_LIMIT, Looseness, Meetings};
pub(crate) use self::report::test_table;
pub use self::report::{Diff, Example, Undecided, Verdict};
pub(crate) use self::rules::open_scope;
pub use self::who_can::{Way, WhoCan};
