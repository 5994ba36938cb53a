//! The handlers of one path.

use axum::handler::Handler;

use super::{Checkpoint, RouteLayer};
use crate::Code;
use crate::analysis::schema::Route;
use crate::web::handler::path_of;

/// An [`axum::routing::MethodRouter`] that knows its methods and their handlers.
///
/// axum's own converts to it, and then counts as one route for all methods.
#[derive(Clone, Debug)]
#[must_use]
pub struct MethodRouter<S = ()> {
    pub(super) inner: axum::routing::MethodRouter<S>,
    /// Their paths are yet to come.
    pub(super) routes: Vec<Route>,
}

fn route_to<H>(method: Option<&str>) -> Route {
    let method = method.map(str::to_ascii_uppercase);
    Route { method, handler: path_of::<H>(), ..Route::recorded("") }
}

macro_rules! methods {
    ($($name:ident)*) => {$(
        #[doc = concat!("As [`axum::routing::", stringify!($name), "()`].")]
        pub fn $name<H: Handler<T, S>, T: 'static, S>(handler: H) -> MethodRouter<S>
        where
            S: Clone + Send + Sync + 'static,
        {
            MethodRouter { inner: axum::routing::MethodRouter::new(), routes: Vec::new() }.$name(handler)
        }

        impl<S: Clone + Send + Sync + 'static> MethodRouter<S> {
            /// Adds the handler for this method.
            #[track_caller]
            pub fn $name<H: Handler<T, S>, T: 'static>(mut self, handler: H) -> Self {
                self.routes.push(route_to::<H>(Some(stringify!($name))));
                Self { inner: self.inner.$name(Checkpoint(handler)), ..self }
            }
        }
    )*};
}

methods!(connect delete get head options patch post put trace);

/// As [`axum::routing::any()`].
pub fn any<H: Handler<T, S>, T: 'static, S>(handler: H) -> MethodRouter<S>
where
    S: Clone + Send + Sync + 'static,
{
    MethodRouter {
        inner: axum::routing::any(Checkpoint(handler)),
        routes: vec![route_to::<H>(None)],
    }
}

impl<S: Clone + Send + Sync + 'static> MethodRouter<S> {
    /// Says that findings with this code are meant for the handler that was added last, such as
    /// [`Code::UnguardedHandler`] for a closure.
    pub fn allow(mut self, code: Code) -> Self {
        self.routes.last_mut().into_iter().for_each(|route| route.waivers.push(code));
        self
    }

    /// Puts a layer around the handlers so far, and the answer to other methods.
    pub fn layer<L: RouteLayer>(self, layer: L) -> Self {
        Self { inner: self.inner.layer(layer), ..self }
    }

    /// Puts a layer around the handlers so far.
    #[track_caller]
    pub fn route_layer<L: RouteLayer>(self, layer: L) -> Self {
        Self { inner: self.inner.route_layer(layer), ..self }
    }
}

impl<S: Clone + 'static> From<axum::routing::MethodRouter<S>> for MethodRouter<S> {
    fn from(inner: axum::routing::MethodRouter<S>) -> Self {
        Self {
            inner: inner.layer(tower_layer::layer_fn(Checkpoint)),
            routes: vec![Route::recorded("")],
        }
    }
}
