//! Declared roles and authorities, for the checks at build time and at start-up alike.

use crate::builtins::{FACTOR_PREFIX, WELL_KNOWN_FACTORS};
use crate::names::{closest, did_you_mean, fits_pattern};

/// Those that the library itself gives callers. The roles are without their prefix.
const OWN_ROLES: &[&str] = &["ANONYMOUS", "RUN_AS_*"];
const OWN_AUTHORITIES: &[&str] = &[
    "ROLE_ANONYMOUS",
    "FACTOR_BEARER",
    "FACTOR_MFA",
    "FACTOR_OTT",
    "FACTOR_PASSWORD",
    "FACTOR_WEBAUTHN",
];

/// The names, and patterns with `*`, that an application declares. `None` allows any.
pub struct Names<'n, List> {
    /// With or without the prefix.
    pub roles: Option<&'n List>,
    /// As they are.
    pub authorities: Option<&'n List>,
    /// The role prefix.
    pub prefix: &'n str,
}

impl<'n, List> Names<'n, List>
where
    &'n List: IntoIterator<Item = &'n String>,
{
    fn roles(&self) -> impl Iterator<Item = &'n str> {
        let roles = self.roles.into_iter().flatten();
        roles.map(|role| role.strip_prefix(self.prefix).unwrap_or(role))
    }

    fn authorities(&self) -> impl Iterator<Item = &'n str> {
        self.authorities.into_iter().flatten().map(String::as_str)
    }

    /// The message and the advice, if no caller can have this authority. `is_role` tells that it
    /// was asked for as a role, which an empty prefix does not.
    pub fn unknown(&self, authority: &str, is_role: bool) -> Option<(String, String)> {
        let role = authority.strip_prefix(self.prefix);
        let has_role =
            |role| self.roles().chain(OWN_ROLES.iter().copied()).any(|it| fits_pattern(it, role));
        let mut authorities = self.authorities().chain(OWN_AUTHORITIES.iter().copied());
        if role.is_some_and(has_role) || authorities.any(|it| fits_pattern(it, authority)) {
            return None;
        }
        if let Some(role) = role.filter(|_| is_role || !self.prefix.is_empty()) {
            self.roles?;
            let advice = match self.authorities().any(|it| it == role) {
                true => Some(format!("that is an authority: write `hasAuthority('{role}')`")),
                false => did_you_mean(if is_role { "" } else { self.prefix }, role, self.roles()),
            };
            let shown = if is_role { role } else { authority };
            return Some((
                format!("unknown role `{shown}`"),
                advice.unwrap_or_else(|| "if it is meant, declare it among the roles".into()),
            ));
        }
        self.authorities?;
        let advice =
            self.meant(authority).or_else(|| did_you_mean("", authority, self.authorities()));
        Some((
            format!("unknown authority `{authority}`"),
            advice.unwrap_or_else(|| "if it is meant, declare it among the authorities".into()),
        ))
    }

    /// The message and the advice, if authorities are not declared and this one looks like a slip.
    pub fn doubtful(&self, authority: &str) -> Option<(String, String)> {
        // Without a prefix, a role is its own authority.
        let is_role = authority
            .strip_prefix(self.prefix)
            .is_some_and(|role| self.roles().any(|it| it == role));
        let advice = self.meant(authority).filter(|_| self.authorities.is_none() && !is_role)?;
        Some((format!("perhaps no caller has the authority `{authority}`"), advice))
    }

    /// Advice, if it is a role without its prefix, or nearly a well-known factor.
    fn meant(&self, authority: &str) -> Option<String> {
        if self.roles().any(|it| it == authority) {
            return Some(format!("that is a role: write `hasRole('{authority}')`"));
        }
        let factor = authority.strip_prefix(FACTOR_PREFIX);
        let factor = factor.filter(|_| !WELL_KNOWN_FACTORS.contains(&authority))?;
        let known = WELL_KNOWN_FACTORS.iter().filter_map(|it| it.strip_prefix(FACTOR_PREFIX));
        Some(format!("did you mean `{FACTOR_PREFIX}{}`?", closest(factor, known)?))
    }
}
