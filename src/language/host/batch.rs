//! Service methods that answer many calls at once. A single call is a batch of one, so the two
//! cannot disagree.

use std::sync::Arc;

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, join_all};

use super::callable::{Asker, Given, Lending, must_await};
use super::{Answer, Arguments, Callable};
use crate::error::{BoxError, Error, Result};
use crate::language::{Authentication, Caller, Describe, Expose, Parameter, Type, Types, Value};

/// One value for each call of a batch.
pub type Answers = Result<Vec<Value<'static>>>;

pub(super) trait BatchBody: Send + Sync {
    fn start<'a>(&'a self, batch: Batch<'a>) -> BoxFuture<'a, Answers>;
}

/// A service, and one of its batch methods.
pub(super) struct BatchOf<S>(pub S, pub for<'a> fn(&'a S, Batch<'a>) -> BoxFuture<'a, Answers>);

impl<S: Send + Sync> BatchBody for BatchOf<S> {
    fn start<'a>(&'a self, batch: Batch<'a>) -> BoxFuture<'a, Answers> {
        (self.1)(&self.0, batch)
    }
}

/// Calls of one method by one caller. There is at least one.
pub struct Batch<'a> {
    name: &'a str,
    calls: Vec<Arguments<'a>>,
}

impl<'a> Batch<'a> {
    fn of_one(call: Arguments<'a>) -> Self {
        Self { name: call.name, calls: vec![call] }
    }

    /// The caller, and the arguments of each call. `read` gives both for one call.
    pub fn take<C, A>(
        &mut self,
        mut read: impl FnMut(&mut Arguments<'a>) -> Result<(C, A)>,
    ) -> Result<(C, Vec<A>)> {
        let (mut caller, mut all) = (None, Vec::with_capacity(self.calls.len()));
        for call in &mut self.calls {
            let (own, arguments) = read(call)?;
            caller = Some(own);
            all.push(arguments);
        }
        Ok((caller.ok_or_else(|| Error::eval("a batch is empty"))?, all))
    }

    /// Turns what the method returned into a value for each call.
    pub fn answers(&self, returned: impl IntoAnswers) -> Answers {
        let answers = returned.into_answers().map_err(|source| Error::host(self.name, source))?;
        let (name, given, asked) = (self.name, answers.len(), self.calls.len());
        if given != asked {
            return Err(Error::eval(format!("`{name}` gave {given} answers to {asked} questions"))
                .advise("give one for each, in order, even where a question is repeated"));
        }
        Ok(answers)
    }

    /// The type of one answer, from that of all.
    pub fn answer_type(types: &mut Types, all: Describe) -> Type {
        all(types).element().unwrap_or_default()
    }
}

/// What a batch method may return.
#[diagnostic::on_unimplemented(
    message = "a batch method cannot return `{Self}`",
    note = "return a `Vec` with one exposed answer for each call, or a `Result` of that"
)]
pub trait IntoAnswers {
    /// A value for each.
    fn into_answers(self) -> Result<Vec<Value<'static>>, BoxError>;
}

#[diagnostic::do_not_recommend]
impl<T: Expose + Send + 'static> IntoAnswers for Vec<T> {
    fn into_answers(self) -> Result<Vec<Value<'static>>, BoxError> {
        Ok(self.into_iter().map(Value::owned).collect())
    }
}

#[diagnostic::do_not_recommend]
impl<T: Expose + Send + 'static, E: Into<BoxError>> IntoAnswers for Result<Vec<T>, E> {
    fn into_answers(self) -> Result<Vec<Value<'static>>, BoxError> {
        self.map_err(E::into)?.into_answers()
    }
}

/// The caller is all that the calls of a batch are sure to share.
#[diagnostic::on_unimplemented(
    message = "only the caller can stand before the slice of a batch method, not `{Self}`",
    label = "this may differ from call to call",
    note = "put it in the slice, as in `calls: &[(i64, &str)]`"
)]
pub trait IsCaller {}

#[diagnostic::do_not_recommend]
impl IsCaller for &Authentication {}
#[diagnostic::do_not_recommend]
impl IsCaller for Caller<'_> {}

/// Fails the build on any other type.
pub fn require_caller<T: IsCaller>() {}

fn only(answers: Answers) -> Answer {
    answers?.pop().ok_or_else(|| Error::eval("a batch is empty"))
}

impl Callable {
    pub(super) fn of_batch(
        name: &str,
        parameters: &[Parameter],
        is_async: bool,
        body: Arc<dyn BatchBody>,
    ) -> Self {
        let own = Arc::clone(&body);
        let mut callable = if is_async {
            let single =
                Lending(own, |body, call| Box::pin(body.start(Batch::of_one(call)).map(only)));
            Self::awaited(name, parameters, single)
        } else {
            Self::sync(name, parameters, move |call| {
                let name = call.name;
                let answers = own.start(Batch::of_one(call)).now_or_never();
                answers.map_or_else(|| Err(must_await(name)), only)
            })
        };
        callable.batch = Some(body);
        callable
    }

    /// An answer for each call in order, at least up to the first that failed.
    pub async fn call_many(&self, asker: Asker<'_>, calls: &[Given<'_>]) -> Vec<Answer> {
        match self.as_remembered() {
            Some(remembered) => remembered.call_many(asker, calls).await,
            None => self.ask_many(asker, calls).await,
        }
    }

    /// [`call_many`](Self::call_many), without a look at what is remembered.
    pub(super) async fn ask_many(&self, asker: Asker<'_>, calls: &[Given<'_>]) -> Vec<Answer> {
        let (Asker { caller, settings }, mut answers) = (asker, Vec::with_capacity(calls.len()));
        if let Some(body) = &self.batch {
            // A call with a wrong argument is left out, so that the error is its own.
            let sound = calls.iter().take_while(|call| self.takes_these(call));
            let batch = self.caller(caller, &settings.roles).map(|caller| Batch {
                name: &self.name,
                calls: sound.map(|call| self.arguments(caller, call)).collect(),
            });
            if let Some(batch) = batch.ok().filter(|batch| !batch.calls.is_empty()) {
                match body.start(batch).await {
                    Ok(values) => answers.extend(values.into_iter().map(Ok)),
                    Err(error) => return vec![Err(error)],
                }
            }
        }
        let at_once = if self.batch.is_some() { 1 } else { settings.limits.concurrency };
        for group in calls.get(answers.len()..).unwrap_or_default().chunks(at_once) {
            let asked = Vec::from_iter(group.iter().map(|call| self.call_async(asker, call)));
            let answered = join_all(asked).await;
            let has_failed = answered.iter().any(Result::is_err);
            answers.extend(answered);
            if has_failed {
                break;
            }
        }
        answers
    }

    fn takes_these(&self, call: Given<'_>) -> bool {
        call.iter().enumerate().all(|(position, value)| self.takes(position, value))
    }
}
