//! The steps by which a request is let in, whichever framework it came through.

use std::net::IpAddr;
use std::sync::Once;

use http::request::Parts;

use super::caller::{authenticate, unaccepted};
use super::layer::Settings;
use super::response::Client;
use super::{REQUEST_NAME, cross_site, origin, sent};
use crate::language::{Authentication, Level};
use crate::method::access::{Refusal, Stage};
use crate::method::guard::SecurityContext;
use crate::method::guard::invocation::reported;
use crate::policy::url::{Gates, NormalPath};
use crate::policy::{Policy, Rejection, UrlRequest};
use crate::records;

/// For the adapters on tower. `peer` is the other end of the connection, if its server has said so.
pub(super) async fn admit(
    settings: &Settings,
    request: &mut Parts,
    peer: Option<IpAddr>,
    client: &mut Client,
) -> Result<SecurityContext, Rejection> {
    sent::align_host(request);
    let target = origin::target(request).map_err(Rejection::Malformed)?;
    let peer = || peer.or_else(|| origin::peer(request));
    let security = Admission::new(settings, request, peer).admit(&target, client).await?;
    #[cfg(feature = "axum")]
    super::routing::note_decision(&security, &request.method, &target);
    Ok(security)
}

fn forged(security: &SecurityContext) -> Rejection {
    static WARNED: Once = Once::new();
    WARNED.call_once(|| {
        crate::trace::warning(format_args!(
            "a request from another site was refused; if that site is yours, add it with `trusted_origins`"
        ));
    });
    let refusal =
        Refusal::outright(REQUEST_NAME, Stage::Authentication, "it comes from another site");
    Rejection::Refused(reported(Some(security.engine()), security.caller(), refusal))
}

/// One request before one version of the policy.
pub(super) struct Admission<'r, Peer> {
    pub settings: &'r Settings,
    pub policy: Policy,
    pub request: &'r Parts,
    /// Finds the other end of the connection. Most policies never ask.
    pub peer: Peer,
}

impl<'r, Peer: Fn() -> Option<IpAddr>> Admission<'r, Peer> {
    pub fn new(settings: &'r Settings, request: &'r Parts, peer: Peer) -> Self {
        Self { settings, policy: settings.policy.current(), request, peer }
    }

    /// Checks the path, finds the caller and decides the URL. `target` is the path that the
    /// framework routes by, as it was sent, and the query.
    pub async fn admit(
        &self,
        target: &str,
        client: &mut Client,
    ) -> Result<SecurityContext, Rejection> {
        let engine = self.policy.engine();
        let given_id = || self.request.headers.get("x-request-id").map(http::HeaderValue::as_bytes);
        let (id, mut known) =
            (engine.hooks().are_watched().then(|| records::request_id(given_id())), None);
        let prepared = self.prepare(target, client, &mut known).await;
        let (path, gates, security) = prepared.inspect_err(|rejection| {
            let request = UrlRequest::new(sent::method(self.request), target);
            records::turned_away(engine, &request, id.as_deref(), known.as_ref(), rejection);
        })?;
        if let Some(id) = id {
            drop(security.notes().request_id.set(id));
            // What the thread has read for other requests has no part in this one's record.
            crate::language::value::secrecy::take();
        }
        self.decide(target, &path, &gates, &security).await.map(|()| security)
    }

    /// All that comes before the rules. `refused` gets a caller who is known and yet turned away.
    async fn prepare<'t>(
        &self,
        target: &'t str,
        client: &mut Client,
        refused: &mut Option<Authentication>,
    ) -> Result<(NormalPath<'t>, Gates, SecurityContext), Rejection> {
        let (settings, request, engine) = (self.settings, self.request, self.policy.engine());
        let path = self.normal_form(target)?;
        let gates = self.gates(&path)?;
        if settings.login_page.is_some() && request.method == http::Method::GET {
            client.asked = Some(target.into());
        }
        let caller = authenticate(settings, request, client).await;
        let caller = caller.map_err(|it| unaccepted(engine, it))?;
        let is_logged_in = caller.level() != Level::Anonymous;
        client.has_session = is_logged_in && client.authorization(settings, request).is_none();
        let security = SecurityContext::of_request(engine, caller);
        if is_logged_in
            && cross_site::may_be_forged(request, &settings.trusted_origins)
            && !client.gave_bearer_token(settings, request)
        {
            *refused = security.caller().cloned();
            return Err(forged(&security));
        }
        let security =
            settings.add_variables.iter().fold(security, |security, add| add(request, security));
        Ok((path, gates, security))
    }

    /// Decides another target that the admitted request may be routed by.
    #[cfg(feature = "actix")]
    pub async fn admit_also(
        &self,
        target: &str,
        security: &SecurityContext,
    ) -> Result<(), Rejection> {
        let path = self.normal_form(target)?;
        self.decide(target, &path, &self.gates(&path)?, security).await
    }

    /// Whether a rule decides `other` that does not match `target`.
    #[cfg(feature = "actix")]
    pub fn has_own_rule(&self, other: &str, target: &str) -> Result<bool, Rejection> {
        Ok(self.policy.urls().has_own_rule(&self.normal_form(other)?, &self.normal_form(target)?))
    }

    fn normal_form<'t>(&self, target: &'t str) -> Result<NormalPath<'t>, Rejection> {
        NormalPath::new(&self.policy.urls().firewall, sent::method(self.request), target)
            .map_err(Rejection::Malformed)
    }

    fn gates(&self, path: &NormalPath<'_>) -> Result<Gates, Rejection> {
        let urls = self.policy.urls();
        let gates = urls.gates(path);
        urls.check_spelling(&gates, path).map(|()| gates).map_err(Rejection::Malformed)
    }

    async fn decide(
        &self,
        target: &str,
        path: &NormalPath<'_>,
        gates: &Gates,
        security: &SecurityContext,
    ) -> Result<(), Rejection> {
        let (request, engine, urls) = (self.request, self.policy.engine(), self.policy.urls());
        let mut seen = UrlRequest::new(sent::method(request), target);
        if urls.reads_request || records::has_shadow(engine) {
            let client = (self.peer)().and_then(|peer| self.settings.proxies.client(peer, request));
            let with_address = seen.address(client);
            seen = sent::headers(request)
                .fold(with_address, |it, (name, value)| it.header(name, value));
        }
        let checked =
            security.scope(urls.check(engine, gates, (&seen, path), &security.context())).await;
        checked.map_err(|(_, refusal)| Rejection::Refused(refusal))
    }
}
