//! Hidden fields. One walk of a value gathers the questions, and a second in the same order
//! applies the verdicts, so every rule sees the value whole.

mod containers;
mod decide;
mod fields;
pub(crate) mod hidden;
pub(crate) mod mistakes;
mod plain;
mod walk;

pub use fields::HiddenFields;
pub use hidden::{Hidden, unredacted};
pub use plain::{Deeper, Plain};
pub use walk::{Questions, Verdicts};

/// A type whose hidden fields, if it has any, can all be found. [Derive](macro@crate::Redact) it;
/// it is not for implementing by hand.
///
/// It covers text, numbers, times and the other scalars, JSON, `Option`, `Box`, `&mut`, lists,
/// tuples, the values of maps, the `Json` of axum and actix-web, and tonic's `Response`. What cannot
/// be changed in place may hold only types without hidden fields: `&`, `Arc`, `Rc`, `Cow`, sets and
/// the keys of maps.
///
/// [`#[redact]`](macro@crate::redact) or [`SecurityContext::redact`](crate::SecurityContext::redact)
/// decides each [`Hidden`] field in it.
#[diagnostic::on_unimplemented(
    message = "hidden fields in `{Self}` would be missed",
    label = "this does not implement `Redact`",
    note = "add `#[derive(Redact)]` to the type, and hold it by value rather than by `&` or `Arc`",
    note = "a `Hidden` field needs `#[redact(unless = \"rule\")]`",
    note = "for another crate's type with nothing to hide, put `#[redact(opaque)]` on the field that holds it"
)]
pub trait Redact {
    // These have a prefix since they are methods of every `String` and `Vec`.
    #[doc(hidden)]
    fn spelguard_list(fields: &mut HiddenFields);

    #[doc(hidden)]
    fn spelguard_ask<'a>(&'a self, questions: &mut Questions<'a>);

    #[doc(hidden)]
    fn spelguard_hide(&mut self, verdicts: &mut Verdicts);
}
