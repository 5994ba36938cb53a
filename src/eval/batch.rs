//! Tests many elements at once, and gathers their `hasPermission` questions into batches.
//!
//! Each element is a future. It runs until it has its answer or has left a question in its
//! mailbox. When all have got that far, the questions go out together and the next round begins.

use std::future::poll_fn;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::Poll;

use futures_util::StreamExt;
use futures_util::future::BoxFuture;
use futures_util::stream::FuturesOrdered;

use super::Context;
use super::run::{Env, Run};
use super::walk::Walk;
use crate::compile::Node;
use crate::error::{Error, Result};
use crate::host::{Evaluator, PermissionRequest};
use crate::identity::Authentication;
use crate::ops::Settings;
use crate::value::Value;

pub(super) struct Mailbox<'a> {
    settings: &'a Settings,
    mail: Mutex<Mail<'a>>,
}

#[derive(Default)]
struct Mail<'a> {
    question: Option<(&'a Evaluator, PermissionRequest<'a>)>,
    answer: Option<Result<bool>>,
}

impl<'a> Mailbox<'a> {
    fn open(&self) -> MutexGuard<'_, Mail<'a>> {
        self.mail.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Needs no waker, since the next round polls every element that got an answer.
    pub async fn ask(
        &self,
        evaluator: &'a Evaluator,
        caller: Option<&'a Authentication>,
        args: &[Value<'a>],
    ) -> Result<bool> {
        self.open().question =
            Some((evaluator, PermissionRequest::new(caller, args, self.settings)?));
        poll_fn(|_| self.open().answer.take().map_or(Poll::Pending, Poll::Ready)).await
    }
}

struct Element<'w, 'a> {
    position: usize,
    mailbox: &'w Mailbox<'a>,
    test: BoxFuture<'w, Result<bool>>,
}

impl Element<'_, '_> {
    /// Runs up to the verdict or, giving `None`, up to a question.
    async fn advance(mut self) -> (Self, Option<Result<bool>>) {
        let verdict = poll_fn(|task| match self.test.as_mut().poll(task) {
            Poll::Pending if self.mailbox.open().question.is_some() => Poll::Ready(None),
            poll => poll.map(Some),
        })
        .await;
        (self, verdict)
    }
}

/// The verdict on each element, or the error of the first that fails and its position.
pub(super) async fn test_all<'a>(
    root: &'a Node<'a>,
    context: &Context<'a>,
    elements: &[Value<'a>],
    settings: &'a Settings,
) -> Result<Vec<bool>, (usize, Error)> {
    let mailboxes: Vec<_> =
        elements.iter().map(|_| Mailbox { settings, mail: Mutex::default() }).collect();
    let mut waiting = Vec::with_capacity(elements.len());
    for (position, (element, mailbox)) in elements.iter().zip(&mailboxes).enumerate() {
        let mut walk = Walk::batched(Run::new(settings), mailbox);
        let test =
            Box::pin(async move { walk.test(root, Env::for_element(context, element)).await });
        waiting.push(Element { position, mailbox, test });
    }
    let mut verdicts = vec![false; elements.len()];
    let mut first_failure = None;
    while !waiting.is_empty() {
        let (mut queue, mut running) =
            (std::mem::take(&mut waiting).into_iter(), FuturesOrdered::new());
        loop {
            while running.len() < settings.limits.concurrency
                && let Some(element) = queue.next()
            {
                running.push_back(element.advance());
            }
            match running.next().await {
                Some((element, None)) => waiting.push(element),
                Some((element, Some(Ok(verdict)))) => {
                    verdicts.get_mut(element.position).into_iter().for_each(|slot| *slot = verdict);
                }
                // Later elements no longer matter. Earlier ones go on, as one may fail too.
                Some((element, Some(Err(error)))) => {
                    first_failure = Some((element.position, error));
                    break;
                }
                None => break,
            }
        }
        drop(running);
        answer_questions(&mut waiting).await;
    }
    first_failure.map_or(Ok(verdicts), Err)
}

/// The borrow is unique because an element is not `Sync`, and the future must be `Send`.
async fn answer_questions(waiting: &mut [Element<'_, '_>]) {
    let (evaluators, requests): (Vec<_>, Vec<_>) =
        waiting.iter().filter_map(|element| element.mailbox.open().question.take()).unzip();
    // An engine has one evaluator.
    let Some(evaluator) = evaluators.first() else { return };
    let mut answers = evaluator.ask_many(&requests).await.into_iter();
    for element in waiting {
        let unanswered = || Err(Error::eval("`hasPermission` failed on an earlier element"));
        element.mailbox.open().answer = Some(answers.next().unwrap_or_else(unanswered));
    }
}
