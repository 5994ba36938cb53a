//! The texts that a term may be. Variants and the anonymous caller's name compare in their own ways.

use super::domain::Member;
use super::terms::{Kind, Origin, Term};
use crate::language::value::{ANONYMOUS, Enumeration, Text, Type, Types, Value, View};

/// What a type says of its texts.
pub(super) struct Texts {
    /// The variants, and the anonymous caller's name.
    pub marked: Vec<Value<'static>>,
    allows_any: bool,
    /// Whether those others may be variants or authorities too.
    is_untyped: bool,
}

pub(super) fn is_callers(term: &Term) -> bool {
    term.is_child_of("authentication", &["name", "principal"])
}

/// What is not followed may have been made of that name, or of its literal.
fn may_be_anonymous(term: &Term) -> bool {
    match &term.origin {
        Origin::Child(parent, _) if !is_callers(parent) && may_be_anonymous(parent) => true,
        Origin::Bound(..) | Origin::Witness(..) => {
            term.origin.parts().iter().any(|it| it.fixed_kind().is_some() || may_be_anonymous(it))
        }
        _ => is_callers(term) || term.is_unknown(),
    }
}

impl Texts {
    pub fn of(of_type: &Type, types: &Types) -> Self {
        let mut texts = Self { marked: Vec::new(), allows_any: false, is_untyped: false };
        for member in of_type.members() {
            match member {
                Type::Named(name) if types.objects.contains_key(name) => {}
                Type::Named(name) if types.enums.contains_key(name) => {
                    let own = Enumeration::of(types.enums.get(name).into_iter().flatten());
                    texts.marked.extend(own.names().iter().map(|it| own.variant(it)));
                }
                Type::Any | Type::Named(_) | Type::Authority => {
                    (texts.allows_any, texts.is_untyped) = (true, true);
                }
                Type::Text | Type::NameOf(_) => texts.allows_any = true,
                _ => {}
            }
        }
        // An enum that may also be any text lacks no name.
        if texts.allows_any && texts.has_variants() {
            (texts.marked, texts.is_untyped) = (Vec::new(), true);
        }
        texts
    }

    pub fn of_term(term: &Term, types: &Types) -> Self {
        let mut texts = Self::of(&term.shape.of_type, types);
        let marked = |origin, text| Value::plain(View::Text(origin, text));
        if is_callers(term) {
            texts.marked.push(marked(Text::AnonymousName, ANONYMOUS));
        } else if texts.allows_any && may_be_anonymous(term) {
            for text in [ANONYMOUS, "anonymoususer", "ANONYMOUSUSER"] {
                let origins = [Text::AnonymousName, Text::AnonymousLiteral];
                texts.marked.extend(origins.map(|it| marked(it, text)));
            }
        }
        texts
    }

    pub fn has_variants(&self) -> bool {
        self.marked.iter().any(|it| it.view().enumeration().is_some())
    }

    pub fn lists(&self, name: &str) -> bool {
        self.marked.iter().any(|it| it.as_str() == Some(name))
    }

    /// A domain's members, with these texts in place of its own.
    pub fn members(&self, all: &[Member]) -> Vec<Member> {
        let kept = all.iter().filter(|it| it.kind != Kind::Text || self.allows_any);
        let kept = kept.map(|it| Member { is_untyped: self.is_untyped, ..it.clone() });
        kept.chain(self.marked.iter().map(|it| Member::of(it.clone(), false))).collect()
    }
}
