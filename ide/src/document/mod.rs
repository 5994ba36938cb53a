//! A file, and the strings in it that mean something to spelguard.

mod properties;
mod rust;
mod rust_functions;
mod rust_tokens;
mod toml;
pub(crate) mod toml_outline;

use std::sync::Arc;

use spelguard::__tooling::{Declarations, Scope, Written};
use spelguard::Code;
use spelguard::policy::Source;
use spelguard_grammar::Demand;

use self::toml_outline::Key;
use crate::embedded::{Embedded, Quoting};
use crate::{Application, Span, touches};

#[derive(Clone, Copy, PartialEq)]
pub enum Language {
    Toml,
    Properties,
    Rust,
    /// One rule, and nothing around it.
    Rule,
}

impl Language {
    pub fn of_path(path: &std::path::Path) -> Option<Self> {
        match &*path.extension()?.to_str()?.to_ascii_lowercase() {
            "toml" => Some(Self::Toml),
            "properties" => Some(Self::Properties),
            "rs" => Some(Self::Rust),
            _ => None,
        }
    }
}

/// Where a rule stands, which decides what it is given.
#[derive(Clone)]
pub(crate) enum Site {
    Url(Vec<String>),
    Method { pattern: String, demand: Demand, target: Option<String> },
    Function { function: Arc<Written>, demand: Demand, target: Option<String> },
    Definition(Vec<String>),
    Sample(serde_json::Value),
    Anywhere,
}

impl Site {
    pub fn scope(&self, application: &Application) -> Scope {
        match self {
            Self::Url(patterns) => Scope::of_url(patterns),
            Self::Method { pattern, demand, target } => {
                application.scope_of_method(pattern, *demand, target.as_deref())
            }
            Self::Function { function, demand, target } => {
                application.scope_of_function(function, *demand, target.as_deref())
            }
            Self::Definition(parameters) => Scope::of_definition(parameters),
            Self::Sample(context) => Scope::of_sample(context),
            Self::Anywhere => Scope::unknown(),
        }
    }
}

/// What a string holds.
pub(crate) enum Holds {
    Rule(Site),
    /// A role with its prefix, or another attribute for the voters.
    Attribute,
    Role,
    Path,
    MethodName,
    FunctionName,
    Code,
    OneOf(&'static [&'static str]),
}

pub(crate) struct Slot {
    pub string: Embedded,
    pub holds: Holds,
    /// If it is in a Rust attribute.
    pub attribute: Option<Attribute>,
}

#[derive(Clone)]
pub(crate) struct Attribute {
    pub waivers: Vec<Code>,
    /// The last part of the path after `uses`, here or on the enclosing block.
    pub uses: Option<String>,
    /// Where one more argument would go.
    pub end: usize,
}

pub struct Document {
    /// The name that findings give it.
    pub name: String,
    pub text: String,
    pub language: Language,
    /// In the order of the text.
    pub(crate) slots: Vec<Slot>,
    /// The name of each definition, where it is declared.
    pub(crate) definitions: Vec<(String, Span)>,
    pub(crate) keys: Vec<Key>,
    /// A TOML policy without its rules and tests.
    pub(crate) settings: String,
    /// Each `rules!`, by its name.
    pub(crate) declared: Vec<(String, Declarations)>,
    /// And where it stands.
    pub(crate) blocks: Vec<(String, Span)>,
}

impl Document {
    pub fn new(name: impl Into<String>, text: impl Into<String>, language: Language) -> Self {
        let (slots, definitions, keys, settings, declared, blocks) = Default::default();
        let mut document = Self {
            name: name.into(),
            text: String::new(),
            language,
            slots,
            definitions,
            keys,
            settings,
            declared,
            blocks,
        };
        let text = text.into();
        match language {
            Language::Toml => toml::read(&text, &mut document),
            Language::Properties => properties::read(&text, &mut document),
            Language::Rust => rust::read(&text, &mut document),
            Language::Rule => {
                let string = Embedded::read(&text, 0..text.len(), Quoting::Raw(None));
                document.add(string, Holds::Rule(Site::Anywhere));
            }
        }
        document.slots.sort_by_key(|it| it.string.span.start);
        Self { text, ..document }
    }

    /// One rule, whose names are completed from the context that it will be tried on.
    pub fn of_rule(text: &str, context: serde_json::Value) -> Self {
        let mut document = Self::new("rule", text, Language::Rule);
        if let Some(only) = document.slots.first_mut() {
            only.holds = Holds::Rule(Site::Sample(context));
        }
        document
    }

    /// Whether its content shows that it is a policy, and not some other file of its format.
    pub fn looks_like_a_policy(&self) -> bool {
        match self.language {
            Language::Toml => toml::looks_like_a_policy(&self.keys),
            Language::Properties => properties::looks_like_a_policy(&self.text, &self.slots),
            Language::Rust | Language::Rule => false,
        }
    }

    /// Whether an attribute here uses a `rules!` of the other document.
    pub fn uses(&self, other: &Self) -> bool {
        let mut used = self.slots.iter().filter_map(|it| it.attribute.as_ref()?.uses.as_ref());
        !other.declared.is_empty() && used.any(|name| other.declared.iter().any(|it| it.0 == *name))
    }

    /// Whether both have a `rules!` of one name.
    pub fn shares_rules_with(&self, other: &Self) -> bool {
        self.declared.iter().any(|own| other.declared.iter().any(|it| it.0 == own.0))
    }

    pub(crate) fn is_policy(&self) -> bool {
        matches!(self.language, Language::Toml | Language::Properties)
    }

    pub(crate) fn source(&self) -> Option<Source> {
        match self.language {
            Language::Toml => Some(Source::toml(&self.name, &self.text)),
            Language::Properties => Some(Source::properties(&self.name, &self.text)),
            Language::Rust | Language::Rule => None,
        }
    }

    fn add(&mut self, string: Embedded, holds: Holds) {
        self.slots.push(Slot { string, holds, attribute: None });
    }

    pub(crate) fn slot_at(&self, offset: usize) -> Option<&Slot> {
        let index = self.slots.partition_point(|it| it.string.span.end < offset);
        self.slots.get(index).filter(|it| touches(&it.string.span, offset))
    }

    pub(crate) fn rules(&self) -> impl Iterator<Item = (&Embedded, &Site)> {
        self.slots.iter().filter_map(|slot| match &slot.holds {
            Holds::Rule(site) => Some((&slot.string, site)),
            _ => None,
        })
    }
}

/// The name and the parameters in `owns(doc, user)`.
pub(crate) fn split_signature(signature: &str) -> (&str, Vec<String>) {
    let (name, list) = signature.split_once('(').unwrap_or((signature, ""));
    let parameters = list.split([',', ')']).map(|it| it.trim().trim_start_matches('#'));
    (name.trim(), parameters.filter(|it| !it.is_empty()).map(String::from).collect())
}
