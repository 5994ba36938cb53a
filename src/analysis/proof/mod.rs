//! Proofs about policies: what a change does, whether invariants hold, and who gets in.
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

mod decisions;
mod diff;
pub(crate) mod invariants;
mod methods;
mod replay;
mod report;
mod rules;
mod urls;
pub(crate) mod warnings;
mod who_can;
mod words;

pub use self::invariants::{Invariant, InvariantStatus};
pub use self::report::{Diff, Example, Undecided, Verdict};
pub use self::who_can::{Way, WhoCan};
