//! Sends the probe's requests to an actix-web application.

use actix_web::body::MessageBody;
use actix_web::dev::{Service as _, ServiceFactory, ServiceRequest, ServiceResponse};
use actix_web::test::{TestRequest, init_service};
use actix_web::{App, Error as ActixError, HttpMessage};
use http::Request;

use crate::error::BoxError;
use crate::policy::Policy;

/// For a test: [`web::probe_routes`](crate::web::probe_routes) for an actix-web application. Give
/// it the whole `App`, as it is served.
///
/// # Errors
///
/// No route is declared, or a request for one that is not open reached no middleware, or one that
/// the policy refuses was let in. Each line names a route and its rules.
///
/// # Panics
///
/// The application cannot start, as in actix-web's `test::init_service`.
pub async fn probe_routes<T, B>(policy: &Policy, app: App<T>) -> Result<(), BoxError>
where
    T: ServiceFactory<
            ServiceRequest,
            Config = (),
            Response = ServiceResponse<B>,
            Error = ActixError,
            InitError = (),
        > + 'static,
    B: MessageBody,
{
    let app = &init_service(app).await;
    let send = async |request: Request<()>| {
        let (parts, ()) = request.into_parts();
        let mut theirs = TestRequest::default().method(parts.method.as_str().parse()?);
        for (name, value) in &parts.headers {
            theirs = theirs.append_header((name.as_str(), value.as_bytes()));
        }
        let uri: actix_web::http::Uri = parts.uri.to_string().parse()?;
        let theirs = theirs.uri(&uri.to_string()).to_request();
        theirs.extensions_mut().insert(parts.extensions);
        Ok(app.call(theirs).await.map_err(|error| error.to_string())?.status().as_u16())
    };
    crate::web::probe::probe_with(policy, send).await
}
