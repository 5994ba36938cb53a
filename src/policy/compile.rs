//! Compiles what the files say into an engine and a table of URL rules.

use std::sync::Arc;

use spelguard_grammar::builtins::RootMember;
use spelguard_grammar::names::{did_you_mean, getter, is_variable_name};

use super::document::{Access, Document, MethodEntry, UrlEntry};
use super::url::{Firewall, Methods, REQUEST_PROPERTIES, Regexes, UrlPattern, UrlRule, UrlTable};
use crate::engine::{Engine, EngineBuilder};
use crate::error::Error;
use crate::language::compile::{Action, Input, Kind, Node, REQUEST};
use crate::language::eval::Rule;
use crate::language::identity::RoleHierarchy;
use crate::method::access::checks::{Checks, Compiler, Demand, NO_MATCH};
use crate::method::access::method_table::{MethodPattern, MethodTable};
use crate::method::access::{Attribute, Stage};
use crate::policy::files::diagnostic::{Diagnostic, LoadError, Placed};

pub(crate) fn compile(
    document: &Document,
    builder: EngineBuilder,
) -> Result<(Engine, UrlTable), LoadError> {
    let mut faults = Vec::new();
    let mut builder = settings(document, builder)?;
    let methods = document
        .methods
        .iter()
        .filter_map(|entry| method_rule(entry).map_err(|it| faults.push(it)).ok());
    let declared =
        builder.schema.iter().flat_map(|it| it.variables.iter().flat_map(|all| all.keys()));
    let declared = declared.filter(|_| builder.is_checked == Some(true));
    let variables =
        document.variables.iter().map(|it| &it.value).chain(declared).cloned().collect();
    builder.methods = Some(Arc::new(MethodTable { rules: methods.collect(), variables }));
    let engine = build(document, builder)?;
    let compiler = RuleCompiler { engine: &engine };
    for text in document.methods.iter().flat_map(MethodEntry::rules) {
        faults.extend(compiler.rule(text.1, None).err());
    }
    let firewall = firewall(document)?;
    let (mut rules, mut regexes, mut group) = (Vec::<UrlRule>::new(), Regexes::default(), 0);
    let (mut is_read, mut was_unordered) = (engine.voting().reads_arguments(), false);
    for (position, entry) in document.urls.iter().enumerate() {
        let compiled = compiler.url_entry(entry, &mut regexes).and_then(|(patterns, checks)| {
            Ok((patterns, Arc::new(checks), url_methods(entry, &firewall)?))
        });
        let Ok((patterns, checks, methods)) = compiled.map_err(|it| faults.push(it)) else {
            continue;
        };
        is_read |= checks.rules_before().any(reads_request);
        let first = rules.len();
        for (pattern, written) in patterns.into_iter().zip(entry.patterns().cloned()) {
            group += usize::from(!(entry.is_unordered && was_unordered));
            was_unordered = entry.is_unordered;
            let checks = Arc::clone(&checks);
            rules.push(UrlRule { pattern, written, entry: position, methods, group, checks });
        }
        if let (Access::Rule(text), Some(own)) = (&entry.access, rules.get(first..)) {
            let slips = super::lint::compared_as_text(text, own);
            faults.extend(slips.into_iter().filter(|slip| !slip.is_warning()));
        }
    }
    LoadError::unless_none(faults)?;
    let before = vec![engine.compiler(|it| it.refusal(Stage::Url, NO_MATCH))];
    let unmatched = Checks { name: "this URL".into(), before, ..Checks::default() };
    Ok((engine, UrlTable::new(firewall, rules, unmatched, is_read)))
}

fn firewall(document: &Document) -> Result<Firewall, Diagnostic> {
    if let Some(second) = document.firewalls.get(1) {
        return Err(second.place.error("the firewall is set here, and also in another file"));
    }
    let mut firewall = Firewall::default();
    for entry in &document.firewalls {
        for method in &entry.methods {
            firewall.allow_method(&method.value).map_err(|error| method.failed(&error))?;
        }
        for escape in &entry.escapes {
            firewall.allow_escape(&escape.value).map_err(|error| escape.failed(&error))?;
        }
    }
    Ok(firewall)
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
    builder.registry.variables.extend(document.variables.iter().map(|it| it.value.clone()));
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

impl UrlEntry {
    fn patterns(&self) -> impl Iterator<Item = &Placed> {
        [&self.pattern].into_iter().chain(&self.more_patterns)
    }
}

impl MethodEntry {
    pub fn rules(&self) -> impl Iterator<Item = (Demand, &Placed)> {
        let rules = self.demands.iter().filter(|(demand, _)| *demand != Demand::Secured);
        rules.filter_map(|(demand, words)| Some((*demand, words.first()?)))
    }
}

fn method_rule(
    entry: &MethodEntry,
) -> Result<(MethodPattern, crate::method::access::checks::Written), Diagnostic> {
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
    engine: &'c Engine,
}

impl RuleCompiler<'_> {
    /// A URL rule has `captured`: the variables that all its patterns have.
    fn rule(&self, text: &Placed, captured: Option<&[&str]>) -> Result<Rule, Diagnostic> {
        let rule = self
            .engine
            .compile_unchecked(&text.value)
            .and_then(|rule| rule.verify().map(|()| rule));
        let rule = rule.map_err(|error| match error.advice() {
            None if error.message().starts_with("unknown function") => text
                .failed(&error)
                .advise("declare it in `[host]` `functions`, and register it with the engine"),
            _ => text.failed(&error),
        })?;
        let mut first = None;
        rule.root().visit(&mut |node, span| {
            first =
                first.take().or_else(|| self.misplaced(node, captured).map(|error| error.at(span)));
        });
        first.map_or(Ok(rule), |error| Err(text.failed(&error)))
    }

    fn misplaced(&self, node: &Node<'_>, captured: Option<&[&str]>) -> Option<Error> {
        let Some(captured) = captured else {
            return is_request(node)
                .then(|| Error::compile("only a URL rule has `request` and `hasIpAddress`"));
        };
        match &node.kind {
            Kind::Input(Input::ReturnObject | Input::FilterObject | Input::This) => {
                Some(Error::compile("a URL rule has no `returnObject`, `filterObject` or `this`"))
            }
            Kind::Input(Input::Variable(name, _)) if !is_request(node) => {
                let variables = self.engine.methods().into_iter().flat_map(|it| &it.variables);
                let known =
                    || captured.iter().copied().chain(variables.clone().map(String::as_str));
                let advice = did_you_mean("#", name, known()).unwrap_or_else(|| {
                    format!(
                        "add `{{{name}}}` to each pattern, or declare it in `[host]` `variables`"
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

    fn url_entry(
        &self,
        entry: &UrlEntry,
        regexes: &mut Regexes,
    ) -> Result<(Vec<UrlPattern>, Checks), Diagnostic> {
        let parse = |it: &Placed| UrlPattern::new(&it.value, regexes).map_err(|e| it.failed(&e));
        let patterns = entry.patterns().map(parse).collect::<Result<Vec<_>, _>>()?;
        let is_in_all = |name: &&str| patterns.iter().all(|it| it.names().any(|own| own == *name));
        let captured: Vec<_> =
            patterns.iter().take(1).flat_map(UrlPattern::names).filter(is_in_all).collect();
        let names: Vec<_> = entry.patterns().map(|it| it.value.as_str()).collect();
        let mut checks = Checks { name: names.join(", ").into(), ..Checks::default() };
        let check = match &entry.access {
            Access::Rule(text) => {
                let rule = self.rule(text, Some(&captured))?;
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
        Ok((patterns, checks.finished(self.engine.voting())))
    }
}

fn url_methods(entry: &UrlEntry, firewall: &Firewall) -> Result<Methods, Diagnostic> {
    let Some(written) = &entry.methods else { return Ok(firewall.all_methods()) };
    if written.is_empty() {
        let error = entry.pattern.place.error("`methods` is empty");
        return Err(error.advise("leave it out to mean all"));
    }
    written.iter().try_fold(Methods::default(), |methods, word| {
        let name = word.value.to_ascii_uppercase();
        let method = firewall.method(&name).ok_or_else(|| {
            let known = firewall.method_names().join(", ");
            let advice = format!("use {known}, or add it to `[firewall]` `allow_methods`");
            word.place.error(format!("unknown method `{}`", word.value)).advise(advice)
        })?;
        // Routers answer HEAD with the handler for GET.
        let head = firewall.method("HEAD").filter(|_| name == "GET").unwrap_or_default();
        Ok(methods.with(method).with(head))
    })
}
