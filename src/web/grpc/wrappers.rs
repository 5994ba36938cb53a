//! tonic's wrappers stand for their messages, in rules and filters.

use tonic::{Request, Response};

use crate::language::eval::filterable_through;
use crate::method::guard::probes::Reachable;
use crate::web::transparent::{snapshot_through, transparent};

transparent!(Request<T>, Response<T> => |this| this.get_ref());
snapshot_through!(Request<T> => |this| this.get_ref());

filterable_through!(Request<C>, |this| this.get_ref(), this.get_mut());
filterable_through!(Response<C>, |this| this.get_ref(), this.get_mut());

impl<T: Reachable> Reachable for Response<T> {}
