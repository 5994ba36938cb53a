//! `instanceof` for the application's own kinds of principal.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::language::value::short_name;
use crate::language::{Authentication, Level, View};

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
        let of_enum = caller
            .and_then(|it| it.principal_is_variant(name))
            .or_else(|| object?.is_variant(name));
        let is_anonymous = caller.is_some_and(|it| it.level() == Level::Anonymous);
        match of_enum {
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
