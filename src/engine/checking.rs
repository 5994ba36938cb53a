//! Compiles rules that stand alone, and checks them against what the engine knows.

use std::sync::{PoisonError, RwLock};

use super::{Engine, sound};
use crate::analysis::checker::{CALENDAR, Environment};
use crate::analysis::rule::{Examiner, after_faults};
use crate::analysis::schema::{CallType, Inputs, Schema, Signature};
use crate::analysis::waivers::{enforce, excuse};
use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::language::{OwnNames, Rule, Types};
#[cfg(feature = "sql")]
use crate::sql::{self, Columns, Dialect};

impl Engine {
    /// Compiles a rule that may be given anything, and may give any value. Warnings are logged once.
    ///
    /// # Errors
    ///
    /// Bad syntax, an unknown name, a rule beyond the [`Limits`](crate::Limits), or a mistake that
    /// shows without the types of the arguments. If that is meant, see
    /// [`EngineBuilder::allow`](crate::EngineBuilder::allow).
    #[track_caller]
    pub fn compile(&self, source: &str) -> Result<Rule> {
        self.enforcing(source, None, |rule| Examiner::new(self).expression(rule))
    }

    /// [`compile`](Self::compile)s a condition, and checks it against the types that it will be
    /// given.
    ///
    /// # Errors
    ///
    /// [`check`](Self::check) finds an error.
    #[track_caller]
    pub fn compile_for(&self, source: &str, signature: &Signature) -> Result<Rule> {
        self.enforcing(source, Some(signature), |rule| self.in_condition(rule, signature))
    }

    /// [`compile_for`](Self::compile_for), for a filter that will run in the database. It also
    /// checks that every branch translates, whoever calls, and that the columns agree with the
    /// signature's [`filter_object`](Signature::filter_object).
    ///
    /// # Errors
    ///
    /// As for `compile_for`; a clause has no translation; or a column has no property in the row,
    /// holds another type, or is not nullable though the property is.
    #[cfg(feature = "sql")]
    #[track_caller]
    pub fn compile_for_sql(
        &self,
        source: &str,
        signature: &Signature,
        columns: &Columns,
        dialect: Dialect,
    ) -> Result<Rule> {
        let inputs = self.describing(|types| signature.inputs(types));
        let rule = self.compile_for(source, signature)?;
        self.with_environment(&inputs, |it| sql::check(&rule, it, columns, dialect)).map(|()| rule)
    }

    /// All that is wrong, or may be, with a condition that will be given these types.
    ///
    /// ```
    /// use spelguard::{Engine, Signature};
    ///
    /// let findings = Engine::new().check("#limit < 500", &Signature::new().arg::<Option<u32>>("limit"));
    /// assert!(findings[0].is_warning());
    /// assert_eq!(findings[0].message(), "`#limit` may be null");
    /// ```
    pub fn check(&self, source: &str, signature: &Signature) -> Vec<Diagnostic> {
        self.examine(source, |rule| self.in_condition(rule, signature)).1
    }

    fn in_condition(&self, rule: &Rule, signature: &Signature) -> Vec<Diagnostic> {
        Examiner::new(self).condition(rule, &[("", self.describing(|it| signature.inputs(it)))])
    }

    /// The rule unless it has a fault, and its faults and the findings that are not waived.
    pub(crate) fn examine(
        &self,
        source: &str,
        find: impl FnOnce(&Rule) -> Vec<Diagnostic>,
    ) -> (Option<Rule>, Vec<Diagnostic>) {
        let (rule, faults) = self.compile_partly(source, OwnNames::default());
        let found = rule.as_ref().map(|it| excuse(find(it), &self.declared().waivers_of(source)));
        (rule.filter(|_| faults.is_empty()), after_faults(faults, found.unwrap_or_default()))
    }

    #[track_caller]
    fn enforcing(
        &self,
        source: &str,
        signature: Option<&Signature>,
        find: impl FnOnce(&Rule) -> Vec<Diagnostic>,
    ) -> Result<Rule> {
        let (rule, found) = self.examine(source, find);
        let rule = sound(rule, enforce(found, format_args!("`{source}`")).err())?;
        if self.compiled().note_rule(source, signature) && self.declared().routes.is_some() {
            crate::trace::warning(format_args!(
                "the rule at {} was first compiled during a request, so a schema file lacks it and \
                 no proof covers it; compile it during set-up too",
                std::panic::Location::caller()
            ));
        }
        Ok(rule)
    }

    pub(crate) fn declared(&self) -> &Schema {
        &self.0.schema
    }

    /// The declared schema, with the types of the application's code.
    pub(crate) fn schema_with_calls(&self) -> Schema {
        let (mut schema, registry) = (self.0.schema.clone(), &self.0.registry);
        // Stubs have no types, so only a schema file can tell them.
        if !self.has_stubs() {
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
}
