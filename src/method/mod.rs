//! Method security: voters, ACLs, guards, hidden fields and the caller's scope.

pub mod access;
pub(crate) mod guard;
