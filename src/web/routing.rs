//! axum's router, noting each route for the [`Schema`](crate::Schema) as it is added.
//! Each method does what axum's of the same name does, and panics where that does.

mod checkpoint;
mod landmark;
mod methods;

use std::convert::Infallible;

use axum::extract::Request;
use axum::handler::Handler;
use axum::response::IntoResponse;
use tower_layer::Layer;
use tower_service::Service;

use self::checkpoint::Checkpoint;
pub(super) use self::checkpoint::note_decision;
use self::landmark::Landmark;
pub use self::methods::{
    MethodRouter, any, connect, delete, get, head, options, patch, post, put, trace,
};
use crate::analysis::schema::Route;

/// Any service that axum can route to.
pub trait RouteService:
    Service<Request, Response: IntoResponse + 'static, Error = Infallible, Future: Send + 'static>
    + Clone
    + Send
    + Sync
    + 'static
{
}

impl<T: Clone + Send + Sync + 'static> RouteService for T where
    T: Service<Request, Response: IntoResponse, Error = Infallible, Future: Send>
{
}

/// Any layer that axum can put around a route.
pub trait RouteLayer:
    Layer<axum::routing::Route, Service: RouteService> + Clone + Send + Sync + 'static
{
}

impl<L: Clone + Send + Sync + 'static> RouteLayer for L where
    L: Layer<axum::routing::Route, Service: RouteService>
{
}

/// An [`axum::Router`] that knows its routes.
///
/// It runs a handler only for a request that a [`SecurityLayer`](super::SecurityLayer) has granted,
/// with the same method and path. Any other gets 500.
#[derive(Clone, Debug)]
#[must_use]
pub struct Router<S = ()> {
    inner: axum::Router<S>,
    routes: Vec<Route>,
    /// Whether it may serve paths that are no routes.
    has_fallback: bool,
}

impl<S: Clone + Send + Sync + 'static> Default for Router<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S: Clone + Send + Sync + 'static> Router<S> {
    /// A router without routes.
    pub fn new() -> Self {
        Self { inner: axum::Router::new(), routes: Vec::new(), has_fallback: false }
    }

    /// The routes so far, for [`Schema::routes`](crate::Schema::routes).
    pub fn routes(&self) -> &[Route] {
        &self.routes
    }

    /// The router to serve. Its [`routes`](Self::routes) are wrong if axum's own `nest` then puts
    /// it under a prefix, which [`probe_routes`](super::probe_routes) finds.
    pub fn into_axum(self) -> axum::Router<S> {
        match self.inner.has_routes() {
            true => self.inner.route_layer(tower_layer::layer_fn(Landmark)),
            false => self.inner,
        }
    }

    /// Changes the inner router in any other way. Routes that this adds are neither noted nor checked.
    pub fn map<Other>(
        self,
        change: impl FnOnce(axum::Router<S>) -> axum::Router<Other>,
    ) -> Router<Other> {
        self.with_fallback(true).with_inner(change)
    }

    fn with_inner<Other>(
        self,
        change: impl FnOnce(axum::Router<S>) -> axum::Router<Other>,
    ) -> Router<Other> {
        Router { inner: change(self.inner), routes: self.routes, has_fallback: self.has_fallback }
    }

    /// Each route carries the mark, since a schema is given only those.
    fn with_fallback(mut self, has_fallback: bool) -> Self {
        if has_fallback && !std::mem::replace(&mut self.has_fallback, true) {
            self.routes.iter_mut().for_each(|it| it.has_fallback = true);
        }
        self
    }

    fn note(&mut self, routes: impl IntoIterator<Item = Route>) {
        let has_fallback = self.has_fallback;
        self.routes.extend(routes.into_iter().map(|it| Route { has_fallback, ..it }));
    }

    /// Adds a route for each of the methods.
    #[track_caller]
    pub fn route(mut self, path: &str, methods: MethodRouter<S>) -> Self {
        let at_path = |route| Route { path: path.to_owned(), ..route };
        self.note(methods.routes.into_iter().map(at_path));
        Self { inner: self.inner.route(path, methods.inner), ..self }
    }

    /// Adds a route for all methods.
    #[track_caller]
    pub fn route_service<T: RouteService>(mut self, path: &str, service: T) -> Self {
        self.note([Route::recorded(path)]);
        Self { inner: self.inner.route_service(path, Checkpoint(service)), ..self }
    }

    /// Adds the routes of another router, under a prefix.
    #[track_caller]
    pub fn nest(mut self, prefix: &str, other: Self) -> Self {
        let under = |route: Route| Route { path: nested(prefix, &route.path), ..route };
        self = self.with_fallback(other.has_fallback);
        self.note(other.routes.into_iter().map(under));
        Self { inner: self.inner.nest(prefix, other.inner), ..self }
    }

    /// Adds routes for the prefix and for all paths under it.
    #[track_caller]
    pub fn nest_service<T: RouteService>(mut self, prefix: &str, service: T) -> Self {
        let with_slash = (!prefix.ends_with('/')).then(|| format!("{prefix}/"));
        let paths =
            [prefix.to_owned()].into_iter().chain(with_slash).chain([nested(prefix, "/{*rest}")]);
        self.note(paths.map(|path| Route::recorded(&path)));
        Self { inner: self.inner.nest_service(prefix, Checkpoint(service)), ..self }
    }

    /// Adds the routes of another router.
    #[track_caller]
    pub fn merge(mut self, other: Self) -> Self {
        self = self.with_fallback(other.has_fallback);
        self.note(other.routes);
        Self { inner: self.inner.merge(other.inner), ..self }
    }

    /// Sets the handler for all other paths. It is no route, or every misspelt pattern would
    /// match one.
    pub fn fallback<T: 'static>(self, handler: impl Handler<T, S>) -> Self {
        self.map(|inner| inner.fallback(Checkpoint(handler)))
    }

    /// [`fallback`](Self::fallback), for a service.
    pub fn fallback_service<T: RouteService>(self, service: T) -> Self {
        self.map(|inner| inner.fallback_service(Checkpoint(service)))
    }

    /// Puts a layer around the routes so far and the fallback.
    pub fn layer<L: RouteLayer>(self, layer: L) -> Self {
        self.with_inner(|inner| inner.layer(layer))
    }

    /// Puts a layer around the routes so far.
    pub fn route_layer<L: RouteLayer>(self, layer: L) -> Self {
        self.with_inner(|inner| inner.route_layer(layer))
    }

    /// Gives the handlers their state.
    pub fn with_state<Other>(self, state: S) -> Router<Other> {
        self.with_inner(|inner| inner.with_state(state))
    }
}

/// As axum joins them.
fn nested(prefix: &str, path: &str) -> String {
    match path {
        _ if prefix.ends_with('/') => [prefix, path.trim_start_matches('/')].concat(),
        "/" => prefix.to_owned(),
        _ => [prefix, path].concat(),
    }
}
