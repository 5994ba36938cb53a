//! What a proof must know of a program, beyond its types and its functions.

use indexmap::{IndexMap, IndexSet};

use crate::analysis::function::Function;
use crate::language::ops::clock::Offsets;
use crate::method::access::Outline;

#[derive(Clone, Debug, Default)]
#[cfg_attr(not(feature = "policy"), allow(dead_code, reason = "only proofs read it"))]
pub(crate) struct Program {
    /// Whether the schema lists every rule.
    pub is_complete: bool,
    /// Whether something serves the paths that are no routes.
    pub has_fallback: bool,
    /// The rules that it compiled, each as its file, `#` and its number there.
    pub rules: IndexMap<String, Function>,
    /// The code that asks who has a role, which no proof can follow.
    pub role_readers: IndexSet<String>,
    // The settings that are made in code.
    pub hierarchy: Vec<String>,
    pub decision: Option<Outline>,
    pub voters: Vec<String>,
    pub zone: Offsets,
}
