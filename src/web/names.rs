//! Keeps the names of one authenticator's callers apart from those of another's.

use super::AuthenticationError;
use super::authenticator::reject;
use crate::error::{Error, Result};
use crate::language::value::ANONYMOUS;
use crate::language::{Authentication, Level};

#[derive(Clone, Default)]
pub(super) struct Names {
    /// For each authenticator, in order. An empty one is none.
    pub prefixes: Vec<String>,
    pub are_shared: bool,
}

impl Names {
    /// Fails if two people could get one name, unless the application has said that they cannot.
    pub fn require_distinct(&self) -> Result<()> {
        let all = || self.prefixes.iter().enumerate();
        let pairs = all()
            .flat_map(|(at, own)| all().filter(move |it| it.0 != at).map(move |it| (own, it.1)));
        for (own, other) in pairs {
            if own == other && !self.are_shared {
                return Err(Error::input(
                    "two authenticators may give one name to different people",
                )
                .advise(
                    "call `shared_names()` if a name means the same person in all of them, or add \
                     each further one with a prefix of its own, by `prefixed_authenticator`",
                ));
            }
            if own != other && !other.is_empty() && own.starts_with(other) {
                return Err(Error::input(format!(
                    "the prefix `{own}` starts with the prefix `{other}`"
                ))
                .advise("end each in a character that the others lack, such as `:`"));
            }
        }
        Ok(())
    }

    /// `load_user` may have set the token's claims anew.
    pub fn requalify(&self, position: Option<usize>, caller: Authentication) -> Authentication {
        let prefix = position.and_then(|at| self.prefixes.get(at)).filter(|it| !it.is_empty());
        prefix.into_iter().fold(caller, |caller, it| caller.with_subject_prefix(it))
    }

    /// The caller whom the authenticator at this position has found, under their name in rules.
    pub fn qualify(
        &self,
        position: usize,
        caller: Authentication,
    ) -> Result<Authentication, AuthenticationError> {
        let prefix = self.prefixes.get(position).map_or("", String::as_str);
        let claims = |other: &String| !other.is_empty() && caller.name().starts_with(other);
        match prefix {
            _ if caller.level() == Level::Anonymous => Ok(caller),
            "" if self.prefixes.iter().any(claims) => {
                reject("the name has another authenticator's prefix")
            }
            "" => Ok(caller),
            _ => Ok(caller.with_name_prefix(prefix)),
        }
    }
}

/// Data that guests own, or that nobody does, would be such a caller's.
pub(super) fn require_own_name(caller: &Authentication) -> Result<(), AuthenticationError> {
    match caller.name() {
        "" | ANONYMOUS if caller.level() != Level::Anonymous => {
            reject("the name is empty, or that of the anonymous caller")
        }
        _ => Ok(()),
    }
}
