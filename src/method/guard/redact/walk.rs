//! What the code from `#[derive(Redact)]` calls on its two walks.

use super::Hidden;
use crate::language::{DATA_DEPTH, Expose};
use crate::method::guard::Site;
use crate::method::guard::notes::Audience;

/// May the caller see this field of this object?
pub(super) struct Question<'a> {
    pub field: &'static Site,
    /// `None` if its type is not exposed.
    pub this: Option<&'a dyn Expose>,
}

/// What the first walk gathers.
#[derive(Default)]
pub struct Questions<'a> {
    pub(super) all: Vec<Question<'a>>,
    depth: usize,
    pub(super) is_too_deep: bool,
}

impl<'a> Questions<'a> {
    /// Walks the fields of one object, unless that could overflow the stack.
    #[inline]
    pub fn within(&mut self, walk: impl FnOnce(&mut Self)) {
        self.is_too_deep |= self.depth >= DATA_DEPTH;
        if !self.is_too_deep {
            self.depth += 1;
            walk(self);
            self.depth -= 1;
        }
    }

    /// Asks about a field.
    pub fn add(&mut self, field: &'static Site, this: Option<&'a dyn Expose>) {
        self.all.push(Question { field, this });
    }
}

/// Whether to show each field, for the second walk.
pub struct Verdicts {
    pub(super) shown: std::vec::IntoIter<bool>,
    pub(super) audience: Audience,
}

impl Verdicts {
    /// Lets the caller see the next field, or else what `mask` makes of it.
    pub fn apply<T>(&mut self, field: &mut Hidden<T>, mask: impl FnOnce(&T) -> T) {
        field.decide(self.audience, (self.shown.next() != Some(true)).then_some(mask));
    }
}
