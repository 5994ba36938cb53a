//! The policy and actix-web's router read one path, wherever `NormalizePath` stands.

use std::cell::Cell;

use actix_web::dev::{Service, ServiceRequest};
use actix_web::http::{Method, Uri};
use actix_web::middleware::{Condition, NormalizePath, TrailingSlash};
use actix_web::test::{self, TestRequest};
use actix_web::{App, Scope, web};

use crate::support::{layer, token, url_rules};

thread_local! {
    static SECRETS_SERVED: Cell<usize> = const { Cell::new(0) };
}

async fn secret() -> &'static str {
    SECRETS_SERVED.set(SECRETS_SERVED.get() + 1);
    "secret"
}

/// The twin of each of `/a/list` and `/b/list/` is open by an earlier rule, but has no route.
fn rules() -> String {
    let admin = "hasRole('ADMIN')";
    url_rules(&[
        ("/a/*/", "permitAll"),
        ("/a/list", admin),
        ("/b/*", "permitAll"),
        ("/b/list/", admin),
        ("/a/x+y", admin),
        ("/a/é", admin),
        ("/a/admin/**", admin),
        ("/**", "permitAll"),
    ]) + "[firewall]\nallow_escapes = ['%25', '%2F']"
}

const SECRETS: [&str; 5] = ["/a/list", "/b/list/", "/a/x+y", "/a/%C3%A9", "/a/admin/7/log"];

fn scopes() -> Scope {
    let a = web::scope("/a")
        .service(web::resource(["/list", "/x+y", "/é"]).to(secret))
        .service(web::scope("/admin/{id}").route("/log", web::to(secret)));
    web::scope("").service(a).service(web::scope("/b").route("/list/", web::to(secret)))
}

/// The path, and each way to add, drop or escape one character of it.
fn spellings(path: &str) -> Vec<String> {
    let mut all =
        vec![path.to_owned(), format!("{path}/"), format!("{path}//"), format!("{path}%2F")];
    for (at, byte) in path.bytes().enumerate().skip(1) {
        let (before, after) = (path.get(..at).unwrap(), path.get(at + 1..).unwrap());
        let letter = char::from(byte);
        let others = [format!("%{byte:02X}"), format!("%{byte:02x}"), format!("%25{byte:02X}")];
        let more =
            [String::new(), format!("/{letter}"), format!("/./{letter}"), format!(";{letter}")];
        all.extend(others.iter().chain(&more).map(|it| format!("{before}{it}{after}")));
    }
    all
}

#[actix_web::test]
async fn no_spelling_runs_a_protected_handler() {
    let (security, root) = (layer(&rules()), token("root", "ADMIN"));
    let styles = [TrailingSlash::Trim, TrailingSlash::Always, TrailingSlash::MergeOnly];
    for (style, has_catch_all) in styles.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        for place in ["nowhere", "outside", "inside", "scope"] {
            let at = |here| Condition::new(place == here, NormalizePath::new(style));
            let catch_all = has_catch_all.then(|| web::resource("/{all:.*}").to(async || "page"));
            let app = App::new()
                .service(scopes().service(Vec::from_iter(catch_all)).wrap(at("scope")))
                .wrap(at("inside"))
                .wrap(security.actix())
                .wrap(at("outside"));
            let app = test::init_service(app).await;
            let mut served_to_root = 0;
            for path in SECRETS.into_iter().flat_map(spellings) {
                test::call_service(&app, TestRequest::with_uri(&path).to_request()).await;
                assert_eq!(SECRETS_SERVED.take(), 0, "{path} with {style:?} {place}");

                let request = TestRequest::with_uri(&path).insert_header(("authorization", &*root));
                test::call_service(&app, request.to_request()).await;
                served_to_root += SECRETS_SERVED.take();
            }
            assert!(served_to_root > 0, "{style:?} {place}");
        }
    }
}

#[actix_web::test]
async fn a_handler_gets_the_variable_that_the_rule_saw() {
    let rules = url_rules(&[("/users/{name}", "#name == authentication.name")])
        + "[firewall]\nallow_escapes = ['%25', '%2F']";
    let echo = web::to(async |name: web::Path<String>| name.into_inner());
    let users = web::scope("/users").route("/{name}", echo).wrap(layer(&rules).actix());
    let app = test::init_service(App::new().service(users)).await;
    for (sent, name) in [
        ("a+b", "a+b"),
        ("a%2Bb", "a+b"),
        ("a%20b", "a b"),
        ("a%2Fb", "a/b"),
        ("%2541", "%41"),
        ("%c3%a9", "é"),
    ] {
        let request = TestRequest::with_uri(&format!("/users/{sent}"));
        let request = request.insert_header(("authorization", token(name, "USER"))).to_request();
        assert_eq!(test::call_and_read_body(&app, request).await, name);
    }
}

#[actix_web::test]
async fn a_catch_all_closes_no_open_path() {
    let security = layer(&url_rules(&[
        ("/health", "permitAll"),
        ("/*.css", "permitAll"),
        ("/app/", "permitAll"),
    ]));
    let routes = web::resource(["/health"]).to(async || "ok");
    let app = App::new().service(routes).route("/app/", web::to(async || "ok"));
    let app = app.route("/{all:.*}", web::to(async || "ok")).wrap(security.actix());
    let app = test::init_service(app).await;
    for path in ["/health", "/site.css", "/app/"] {
        let response = test::call_service(&app, TestRequest::with_uri(path).to_request()).await;
        assert_eq!(response.status(), 200, "{path}");
    }
}

#[actix_web::test]
async fn a_catch_all_does_not_run_for_a_twin_that_a_rule_closes() {
    for has_route in [false, true] {
        for (style, closed, open) in [
            (TrailingSlash::Trim, "/a/list/", "/a/other/"),
            (TrailingSlash::Always, "/b/list", "/b/other"),
        ] {
            let catch_all = has_route.then(|| web::resource("/{all:.*}").to(secret));
            let app =
                App::new().service(Vec::from_iter(catch_all)).default_service(web::to(secret));
            let app = app.wrap(NormalizePath::new(style)).wrap(layer(&rules()).actix());
            let app = test::init_service(app).await;
            for (path, expected) in [(closed, (401, 0)), (open, (200, 1))] {
                let request = TestRequest::with_uri(path).to_request();
                let status = test::call_service(&app, request).await.status().as_u16();
                assert_eq!((status, SECRETS_SERVED.take()), expected, "{path}");
            }
        }
    }
}

#[actix_web::test]
async fn normalize_path_behind_the_middleware_runs_no_refused_handler() {
    use TrailingSlash::{Always, Trim};
    // Any other path goes to the default service, which is protected too.
    for (style, [open, closed], [page, protected], path) in [
        (Always, ["/*", "/admin/"], ["/{page}", "/admin/{tail:.*}"], "/admin"),
        (Always, ["/*", "/**"], ["/{page}", "/admin/{tail:.*}"], "/admin"),
        (Trim, ["/*/", "/purge"], ["/{page}/", "/{all:.*}"], "/purge/"),
        (Trim, ["/*/", "/purge"], ["/{page}/", "/other"], "/purge/"),
        (Always, ["/*", "/admin/**"], ["/{all:.*}", "/admin/"], "/admin"),
        (Always, ["/*", "/admin/**"], ["/other", "/another"], "/admin"),
    ] {
        let rules = url_rules(&[(open, "permitAll"), (closed, "hasRole('ADMIN')")]);
        let app = App::new()
            .route(page, web::get().to(async || "page"))
            .route(protected, web::post().to(secret))
            .default_service(web::to(secret));
        let app = app.wrap(NormalizePath::new(style)).wrap(layer(&rules).actix());
        let app = test::init_service(app).await;
        let request = || TestRequest::post().uri(path);
        let status = test::call_service(&app, request().to_request()).await.status().as_u16();
        assert_eq!((status, SECRETS_SERVED.take()), (401, 0), "{closed} {protected}");

        let by_root = request().insert_header(("authorization", token("root", "ADMIN")));
        test::call_service(&app, by_root.to_request()).await;
        assert_eq!(SECRETS_SERVED.take(), 1, "{closed} {protected}");
    }
}

#[actix_web::test]
async fn normalize_path_behind_the_middleware_closes_no_route_of_an_open_path() {
    let security = layer(&url_rules(&[("/health", "permitAll"), ("/**", "hasRole('ADMIN')")]));
    let app = App::new().route("/health", web::to(async || "ok"));
    let app = test::init_service(app.wrap(NormalizePath::trim()).wrap(security.actix())).await;
    let request = TestRequest::with_uri("/health").to_request();
    assert_eq!(test::call_and_read_body(&app, request).await, "ok");
}

#[actix_web::test]
async fn no_response_leaves_for_a_twin_that_no_rule_opens() {
    let security = layer(&url_rules(&[("/health", "permitAll")]));
    let scope = web::scope("").default_service(web::to(async || "ok"));
    let scope = scope.wrap(NormalizePath::new(TrailingSlash::Always));
    let app = App::new().service(scope).wrap(security.actix());
    let request = TestRequest::with_uri("/health").to_request();
    let response = test::call_service(&test::init_service(app).await, request).await;
    assert_eq!(response.status(), 401);
    assert_eq!(test::read_body(response).await, "");
}

#[actix_web::test]
async fn no_response_leaves_for_a_method_that_was_changed_afterwards() {
    let rules = "[[url]]\npattern = '/docs/*'\nmethods = ['POST']\naccess = 'permitAll'";
    let app = App::new().route("/docs/{id}", web::delete().to(async || "secret"));
    let app = app.wrap_fn(|mut request, next| {
        request.head_mut().method = Method::DELETE;
        next.call(request)
    });
    let app = test::init_service(app.wrap(layer(rules).actix())).await;
    let response = test::call_service(&app, TestRequest::post().uri("/docs/1").to_request()).await;
    assert_eq!(response.status(), 500);
    assert_eq!(test::read_body(response).await, "");
}

#[actix_web::test]
async fn other_rewriting_is_refused() {
    fn rewrite(request: &mut ServiceRequest, parts: &str) {
        let uri = Uri::from_static("/a/list");
        if parts.contains("router") {
            request.match_info_mut().get_mut().update(&uri);
        }
        if parts.contains("uri") {
            request.head_mut().uri = uri;
        }
    }
    for (outside, inside, status) in [
        ("uri and router", "", 401),
        ("uri", "", 400),
        ("router", "", 400),
        ("", "uri and router", 500),
        ("", "router", 500),
    ] {
        let app = App::new()
            .service(scopes())
            .wrap_fn(move |mut request, next| {
                rewrite(&mut request, inside);
                next.call(request)
            })
            .wrap(layer(&rules()).actix())
            .wrap_fn(move |mut request, next| {
                rewrite(&mut request, outside);
                next.call(request)
            });
        let request = TestRequest::with_uri("/open").to_request();
        let response = test::call_service(&test::init_service(app).await, request).await;
        assert_eq!(response.status(), status, "{outside:?} {inside:?}");
        assert_eq!(test::read_body(response).await, "");
    }
}
