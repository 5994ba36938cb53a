//! One module per contender. Every rule keeps the same clauses in the same order.

mod casbin;
mod cedar;
mod cel;
mod hand;
mod regorus;
mod spelguard;

use crate::scenario::{Scenario, Workload};
use crate::trial::BoxedTrial;

/// Gives `None` for a workload that the contender does not have.
type SetUp = for<'a> fn(Workload, Scenario<'a>) -> Option<BoxedTrial<'a>>;

#[derive(Clone, Copy)]
pub struct Contender {
    pub name: &'static str,
    pub set_up: SetUp,
}

impl Contender {
    const fn new(name: &'static str, set_up: SetUp) -> Self {
        Self { name, set_up }
    }
}

pub const HAND: Contender = Contender::new("hand", hand::set_up);

pub const PEERS: [Contender; 4] = [
    Contender::new("cel", cel::set_up),
    Contender::new("cedar", cedar::set_up),
    Contender::new("casbin", casbin::set_up),
    Contender::new("regorus", regorus::set_up),
];

pub fn all() -> Vec<Contender> {
    let ours = [Contender::new("spelguard", spelguard::set_up), HAND];
    ours.into_iter().chain(PEERS).collect()
}
