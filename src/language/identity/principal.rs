//! Whether a caller's principal is of a declared type. Rules were checked against that type, and
//! on another, such as a token's raw claims, `principal['suspended'] != true` would grant.

use std::any::TypeId;
use std::sync::Arc;

use spelguard_grammar::Code;

use super::{Authentication, Level};
use crate::error::{Error, Result};
#[cfg(feature = "policy")]
use crate::language::value::Types;
use crate::language::{Expose, Time, Type, Value, View};

/// The types that a logged-in caller's principal may have. With none declared, it may have any.
#[derive(Clone, Debug, Default)]
pub(crate) struct PrincipalTypes(Option<Arc<[Declared]>>);

#[derive(Clone, Debug)]
enum Declared {
    Rust(TypeId),
    /// Any value of this kind: `&str` does for `String`.
    Plain(Type),
    /// A schema file names no Rust types, so its objects go by their properties.
    #[cfg(feature = "policy")]
    Object(Vec<String>),
    #[cfg(feature = "policy")]
    Enum(Vec<String>),
}

impl PrincipalTypes {
    /// Adds `T`, which describes itself as `own`.
    pub fn add<T: Expose + 'static>(&mut self, own: &Type) {
        let is_json = TypeId::of::<T>() == TypeId::of::<serde_json::Value>();
        let is_plain = |it: &Type| is_json || !matches!(it, Type::Any | Type::Named(_));
        let plain = own.members().iter().filter(|it| is_plain(it) && own.newtype_name().is_none());
        let earlier = self.0.iter().flat_map(|all| all.iter().cloned());
        let all = earlier.chain([Declared::Rust(TypeId::of::<T>())]);
        self.0 = Some(all.chain(plain.cloned().map(Declared::Plain)).collect());
    }

    /// Those that a schema file describes.
    #[cfg(feature = "policy")]
    pub fn described(principal: Option<&Type>, types: &Types) -> Self {
        let declared = |member: &Type| {
            let name = if let Type::Named(name) = member { &**name } else { "" };
            match (types.objects.get(name), types.enums.get(name)) {
                (Some(properties), _) => Declared::Object(properties.keys().cloned().collect()),
                (_, Some(variants)) => Declared::Enum(variants.clone()),
                _ => Declared::Plain(member.clone()),
            }
        };
        Self(principal.map(|all| all.members().iter().map(declared).collect()))
    }

    /// Whether none is declared.
    pub fn is_open(&self) -> bool {
        self.0.is_none()
    }

    #[inline(always)]
    pub fn admit(&self, caller: &Authentication) -> bool {
        self.0.as_deref().is_none_or(|all| has_one_of(all, caller))
    }

    /// The principal, for a rule to read.
    pub fn read<'c>(&self, caller: &'c Authentication) -> Result<Value<'c>> {
        if self.admit(caller) {
            return Ok(caller.principal());
        }
        let found = caller.principal().describe();
        let message = format!("the caller's principal is {found}, and not of the declared type");
        Err(Error::eval(message)
            .coded(Code::WrongPrincipal)
            .advise("set it with `Authentication::with_principal`, in the layer's `load_user`"))
    }
}

fn has_one_of(all: &[Declared], caller: &Authentication) -> bool {
    let Some(own) = caller.principal_types() else { return true };
    let fits = |declared: &Declared| match declared {
        Declared::Rust(id) => own.contains(id),
        Declared::Plain(kind) => is_of_kind(caller.principal().view(), kind),
        #[cfg(feature = "policy")]
        Declared::Object(names) => {
            let principal = caller.principal();
            matches!(principal.view(), View::Object(_) | View::Map(_))
                && names.iter().all(|name| principal.get(name).is_some())
        }
        #[cfg(feature = "policy")]
        Declared::Enum(names) => names.iter().any(|it| caller.principal().as_str() == Some(it)),
    };
    all.iter().any(fits) || caller.level() == Level::Anonymous
}

fn is_of_kind(value: View<'_>, kind: &Type) -> bool {
    matches!(
        (value, kind),
        (_, Type::Any)
            | (View::Null, Type::Null)
            | (View::Bool(_), Type::Boolean)
            | (View::Int(_) | View::Wide(_), Type::Integer)
            | (View::Float(..), Type::Float)
            | (View::Decimal(_), Type::Decimal)
            | (View::Text(..), Type::Text | Type::Authority)
            | (View::Uuid(_), Type::Uuid)
            | (View::Time(Time::Instant, _), Type::Instant)
            | (View::Time(Time::Date, _), Type::Date)
            | (View::Time(Time::DateTime, _), Type::DateTime)
            | (View::Time(Time::OfDay, _), Type::TimeOfDay)
            | (View::Time(Time::Duration, _), Type::Duration)
            | (View::List(_), Type::List(_) | Type::Set(_))
            | (View::Map(_), Type::Map(_))
            | (View::Object(_), Type::Entry(_) | Type::Caller)
    )
}
