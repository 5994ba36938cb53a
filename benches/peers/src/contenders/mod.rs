//! One module per contender. Every rule keeps the same clauses in the same order.

#[cfg(feature = "casbin")]
mod casbin;
#[cfg(feature = "cedar")]
mod cedar;
#[cfg(feature = "cel")]
mod cel;
#[cfg(feature = "datalogic")]
mod datalogic;
mod hand;
#[cfg(feature = "regorus")]
mod regorus;
pub mod spelguard;

use crate::scenario::Scenario;
use crate::trial::BoxedTrial;
use crate::workload::Workload;

/// Gives `None` for a workload that the contender cannot state.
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

pub const SPELGUARD: Contender = Contender::new("spelguard", spelguard::set_up);
pub const HAND: Contender = Contender::new("hand", hand::set_up);

pub const PEERS: &[Contender] = &[
    #[cfg(feature = "datalogic")]
    Contender::new("datalogic", datalogic::set_up),
    #[cfg(feature = "cel")]
    Contender::new("cel", cel::set_up),
    #[cfg(feature = "cedar")]
    Contender::new("cedar", cedar::set_up),
    #[cfg(feature = "casbin")]
    Contender::new("casbin", casbin::set_up),
    #[cfg(feature = "regorus")]
    Contender::new("regorus", regorus::set_up),
];

pub fn all() -> Vec<Contender> {
    [&[SPELGUARD, HAND], PEERS].concat()
}
