//! Builds a guard at run time.

use std::sync::Arc;

use super::Guard;
use crate::Code;
use crate::analysis::function::{Check, Function};
use crate::analysis::schema::Inputs;
use crate::analysis::waivers::enforce;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::method::access::checks::Demand;

/// Builds a [`Guard`]. Each method does what the attribute of its name does.
#[derive(Clone, Debug)]
#[must_use]
pub struct GuardBuilder {
    engine: Engine,
    name: String,
    checks: Vec<Check>,
}

impl Engine {
    /// Starts on the checks for a call that has no attributes. The name is for voters and logs.
    pub fn guard(&self, name: impl Into<String>) -> GuardBuilder {
        GuardBuilder { engine: self.clone(), name: name.into(), checks: Vec::new() }
    }
}

impl GuardBuilder {
    fn with(mut self, demand: Demand, words: impl IntoIterator<Item: Into<String>>) -> Self {
        self.checks.push(Check::new(demand, words.into_iter().map(Into::<String>::into), &[]));
        self
    }

    /// Filters the argument named `target`, or at a position such as `p0` or, given `None`, the
    /// only argument.
    pub fn pre_filter<'t>(self, rule: &str, target: impl Into<Option<&'t str>>) -> Self {
        self.with(Demand::PreFilter, [Some(rule), target.into()].into_iter().flatten())
    }

    /// Adds a rule that must be true before the call.
    pub fn pre_authorize(self, rule: &str) -> Self {
        self.with(Demand::PreAuthorize, [rule])
    }

    /// Adds attributes for the voters.
    pub fn secured(self, attributes: impl IntoIterator<Item: Into<String>>) -> Self {
        self.with(Demand::Secured, attributes)
    }

    /// Asks for any of these roles, to which the prefix is added.
    pub fn roles_allowed(self, roles: impl IntoIterator<Item: Into<String>>) -> Self {
        self.with(Demand::RolesAllowed, roles)
    }

    /// Says that having no checks is meant.
    pub fn permit_all(self) -> Self {
        self.with(Demand::PermitAll, [""; 0])
    }

    /// Refuses every call.
    pub fn deny_all(self) -> Self {
        self.with(Demand::DenyAll, [""; 0])
    }

    /// Gives the caller more authorities while the body runs.
    pub fn run_as(self, authorities: impl IntoIterator<Item: Into<String>>) -> Self {
        self.with(Demand::RunAs, authorities)
    }

    /// Filters the result.
    pub fn post_filter(self, rule: &str) -> Self {
        self.with(Demand::PostFilter, [rule])
    }

    /// Adds a rule that must be true of the result.
    pub fn post_authorize(self, rule: &str) -> Self {
        self.with(Demand::PostAuthorize, [rule])
    }

    /// Says that findings with this code are meant in the check that was added last.
    pub fn allow(mut self, code: Code) -> Self {
        self.checks.last_mut().into_iter().for_each(|check| check.waivers.push(code));
        self
    }

    /// Compiles the rules. Warnings are logged once.
    ///
    /// # Errors
    ///
    /// A rule has a mistake, no voter knows an attribute, a list is empty, or nothing was asked for.
    pub fn build(self) -> Result<Guard> {
        let Self { engine, name, checks } = self;
        if checks.iter().all(|check| check.demand == Demand::RunAs) {
            let error = Error::input(format!("the guard `{name}` has no checks"));
            return Err(error.advise("if that is meant, add `permit_all()`"));
        }
        let declared = engine.declared().methods.as_ref().and_then(|all| all.get(&name));
        let inputs = declared.cloned().unwrap_or_else(Inputs::unknown);
        let function = Function { checks, inputs, ..Function::default() };
        let checks = Arc::new(engine.checks(&name, &function.written())?);
        enforce(function.findings(&engine), format_args!("the guard `{name}`"))?;
        engine.compiled().note_guard(name, function);
        Ok(Guard { engine, checks })
    }
}
