//! A named value in a context, and whether two of them clash.

use spelguard_grammar::names::{argument_position, spelt_alike};

use crate::language::ops::compare::equals;
use crate::language::{Budget, Limits, Value};

#[derive(Clone)]
pub(crate) struct Binding<'a> {
    pub name: &'a str,
    pub origin: Origin,
    pub value: Value<'a>,
}

/// Who gave a value. The client must not replace the application's, nor the reverse.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    Variable,
    /// A part of a destructured parameter has no position.
    Argument(Option<u32>),
    #[cfg(feature = "policy")]
    Path,
}

impl Origin {
    #[inline(always)]
    pub fn bit(self) -> u8 {
        match self {
            Self::Variable => 1,
            Self::Argument(_) => 2,
            #[cfg(feature = "policy")]
            Self::Path => 4,
        }
    }

    /// Whether a rule could mean the value of this origin that is called `own` by `name`.
    pub fn answers_to(self, own: &str, name: &str) -> bool {
        spelt_alike(own, name) || argument_position(name).is_some_and(|at| self.is_at(at))
    }

    pub fn is_at(self, position: usize) -> bool {
        matches!(self, Self::Argument(Some(own)) if own as usize == position)
    }
}

impl Binding<'_> {
    pub fn answers_to(&self, name: &str) -> bool {
        self.origin.answers_to(self.name, name)
    }

    /// Values that cannot be compared count as different. A path has numbers as text.
    pub fn has_value(&self, other: &Value<'_>) -> bool {
        let spells = |number: &Value<'_>, text: &Value<'_>| {
            number.view().integer().zip(text.as_str()).is_some_and(|it| it.0.to_string() == it.1)
        };
        let own = &self.value;
        own.is_null() && other.is_null()
            || spells(own, other)
            || spells(other, own)
            || equals(own, other, &mut Budget::new(&Limits::default())).unwrap_or(false)
    }
}
