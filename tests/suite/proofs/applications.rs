//! Generates pairs of whole applications, and sends a small universe through the real layer and guards.

use std::collections::BTreeMap;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Poll, Waker};

use axum::body::Body;
use axum::extract::RawPathParams;
use axum::response::Response;
use axum::routing::{MethodFilter, on};
use axum::{Extension, Router};
use http::request::Parts;
use spelguard::policy::{Draft, Policy, Source};
use spelguard::web::{AuthenticationError, Authenticator, SecurityLayer};
use spelguard::{Authentication, Code, Engine, Guard, Level, Refusal, Schema, SecurityContext};
use tower::{Layer, ServiceExt};

use super::forms::{Data, FAMILIES, Family, clock};
use super::generated::{Choices, Theme, pairs, quietly, waiving};

const ROUTES: [(&str, &str); 4] =
    [("GET", "/a/{id}"), ("POST", "/a/{id}"), ("GET", "/a/b"), ("GET", "/c")];
const PATHS: [&str; 5] = ["/a/b", "/a/u", "/a/7", "/c", "/d"];
const ROWS: [i64; 3] = [1, 2, 3];

#[derive(PartialEq)]
struct Application {
    policy: String,
    /// For each of the [`ROUTES`] that it has, each attribute of the handler and its words.
    handlers: [Option<Vec<(&'static str, String)>>; 4],
}

impl Choices {
    /// The first handler has a rule on the family's data. Any may use the policy's settings.
    fn attributes(&mut self, at: usize, family: Family) -> Vec<(&'static str, String)> {
        let key = &format!("handler{at}.");
        let mut all = match (at, self.number(&format!("{key}w"), 5)) {
            (0, _) => vec![("pre_authorize", self.rule(key, 1, Theme::Forms(family), ""))],
            (_, 0) => vec![("roles_allowed", self.pick(&format!("{key}r"), &["A", "B"]).into())],
            (_, 1) => {
                vec![("secured", self.pick(&format!("{key}r"), &["ROLE_A", "ROLE_B"]).into())]
            }
            (_, 2) => Vec::new(),
            _ => vec![(
                "pre_authorize",
                self.rule(key, 0, Theme::Paths, if at == 1 { "id" } else { "" }),
            )],
        };
        if at == 3 && self.number("filters", 3) > 0 {
            let rules = [
                "mayRead(filterObject)",
                "filterObject < T(Limits).MOST",
                "filterObject > 1 or isA",
            ];
            all.push(("post_filter", self.pick("filter", &rules).into()));
        }
        all
    }

    fn application(&mut self, family: Family) -> Application {
        let hierarchy = self.pick("hierarchy", &["", "'ROLE_A > ROLE_B'", "'ROLE_B > ROLE_A'"]);
        let is_a = self.pick("isA", &["hasRole('A')", "hasRole('A') and isFullyAuthenticated()"]);
        let may_read = self.pick("mayRead", &["#row > 1", "#row > 1 or hasRole('B')", "#row != 1"]);
        let most = self.pick("most", &["2", "3"]);
        let pattern = self.pick("pattern", &["/a/**", "/a/{id}", "/a/b", "/*"]);
        let first =
            self.rule("url.", 0, Theme::Paths, if pattern.contains('{') { "id" } else { "" });
        let rest = self.pick("rest", &["permitAll", "isAuthenticated()"]);
        let policy = format!(
            "role_hierarchy = [{hierarchy}]\ntypes.Limits.MOST = {most}\n\
             definitions.isA = \"{is_a}\"\ndefinitions.'mayRead(row)' = \"{may_read}\"\n\
             [[url]]\npattern = '{pattern}'\naccess = \"{first}\"\n[[url]]\npattern = '/**'\naccess = '{rest}'\n"
        );
        let handlers = std::array::from_fn(|at| {
            (at == 0 || self.number(&format!("route{at}"), 4) > 0)
                .then(|| self.attributes(at, family))
        });
        Application { policy: waiving(&policy), handlers }
    }
}

/// For each datum, the rows that the handler returns, unless it refuses.
type Given = Vec<Option<Vec<i64>>>;

struct Numbered(Vec<Authentication>);

impl Authenticator for Numbered {
    async fn authenticate(
        &self,
        request: &Parts,
    ) -> Result<Option<Authentication>, AuthenticationError> {
        Ok(self.0.get(*request.extensions.get::<usize>().unwrap()).cloned())
    }
}

fn callers() -> Vec<Authentication> {
    let roles: [&[&str]; 4] = [&[], &["A"], &["B"], &["A", "B"]];
    let each =
        [("u", Level::Full), ("b", Level::Remembered)].into_iter().flat_map(|(name, level)| {
            roles.map(|roles| Authentication::new(name).with_level(level).with_roles(roles))
        });
    each.collect()
}

fn guard(engine: &Engine, attributes: &[(&str, String)]) -> Option<Guard> {
    let meant = [Code::AlwaysTrue, Code::UndeclaredRole, Code::EvaluationFailed, Code::TextCapture];
    let all = attributes.iter().fold(engine.guard("handler"), |all, (name, words)| {
        let all = match *name {
            "pre_authorize" => all.pre_authorize(words),
            "post_filter" => all.post_filter(words),
            "secured" => all.secured([words]),
            _ => all.roles_allowed([words]),
        };
        meant.into_iter().fold(all, |all, code| all.allow(code))
    });
    (!attributes.is_empty()).then(|| all.build().unwrap())
}

fn handle(guard: Option<&Guard>, id: Option<&str>, universe: &[Data]) -> Given {
    let security = SecurityContext::current().unwrap();
    let each = universe.iter().map(|data| {
        let Some(guard) = guard else { return Some(ROWS.to_vec()) };
        let context = data.given_to(security.context()).arg("id", id.unwrap_or_default());
        guard.call().run_filtered(&context, || Ok::<_, Refusal>(ROWS.to_vec())).ok()
    });
    each.collect()
}

impl Application {
    /// From a schema file, as the command compares it.
    fn draft(&self, of_type: &str) -> Draft {
        let (mut routes, mut tables) = (Vec::new(), String::new());
        for (at, ((method, path), attributes)) in ROUTES.iter().zip(&self.handlers).enumerate() {
            let Some(attributes) = attributes else { continue };
            routes.push(format!("{method} {path}"));
            tables += &format!("handlers.'{method} {path}' = 'app::h{at}'\n");
            if !attributes.is_empty() {
                let written =
                    Vec::from_iter(attributes.iter().map(|(name, it)| format!("{name}({it:?})")));
                let from_path = Vec::from_iter(path.contains('{').then_some("id"));
                tables += &format!(
                    "guarded.'app::h{at}' = {written:?}\nsignatures.'app::h{at}' = {{ returns = 'list<integer>', \
                     from_path = {from_path:?}, args = {{ x = '{of_type}', y = '{of_type}', id = 'text' }} }}\n"
                );
            }
        }
        let schema =
            Source::toml("schema", format!("complete = true\nroutes = {routes:?}\n{tables}"));
        let engine = Engine::builder().schema(Schema::load(schema).unwrap());
        Draft::load(engine, [Source::toml("policy", &self.policy)]).unwrap()
    }

    /// What each request is given, with its name.
    fn serve(&self, universe: &Arc<Vec<Data>>) -> Vec<(String, Given)> {
        let policy =
            Policy::load(Engine::builder().clock(clock), [Source::toml("policy", &self.policy)])
                .unwrap();
        let mut router = Router::new();
        for ((method, path), attributes) in ROUTES.iter().zip(&self.handlers) {
            let Some(attributes) = attributes else { continue };
            let (guard, universe) = (guard(policy.engine(), attributes), Arc::clone(universe));
            let count = if (*method, *path) == ROUTES[0] { universe.len() } else { 1 };
            let handler = move |parameters: RawPathParams| async move {
                let id = parameters.iter().next().map(|it| it.1);
                Extension(handle(guard.as_ref(), id, &universe[..count]))
            };
            router = router.route(
                path,
                on(if *method == "GET" { MethodFilter::GET } else { MethodFilter::POST }, handler),
            );
        }
        let service = SecurityLayer::new(policy).authenticator(Numbered(callers())).layer(router);
        let mut all = Vec::new();
        for (caller, path) in (0..=callers().len()).flat_map(|caller| PATHS.map(|it| (caller, it)))
        {
            for method in ["GET", "POST"] {
                let request = http::Request::builder().method(method).uri(path).extension(caller);
                let sent = pin!(service.clone().oneshot(request.body(Body::empty()).unwrap()));
                let Poll::Ready(response) =
                    sent.poll(&mut std::task::Context::from_waker(Waker::noop()))
                else {
                    panic!("it waits")
                };
                let mut response: Response = response.unwrap();
                all.push((
                    format!("{method} {path} by caller {caller}"),
                    response.extensions_mut().remove().unwrap_or_default(),
                ));
            }
        }
        all
    }
}

/// The position of a datum on which `more` gives a row that `less` does not, or any answer at all.
fn gain(more: &Given, less: &Given) -> Option<usize> {
    // A handler that reads no data has one answer for all.
    let at = |all: &'_ Given, at: usize| all.get(at).or(all.first()).cloned().flatten();
    (0..more.len().max(less.len())).find(|datum| match (at(more, *datum), at(less, *datum)) {
        (Some(more), Some(less)) => more.iter().any(|it| !less.contains(it)),
        (more, _) => more.is_some(),
    })
}

/// The verdict, and whether the universe showed a gain.
fn compare(seed: u64) -> (String, bool) {
    let (family, is_typed) = (FAMILIES[seed as usize % 4], !seed.is_multiple_of(3));
    // Half of the twins differ only in the rule that has the exact forms.
    let key = if seed % 8 < 4 { "handler0." } else { "" };
    let both = Choices::twins(seed, key, |it| it.application(family));
    let [old, new] =
        both.each_ref().map(|it| it.draft(if is_typed { family.type_name() } else { "any" }));
    let (diff, universe) = (old.diff(&new), Arc::new(family.universe(is_typed)));
    let may_lose = !diff.losses.is_empty() || !diff.unknown.is_empty();
    let [before, after] = both.each_ref().map(|it| it.serve(&universe));
    let mut has_gain = false;
    for ((request, before), (_, after)) in before.iter().zip(&after) {
        let (gained, lost) = (gain(after, before), gain(before, after));
        has_gain |= gained.is_some();
        if let Some(at) =
            gained.filter(|_| diff.gives_no_new_access()).or(lost.filter(|_| !may_lose))
        {
            let [old, new] = both.map(|it| format!("{}{:?}", it.policy, it.handlers));
            panic!(
                "seed {seed}: {request} on {:?}, typed: {is_typed}\n{old}\n{new}\n{diff}",
                universe[at]
            );
        }
    }
    (diff.verdict().to_string(), has_gain)
}

#[test]
fn no_gain_or_loss_is_missed() {
    let (seeds, mut counts, mut seen) = (pairs(120), BTreeMap::<String, usize>::new(), 0);
    for seed in seeds.clone() {
        let (verdict, has_gain) = quietly(|| compare(seed));
        *counts.entry(verdict).or_default() += 1;
        seen += usize::from(has_gain);
    }
    eprintln!("{counts:?}; the universe showed a gain in {seen}");
    let (count, all) = (|verdict: &str| counts.get(verdict).copied().unwrap_or(0), seeds.count());
    assert!(["same", "wider", "narrower"].iter().all(|it| count(it) > all / 20), "{counts:?}");
    assert!(count("unknown") < all / 10 && seen > all / 5, "{counts:?}");
}
