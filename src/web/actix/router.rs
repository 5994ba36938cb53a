//! Routes for actix-web that are noted for the schema as they are added.

use actix_web::body::BoxBody;
use actix_web::dev::{AppService, HttpServiceFactory, ServiceRequest, ServiceResponse};
use actix_web::http::Method;
use actix_web::middleware::{Next, from_fn};
use actix_web::{FromRequest, Handler, Responder, guard, web};

use super::admitted::Admitted;
use super::pattern::route_paths;
use crate::Code;
use crate::analysis::schema::Route;
use crate::web::extract;
use crate::web::handler::path_of;

/// Routes that the [`Schema`](crate::Schema) can know of. Give it to `App::service`.
///
/// It runs a handler only for a request that the middleware has granted, with the same method and
/// path. Any other gets 500.
///
/// Inside one of actix-web's scopes, its paths would not be those that the policy was checked
/// against. There it serves nothing and logs an error: use [`nest`](Self::nest) for a prefix.
#[derive(Default)]
#[must_use]
pub struct Router(Vec<Entry>);

struct Entry {
    method: Method,
    pattern: String,
    handler: Option<String>,
    service: actix_web::Route,
    waivers: Vec<Code>,
}

/// actix-web puts a slash before a pattern that lacks one, unless that is empty.
fn with_slash(pattern: &str) -> String {
    let slash = if pattern.is_empty() || pattern.starts_with('/') { "" } else { "/" };
    [slash, pattern].concat()
}

/// Lets a request on to its handler only if it is still the one that the policy granted.
async fn checkpoint(
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> actix_web::Result<ServiceResponse> {
    let confirmed = match Admitted::of(request.request()) {
        Some(admitted) => admitted.confirm(request.request()).await,
        None => Err(extract::no_layer()),
    };
    match confirmed {
        Ok(()) => next.call(request).await,
        Err(refusal) => Ok(request.error_response(refusal)),
    }
}

impl Entry {
    fn whole_pattern(&self) -> &str {
        if self.pattern.is_empty() { "/" } else { &self.pattern }
    }
}

impl Router {
    /// A router without routes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a route, with a pattern in actix-web's notation. The first that matches serves.
    pub fn route<H, Args>(mut self, method: Method, pattern: &str, handler: H) -> Self
    where
        H: Handler<Args, Output: Responder + 'static>,
        Args: FromRequest + 'static,
    {
        let (pattern, service) = (with_slash(pattern), web::to(handler).wrap(from_fn(checkpoint)));
        let (handler, waivers) = (path_of::<H>(), Vec::new());
        self.0.push(Entry { method, pattern, handler, service, waivers });
        self
    }

    /// Says that findings with this code are meant for the route that was added last, such as
    /// [`Code::UnguardedHandler`] for a closure.
    pub fn allow(mut self, code: Code) -> Self {
        self.0.last_mut().into_iter().for_each(|entry| entry.waivers.push(code));
        self
    }

    /// Adds the routes of another router, under a prefix.
    pub fn nest(mut self, prefix: &str, other: Self) -> Self {
        let prefix = with_slash(prefix.trim_end_matches('/'));
        let under = |entry: Entry| Entry { pattern: prefix.clone() + &entry.pattern, ..entry };
        self.0.extend(other.0.into_iter().map(under));
        self
    }

    /// The routes so far, for [`Schema::routes`](crate::Schema::routes).
    pub fn routes(&self) -> Vec<Route> {
        let mut routes = Vec::new();
        for entry in &self.0 {
            routes.extend(route_paths(entry.whole_pattern()).into_iter().map(|path| Route {
                method: Some(entry.method.to_string()),
                handler: entry.handler.clone(),
                waivers: entry.waivers.clone(),
                // It cannot be served elsewhere, so it is not recorded for a probe to look for.
                ..Route::at(&path)
            }));
        }
        routes
    }
}

impl HttpServiceFactory for Router {
    fn register(self, app: &mut AppService) {
        if !app.is_root() {
            return crate::trace::error(format_args!(
                "an `actix::Router` serves nothing inside a scope, where its routes would have \
                 other paths than the policy was checked against; use `Router::nest`"
            ));
        }
        for entry in self.0 {
            let resource = web::resource(entry.whole_pattern());
            resource.guard(guard::Method(entry.method)).route(entry.service).register(app);
        }
    }
}

debug_only!(Router, |it| routes: it.routes());
