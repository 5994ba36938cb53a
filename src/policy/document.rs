//! What a policy's files say, before it is compiled.

use std::sync::Arc;

use indexmap::IndexMap;
use serde_json::Value as Json;

use super::question::{Decision, Question};
use super::{property_keys, toml_file};
use crate::method::access::Voting;
use crate::method::access::checks::Demand;
use crate::policy::files::diagnostic::{Diagnostic, LoadError, Place, Placed, Text};
use crate::policy::files::{Source, properties};

#[derive(Default)]
pub(crate) struct Document {
    /// The first file, for faults that have no place.
    pub name: String,
    pub prefixes: Vec<Placed>,
    pub hierarchy: Vec<Placed>,
    pub votings: Vec<(Voting, Place)>,
    pub definitions: Vec<(Placed, Placed)>,
    pub functions: Vec<Placed>,
    pub variables: Vec<Placed>,
    pub service_variables: Vec<Placed>,
    pub constants: Vec<(Placed, IndexMap<String, crate::Value<'static>>)>,
    pub firewalls: Vec<FirewallEntry>,
    pub urls: Vec<UrlEntry>,
    pub methods: Vec<MethodEntry>,
    pub tests: Vec<Test>,
    pub invariants: Vec<InvariantEntry>,
    pub warnings: Vec<Diagnostic>,
    pub empty_files: Vec<Diagnostic>,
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
    /// Whether it is from a `.properties` file.
    pub is_unordered: bool,
}

pub(crate) enum Access {
    Rule(Placed),
    Secured(Vec<Placed>),
}

pub(crate) struct MethodEntry {
    pub pattern: Placed,
    pub demands: Vec<(Demand, Vec<Placed>)>,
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
}

#[derive(Clone)]
pub(crate) enum Subject {
    Url { more_patterns: Vec<Placed>, methods: Option<Vec<Placed>> },
    Method,
}

impl Document {
    /// With only what a rule needs to compile and to mean the same.
    pub fn without_rules(&self) -> Self {
        Self {
            name: self.name.clone(),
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

    pub fn read(sources: &[Source]) -> Result<Self, LoadError> {
        let (mut document, mut faults) = (Self::default(), Vec::new());
        if sources.is_empty() {
            faults.push(Diagnostic::in_file("policy", "no file or text is given"));
        }
        for source in sources {
            let read = source.read(source.is_properties).and_then(|text| {
                if document.name.is_empty() {
                    document.name.clone_from(&text.name);
                }
                if text.content.trim().is_empty() {
                    document.empty_files.push(Diagnostic::in_file(&text.name, "the file is empty"));
                }
                if source.is_properties {
                    document.add_properties(&text)
                } else {
                    toml_file::add(&mut document, &text)
                }
            });
            faults.extend(read.err());
        }
        LoadError::unless_none(faults).map(|()| document)
    }

    fn add_properties(&mut self, text: &Arc<Text>) -> Result<(), Diagnostic> {
        let mut lines = IndexMap::<String, (Placed, Placed)>::new();
        for (key, value) in properties::pairs(text)? {
            if let Some((earlier, _)) = lines.insert(key.value.clone(), (key, value)) {
                let message = format!(
                    "`{}` is given again further down, and only that counts",
                    earlier.value
                );
                self.warnings.push(earlier.place.warning(message));
            }
        }
        for (pattern, value) in lines.into_values() {
            let attributes: Vec<_> = properties::items(&value, 0).collect();
            if pattern.value.matches('{').count() > pattern.value.matches('}').count() {
                let error = pattern.place.error("the pattern ends inside `{`");
                return Err(error
                    .advise("in a key, write `\\:` for `:`, `\\=` for `=` and `\\\\` for `\\`"));
            }
            // The rule that was meant would be missing, and a wider one would decide in its place.
            if let Some(odd) =
                attributes.iter().find(|it| it.value.contains('=') || it.value.starts_with('/'))
            {
                let error = odd.place.error(format!("`{}` is not one attribute", odd.value));
                return Err(error.advise("escape `:` and spaces in a key with `\\`, and end a rule's last line without one"));
            }
            self.warnings.extend(property_keys::warning(&pattern));
            if pattern.value.starts_with('/') {
                let access = Access::Secured(attributes);
                self.urls.push(UrlEntry {
                    pattern,
                    more_patterns: Vec::new(),
                    methods: None,
                    access,
                    is_unordered: true,
                });
            } else {
                self.methods
                    .push(MethodEntry { pattern, demands: vec![(Demand::Secured, attributes)] });
            }
        }
        Ok(())
    }
}
