//! The caller.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use spelguard_grammar::builtins::{AUTHENTICATION_PROPERTIES, LevelTest};

use super::authorities::{Authorities, Wanted};
use super::{DEFAULT_PREFIX, with_prefix};
use crate::error::{Error, Result};
use crate::value::{Expose, Value, View};

/// How a caller logged in.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Deserialize, serde::Serialize,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Level {
    /// With credentials.
    #[default]
    Full,
    /// By a remember-me token.
    Remembered,
    /// Not at all.
    Anonymous,
}

/// A caller: a name, authorities, and whatever the application knows as the principal.
/// Cloning one is cheap.
///
/// ```
/// use spelguard::Authentication;
///
/// let alice = Authentication::new("alice")
///     .with_roles(["USER"])
///     .with_authorities(["doc:read"])
///     .with_principal(serde_json::json!({"tenant": "acme"}));
/// assert_eq!(alice.authorities().collect::<Vec<_>>(), ["ROLE_USER", "doc:read"]);
/// ```
#[derive(Clone)]
pub struct Authentication(Arc<Caller>);

#[derive(Clone)]
struct Caller {
    name: String,
    level: Level,
    authorities: Authorities,
    principal: Option<Arc<dyn Expose + Send>>,
    /// Whether the principal is an object, and not just a wrapper or a map.
    principal_is_object: bool,
    details: Option<Arc<dyn Expose + Send>>,
}

impl Authentication {
    /// A fully logged-in caller without authorities, whose principal is the name.
    pub fn new(name: impl Into<String>) -> Self {
        Self(Arc::new(Caller {
            name: name.into(),
            level: Level::Full,
            authorities: Authorities::default(),
            principal: None,
            principal_is_object: false,
            details: None,
        }))
    }

    /// Spring's anonymous caller: `anonymousUser`, with `ROLE_ANONYMOUS`.
    pub fn anonymous() -> Self {
        Self::new("anonymousUser").with_roles(["ANONYMOUS"]).with_level(Level::Anonymous)
    }

    /// Adds authorities, putting `ROLE_` before each name that lacks it. With an engine that has
    /// another prefix, use [`with_authorities`](Self::with_authorities).
    #[must_use]
    pub fn with_roles(self, roles: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.with_authorities(roles.into_iter().map(|it| with_prefix(DEFAULT_PREFIX, it.as_ref())))
    }

    /// Adds authorities, as they are.
    #[must_use]
    pub fn with_authorities(mut self, authorities: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let held = &mut Arc::make_mut(&mut self.0).authorities;
        authorities.into_iter().for_each(|authority| held.add(authority.as_ref()));
        self
    }

    /// Sets what rules read as `principal`.
    #[must_use]
    pub fn with_principal(mut self, principal: impl Expose + Send + 'static) -> Self {
        let (caller, principal) = (Arc::make_mut(&mut self.0), Arc::new(principal));
        caller.principal_is_object = matches!((*principal).to_value().view(), View::Object(object)
            if std::ptr::addr_eq(object, &*principal) && object.type_name() == (*principal).type_name());
        caller.principal = Some(principal);
        self
    }

    /// Sets what rules read as `authentication.details`.
    #[must_use]
    pub fn with_details(mut self, details: impl Expose + Send + 'static) -> Self {
        Arc::make_mut(&mut self.0).details = Some(Arc::new(details));
        self
    }

    /// Sets how the caller logged in.
    #[must_use]
    pub fn with_level(mut self, level: Level) -> Self {
        Arc::make_mut(&mut self.0).level = level;
        self
    }

    /// The caller's name.
    #[inline]
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// How the caller logged in.
    #[inline]
    pub fn level(&self) -> Level {
        self.0.level
    }

    /// The authorities that were given, in order, without those that a hierarchy implies.
    pub fn authorities(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.authorities.names()
    }

    /// The principal. [`Value::downcast_ref`] gives back the application's type.
    #[inline]
    pub fn principal(&self) -> Value<'_> {
        self.0.principal.as_ref().map_or(self.name().into(), |principal| (**principal).to_value())
    }

    /// The details, or null.
    pub fn details(&self) -> Value<'_> {
        self.0.details.to_value()
    }

    /// The principal, if its properties can be read without asking for its value first.
    #[inline(always)]
    pub(crate) fn principal_object(&self) -> Option<&(dyn Expose + Send)> {
        self.0.principal.as_deref().filter(|_| self.0.principal_is_object)
    }

    #[inline(always)]
    pub(crate) fn holds(&self, wanted: &Wanted) -> bool {
        self.0.authorities.holds(wanted)
    }

    pub(crate) fn holds_name(&self, authority: &str) -> bool {
        self.0.authorities.holds_name(authority)
    }

    #[inline]
    pub(crate) fn passes(&self, test: LevelTest) -> bool {
        match test {
            LevelTest::Authenticated => self.level() != Level::Anonymous,
            LevelTest::Anonymous => self.level() == Level::Anonymous,
            LevelTest::Remembered => self.level() == Level::Remembered,
            LevelTest::Full => self.level() == Level::Full,
        }
    }

    #[inline]
    pub(crate) fn required(caller: Option<&Self>) -> Result<&Self> {
        caller.ok_or_else(|| {
            Error::eval("the rule asks about the caller, and there is no authentication")
                .advise("give a caller who has not logged in an anonymous authentication")
        })
    }
}

impl Expose for Authentication {
    #[inline]
    fn to_value(&self) -> Value<'_> {
        Value::object(self)
    }

    fn property(&self, name: &str) -> Option<Value<'_>> {
        Some(match name {
            "name" => self.name().into(),
            "principal" => self.principal(),
            "authorities" => Value::plain(View::List(&self.0.authorities)),
            "details" => self.details(),
            // As in Spring, even the anonymous token counts as an accepted one.
            "authenticated" => true.into(),
            _ => return None,
        })
    }

    fn property_names(&self) -> &'static [&'static str] {
        AUTHENTICATION_PROPERTIES
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }
}

/// Leaves out the principal and the details, which may hold secrets.
impl fmt::Debug for Authentication {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Authentication")
            .field("name", &self.name())
            .field("level", &self.level())
            .field("authorities", &self.authorities().collect::<Vec<_>>())
            .finish_non_exhaustive()
    }
}
