//! However a refusal is turned into text, the client does not get the rule.

use std::error::Error;
use std::iter::successors;

use actix_web::middleware::{ErrorHandlerResponse, ErrorHandlers};
use actix_web::test::{self, TestRequest};
use actix_web::{App, HttpResponse, ResponseError, web};
use spelguard::policy::Rejection;
use spelguard::{BoxError, Context, Engine, Refusal, pre_authorize, testing};
use tonic::Status;

use crate::support::{open_layer, token};

#[pre_authorize("#key == 'hunter2'")]
fn unlock(key: &str) -> Result<(), Refusal> {
    Ok(())
}

fn denial() -> Refusal {
    testing::user("bob", &[]).run(|| unlock("guess")).unwrap_err()
}

/// Its service fails with the error of another rule.
fn nested_failure() -> Refusal {
    let check = || -> Result<bool, BoxError> {
        Ok(Engine::new().compile("#hunter2.size() > 1")?.allows(&Context::default())?)
    };
    let engine = Engine::builder().function("check", check).build().unwrap();
    let bob = testing::user_of(&engine, "bob", &[]);
    engine.compile("check() or #key == 'hunter2'").unwrap().require(&bob.context()).unwrap_err()
}

#[test]
fn no_form_of_a_refusal_has_its_rule() {
    let anonymous = testing::anonymous().run(|| unlock("guess")).unwrap_err();
    for (refusal, text) in [
        (denial(), "Forbidden"),
        (anonymous, "Unauthorized"),
        (nested_failure(), "Internal Server Error"),
    ] {
        let rejection = Rejection::Refused(refusal.clone());
        let (any, boxed) = (anyhow::Error::from(refusal.clone()), BoxError::from(refusal.clone()));
        let chain = successors(Some(&refusal as &dyn Error), |it| (*it).source());
        let chain = String::from_iter(chain.map(|it| format!("{it} {it:?}")));
        let status = Status::internal(refusal.to_string());
        let all = format!("{any:#} {any:?} {boxed:?} {chain} {status} {rejection} {rejection:?}");
        assert!(!all.contains("hunter2") && !all.contains("unlock"), "{all}");
        assert_eq!(refusal.to_string(), text);
    }
}

#[actix_web::test]
async fn actix_sends_no_rule_through_an_error_of_the_users_or_an_error_handler() {
    #[derive(Debug, thiserror::Error)]
    #[error(transparent)]
    struct Own(#[from] Refusal);

    impl ResponseError for Own {}

    let with_text = ErrorHandlers::new().default_handler(|response| {
        let text = response.response().error().map(ToString::to_string).unwrap_or_default();
        let body = HttpResponse::build(response.status()).body(text);
        Ok(ErrorHandlerResponse::Response(response.into_response(body).map_into_right_body()))
    });
    let own = async || Ok::<_, Own>(unlock("guess").map(|()| "open")?);
    let plain = async || unlock("guess").map(|()| "open");
    let app = App::new()
        .route("/own", web::get().to(own))
        .service(web::resource("/handled").to(plain).wrap(with_text));
    let app = test::init_service(app.wrap(open_layer().actix())).await;
    for path in ["/own", "/handled"] {
        let request =
            TestRequest::with_uri(path).insert_header(("authorization", token("bob", "A")));
        assert_eq!(
            test::call_and_read_body(&app, request.to_request()).await,
            "Forbidden",
            "{path}"
        );
    }
}

#[test]
fn the_detail_has_the_rule() {
    assert_eq!(denial().detail(), "`unlock` is denied: pre_authorize `#key == 'hunter2'`");
    assert_eq!(Rejection::Refused(denial()).detail(), denial().detail());
}
