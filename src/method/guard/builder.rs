//! Builds a guard at run time.

use std::sync::Arc;

use super::Guard;
use crate::analysis::schema::Inputs;
use crate::engine::Engine;
use crate::engine::checking::settle;
use crate::error::{Error, Result};
use crate::method::access::checks::{Demand, Written};

/// Builds a [`Guard`]. Each method does what the attribute of its name does.
#[derive(Clone, Debug)]
#[must_use]
pub struct GuardBuilder {
    engine: Engine,
    name: String,
    written: Written,
}

impl Engine {
    /// Starts on the checks for a call that has no attributes. The name is for voters and logs.
    pub fn guard(&self, name: impl Into<String>) -> GuardBuilder {
        GuardBuilder { engine: self.clone(), name: name.into(), written: Vec::new() }
    }
}

impl GuardBuilder {
    fn with(mut self, demand: Demand, words: impl IntoIterator<Item: Into<String>>) -> Self {
        self.written.push((demand, words.into_iter().map(Into::into).collect()));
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

    /// Compiles the rules.
    ///
    /// # Errors
    ///
    /// A rule does not compile, a list is empty, or nothing was asked for. With a
    /// [`Schema`](crate::Schema), also any error that the checker finds.
    pub fn build(self) -> Result<Guard> {
        if self.written.iter().all(|(demand, _)| *demand == Demand::RunAs) {
            let error = Error::input(format!("the guard `{}` has no checks", self.name));
            return Err(error.advise("if that is meant, add `permit_all()`"));
        }
        let checks = Arc::new(self.engine.checks(&self.name, &self.written)?);
        if self.engine.is_checked() {
            let declared =
                self.engine.declared_method(&self.name).cloned().unwrap_or_else(Inputs::unknown);
            let compile = |text: &str| self.engine.compile_unchecked(text);
            settle(&self.name, self.engine.findings_in_call(&self.written, &declared, &compile))?;
        }
        Ok(Guard { engine: self.engine, checks })
    }
}
