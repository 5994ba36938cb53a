//! Extractors, attributes and responses under actix-web.

use std::rc::Rc;

use actix_web::body::{BoxBody, MessageBody};
use actix_web::dev::{Service, ServiceRequest, ServiceResponse};
use actix_web::middleware::{Next, from_fn};
use actix_web::test::{self, TestRequest};
use actix_web::web::{self, Bytes, Json, Path, Query, ReqData};
use actix_web::{App, HttpMessage, HttpResponse, get, post};
use futures_util::stream;
use hyper::http::{Extensions, Response, request::Parts};
use serde::{Deserialize, Serialize};
use spelguard::policy::Rejection;
use spelguard::web::{AuthenticationError, Authenticator, LoggedIn, Respond, SecurityLayer};
use spelguard::{
    Authentication, Expose, Redact, Refusal, SecurityContext, post_authorize, post_filter,
    pre_authorize, pre_filter, redact, testing,
};

use crate::support::{layer, open_layer, token, url_rules};

#[derive(Deserialize, Expose)]
struct Page {
    size: u32,
}

#[derive(Serialize, Deserialize, Expose, Redact)]
struct Person {
    name: String,
    #[redact(unless = "this.name == authentication.name")]
    salary: spelguard::Hidden<Option<u32>>,
}

#[get("/users/{name}/files")]
#[pre_authorize("#name == authentication.name and #page.size <= 10")]
#[post_filter("!filterObject.startsWith('.')")]
async fn files(name: Path<String>, page: Query<Page>) -> Result<Json<Vec<String>>, Refusal> {
    // This keeps the future from being `Send`.
    let name = Rc::new(name.into_inner());
    tokio::task::yield_now().await;
    Ok(Json(vec![format!("{name}-{}", page.size), ".profile".into()]))
}

#[pre_filter("filterObject.name != 'root'")]
#[redact]
#[post("/people")]
async fn people(all: Json<Vec<Person>>) -> actix_web::Result<Json<Vec<Person>>> {
    Ok(all)
}

#[post("/person")]
#[post_authorize("returnObject.name == authentication.name")]
#[redact]
async fn person(Json(one): Json<Person>) -> actix_web::Result<Json<Person>> {
    Ok(Json(one))
}

#[post("/renamed/{name}")]
#[post_authorize("returnObject == #name or returnObject == #other")]
async fn renamed(name: Path<String>, other: Json<String>) -> Result<String, Refusal> {
    drop(other);
    Ok(name.into_inner().to_lowercase())
}

#[pre_authorize("hasRole('ADMIN')")]
fn secret() -> Result<Bytes, Refusal> {
    Ok("secret".into())
}

#[get("/stream")]
async fn streamed() -> HttpResponse {
    HttpResponse::Ok().streaming(stream::once(async {
        tokio::task::yield_now().await;
        Ok::<_, Refusal>(secret().unwrap_or("refused".into()))
    }))
}

#[pre_authorize("isAuthenticated()")]
async fn explicit(security: ReqData<SecurityContext>) -> Result<String, Refusal> {
    Ok(security.caller().unwrap().name().to_owned())
}

fn routes(app: &mut web::ServiceConfig) {
    app.service((files, people, person, renamed, streamed))
        .route("/explicit", web::get().to(explicit))
        .route("/me", web::get().to(async |LoggedIn(me): LoggedIn| me.name().to_owned()))
        .route("/anyone", web::get().to(async |me: Authentication| me.name().to_owned()))
        .route(
            "/role",
            web::get().to(async |it: SecurityContext| it.has_role("ADMIN").to_string()),
        );
}

async fn call(
    security: &SecurityLayer<impl Respond<BoxBody>>,
    request: TestRequest,
) -> ServiceResponse {
    let app = test::init_service(App::new().configure(routes).wrap(security.actix())).await;
    test::call_service(&app, request.to_request()).await
}

async fn text(response: ServiceResponse) -> String {
    let status = response.status().as_u16();
    let body = test::read_body(response).await;
    format!("{status} {}", str::from_utf8(&body).unwrap()).trim().to_owned()
}

async fn answer(request: TestRequest) -> String {
    text(call(&open_layer(), request).await).await
}

fn anonymous(path: &str) -> TestRequest {
    TestRequest::get().uri(path)
}

fn by(name: &str, role: &str, path: &str) -> TestRequest {
    anonymous(path).insert_header(("authorization", token(name, role)))
}

#[actix_web::test]
async fn extractors_give_the_caller() {
    assert_eq!(answer(by("kim", "USER", "/me")).await, "200 kim");
    assert_eq!(answer(by("kim", "USER", "/explicit")).await, "200 kim");
    assert_eq!(answer(by("root", "ADMIN", "/role")).await, "200 true");
    assert_eq!(answer(anonymous("/me")).await, "401");
    assert_eq!(answer(anonymous("/anyone")).await, "200 anonymousUser");
}

#[actix_web::test]
async fn without_the_middleware_nothing_is_granted() {
    let app = test::init_service(App::new().configure(routes)).await;
    for path in ["/me", "/anyone", "/role", "/users/kim/files?size=1"] {
        let response = test::call_service(&app, by("kim", "ADMIN", path).to_request()).await;
        assert_eq!(text(response).await, "500", "{path}");
    }
}

#[actix_web::test]
async fn rules_see_through_path_and_query() {
    assert_eq!(answer(by("kim", "USER", "/users/kim/files?size=3")).await, r#"200 ["kim-3"]"#);
    assert_eq!(answer(by("kim", "USER", "/users/kim/files?size=11")).await, "403");
    assert_eq!(answer(by("kim", "USER", "/users/bob/files?size=3")).await, "403");
    assert_eq!(answer(anonymous("/users/kim/files?size=3")).await, "401");
}

#[actix_web::test]
async fn json_is_checked_filtered_and_redacted() {
    let paid = |name: &str| serde_json::json!({"name": name, "salary": 5});
    let post = |path| by("kim", "USER", path).method(actix_web::http::Method::POST);
    assert_eq!(
        answer(post("/people").set_json(["kim", "root", "bob"].map(paid))).await,
        r#"200 [{"name":"kim","salary":5},{"name":"bob","salary":null}]"#
    );
    assert_eq!(answer(post("/person").set_json(paid("bob"))).await, "403");
    assert_eq!(
        answer(post("/person").set_json(paid("kim"))).await,
        r#"200 {"name":"kim","salary":5}"#
    );
}

#[actix_web::test]
async fn a_rule_after_the_call_reads_arguments_that_were_moved() {
    let post = |path| by("kim", "USER", path).method(actix_web::http::Method::POST);
    assert_eq!(answer(post("/renamed/kim").set_json("bob")).await, "200 kim");
    assert_eq!(answer(post("/renamed/Kim").set_json("kim")).await, "200 kim");
    assert_eq!(answer(post("/renamed/Kim").set_json("bob")).await, "403");
}

#[actix_web::test]
async fn a_stream_keeps_its_caller() {
    let admin = call(&open_layer(), by("root", "ADMIN", "/stream")).await;
    let user = call(&open_layer(), by("kim", "USER", "/stream")).await;
    assert!(SecurityContext::current().is_none());
    assert_eq!([text(admin).await, text(user).await], ["200 secret", "200 refused"]);
}

#[actix_web::test]
async fn refusals_of_rules_and_handlers_are_finished_alike() {
    let rules = url_rules(&[("/anyone", "denyAll"), ("/**", "permitAll")]);
    let security = layer(&rules).login_page("/login").unwrap().respond_with(
        |rejection: &Rejection, plain: Response<BoxBody>| {
            plain.map(|_| format!("sorry, {}", rejection.status()).boxed())
        },
    );
    for path in ["/anyone", "/me", "/users/kim/files?size=1"] {
        let browser = call(&security, anonymous(path).insert_header(("accept", "text/html"))).await;
        let location = browser.headers().get("location").unwrap().to_str().unwrap();
        let query = location.strip_prefix("/login?").unwrap();
        assert_eq!(spelguard::web::page_after_login(query).unwrap(), path);
        assert_eq!(text(browser).await, "302 sorry, 401");

        let program = call(&security, anonymous(path)).await;
        assert_eq!(program.headers().get("www-authenticate").unwrap(), "Bearer");
        assert!(program.response().extensions().contains::<Rejection>());
        assert_eq!(text(program).await, "401 sorry, 401");
    }
}

#[actix_web::test]
async fn a_refusal_from_inner_middleware_is_finished() {
    #[pre_authorize("hasRole('ADMIN')")]
    async fn gate(
        request: ServiceRequest,
        next: Next<BoxBody>,
    ) -> actix_web::Result<ServiceResponse> {
        next.call(request).await
    }
    let security = open_layer().login_page("/login").unwrap();
    let app = App::new().configure(routes).wrap(from_fn(gate)).wrap(security.actix());
    let request = anonymous("/anyone").insert_header(("accept", "text/html")).to_request();
    let error = test::init_service(app).await.call(request).await.unwrap_err();
    assert_eq!(error.error_response().status(), 302);
}

#[actix_web::test]
async fn sessions_and_mock_callers_reach_the_authenticators() {
    #[derive(Clone)]
    struct Session(&'static str);
    struct Sessions;

    impl Authenticator for Sessions {
        async fn authenticate(
            &self,
            request: &Parts,
        ) -> Result<Option<Authentication>, AuthenticationError> {
            Ok(request.extensions.get().map(|Session(name)| Authentication::new(*name)))
        }
    }

    let security = open_layer().authenticator(Sessions).shared_names();
    let app = test::init_service(App::new().configure(routes).wrap(security.actix())).await;
    let (request, mut passed_on) = (anonymous("/me").to_request(), Extensions::new());
    passed_on.insert(Session("kim"));
    request.extensions_mut().insert(passed_on);
    assert_eq!(text(test::call_service(&app, request).await).await, "200 kim");

    let request = anonymous("/role").to_request();
    request.extensions_mut().insert(testing::caller("root", &["ADMIN"]));
    assert_eq!(text(test::call_service(&app, request).await).await, "200 true");
}

#[actix_web::test]
async fn a_refusal_in_one_of_actixs_errors_does_not_send_its_rule() {
    let handler = web::to(async || secret().map_err(actix_web::error::ErrorForbidden));
    let app = App::new().default_service(handler).wrap(open_layer().actix());
    let request = anonymous("/").to_request();
    let response = test::call_service(&test::init_service(app).await, request).await;
    assert_eq!(response.status(), 403);
    assert_eq!(test::read_body(response).await, "Unauthorized");
}
