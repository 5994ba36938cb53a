//! actix-web's wrappers stand for what they hold, in rules and filters.

use actix_web::web::{Json, Path, Query};

use crate::language::eval::filterable_through;
use crate::method::guard::probes::Reachable;
use crate::web::transparent::{snapshot_through, transparent};

transparent!(Json<T>, Path<T>, Query<T> => |this| this);
snapshot_through!(Json<T>, Path<T> => |this| this);

filterable_through!(Json<C>, |this| this.0);

impl<T: Reachable> Reachable for Json<T> {}
