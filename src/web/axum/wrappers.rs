//! axum's wrappers stand for what they hold, in rules and filters.

use axum::Json;
use axum::extract::{Path, Query};
use http::{HeaderMap, StatusCode};

use crate::eval::filterable_through;
use crate::guard::probes::Reachable;
use crate::value::checked::checked_through;
use crate::value::{Expose, Type, Types, Value};

macro_rules! transparent {
    ($($wrapper:ty => $field:tt),*) => {$(
        impl<T: Expose> Expose for $wrapper {
            #[inline]
            fn to_value(&self) -> Value<'_> {
                self.$field.to_value()
            }

            fn exposed_type(types: &mut Types) -> Type {
                T::exposed_type(types)
            }
        }

        checked_through!([] $wrapper);
    )*};
}

transparent!(Json<T> => 0, Path<T> => 0, Query<T> => 0);
transparent!((StatusCode, T) => 1, (HeaderMap, T) => 1, (StatusCode, HeaderMap, T) => 2);

filterable_through!(Json<C>, |this| this.0);
filterable_through!((StatusCode, C), |this| this.1);
filterable_through!((HeaderMap, C), |this| this.1);
filterable_through!((StatusCode, HeaderMap, C), |this| this.2);

impl<T: Reachable> Reachable for Json<T> {}
impl<T: Reachable> Reachable for (StatusCode, T) {}
impl<T: Reachable> Reachable for (HeaderMap, T) {}
impl<T: Reachable> Reachable for (StatusCode, HeaderMap, T) {}
