//! The questions that one decision put to application code, with the answers.
//!
//! A journal has only the answers, in their order, which serves to run the same rule again. With
//! the questions, another rule can be run too.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indexmap::IndexMap;
use serde_json::Value as Json;

use super::excerpt::Excerpt;
use crate::error::Error;
use crate::language::compile::reads::Reads;
use crate::language::value::{gaps, secrecy};
use crate::language::{Answer, Authentication, Value};

/// In bytes of questions. What does not fit is not known later.
const ROOM: usize = 4 << 20;

thread_local! {
    static IN_FORCE: RefCell<Option<Arc<Transcript>>> = const { RefCell::new(None) };
}

pub(crate) struct Transcript {
    caller: Option<Authentication>,
    calls: Mutex<Calls>,
}

#[derive(Default)]
pub(crate) struct Calls {
    /// By the name, and the arguments as JSON or else nothing for any. There is no answer if two differed.
    pub answers: IndexMap<(String, String), Option<Answer>>,
    /// Whether a hidden field may have had a part in a question or an answer.
    pub is_secret: bool,
    bytes: usize,
}

/// As text, and whether a hidden field was read for it.
fn written<'v, 'a: 'v>(values: impl Iterator<Item = &'v Value<'a>>) -> Option<(String, bool)> {
    let mut excerpt = Excerpt::new(None, ROOM);
    let all = Json::from_iter(
        values.filter_map(|it| excerpt.named("", || Some(it.clone()), &Reads::WHOLE)),
    );
    (!excerpt.is_cut).then(|| (all.to_string(), excerpt.has_withheld))
}

impl Transcript {
    #[cfg(feature = "policy")]
    pub fn of(caller: Option<&Authentication>) -> Self {
        Self { caller: caller.cloned(), calls: Mutex::default() }
    }

    /// Every question is about the caller, whether the rule passes it first or not.
    fn question<'v, 'a: 'v>(
        &self,
        args: impl IntoIterator<Item = &'v Value<'a>>,
    ) -> Option<(String, bool)> {
        let mut args = args.into_iter().peekable();
        let is_caller = |it| Authentication::are_one(Some(it), self.caller.as_ref());
        args.next_if(|it| it.downcast_ref().is_some_and(is_caller));
        written(args)
    }

    pub fn calls(&self) -> MutexGuard<'_, Calls> {
        self.calls.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline(never)]
    pub fn note<'v, 'a: 'v>(
        &self,
        name: &str,
        args: impl IntoIterator<Item = &'v Value<'a>>,
        answer: &Answer,
    ) {
        if self.calls().bytes > ROOM {
            return;
        }
        let was_read = secrecy::peek();
        let (args, is_secret) = self.question(args).unzip();
        let mut calls = self.calls();
        calls.is_secret |= was_read || is_secret == Some(true);
        calls.bytes += args.as_ref().map_or(ROOM, String::len) + 64;
        let Some(args) = args else { return };
        // Two objects may differ only in what no rule sees.
        let as_text = |it: &Answer| it.as_ref().ok().and_then(|it| written([it].into_iter()));
        let known = calls.answers.entry((name.into(), args));
        known
            .and_modify(|it| drop(it.take_if(|it| as_text(it) != as_text(answer))))
            .or_insert_with(|| Some(answer.clone()));
    }

    /// Adds a stub, unless an earlier one has its place.
    #[cfg(feature = "policy")]
    pub fn add(&self, name: &str, args: Option<&[Value<'_>]>, answer: Answer) {
        let Some((args, _)) = args.map_or(Some(Default::default()), |it| self.question(it)) else {
            return;
        };
        self.calls().answers.entry((name.into(), args)).or_insert(Some(answer));
    }

    /// Meanwhile, every stub on this thread answers from it.
    #[cfg(feature = "policy")]
    pub fn in_force<T>(self: &Arc<Self>, work: impl FnOnce() -> T) -> T {
        struct Restore(Option<Arc<Transcript>>);

        impl Drop for Restore {
            fn drop(&mut self) {
                IN_FORCE.set(self.0.take());
            }
        }

        let _earlier = Restore(IN_FORCE.replace(Some(Arc::clone(self))));
        work()
    }

    /// `None` if no transcript is in force.
    pub fn answer(name: &str, args: &[Value<'_>]) -> Option<Answer> {
        let own = IN_FORCE.with_borrow(Option::clone)?;
        let find = |args: String| own.calls().answers.get(&(name.to_owned(), args)).cloned();
        let asked =
            || own.question(args).filter(|_| args.iter().all(|it| it.view().usable().is_ok()));
        let found = asked().and_then(|it| find(it.0)).or_else(|| find(String::new()));
        Some(found.flatten().unwrap_or_else(|| {
            gaps::note("answer", name);
            Err(Error::eval("its answer is not known"))
        }))
    }
}
