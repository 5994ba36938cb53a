//! Asks the authenticators for a request's caller.

use http::header::AUTHORIZATION;
use http::request::Parts;
use serde::de::DeserializeOwned;

use super::authenticator::{Foreign, reject};
use super::layer::Settings;
use super::names::require_own_name;
use super::response::Client;
use super::{AuthenticationError, REQUEST_NAME};
use crate::engine::Engine;
use crate::error::Error;
use crate::language::{Authentication, Explanation, Expose, Level};
use crate::method::access::{Refusal, Stage};
use crate::method::guard::invocation::reported;
use crate::method::guard::testing::MockCaller;
use crate::policy::Rejection;

pub(super) async fn authenticate(
    settings: &Settings,
    request: &Parts,
    client: &mut Client,
) -> Result<Authentication, AuthenticationError> {
    let found = find(settings, request, client).await.transpose();
    let Some(found) = found else { return Ok(settings.anonymous.clone()) };
    if let Some(mistake) = &settings.mistake {
        return Err(AuthenticationError::failed(mistake.clone()));
    }
    let rejecter = client.rejected_by.and_then(|at| settings.authenticators.get(at));
    if settings.ignores_rejected_tokens
        && matches!(found, Err(AuthenticationError::Rejected(_)))
        && rejecter.is_some_and(|it| it.takes_bearer_tokens())
    {
        return Ok(settings.anonymous.clone());
    }
    let mut caller = found?;
    require_own_name(&caller)?;
    if let Some(position) = client.rejected_by {
        caller = settings.names.qualify(position, caller)?;
    }
    for load in &settings.load_user {
        let mut loaded = settings.names.requalify(client.rejected_by, load(caller.clone()).await?);
        // A new `Authentication` is a full log-in, and no credentials have come since.
        if (caller.level(), loaded.level()) == (Level::Remembered, Level::Full) {
            loaded = loaded.with_level(Level::Remembered);
        }
        require_own_name(&loaded)?;
        // Another name may be another person's, who gave no factor.
        caller =
            if loaded.name() == caller.name() { loaded.with_factors_of(&caller) } else { loaded };
    }
    client.accepted_by = client.rejected_by.take();
    Ok(caller)
}

/// It leaves `rejected_by` at the authenticator that decided, as `load_user` may yet reject.
async fn find(
    settings: &Settings,
    request: &Parts,
    client: &mut Client,
) -> Result<Option<Authentication>, AuthenticationError> {
    if let Some(mock) = request.extensions.get::<MockCaller>() {
        return Ok(Some(mock.on(settings.policy.current().engine())));
    }
    let authorizations = request.headers.get_all(AUTHORIZATION).iter().count();
    if authorizations > 1 {
        return reject("there are several `Authorization` headers");
    }
    let mut passed_on = Vec::new();
    for (position, authenticator) in settings.authenticators.iter().enumerate() {
        // A session must not cover for a token that nobody accepts.
        if !passed_on.is_empty() && !authenticator.takes_bearer_tokens() {
            continue;
        }
        let Some(outcome) = authenticator.caller(request).await.transpose() else { continue };
        client.rejected_by = Some(position);
        match outcome {
            Err(AuthenticationError::Rejected(reason)) if reason.is::<Foreign>() => {
                passed_on.push(reason);
            }
            outcome => return outcome.map(Some),
        }
    }
    if !passed_on.is_empty() {
        let mut reasons: Vec<String> = passed_on.iter().map(ToString::to_string).collect();
        reasons.dedup();
        return reject(reasons.join("; "));
    }
    if authorizations > 0 {
        return reject("no authenticator knows the `Authorization` scheme");
    }
    Ok(None)
}

pub(super) fn with_typed_claims<T: DeserializeOwned + Expose + Send + 'static>(
    caller: Authentication,
) -> Result<Authentication, AuthenticationError> {
    let Some(mut claims) = caller.claims().cloned() else { return Ok(caller) };
    // With its authenticator's prefix, or two issuers' users would be one.
    let subject = caller.property("tokenAttributes").and_then(|it| it.get("sub"));
    claims.extend(subject.and_then(|it| Some(("sub".to_owned(), it.as_str()?.into()))));
    match T::deserialize(claims) {
        Ok(principal) => Ok(caller.with_principal(principal)),
        // serde's other messages repeat what the token says.
        Err(error) if error.to_string().starts_with("missing field") => {
            reject(format!("the claims do not fit the principal: {error}"))
        }
        Err(_) => reject(format!(
            "a claim has another type or value than `{}` takes",
            std::any::type_name::<T>()
        )),
    }
}

pub(super) fn unaccepted(engine: &Engine, error: AuthenticationError) -> Rejection {
    let summary = Error::eval(error.to_string());
    let refusal = match error {
        AuthenticationError::Failed(cause) => {
            Refusal::setup(REQUEST_NAME, summary.caused_by(cause))
        }
        AuthenticationError::Rejected(reason) => {
            let explanation = Explanation::of_text("", Err(summary.caused_by(reason)));
            Refusal::new(REQUEST_NAME, Stage::Authentication, None, explanation)
        }
    };
    Rejection::Refused(reported(Some(engine), None, refusal))
}
