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

use super::SecurityContext;
use crate::engine::Engine;
use crate::identity::{Authentication, with_prefix};

/// A logged-in user with these roles, on an engine without settings or services.
pub fn user(name: &str, roles: &[&str]) -> SecurityContext {
    user_of(&Engine::new(), name, roles)
}

/// A logged-in user of this engine. The roles get its prefix.
pub fn user_of(engine: &Engine, name: &str, roles: &[&str]) -> SecurityContext {
    let prefix = engine.settings().roles.prefix.as_str();
    let authorities = roles.iter().map(|role| with_prefix(prefix, role));
    SecurityContext::new(engine, Authentication::new(name).with_authorities(authorities))
}

/// A caller who has not logged in, on an engine without settings or services.
pub fn anonymous() -> SecurityContext {
    anonymous_of(&Engine::new())
}

/// A caller of this engine who has not logged in.
pub fn anonymous_of(engine: &Engine) -> SecurityContext {
    SecurityContext::new(engine, Authentication::anonymous())
}
