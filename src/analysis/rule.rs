//! The findings in one rule.

#[cfg(feature = "policy")]
use std::collections::HashMap;

use indexmap::IndexMap;
use spelguard_grammar::Code;

use super::findings::undeclared_role;
#[cfg(feature = "policy")]
use super::findings::{constant_rule, constant_rule::choices, doubtful_name};
use super::polarity::Choice;
use super::schema::{Declared, Inputs};
use crate::diagnostic::Diagnostic;
use crate::engine::Engine;
use crate::error::Error;
use crate::language::{Definition, Node, Rule};

/// Looks at rules that stand in one place, such as a policy or a function.
pub(crate) struct Examiner<'e> {
    pub engine: &'e Engine,
    /// The names that this place declares beside the engine's.
    pub declared: Declared,
    /// What the prover found, by the rule's text.
    #[cfg(feature = "policy")]
    proved: HashMap<String, Option<Diagnostic>>,
    #[cfg(feature = "policy")]
    work: super::prover::Work,
}

impl<'e> Examiner<'e> {
    pub fn new(engine: &'e Engine) -> Self {
        Self {
            engine,
            declared: Declared::default(),
            #[cfg(feature = "policy")]
            proved: HashMap::new(),
            #[cfg(feature = "policy")]
            work: super::prover::Work::new(super::proof::FINDING_LIMIT),
        }
    }

    /// For a rule that may be given anything and may give any value. It runs no prover.
    pub fn expression(&self, rule: &Rule) -> Vec<Diagnostic> {
        self.without_repeats(self.of_any_value(rule.root(), rule.source(), &[]))
    }

    /// For a rule that must be a condition, with each named signature that it will be given.
    pub fn condition(&mut self, rule: &Rule, uses: &[(&str, Inputs)]) -> Vec<Diagnostic> {
        let mut typed = IndexMap::<_, (Diagnostic, Vec<&str>)>::new();
        for (name, inputs) in uses {
            let check =
                |it: super::checker::Environment<'_>| it.check(rule.root(), rule.source(), true);
            for finding in self.engine.with_environment(inputs, check) {
                let key = (finding.to_string(), finding.error().span());
                typed.entry(key).or_insert((finding, Vec::new())).1.push(name);
            }
        }
        let named = typed.into_values().map(|(finding, names)| match names.as_slice() {
            [first, ..] if names.len() < uses.len() => {
                finding.during(format_args!("for `{first}`"))
            }
            _ => finding,
        });
        let mut found = Vec::from_iter(named.chain(self.names(rule.root(), &choices(rule))));
        found.extend(self.proved(rule, &found));
        self.without_repeats(found)
    }

    /// For a definition's own text, whatever its arguments are.
    pub fn definition(&self, definition: &Definition<'static>) -> Vec<Diagnostic> {
        let rule = self.engine.compile_unchecked(&definition.source).ok();
        let found = self.in_definition(definition, &rule.as_ref().map(choices).unwrap_or_default());
        #[cfg(feature = "policy")]
        let found = {
            let proved = rule.and_then(|it| constant_rule::find(&it, true));
            let proved = proved.filter(|it| is_new(it, &found));
            found.into_iter().chain(proved).collect()
        };
        self.without_repeats(found)
    }

    fn in_definition(
        &self,
        definition: &Definition<'static>,
        choices: &[Choice],
    ) -> Vec<Diagnostic> {
        let mut found = self.of_any_value(&definition.body, &definition.source, choices);
        // Whether any other warning holds depends on the tests before each use.
        found.retain(|it| !it.is_warning() || it.code() == Code::DoubtfulName);
        found
    }

    fn of_any_value(
        &self,
        root: &Node<'static>,
        text: &str,
        choices: &[Choice],
    ) -> Vec<Diagnostic> {
        let typed =
            self.engine.with_environment(&Inputs::unknown(), |it| it.check(root, text, false));
        [typed, self.names(root, choices)].concat()
    }

    fn names(&self, root: &Node<'static>, choices: &[Choice]) -> Vec<Diagnostic> {
        let found = undeclared_role::find(self.engine, &self.declared, root, choices);
        #[cfg(feature = "policy")]
        let found =
            [found, doubtful_name::in_rule(root, &self.engine.settings().roles.prefix)].concat();
        found
    }

    #[cfg(not(feature = "policy"))]
    fn proved(&mut self, _: &Rule, _: &[Diagnostic]) -> Option<Diagnostic> {
        None
    }

    #[cfg(feature = "policy")]
    fn proved(&mut self, rule: &Rule, earlier: &[Diagnostic]) -> Option<Diagnostic> {
        let find = || {
            constant_rule::find(rule, false)
                .or_else(|| constant_rule::idle_clause(rule, &self.work))
        };
        let found = self.proved.entry(rule.source().into()).or_insert_with(find).clone()?;
        is_new(&found, earlier).then_some(found)
    }

    /// Drops what is said where a definition stands, and a doubt about a name that is an error.
    fn without_repeats(&self, mut found: Vec<Diagnostic>) -> Vec<Diagnostic> {
        let errors =
            Vec::from_iter(found.iter().filter(|it| !it.is_warning()).map(|it| it.error().span()));
        found.retain(|finding| {
            let (code, error) = (finding.code(), finding.error());
            let is_said = error.origin().is_some_and(|(name, span)| {
                let own =
                    self.engine.definitions().named(name).map(|it| self.in_definition(it, &[]));
                own.iter()
                    .flatten()
                    .any(|it| it.code() == code && it.error().span() == Some(span.range()))
            });
            !(is_said || code == Code::DoubtfulName && errors.contains(&error.span()))
        });
        found
    }
}

#[cfg(not(feature = "policy"))]
fn choices(_: &Rule) -> Vec<Choice> {
    Vec::new()
}

/// Whether a proof adds to what the checker found, which names the cause.
#[cfg(feature = "policy")]
fn is_new(proved: &Diagnostic, earlier: &[Diagnostic]) -> bool {
    let mut errors = earlier.iter().filter(|it| !it.is_warning());
    !errors.any(|it| proved.is_warning() || it.error().span() == proved.error().span())
}

/// The faults that keep a rule from compiling, and the findings in its other parts.
pub(crate) fn after_faults(faults: Vec<Error>, mut found: Vec<Diagnostic>) -> Vec<Diagnostic> {
    found.retain(|it| faults.iter().all(|fault| fault.span() != it.error().span()));
    faults.into_iter().map(Diagnostic::from).chain(found).collect()
}
