//! What a policy's files say, before it is compiled.

use std::sync::Arc;

use indexmap::IndexMap;
use serde_json::Value as Json;
use spelguard_grammar::Code;
use spelguard_grammar::names::did_you_mean;

use super::question::{Decision, Question};
use super::{properties_file, toml_file};
use crate::analysis::waivers::Waiver;
use crate::diagnostic::{Diagnostic, LoadError, Place, Placed, Text};
use crate::language::DefinitionSource;
use crate::method::access::Voting;
use crate::method::access::checks::{Demand, Written};
use crate::policy::files::{self, Source};

#[derive(Default)]
pub(crate) struct Document {
    pub sources: Vec<Source>,
    pub files: Vec<Arc<Text>>,
    pub prefixes: Vec<Placed>,
    pub hierarchy: Vec<Placed>,
    /// A list for each file that declares any, even none.
    pub roles: Vec<Vec<Placed>>,
    pub authorities: Vec<Vec<Placed>>,
    pub votings: Vec<(Voting, Place)>,
    pub overlap: Option<(Overlap, Place)>,
    pub definitions: Vec<DefinitionEntry>,
    pub functions: Vec<Placed>,
    pub variables: Vec<Placed>,
    pub service_variables: Vec<Placed>,
    pub constants: Vec<(Placed, IndexMap<String, crate::Value<'static>>)>,
    pub firewalls: Vec<FirewallEntry>,
    pub urls: Vec<UrlEntry>,
    pub methods: Vec<MethodEntry>,
    pub tests: Vec<Test>,
    pub invariants: Vec<InvariantEntry>,
    /// For each rule or test that could not be read.
    pub faults: Vec<Diagnostic>,
    pub findings: Vec<Diagnostic>,
    /// Whether it stands for an invariant, whose rule for a URL may read what the handler returns.
    pub is_promise: bool,
}

/// How the URL patterns of a `.properties` file are read where they overlap.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Overlap {
    /// As `Union`, and an error if that matters.
    Unstated,
    Union,
    FirstMatch,
    MostSpecific,
}

#[derive(Clone)]
pub(crate) struct DefinitionEntry {
    pub signature: Placed,
    pub body: Placed,
    pub waivers: Vec<Waiver>,
}

impl DefinitionEntry {
    pub fn source(&self) -> DefinitionSource {
        DefinitionSource { signature: self.signature.value.clone(), body: self.body.value.clone() }
    }
}

#[derive(Clone)]
pub(crate) struct FirewallEntry {
    pub place: Place,
    pub methods: Vec<Placed>,
    pub escapes: Vec<Placed>,
}

pub(crate) struct UrlEntry {
    pub pattern: Placed,
    pub more_patterns: Vec<Placed>,
    pub methods: Option<Vec<Placed>>,
    pub access: Access,
    /// If it is from a `.properties` file.
    pub overlap: Option<Overlap>,
    pub waivers: Vec<Waiver>,
    /// A finding for each earlier line with its key.
    pub repeats: Vec<Diagnostic>,
}

impl UrlEntry {
    pub fn new(pattern: Placed, access: Access) -> Self {
        let (more_patterns, methods, overlap, waivers, repeats) = Default::default();
        Self { pattern, more_patterns, methods, access, overlap, waivers, repeats }
    }

    pub fn patterns(&self) -> impl Iterator<Item = &Placed> {
        [&self.pattern].into_iter().chain(&self.more_patterns)
    }

    /// Whether a URL gets its attributes together with those of its neighbours that match.
    pub fn is_pooled(&self) -> bool {
        matches!(self.overlap, Some(Overlap::Unstated | Overlap::Union))
    }
}

pub(crate) enum Access {
    Rule(Placed),
    Secured(Vec<Placed>),
}

pub(crate) struct MethodEntry {
    pub pattern: Placed,
    pub demands: Vec<(Demand, Vec<Placed>)>,
    pub is_property: bool,
    pub waivers: Vec<Waiver>,
    pub repeats: Vec<Diagnostic>,
}

impl MethodEntry {
    pub fn new(pattern: Placed, demands: Vec<(Demand, Vec<Placed>)>) -> Self {
        Self { pattern, demands, is_property: false, waivers: Vec::new(), repeats: Vec::new() }
    }

    pub fn written(&self) -> Written {
        let each = self.demands.iter().map(|(demand, words)| {
            let demand = if words.is_empty() { Demand::DenyAll } else { *demand };
            (demand, words.iter().map(|word| word.value.clone()).collect())
        });
        each.collect()
    }

    /// Whether it plainly admits everyone, so that matching too little lets nobody in.
    pub fn is_open(&self) -> bool {
        let is_open =
            |it: &str| matches!(it, "permitAll" | "permitAll()" | "IS_AUTHENTICATED_ANONYMOUSLY");
        self.demands
            .iter()
            .all(|(_, words)| matches!(&**words, [only] if is_open(only.value.trim())))
    }
}

pub(crate) struct Test {
    pub name: Placed,
    pub question: Question,
    pub expect: Decision,
    pub result: Option<Json>,
}

#[derive(Clone)]
pub(crate) struct InvariantEntry {
    pub name: Placed,
    pub pattern: Placed,
    pub subject: Subject,
    pub rule: Placed,
    /// Whether a grant needs the rule. Otherwise the rule is enough for one.
    pub is_required: bool,
    /// Whether the checks of handlers are left out.
    pub is_policy_only: bool,
    pub waivers: Vec<Waiver>,
}

#[derive(Clone)]
pub(crate) enum Subject {
    Url { more_patterns: Vec<Placed>, methods: Option<Vec<Placed>> },
    Method,
    Function,
}

impl Document {
    /// With only what a rule needs to compile and to mean the same.
    pub fn without_rules(&self) -> Self {
        Self {
            files: self.files.clone(),
            roles: self.roles.clone(),
            authorities: self.authorities.clone(),
            prefixes: self.prefixes.clone(),
            hierarchy: self.hierarchy.clone(),
            definitions: self.definitions.clone(),
            functions: self.functions.clone(),
            variables: self.variables.clone(),
            service_variables: self.service_variables.clone(),
            constants: self.constants.clone(),
            firewalls: self.firewalls.clone(),
            ..Self::default()
        }
    }

    /// The first file, for what has no place.
    pub fn name(&self) -> String {
        self.files.first().map_or("policy", |it| &it.name).into()
    }

    pub fn attributes(&self) -> impl Iterator<Item = &Placed> {
        let of_urls = self.urls.iter().filter_map(|entry| match &entry.access {
            Access::Secured(words) => Some(words),
            Access::Rule(_) => None,
        });
        let demands = self.methods.iter().flat_map(|entry| &entry.demands);
        of_urls.chain(demands.filter(|it| it.0 == Demand::Secured).map(|it| &it.1)).flatten()
    }

    /// It fails if a whole file or a setting cannot be read, since all else depends on those.
    pub fn read(sources: impl IntoIterator<Item: Into<Source>>) -> Result<Self, LoadError> {
        let sources = Vec::from_iter(sources.into_iter().map(Into::into));
        let (mut document, mut errors) = (Self::default(), Vec::new());
        if sources.is_empty() {
            errors.push(
                Diagnostic::new(Code::EmptyFile, "no file or text is given").in_file("policy"),
            );
        }
        for source in &sources {
            let Ok(text) = source.read(source.is_properties).map_err(|it| errors.push(it)) else {
                continue;
            };
            document.findings.extend(files::require_content(&text).err());
            document.files.push(Arc::clone(&text));
            match source.is_properties {
                true => errors.extend(properties_file::add(&mut document, &text).err()),
                false => errors.extend(toml_file::add(&mut document, &text)),
            }
        }
        if !errors.is_empty() {
            errors.append(&mut document.faults);
            document.sort(&mut errors);
            return Err(LoadError(errors));
        }
        properties_file::apply_overlap(&mut document);
        Ok(Self { sources, ..document })
    }

    /// Puts diagnostics in the order of the files.
    pub fn sort(&self, all: &mut [Diagnostic]) {
        all.sort_by_key(|it| {
            let file = self.files.iter().position(|own| own.name == it.file());
            (file, it.place().map_or(usize::MAX, |place| place.span.start))
        });
    }

    /// A word that is no code excuses nothing, which is safe, so it is a warning.
    pub fn waivers(&mut self, words: Vec<Placed>) -> Vec<Waiver> {
        let waiver = |Placed { value, place }| {
            let code = Code::named(&value);
            self.findings.extend(code.is_none().then(|| {
                let finding = place.finding(Code::UnusedWaiver, format!("`{value}` is no code"));
                finding
                    .map(|it| it.maybe_advise(did_you_mean("", &value, Code::NAMES)))
                    .into_warning()
            }));
            Some(Waiver { code: code?, place: Some(place) })
        };
        words.into_iter().filter_map(waiver).collect()
    }
}
