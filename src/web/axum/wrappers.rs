//! axum's wrappers stand for what they hold, in rules and filters.

use axum::Json;
use axum::extract::{Path, Query};
use http::{HeaderMap, StatusCode};

use crate::language::eval::filterable_through;
use crate::method::guard::probes::Reachable;
use crate::web::transparent::transparent;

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
