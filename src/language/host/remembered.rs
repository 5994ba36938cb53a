//! Service methods whose answers last for a request.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use indexmap::IndexMap;

use super::batch::Given;
use super::memory::{Keeper, Key, current_keeper};
use super::{Answer, Callable};
use crate::language::{Authentication, Roles, Settings, Value};

pub(super) struct Remembered {
    /// Unlike a name or an address, it never comes to mean another method.
    id: u64,
    method: Callable,
}

/// The scope's context, if the rule runs for its caller and on its engine.
struct Request(Option<Arc<dyn Keeper>>);

impl Request {
    fn current(caller: Option<&Authentication>, roles: &Roles) -> Self {
        Self(current_keeper().filter(|keeper| {
            std::ptr::eq(roles, &keeper.settings().roles)
                && Authentication::are_one(caller, keeper.caller())
        }))
    }

    fn recall(&self, key: Option<&Key>) -> Option<Value<'static>> {
        let keeper = self.0.as_ref()?;
        keeper.memory().recall(key?, &keeper.settings().limits)
    }

    fn note(&self, key: Option<Key>, answer: &Answer) {
        if let (Some(keeper), Some(key), Ok(value)) = (&self.0, key, answer) {
            keeper.memory().note(key, value, &keeper.settings().limits);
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

    pub async fn call_async(
        &self,
        caller: Option<&Authentication>,
        roles: &Roles,
        call: Given<'_>,
    ) -> Answer {
        let (request, key) = (Request::current(caller, roles), Key::of(self.id, call));
        if let Some(known) = request.recall(key.as_ref()) {
            return Ok(known);
        }
        let answer = self.method.call_async(caller, roles, call)?.await;
        request.note(key, &answer);
        answer
    }

    /// Asks only what is not known, and each such question once.
    pub async fn call_many(
        &self,
        caller: Option<&Authentication>,
        settings: &Settings,
        calls: &[Given<'_>],
    ) -> Vec<Answer> {
        let request = Request::current(caller, &settings.roles);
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
        let answers = self.method.ask_many(caller, settings, &open).await;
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
