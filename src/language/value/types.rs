//! What a value may be, as far as is known before there is one.

use std::fmt;
use std::sync::Arc;

/// The type of a value in rules.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Type {
    /// Not known. It fits everything.
    #[default]
    Any,
    /// Null alone. Something that may be null is a union with this.
    Null,
    /// True or false.
    Boolean,
    /// An integer.
    Integer,
    /// A float.
    Float,
    /// An exact decimal.
    Decimal,
    /// Text.
    Text,
    /// Text that is one of the caller's authorities.
    Authority,
    /// Text that `name()` or the like made of an enum or an authority.
    NameOf(Arc<Type>),
    /// The principal of a caller who has not logged in.
    Anonymous,
    /// `authentication`
    Caller,
    /// `request`
    Request,
    /// A UUID.
    Uuid,
    /// A point in time.
    Instant,
    /// A day.
    Date,
    /// A day and a time, without a zone.
    DateTime,
    /// A time of day.
    TimeOfDay,
    /// A length of time.
    Duration,
    /// An object or an enum, which [`Types`](super::Types) describes.
    Named(Arc<str>),
    /// A struct of this name around a scalar, which may be null. Its members are
    /// the scalar's, so only what looks for the name sees it.
    Newtype(Arc<str>, Arc<Type>),
    /// A list of these.
    List(Arc<Type>),
    /// A set of these.
    Set(Arc<Type>),
    /// A map, by its keys and values.
    Map(Arc<[Type; 2]>),
    /// One entry of such a map.
    Entry(Arc<[Type; 2]>),
    /// One of several, none of which is a union, a newtype or `Any`. Of none, there is no value.
    Union(Arc<[Type]>),
}

/// The types that have no parts, as a schema file spells them.
pub(crate) const SIMPLE: &[(&str, Type)] = &[
    ("any", Type::Any),
    ("null", Type::Null),
    ("boolean", Type::Boolean),
    ("integer", Type::Integer),
    ("float", Type::Float),
    ("decimal", Type::Decimal),
    ("text", Type::Text),
    ("authority", Type::Authority),
    ("authentication", Type::Caller),
    ("uuid", Type::Uuid),
    ("instant", Type::Instant),
    ("date", Type::Date),
    ("datetime", Type::DateTime),
    ("localtime", Type::TimeOfDay),
    ("duration", Type::Duration),
];

impl Type {
    /// Any one of these. It is a newtype only if all of them are that one, or null.
    pub fn union(types: impl IntoIterator<Item = Self>) -> Self {
        let types = Vec::from_iter(types);
        let mut present = types.iter().filter(|it| it.members().iter().any(|it| *it != Self::Null));
        if let Some(Self::Newtype(name, _)) = present.next()
            && present.all(|it| it.newtype_name() == Some(name))
        {
            let inner = types.iter().map(|it| if let Self::Newtype(_, it) = it { it } else { it });
            return Self::newtype(Arc::clone(name), Self::union(Vec::from_iter(inner.cloned())));
        }
        let mut all: Vec<Self> = Vec::new();
        for one in types {
            for member in one.members() {
                if !all.contains(member) {
                    all.push(member.clone());
                }
            }
        }
        all.sort_by_key(|member| *member == Self::Null);
        match all.as_slice() {
            _ if all.contains(&Self::Any) => Self::Any,
            [only] => only.clone(),
            _ => Self::Union(all.into()),
        }
    }

    /// Just `inner`, unless that is a scalar.
    pub(crate) fn newtype(name: Arc<str>, inner: Self) -> Self {
        /// A schema file could otherwise nest them until the stack overflows.
        const DEEPEST: usize = 8;
        let is_scalar = |it: &Self| {
            !matches!(it, Self::Any | Self::Caller) && SIMPLE.iter().any(|(_, own)| own == it)
        };
        let fits = inner.members().iter().all(is_scalar)
            && inner.members().iter().any(|it| *it != Self::Null)
            && inner.newtype_names().count() < DEEPEST;
        if fits { Self::Newtype(name, inner.into()) } else { inner }
    }

    pub(crate) fn newtype_name(&self) -> Option<&str> {
        self.newtype_names().next()
    }

    /// Its own name if it is a newtype, and then those of the newtypes inside it.
    pub(crate) fn newtype_names(&self) -> impl Iterator<Item = &str> {
        let mut rest = self;
        std::iter::from_fn(move || {
            let Self::Newtype(name, inner) = rest else { return None };
            rest = inner;
            Some(&**name)
        })
    }

    pub(crate) fn list(element: Self) -> Self {
        Self::List(element.into())
    }

    pub(crate) fn set(element: Self) -> Self {
        Self::Set(element.into())
    }

    pub(crate) fn map(key: Self, value: Self) -> Self {
        Self::Map([key, value].into())
    }

    pub(crate) fn or_null(self) -> Self {
        Self::union([self, Self::Null])
    }

    /// What it may be: the parts of a union, or else itself.
    pub(crate) fn members(&self) -> &[Self] {
        match self {
            Self::Union(members) => members,
            Self::Newtype(_, inner) => inner.members(),
            _ => std::slice::from_ref(self),
        }
    }

    pub(crate) fn only(&self, keeps: impl Fn(&Self) -> bool) -> Self {
        match self {
            Self::Newtype(name, inner) => Self::newtype(Arc::clone(name), inner.only(keeps)),
            _ => Self::union(self.members().iter().filter(|member| keeps(member)).cloned()),
        }
    }

    /// What is left if it is not null.
    pub fn without_null(&self) -> Self {
        self.only(|member| *member != Self::Null)
    }

    /// What a selection or a filter sees of a list, a set or a map.
    pub(crate) fn element(&self) -> Option<Self> {
        match self {
            Self::Any => Some(Self::Any),
            Self::List(element) | Self::Set(element) => Some((**element).clone()),
            Self::Map(parts) => Some(Self::Entry(Arc::clone(parts))),
            _ => None,
        }
    }

    /// False for [`Any`](Self::Any), of which nothing is known.
    pub(crate) fn is_nullable(&self) -> bool {
        self.members().contains(&Self::Null)
    }
}

/// As a schema file spells it.
impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Newtype(name, _) if self.is_nullable() => write!(f, "{name}?"),
            Self::Named(name) | Self::Newtype(name, _) => f.write_str(name),
            Self::NameOf(_) | Self::Anonymous => f.write_str("text"),
            Self::Request => f.write_str("request"),
            Self::List(element) => write!(f, "list<{element}>"),
            Self::Set(element) => write!(f, "set<{element}>"),
            Self::Map(parts) | Self::Entry(parts) => {
                let name = if matches!(self, Self::Map(_)) { "map" } else { "entry" };
                let [key, value] = &**parts;
                write!(f, "{name}<{key}, {value}>")
            }
            Self::Union(members) => match &**members {
                [] => f.write_str("any"),
                [only, Self::Null] => write!(f, "{only}?"),
                _ => f.write_str(&Vec::from_iter(members.iter().map(Self::to_string)).join(" | ")),
            },
            _ => f.write_str(SIMPLE.iter().find(|(_, it)| it == self).map_or("any", |it| it.0)),
        }
    }
}
