//! The rule under the cursor, and what the names in it stand for.

use spelguard::__tooling::{Named, Scope, Type};
use spelguard_grammar::closing;

use crate::built_ins::{self, BuiltIn};
use crate::document::{Holds, Site, split_signature};
use crate::embedded::Embedded;
use crate::tokens::{Role, Token, start_of_path};
use crate::{Application, Document, Kind, slice};

/// No rule that compiles has more bytes.
const LONGEST: usize = 40_000;

pub(crate) struct RuleAt<'a> {
    pub application: &'a Application,
    pub string: &'a Embedded,
    pub site: &'a Site,
    pub scope: Scope,
    /// The cursor, in the rule's own text.
    pub offset: usize,
}

/// Something that a rule can name.
#[derive(Clone)]
pub(crate) struct Symbol {
    pub name: String,
    pub kind: Kind,
    /// With its parameters or its type.
    pub signature: String,
    pub sentence: String,
}

impl Symbol {
    pub fn plain(name: impl Into<String>, kind: Kind) -> Self {
        let name = name.into();
        Self { signature: name.clone(), name, kind, sentence: String::new() }
    }

    fn typed(named: &Named, kind: Kind) -> Self {
        let list = named
            .parameters
            .as_ref()
            .map(|all| Vec::from_iter(all.iter().map(Type::to_string)).join(", "));
        let signature = format!(
            "{}{}: {}",
            named.name,
            list.map(|it| format!("({it})")).unwrap_or_default(),
            named.of_type
        );
        Self { signature, ..Self::plain(&named.name, kind) }
    }

    pub fn built_in(row: &BuiltIn, called: Kind) -> Self {
        let kind = if row.is_called() { called } else { Kind::Property };
        Self {
            signature: row.signature.into(),
            sentence: row.sentence.into(),
            ..Self::plain(row.name, kind)
        }
    }
}

impl<'a> RuleAt<'a> {
    pub fn find(
        document: &'a Document,
        application: &'a Application,
        offset: usize,
    ) -> Option<Self> {
        let slot = document.slot_at(offset).filter(|it| it.string.text.len() <= LONGEST)?;
        let Holds::Rule(site) = &slot.holds else { return None };
        let (string, scope) = (&slot.string, site.scope(application));
        Some(Self { application, string, site, scope, offset: string.offset(offset) })
    }

    /// The type of the path that these tokens end with.
    pub fn type_of(&self, tokens: &[Token<'_>]) -> Option<Type> {
        let start = tokens.get(start_of_path(tokens))?.start;
        self.type_of_end(slice(&self.string.text, ..tokens.last()?.end()), start)
    }

    /// The type of what unfinished text has from `start` on.
    fn type_of_end(&self, text: &str, start: usize) -> Option<Type> {
        let longest = |text: &str, start: usize| {
            let parts =
                self.application.typed_parts(&self.scope, &format!("{text}{}", closing(text)));
            let inside =
                parts.into_iter().filter(|it| it.span.start >= start && it.span.end <= text.len());
            inside.max_by_key(|it| (it.span.len(), !it.is_element)).map(|it| it.of_type)
        };
        // A call that lacks arguments does not compile, and takes the others with it.
        longest(text, start).or_else(|| longest(slice(text, start..), 0))
    }

    /// What may follow these tokens, where a name is due.
    pub fn names_after(&self, before: &[Token<'_>], is_in_selection: bool) -> Vec<Symbol> {
        match before {
            [.., Token { text: "#", .. }] => self.variables(is_in_selection),
            [.., Token { text: "@", .. }] => self.owners_of_calls('@').collect(),
            [
                ..,
                Token { text: "#", .. },
                Token { text: "root", .. },
                Token { role: Role::Dot, .. },
            ] => self.top_level(),
            [receiver @ .., Token { role: Role::Dot, .. }] => self.members_after(receiver),
            _ if is_in_selection => {
                let text = slice(&self.string.text, ..before.last().map_or(0, Token::end));
                let element = self.type_of_end(&format!("{text} #this"), text.len());
                element
                    .filter(|it| *it != Type::Any)
                    .map(|it| self.members(&it))
                    .unwrap_or_default()
            }
            _ => self.top_level(),
        }
    }

    pub fn variables(&self, is_in_selection: bool) -> Vec<Symbol> {
        let own = self
            .application
            .variables(&self.scope)
            .into_iter()
            .map(|it| Symbol::typed(&it, Kind::Variable));
        let of_selection = [
            ("this", "The current element."),
            ("root", "What leads to the functions and top-level names."),
        ];
        let of_selection = of_selection.map(|(name, it)| Symbol {
            sentence: it.into(),
            ..Symbol::plain(name, Kind::Variable)
        });
        own.chain(self.owners_of_calls('#'))
            .chain(of_selection.into_iter().filter(|_| is_in_selection))
            .collect()
    }

    fn owners_of_calls(&self, sigil: char) -> impl Iterator<Item = Symbol> {
        let owner = move |it: Named| {
            Some(Symbol::plain(it.name.strip_prefix(sigil)?.split_once('.')?.0, Kind::Service))
        };
        self.application.calls().into_iter().filter_map(owner)
    }

    fn top_level(&self) -> Vec<Symbol> {
        let definitions =
            self.application.definitions().into_iter().map(|(signature, sentence)| {
                let plain = Symbol::plain(split_signature(&signature).0, Kind::Definition);
                Symbol { signature, sentence: format!("`{}`", sentence.replace('`', "'")), ..plain }
            });
        let functions =
            self.application.calls().into_iter().filter(|it| !it.name.starts_with(['@', '#']));
        let is_given = |name| {
            !matches!(name, "returnObject" | "filterObject" | "this")
                || self.scope.roots().any(|it| it == name)
        };
        let of_urls =
            built_ins::section(built_ins::OF_URL_RULES).filter(|_| self.scope.has_request);
        let built_in =
            built_ins::section(built_ins::TOP_LEVEL).filter(|it| is_given(it.name)).chain(of_urls);
        let own = definitions.chain(functions.map(|it| Symbol::typed(&it, Kind::Function)));
        own.chain(built_in.map(|it| Symbol::built_in(it, Kind::Function))).collect()
    }

    fn members_after(&self, tokens: &[Token<'_>]) -> Vec<Symbol> {
        let path = tokens.get(start_of_path(tokens)..).unwrap_or_default();
        let written = String::from_iter(path.iter().map(|it| it.text));
        let method = |it: Named| {
            Some(Named { name: it.name.strip_prefix(&written)?.strip_prefix('.')?.into(), ..it })
        };
        let methods = Vec::from_iter(self.application.calls().into_iter().filter_map(method));
        if !methods.is_empty() || path.len() == 2 && written.starts_with('@') {
            return methods.iter().map(|it| Symbol::typed(it, Kind::Method)).collect();
        }
        let owner = written
            .strip_prefix("T(")
            .and_then(|it| it.strip_suffix(')'))
            .filter(|it| !it.contains(')'));
        let Some(owner) = owner else {
            return self.type_of(tokens).map(|it| self.members(&it)).unwrap_or_default();
        };
        let constants = self.application.constants().into_iter().filter(|it| it.0 == owner);
        let statics = built_ins::section(built_ins::STATICS)
            .filter(|it| built_ins::qualified(it.owner) == owner);
        let constants = constants.map(|it| Symbol::plain(it.1, Kind::Constant));
        constants.chain(statics.map(|it| Symbol::built_in(it, Kind::Method))).collect()
    }

    /// What every value of this type has.
    pub fn members(&self, of_type: &Type) -> Vec<Symbol> {
        let of_one = |one: &Type| {
            let own = self.application.members(&self.scope, one);
            let sentence = |name: &str| {
                built_ins::members(one)
                    .find(|it| it.name == name && !it.is_called())
                    .map(|it| it.sentence)
            };
            let own = own.iter().map(|it| Symbol {
                sentence: sentence(&it.name).unwrap_or_default().into(),
                ..Symbol::typed(
                    it,
                    if it.parameters.is_some() { Kind::Method } else { Kind::Property },
                )
            });
            // The types of a sample are not the checker's.
            let is_sample = matches!((self.site, one), (Site::Sample(_), Type::Named(_)));
            let has = |it: &&BuiltIn| {
                it.is_called()
                    && !is_sample
                    && self.application.has_method(one, it.name, it.least_arguments())
            };
            Vec::from_iter(own.chain(
                built_ins::members(one).filter(has).map(|it| Symbol::built_in(it, Kind::Method)),
            ))
        };
        let common =
            Application::alternatives(of_type).into_iter().take(16).map(|it| of_one(&it)).reduce(
                |mut common, other| {
                    common.retain(|own| other.iter().any(|it| it.name == own.name));
                    common
                },
            );
        common.unwrap_or_default()
    }
}
