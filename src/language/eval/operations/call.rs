//! A call of application code.

use smallvec::SmallVec;
use spelguard_grammar::Span;

use crate::error::Result;
use crate::language::eval::operand::{Flow, Frame, Operand, Operation, Run, lend, test_value};
use crate::language::{Answer, Callee, Context, Lent, PermissionRequest, Spare, Value, ops};

pub(crate) struct Call<'c> {
    pub callee: Callee,
    pub args: Vec<Operand<'c>>,
    pub span: Span,
}

pub(crate) type Values<'a> = SmallVec<[Value<'a>; 3]>;

#[inline]
pub(crate) fn lent<'v, 'a>(values: &'v [Value<'a>]) -> SmallVec<[&'v Value<'a>; 4]> {
    values.iter().collect()
}

impl Call<'_> {
    #[inline]
    pub fn read_args<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        values: &mut Values<'a>,
    ) -> Result<()> {
        for arg in &self.args {
            values.push(arg.value(frame, run, &mut Spare::default())?);
        }
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn ask(&self, args: &[&Value<'_>], frame: &Frame<'_, '_>, run: &Run<'_>) -> Answer {
        let (caller, settings) = (frame.context.caller, run.tools.settings);
        let answer = match &self.callee {
            Callee::Code(callable) => callable.call(caller, &settings.roles, args),
            Callee::Permission(evaluator) => {
                evaluator.ask(&PermissionRequest::new(caller, args, settings)?).map(Value::from)
            }
        };
        self.transcribe(frame.context, args.iter().copied(), &answer);
        answer
    }

    #[inline]
    pub fn transcribe<'v, 'a: 'v>(
        &self,
        context: &Context<'_>,
        args: impl IntoIterator<Item = &'v Value<'a>>,
        answer: &Answer,
    ) {
        if let Some(transcript) = context.transcript() {
            transcript.note(self.callee.name(), args, answer);
        }
    }

    /// Notes an answer for a later replay, and places its error.
    #[inline]
    pub fn take(&self, answer: Answer, run: &mut Run<'_>) -> Answer {
        run.journal.iter_mut().for_each(|journal| journal.record(&answer));
        answer.map_err(|error| error.at(self.span))
    }
}

impl Operation for Call<'_> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        let mut args = SmallVec::<[_; 8]>::new();
        for arg in &self.args {
            lend!(let value = arg, frame, run, spare);
            args.push(value.clone());
        }
        if let Some(answer) = run.journal.as_mut().and_then(|journal| journal.replay()) {
            return answer.map_err(|error| error.at(self.span));
        }
        let answer = self.ask(&SmallVec::<[_; 8]>::from_iter(&args), frame, run);
        self.take(answer, run)
    }

    fn test(&self, frame: &Frame<'_, '_>, run: &mut Run<'_>) -> Result<Flow> {
        let (mut places, mut args) = ([(); 3].map(|()| Lent::empty()), [const { &Value::NULL }; 3]);
        for ((operand, place), arg) in self.args.iter().zip(&mut places).zip(&mut args) {
            match operand.peek_depth.and_then(|_| operand.look(frame, place)) {
                Some(value) => *arg = value,
                None => return test_value(self, frame, run),
            }
        }
        let Some(args) = args.get(..self.args.len()).filter(|_| run.trail.is_none()) else {
            return test_value(self, frame, run);
        };
        let answer = self.ask(args, frame, run);
        run.journal.iter_mut().for_each(|journal| journal.record(&answer));
        match answer {
            Ok(ref value) => ops::truth(value).map(Flow::from),
            Err(error) => Err(error.at(self.span)),
        }
    }
}
