//! The types that have nothing to hide.

use std::borrow::Cow;
use std::collections::{BTreeSet, BinaryHeap, HashSet};
use std::marker::PhantomData;
use std::num::NonZero;
use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexSet;

use super::{HiddenFields, Questions, Redact, Verdicts};

/// A type without hidden fields at any depth, which may therefore be out of reach of a change.
///
/// Each derived type on the way takes one level off `Depth`, and one that finds none left does not
/// count as plain. Without that, types that hold each other would send the compiler round in circles.
#[diagnostic::on_unimplemented(
    message = "`{Self}` may have hidden fields, and they cannot be hidden here",
    label = "this holds it where it cannot be changed",
    note = "`&`, `Arc`, `Rc`, `Cow`, sets and the keys of maps can hold only types that derive `Redact` and have no rules; hold it by value, or in a `Box` or `Vec`"
)]
pub trait Plain<Depth = Four<Four<Four<()>>>> {}

/// One more level.
pub struct Deeper<Depth>(PhantomData<Depth>);

type Four<Depth> = Deeper<Deeper<Deeper<Deeper<Depth>>>>;

/// After any generics comes the parameter that must be plain too.
macro_rules! plain {
    (<$generics:tt, $held:tt> $($type:ty),*) => {$(plain!(@one $generics $held $type);)*};
    (@one [$($generics:tt)*] [$($held:ident)?] $type:ty) => {
        #[diagnostic::do_not_recommend]
        impl<Depth, $($generics)*> Plain<Depth> for $type where $($held: Plain<Depth>)? {}

        impl<$($generics)*> Redact for $type where $($held: Plain)? {
            fn spelguard_list(_: &mut HiddenFields) {}

            #[inline]
            fn spelguard_ask<'a>(&'a self, _: &mut Questions<'a>) {}

            #[inline]
            fn spelguard_hide(&mut self, _: &mut Verdicts) {}
        }
    };
    ($($type:ty),*) => {$(plain!(@one [] [] $type);)*};
}

macro_rules! integers {
    ($($type:ty),*) => {$(plain!($type, NonZero<$type>);)*};
}

integers!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);
plain!((), bool, char, f32, f64, str, String, std::path::Path, std::path::PathBuf);
plain!(std::net::IpAddr, std::net::Ipv4Addr, std::net::Ipv6Addr, std::net::SocketAddr);
plain!(std::time::Duration, std::time::SystemTime);
plain!(serde_json::Value, serde_json::Number, serde_json::Map<String, serde_json::Value>);

plain!(<[T: ?Sized], []> PhantomData<T>);
plain!(<[T: ?Sized], [T]> &T, Arc<T>, Rc<T>);
plain!(<[T: ToOwned + ?Sized], [T]> Cow<'_, T>);
plain!(<[T], [T]> BTreeSet<T>, BinaryHeap<T>);
plain!(<[T, S], [T]> HashSet<T, S>, IndexSet<T, S>);

#[cfg(feature = "tower")]
plain!(http::StatusCode, http::HeaderMap, http::HeaderName, http::HeaderValue);
#[cfg(feature = "uuid")]
plain!(uuid::Uuid);
#[cfg(feature = "rust_decimal")]
plain!(rust_decimal::Decimal);
#[cfg(feature = "chrono")]
plain!(chrono::NaiveDate, chrono::NaiveDateTime, chrono::NaiveTime, chrono::TimeDelta);
#[cfg(feature = "chrono")]
plain!(<[Zone: chrono::TimeZone], []> chrono::DateTime<Zone>);
#[cfg(feature = "jiff")]
plain!(jiff::Timestamp, jiff::ZonedDateTime, jiff::SignedDuration);
#[cfg(feature = "jiff")]
plain!(jiff::civil::Date, jiff::civil::DateTime, jiff::civil::Time);
#[cfg(feature = "time")]
plain!(time::OffsetDateTime, time::UtcDateTime, time::Duration);
#[cfg(feature = "time")]
plain!(time::Date, time::PrimitiveDateTime, time::Time);
