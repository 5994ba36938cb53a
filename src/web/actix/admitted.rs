//! A request that the policy has granted, and the check that it is still that request.

use std::cell::OnceCell;
use std::net::IpAddr;
use std::rc::Rc;
use std::sync::Arc;

use actix_web::{HttpMessage, HttpRequest};
use http::request::Parts;
use http::uri::PathAndQuery;

use super::paths::{self, Served, TwinCounts};
use crate::method::access::Refusal;
use crate::method::guard::SecurityContext;
use crate::policy::{Policy, Rejection};
use crate::web::admission::Admission;
use crate::web::extract;
use crate::web::layer::Settings;
use crate::web::response::Client;

pub(super) const WRAP_LATER: &str =
    "put its `wrap` after that of `security.actix()`, so that it runs first";

/// A request as it came to the middleware.
pub(super) struct Sent {
    pub settings: Arc<Settings>,
    pub policy: Policy,
    pub parts: Parts,
    pub peer: Option<IpAddr>,
}

/// The request's extensions hold it in an `Rc`.
pub(super) struct Admitted {
    sent: Sent,
    pub security: SecurityContext,
    /// The decision on the path's twin, once there is one.
    twin: OnceCell<Result<(), Refusal>>,
    rewritten: OnceCell<Refusal>,
}

impl Sent {
    fn admission(&self) -> Admission<'_, impl Fn() -> Option<IpAddr>> {
        let Self { settings, policy, parts, peer } = self;
        Admission { settings, policy: policy.clone(), request: parts, peer: move || *peer }
    }

    /// The context, and whether the path's twin has passed too.
    pub async fn admit(
        &self,
        request: &HttpRequest,
        is_normalised: bool,
        client: &mut Client,
    ) -> Result<(SecurityContext, bool), Rejection> {
        paths::require_one_reading(request).map_err(Rejection::Malformed)?;
        let (admission, uri) = (self.admission(), &self.parts.uri);
        let target = uri.path_and_query().map_or("", PathAndQuery::as_str);
        let security = admission.admit(target, client).await?;
        let covers_twin = match paths::twin_counts(request, is_normalised) {
            TwinCounts::Never => false,
            TwinCounts::IfSingledOut => admission.has_own_rule(&paths::twin_target(uri), target)?,
            TwinCounts::Always => true,
        };
        if covers_twin {
            self.admit_twin(&security).await?;
        }
        Ok((security, covers_twin))
    }

    /// It is boxed, since few requests come here and all would carry its state.
    async fn admit_twin(&self, security: &SecurityContext) -> Result<(), Rejection> {
        Box::pin(self.admission().admit_also(&paths::twin_target(&self.parts.uri), security)).await
    }
}

impl Admitted {
    pub fn new(sent: Sent, (security, covers_twin): (SecurityContext, bool)) -> Rc<Self> {
        let twin = if covers_twin { Ok(()).into() } else { OnceCell::new() };
        Rc::new(Self { sent, security, twin, rewritten: OnceCell::new() })
    }

    pub fn of(request: &HttpRequest) -> Option<Rc<Self>> {
        request.extensions().get().cloned()
    }

    pub fn is_unchanged(&self, request: &HttpRequest) -> bool {
        matches!(paths::served(request, &self.sent.parts), Served::Same)
    }

    /// Fails unless the policy grants the method and the path that the request has by now.
    pub async fn confirm(&self, request: &HttpRequest) -> Result<(), Refusal> {
        let rewritten = || {
            self.rewritten.get_or_init(|| extract::rewritten(&self.security, WRAP_LATER)).clone()
        };
        match (paths::served(request, &self.sent.parts), self.twin.get()) {
            (Served::Same, _) => Ok(()),
            (Served::Other, _) => Err(rewritten()),
            (Served::Twin, Some(decided)) => decided.clone(),
            (Served::Twin, None) => {
                let decided = self.sent.admit_twin(&self.security).await.map_err(|rejection| {
                    crate::trace::error(format_args!(
                        "middleware changed the final slash after the decision, to a path that the \
                         policy refuses; {WRAP_LATER}"
                    ));
                    if let Rejection::Refused(refusal) = rejection { refusal } else { rewritten() }
                });
                self.twin.get_or_init(|| decided).clone()
            }
        }
    }
}
