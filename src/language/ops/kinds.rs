//! `instanceof`, for Java's types and for the application's own kinds of principal.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::language::{Authentication, Level, Time, View, short_name};

/// The test for a Java type, if `instanceof` knows it.
pub(crate) fn java_type(name: &str) -> Option<fn(View<'_>) -> bool> {
    Some(match name.strip_prefix("java.lang.").unwrap_or(name) {
        "String" => |it| it.text().is_some(),
        "Integer" | "Long" => |it| it.integer().is_some(),
        "Double" | "Float" => |it| matches!(it, View::Float(..)),
        "Number" => |it| it.is_number(),
        "Boolean" => |it| matches!(it, View::Bool(_)),
        "java.util.List" => |it| matches!(it, View::List(list) if !list.is_set()),
        "java.util.Set" => |it| matches!(it, View::List(list) if list.is_set()),
        "java.util.Collection" => |it| matches!(it, View::List(_)),
        "java.util.Map" => |it| matches!(it, View::Map(_)),
        "java.util.UUID" => |it| matches!(it, View::Uuid(_)),
        "java.time.Instant" => |it| matches!(it, View::Time(Time::Instant, _)),
        "java.time.LocalDate" => |it| matches!(it, View::Time(Time::Date, _)),
        "java.time.LocalDateTime" => |it| matches!(it, View::Time(Time::DateTime, _)),
        "java.time.LocalTime" => |it| matches!(it, View::Time(Time::OfDay, _)),
        "java.time.Duration" => |it| matches!(it, View::Time(Time::Duration, _)),
        "java.math.BigDecimal" => |it| matches!(it, View::Decimal(_)),
        _ => return None,
    })
}

/// A test for a struct's name, or for a variant of an enum.
#[derive(Clone)]
pub(crate) struct KindTest {
    pub name: Arc<str>,
    /// Whether the operand is the caller's principal, whose enum can still be asked.
    pub of_principal: bool,
    pub is_declared: bool,
}

impl KindTest {
    /// A no counts only if the name is known, since `not` would grant on a misspelt one.
    pub fn includes(&self, value: View<'_>, caller: Option<&Authentication>) -> Result<bool> {
        let (name, caller) = (&*self.name, caller.filter(|_| self.of_principal));
        let object = if let View::Object(object) = value { Some(object) } else { None };
        let of_caller = caller.and_then(|it| it.principal_is_variant(name));
        let is_anonymous = caller.is_some_and(|it| it.level() == Level::Anonymous);
        match of_caller.or_else(|| object?.is_variant(name)) {
            Some(answer) => Ok(answer),
            None if object.is_some_and(|it| short_name(it.type_name()) == name) => Ok(true),
            None => value.usable().and_then(|_| match self.is_declared || is_anonymous {
                true => Ok(false),
                false => Err(Error::eval(format!("`instanceof` does not know `{name}`"))
                    .advise("name a variant of the principal's enum, or declare the type with `Schema::principal`")),
            }),
        }
    }
}
