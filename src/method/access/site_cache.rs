//! Each engine's compiled form of the attributes in the program. A static in the function itself
//! would keep the settings of the first engine that called it.

use std::sync::{Arc, OnceLock};

use super::checks::Checks;
use crate::error::Result;
use crate::language::Rule;

/// A function's checks, and which of its arguments they read: a bit for each.
pub(crate) struct Bound {
    pub checks: Arc<Checks>,
    /// The rule before the call and the one after it, where its grant is all that there is to the checks,
    /// with no audit hook to tell. These and what follows are copies, since reaching them in the checks and
    /// the engine takes longer than a short rule does.
    pub lone_rules: [Option<Rule>; 2],
    pub waits: bool,
    pub runs_as: bool,
    pub has_hooks: bool,
    /// Whether the checks can be made on the spot, on just the arguments that the rules name.
    pub is_direct: bool,
    /// Whether a rule has a `#name` that one of the scope's variables could have.
    pub may_read_variables: bool,
    pub needed_before: u64,
    /// Those, and what voters may ask for.
    pub read_before: u64,
    pub needed_after: u64,
    /// For each of the pre-filters, its target.
    pub targets: Vec<usize>,
}

type Slot = OnceLock<Result<Bound>>;

/// Each segment is twice as long as the one before, so none ever moves and readers take no lock.
#[derive(Default)]
pub(crate) struct SiteCache([OnceLock<Box<[Slot]>>; 32]);

impl SiteCache {
    /// Ids start at 1.
    #[inline]
    pub fn slot(&self, id: u32) -> Option<&Slot> {
        let order = id.checked_ilog2()?;
        let segment = self.0.get(order as usize)?;
        let segment = segment.get_or_init(|| (0..1_u32 << order).map(|_| Slot::new()).collect());
        segment.get((id - (1 << order)) as usize)
    }
}
