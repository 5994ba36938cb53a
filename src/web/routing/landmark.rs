//! Tells a probe that its request has come to one of the router's routes.

use std::future::{Ready, ready};
use std::task::{self, Poll};

use axum::extract::Request;
use axum::response::Response;
use futures_util::future::Either;
use tower_service::Service;

use crate::web::probe::PathQuery;

#[derive(Clone)]
pub(super) struct Landmark<S>(pub S);

impl<S: Service<Request, Response = Response>> Service<Request> for Landmark<S> {
    type Response = Response;
    type Error = S::Error;
    type Future = Either<Ready<Result<Response, S::Error>>, S::Future>;

    fn poll_ready(&mut self, task: &mut task::Context<'_>) -> Poll<Result<(), S::Error>> {
        self.0.poll_ready(task)
    }

    fn call(&mut self, request: Request) -> Self::Future {
        let Some(query) = request.extensions().get::<PathQuery>() else {
            return Either::Right(self.0.call(request));
        };
        query.0.get_or_init(|| request.uri().path().to_owned());
        Either::Left(ready(Ok(Response::default())))
    }
}
