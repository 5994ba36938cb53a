//! Runs many decisions side by side, so that their questions to application code go out in
//! batches: the elements of a filter, the buttons of a page, or the fields of a result.

use futures_util::StreamExt;
use futures_util::stream::FuturesOrdered;

use super::emit::Purpose;
use super::machine::Machine;
use super::operand::Run;
use super::operations::{Values, lent};
use super::program::{GRANT, Program, broken};
use super::{Context, Rule};
use crate::error::{Error, Result};
use crate::language::{
    Answer, Asker, Authentication, Callee, PermissionRequest, Settings, Uses, Value,
};

/// The verdict on each decision, or the position and the error of the first that fails.
type Verdicts = Result<Vec<bool>, (usize, Error)>;

/// One decision to make.
pub(super) struct Trial<'m, 'a> {
    pub program: &'a Program<'a>,
    pub settings: &'m Settings,
    pub context: &'m Context<'a>,
    pub element: Option<&'m Value<'a>>,
}

/// A decision on its way to a verdict.
struct Task<'m, 'a> {
    position: usize,
    machine: Machine<'m, 'a>,
    /// The arguments of the call that it has paused at, and then its answer.
    question: Values<'a>,
    answer: Option<Answer>,
}

/// What the questions of one batch have in common. Application code relies on the one caller.
#[derive(Clone, Copy)]
struct Addressee<'m> {
    callee: &'m Callee,
    caller: Option<&'m Authentication>,
    settings: &'m Settings,
}

impl Addressee<'_> {
    fn is(self, other: Addressee<'_>) -> bool {
        self.callee.is(other.callee)
            && std::ptr::eq(self.settings, other.settings)
            && Authentication::are_one(self.caller, other.caller)
    }

    /// An answer for each question in order, at least up to the first that failed.
    async fn ask(self, questions: &[&[Value<'_>]]) -> Vec<Answer> {
        let Self { callee, caller, settings } = self;
        match callee {
            Callee::Code(callable) => {
                let lent: Vec<_> = questions.iter().map(|question| lent(question)).collect();
                let calls: Vec<_> = lent.iter().map(|call| call.as_slice()).collect();
                callable.call_many(Asker { caller, settings }, &calls).await
            }
            Callee::Permission(evaluator) => {
                let mut requests = Vec::with_capacity(questions.len());
                for question in questions {
                    match PermissionRequest::new(caller, &lent(question), settings) {
                        Ok(request) => requests.push(request),
                        Err(error) => return vec![Err(error)],
                    }
                }
                let answers = evaluator.ask_many(&requests).await;
                answers.into_iter().map(|answer| answer.map(Value::from)).collect()
            }
        }
    }
}

impl<'m, 'a> Task<'m, 'a> {
    /// Runs up to the verdict or, giving `None`, up to a question.
    async fn advance(&mut self) -> Result<Option<bool>> {
        let machine = &mut self.machine;
        self.answer.take().map(|answer| machine.answered(answer)).transpose()?;
        machine.drive(true).await?;
        if machine.call().is_none() {
            return Ok(Some(machine.place == GRANT));
        }
        self.question.clear();
        machine.question(&mut self.question).map(|()| None)
    }

    async fn advanced(&mut self) -> (&mut Self, Result<Option<bool>>) {
        let outcome = self.advance().await;
        (self, outcome)
    }

    fn addressee(&self) -> Option<Addressee<'m>> {
        let call = self.machine.call()?;
        let (caller, settings) = (self.machine.context.caller, self.machine.run.tools.settings);
        Some(Addressee { callee: &call.callee, caller, settings })
    }
}

/// Services go first, so that the permission questions behind them join those that wait already.
fn next_addressee<'m>(waiting: &[&mut Task<'m, '_>]) -> Option<Addressee<'m>> {
    let mut all = waiting.iter().filter_map(|task| task.addressee());
    all.clone().find(|it| matches!(it.callee, Callee::Code(_))).or_else(|| all.next())
}

pub(super) async fn test_all(trials: &[Trial<'_, '_>]) -> Verdicts {
    let at_once = trials.iter().map(|trial| trial.settings.limits.concurrency).min().unwrap_or(1);
    let mut tasks = Vec::with_capacity(trials.len());
    for (position, trial) in trials.iter().enumerate() {
        let Trial { program, settings, context, element } = *trial;
        let mut machine = Machine::new(program, context, Run::new(settings, context));
        machine.element = element;
        tasks.push(Task { position, machine, question: Values::new(), answer: None });
    }
    let (mut ready, mut waiting) = (Vec::from_iter(&mut tasks), Vec::new());
    let (mut verdicts, mut first_failure) = (vec![false; trials.len()], None);
    loop {
        let (mut queue, mut running) = (ready.into_iter(), FuturesOrdered::new());
        loop {
            while running.len() < at_once
                && let Some(task) = queue.next()
            {
                running.push_back(task.advanced());
            }
            match running.next().await {
                Some((task, Ok(None))) => waiting.push(task),
                Some((task, Ok(Some(verdict)))) => {
                    verdicts.get_mut(task.position).into_iter().for_each(|slot| *slot = verdict);
                }
                // Later decisions no longer matter. Earlier ones go on, as one may fail too.
                Some((task, Err(error))) => {
                    waiting.retain(|other| other.position < task.position);
                    first_failure = Some((task.position, error));
                    break;
                }
                None => break,
            }
        }
        drop(running);
        waiting.sort_by_key(|task| task.position);
        let Some(first) = waiting.first() else { return first_failure.map_or(Ok(verdicts), Err) };
        let addressee = next_addressee(&waiting).ok_or_else(|| (first.position, broken()))?;
        let is_asked =
            |task: &mut &mut Task<'_, '_>| task.addressee().is_some_and(|own| own.is(addressee));
        ready = waiting.extract_if(.., is_asked).collect();
        let questions: Vec<_> = ready.iter().map(|task| task.question.as_slice()).collect();
        let mut answers = addressee.ask(&questions).await.into_iter();
        for task in &mut ready {
            let unanswered = || Err(Error::eval("an earlier question of the batch failed"));
            let answer = answers.next().unwrap_or_else(unanswered);
            task.machine
                .call()
                .into_iter()
                .for_each(|it| it.transcribe(task.machine.context, &task.question, &answer));
            task.answer = Some(answer);
        }
    }
}

/// How many runs of a program may be under way. All have their registers at once.
pub(super) fn most_at_once(program: &Program<'_>, settings: &Settings) -> usize {
    const MOST_REGISTERS: usize = 1 << 20;
    settings.limits.batch.min(1 + MOST_REGISTERS / (1 + program.registers))
}

impl Rule {
    /// Whether many decisions gain by running side by side.
    pub(super) fn is_better_together(&self) -> bool {
        self.root().uses.any_of(Uses::ASYNC | Uses::BATCHED)
    }

    /// What [`allows_async`](Self::allows_async) says of each rule on its context.
    pub(crate) async fn allow_each(cases: &[(&Self, &Context<'_>)]) -> Verdicts {
        if !cases.iter().any(|(rule, _)| rule.is_better_together()) {
            let verdicts = cases.iter().map(|(rule, context)| rule.allows(context));
            return verdicts.enumerate().map(|(at, it)| it.map_err(|error| (at, error))).collect();
        }
        let mut trials = Vec::with_capacity(cases.len());
        for (rule, context) in cases {
            let (program, settings) = (rule.program_to(Purpose::Batching), rule.settings());
            trials.push(Trial { program, settings, context, element: None });
        }
        let most = trials.iter().map(|it| most_at_once(it.program, it.settings)).min();
        let mut verdicts = Vec::with_capacity(trials.len());
        for window in trials.chunks(most.unwrap_or(1)) {
            let (start, tested) = (verdicts.len(), test_all(window).await);
            verdicts.extend(tested.map_err(|(position, error)| (start + position, error))?);
        }
        Ok(verdicts)
    }
}
