//! The arguments of `hasRole`, `hasAuthority` and their kin.

use spelguard_grammar::builtins::Quantifier;

use super::{Tools, stringify, text, wrong_type};
use crate::error::{Error, Result};
use crate::language::{
    Authentication, DEFAULT_PREFIX, Requirement, Roles, ShortText, TextBuilder, Value, View,
};

/// One of the six role and authority functions.
#[derive(Clone, Copy)]
pub(crate) struct RoleFunction {
    pub quantifier: Quantifier,
    pub adds_prefix: bool,
}

/// The names that were asked for, how many of them the caller holds, and what they cost.
#[derive(Default)]
struct Tally {
    names: usize,
    held: usize,
    bytes: usize,
    lookups: usize,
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

    /// Whether the caller meets the [`requirement`](Self::requirement). For ordinary text, none is built.
    pub fn is_met(
        self,
        args: &[Value<'_>],
        caller: Option<&Authentication>,
        tools: &mut Tools<'_>,
    ) -> Result<bool> {
        let roles = &tools.settings.roles;
        let simple = caller.filter(|_| roles.prefix == DEFAULT_PREFIX).and_then(|caller| {
            let mut tally = Tally::default();
            let mut see = |name: &Value<'_>| self.tally(name.as_str()?, caller, roles, &mut tally);
            match args {
                [only] if self.quantifier != Quantifier::One && only.list().is_some() => {
                    only.items()?.try_for_each(|name| see(&name))?
                }
                _ => args.iter().try_for_each(see)?,
            }
            (tally.names > 0).then_some(tally)
        });
        let Some(Tally { names, held, bytes, lookups }) = simple else {
            return Ok(self.requirement(args, tools)?.is_met_by(Authentication::required(caller)?));
        };
        tools.budget.allocate(bytes)?;
        tools.budget.work(lookups / 2)?;
        Ok(if self.quantifier == Quantifier::All { held == names } else { held > 0 })
    }

    /// `None` for a name that may be a mistake.
    #[inline]
    fn tally(
        self,
        name: &str,
        caller: &Authentication,
        roles: &Roles,
        tally: &mut Tally,
    ) -> Option<()> {
        let mut prefixed = ShortText::new();
        let authority = if self.adds_prefix {
            prefixed
                .try_push_str(DEFAULT_PREFIX)
                .ok()
                .filter(|()| !name.starts_with(DEFAULT_PREFIX))?;
            prefixed.try_push_str(name).ok()?;
            &prefixed
        } else {
            name.as_bytes().first().filter(|it| it.is_ascii_graphic()).map(|_| name)?
        };
        let (is_held, lookups) = roles.hierarchy.look_up(caller, authority);
        tally.names += 1;
        tally.held += usize::from(is_held);
        tally.bytes += name.len();
        tally.lookups += lookups;
        Some(())
    }

    fn authority(self, name: &Value<'_>, tools: &mut Tools<'_>) -> Result<String> {
        if matches!(name.view(), View::Null | View::Bool(_) | View::Map(_) | View::Object(_)) {
            return Err(wrong_type("the name of a role or authority", name));
        }
        let mut written = TextBuilder::default();
        stringify::converted(&mut written, name, &mut tools.budget)?;
        let mut authority = written.text().to_owned();
        if self.adds_prefix {
            authority = tools.settings.roles.authority_of(&authority, self.quantifier)?;
        }
        if authority.chars().all(text::is_java_whitespace) {
            return Err(Error::eval("the name of an authority is blank"));
        }
        Ok(authority)
    }
}
