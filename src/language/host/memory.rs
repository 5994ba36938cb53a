//! The answers that one security context remembers.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

use super::batch::Given;
use crate::language::ops::clock::HAS_SYSTEM_CLOCK;
use crate::language::{Authentication, Digits, Limits, Settings, Text, Value, View};

/// A client may choose the text, so a call with more bytes of it is not remembered.
const LONGEST_TEXT: usize = 1 << 10;

/// A method and its arguments. An object has no key, since its address may come to mean another.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Key {
    method: u64,
    args: Vec<Scalar>,
}

/// Two are equal only if no method can tell them apart, so `1`, `1.0` and `'1'` all differ.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Scalar {
    Null,
    Bool(bool),
    Integer(i128),
    Float { bits: u64, is_exact: bool },
    Decimal { digits: i128, scale: u32 },
    Text { origin: Text, text: Box<str> },
    Uuid([u64; 2]),
    Instant(i128),
    Date(i128),
    DateTime(i128),
    Duration(i128),
}

impl Key {
    pub fn of(method: u64, call: Given<'_>) -> Option<Self> {
        let mut room = LONGEST_TEXT;
        let scalar = |value: &&Value<'_>| {
            Some(match value.view() {
                View::Null => Scalar::Null,
                View::Bool(boolean) => Scalar::Bool(boolean),
                View::Int(integer) => Scalar::Integer(integer.into()),
                View::Wide(integer) => Scalar::Integer(integer.into()),
                View::Float(float, digits) => {
                    Scalar::Float { bits: float.to_bits(), is_exact: digits == Digits::Kept }
                }
                View::Decimal(it) => Scalar::Decimal { digits: it.digits(), scale: it.scale() },
                View::Text(origin, text) => {
                    room = room.checked_sub(text.len())?;
                    Scalar::Text { origin, text: text.into() }
                }
                View::Uuid(halves) => Scalar::Uuid(halves),
                View::Instant(at) => Scalar::Instant(at.to_nanos()),
                View::Date(at) => Scalar::Date(at.to_nanos()),
                View::DateTime(at) => Scalar::DateTime(at.to_nanos()),
                View::Duration(length) => Scalar::Duration(length.to_nanos()),
                View::List(_) | View::Map(_) | View::Object(_) | View::Unusable(..) => return None,
            })
        };
        Some(Self { method, args: call.iter().map(scalar).collect::<Option<_>>()? })
    }
}

/// What holds the answers that one caller got from one engine.
pub(crate) trait Keeper: Send + Sync {
    fn memory(&self) -> &Memory;
    fn caller(&self) -> Option<&Authentication>;
    fn settings(&self) -> &Settings;
}

type FindKeeper = fn() -> Option<Arc<dyn Keeper>>;

/// Passing the keeper down would cost every decision, so the few calls that need it look it up.
static FIND_KEEPER: OnceLock<FindKeeper> = OnceLock::new();

/// Without a clock, no answer could be forgotten in time, so none is kept.
pub(super) fn current_keeper() -> Option<Arc<dyn Keeper>> {
    FIND_KEEPER.get().filter(|_| HAS_SYSTEM_CLOCK)?()
}

/// It allocates nothing until a method that is remembered is called.
pub(crate) struct Memory(OnceLock<Box<Mutex<Known>>>);

struct Known {
    since: Instant,
    answers: HashMap<Key, Value<'static>>,
}

/// A context is copied only to be changed, after which the answers may be wrong.
impl Clone for Memory {
    fn clone(&self) -> Self {
        Self(OnceLock::new())
    }
}

impl Memory {
    /// An empty one, for a keeper that `find` gives while its request runs.
    pub fn found_by(find: FindKeeper) -> Self {
        FIND_KEEPER.get_or_init(|| find);
        Self(OnceLock::new())
    }

    /// A context may outlive its request, as in a stream. A revoked right must end there too.
    fn fresh(&self, limits: &Limits) -> MutexGuard<'_, Known> {
        let nothing = || Known { since: Instant::now(), answers: HashMap::new() };
        let known = self.0.get_or_init(|| Box::new(nothing().into()));
        let mut known = known.lock().unwrap_or_else(PoisonError::into_inner);
        if known.since.elapsed() >= limits.remembered_for {
            *known = nothing();
        }
        known
    }

    pub(super) fn recall(&self, key: &Key, limits: &Limits) -> Option<Value<'static>> {
        self.fresh(limits).answers.get(key).cloned()
    }

    pub(super) fn note(&self, key: Key, answer: &Value<'static>, limits: &Limits) {
        let mut known = self.fresh(limits);
        if known.answers.len() < limits.remembered {
            known.answers.insert(key, answer.clone());
        }
    }
}
