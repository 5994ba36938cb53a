//! Service methods whose answers last for a request, and the memory that holds those.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

use indexmap::IndexMap;

use super::callable::{Asker, Given};
use super::{Answer, Callable};
use crate::language::ops::clock::HAS_SYSTEM_CLOCK;
use crate::language::{Authentication, Digits, Limits, Roles, Settings, Text, Time, Value, View};

/// A client may choose the text, so a call with more bytes of it is not remembered.
const LONGEST_TEXT: usize = 1 << 10;

/// A method and its arguments. An object has no key, since its address may come to mean another.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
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
    Time(Time, i128),
}

impl Key {
    fn of(method: u64, call: Given<'_>) -> Option<Self> {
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
                View::Time(kind, at) => Scalar::Time(kind, at.to_nanos()),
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
}

pub(super) struct Remembered {
    /// Unlike a name or an address, it never comes to mean another method.
    id: u64,
    method: Callable,
}

/// The scope's context, if the rule runs for its caller and on its engine.
struct Request(Option<Arc<dyn Keeper>>);

impl Request {
    /// Without a clock, no answer could be forgotten in time, so none is kept.
    fn current(caller: Option<&Authentication>, roles: &Roles) -> Self {
        let keeper = FIND_KEEPER.get().filter(|_| HAS_SYSTEM_CLOCK).and_then(|find| find());
        Self(keeper.filter(|it| {
            std::ptr::eq(roles, &it.settings().roles)
                && Authentication::are_one(caller, it.caller())
        }))
    }

    /// A context may outlive its request, as in a stream. A revoked right must end there too.
    fn fresh(&self) -> Option<(MutexGuard<'_, Known>, &Limits)> {
        let keeper = self.0.as_ref()?;
        let limits = &keeper.settings().limits;
        let nothing = || Known { since: Instant::now(), answers: HashMap::new() };
        let known = keeper.memory().0.get_or_init(|| Box::new(nothing().into()));
        let mut known = known.lock().unwrap_or_else(PoisonError::into_inner);
        if known.since.elapsed() >= limits.remembered_for {
            *known = nothing();
        }
        Some((known, limits))
    }

    fn recall(&self, key: Option<&Key>) -> Option<Value<'static>> {
        key.and_then(|key| self.fresh()?.0.answers.get(key).cloned())
    }

    fn note(&self, key: Option<Key>, answer: &Answer) {
        if let (Some(key), Ok(value)) = (key, answer)
            && let Some((mut known, limits)) = self.fresh()
            && known.answers.len() < limits.remembered
        {
            known.answers.insert(key, value.clone());
        }
    }
}

/// Where one call of many gets its answer.
enum Source {
    Known(Value<'static>),
    /// The position among the calls that are made.
    Asked(usize),
}

impl Remembered {
    pub fn new(method: Callable) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self { id: NEXT.fetch_add(1, Ordering::Relaxed), method }
    }

    #[inline(never)]
    pub fn call(&self, caller: Option<&Authentication>, roles: &Roles, call: Given<'_>) -> Answer {
        let (request, key) = (Request::current(caller, roles), Key::of(self.id, call));
        if let Some(known) = request.recall(key.as_ref()) {
            return Ok(known);
        }
        let answer = self.method.call(caller, roles, call);
        request.note(key, &answer);
        answer
    }

    pub async fn call_async(&self, asker: Asker<'_>, call: Given<'_>) -> Answer {
        let request = Request::current(asker.caller, &asker.settings.roles);
        let key = Key::of(self.id, call);
        if let Some(known) = request.recall(key.as_ref()) {
            return Ok(known);
        }
        let answer = self.method.call_async(asker, call).await;
        request.note(key, &answer);
        answer
    }

    /// Asks only what is not known, and each such question once.
    pub async fn call_many(&self, asker: Asker<'_>, calls: &[Given<'_>]) -> Vec<Answer> {
        let request = Request::current(asker.caller, &asker.settings.roles);
        let (mut sources, mut open, mut keys) = (Vec::new(), Vec::new(), IndexMap::new());
        for call in calls {
            let key = Key::of(self.id, call);
            if let Some(known) = request.recall(key.as_ref()) {
                sources.push(Source::Known(known));
                continue;
            }
            let position = key.map_or(open.len(), |key| *keys.entry(key).or_insert(open.len()));
            if position == open.len() {
                open.push(*call);
            }
            sources.push(Source::Asked(position));
        }
        let answers = self.method.ask_many(asker, &open).await;
        for (key, position) in keys {
            if let Some(answer) = answers.get(position) {
                request.note(Some(key), answer);
            }
        }
        let answer = |source| match source {
            Source::Known(value) => Some(Ok(value)),
            Source::Asked(position) => answers.get::<usize>(position).cloned(),
        };
        sources.into_iter().map_while(answer).collect()
    }
}
