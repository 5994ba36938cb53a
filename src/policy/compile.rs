//! Compiles what the files say into an engine and a table of URL rules, as far as they compile.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use spelguard_grammar::Code;
use spelguard_grammar::names::{did_you_mean, getter};

use super::document::{Access, Document, MethodEntry, UrlEntry};
use super::url::{Firewall, Methods, REQUEST_PROPERTIES, Regexes, UrlPattern, UrlRule, UrlTable};
use super::{Draft, settings};
use crate::diagnostic::{Diagnostic, LoadError, Placed};
use crate::engine::{Engine, EngineBuilder};
use crate::error::Error;
use crate::language::{Action, Input, Kind, Node, OwnNames, REQUEST, Rule};
use crate::method::access::checks::{Checks, Compiler, Demand, NO_MATCH};
use crate::method::access::method_table::{MethodPattern, MethodTable};
use crate::method::access::{Attribute, Stage};

impl Draft {
    /// It fails only if no engine can be built. Any other fault is among the draft's.
    pub(crate) fn compile(
        document: Arc<Document>,
        builder: EngineBuilder,
    ) -> Result<Self, LoadError> {
        let (builder, mut faults) = (builder.sealed(), document.faults.clone());
        let methods = Arc::new(method_table(&document.methods, &mut faults));
        let built = settings::engine(&document, builder.clone(), Arc::clone(&methods), &mut faults);
        let engine = built.map_err(|error| LoadError([&faults[..], &[error]].concat()))?;
        Ok(Self::on(engine, document, methods, Arc::new(builder), faults))
    }

    /// Other rules under the same settings, on the same engine.
    pub(crate) fn with_rules(&self, document: Arc<Document>) -> Self {
        let mut faults = Vec::new();
        let methods = Arc::new(method_table(&document.methods, &mut faults));
        Self::on(self.engine.clone(), document, methods, Arc::clone(&self.builder), faults)
    }

    fn on(
        engine: Engine,
        document: Arc<Document>,
        methods: Arc<MethodTable>,
        builder: Arc<EngineBuilder>,
        mut faults: Vec<Diagnostic>,
    ) -> Self {
        let (firewall, sees_results) =
            (settings::firewall(&document, &mut faults), document.is_promise);
        let mut compiler =
            RuleCompiler { engine: &engine, rules: HashMap::new(), faults, sees_results };
        for (demand, words) in document.methods.iter().flat_map(|entry| &entry.demands) {
            match words.first().filter(|_| *demand != Demand::Secured) {
                Some(text) => drop(compiler.rule(text, None)),
                None => compiler.faults.extend(check_attributes(words).err()),
            }
        }
        let mut urls = compiler.urls(&document.urls, firewall);
        urls.sees_results = sees_results;
        let RuleCompiler { rules, faults, .. } = compiler;
        let (bare, invariants, diagnostics) = Default::default();
        Self {
            engine,
            urls,
            methods,
            document,
            builder,
            rules,
            faults,
            bare,
            invariants,
            diagnostics,
        }
    }
}

/// It has a rule for each entry, also for one whose pattern is at fault.
fn method_table(entries: &[MethodEntry], faults: &mut Vec<Diagnostic>) -> MethodTable {
    let rules = entries.iter().map(|entry| {
        let pattern = MethodPattern::new(&entry.pattern.value);
        let pattern = pattern.map_err(|error| faults.push(entry.pattern.failed(&error)));
        (pattern.unwrap_or_default(), entry.written())
    });
    let waivers = entries.iter().map(|entry| entry.waivers.iter().map(|it| it.code).collect());
    MethodTable::new(rules.collect(), waivers.collect())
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
    rules: HashMap<String, Option<Rule>>,
    faults: Vec<Diagnostic>,
    sees_results: bool,
}

impl RuleCompiler<'_> {
    fn urls(&mut self, entries: &[UrlEntry], firewall: Firewall) -> UrlTable {
        let (mut rules, mut regexes, mut group) = (Vec::<UrlRule>::new(), Regexes::default(), 0);
        let (mut is_read, mut was_pooled) = (self.engine.voting().reads_arguments(), false);
        for (position, entry) in entries.iter().enumerate() {
            let compiled = self.url_entry(entry, &mut regexes).map_err(|it| self.faults.push(it));
            let methods = url_methods(entry, &firewall).map_err(|it| self.faults.push(it));
            let (Ok((patterns, checks)), Ok(methods)) = (compiled, methods) else { continue };
            is_read |= checks.rules_before().any(reads_request);
            let checks = Arc::new(checks);
            for (pattern, written) in patterns.into_iter().zip(entry.patterns().cloned()) {
                group += usize::from(!(entry.is_pooled() && was_pooled));
                was_pooled = entry.is_pooled();
                let checks = Arc::clone(&checks);
                rules.push(UrlRule { pattern, written, entry: position, methods, group, checks });
            }
        }
        let before = vec![self.engine.compiler(|it| it.refusal(Stage::Url, NO_MATCH))];
        let unmatched = Checks { name: "this URL".into(), before, ..Checks::default() };
        UrlTable::new(firewall, rules, unmatched, is_read)
    }

    /// A URL rule has `captured`: the variables that all its patterns have.
    fn rule(&mut self, text: &Placed, captured: Option<&[&str]>) -> Option<Rule> {
        /// Each suggestion takes a pass over all the names.
        const MOST: usize = 64;
        let (rule, mut faults) = self.engine.compile_partly(&text.value, OwnNames::default());
        faults.extend(rule.as_ref().and_then(|it| it.verify().err()));
        rule.iter().for_each(|rule| {
            rule.root().visit(&mut |node, span| {
                let error = (faults.len() < MOST).then(|| self.misplaced(node, captured));
                faults.extend(error.flatten().map(|it| it.at(span)));
            });
        });
        self.faults.extend(faults.iter().map(|error| {
            match (error.code(), error.advice()) {
                (Code::UnknownFunction, None) => (text.failed(error))
                    .advise("declare it in `[host]` `functions`, and register it with the engine"),
                _ => text.failed(error),
            }
        }));
        self.rules.insert(text.value.clone(), rule.clone());
        rule
    }

    fn misplaced(&self, node: &Node<'_>, captured: Option<&[&str]>) -> Option<Error> {
        let Some(captured) = captured else {
            return is_request(node)
                .then(|| Error::compile("only a URL rule has `request` and `hasIpAddress`"));
        };
        match &node.kind {
            Kind::Input(Input::ReturnObject | Input::FilterObject) if self.sees_results => None,
            Kind::Input(Input::ReturnObject | Input::FilterObject | Input::This) => {
                Some(Error::mistake(
                    Code::AlwaysNull,
                    "a URL rule has no `returnObject`, `filterObject` or `this`",
                ))
            }
            Kind::Input(Input::Variable(name, _)) if !is_request(node) => {
                if captured.contains(&&**name) || self.engine.declares_variable(name) {
                    return None;
                }
                let known =
                    BTreeSet::from_iter(self.engine.variables().chain(captured.iter().copied()));
                let advice = did_you_mean("#", name, known).unwrap_or_else(|| {
                    format!(
                        "add `{{{name}}}` to each pattern, or declare it in `[host]` `variables`"
                    )
                });
                let message = format!("the pattern does not capture `#{name}`");
                Some(Error::mistake(Code::UnknownVariable, message).advise(advice))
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
                    Error::mistake(
                        Code::UnknownProperty,
                        format!("`request` has no `{}`", member.name),
                    )
                    .advise(advice)
                })
            }
            _ => None,
        }
    }

    fn url_entry(
        &mut self,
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
            Access::Rule(text) => match self.rule(text, Some(&captured)) {
                Some(rule) => self.engine.compiler(|it| it.rule_check(Stage::Url, rule)),
                None => self.engine.compiler(|it| it.refusal(Stage::Url, &text.value)),
            },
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
