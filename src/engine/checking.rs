//! Checks rules against what an engine knows.

use std::sync::{PoisonError, RwLock};

use super::Engine;
use crate::analysis::checker::{CALENDAR, Environment, Finding};
use crate::analysis::schema::{CallType, Inputs, Schema, Signature};
use crate::error::{Error, Result};
use crate::language::eval::Rule;
use crate::language::identity::with_prefix;
use crate::language::value::Types;
use crate::method::access::checks::{Demand, Written};
use crate::sql::{self, Columns, Dialect};

impl Engine {
    /// [`compile`](Self::compile)s a condition, and checks it against the types that it will be
    /// given. Warnings are logged.
    ///
    /// # Errors
    ///
    /// It does not compile, or [`check`](Self::check) finds an error.
    pub fn compile_for(&self, source: &str, signature: &Signature) -> Result<Rule> {
        self.require_usable()?;
        let rule = self.compile_unchecked(source)?;
        let findings = self.findings(&rule, &self.describing(|types| signature.inputs(types)));
        settle(source, findings).map(|()| rule)
    }

    /// [`compile_for`](Self::compile_for), for a filter that will run in the database. It also
    /// checks that every branch translates, whoever calls, and that the columns agree with the
    /// signature's [`filter_object`](Signature::filter_object).
    ///
    /// # Errors
    ///
    /// As for `compile_for`; a clause has no translation; or a column has no property in the row,
    /// holds another type, or is not nullable though the property is.
    pub fn compile_for_sql(
        &self,
        source: &str,
        signature: &Signature,
        columns: &Columns,
        dialect: Dialect,
    ) -> Result<Rule> {
        let rule = self.compile_for(source, signature)?;
        let inputs = self.describing(|types| signature.inputs(types));
        self.with_environment(&inputs, |it| sql::check(&rule, it, columns, dialect)).map(|()| rule)
    }

    /// All that is wrong, or may be, with a condition that will be given these types.
    ///
    /// ```
    /// use spelguard::{Engine, Signature};
    ///
    /// let findings = Engine::new().check("#limit < 500", &Signature::new().arg::<Option<u32>>("limit"));
    /// assert!(findings[0].is_warning());
    /// assert_eq!(findings[0].error().message(), "`#limit` may be null");
    /// ```
    pub fn check(&self, source: &str, signature: &Signature) -> Vec<Finding> {
        match self.compile_unchecked(source) {
            Ok(rule) => self.findings(&rule, &self.describing(|types| signature.inputs(types))),
            Err(error) => vec![Finding::new(false, error)],
        }
    }

    /// Whether the application has declared a schema, which makes errors stop it.
    pub(crate) fn is_checked(&self) -> bool {
        self.0.is_checked
    }

    #[cfg(feature = "policy")]
    pub(crate) fn declared(&self) -> &Schema {
        &self.0.schema
    }

    pub(crate) fn declared_method(&self, name: &str) -> Option<&Inputs> {
        self.0.schema.methods.as_ref()?.get(name)
    }

    /// The declared schema, with the types of the application's code.
    pub(crate) fn schema_with_calls(&self) -> Schema {
        let (mut schema, registry) = (self.0.schema.clone(), &self.0.registry);
        // Stubs have no types, so only a schema file can tell them.
        if registry.stand_in.is_none() {
            let services = registry.services.values().chain(registry.service_variables.values());
            let mut all: Vec<_> =
                services.flat_map(|it| it.all()).chain(registry.functions.values()).collect();
            all.sort_by_key(|callable| &callable.name);
            let calls = all.into_iter().map(|callable| {
                let (args, rest, returns) = callable.types(&mut schema.types);
                (callable.name.clone(), CallType { args, rest, returns })
            });
            schema.calls = Some(calls.collect());
        }
        schema
    }

    fn known(&self) -> &RwLock<Schema> {
        self.0.known.get_or_init(|| {
            let mut schema = self.schema_with_calls();
            for (name, variants, _) in CALENDAR {
                schema
                    .types
                    .enums
                    .insert(name.into(), variants.iter().map(|it| (*it).into()).collect());
            }
            schema.into()
        })
    }

    /// Adds the objects and enums that `describe` names to those that the checker knows.
    pub(crate) fn describing<T>(&self, describe: impl FnOnce(&mut Types) -> T) -> T {
        describe(&mut self.known().write().unwrap_or_else(PoisonError::into_inner).types)
    }

    pub(crate) fn with_environment<T>(
        &self,
        inputs: &Inputs,
        work: impl FnOnce(Environment<'_>) -> T,
    ) -> T {
        let schema = &self.known().read().unwrap_or_else(PoisonError::into_inner);
        let declares = &|name: &str| self.declares_variable(name);
        work(Environment { settings: self.settings(), schema, inputs, declares })
    }

    pub(crate) fn findings(&self, rule: &Rule, inputs: &Inputs) -> Vec<Finding> {
        self.with_environment(inputs, |it| it.check(rule.root(), rule.source(), true))
    }

    #[cfg(feature = "policy")]
    pub(crate) fn definition_name(&self, position: usize) -> &str {
        self.0.definitions.at(position).map_or("", |it| &it.name)
    }

    /// The findings in a definition's own text, whatever its arguments are.
    pub(crate) fn findings_in_definition(&self, position: usize) -> Vec<Finding> {
        let Some(definition) = self.0.definitions.at(position) else { return Vec::new() };
        self.with_environment(&Inputs::unknown(), |it| {
            it.check(&definition.body, &definition.source, false)
        })
    }

    pub(crate) fn require_authority(&self, name: &str) -> Result<()> {
        self.0.schema.require_authority(name, &self.settings().roles.prefix, false)
    }

    /// Fails on a word of `secured` or `roles_allowed` that is a role, but no declared one.
    pub(crate) fn require_role(&self, demand: Demand, word: &str) -> Result<()> {
        let (schema, prefix) = (&self.0.schema, &self.settings().roles.prefix);
        match demand {
            Demand::RolesAllowed => {
                schema.require_authority(&with_prefix(prefix, word), prefix, true)
            }
            Demand::Secured if !prefix.is_empty() && word.starts_with(prefix) => {
                self.require_authority(word)
            }
            _ => Ok(()),
        }
    }

    /// The findings in a call's checks, each of which names its rule.
    pub(crate) fn findings_in_call(
        &self,
        written: &Written,
        inputs: &Inputs,
        compile: &dyn Fn(&str) -> Result<Rule>,
    ) -> Vec<Finding> {
        let mut all = Vec::new();
        for (demand, words) in written {
            let unknown = words.iter().filter_map(|word| self.require_role(*demand, word).err());
            all.extend(unknown.map(|error| Finding::new(false, error).during(demand.name())));
            let Some(Ok(rule)) = words.first().filter(|_| demand.is_rule()).map(|it| compile(it))
            else {
                continue;
            };
            let findings =
                self.findings(&rule, &inputs.at(*demand, words.get(1).map(String::as_str)));
            all.extend(
                findings
                    .into_iter()
                    .map(|it| it.during(format_args!("{} `{}`", demand.name(), rule.source()))),
            );
        }
        all
    }

    /// Fails on what is wrong in the settings and definitions that the program gave.
    pub(super) fn check_own(&self) -> Result<()> {
        for name in self.settings().roles.hierarchy.names() {
            self.require_authority(name).map_err(|it| it.during("in the role hierarchy"))?;
        }
        self.0.definitions.names().enumerate().try_for_each(|(position, name)| {
            let first = first_error(self.findings_in_definition(position));
            first.map_err(|error| error.during(format_args!("in the definition of `{name}`")))
        })
    }
}

pub(crate) fn first_error(findings: Vec<Finding>) -> Result<(), Error> {
    findings.into_iter().find(|it| !it.is_warning()).map_or(Ok(()), |it| Err(it.into_error()))
}

/// Logs the warnings about a rule, and fails on its first error.
pub(crate) fn settle(source: &str, findings: Vec<Finding>) -> Result<()> {
    for warning in findings.iter().filter(|it| it.is_warning()) {
        crate::trace::warning(format_args!("`{source}`: {warning}"));
    }
    first_error(findings)
}
