//! The order in which a caller's entries in an access control list are tried.

use indexmap::{IndexMap, IndexSet};

use crate::language::{Authentication, Roles};

/// The places of a name or an authority in two orders. Spring keeps the order of a token's
/// authorities and sorts those of a user, so a grant overrules a denial only if it leads in both.
pub(crate) type Rank = [usize; 2];

/// The caller's name comes before all authorities.
pub(crate) const NAME_RANK: Rank = [0, 0];

/// The authorities that the caller holds or that those imply.
pub(crate) fn ranked_authorities(roles: &Roles, caller: &Authentication) -> IndexMap<String, Rank> {
    let listed = IndexSet::<String>::from_iter(roles.reachable(caller));
    let mut other = listed.clone();
    match roles.hierarchy.is_empty() {
        true => other.sort_by(|one, next| one.encode_utf16().cmp(next.encode_utf16())),
        // Spring's order is then that of a hash table, so no authority leads.
        false => other.reverse(),
    }
    let rank = |(at, name): (usize, String)| {
        let rank = [at + 1, other.get_index_of(&name).unwrap_or(at) + 1];
        (name, rank)
    };
    listed.into_iter().enumerate().map(rank).collect()
}
