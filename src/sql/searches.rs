//! The methods of lists, where the list or what is sought in it depends on the row.

use std::rc::Rc;

use spelguard_grammar::Code;
use spelguard_grammar::builtins::Method;

use super::collections::Collection;
use super::compare::Relation;
use super::mistakes::is_ordinary;
use super::translate::{Test, constants};
use super::{ByPath, Cases, Leaf, Translator, Truth, untranslatable};
use crate::error::{Error, Result};
use crate::language::Member;
use crate::language::ops::compare::{Nulls, equals};

impl<'a> Leaf<'a> {
    /// Those of a list whose length is known.
    pub fn items(&self) -> Option<Vec<Self>> {
        match self {
            Self::List(items) => Some(items.clone()),
            Self::Constant(value) => Some(value.items()?.map(Self::Constant).collect()),
            _ => None,
        }
    }

    fn is_time(&self) -> bool {
        self.sample().is_some_and(|it| it.view().time().is_some())
    }

    fn is_list(&self) -> bool {
        match self {
            Self::Row(place) => place.table.columns.children.has(&place.path),
            Self::Constant(value) => value.list().is_some(),
            Self::List(_) | Self::Elements(_) => true,
            Self::Field(_) | Self::Joined(_) => false,
        }
    }
}

impl<'a> Translator<'a> {
    /// `None` if it is no list, or no method that translates.
    pub fn of_list(
        &mut self,
        list: &Leaf<'a>,
        member: &Member,
        args: &[Leaf<'a>],
    ) -> Result<Option<Cases<'a>>> {
        match (member.method.filter(|_| list.is_list()), args) {
            (Some(Method::Contains), [needle]) => {
                self.contains(list, needle, member.nulls).map(Some)
            }
            (Some(method @ (Method::ContainsAny | Method::ContainsAll)), [needles]) => self
                .contains_many(list, needles, method == Method::ContainsAny, member.nulls)
                .map(Some),
            (Some(method @ (Method::IsEmpty | Method::Size)), []) => match self.collection(list)? {
                Some(all) if method == Method::Size => self.size(&all).map(Some),
                Some(all) => Ok(Some(Cases::of_truth(self.has_any(&all)?.inverted_if(true), true))),
                None => Ok(None),
            },
            _ => Ok(None),
        }
    }

    /// What `test` gives on an element of the collection.
    pub fn on_element(
        &mut self,
        all: &Rc<Collection<'a>>,
        test: &mut Test<'_, 'a>,
    ) -> Result<Cases<'a>> {
        self.within(all, |this| this.each_leaf(all.element.clone(), test))
    }

    /// Whether `answers` has `sought` for some element. `among` is as for [`Collection::narrowed`].
    /// An element that fails counts only if none is found.
    fn finds(
        &mut self,
        all: &Collection<'a>,
        answers: &Cases<'a>,
        sought: bool,
        among: Option<&[Leaf<'a>]>,
    ) -> Result<Cases<'a>> {
        let (truth, is_total) = answers.truth();
        let found =
            all.narrowed(&truth.inverted_if(!sought).yes, among.and_then(constants).as_deref());
        let Truth { yes, no } = self.has_any(&found)?;
        let no = no.and(&self.none_fails(all, answers)?);
        Ok(Cases::of_truth(Truth { yes, no }.inverted_if(!sought), is_total))
    }

    fn contains(&mut self, list: &Leaf<'a>, needle: &Leaf<'a>, nulls: Nulls) -> Result<Cases<'a>> {
        if needle.is_unusable() {
            return Ok(Cases::FAILS);
        }
        let equals = Relation::equals(nulls);
        let Some(all) = self.collection(list)? else {
            return self.among_items(list, needle, equals);
        };
        if all.element.each.iter().any(|(_, leaf)| leaf.is_unusable()) {
            return Err(order_decides("a search among floats or decimals"));
        }
        let answers = self.on_element(&all, &mut |this, it| this.relate(equals, it, needle))?;
        self.finds(&all, &answers, true, Some(std::slice::from_ref(needle)))
    }

    /// As in memory, items of another kind than the needle are passed over, unless all are.
    fn among_items(
        &mut self,
        list: &Leaf<'a>,
        needle: &Leaf<'a>,
        equals: Relation,
    ) -> Result<Cases<'a>> {
        let (mut items, mut tests) = (list.items().unwrap_or_default(), Vec::new());
        let (mut has_peer, mut is_total, mut stranger) = (false, true, None);
        if let Some(at) = items.iter().position(Leaf::is_unusable) {
            // The search fails if it gets that far.
            items.truncate(at);
            tests.push(Cases::FAILS.truth().0);
            (has_peer, is_total) = (true, false);
        }
        if let (Some(values), Leaf::Field(field)) = (constants(&items), needle) {
            let (listed, others) = field.among(values);
            has_peer |= others.len() < items.len();
            items = others.into_iter().map(Leaf::Constant).collect();
            tests.push(listed);
        }
        for item in &items {
            // A sample cannot tell for text that may name a variant, or spell a time.
            let needs_text = |one: &Leaf<'_>, other: &Leaf<'_>| {
                one.is_text() && (other.is_text() || one.as_constant().is_none() && other.is_time())
            };
            let is_decided = !needs_text(item, needle) && !needs_text(needle, item);
            match self.never_equal(item, needle).filter(|_| is_decided) {
                Some(error) => stranger = stranger.or(Some(error)),
                None => {
                    let (truth, never_fails) = self.relate(equals, item, needle)?.truth();
                    (has_peer, is_total) = (has_peer || !item.is_null(), is_total && never_fails);
                    tests.push(truth);
                }
            }
        }
        match stranger.filter(|_| !has_peer) {
            Some(error) => self.known(Err(error), !items.iter().any(Leaf::is_null)),
            None => self.paid_for(Truth::any(tests), is_total),
        }
    }

    fn never_equal(&mut self, one: &Leaf<'a>, other: &Leaf<'a>) -> Option<Error> {
        let error = equals(&one.sample()?, &other.sample()?, &mut self.tools.budget).err();
        error.filter(|it| it.code() == Code::NeverEqual)
    }

    /// `containsAny` if `is_any`, and else `containsAll`. In memory, each needle is sought in turn.
    fn contains_many(
        &mut self,
        list: &Leaf<'a>,
        needles: &Leaf<'a>,
        is_any: bool,
        nulls: Nulls,
    ) -> Result<Cases<'a>> {
        if let Some(all) = self.collection(needles)? {
            let answers = self.on_element(&all, &mut |this, it| this.contains(list, it, nulls))?;
            if !answers.is_total {
                return self
                    .mistake(order_decides("a search that can fail for some of the rows sought"));
            }
            return self.finds(&all, &answers, is_any, list.items().filter(|_| is_any).as_deref());
        }
        let Some(items) = needles.items() else {
            let sample =
                needles.sample().ok_or_else(|| untranslatable("a search for a whole object"))?;
            let error = Error::mismatch(format!("expected a list, found {}", sample.describe()));
            return self.known(Err(error), !sample.is_null());
        };
        // One subquery serves for any number of values, if no search for one can fail.
        if is_any
            && items.iter().all(|it| it.as_constant().is_some_and(is_ordinary))
            && let Some(all) = self.collection(list)?
            && all.element.each.iter().all(|(_, element)| {
                !element.is_unusable()
                    && items.iter().all(|it| self.never_equal(element, it).is_none())
            })
        {
            let answers =
                self.on_element(&all, &mut |this, it| this.contains(needles, it, nulls))?;
            return self.finds(&all, &answers, true, Some(&items));
        }
        let tests = items.iter().map(|item| self.contains(list, item, nulls));
        Ok(Self::logic(is_any, &tests.collect::<Result<Vec<_>>>()?))
    }
}

/// In memory, such a search fails or finds its match, whichever comes first. Rows have no order.
fn order_decides(search: &str) -> Error {
    untranslatable(search).advise("use `.?[…].isEmpty()`, or give it a fragment")
}
