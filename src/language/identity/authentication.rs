//! The caller.

use std::any::{Any, TypeId};
use std::borrow::Cow;
use std::sync::Arc;
use std::time::SystemTime;

use spelguard_grammar::Code;
use spelguard_grammar::builtins::{AUTHENTICATION_PROPERTIES, FACTOR_PREFIX, LevelTest};

use super::authorities::{Authorities, Wanted};
use super::{DEFAULT_PREFIX, with_prefix};
use crate::error::{Error, Result};
use crate::language::value::claims::{Claims, Converted};
use crate::language::value::{ANONYMOUS, Expose, Lent, Text, Type, Types, Value, View};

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
#[derive(Clone)]
pub struct Authentication(Arc<Caller>);

#[derive(Clone, Default)]
struct Caller {
    name: String,
    level: Level,
    authorities: Authorities,
    principal: Option<Arc<dyn Expose + Send>>,
    /// Whether the principal is an object, and not just a wrapper or a map.
    principal_is_object: bool,
    /// The principal's type, and that behind its pointers. `None` for data that stands in for it.
    principal_types: Option<[TypeId; 2]>,
    details: Option<Arc<dyn Expose + Send>>,
    token: Option<Arc<Claims>>,
    /// Each factor's authority, and when it was given.
    factors: Vec<(String, Option<SystemTime>)>,
}

impl Authentication {
    /// A fully logged-in caller without authorities, whose principal is the name.
    pub fn new(name: impl Into<String>) -> Self {
        let principal_types = Some([TypeId::of::<String>(); 2]);
        Self(Arc::new(Caller { name: name.into(), principal_types, ..Caller::default() }))
    }

    /// Spring's anonymous caller: `anonymousUser`, with `ROLE_ANONYMOUS`.
    pub fn anonymous() -> Self {
        Self::new(ANONYMOUS).with_authorities(["ROLE_ANONYMOUS"]).with_level(Level::Anonymous)
    }

    /// Adds authorities, putting `ROLE_` before each name that lacks it. To the role tests, voters
    /// and ACLs of an engine with another prefix, the caller has these roles under that one too.
    #[must_use]
    pub fn with_roles(mut self, roles: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let held = &mut Arc::make_mut(&mut self.0).authorities;
        roles.into_iter().for_each(|it| held.add(&with_prefix(DEFAULT_PREFIX, it.as_ref()), true));
        self
    }

    /// The caller as an engine with this prefix sees it.
    #[inline]
    pub(crate) fn under(&self, prefix: &str) -> Cow<'_, Self> {
        let roles = || self.0.authorities.roles().map(|role| with_prefix(prefix, role));
        if prefix == DEFAULT_PREFIX || roles().next().is_none() {
            return Cow::Borrowed(self);
        }
        Cow::Owned(self.clone().with_authorities(roles()))
    }

    /// Adds authorities, as they are.
    #[must_use]
    pub fn with_authorities(mut self, authorities: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let held = &mut Arc::make_mut(&mut self.0).authorities;
        authorities.into_iter().for_each(|authority| held.add(authority.as_ref(), false));
        self
    }

    /// Notes that the caller gave a factor, such as `PASSWORD` or `OTT`, at this time. `FACTOR_` is
    /// put before a name that lacks it, and an earlier time for it is replaced.
    ///
    /// `hasFactor` and `hasAuthority` see it. It is not among the [`authorities`](Self::authorities).
    #[must_use]
    pub fn with_factor(self, name: &str, time: impl Into<SystemTime>) -> Self {
        self.with_factor_at(name, Some(time.into()))
    }

    pub(crate) fn with_factor_at(mut self, name: &str, time: Option<SystemTime>) -> Self {
        let (caller, name) = (Arc::make_mut(&mut self.0), with_prefix(FACTOR_PREFIX, name));
        caller.authorities.add_unlisted(&name);
        caller.factors.retain(|(own, _)| *own != name);
        caller.factors.push((name, time));
        self
    }

    /// Adds those factors of `other` that this caller lacks, unless it is anonymous. It is for a
    /// `load_user` step that gives the same person another name.
    #[must_use]
    pub fn with_factors_of(self, other: &Self) -> Self {
        other.factors().fold(self, |caller, (name, time)| {
            let lacks_it = caller.factors().all(|(own, _)| own != name);
            let takes_it = lacks_it && caller.level() != Level::Anonymous;
            if takes_it { caller.with_factor_at(name, time) } else { caller }
        })
    }

    /// Each factor's name, such as `FACTOR_OTT`, and when it was given if that is known.
    pub fn factors(&self) -> impl Iterator<Item = (&str, Option<SystemTime>)> {
        self.0.factors.iter().map(|(name, time)| (name.as_str(), *time))
    }

    /// All that `hasAuthority` sees without a hierarchy.
    pub(crate) fn held(&self) -> impl Iterator<Item = &str> {
        self.authorities().chain(self.factors().map(|(name, _)| name))
    }

    /// Sets what rules read as `principal`. If the engine's schema declares another type, a rule
    /// that reads it fails.
    #[must_use]
    pub fn with_principal(mut self, principal: impl Expose + Send + 'static) -> Self {
        let caller = Arc::make_mut(&mut self.0);
        caller.principal_types = Some([principal.type_id(), principal.content_type()]);
        let principal = Arc::new(principal);
        caller.principal_is_object = matches!((*principal).to_value().view(), View::Object(object)
            if std::ptr::addr_eq(object, &*principal) && object.type_name() == (*principal).type_name());
        caller.principal = Some(principal);
        self
    }

    /// Sets a bearer token's claims, which rules read as `principal` and as `authentication.token`,
    /// with the members of Spring's `Jwt`. The second stays if the principal is replaced. Their `name` is
    /// the caller's, and `claims['name']` the display name.
    #[must_use]
    pub fn with_claims(mut self, claims: serde_json::Map<String, serde_json::Value>) -> Self {
        let (caller, converted) = (Arc::make_mut(&mut self.0), Converted::new(claims));
        let token = Arc::new(Claims { converted, name: caller.name.clone() });
        caller.principal = Some(token.clone());
        caller.principal_types = Some([TypeId::of::<Claims>(); 2]);
        (caller.principal_is_object, caller.token) = (false, Some(token));
        self
    }

    /// The same caller, under a name that tells their authenticator.
    #[cfg(feature = "tower")]
    pub(crate) fn with_name_prefix(mut self, prefix: &str) -> Self {
        Arc::make_mut(&mut self.0).name.insert_str(0, prefix);
        self.with_subject_prefix(prefix)
    }

    /// The same for its token's `sub`, as rules read it.
    #[cfg(feature = "tower")]
    pub(crate) fn with_subject_prefix(mut self, prefix: &str) -> Self {
        let caller = Arc::make_mut(&mut self.0);
        if let Some(token) = &mut caller.token {
            let is_principal = caller
                .principal
                .as_ref()
                .is_some_and(|it| std::ptr::addr_eq(Arc::as_ptr(it), Arc::as_ptr(token)));
            let Claims { converted, name } = Arc::make_mut(token);
            let subject = converted.sent.get("sub").and_then(|it| it.as_str());
            (converted.subject, *name) =
                (subject.map(|it| [prefix, it].concat()), caller.name.clone());
            if is_principal {
                caller.principal = Some(token.clone());
            }
        }
        self
    }

    /// Lets the principal pass for any declared type, since a test written as data has no Rust types.
    pub(crate) fn with_stand_in_principal(mut self) -> Self {
        Arc::make_mut(&mut self.0).principal_types = None;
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

    /// The name as rules read it.
    #[inline(always)]
    pub(crate) fn name_value(&self) -> Value<'_> {
        let is_marked = self.level() == Level::Anonymous && self.name() == ANONYMOUS;
        let origin = if is_marked { Text::AnonymousName } else { Text::Plain };
        Value::plain(View::Text(origin, self.name()))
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
        match &self.0.principal {
            Some(own) if self.level() != Level::Anonymous => (**own).to_value(),
            Some(own) if (**own).to_value().as_str() != Some(self.name()) => (**own).to_value(),
            _ => self.name_value(),
        }
    }

    /// `principal.name`, where the principal is a map.
    pub(crate) fn lend_claim<'a>(&'a self, name: &str, into: &mut Lent<'a>) -> bool {
        let mut principal = Lent::empty();
        self.lend_principal(&mut principal)
            && matches!(principal.get().0, crate::language::Repr::Plain(View::Map(map)) if map.lend_entry(name, false, into))
    }

    /// [`principal`](Self::principal), written in place.
    #[inline]
    pub(crate) fn lend_principal<'a>(&'a self, into: &mut Lent<'a>) -> bool {
        match (&self.0.token, &self.0.principal) {
            (Some(token), Some(own)) if std::ptr::addr_eq(&**token, &**own) => {
                into.put((**token).to_value())
            }
            _ => into.put(self.principal()),
        }
    }

    /// The claims of the caller's bearer token, if it has one.
    pub fn claims(&self) -> Option<&serde_json::Map<String, serde_json::Value>> {
        self.0.token.as_ref().map(|token| &*token.converted.sent)
    }

    #[cfg(feature = "policy")]
    pub(crate) fn converted_claims(&self) -> Option<&Converted> {
        self.0.token.as_ref().map(|token| &token.converted)
    }

    /// The details, or null.
    pub fn details(&self) -> Value<'_> {
        self.0.details.to_value()
    }

    /// `None` unless the principal is an enum with such a variant.
    pub(crate) fn principal_is_variant(&self, name: &str) -> Option<bool> {
        (**self.0.principal.as_ref()?).is_variant(name)
    }

    #[inline]
    pub(super) fn principal_types(&self) -> Option<&[TypeId; 2]> {
        self.0.principal_types.as_ref()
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

    /// Whether they are clones of one caller, or both missing. Equal names prove nothing.
    pub(crate) fn are_one(left: Option<&Self>, right: Option<&Self>) -> bool {
        left.map(|it| Arc::as_ptr(&it.0)) == right.map(|it| Arc::as_ptr(&it.0))
    }

    #[inline]
    pub(crate) fn required(caller: Option<&Self>) -> Result<&Self> {
        caller.ok_or_else(|| {
            Error::eval("the rule asks about the caller, and there is no authentication")
                .coded(Code::NoCaller)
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
            "name" => self.name_value(),
            "principal" => self.principal(),
            "authorities" => Value::plain(View::List(&self.0.authorities)),
            "details" => self.details(),
            "token" => self.0.token.as_deref()?.to_value(),
            "tokenAttributes" => Value::plain(View::Map(&self.0.token.as_ref()?.converted)),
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

    fn exposed_type(_: &mut Types) -> Type {
        Type::Caller
    }
}

// The principal and the details may hold secrets.
debug_only!(Authentication, |it| name: it.name(), level: it.level(),
    authorities: Vec::from_iter(it.authorities()));
