//! `hasAuthority('ADMIN')` in a policy whose other rules show that `ADMIN` is a role.

use std::collections::HashSet;

use spelguard_grammar::Code;

use super::undeclared_role::asked;
use crate::analysis::polarity;
use crate::diagnostic::Diagnostic;
use crate::error::Error;
use crate::language::{Authentication, Node, Roles};
use crate::policy::Draft;

/// The authorities that a policy speaks of.
pub(crate) struct Vocabulary<'d> {
    roles: &'d Roles,
    known: HashSet<String>,
    /// Those that a caller has in its tests, and so are no slips.
    held: HashSet<String>,
    has_roles: bool,
}

impl<'d> Vocabulary<'d> {
    pub fn of(draft: &'d Draft) -> Self {
        let (document, roles) = (draft.document(), &draft.engine().settings().roles);
        let contexts = document.tests.iter().filter_map(|test| test.question.context.as_ref());
        let callers = contexts.filter_map(|it| it.authentication.as_ref());
        let held = HashSet::from_iter(callers.flat_map(|it| it.authorities().map(str::to_owned)));
        let attributes = document.attributes().map(|it| it.value.as_str());
        let mut known = held.clone();
        known.extend(attributes.chain(roles.hierarchy.names()).map(str::to_owned));
        for rule in draft.rules.values().flatten() {
            polarity::walk(rule.root(), &[], &mut |test| {
                known.extend(asked(test, &roles.prefix).into_iter().map(|it| it.0));
            });
        }
        // Anonymous callers have a role even where nobody else does.
        Authentication::anonymous().authorities().for_each(|it| _ = known.remove(it));
        let has_roles = known.iter().any(|name| name.starts_with(&roles.prefix));
        Self { roles, known, held, has_roles }
    }

    fn is_role(&self, name: &str) -> bool {
        let Roles { prefix, hierarchy } = self.roles;
        let looks_like_one =
            name == "ANONYMOUS" || self.has_roles && name.chars().all(|it| it.is_ascii_uppercase());
        !(name.starts_with(prefix) || hierarchy.mentions(name) || self.held.contains(name))
            && (looks_like_one || self.known.contains(&format!("{prefix}{name}")))
    }

    pub fn find(&self, root: &Node<'static>) -> Vec<Diagnostic> {
        let (mut found, prefix) = (Vec::new(), &self.roles.prefix);
        polarity::walk(root, &[], &mut |test| {
            let names =
                asked(test, prefix).into_iter().filter(|it| test.is_own() && self.is_role(&it.0));
            found.extend(names.map(|(name, _)| {
                let message = format!("this asks for the authority `{name}`, not for the role");
                let advice = format!("for `{prefix}{name}`, write `hasRole('{name}')`");
                let error = Error::mistake(Code::DoubtfulName, message).advise(advice);
                Diagnostic::from(test.blame(error)).into_warning()
            }));
        });
        found
    }
}
