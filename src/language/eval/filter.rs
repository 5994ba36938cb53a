//! Filtering: fold what does not depend on the element, then test each one.

use std::convert::Infallible;

use smallvec::SmallVec;

use super::emit::Purpose;
use super::operand::{Frame, Run};
use super::program::{GRANT, Program};
use super::sweep::GROUP;
use super::together::{Trial, most_at_once, test_all};
use super::{Context, Filterable, Rule, without_waiting};
use crate::error::Result;
use crate::language::compile::fold::fold;
use crate::language::{Expose, Node, Part, Tools, Uses, Value};

/// Below this many elements, folding costs more than it saves.
const WORTH_FOLDING: usize = 24;

impl Rule {
    /// The items for which the rule is true, in order, each being `filterObject` in turn. Pass a
    /// slice, a reference to a collection, or any iterator; a map's entries have `key` and
    /// `value`.
    ///
    /// Whatever does not depend on `filterObject` is evaluated once, before the first item, and
    /// `hasPermission` and batch methods are asked in batches.
    ///
    /// # Errors
    ///
    /// The error of the first item on which the rule fails, with its
    /// [position](crate::Error::element), or that the rule [is async](Self::is_async).
    pub fn filter<T: Expose>(
        &self,
        context: &Context<'_>,
        items: impl IntoIterator<Item = T>,
    ) -> Result<Vec<T>> {
        self.require_sync()?;
        if self.is_better_together() {
            return without_waiting(self.filter_async(context, items));
        }
        let mut kept = Vec::new();
        self.test_each(context, items.into_iter(), |item, verdict| {
            if verdict {
                kept.push(item);
            }
        })?;
        Ok(kept)
    }

    /// [`filter`](Self::filter), for any rule. Several items may await application code at once,
    /// and the error is still that of the first in order.
    pub fn filter_async<'f, T: Expose + 'f, I: IntoIterator<Item = T>>(
        &'f self,
        context: &'f Context<'f>,
        items: I,
    ) -> impl Future<Output = Result<Vec<T>>> + use<'f, T, I> {
        let mut items: Vec<T> = items.into_iter().collect();
        async move {
            let verdicts = self.verdicts_on(context, &items).await?;
            items.keep(&verdicts);
            Ok(items)
        }
    }

    /// [`filter`](Self::filter) for a stream of any length: it takes one item at a time, and so
    /// asks `hasPermission` for each on its own. It ends after the first error.
    pub fn filter_iter<'f, T: Expose>(
        &'f self,
        context: &'f Context<'f>,
        items: impl IntoIterator<Item = T, IntoIter: 'f>,
    ) -> impl Iterator<Item = Result<T>> + 'f {
        let mut items = Some(items.into_iter().enumerate());
        let (mut program, context) = (None, self.at_one_time(context));
        std::iter::from_fn(move || {
            let context = &*context;
            let next = items.as_mut()?.find_map(|(position, item)| {
                let verdict = self.require_sync().and_then(|()| {
                    let program = program.get_or_insert_with(|| self.folded(context));
                    self.test(program, context, &item.to_value(), position)
                });
                verdict.map(|kept| kept.then_some(item)).transpose()
            });
            items.take_if(|_| !matches!(next, Some(Ok(_))));
            next
        })
    }

    /// Removes the elements for which the rule is false. It fails as [`filter`](Self::filter) does,
    /// and then leaves the collection whole.
    pub fn retain(&self, context: &Context<'_>, collection: &mut impl Filterable) -> Result<()> {
        let verdicts = self.verdicts(context, collection)?;
        collection.keep(&verdicts);
        Ok(())
    }

    /// [`retain`](Self::retain), for any rule. Dropping the future leaves the collection whole.
    pub async fn retain_async(
        &self,
        context: &Context<'_>,
        collection: &mut impl Filterable,
    ) -> Result<()> {
        let verdicts = self.verdicts_async(context, collection).await?;
        collection.keep(&verdicts);
        Ok(())
    }

    pub(crate) fn verdicts(
        &self,
        context: &Context<'_>,
        collection: &impl Filterable,
    ) -> Result<Vec<bool>> {
        self.require_sync()?;
        if self.is_better_together() {
            return without_waiting(self.verdicts_async(context, collection));
        }
        collection.check_is_collection()?;
        self.verdicts_now(context, collection.elements())
    }

    /// The future holds only the elements, so it is `Send` whatever the collection is.
    pub(crate) fn verdicts_async<'f, C: Filterable>(
        &'f self,
        context: &'f Context<'f>,
        collection: &'f C,
    ) -> impl Future<Output = Result<Vec<bool>>> + use<'f, C> {
        let elements: Result<Vec<_>> =
            collection.check_is_collection().map(|()| collection.elements().collect());
        async move { self.verdicts_on(context, &elements?).await }
    }

    fn verdicts_now(
        &self,
        context: &Context<'_>,
        items: impl Iterator<Item: Expose>,
    ) -> Result<Vec<bool>> {
        let mut verdicts = Vec::with_capacity(items.size_hint().0);
        self.test_each(context, items, |_, verdict| verdicts.push(verdict))?;
        Ok(verdicts)
    }

    async fn verdicts_on<T: Expose>(
        &self,
        context: &Context<'_>,
        items: &[T],
    ) -> Result<Vec<bool>> {
        if !self.is_better_together() || items.is_empty() {
            return self.verdicts_now(context, items.iter());
        }
        let context = &*self.at_one_time(context);
        let folded = self.fold_async(context).await;
        let program = &Program::of_condition(&folded, Purpose::Batching, self.principals());
        drop(folded);
        let settings = self.settings();
        let mut verdicts = Vec::with_capacity(items.len());
        for window in items.chunks(most_at_once(program, settings)) {
            let elements: Vec<Value<'_>> = window.iter().map(T::to_value).collect();
            let mut trials = Vec::with_capacity(elements.len());
            for element in &elements {
                trials.push(Trial { program, settings, context, element: Some(element) });
            }
            let (start, tested) = (verdicts.len(), test_all(&trials).await);
            verdicts.extend(tested.map_err(|(at, error)| error.on_element(start + at))?);
        }
        Ok(verdicts)
    }

    fn test_each<T: Expose>(
        &self,
        context: &Context<'_>,
        items: impl Iterator<Item = T>,
        mut take: impl FnMut(T, bool),
    ) -> Result<()> {
        let mut items = items.peekable();
        if items.peek().is_none() {
            return Ok(());
        }
        let context = &*self.at_one_time(context);
        let are_few = items.size_hint().1.is_some_and(|most| most < WORTH_FOLDING);
        if are_few && !self.root().uses.any_of(Uses::HOST) && !self.program().has_loops {
            for (position, item) in items.enumerate() {
                let test = |it: &Program<'_>| self.test(it, context, &item.to_value(), position);
                let verdict = match test(self.program()) {
                    // What folding works out is not charged to the element.
                    Err(error) if error.kind() == crate::ErrorKind::Limit => {
                        test(&self.folded(context))
                    }
                    verdict => verdict,
                }?;
                take(item, verdict);
            }
            return Ok(());
        }
        let program = self.folded(context);
        let (mut group, mut waiting) = (Vec::with_capacity(GROUP), Vec::new());
        for start in (0..).step_by(GROUP) {
            group.extend(items.by_ref().take(GROUP));
            let elements: SmallVec<[Value<'_>; GROUP]> = group.iter().map(T::to_value).collect();
            let verdicts =
                program.sweep(context, &elements, self.settings().limits.steps, &mut waiting);
            drop(elements);
            let is_last = group.len() < GROUP;
            for ((position, item), known) in (start..).zip(group.drain(..)).zip(verdicts) {
                let verdict = known
                    .map_or_else(|| self.test(&program, context, &item.to_value(), position), Ok)?;
                take(item, verdict);
            }
            if is_last {
                break;
            }
        }
        Ok(())
    }

    fn test(
        &self,
        program: &Program<'_>,
        context: &Context<'_>,
        element: &Value<'_>,
        position: usize,
    ) -> Result<bool> {
        let (frame, mut run) =
            (Frame::of(context, Some(element)), Run::new(self.settings(), context));
        let end = program.run_tests(program.entry, &frame, &mut run);
        end.map(|end| end == GRANT).map_err(|error| error.on_element(position))
    }

    /// The program that is left for each element.
    fn folded<'a>(&'a self, context: &Context<'a>) -> Program<'a> {
        Program::of_condition(
            &self.fold(context, Uses::ELEMENT),
            Purpose::Deciding,
            self.principals(),
        )
    }

    /// The rule with all that does not depend on `unknown` worked out. It must not be async.
    pub(crate) fn fold<'a>(&'a self, context: &Context<'a>, unknown: Uses) -> Node<'a> {
        let (context, mut tools) = (&*self.at_one_time(context), Tools::new(self.settings()));
        let Ok(folded) = fold::<Infallible>(self.root(), unknown, &mut |part, parameters| {
            Ok(self.value_of(part, parameters, context, &mut tools))
        });
        folded
    }

    /// Folds until a part calls application code, awaits that part, and starts again with its
    /// answer. Folding is deterministic, so the answers are asked for in the same order each time.
    pub(crate) async fn fold_async<'a>(&'a self, context: &Context<'a>) -> Node<'a> {
        let mut answers: Vec<(Part<'a, 'static>, Result<Value<'a>>)> = Vec::new();
        let (context, mut for_calls) = (&*self.at_one_time(context), Tools::new(self.settings()));
        loop {
            let (mut tools, mut known) = (Tools::new(self.settings()), answers.iter());
            let attempt = fold(self.root(), Uses::ELEMENT, &mut |part, parameters| {
                if !part.uses().any_of(Uses::HOST) {
                    return Ok(self.value_of(part, parameters, context, &mut tools));
                }
                match known.next() {
                    Some((asked, answer)) if std::ptr::eq(asked.start, part.start) => {
                        Ok(answer.clone())
                    }
                    Some(_) => {
                        Ok(Err(crate::Error::eval("the data changed while the rule read it")))
                    }
                    None => Err((part, parameters.to_vec())),
                }
            });
            let (part, parameters) = match attempt {
                Ok(folded) => return folded,
                Err(open) => open,
            };
            let answer = self.value_of_async(part, &parameters, context, &mut for_calls).await;
            answers.push((part, answer));
        }
    }
}
