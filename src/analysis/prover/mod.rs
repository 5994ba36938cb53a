//! Reasons about what rules can give, on any data.
//!
//! A rule becomes two formulas: where it is true, and where it is false. Where neither holds, it
//! fails. A [`Session`] gives each value a finite domain that leaves out no way in which the
//! formulas' tests can come out, and asks a SAT solver. What cannot be followed is left free, so
//! "never" is a proof, while a model is only a guess until the real evaluator confirms it.

mod axioms;
mod axis;
mod calendar;
mod caller;
mod circuit;
mod contains;
mod derived;
mod domain;
mod elements;
mod encode;
mod example;
mod guesses;
mod lookup;
mod operators;
mod partition;
mod patterns;
mod points;
mod realise;
mod relations;
mod search;
mod session;
mod steps;
mod substitution;
mod terms;
mod texts;
mod theory;

use std::cell::Cell;
use std::rc::Rc;

pub(crate) use self::circuit::{Flag, Lit, Truth};
pub(crate) use self::encode::{Encoder, Filtered, Scope, Word};
pub(crate) use self::example::Target;
pub(crate) use self::partition::{bytes_without, partition};
pub(crate) use self::search::find;
pub(crate) use self::session::Session;
pub(crate) use self::terms::{Admits, Capture, Cases, Kind, Origin, Placement, Shape, Term, World};

/// Why there is no answer.
#[derive(Clone, Debug)]
pub(crate) struct Stop(pub String);

type Result<T, E = Stop> = std::result::Result<T, E>;

/// The steps that are left. They are counted and not timed, so every machine gives one verdict.
#[derive(Clone)]
pub(crate) struct Work(Rc<Cell<usize>>);

impl Work {
    /// For one comparison of two policies, or one invariant.
    pub const LIMIT: usize = 100_000_000;

    pub fn new(steps: usize) -> Self {
        Self(Rc::new(Cell::new(steps)))
    }

    pub fn left(&self) -> usize {
        self.0.get()
    }

    /// For work that cannot stop halfway. The next [`spend`](Self::spend) fails in its place.
    pub fn charge(&self, steps: usize) {
        self.0.set(self.0.get().saturating_sub(steps));
    }

    pub fn spend(&self, steps: usize) -> Result<(), Stop> {
        self.charge(steps);
        if self.0.get() == 0 { Err(Self::stop()) } else { Ok(()) }
    }

    pub fn stop() -> Stop {
        Stop("the work limit was reached".into())
    }
}
