//! A named value in a context, and whether two of them clash.

use std::sync::Arc;

use spelguard_grammar::names::{argument_position, spelt_alike};

use crate::language::ops::compare::equals;
use crate::language::{Budget, Limits, Value, same_text};

#[derive(Clone)]
pub(crate) struct Binding<'a> {
    pub name: &'a str,
    /// See [`key_of`].
    pub key: u64,
    pub origin: Origin,
    pub value: Value<'a>,
}

/// A name that a rule looks up.
pub(crate) struct Name {
    pub text: Arc<str>,
    key: u64,
}

/// The length of a name and its first seven bytes. The compiler works it out for a literal.
#[inline(always)]
pub(super) fn key_of(name: &str) -> u64 {
    let byte = |at: usize| name.as_bytes().get(at).copied().unwrap_or(0);
    let length = u8::try_from(name.len()).unwrap_or(u8::MAX);
    u64::from_le_bytes([length, byte(0), byte(1), byte(2), byte(3), byte(4), byte(5), byte(6)])
}

impl Name {
    pub fn new(text: &Arc<str>) -> Self {
        Self { text: Arc::clone(text), key: key_of(text) }
    }

    #[inline(always)]
    pub fn is_of(&self, binding: &Binding<'_>) -> bool {
        self.key == binding.key && (binding.name.len() < 8 || self.is_spelt(binding.name))
    }

    #[inline(never)]
    fn is_spelt(&self, name: &str) -> bool {
        same_text(name, &self.text)
    }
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
