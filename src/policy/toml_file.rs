//! Reads a TOML policy.

use std::fmt;
use std::sync::Arc;

use indexmap::IndexMap;
use serde::Deserialize;
use serde::de::value::SeqAccessDeserializer;
use serde::de::{self, Deserializer, SeqAccess, Visitor};
use serde_json::Value as Json;
use toml::Spanned;

use super::document::{
    Access, Document, FirewallEntry, InvariantEntry, MethodEntry, Subject, Test, UrlEntry,
};
use super::question::{Decision, Question, UrlQuestion};
use crate::engine::fixture::{Fixture, Version};
use crate::method::access::Voting;
use crate::method::access::checks::Demand;
use crate::policy::files;
use crate::policy::files::diagnostic::{Diagnostic, Place, Placed, Text};

type Word = Spanned<String>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    version: Option<Spanned<i64>>,
    role_prefix: Option<Word>,
    role_hierarchy: Vec<Word>,
    decision: Option<Spanned<DecisionTable>>,
    definitions: IndexMap<Word, Word>,
    host: Host,
    firewall: Option<Spanned<FirewallTable>>,
    types: IndexMap<Word, IndexMap<String, Json>>,
    url: Vec<Url>,
    method: Vec<Method>,
    test: Vec<TestTable>,
    invariant: Vec<InvariantTable>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a `[decision]` table")]
struct DecisionTable {
    strategy: Strategy,
    allow_if_all_abstain: bool,
    allow_if_equal_granted_denied: Option<bool>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Strategy {
    #[default]
    Affirmative,
    Consensus,
    Unanimous,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a `[host]` table")]
struct Host {
    functions: Vec<Word>,
    variables: Vec<Word>,
    service_variables: Vec<Word>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a `[firewall]` table")]
struct FirewallTable {
    allow_methods: Vec<Word>,
    allow_escapes: Vec<Word>,
}

/// An untagged enum would lose the places of the list's items.
enum Patterns {
    One(String),
    List(Vec<Word>),
}

impl<'de> Deserialize<'de> for Patterns {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct OneOrList;

        impl<'de> Visitor<'de> for OneOrList {
            type Value = Patterns;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a pattern, or a list of patterns")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Patterns, E> {
                Ok(Patterns::One(text.to_owned()))
            }

            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Patterns, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(list)).map(Patterns::List)
            }
        }

        deserializer.deserialize_any(OneOrList)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a `[[url]]` table")]
struct Url {
    pattern: Spanned<Patterns>,
    methods: Option<Vec<Word>>,
    access: Option<Word>,
    secured: Option<Vec<Word>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a `[[method]]` table")]
struct Method {
    pattern: Word,
    pre_filter: Option<Word>,
    filter_target: Option<Word>,
    pre_authorize: Option<Word>,
    secured: Option<Vec<Word>>,
    post_filter: Option<Word>,
    post_authorize: Option<Word>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a `[[test]]` table")]
struct TestTable {
    name: Word,
    url: Option<UrlQuestion>,
    method: Option<String>,
    context: Option<Fixture>,
    expect: Decision,
    result: Option<Json>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an `[[invariant]]` table")]
struct InvariantTable {
    name: Word,
    url: Option<UrlSubject>,
    method: Option<Word>,
    requires: Option<Word>,
    allows: Option<Word>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `pattern`, and perhaps `methods`")]
struct UrlSubject {
    pattern: Spanned<Patterns>,
    methods: Option<Vec<Word>>,
}

struct Reader<'t>(&'t Arc<Text>);

pub(crate) fn add(document: &mut Document, text: &Arc<Text>) -> Result<(), Diagnostic> {
    let reader = Reader(text);
    let file: File = files::toml::read(text)?;
    files::toml::check_version(text, file.version)?;
    document.prefixes.extend(reader.words(file.role_prefix));
    document.hierarchy.extend(reader.words(file.role_hierarchy));
    document
        .votings
        .extend(file.decision.map(|it| (voting(it.get_ref()), reader.place(it.span()))));
    document
        .definitions
        .extend(file.definitions.into_iter().map(|(a, b)| (reader.word(a), reader.word(b))));
    document.functions.extend(reader.words(file.host.functions));
    document.variables.extend(reader.words(file.host.variables));
    document.service_variables.extend(reader.words(file.host.service_variables));
    for (name, all) in file.types {
        let all = all.into_iter().map(|(key, json)| (key, Version::First.owned(&json)));
        document.constants.push((reader.word(name), all.collect()));
    }
    document.firewalls.extend(file.firewall.map(|table| reader.firewall(table)));
    for url in file.url {
        document.urls.push(reader.url(url)?);
    }
    for method in file.method {
        document.methods.push(reader.method(method)?);
    }
    for test in file.test {
        document.tests.push(reader.test(test)?);
    }
    for invariant in file.invariant {
        document.invariants.push(reader.invariant(invariant)?);
    }
    Ok(())
}

fn voting(table: &DecisionTable) -> Voting {
    let voting = match table.strategy {
        Strategy::Affirmative => Voting::affirmative(),
        Strategy::Consensus => Voting::consensus(),
        Strategy::Unanimous => Voting::unanimous(),
    };
    (voting.standard_voters().allow_if_all_abstain(table.allow_if_all_abstain))
        .allow_if_equal_granted_denied(table.allow_if_equal_granted_denied.unwrap_or(true))
}

impl Reader<'_> {
    fn place(&self, span: std::ops::Range<usize>) -> Place {
        Place { text: Arc::clone(self.0), span }
    }

    fn word(&self, word: Word) -> Placed {
        Placed { place: self.place(word.span()), value: word.into_inner() }
    }

    fn words(&self, words: impl IntoIterator<Item = Word>) -> Vec<Placed> {
        words.into_iter().map(|word| self.word(word)).collect()
    }

    fn firewall(&self, table: Spanned<FirewallTable>) -> FirewallEntry {
        let (place, table) = (self.place(table.span()), table.into_inner());
        let (methods, escapes) = (self.words(table.allow_methods), self.words(table.allow_escapes));
        FirewallEntry { place, methods, escapes }
    }

    /// The first, and the others.
    fn patterns(&self, written: Spanned<Patterns>) -> Result<(Placed, Vec<Placed>), Diagnostic> {
        let place = self.place(written.span());
        let mut patterns = match written.into_inner() {
            Patterns::One(value) => vec![Placed { value, place: place.clone() }].into_iter(),
            Patterns::List(words) => self.words(words).into_iter(),
        };
        Ok((patterns.next().ok_or_else(|| place.error("`pattern` is empty"))?, patterns.collect()))
    }

    fn invariant(&self, table: InvariantTable) -> Result<InvariantEntry, Diagnostic> {
        let name = self.word(table.name);
        if name.value.trim().is_empty() {
            return Err(name.place.error("an invariant needs a name"));
        }
        let (pattern, subject) = match (table.url, table.method) {
            (Some(url), None) => {
                let (pattern, more_patterns) = self.patterns(url.pattern)?;
                (
                    pattern,
                    Subject::Url { more_patterns, methods: url.methods.map(|it| self.words(it)) },
                )
            }
            (None, Some(pattern)) => (self.word(pattern), Subject::Method),
            _ => return Err(name.place.error("an invariant needs either `url` or `method`")),
        };
        let (rule, is_required) = match (table.requires, table.allows) {
            (Some(rule), None) => (self.word(rule), true),
            (None, Some(rule)) => (self.word(rule), false),
            _ => return Err(name.place.error("an invariant needs either `requires` or `allows`")),
        };
        Ok(InvariantEntry { name, pattern, subject, rule, is_required })
    }

    fn url(&self, url: Url) -> Result<UrlEntry, Diagnostic> {
        let (pattern, more_patterns) = self.patterns(url.pattern)?;
        let access = match (url.access, url.secured) {
            (Some(rule), None) => Access::Rule(self.word(rule)),
            (None, Some(attributes)) => Access::Secured(self.words(attributes)),
            _ => return Err(pattern.place.error("a URL rule needs either `access` or `secured`")),
        };
        Ok(UrlEntry {
            pattern,
            more_patterns,
            methods: url.methods.map(|it| self.words(it)),
            access,
            is_unordered: false,
        })
    }

    fn method(&self, method: Method) -> Result<MethodEntry, Diagnostic> {
        let pattern = self.word(method.pattern);
        if let (None, Some(target)) = (&method.pre_filter, &method.filter_target) {
            return Err(self.place(target.span()).error("`filter_target` needs a `pre_filter`"));
        }
        let pre_filter = method
            .pre_filter
            .map(|rule| [Some(rule), method.filter_target].into_iter().flatten().collect());
        let demands = [
            (Demand::PreFilter, pre_filter),
            (Demand::PreAuthorize, method.pre_authorize.map(|rule| vec![rule])),
            (Demand::Secured, method.secured),
            (Demand::PostFilter, method.post_filter.map(|rule| vec![rule])),
            (Demand::PostAuthorize, method.post_authorize.map(|rule| vec![rule])),
        ];
        let demands: Vec<_> = demands
            .into_iter()
            .filter_map(|(demand, words)| Some((demand, self.words(words?))))
            .collect();
        if demands.is_empty() {
            let error = pattern.place.error("this method rule has no check");
            return Err(error.advise("if anyone may call, write `pre_authorize = \"permitAll\"`"));
        }
        Ok(MethodEntry { pattern, demands })
    }

    fn test(&self, test: TestTable) -> Result<Test, Diagnostic> {
        let (name, TestTable { url, method, context, expect, result, .. }) =
            (self.word(test.name.clone()), test);
        if url.is_some() == method.is_some() {
            return Err(name.place.error("a test needs either `url` or `method`"));
        }
        if context.as_ref().is_some_and(|it| {
            it.role_hierarchy.is_some() || it.role_prefix.is_some() || !it.types.is_empty()
        }) {
            return Err(name
                .place
                .error("a test's context cannot set the prefix, the hierarchy or types")
                .advise("they come from the policy"));
        }
        let version = context.as_ref().map(|it| it.version).unwrap_or_default();
        if let Some(Err(error)) = result.as_ref().map(|it| version.read(it)) {
            return Err(name.place.error(format!("in `result`: {error}")));
        }
        let result = result.map(|it| version.printed(&it));
        Ok(Test { name, question: Question { url, method, context }, expect, result })
    }
}
