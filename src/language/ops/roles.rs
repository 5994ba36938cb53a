//! The arguments of `hasRole`, `hasAuthority` and their kin.

use spelguard_grammar::builtins::Quantifier;

use super::{Tools, stringify, text, wrong_type};
use crate::error::{Error, Result};
use crate::language::{Requirement, Value, View};

/// One of the six role and authority functions.
#[derive(Clone, Copy)]
pub(crate) struct RoleFunction {
    pub quantifier: Quantifier,
    pub adds_prefix: bool,
}

impl RoleFunction {
    /// What a call with these arguments asks of the caller.
    pub fn requirement(self, args: &[Value<'_>], tools: &mut Tools<'_>) -> Result<Requirement> {
        let spread = match args {
            [only] if self.quantifier != Quantifier::One => only.items(),
            _ => None,
        };
        let authorities: Vec<String> = match spread {
            Some(names) => names.map(|name| self.authority(&name, tools)).collect(),
            None => args.iter().map(|name| self.authority(name, tools)).collect::<Result<_>>(),
        }?;
        // "All of none" would grant.
        if authorities.is_empty() {
            return Err(Error::eval("the list of roles or authorities is empty"));
        }
        let Self { quantifier, adds_prefix } = self;
        let requirement =
            Requirement::new(&tools.settings.roles, &authorities, quantifier, adds_prefix);
        let lookups: usize = requirement.alternatives().iter().map(|granting| granting.len()).sum();
        tools.budget.work(lookups / 2)?;
        Ok(requirement)
    }

    fn authority(self, name: &Value<'_>, tools: &mut Tools<'_>) -> Result<String> {
        if matches!(name.view(), View::Null | View::Bool(_) | View::Map(_) | View::Object(_)) {
            return Err(wrong_type("the name of a role or authority", name));
        }
        let mut authority = String::new();
        stringify::converted(&mut authority, name, &mut tools.budget)?;
        if self.adds_prefix {
            authority = tools.settings.roles.authority_of(&authority, self.quantifier)?;
        }
        if authority.chars().all(text::is_java_whitespace) {
            return Err(Error::eval("the name of an authority is blank"));
        }
        Ok(authority)
    }
}
