//! Reads a TOML policy.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use indexmap::IndexMap;
use serde::Deserialize;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::Value as Json;
use toml::Spanned;

use super::document::{
    Access, DefinitionEntry, Document, FirewallEntry, InvariantEntry, MethodEntry, Subject, Test,
    UrlEntry,
};
use super::question::{Decision, Question, UrlQuestion};
use crate::analysis::waivers::Waiver;
use crate::diagnostic::{Diagnostic, Place, Placed, Text};
use crate::engine::fixture::{Fixture, Version};
use crate::method::access::Voting;
use crate::method::access::checks::Demand;
use crate::policy::files::{self, decision::DecisionTable};

type Word = Spanned<String>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    version: Option<Spanned<i64>>,
    role_prefix: Option<Word>,
    role_hierarchy: Vec<Word>,
    roles: Option<Vec<Word>>,
    authorities: Option<Vec<Word>>,
    decision: Option<Spanned<DecisionTable>>,
    definitions: IndexMap<Word, Spanned<TextOr<Definition>>>,
    host: Host,
    firewall: Option<Spanned<FirewallTable>>,
    types: IndexMap<Word, IndexMap<String, Json>>,
    url: Vec<Url>,
    method: Vec<Method>,
    test: Vec<TestTable>,
    invariant: Vec<InvariantTable>,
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

/// An untagged enum would lose the places inside `T`.
enum TextOr<T> {
    Text(String),
    Other(T),
}

type Patterns = TextOr<Vec<Word>>;

impl<'de, T: Deserialize<'de>> Deserialize<'de> for TextOr<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for Either<T> {
            type Value = TextOr<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a string or, for `pattern`, a list of them")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<TextOr<T>, E> {
                Ok(TextOr::Text(text.to_owned()))
            }

            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<TextOr<T>, A::Error> {
                T::deserialize(SeqAccessDeserializer::new(list)).map(TextOr::Other)
            }

            fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<TextOr<T>, A::Error> {
                T::deserialize(MapAccessDeserializer::new(table)).map(TextOr::Other)
            }
        }

        deserializer.deserialize_any(Either(PhantomData))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a rule, or a table with `rule` and `allow`")]
struct Definition {
    rule: Word,
    allow: Vec<Word>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a `[[url]]` table")]
struct Url {
    pattern: Spanned<Patterns>,
    methods: Option<Vec<Word>>,
    access: Option<Word>,
    secured: Option<Vec<Word>>,
    #[serde(default)]
    allow: Vec<Word>,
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
    #[serde(default)]
    allow: Vec<Word>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a `[[test]]` table")]
struct TestTable {
    name: Word,
    url: Option<UrlQuestion>,
    method: Option<String>,
    function: Option<String>,
    #[serde(default)]
    policy_only: bool,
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
    function: Option<Word>,
    #[serde(default)]
    policy_only: bool,
    requires: Option<Word>,
    allows: Option<Word>,
    #[serde(default)]
    allow: Vec<Word>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `pattern`, and perhaps `methods`")]
struct UrlSubject {
    pattern: Spanned<Patterns>,
    methods: Option<Vec<Word>>,
}

struct Reader<'t> {
    text: &'t Arc<Text>,
    document: &'t mut Document,
}

/// A rule that cannot be read is a fault in the document. Other errors leave nothing to go on with.
pub(crate) fn add(document: &mut Document, text: &Arc<Text>) -> Vec<Diagnostic> {
    let pieces = match files::toml::pieces::<File>(text, &["url", "method", "test", "invariant"]) {
        Ok(pieces) => pieces,
        Err(error) => return vec![error],
    };
    let version = pieces.iter().find_map(|it| it.read.as_ref().ok()?.version.clone());
    if let Err(error) = files::toml::check_version(text, version) {
        return vec![error];
    }
    let (mut reader, mut errors) = (Reader { text, document }, Vec::new());
    for piece in pieces {
        let error = piece.read.and_then(|file| reader.add(file)).err();
        if piece.is_listed { &mut reader.document.faults } else { &mut errors }.extend(error);
    }
    errors
}

impl Reader<'_> {
    /// A piece has at most one table of a list.
    fn add(&mut self, file: File) -> Result<(), Diagnostic> {
        macro_rules! add {
            ($($list:ident: $items:expr),* $(,)?) => {$(
                let items = $items;
                self.document.$list.extend(items);
            )*};
        }
        let types = file.types.into_iter().map(|(name, all)| {
            let all = all.into_iter().map(|(key, json)| (key, Version::First.owned(&json)));
            (self.word(name), all.collect())
        });
        add! {
            constants: Vec::from_iter(types),
            prefixes: self.words(file.role_prefix),
            hierarchy: self.words(file.role_hierarchy),
            roles: file.roles.map(|it| self.words(it)),
            authorities: file.authorities.map(|it| self.words(it)),
            votings: file.decision.map(|it| (Voting::of(it.get_ref().outline()), self.place(it.span()))),
            definitions: Vec::from_iter(file.definitions.into_iter().map(|it| self.definition(it))),
            functions: self.words(file.host.functions),
            variables: self.words(file.host.variables),
            service_variables: self.words(file.host.service_variables),
            firewalls: file.firewall.map(|table| self.firewall(table)),
            urls: file.url.into_iter().next().map(|it| self.url(it)).transpose()?,
            methods: file.method.into_iter().next().map(|it| self.method(it)).transpose()?,
            tests: file.test.into_iter().next().map(|it| self.test(it)).transpose()?,
            invariants: file.invariant.into_iter().next().map(|it| self.invariant(it)).transpose()?,
        }
        Ok(())
    }

    fn waivers(&mut self, words: Vec<Word>) -> Vec<Waiver> {
        self.document.waivers(self.words(words))
    }

    fn definition(&mut self, (name, body): (Word, Spanned<TextOr<Definition>>)) -> DefinitionEntry {
        let place = self.place(body.span());
        let (body, waivers) = match body.into_inner() {
            TextOr::Text(value) => (Placed { value, place }, Vec::new()),
            TextOr::Other(table) => (self.word(table.rule), self.waivers(table.allow)),
        };
        DefinitionEntry { signature: self.word(name), body, waivers }
    }

    fn place(&self, span: std::ops::Range<usize>) -> Place {
        Place { text: Arc::clone(self.text), span }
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
            TextOr::Text(value) => vec![Placed { value, place: place.clone() }].into_iter(),
            TextOr::Other(words) => self.words(words).into_iter(),
        };
        Ok((patterns.next().ok_or_else(|| place.error("`pattern` is empty"))?, patterns.collect()))
    }

    fn invariant(&mut self, table: InvariantTable) -> Result<InvariantEntry, Diagnostic> {
        let name = self.word(table.name);
        if name.value.trim().is_empty() {
            return Err(name.place.error("an invariant needs a name"));
        }
        let (pattern, subject) = match (table.url, table.method, table.function) {
            (Some(url), None, None) => {
                let (pattern, more_patterns) = self.patterns(url.pattern)?;
                (
                    pattern,
                    Subject::Url { more_patterns, methods: url.methods.map(|it| self.words(it)) },
                )
            }
            (None, Some(pattern), None) => (self.word(pattern), Subject::Method),
            (None, None, Some(pattern)) => (self.word(pattern), Subject::Function),
            _ => {
                return Err(name
                    .place
                    .error("an invariant needs either `url` or `method` or `function`"));
            }
        };
        let (rule, is_required) = match (table.requires, table.allows) {
            (Some(rule), None) => (self.word(rule), true),
            (None, Some(rule)) => (self.word(rule), false),
            _ => return Err(name.place.error("an invariant needs either `requires` or `allows`")),
        };
        Ok(InvariantEntry {
            name,
            pattern,
            subject,
            rule,
            is_required,
            is_policy_only: table.policy_only,
            waivers: self.waivers(table.allow),
        })
    }

    fn url(&mut self, url: Url) -> Result<UrlEntry, Diagnostic> {
        let (pattern, more_patterns) = self.patterns(url.pattern)?;
        let access = match (url.access, url.secured) {
            (Some(rule), None) => Access::Rule(self.word(rule)),
            (None, Some(attributes)) => Access::Secured(self.words(attributes)),
            _ => return Err(pattern.place.error("a URL rule needs either `access` or `secured`")),
        };
        let (methods, waivers) = (url.methods.map(|it| self.words(it)), self.waivers(url.allow));
        Ok(UrlEntry { more_patterns, methods, waivers, ..UrlEntry::new(pattern, access) })
    }

    fn method(&mut self, method: Method) -> Result<MethodEntry, Diagnostic> {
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
        Ok(MethodEntry {
            waivers: self.waivers(method.allow),
            ..MethodEntry::new(pattern, demands)
        })
    }

    fn test(&self, test: TestTable) -> Result<Test, Diagnostic> {
        let (name, TestTable { url, method, function, policy_only, context, expect, result, .. }) =
            (self.word(test.name.clone()), test);
        if [url.is_some(), method.is_some(), function.is_some()].iter().filter(|it| **it).count()
            != 1
        {
            return Err(name.place.error("a test needs either `url` or `method` or `function`"));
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
        Ok(Test {
            name,
            question: Question { url, method, function, policy_only, context },
            expect,
            result,
        })
    }
}
