//! Lets a framework's wrapper stand for the `T` that it holds, in rules, filters and their checks.

use crate::language::eval::filterable_through;
use crate::language::value::checked::checked_through;
use crate::language::value::{Expose, Type, Types, Value};
use crate::method::guard::probes::Reachable;

macro_rules! transparent {
    ($($wrapper:ty),+ => |$this:ident| $inner:expr) => {$(
        impl<T: Expose> Expose for $wrapper {
            #[inline]
            fn to_value(&self) -> Value<'_> {
                let $this = self;
                T::to_value($inner)
            }

            fn exposed_type(types: &mut Types) -> Type {
                T::exposed_type(types)
            }
        }

        checked_through!([] $wrapper);
    )+};
}

/// Lets a rule after the call read a wrapper that is not `Clone`.
#[cfg(any(feature = "actix", feature = "tonic"))]
macro_rules! snapshot_through {
    ($($wrapper:ty),+ => |$this:ident| $inner:expr) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: Clone> $crate::method::guard::probes::Snapshot<T, $crate::method::guard::probes::Content> for $wrapper {
            fn snapshot(&self) -> Option<T> {
                let $this = self;
                Some(T::clone($inner))
            }
        }
    )+};
}

#[cfg(feature = "actix")]
const _: () = {
    use actix_web::web::{Json, Path, Query};

    transparent!(Json<T>, Path<T>, Query<T> => |this| this);
    snapshot_through!(Json<T>, Path<T> => |this| this);
    filterable_through!(Json<C>, |this| this.0);
    impl<T: Reachable> Reachable for Json<T> {}
};

#[cfg(feature = "axum")]
const _: () = {
    use axum::extract::{Json, Path, Query};
    use http::{HeaderMap, StatusCode};

    transparent!(Json<T>, Path<T>, Query<T> => |this| &this.0);
    transparent!((StatusCode, T), (HeaderMap, T) => |this| &this.1);
    transparent!((StatusCode, HeaderMap, T) => |this| &this.2);
    filterable_through!(Json<C>, |this| this.0);
    filterable_through!((StatusCode, C), |this| this.1);
    filterable_through!((HeaderMap, C), |this| this.1);
    filterable_through!((StatusCode, HeaderMap, C), |this| this.2);
    impl<T: Reachable> Reachable for Json<T> {}
    impl<T: Reachable> Reachable for (StatusCode, T) {}
    impl<T: Reachable> Reachable for (HeaderMap, T) {}
    impl<T: Reachable> Reachable for (StatusCode, HeaderMap, T) {}
};

#[cfg(feature = "tonic")]
const _: () = {
    use tonic::{Request, Response};

    transparent!(Request<T>, Response<T> => |this| this.get_ref());
    snapshot_through!(Request<T> => |this| this.get_ref());
    filterable_through!(Request<C>, |this| this.get_ref(), this.get_mut());
    filterable_through!(Response<C>, |this| this.get_ref(), this.get_mut());
    impl<T: Reachable> Reachable for Response<T> {}
};
