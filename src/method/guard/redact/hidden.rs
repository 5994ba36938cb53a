//! The type of a field with a rule.

use std::any::TypeId;
use std::cell::Cell;
use std::fmt;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::Error;
use crate::language::value::checked::checked_through;
use crate::language::value::{Expose, Type, Types, Value, secrecy};
use crate::method::access::Refusal;
use crate::method::guard::SecurityContext;
use crate::method::guard::invocation::mistake;
use crate::method::guard::notes::Audience;

const UNDECIDED: &str = "a hidden field has not been redacted for this caller; put `#[redact]` on \
                         the function that sends it, or store it inside `spelguard::unredacted`";

/// A field that some callers may not see. Give it a rule with [`#[derive(Redact)]`](macro@crate::Redact).
///
/// It cannot be serialised until [`#[redact]`](macro@crate::redact) has decided what the caller
/// sees, and that holds only for the same [`SecurityContext`], such as that of one request.
/// `Debug` never shows it. Rules read the real value, which it keeps.
///
/// ```
/// use spelguard::{Hidden, Redact, testing};
///
/// #[derive(Redact, serde::Serialize)]
/// struct Person {
///     #[redact(unless = "hasRole('HR')")]
///     salary: Hidden<Option<u32>>,
/// }
///
/// let person = Person { salary: Some(70_000).into() };
/// assert!(serde_json::to_string(&person).is_err());
///
/// let person = testing::user("bob", &[]).redact(person)?;
/// assert_eq!(serde_json::to_string(&person)?, r#"{"salary":null}"#);
/// assert_eq!(*person.salary.unredacted(), Some(70_000));
/// # Ok::<(), spelguard::BoxError>(())
/// ```
#[derive(Clone, Copy, Default)]
pub struct Hidden<T> {
    real: T,
    verdict: Option<Verdict<T>>,
}

#[derive(Clone, Copy)]
struct Verdict<T> {
    audience: Audience,
    /// `None` if the caller sees the real value.
    mask: Option<T>,
}

thread_local! {
    static IS_STORING: Cell<bool> = const { Cell::new(false) };
}

/// Runs `store`, in which each [`Hidden`] field is serialised with its real value. It is for a
/// cache, a database or another service, and never for a response.
///
/// ```
/// let salary = spelguard::Hidden::from(70_000);
/// assert_eq!(spelguard::unredacted(|| serde_json::to_string(&salary))?, "70000");
/// # Ok::<(), serde_json::Error>(())
/// ```
pub fn unredacted<R>(store: impl FnOnce() -> R) -> R {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_STORING.set(self.0);
        }
    }
    let _restore = Restore(IS_STORING.replace(true));
    store()
}

impl<T> Hidden<T> {
    /// What the caller may see, as for a template or another type of response.
    ///
    /// # Errors
    ///
    /// It has not been redacted for this caller.
    pub fn redacted(&self) -> Result<&T, Refusal> {
        self.decided().ok_or_else(undecided)
    }

    /// The real value, whoever calls.
    pub fn unredacted(&self) -> &T {
        secrecy::note_read();
        &self.real
    }

    /// The real value, to change it. The field must then be redacted again.
    pub fn unredacted_mut(&mut self) -> &mut T {
        self.verdict = None;
        &mut self.real
    }

    /// The real value, whoever calls.
    pub fn into_unredacted(self) -> T {
        self.real
    }

    pub(super) fn decide(&mut self, audience: Audience, mask: Option<impl FnOnce(&T) -> T>) {
        self.verdict = Some(Verdict { audience, mask: mask.map(|mask| mask(&self.real)) });
    }

    fn decided(&self) -> Option<&T> {
        let Verdict { audience, mask } = self.verdict.as_ref()?;
        let holds = SecurityContext::current()
            .map_or(!audience.needs_scope, |it| it.audience() == *audience);
        holds.then(|| mask.as_ref().unwrap_or(&self.real))
    }

    fn written(&self) -> Option<&T> {
        if IS_STORING.get() { Some(&self.real) } else { self.decided() }
    }
}

impl<T> Hidden<Option<T>> {
    /// Whether it would be serialised as `None`, for serde's `skip_serializing_if`.
    pub fn is_none(&self) -> bool {
        self.written().is_some_and(Option::is_none)
    }
}

fn undecided() -> Refusal {
    let security = SecurityContext::current();
    let (engine, caller) = security.as_ref().map(|it| (it.engine(), it.caller())).unzip();
    mistake(engine, "this value", caller.flatten(), Error::input(UNDECIDED))
}

/// What a protobuf message has on the wire. Encoding cannot fail, so an undecided field is left out
/// and fails the request. Outside any request, the message is a client's, and is sent whole.
#[cfg(feature = "tonic")]
pub fn on_the_wire<T: Clone + Default>(field: &Hidden<T>, is_sent: bool) -> T {
    match (field.written(), SecurityContext::current()) {
        (Some(value), _) => value.clone(),
        (None, None) => field.real.clone(),
        (None, Some(security)) => {
            is_sent.then(|| security.notes().fault.get_or_init(undecided));
            T::default()
        }
    }
}

impl<T> From<T> for Hidden<T> {
    fn from(real: T) -> Self {
        Self { real, verdict: None }
    }
}

impl<T> fmt::Debug for Hidden<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(secrecy::PLACEHOLDER)
    }
}

// There is no `Ord`, since the order of a list would give the values away.
impl<T: PartialEq> PartialEq for Hidden<T> {
    fn eq(&self, other: &Self) -> bool {
        self.real == other.real
    }
}

impl<T: Eq> Eq for Hidden<T> {}

impl<T: Hash> Hash for Hidden<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.real.hash(state);
    }
}

impl<T: Serialize> Serialize for Hidden<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.written().ok_or_else(|| serde::ser::Error::custom(UNDECIDED))?.serialize(serializer)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Hidden<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer).map(Self::from)
    }
}

impl<T: Expose> Expose for Hidden<T> {
    #[inline]
    fn to_value(&self) -> Value<'_> {
        self.unredacted().to_value()
    }

    fn is_variant(&self, name: &str) -> Option<bool> {
        self.real.is_variant(name)
    }

    fn content_type(&self) -> TypeId
    where
        Self: 'static,
    {
        self.real.content_type()
    }

    fn exposed_type(types: &mut Types) -> Type {
        T::exposed_type(types)
    }
}

checked_through!([] Hidden<T>);
