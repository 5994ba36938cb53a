//! Runs the checker over a policy, and gives its findings their places in the files.

use std::collections::HashSet;

use indexmap::IndexMap;
use spelguard_grammar::names::{closest, did_you_mean};

use super::document::{Access, MethodEntry};
use super::url::{self, UrlRule};
use super::{Policy, lint, routes};
use crate::analysis::checker::Finding;
use crate::analysis::schema::{Argument, Inputs};
use crate::engine::Engine;
use crate::language::compile::Kind;
use crate::language::identity::RoleHierarchy;
use crate::language::value::Type;
use crate::method::access::checks::Demand;
use crate::method::access::method_table::MethodPattern;
use crate::method::guard::Site;
use crate::policy::files::diagnostic::{Diagnostic, Placed};

/// Without a schema, all of them are warnings.
pub(crate) fn findings(policy: &Policy) -> Vec<Diagnostic> {
    let (document, engine) = (policy.document(), policy.engine());
    let mut report = Report::new(engine);
    report.settings(policy);
    for (position, entry) in document.urls.iter().enumerate() {
        let rules =
            policy.urls().rules.get(policy.urls().positions_of(position)).unwrap_or_default();
        match (&entry.access, rules.first().and_then(|it| it.checks.rules_before().next())) {
            (Access::Rule(text), Some(rule)) => {
                // The lint says more about a capture that is compared as text.
                let slips = if engine.is_checked() {
                    Vec::new()
                } else {
                    lint::compared_as_text(text, rules)
                };
                let is_new = |finding: &Finding| {
                    !slips.iter().any(|slip| slip.covers(&text.failed(finding.error())))
                };
                report
                    .add(text, engine.findings(rule, &captures(rules)).into_iter().filter(is_new));
            }
            (Access::Secured(words), _) => report.roles(words),
            _ => {}
        }
    }
    report.methods(policy);
    report.diagnostics.extend(crate::analysis::proof::invariants::findings(policy));
    if let Some(declared) = &engine.declared().routes {
        report.diagnostics.extend(routes::findings(policy, declared));
    }
    report.finish()
}

/// The findings in a rule that stands in no file. It may read the arguments of any method.
pub(crate) fn findings_in(engine: &Engine, text: &Placed) -> Vec<Diagnostic> {
    let (schema, mut report) = (engine.schema_with_calls(), Report::new(engine));
    let names =
        schema.methods.iter().flatten().flat_map(|(_, inputs)| &inputs.args).map(|it| &it.name);
    let names = names.filter(|name| !engine.declares_variable(name));
    let args =
        names.map(|name| Argument { name: name.clone(), position: None, of_type: Type::Any });
    let inputs = Inputs {
        args: args.collect(),
        is_complete: schema.variables.is_some(),
        ..Inputs::unknown()
    };
    if let Ok(rule) = engine.compile_unchecked(&text.value) {
        // Without a schema, nothing tells which services there are.
        let mut unresolved = Vec::new();
        rule.root().visit(&mut |node, _| match &node.kind {
            Kind::Failure(error) if !engine.is_checked() => unresolved.push(error.message()),
            _ => {}
        });
        let is_known =
            |it: &Finding| !unresolved.iter().any(|own| it.error().message().ends_with(own));
        report.add(text, engine.findings(&rule, &inputs).into_iter().filter(is_known));
    }
    report.finish()
}

fn captures(rules: &[UrlRule]) -> Inputs {
    let mut all = IndexMap::<&str, Vec<Type>>::new();
    for (name, captured) in rules.iter().flat_map(|rule| rule.pattern.types()) {
        all.entry(name).or_default().push(match captured {
            url::Type::Text => Type::Text,
            url::Type::Int => Type::Integer,
            url::Type::Uuid => Type::Uuid,
        });
    }
    let args = all.into_iter().map(|(name, types)| Argument {
        name: name.into(),
        position: None,
        of_type: Type::union(types),
    });
    Inputs { args: args.collect(), ..Inputs::default() }
}

struct Report<'e> {
    engine: &'e Engine,
    diagnostics: Vec<Diagnostic>,
    /// What has been said where a definition stands, as its uses would say it again.
    said: HashSet<String>,
}

impl<'e> Report<'e> {
    fn new(engine: &'e Engine) -> Self {
        Self { engine, diagnostics: Vec::new(), said: HashSet::new() }
    }

    fn finish(self) -> Vec<Diagnostic> {
        let all = self.diagnostics.into_iter();
        all.map(|it| if self.engine.is_checked() { it } else { it.into_warning() }).collect()
    }

    fn add(&mut self, text: &Placed, findings: impl IntoIterator<Item = Finding>) {
        for finding in findings {
            let message = finding.error().message();
            let mut tails = message.match_indices("in `").filter_map(|(at, _)| message.get(at..));
            if !tails.any(|tail| self.said.contains(tail)) {
                let diagnostic = text.failed(finding.error());
                self.diagnostics.push(if finding.is_warning() {
                    diagnostic.into_warning()
                } else {
                    diagnostic
                });
            }
        }
    }

    fn roles(&mut self, words: &[Placed]) {
        let unknown = |word: &Placed| {
            Some(word.failed(&self.engine.require_role(Demand::Secured, &word.value).err()?))
        };
        self.diagnostics.extend(words.iter().filter_map(unknown));
    }

    /// The hierarchy and the definitions, whether they stand in the files or in code.
    fn settings(&mut self, policy: &Policy) {
        let (document, builder) = (policy.document(), &policy.0.builder);
        let in_code = builder.hierarchy.as_ref().map(|it| Placed::alone("<role_hierarchy>", it));
        for line in document.hierarchy.iter().chain(&in_code) {
            let hierarchy = line.value.parse::<RoleHierarchy>().unwrap_or_default();
            for name in hierarchy.names() {
                let place = line
                    .value
                    .find(name)
                    .map_or(line.place.clone(), |at| line.part(at..at + name.len()));
                let unknown = self.engine.require_authority(name).err();
                self.diagnostics.extend(
                    unknown.map(|error| Placed { value: name.into(), place }.failed(&error)),
                );
            }
        }
        let in_code = builder
            .definitions
            .iter()
            .map(|it| Placed::alone(&format!("<{}>", it.signature), &it.body));
        let in_files = document.definitions.iter().map(|(_, body)| body.clone());
        for (position, body) in in_code.chain(in_files).enumerate() {
            // Whether a warning holds depends on the tests before each use.
            let errors = self
                .engine
                .findings_in_definition(position)
                .into_iter()
                .filter(|it| !it.is_warning());
            let (errors, name) = (Vec::from_iter(errors), self.engine.definition_name(position));
            self.add(&body, errors.clone());
            self.said
                .extend(errors.iter().map(|it| format!("in `{name}`: {}", it.error().message())));
        }
    }

    fn methods(&mut self, policy: &Policy) {
        let (engine, document) = (self.engine, policy.document());
        let Some(table) = engine.methods() else { return };
        let declared = engine.schema_with_calls().methods;
        if let (None, Some(first), Err(_)) =
            (&declared, document.methods.first(), Site::require_list())
        {
            let message = "guarded functions cannot be listed on WebAssembly, so a misspelt pattern would be missed";
            let doubt =
                first.pattern.place.error(message).advise("declare the methods in the schema");
            self.diagnostics.push(if engine.is_checked() { doubt } else { doubt.into_warning() });
        }
        let of_sites = Site::all().filter_map(|site| {
            Some((site.policy_name()?.to_owned(), engine.describing(|it| site.inputs(it))))
        });
        let methods: Vec<(String, Inputs)> =
            declared.clone().into_iter().flatten().chain(of_sites).collect();
        let mut decided = vec![Vec::new(); document.methods.len()];
        for method @ (name, _) in &methods {
            match table.find(name).and_then(|(at, _)| decided.get_mut(at)) {
                Some(own) => own.push(method),
                None if engine.is_checked() => {
                    let warning = Diagnostic::in_file(
                        &document.name,
                        format!("no rule covers the method `{name}`, so every call is refused"),
                    );
                    self.diagnostics.push(
                        warning
                            .advise("add a `[[method]]` for it, with `denyAll` if that is meant")
                            .into_warning(),
                    );
                }
                None => {}
            }
        }
        let names: Vec<&str> = methods.iter().map(|(name, _)| name.as_str()).collect();
        for ((entry, (pattern, _)), own) in
            document.methods.iter().zip(table.rules.iter()).zip(decided)
        {
            if own.is_empty() && (declared.is_some() || !names.is_empty()) {
                self.unmatched(&entry.pattern, pattern, &names);
            }
            self.method(entry, &own);
        }
    }

    fn unmatched(&mut self, written: &Placed, pattern: &MethodPattern, names: &[&str]) {
        /// Each suggestion takes a pass over all the names.
        const MOST_SUGGESTIONS: usize = 100;
        if names.iter().any(|name| pattern.matches(name)) {
            return;
        }
        let names = if self.diagnostics.len() < MOST_SUGGESTIONS { names } else { &[] };
        let [owner, method] = pattern.parts();
        let owners = names.iter().filter_map(|it| Some(it.rsplit_once('.')?.0));
        let advice = did_you_mean("", &written.value, names).or_else(|| {
            Some(format!("did you mean `{}.{method}`?", closest(owner, owners)?))
                .filter(|_| method.contains('*'))
        });
        // A program that declares nothing may guard calls by name, which no site tells of.
        if advice.is_some() && lint::misspelt(written).is_none() || self.engine.is_checked() {
            let error = written.place.error(format!("`{}` matches no method", written.value));
            self.diagnostics.push(error.advise(
                advice.as_deref().unwrap_or("remove it, or declare the method in the schema"),
            ));
        }
    }

    fn untargeted(&mut self, filter: &Placed, methods: &[&(String, Inputs)]) {
        let Some((name, inputs)) = methods.iter().find(|it| it.1.only_argument().is_none()) else {
            return;
        };
        let count = inputs.args.len();
        let error = filter.place.error(format!(
            "every call of `{name}` fails, since it has {count} arguments and the filter has no target"
        ));
        self.diagnostics.push(error.advise("name the argument to filter in `filter_target`"));
    }

    /// Checks an entry's rules for each method that it decides.
    fn method(&mut self, entry: &MethodEntry, methods: &[&(String, Inputs)]) {
        let engine = self.engine;
        for (demand, words) in &entry.demands {
            let text = match (demand, words.first()) {
                (Demand::Secured, _) => {
                    self.roles(words);
                    continue;
                }
                (_, Some(text)) => text,
                (_, None) => continue,
            };
            if *demand == Demand::PreFilter && words.get(1).is_none_or(|it| it.value.is_empty()) {
                self.untargeted(text, methods);
            }
            let Ok(rule) = engine.compile_unchecked(&text.value) else { continue };
            let check = |inputs: &Inputs| {
                engine
                    .findings(&rule, &inputs.at(*demand, words.get(1).map(|it| it.value.as_str())))
            };
            if methods.is_empty() {
                self.add(text, check(&Inputs::unknown()));
            }
            let mut found = IndexMap::<_, (Finding, Vec<&str>)>::new();
            for (name, inputs) in methods {
                for finding in check(inputs) {
                    let key = (finding.to_string(), finding.error().span());
                    found.entry(key).or_insert((finding, Vec::new())).1.push(name);
                }
            }
            let named = found.into_values().map(|(finding, names)| match names.as_slice() {
                [first, ..] if names.len() < methods.len() => {
                    finding.during(format_args!("for `{first}`"))
                }
                _ => finding,
            });
            self.add(text, named);
        }
    }
}
