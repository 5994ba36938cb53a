//! Makes the caller of a token's claims.

use serde_json::Value as Json;

use super::claims::{claim, items};
use super::factors::Factors;
use crate::language::{Authentication, DEFAULT_PREFIX};
use crate::web::AuthenticationError;
use crate::web::authenticator::{SCOPE_PREFIX, reject};

/// OAuth puts spaces between their items. In any other claim, a space is part of a name.
const SCOPE_CLAIMS: [&str; 2] = ["scope", "scp"];

#[derive(Clone, Debug)]
pub(super) struct Mapping {
    pub name_claim: String,
    pub factors: Factors,
    sources: Vec<Source>,
}

/// A claim that gives authorities.
#[derive(Clone, Debug)]
struct Source {
    claim: String,
    prefix: String,
    delimiter: Option<char>,
}

impl Default for Mapping {
    fn default() -> Self {
        let mut mapping =
            Self { name_claim: "sub".into(), factors: Factors::default(), sources: Vec::new() };
        for claim in SCOPE_CLAIMS {
            mapping.add(claim.into(), SCOPE_PREFIX.into(), None);
        }
        mapping
    }
}

impl Mapping {
    /// It replaces a source of the same claim and prefix, so that a text is split in one way.
    pub fn add(&mut self, claim: String, prefix: String, delimiter: Option<char>) {
        let delimiter = delimiter.or(SCOPE_CLAIMS.contains(&&*claim).then_some(' '));
        self.sources.retain(|it| it.claim != claim || it.prefix != prefix);
        self.sources.push(Source { claim, prefix, delimiter });
    }

    pub fn drop_scopes(&mut self) {
        self.sources.retain(|it| !SCOPE_CLAIMS.contains(&&*it.claim) || it.prefix != SCOPE_PREFIX);
    }

    pub fn caller(&self, mut claims: Json) -> Result<Authentication, AuthenticationError> {
        // As in Spring, rules see a numeric subject as text.
        if let Some(subject) = claims.get_mut("sub")
            && let Some(text) = as_name(subject)
        {
            *subject = text.into();
        }
        let name = claim(&claims, &self.name_claim).and_then(as_name);
        let Some(name) = name.filter(|name| !name.is_empty()) else {
            return reject(format!("the claim `{}` names nobody", self.name_claim));
        };
        let verified = claims.get(format!("{}_verified", self.name_claim));
        if verified.is_some_and(|it| it == false || it == "false") {
            return reject(format!("the issuer has not verified the claim `{}`", self.name_claim));
        }
        let mut caller = self.factors.give(Authentication::new(name), &claims);
        for source in &self.sources {
            // Dropping an authority could grant, under `!hasRole(…)`.
            if source.is_left_out(&claims) {
                return reject(format!(
                    "the issuer has left the claim `{}` out of the token",
                    source.claim
                ));
            }
            let Some(items) = source.items(&claims) else {
                return reject(format!("the claim `{}` is no list of text", source.claim));
            };
            // A rule such as `!hasRole('BANNED')` would never see `ROLE_ROLE_BANNED`.
            if source.prefix == DEFAULT_PREFIX
                && items.iter().any(|it| it.starts_with(DEFAULT_PREFIX))
            {
                return reject(format!(
                    "a role in the claim `{}` has its prefix already; map it with an empty one",
                    source.claim
                ));
            }
            caller =
                caller.with_authorities(items.iter().map(|it| format!("{}{it}", source.prefix)));
        }
        let Json::Object(claims) = claims else {
            return reject("the claims are no JSON object");
        };
        Ok(caller.with_claims(claims))
    }
}

/// Text, or an integer. A float may have been rounded to someone else's number.
fn as_name(claim: &Json) -> Option<String> {
    claim
        .as_str()
        .map(str::to_owned)
        .or_else(|| (claim.is_i64() || claim.is_u64()).then(|| claim.to_string()))
}

/// The names in one item of a claim. Any other object is refused: it is likelier the parent of the
/// claim that was meant, and `{"ADMIN": false}` must not grant.
fn names_in(item: &Json) -> Option<Vec<&str>> {
    const OF_SCIM: [&str; 5] = ["value", "display", "type", "primary", "$ref"];
    let is_domain = |it: &Json| it.as_str().is_some_and(|it| it.contains('.'));
    let lists_organisations = |it: &Json| {
        it.as_object().is_some_and(|all| !all.is_empty() && all.values().all(is_domain))
    };
    match item {
        Json::Object(all) if !all.is_empty() && all.values().all(lists_organisations) => {
            Some(all.keys().map(String::as_str).collect())
        }
        Json::Object(all) if all.keys().all(|it| OF_SCIM.contains(&&**it)) => {
            Some(vec![all.get("value")?.as_str()?])
        }
        _ => Some(vec![item.as_str()?]),
    }
}

impl Source {
    /// Whether the token only points to it, as Entra's do for a user who is in many groups.
    fn is_left_out(&self, claims: &Json) -> bool {
        let is_own = |name: &str| {
            self.claim.strip_prefix(name).is_some_and(|it| it.is_empty() || it.starts_with('.'))
        };
        let elsewhere = claims.get("_claim_names").and_then(Json::as_object);
        elsewhere.is_some_and(|all| all.keys().any(|it| is_own(it)))
            || is_own("groups")
                && claims.get("hasgroups").is_some_and(|it| it == true || it == "true")
    }

    /// `None` if the claim has none of the known forms.
    fn items<'c>(&self, claims: &'c Json) -> Option<Vec<&'c str>> {
        match claim(claims, &self.claim) {
            None => Some(Vec::new()),
            Some(Json::String(text)) => {
                // Trimming more would make `ADMIN` of a name that only looks like it.
                let is_padded = self.delimiter.is_some_and(|it| !it.is_whitespace());
                let items = text.split(self.delimiter.as_slice());
                let items = items.map(|item| if is_padded { item.trim_ascii() } else { item });
                Some(items.filter(|item| !item.is_empty()).collect())
            }
            Some(other) => {
                Some(items(other).iter().map(names_in).collect::<Option<Vec<_>>>()?.concat())
            }
        }
    }
}
