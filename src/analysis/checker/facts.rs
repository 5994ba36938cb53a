//! What is known of a value, and what the tests before a clause have shown.

use std::collections::HashMap;
use std::rc::Rc;

use spelguard_grammar::Span;

use super::samples::type_of;
use crate::language::value::{Type, Value};

/// Stands for a value that a rule may read twice, such as `#doc.parent`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Path(usize);

impl Path {
    pub const ROOT: Self = Self(0);
}

#[derive(Default)]
pub(super) struct Paths {
    known: HashMap<(Path, String), Path>,
    count: usize,
}

impl Paths {
    pub fn fresh(&mut self) -> Path {
        self.count += 1;
        Path(self.count)
    }

    pub fn step(&mut self, from: Path, name: &str) -> Path {
        let next = self.fresh();
        *self.known.entry((from, name.to_owned())).or_insert(next)
    }

    /// A path for a value that is the same wherever these arguments are.
    pub fn given(&mut self, from: Path, args: &[Typed]) -> Option<Path> {
        args.iter().try_fold(from, |path, arg| Some(self.step(path, &arg.key()?)))
    }
}

/// Narrower types for some paths.
#[derive(Clone, Default)]
pub(super) struct Facts(Vec<(Path, Type)>);

impl Facts {
    /// More would make a long rule slow, and forgetting one costs at most a warning.
    const MOST: usize = 64;

    pub fn of(path: Option<Path>, of_type: Type) -> Self {
        Self(path.map(|path| (path, of_type)).into_iter().collect())
    }

    pub fn about(&self, path: Path) -> Option<&Type> {
        self.0.iter().find(|(own, _)| *own == path).map(|(_, known)| known)
    }

    pub fn narrow(&self, typed: &mut Typed) {
        if let Some(known) = typed.path.and_then(|path| self.about(path)) {
            typed.of_type = known.clone();
        }
    }

    /// Both hold. The later were found under the earlier, and so are narrower.
    pub fn and(&self, later: &Self) -> Self {
        let earlier = self.0.iter().filter(|(path, _)| later.about(*path).is_none());
        Self(later.0.iter().chain(earlier).take(Self::MOST).cloned().collect())
    }

    /// One of the two holds.
    pub fn or(&self, other: &Self) -> Self {
        let shared = |(path, own): &(Path, Type)| {
            Some((*path, Type::union([own.clone(), other.about(*path)?.clone()])))
        };
        Self(self.0.iter().filter_map(shared).collect())
    }
}

/// All that is known of one part of a rule.
#[derive(Clone, Default)]
pub(super) struct Typed {
    pub of_type: Type,
    pub span: Span,
    pub constant: Option<Value<'static>>,
    pub path: Option<Path>,
    /// The items of a list that the rule writes out, or the branches of a choice.
    pub parts: Option<Rc<Parts>>,
    pub if_true: Facts,
    pub if_false: Facts,
    /// `a?.b` is null if `a` is.
    pub unless_null: Facts,
}

pub(super) enum Parts {
    Items(Vec<Typed>),
    Branches(Vec<Typed>),
}

impl From<Type> for Typed {
    fn from(of_type: Type) -> Self {
        Self { of_type, ..Self::default() }
    }
}

impl Typed {
    pub fn constant(value: &Value<'static>) -> Self {
        Self { constant: Some(value.clone()), ..type_of(value).into() }
    }

    /// Whether nothing can be said of it: it may be anything, or it is never reached.
    pub fn is_unknown(&self) -> bool {
        matches!(self.of_type.members(), [] | [Type::Any])
    }

    pub fn text(&self) -> Option<&str> {
        self.constant.as_ref()?.as_str()
    }

    /// The same part, as one member of its union.
    pub fn as_member(&self, member: &Type) -> Self {
        let (constant, parts) = (self.constant.clone(), self.parts.clone());
        Self { span: self.span, constant, parts, ..member.clone().into() }
    }

    pub fn items(&self) -> Option<Vec<Self>> {
        if let Some(Parts::Items(items)) = self.parts.as_deref() {
            return Some(items.clone());
        }
        let items = self.constant.as_ref()?.items()?;
        Some(items.map(|item| Self { span: self.span, ..Self::constant(&item) }).collect())
    }

    /// The type of what a selection sees of it.
    pub fn element_type(&self) -> Type {
        Type::union(self.of_type.members().iter().filter_map(Type::element))
    }

    pub fn may_be(&self, test: impl Fn(&Type) -> bool) -> bool {
        self.of_type.members().iter().any(test)
    }

    pub fn may_be_map(&self) -> bool {
        self.may_be(|it| matches!(it, Type::Map(_)))
    }

    /// Text that is the same for two parts only if their values are.
    pub fn key(&self) -> Option<String> {
        match (self.text(), &self.constant) {
            (Some(text), _) => Some(format!(".{text}")),
            (_, Some(value)) => value.view().unborrowed().map(|_| format!("={value:?}")),
            _ => self.path.map(|Path(number)| format!("@{number}")),
        }
    }

    /// What follows if it is one of the members that `keeps` chooses.
    pub fn narrowed(&self, keeps: impl Fn(&Type) -> bool) -> Facts {
        let own = Facts::of(self.path.filter(|_| !self.is_unknown()), self.of_type.only(&keeps));
        if keeps(&Type::Null) { own } else { self.unless_null.and(&own) }
    }

    pub fn not_null(&self) -> Facts {
        self.narrowed(|member| *member != Type::Null)
    }
}

pub(super) fn union_of<'t>(parts: impl IntoIterator<Item = &'t Typed>) -> Type {
    Type::union(parts.into_iter().map(|it| it.of_type.clone()))
}

pub(super) fn constants(parts: &[Typed]) -> Option<Vec<Value<'static>>> {
    parts.iter().map(|it| it.constant.clone()).collect()
}

/// A boolean, and what follows from each of its values.
pub(super) fn test(if_true: Facts, if_false: Facts) -> Typed {
    Typed { if_true, if_false, ..Type::Boolean.into() }
}
