//! A guarded function or a hidden field as plain data, and the findings in its checks.

use std::fmt;

use spelguard_grammar::Code;

use super::rule::{Examiner, after_faults};
use super::schema::{Declared, Inputs};
use super::waivers::{Waiver, excuse};
use crate::diagnostic::{Diagnostic, Placed};
use crate::engine::Engine;
use crate::error::Error;
use crate::language::identity::with_prefix;
use crate::language::{Input, Kind, OwnNames, Rule};
#[cfg(feature = "policy")]
use crate::method::access::checks::Checks;
use crate::method::access::checks::{Demand, Written};
use crate::method::access::{Attribute, Stage};

#[derive(Clone, Debug, Default)]
#[cfg_attr(not(feature = "policy"), allow(dead_code, reason = "only proofs read some"))]
pub(crate) struct Function {
    pub checks: Vec<Check>,
    pub inputs: Inputs,
    /// What its `uses` declare.
    pub variables: Vec<String>,
    pub declared: Declared,
    /// For each parameter of a route, the argument that a `Path` extractor binds to it, or nothing.
    pub from_path: Vec<String>,
    pub skips_none: bool,
    pub form: Form,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Form {
    #[default]
    Guarded,
    /// One rule that the program evaluates itself, for yes or no.
    Condition,
    /// The same, for any value.
    Value,
}

/// One attribute. It prints as it was written, without its waivers.
#[derive(Clone, Debug)]
pub(crate) struct Check {
    pub demand: Demand,
    pub words: Vec<String>,
    pub waivers: Vec<Code>,
    /// As a schema file has it.
    source: Option<Placed>,
    #[cfg_attr(not(feature = "policy"), allow(dead_code, reason = "only a schema file sets it"))]
    is_unread: bool,
}

impl Check {
    pub fn new(demand: Demand, words: impl IntoIterator<Item: ToString>, waivers: &[Code]) -> Self {
        let words = words.into_iter().map(|it| it.to_string()).collect();
        Self { demand, words, waivers: waivers.into(), source: None, is_unread: false }
    }

    /// What no program has written is listed, and no proof or decision gets past it.
    #[cfg(feature = "policy")]
    pub fn read(source: Placed) -> Self {
        let (name, rest) = source.value.split_once('(').unwrap_or((&source.value, ""));
        let read = Demand::named(name).zip(quoted_words(rest));
        let (is_unread, (demand, words)) =
            (read.is_none(), read.unwrap_or((Demand::OnDenied, Vec::new())));
        Self { demand, words, waivers: Vec::new(), source: Some(source), is_unread }
    }

    pub fn rule(&self) -> Option<&str> {
        self.words.first().filter(|_| self.demand.is_rule()).map(String::as_str)
    }
}

/// Reads `"a", "b")`, with the escapes of Rust's `Debug`.
#[cfg(feature = "policy")]
fn quoted_words(text: &str) -> Option<Vec<String>> {
    let (mut letters, mut words) = (text.chars(), Vec::new());
    while let Some(opening) = letters.find(|it| !", )".contains(*it)) {
        let mut word = (opening == '"').then(String::new)?;
        while let Some(letter) = Some(letters.next()?).filter(|it| *it != '"') {
            word.push(match if letter == '\\' { letters.next() } else { None } {
                Some('n') => '\n',
                Some('r') => '\r',
                Some('t') => '\t',
                Some('0') => '\0',
                Some('u') => {
                    let digits =
                        String::from_iter(letters.by_ref().skip(1).take_while(|it| *it != '}'));
                    char::from_u32(u32::from_str_radix(&digits, 16).ok()?)?
                }
                escaped => escaped.unwrap_or(letter),
            });
        }
        words.push(word);
    }
    Some(words)
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = Vec::from_iter(self.words.iter().map(|word| format!("{word:?}"))).join(", ");
        match &self.source {
            Some(source) => f.write_str(&source.value),
            None if words.is_empty() => f.write_str(self.demand.name()),
            None => write!(f, "{}({words})", self.demand.name()),
        }
    }
}

impl Function {
    /// A rule that the program has compiled, with the types of a condition if it gave them.
    pub fn of_rule(text: &str, inputs: Option<Inputs>) -> Self {
        let form = if inputs.is_some() { Form::Condition } else { Form::Value };
        // As for a field, no voter is asked.
        let checks = vec![Check::new(Demand::Field, [text], &[])];
        Self { checks, inputs: inputs.unwrap_or_else(Inputs::unknown), form, ..Self::default() }
    }

    /// A call that is guarded by its name in a policy.
    #[cfg(feature = "policy")]
    pub fn of_method(name: &str, inputs: Option<&Inputs>) -> Self {
        let checks = vec![Check::new(Demand::Policy, [name], &[])];
        Self { checks, inputs: inputs.cloned().unwrap_or_default(), ..Self::default() }
    }

    /// Its checks, but for what only the function itself can do.
    #[cfg(feature = "policy")]
    pub fn compile(&self, engine: &Engine, name: &str) -> Result<Checks, Error> {
        let mut unread = self.checks.iter().filter(|it| it.is_unread);
        unread.try_for_each(|it| Err(Error::input(format!("`{it}` is no attribute"))))?;
        let variables = Vec::from_iter(self.variables.iter().map(String::as_str));
        let parameters = self.inputs.args.iter().filter(|_| self.policy_name().is_none());
        let parameters = Vec::from_iter(parameters.map(|it| it.name.as_str()));
        let own = OwnNames { variables: &variables, parameters: &parameters };
        let checks = engine.checks_among(name, &self.written(), own, &[])?;
        Ok(Checks { redacts: false, ..checks })
    }

    /// Its name in a policy, if its rules are there.
    pub fn policy_name(&self) -> Option<&str> {
        self.checks.iter().find(|it| it.demand == Demand::Policy)?.words.first().map(String::as_str)
    }

    /// The same function with the checks of the policy's rule for it, if it has one.
    pub fn as_ruled_by(&self, engine: &Engine) -> Option<Self> {
        let table = engine.methods()?;
        let (at, written) = table.find(self.policy_name()?)?;
        let waivers = table.waivers.get(at)?;
        let checks = written.iter().map(|(demand, words)| Check::new(*demand, words, waivers));
        Some(Self { checks: checks.collect(), ..self.clone() })
    }

    /// Whether its checks cannot be examined from their text alone.
    #[cfg(feature = "policy")]
    pub fn needs_signature(&self) -> bool {
        self.checks.iter().any(|it| it.rule().is_some() || !it.waivers.is_empty())
            || self.policy_name().is_some() && !self.from_path.is_empty()
    }

    pub fn written(&self) -> Written {
        self.checks.iter().map(|it| (it.demand, it.words.clone())).collect()
    }

    pub fn has_variable(&self, engine: &Engine, name: &str) -> bool {
        engine.declares_variable(name) || self.variables.iter().any(|it| it == name)
    }

    /// Each names its attribute.
    pub fn findings(&self, engine: &Engine) -> Vec<Diagnostic> {
        let mut examiner = Examiner::new(engine);
        examiner.declared = self.declared.clone();
        let each = self.checks.iter().flat_map(|check| {
            let (name, text) = (check.demand.name(), check.rule().unwrap_or_default());
            let (faults, found) = match check.rule() {
                Some(_) => self.in_rule(&mut examiner, check, text),
                None => (Vec::new(), in_words(engine, check)),
            };
            let own = check.waivers.iter().copied().map(Waiver::from);
            let waivers = Vec::from_iter(own.chain(engine.declared().waivers_of(text)));
            after_faults(faults, excuse(found, &waivers)).into_iter().map(move |it| {
                match &check.source {
                    Some(source) => Placed { value: text.into(), ..source.clone() }.locate(it),
                    None if text.is_empty() => it.during(name),
                    None => it.during(format_args!("{name} `{text}`")),
                }
            })
        });
        each.collect()
    }

    /// The faults, and the findings.
    fn in_rule(
        &self,
        examiner: &mut Examiner<'_>,
        check: &Check,
        text: &str,
    ) -> (Vec<Error>, Vec<Diagnostic>) {
        let variables = Vec::from_iter(self.variables.iter().map(String::as_str));
        let parameters = Vec::from_iter(self.inputs.args.iter().map(|it| it.name.as_str()));
        let own = OwnNames { variables: &variables, parameters: &parameters };
        let (rule, faults) = examiner.engine.compile_partly(text, own);
        let inputs = self.inputs.at(check.demand, check.words.get(1).map(String::as_str));
        let found = rule.iter().flat_map(|rule| {
            [examiner.condition(rule, &[("", inputs.clone())]), self.clashes(examiner.engine, rule)]
                .concat()
        });
        (faults, found.collect())
    }

    fn clashes(&self, engine: &Engine, rule: &Rule) -> Vec<Diagnostic> {
        let mut found = indexmap::IndexMap::new();
        rule.root().visit(&mut |node, span| {
            if let Kind::Input(Input::Variable(name, _)) = &node.kind
                && self.has_variable(engine, name)
                && self.inputs.args.iter().any(|it| *it.name == **name)
            {
                let message = format!("`#{name}` is both a parameter and a declared variable");
                let error = Error::mistake(Code::AmbiguousName, message)
                    .advise("a rule that reads it fails if the two differ, so rename one");
                found.entry(name).or_insert(Diagnostic::from(error.at(span)).into_warning());
            }
        });
        found.into_values().collect()
    }
}

fn in_words(engine: &Engine, check: &Check) -> Vec<Diagnostic> {
    let stage = match check.demand {
        Demand::Secured => Stage::Secured,
        Demand::RolesAllowed => Stage::RolesAllowed,
        _ => return Vec::new(),
    };
    in_attributes(engine, stage, &check.words).into_iter().map(|it| it.1).collect()
}

/// The findings in a list of roles or attributes, each with the position of its word.
pub(crate) fn in_attributes(
    engine: &Engine,
    stage: Stage,
    words: &[String],
) -> Vec<(usize, Diagnostic)> {
    let (schema, prefix) = (engine.declared(), engine.settings().roles.prefix.as_str());
    let is_role = stage == Stage::RolesAllowed;
    let mut found = Vec::new();
    for (at, word) in words.iter().enumerate() {
        let authority = if is_role { with_prefix(prefix, word) } else { word.clone() };
        let is_named = is_role
            || !prefix.is_empty() && word.starts_with(prefix)
            || word.starts_with("SCOPE_") && !engine.voting().reads_arguments();
        let unknown = is_named.then(|| schema.require_authority(&authority, prefix, is_role).err());
        let finding = unknown.flatten().map(Diagnostic::from);
        #[cfg(feature = "policy")]
        let finding = finding.or_else(|| super::findings::doubtful_name::unseen(word, prefix));
        found.extend(finding.map(|it| (at, it)));
    }
    let attributes = Vec::from_iter(words.iter().map(|it| Attribute::from(it.as_str())));
    if let (false, Err(error)) = (is_role, engine.require_known(stage, &attributes)) {
        let is_culprit = |it: &Attribute| {
            !it.is_for_run_as()
                && engine
                    .require_known(stage, &[Attribute::from("IS_AUTHENTICATED_FULLY"), it.clone()])
                    .is_err()
        };
        // The command cannot know the application's voters.
        let finding = Diagnostic::from(error).warning_if(engine.has_stubs());
        found.push((attributes.iter().position(is_culprit).unwrap_or(0), finding));
    }
    found
}
