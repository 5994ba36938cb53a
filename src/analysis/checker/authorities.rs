//! The names of roles, authorities and factors that a rule asks for.

use spelguard_grammar::builtins::FACTOR_PREFIX;
use spelguard_grammar::{Code, Span};

use super::Checker;
use super::facts::Typed;
use crate::error::Error;
use crate::language::identity::is_well_known_factor;
use crate::language::value::Type;

impl Checker<'_> {
    pub(super) fn authority(&mut self, name: &str, is_role: bool, span: Span) {
        let (schema, prefix) = (self.environment.schema, &self.environment.settings.roles.prefix);
        match schema.require_authority(name, prefix, is_role) {
            Err(error) => self.error(error, span),
            Ok(()) => {
                schema.doubt_authority(name, prefix).into_iter().for_each(|it| self.warn(it, span))
            }
        }
    }

    /// Warns where an element of `authentication.authorities` is compared with a doubtful name.
    pub(super) fn doubt_listed(&mut self, listed: &Typed, wanted: &Typed, span: Span) {
        let is_authority = |member: &Type| match member {
            Type::NameOf(inner) => **inner == Type::Authority,
            other => *other == Type::Authority,
        };
        let is_listed = listed.of_type.members().iter().any(is_authority);
        let Some(name) = wanted.text().filter(|_| is_listed) else { return };
        let (schema, prefix) = (self.environment.schema, &self.environment.settings.roles.prefix);
        let is_declared = schema.authorities.as_ref().is_some_and(|all| all.contains(name));
        let doubt = match name.strip_prefix(FACTOR_PREFIX) {
            Some(factor) if is_well_known_factor(name) && !is_declared => Some(
                Error::mistake(
                    Code::DoubtfulName,
                    format!("the factor `{name}` is not listed among the authorities"),
                )
                .advise(format!("write `hasFactor('{factor}')`")),
            ),
            _ => schema.doubt_authority(name, prefix),
        };
        doubt.into_iter().for_each(|it| self.warn(it, span));
    }
}
