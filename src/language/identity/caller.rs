//! The caller as an engine sees it.

use std::any::TypeId;
use std::fmt;
use std::ops::Deref;

use super::{Authentication, Roles, with_prefix};
use crate::error::BoxError;
use crate::language::{Expose, FromValue, Parameter, Value};

/// The caller, with the engine's role prefix and hierarchy. Make it the first parameter of a
/// service method or a function to test roles there as a rule would. It dereferences to the
/// [`Authentication`].
///
/// ```
/// use spelguard::{Authentication, Caller, Context, Engine};
///
/// let engine = Engine::builder()
///     .role_hierarchy("ROLE_ADMIN > ROLE_STAFF")
///     .function("mayRefund", |who: Caller<'_>, amount: i64| amount < 50 || who.has_role("STAFF"))
///     .build()?;
/// let root = Authentication::new("root").with_roles(["ADMIN"]);
/// engine.compile("mayRefund(900)")?.require(&Context::new(&root))?;
/// # Ok::<(), spelguard::BoxError>(())
/// ```
#[derive(Clone, Copy)]
pub struct Caller<'a> {
    pub(crate) authentication: &'a Authentication,
    pub(crate) roles: &'a Roles,
}

impl Caller<'_> {
    /// Whether the caller has this role, or one that implies it. The prefix is added.
    pub fn has_role(&self, role: &str) -> bool {
        self.has_authority(&with_prefix(&self.roles.prefix, role))
    }

    /// Whether the caller holds this authority, or one that implies it.
    pub fn has_authority(&self, authority: &str) -> bool {
        self.roles.grant(self.authentication, authority)
    }
}

impl Deref for Caller<'_> {
    type Target = Authentication;

    fn deref(&self) -> &Authentication {
        self.authentication
    }
}

impl FromValue for Caller<'_> {
    type Output<'a> = Caller<'a>;

    fn from_value(_: Value<'_>) -> Result<Caller<'_>, BoxError> {
        Err("`Caller` must be the first parameter".into())
    }

    #[inline]
    fn from_caller(caller: Caller<'_>) -> Result<Caller<'_>, BoxError> {
        Ok(caller)
    }

    fn parameter() -> Parameter {
        Parameter::Reference(TypeId::of::<Caller<'_>>(), |_| false, Authentication::exposed_type)
    }
}

impl fmt::Debug for Caller<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.authentication.fmt(f)
    }
}
