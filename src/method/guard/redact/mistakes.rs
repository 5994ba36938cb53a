//! How the macros find mistakes about hidden fields in a type.
//!
//! Resolution picks the inherent items where their bounds hold, and else those of the traits.

#![allow(missing_docs, reason = "hidden, and described above")]

use std::marker::PhantomData;

use super::{HiddenFields, Plain, Redact};
use crate::language::value::type_probe::TypeProbe;
use crate::method::guard::probes::Probe;

/// What a field is left with, if it names no function to mask it.
#[diagnostic::on_unimplemented(
    message = "a hidden `{Self}` has no value that says so",
    label = "a default, such as 0, would pass for the real value",
    note = "make the field an `Option`, or add `with = function` to mask it"
)]
pub trait Absent {
    fn absent(&self) -> Self;
}

#[diagnostic::do_not_recommend]
impl<T> Absent for Option<T> {
    fn absent(&self) -> Self {
        None
    }
}

/// For a type that a field marked `opaque` names.
pub struct Contents<T: ?Sized>(PhantomData<T>);

impl<T: Redact + ?Sized> Contents<T> {
    pub const ARE_KNOWN: bool = true;
}

impl<T: Plain + ?Sized> Contents<T> {
    pub const ARE_PLAIN: bool = true;
}

pub trait UnknownContents {
    const ARE_KNOWN: bool = false;
    const ARE_PLAIN: bool = false;
}

impl<T: ?Sized> UnknownContents for Contents<T> {}

/// The result of a function with `#[redact]`.
pub struct NothingToHide;
pub struct SomethingToHide;

impl<T: Plain> Probe<&T> {
    pub fn spelguard_hidden(self) -> NothingToHide {
        NothingToHide
    }
}

#[diagnostic::on_unimplemented(
    message = "`#[redact]` would hide nothing, since this result has no field with a rule",
    note = "return the type that has the rules; once it is JSON or text, they are lost"
)]
pub trait Hides {}

#[diagnostic::do_not_recommend]
impl Hides for SomethingToHide {}

pub fn require_hidden(_: impl Hides) {}

/// A type that a framework sends as it is.
pub trait Response {}

macro_rules! after_heads {
    ($(($($head:ident),+)),*) => {$(impl<$($head,)+ T: Response> Response for ($($head,)+ T) {})*};
}

after_heads!((A), (A, B), (A, B, C));

impl<T: Response> Response for Option<T> {}
#[cfg(feature = "axum")]
impl<T> Response for axum::Json<T> {}
#[cfg(feature = "actix")]
impl<T> Response for actix_web::web::Json<T> {}
#[cfg(feature = "tonic")]
impl<T> Response for tonic::Response<T> {}

/// The result of a function without `#[redact]`.
pub struct Sent;
pub struct NotSent;

impl<T: Response + Redact> Probe<&T> {
    pub fn spelguard_sent(self) -> Sent {
        Sent
    }
}

#[diagnostic::on_unimplemented(
    message = "this response may have hidden fields, which nothing redacts",
    note = "put `#[redact]` on the function"
)]
pub trait ShowsNothing {}

#[diagnostic::do_not_recommend]
impl<Hides> ShowsNothing for (NotSent, Hides) {}
#[diagnostic::do_not_recommend]
impl ShowsNothing for (Sent, NothingToHide) {}

#[inline(always)]
pub fn require_nothing_shown(_: impl ShowsNothing) {}

impl<T: Redact> TypeProbe<T> {
    pub fn spelguard_fields(self, fields: &mut HiddenFields) {
        T::spelguard_list(fields);
    }
}

impl<T: Redact, E> TypeProbe<Result<T, E>> {
    pub fn spelguard_fields(self, fields: &mut HiddenFields) {
        T::spelguard_list(fields);
    }
}

/// The function's body reports this mistake, so its site need not.
pub trait HasNoFields: Sized {
    fn spelguard_fields(self, _: &mut HiddenFields) {}
}

impl<T: ?Sized> HasNoFields for TypeProbe<T> {}
