//! Compiles what the files say into an engine and a table of URL rules.

use std::sync::Arc;

use spelguard_grammar::builtins::RootMember;
use spelguard_grammar::names::{did_you_mean, getter, is_variable_name};

use super::document::{Access, Document, MethodEntry, UrlEntry};
use super::url::{METHODS, REQUEST_PROPERTIES, UrlPattern, UrlRule, UrlTable};
use crate::access::checks::{Checks, Compiler, Demand, NO_MATCH};
use crate::access::method_table::{MethodPattern, MethodTable};
use crate::access::{Attribute, Stage};
use crate::compile::{Action, Input, Kind, Node, REQUEST};
use crate::engine::{Engine, EngineBuilder};
use crate::error::Error;
use crate::eval::Rule;
use crate::files::diagnostic::{Diagnostic, LoadError, Placed};
use crate::identity::RoleHierarchy;

pub(super) fn compile(
    document: &Document,
    builder: EngineBuilder,
) -> Result<(Engine, UrlTable), LoadError> {
    let mut faults = Vec::new();
    let mut builder = settings(document, builder)?;
    let methods = document
        .methods
        .iter()
        .filter_map(|entry| method_rule(entry).map_err(|it| faults.push(it)).ok());
    let variables = document.variables.iter().map(|name| name.value.clone()).collect();
    builder.methods = Some(Arc::new(MethodTable { rules: methods.collect(), variables }));
    let engine = build(document, builder)?;
    let compiler = RuleCompiler { document, engine: &engine };
    for text in document.methods.iter().flat_map(MethodEntry::rules) {
        faults.extend(compiler.rule(text.1, None).err());
    }
    let (mut rules, mut group) = (Vec::new(), 0);
    for (position, entry) in document.urls.iter().enumerate() {
        let earlier = position.checked_sub(1).and_then(|at| document.urls.get(at));
        group += usize::from(!(entry.is_unordered && earlier.is_some_and(|it| it.is_unordered)));
        rules.extend(compiler.url_rule(entry, group).map_err(|fault| faults.push(fault)).ok());
    }
    LoadError::unless_none(faults)?;
    let reads_request = rules.iter().flat_map(|rule| rule.checks.rules_before()).any(reads_request);
    let before = vec![engine.compiler(|it| it.refusal(Stage::Url, NO_MATCH))];
    let unmatched = Checks { name: "this URL".into(), before, ..Checks::default() };
    let urls = UrlTable::new(rules, unmatched, reads_request || engine.voting().reads_arguments());
    Ok((engine, urls))
}

/// Each setting stands in one place, so that nobody changes the one that does not count.
fn settings(document: &Document, mut builder: EngineBuilder) -> Result<EngineBuilder, Diagnostic> {
    let twice = |what: &str| format!("{what} is set here, and also in code or in another file");
    for prefix in &document.prefixes {
        if builder.prefix.replace(prefix.value.clone()).is_some() {
            return Err(prefix.place.error(twice("the role prefix")));
        }
    }
    for (voting, place) in &document.votings {
        if builder.voting.replace(voting.clone()).is_some() {
            let advice = "to add voters to the policy's strategy, use `EngineBuilder::voter`";
            return Err(place.error(twice("the decision strategy")).advise(advice));
        }
    }
    if let (Some(first), Some(_)) = (document.hierarchy.first(), &builder.hierarchy) {
        return Err(first.place.error("the role hierarchy is set here, and also in code"));
    }
    for line in &document.hierarchy {
        line.value.parse::<RoleHierarchy>().map_err(|error| line.failed(&error))?;
        builder = builder.role_hierarchy(&line.value);
    }
    if let (Some(last), Some(all)) = (document.hierarchy.last(), &builder.hierarchy) {
        all.parse::<RoleHierarchy>().map_err(|error| last.failed(&error))?;
    }
    for name in
        document.functions.iter().chain(&document.variables).chain(&document.service_variables)
    {
        if !is_variable_name(&name.value) || RootMember::named(&name.value, true).is_some() {
            return Err(name
                .place
                .error(format!("`{}` is taken, or is no name", name.value))
                .advise("write the bare name"));
        }
    }
    builder.registry.has_request = true;
    for (name, constants) in &document.constants {
        let known = builder.registry.constants.get(&name.value);
        if let Some(key) =
            constants.keys().find(|key| known.is_some_and(|it| it.contains_key(*key)))
        {
            return Err(name.place.error(twice(&format!("`T({}).{key}`", name.value))));
        }
        builder = builder.constants(&name.value, constants.clone());
    }
    Ok(builder)
}

fn build(document: &Document, builder: EngineBuilder) -> Result<Engine, Diagnostic> {
    let in_code = builder.definitions.len();
    let builder = document
        .definitions
        .iter()
        .fold(builder, |it, (name, rule)| it.define(&name.value, &rule.value));
    builder.build_placed().map_err(|(position, error)| {
        match position.and_then(|at| document.definitions.get(at.checked_sub(in_code)?)) {
            Some((_, rule)) if error.span().is_some() => rule.failed(&error),
            Some((name, _)) => name.failed(&error),
            None => Diagnostic::in_file(&document.name, error.to_string()),
        }
    })
}

impl MethodEntry {
    pub fn rules(&self) -> impl Iterator<Item = (Demand, &Placed)> {
        let rules = self.demands.iter().filter(|(demand, _)| *demand != Demand::Secured);
        rules.filter_map(|(demand, words)| Some((*demand, words.first()?)))
    }
}

fn method_rule(
    entry: &MethodEntry,
) -> Result<(MethodPattern, crate::access::checks::Written), Diagnostic> {
    let pattern =
        MethodPattern::new(&entry.pattern.value).map_err(|error| entry.pattern.failed(&error))?;
    let mut written = Vec::new();
    for (demand, words) in &entry.demands {
        if *demand == Demand::Secured {
            check_attributes(words)?;
        }
        let demand = if words.is_empty() { Demand::DenyAll } else { *demand };
        written.push((demand, words.iter().map(|word| word.value.clone()).collect()));
    }
    Ok((pattern, written))
}

fn check_attributes(attributes: &[Placed]) -> Result<(), Diagnostic> {
    let is_odd = |it: &&Placed| {
        it.value.is_empty() || it.value.contains(|c: char| c.is_whitespace() || ",(".contains(c))
    };
    attributes.iter().find(is_odd).map_or(Ok(()), |odd| {
        let advice = match odd.value.contains('(') {
            true => "an expression needs `access` or `pre_authorize`, in a TOML policy",
            false => "put a comma between attributes, and a comment on a line of its own",
        };
        Err(odd.place.error(format!("`{}` is not one attribute", odd.value)).advise(advice))
    })
}

fn is_request(node: &Node<'_>) -> bool {
    matches!(&node.kind, Kind::Input(Input::Variable(name, _)) if **name == *REQUEST)
}

fn reads_request(rule: &Rule) -> bool {
    let mut found = false;
    rule.root().visit(&mut |node, _| found |= is_request(node));
    found
}

struct RuleCompiler<'c> {
    document: &'c Document,
    engine: &'c Engine,
}

impl RuleCompiler<'_> {
    /// `pattern` is that of a URL rule.
    fn rule(&self, text: &Placed, pattern: Option<&UrlPattern>) -> Result<Rule, Diagnostic> {
        let rule = self.engine.compile(&text.value).and_then(|rule| rule.verify().map(|()| rule));
        let rule = rule.map_err(|error| match error.advice() {
            None if error.message().starts_with("unknown function") => text
                .failed(&error)
                .advise("declare it in `[host]` `functions`, and register it with the engine"),
            _ => text.failed(&error),
        })?;
        let mut first = None;
        rule.root().visit(&mut |node, span| {
            first =
                first.take().or_else(|| self.misplaced(node, pattern).map(|error| error.at(span)));
        });
        first.map_or(Ok(rule), |error| Err(text.failed(&error)))
    }

    fn misplaced(&self, node: &Node<'_>, pattern: Option<&UrlPattern>) -> Option<Error> {
        let Some(pattern) = pattern else {
            return is_request(node)
                .then(|| Error::compile("only a URL rule has `request` and `hasIpAddress`"));
        };
        match &node.kind {
            Kind::Input(Input::ReturnObject | Input::FilterObject | Input::This) => {
                Some(Error::compile("a URL rule has no `returnObject`, `filterObject` or `this`"))
            }
            Kind::Input(Input::Variable(name, _)) if !is_request(node) => {
                let known = || {
                    pattern
                        .names()
                        .chain(self.document.variables.iter().map(|it| it.value.as_str()))
                };
                let advice = did_you_mean("#", name, known()).unwrap_or_else(|| {
                    format!(
                        "add `{{{name}}}` to the pattern, or declare it in `[host]` `variables`"
                    )
                });
                known().all(|own| own != &**name).then(|| {
                    Error::compile(format!("the pattern does not capture `#{name}`")).advise(advice)
                })
            }
            Kind::Chain(start, steps) if is_request(start) => {
                let (Action::Property(member) | Action::Method(member, _)) = &steps.first()?.action
                else {
                    return None;
                };
                let property =
                    getter(&member.name).map_or(member.name.to_string(), |it| it.property);
                let is_known = REQUEST_PROPERTIES.contains(&&*property)
                    || matches!(&*member.name, "hasIpAddress" | "getHeader" | "getParameter");
                let advice = did_you_mean("", &property, REQUEST_PROPERTIES)
                    .unwrap_or_else(|| format!("it has `{}`", REQUEST_PROPERTIES.join("`, `")));
                (!is_known).then(|| {
                    Error::compile(format!("`request` has no `{}`", member.name)).advise(advice)
                })
            }
            _ => None,
        }
    }

    fn url_rule(&self, entry: &UrlEntry, group: usize) -> Result<UrlRule, Diagnostic> {
        let pattern =
            UrlPattern::new(&entry.pattern.value).map_err(|error| entry.pattern.failed(&error))?;
        let mut checks = Checks { name: entry.pattern.value.as_str().into(), ..Checks::default() };
        let check = match &entry.access {
            Access::Rule(text) => {
                let rule = self.rule(text, Some(&pattern))?;
                self.engine.compiler(|it| it.rule_check(Stage::Url, rule))
            }
            Access::Secured(words) => {
                check_attributes(words)?;
                checks.secured =
                    words.iter().map(|word| Attribute::from(word.value.as_str())).collect();
                Compiler::poll(Stage::Url, checks.secured.clone()).unwrap_or_else(|_| {
                    self.engine.compiler(|it| it.refusal(Stage::Url, "no attributes"))
                })
            }
        };
        checks.before.push(check);
        Ok(UrlRule {
            pattern,
            methods: methods(entry)?,
            group,
            checks: checks.finished(self.engine.voting()),
        })
    }
}

fn methods(entry: &UrlEntry) -> Result<Vec<&'static str>, Diagnostic> {
    let Some(written) = &entry.methods else { return Ok(METHODS.into()) };
    let known = |word: &Placed| {
        METHODS.into_iter().find(|method| method.eq_ignore_ascii_case(&word.value)).ok_or_else(
            || {
                word.place
                    .error(format!("unknown method `{}`", word.value))
                    .advise(format!("use {}", METHODS.join(", ")))
            },
        )
    };
    let mut methods = written.iter().map(known).collect::<Result<Vec<_>, _>>()?;
    if methods.is_empty() {
        return Err(entry
            .pattern
            .place
            .error("`methods` is empty")
            .advise("leave it out to mean all"));
    }
    // Routers answer HEAD with the handler for GET.
    methods.extend(methods.contains(&"GET").then_some("HEAD"));
    Ok(methods)
}
