//! Tests that the layer stands before every protected route.

use std::collections::HashSet;
use std::fmt;
use std::future::poll_fn;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use http::request::Parts;
use http::{Request, Response};
use percent_encoding::{CONTROLS, utf8_percent_encode};
use tower_service::Service;

use crate::analysis::schema::{Part, Route};
use crate::error::BoxError;
use crate::policy::{Openness, Policy, RouteAccess};

/// Goes with a request, for the layer to note what it decided. A status would prove nothing, as a
/// handler can give any, and no client can send this.
#[derive(Clone)]
struct Probe(Arc<Notes>);

#[derive(Default)]
struct Notes {
    must_be_refused: bool,
    is_seen: AtomicBool,
    is_refused: AtomicBool,
}

/// Notes a layer's decision, if the request is a probe. True if it has shown all that it can, and so
/// should not run a handler. One that should have been refused goes on, perhaps to another layer.
pub(super) fn ends_at(request: &Parts, is_admitted: bool) -> bool {
    let Some(Probe(notes)) = request.extensions.get() else { return false };
    notes.is_seen.store(true, Ordering::SeqCst);
    notes.is_refused.fetch_or(!is_admitted, Ordering::SeqCst);
    is_admitted && !notes.must_be_refused
}

/// Goes with a request that only looks for its route, and gets the path that our router saw. The
/// layer lets it by, since a refusal is the same whether or not there is a route behind it. No
/// client can send this either.
#[derive(Clone, Default)]
pub(super) struct PathQuery(pub Arc<OnceLock<String>>);

/// It prints its lines as they are, also when a test returns or unwraps it.
#[derive(thiserror::Error)]
#[error("{}", .0.join("\n"))]
struct Failures(Vec<String>);

impl fmt::Debug for Failures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// For a test: sends an anonymous request to each of the policy's [routes](crate::policy::Draft::routes), in
/// process, to see that a [`SecurityLayer`](super::SecurityLayer) protects it.
///
/// Give it the whole service, as it is served. A handler runs only where the layer is missing or
/// has a laxer policy, or where it has taken the path of a recorded route. `body` makes each
/// request's body, as axum's `Body::empty` does.
///
/// # Errors
///
/// No route is declared, or a request for one that is not open reached no layer, or one that the
/// policy refuses was let in, or a `routing::Router` is not served at the paths that it recorded.
/// Each line names a route and its rules.
pub async fn probe_routes<In, Out, S>(
    policy: &Policy,
    mut service: S,
    body: impl Fn() -> In,
) -> Result<(), BoxError>
where
    S: Service<Request<In>, Response = Response<Out>, Error: Into<BoxError>>,
{
    let send = async |request: Request<()>| {
        poll_fn(|task| service.poll_ready(task)).await.map_err(Into::into)?;
        Ok(service.call(request.map(|()| body())).await.map_err(Into::into)?.status().as_u16())
    };
    probe_with(policy, send).await
}

/// The status that the application answered with.
type Answer = Result<u16, BoxError>;

pub(super) async fn probe_with(
    policy: &Policy,
    mut send: impl AsyncFnMut(Request<()>) -> Answer,
) -> Result<(), BoxError> {
    let (routes, mut failures) = (policy.routes(), Vec::new());
    if routes.is_empty() {
        failures.push("there are no routes to try; declare them with `Schema::routes`".to_owned());
    }
    let value = unused_number(&routes);
    for listed in &routes {
        let all = policy.urls().firewall.method_names().iter().map(String::as_str);
        let methods = listed.route.method().map_or_else(|| all.collect(), |only| vec![only]);
        let paths = samples(&listed.route, &value);
        if let Some(path) = paths.last().filter(|_| listed.route.is_recorded)
            && let Some(fault) = look_for(&mut send, path).await
        {
            failures.push(format!(
                "`{}` is not served at that path: `GET {path}` {fault}; put a prefix on with the \
                 `nest` of spelguard's `Router`, and declare the routes of the outermost router",
                listed.route
            ));
            continue;
        }
        for (method, path) in methods.iter().flat_map(|it| paths.iter().map(move |path| (it, path)))
        {
            if let Some(fault) = try_route(&mut send, [method, path], listed.at_layer).await {
                failures.push(format!("{}: an anonymous `{method} {path}` {fault}", named(listed)));
                break;
            }
        }
    }
    if failures.is_empty() { Ok(()) } else { Err(Failures(failures).into()) }
}

async fn ask(
    send: &mut impl AsyncFnMut(Request<()>) -> Answer,
    [method, path]: [&str; 2],
    note: impl Clone + Send + Sync + 'static,
) -> Answer {
    let request = Request::builder().method(method).uri(path).header("host", "localhost");
    send(request.extension(note).body(())?).await
}

fn with_answer(fault: &str, answer: Answer) -> String {
    match answer {
        Ok(status) => format!("{fault}, and got {status}"),
        Err(error) => format!("{fault}, and failed: {error}"),
    }
}

/// Why our router does not serve the path, if so. Any method finds a route, so it takes a safe one.
async fn look_for(send: &mut impl AsyncFnMut(Request<()>) -> Answer, path: &str) -> Option<String> {
    let query = PathQuery::default();
    let answer = ask(send, ["GET", path], query.clone()).await;
    match query.0.get() {
        Some(seen) if seen == path => None,
        Some(seen) => Some(format!("reached the router as `{seen}`")),
        None => Some(with_answer("reached none of the router's routes", answer)),
    }
}

/// What went wrong, if anything.
async fn try_route(
    send: &mut impl AsyncFnMut(Request<()>) -> Answer,
    request: [&str; 2],
    expected: Openness,
) -> Option<String> {
    let notes =
        Arc::new(Notes { must_be_refused: expected == Openness::Closed, ..Notes::default() });
    let answer = ask(send, request, Probe(Arc::clone(&notes))).await;
    let [is_seen, is_refused] =
        [&notes.is_seen, &notes.is_refused].map(|it| it.load(Ordering::SeqCst));
    let fault = match expected {
        Openness::Closed | Openness::Depends if !is_seen => "reached no `SecurityLayer`",
        // Our routers serve nothing without the layer.
        Openness::Open if !is_seen && matches!(answer, Ok(500)) => "reached no `SecurityLayer`",
        Openness::Closed if !is_refused => "was let in by a layer with another policy or caller",
        _ => return None,
    };
    Some(with_answer(fault, answer))
}

fn named(listed: &RouteAccess) -> String {
    match Vec::from_iter(listed.rules.iter().map(ToString::to_string)).as_slice() {
        [] => format!("`{}`, which has no rule and so is denied", listed.route),
        rules => format!("`{}`, protected by {}", listed.route, rules.join(" and ")),
    }
}

/// A value for parameters that leads to no other route.
fn unused_number(routes: &[RouteAccess]) -> String {
    let used: HashSet<_> = routes.iter().flat_map(|it| it.route.path().split('/')).collect();
    (1_usize..).map(|it| it.to_string()).find(|it| !used.contains(it.as_str())).unwrap_or_default()
}

/// With `{*rest}` there is also a long one, since another route may take the short one.
fn samples(route: &Route, value: &str) -> Vec<String> {
    let (mut path, mut longer) = (String::new(), None);
    for part in route.parts() {
        match part {
            Part::Literal(text) => path.extend(["/", &text]),
            Part::Open(texts) => path.extend(["/", &texts.join(value)]),
            Part::More => longer = Some(path.clone() + &format!("/{value}").repeat(16)),
        }
    }
    let paths = [path].into_iter().chain(longer);
    paths.map(|it| utf8_percent_encode(&it, CONTROLS).to_string()).collect()
}
