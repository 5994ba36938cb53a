//! The settings that signed and opaque tokens share.

/// The methods, for a type whose `change` gives the fields `expected` and `mapping`.
macro_rules! claim_settings {
    () => {
        /// Also accepts tokens for this audience.
        pub fn also_audience(self, audience: &str) -> Self {
            self.change(|it| it.expected.audiences.push(audience.into()))
        }

        /// Looks for the audience in this claim, as Cognito's access tokens have theirs in
        /// `client_id`. A token that also has an `aud` must name an accepted audience there too.
        pub fn audience_claim(self, claim: impl Into<String>) -> Self {
            self.change(|it| it.expected.audience_claim = claim.into())
        }

        /// Accepts a token that names no audience, and so may be meant for any service that
        /// trusts the issuer. A token that names only others is still rejected, and one without
        /// the [`audience_claim`](Self::audience_claim) is judged by its `aud`.
        pub fn allow_missing_audience(self) -> Self {
            self.change(|it| it.expected.allows_missing_audience = true)
        }

        /// Accepts a token that shows itself to be an ID token, as Cognito's and Keycloak's do.
        pub fn allow_id_tokens(self) -> Self {
            self.change(|it| it.expected.allows_id_tokens = true)
        }

        /// Accepts a token that `cnf` binds to a key, as mutual TLS does. Nothing here checks the
        /// binding, so compare it with the client's certificate yourself.
        pub fn allow_bound_tokens(self) -> Self {
            self.change(|it| it.expected.allows_bound_tokens = true)
        }

        /// Rejects a token in which this claim is missing or null.
        pub fn require_claim(self, claim: impl Into<String>) -> Self {
            self.change(|it| it.expected.required.push((claim.into(), None)))
        }

        /// Rejects a token unless this claim is the value, or a list that has it.
        pub fn require_claim_value(
            self,
            claim: impl Into<String>,
            value: impl Into<serde_json::Value>,
        ) -> Self {
            self.change(|it| it.expected.required.push((claim.into(), Some(value.into()))))
        }

        /// Adds a check of the claims, which runs for each request after the built-in ones. For
        /// a check that must wait, use [`load_user`](crate::web::SecurityLayer::load_user).
        pub fn validator(
            self,
            validate: impl Fn(&serde_json::Value) -> Result<(), $crate::web::AuthenticationError>
            + Send
            + Sync
            + 'static,
        ) -> Self {
            let validator = $crate::web::jwt::claims::Validator(std::sync::Arc::new(validate));
            self.change(|it| it.expected.validators.push(validator))
        }

        /// Sets how far clocks may differ: a minute by default, and at most a day. An opaque token
        /// ends at its `exp` all the same.
        pub fn leeway(self, leeway: std::time::Duration) -> Self {
            self.change(|it| it.expected.leeway_seconds = leeway.as_secs().min(24 * 60 * 60))
        }

        /// Takes the caller's name from another claim, which callers must not be able to choose.
        /// For `email`, a token whose `email_verified` is false is rejected.
        pub fn name_claim(self, claim: impl Into<String>) -> Self {
            self.change(|it| it.mapping.name_claim = claim.into())
        }

        /// Reads the token from this header instead of `Authorization`, with or without `Bearer`. A
        /// proxy may have made it of a cookie, so requests from other sites are treated as with a session.
        pub fn token_header(self, name: http::HeaderName) -> Self {
            self.change(|it| {
                it.expected.header = Some(name).filter(|it| it != http::header::AUTHORIZATION)
            })
        }

        /// Makes no `SCOPE_…` authorities of `scope` and `scp`.
        pub fn ignore_scopes(self) -> Self {
            self.change(|it| it.mapping.drop_scopes())
        }

        /// Gives this factor, in place of the usual one, to a token whose `amr` lists `method`.
        /// By default `pwd` gives `PASSWORD`, `otp` and `sms` give `OTT`, `hwk` without `sc` gives
        /// `WEBAUTHN`, and `mfa` gives `MFA`.
        pub fn amr_factor(self, method: &str, factor: &str) -> Self {
            self.change(|it| it.mapping.factors.set_method(method, factor))
        }

        /// Gives this factor to a token whose `acr` is `value`, and names the value in the
        /// `acr_values` of a challenge for that factor.
        ///
        /// # Errors
        ///
        /// The value cannot stand in a challenge.
        pub fn acr_factor(self, value: &str, factor: &str) -> Result<Self, $crate::Error> {
            $crate::web::jwt::factors::require_acr_value(value)?;
            Ok(self.change(|it| it.mapping.factors.add_class(value, factor)))
        }

        /// Also makes authorities of a claim: one for each item of a list, or one for a text. An item
        /// may also be SCIM's object with a `value`, or Zitadel's with a key for each role.
        /// Only `scope` and `scp` are split at spaces. Dots lead into nested claims, unless a
        /// claim has the whole name.
        pub fn authorities_claim(
            self,
            claim: impl Into<String>,
            prefix: impl Into<String>,
        ) -> Self {
            self.change(|it| it.mapping.add(claim.into(), prefix.into(), None))
        }

        /// [`authorities_claim`](Self::authorities_claim), where a text has several items with
        /// this delimiter between them. Unless it is white space itself, white space around an item
        /// is dropped.
        pub fn delimited_authorities_claim(
            self,
            claim: impl Into<String>,
            prefix: impl Into<String>,
            delimiter: char,
        ) -> Self {
            self.change(|it| it.mapping.add(claim.into(), prefix.into(), Some(delimiter)))
        }
    };
}

pub(super) use claim_settings;
