//! One access control list, and its parts.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::BitOr;

use crate::language::Rank;
use crate::language::value::uuid;

/// Names one object: a type and an id. The id is kept as text, so `7` and `"7"` are the same. So
/// are all spellings of one UUID.
#[derive(Clone, Debug)]
pub struct ObjectId {
    type_name: String,
    id: String,
    /// The usual spelling, if `id` is a UUID in another.
    usual: Option<String>,
}

impl ObjectId {
    /// The object of that type with that id. A UUID in its usual form, with hyphens, becomes lower
    /// case. Any other text is kept, since 32 digits may as well be a hash that a store looks up.
    pub fn new(type_name: impl Into<String>, id: impl fmt::Display) -> Self {
        let id = id.to_string();
        let (id, usual) = match uuid::parse(&id).map(uuid::format) {
            Some(usual) if usual.eq_ignore_ascii_case(&id) => (usual, None),
            usual => (id, usual),
        };
        Self { type_name: type_name.into(), id, usual }
    }

    /// With the id just as a store has it, so that the store finds it again.
    #[cfg(feature = "sqlx")]
    pub(super) fn as_stored(type_name: String, id: String) -> Self {
        Self { type_name, usual: uuid::parse(&id).map(uuid::format), id }
    }

    fn identity(&self) -> (&str, &str) {
        (&self.type_name, self.usual.as_ref().unwrap_or(&self.id))
    }

    /// The type's name.
    pub fn type_name(&self) -> &str {
        &self.type_name
    }

    /// The id.
    pub fn id(&self) -> &str {
        &self.id
    }
}

impl PartialEq for ObjectId {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for ObjectId {}

impl Hash for ObjectId {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

impl PartialOrd for ObjectId {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for ObjectId {
    fn cmp(&self, other: &Self) -> Ordering {
        self.identity().cmp(&other.identity())
    }
}

/// A mask. An entry that denies `READ | WRITE` denies `READ`. One that grants it does not grant
/// `READ`, as in Spring, unless the evaluator [splits grants](super::AclEvaluator::split_grants).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Permission(pub u32);

impl Permission {
    /// 1
    pub const READ: Self = Self(1);
    /// 2
    pub const WRITE: Self = Self(2);
    /// 4
    pub const CREATE: Self = Self(4);
    /// 8
    pub const DELETE: Self = Self(8);
    /// 16
    pub const ADMINISTRATION: Self = Self(16);
}

impl BitOr for Permission {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// Whom an entry is for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sid {
    /// The caller of that name.
    Principal(String),
    /// Whoever holds that authority, or one that implies it.
    Authority(String),
}

impl Sid {
    /// The caller of that name.
    pub fn principal(name: impl Into<String>) -> Self {
        Self::Principal(name.into())
    }

    /// Whoever holds that authority.
    pub fn authority(authority: impl Into<String>) -> Self {
        Self::Authority(authority.into())
    }
}

/// The entries for one object.
///
/// The caller's name is tried first, then each authority, and for each the first entry whose mask
/// fits decides. One authority's grant overrules another's denial only if it comes first both in
/// the caller's list and alphabetically, and there is no role hierarchy. The parent is asked only if
/// no entry matches.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Acl {
    entries: Vec<(Sid, Permission, bool)>,
    parent: Option<ObjectId>,
}

impl Acl {
    /// A list that grants nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends an entry that grants.
    pub fn grant(mut self, sid: Sid, permission: Permission) -> Self {
        self.entries.push((sid, permission, true));
        self
    }

    /// Appends an entry that denies.
    pub fn deny(mut self, sid: Sid, permission: Permission) -> Self {
        self.entries.push((sid, permission, false));
        self
    }

    /// Inherits the entries of another object, which must have a list too.
    pub fn inherit(self, parent: ObjectId) -> Self {
        Self { parent: Some(parent), ..self }
    }

    /// Each entry, and whether it grants.
    pub fn entries(&self) -> impl Iterator<Item = (&Sid, Permission, bool)> + Clone {
        self.entries.iter().map(|(sid, permission, grants)| (sid, *permission, *grants))
    }

    /// The object whose entries it inherits.
    pub fn parent(&self) -> Option<&ObjectId> {
        self.parent.as_ref()
    }

    /// `None` if no entry matches. `rank` says how early a `Sid` is tried, if it is the caller's.
    pub(super) fn verdict(
        &self,
        (any_of, splits_grants): (&[Permission], bool),
        rank: impl Fn(&Sid) -> Option<Rank>,
    ) -> Option<bool> {
        let verdict = |&Permission(wanted): &Permission| {
            let fits = |(_, Permission(own), grants): &(_, Permission, bool)| {
                let shared = own & wanted;
                *own == wanted || shared != 0 && (!grants || splits_grants && shared == wanted)
            };
            // Each entry's place in both orders, where those of one `Sid` stand as in the list.
            let placed =
                self.entries().filter(fits).enumerate().filter_map(|(at, (sid, _, grants))| {
                    Some((rank(sid)?.map(|rank| (rank, at)), grants))
                });
            let denials = placed.clone().filter(|(_, grants)| !grants).map(|(places, _)| places);
            let first_denial = denials.reduce(|[a, b], [c, d]| [a.min(c), b.min(d)]);
            let leads =
                |[own, other]: [_; 2]| first_denial.is_none_or(|[a, b]| own < a && other < b);
            placed.map(|(places, grants)| grants && leads(places)).max()
        };
        any_of.iter().filter_map(verdict).max()
    }
}
