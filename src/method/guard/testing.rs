//! Runs code as a given user, in one line.
//!
//! ```
//! use spelguard::{Refusal, roles_allowed, testing};
//!
//! #[roles_allowed("ADMIN")]
//! fn shut_down() -> Result<(), Refusal> {
//!     Ok(())
//! }
//!
//! assert!(testing::user("root", &["ADMIN"]).run(shut_down).is_ok());
//! assert!(testing::anonymous().run(shut_down).is_err());
//! ```
//!
//! For an async function, write `testing::user("root", &["ADMIN"]).scope(shut_down()).await`.
//!
//! For a request through the layer there is `caller`, with the feature `tower`. For a signed
//! token there is `web::TestIssuer`, with `jwt`.

use std::sync::LazyLock;

use super::SecurityContext;
use crate::engine::Engine;
use crate::language::Expose;
use crate::language::identity::{Authentication, with_prefix};

/// Each engine examines a function when it first calls it, so the tests share one.
static PLAIN: LazyLock<Engine> = LazyLock::new(Engine::new);

/// A logged-in user with these roles, on an engine without settings or services.
pub fn user(name: &str, roles: &[&str]) -> SecurityContext {
    user_of(&PLAIN, name, roles)
}

/// A logged-in user of this engine. The roles get its prefix.
pub fn user_of(engine: &Engine, name: &str, roles: &[&str]) -> SecurityContext {
    SecurityContext::new(engine, logged_in(engine, name, roles))
}

/// [`user_of`], with a principal.
pub fn user_with(
    engine: &Engine,
    name: &str,
    roles: &[&str],
    principal: impl Expose + Send + 'static,
) -> SecurityContext {
    SecurityContext::new(engine, logged_in(engine, name, roles).with_principal(principal))
}

fn logged_in(engine: &Engine, name: &str, roles: &[&str]) -> Authentication {
    let prefix = engine.settings().roles.prefix.as_str();
    Authentication::new(name).with_authorities(roles.iter().map(|role| with_prefix(prefix, role)))
}

/// A caller who has not logged in, on an engine without settings or services.
pub fn anonymous() -> SecurityContext {
    anonymous_of(&PLAIN)
}

/// A caller of this engine who has not logged in.
pub fn anonymous_of(engine: &Engine) -> SecurityContext {
    SecurityContext::new(engine, Authentication::anonymous())
}

/// A logged-in user with these roles, to put in a request's extensions. The roles get the prefix
/// of the layer's engine.
#[cfg(feature = "tower")]
pub fn caller(name: &str, roles: &[&str]) -> MockCaller {
    let roles = roles.iter().map(|role| (*role).to_owned()).collect();
    MockCaller { caller: Authentication::new(name), roles }
}

/// In a request's extensions, it stands in for the layer's authenticators. `load_user` and the
/// rules still run. Make one with [`caller`], or from an [`Authentication`].
///
/// Only code in the same process can put it there: nothing that a client sends becomes one.
#[cfg(feature = "tower")]
#[derive(Clone, Debug)]
pub struct MockCaller {
    caller: Authentication,
    roles: Vec<String>,
}

#[cfg(feature = "tower")]
impl MockCaller {
    /// The same caller, with a principal.
    #[must_use]
    pub fn with_principal(self, principal: impl Expose + Send + 'static) -> Self {
        Self { caller: self.caller.with_principal(principal), ..self }
    }

    pub(crate) fn on(&self, engine: &Engine) -> Authentication {
        let prefix = engine.settings().roles.prefix.as_str();
        self.caller
            .clone()
            .with_authorities(self.roles.iter().map(|role| with_prefix(prefix, role)))
    }
}

#[cfg(feature = "tower")]
impl From<Authentication> for MockCaller {
    fn from(caller: Authentication) -> Self {
        Self { caller, roles: Vec::new() }
    }
}
