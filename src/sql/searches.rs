//! The methods of lists, where the list or what is sought in it depends on the row.

use std::rc::Rc;

use spelguard_grammar::builtins::Method;

use super::cases::{Cases, Leaf};
use super::collections::Collection;
use super::compare::{Relation, untranslatable};
use super::translate::Translator;
use crate::error::{Error, Result};
use crate::language::ops::member::Member;

impl<'a> Leaf<'a> {
    /// Those of a list whose length is known.
    pub fn items(&self) -> Option<Vec<Self>> {
        match self {
            Self::List(items) => Some(items.clone()),
            Self::Constant(value) => Some(value.items()?.map(Self::Constant).collect()),
            _ => None,
        }
    }

    fn is_list(&self) -> bool {
        match self {
            Self::Row(place) => place.table.columns.children_at(&place.path).is_some(),
            Self::Constant(value) => value.list().is_some(),
            Self::List(_) | Self::Elements(_) => true,
            Self::Field(_) => false,
        }
    }
}

type Test<'t, 'a> = dyn FnMut(&mut Translator<'a>, &Leaf<'a>) -> Result<Cases<'a>> + 't;

impl<'a> Translator<'a> {
    /// `None` if it is no list, or no method that translates.
    pub fn of_list(
        &mut self,
        list: &Leaf<'a>,
        member: &Member,
        args: &[Leaf<'a>],
    ) -> Result<Option<Cases<'a>>> {
        match (member.method.filter(|_| list.is_list()), args) {
            (Some(Method::Contains), [needle]) => self.contains(list, needle).map(Some),
            (Some(Method::ContainsAny), [needles]) => {
                self.contains_many(list, needles, true).map(Some)
            }
            (Some(Method::ContainsAll), [needles]) => {
                self.contains_many(list, needles, false).map(Some)
            }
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
        self.within(all, |this| {
            this.each_case(std::slice::from_ref(&all.element), &mut |this, element| match element {
                [element] => test(this, element),
                _ => Ok(Cases::FAILS),
            })
        })
    }

    /// Whether `test` gives `sought` for some element. `among` is as for [`Collection::narrowed`].
    fn finds(
        &mut self,
        all: &Rc<Collection<'a>>,
        (sought, among): (bool, Option<Vec<Leaf<'a>>>),
        test: &mut Test<'_, 'a>,
    ) -> Result<Cases<'a>> {
        let (truth, true) = self.on_element(all, test)?.truth() else {
            // In memory, a search fails if it meets NaN before a match. Rows have no order that
            // could say which comes first.
            return Err(untranslatable("a search among floats or decimals")
                .advise("use `.?[…].isEmpty()`, or give it a fragment"));
        };
        let among = among.as_deref().and_then(super::translate::constants);
        let found = all.narrowed(&truth.inverted_if(!sought).yes, among.as_deref());
        Ok(Cases::of_truth(self.has_any(&found)?.inverted_if(!sought), true))
    }

    fn contains(&mut self, list: &Leaf<'a>, needle: &Leaf<'a>) -> Result<Cases<'a>> {
        if needle.as_constant().is_some_and(|it| it.view().usable().is_err()) {
            return Ok(Cases::FAILS);
        }
        if let Some(all) = self.collection(list)? {
            self.doubt_unlike_elements(&all, std::slice::from_ref(needle))?;
            let among = Some(vec![needle.clone()]);
            return self.finds(&all, (true, among), &mut |this, it| {
                this.relate(Relation::Equals, it, needle)
            });
        }
        if let (Leaf::Constant(list), Leaf::Field(field)) = (list, needle) {
            let truth =
                field.among(list.items().into_iter().flatten(), !self.columns.has_no_blobs)?;
            return self.paid_for(truth);
        }
        let items = list.items().unwrap_or_default();
        let tests = items.iter().map(|item| self.relate(Relation::Equals, item, needle));
        Ok(Self::logic(true, &tests.collect::<Result<Vec<_>>>()?))
    }

    /// `containsAny` if `is_any`, and else `containsAll`.
    fn contains_many(
        &mut self,
        list: &Leaf<'a>,
        needles: &Leaf<'a>,
        is_any: bool,
    ) -> Result<Cases<'a>> {
        if let Some(all) = self.collection(needles)? {
            self.doubt_unlike_elements(&all, &list.items().unwrap_or_default())?;
            let among = list.items().filter(|_| is_any);
            return self.finds(&all, (is_any, among), &mut |this, it| this.contains(list, it));
        }
        let Some(items) = needles.items() else {
            let sample =
                needles.sample().ok_or_else(|| untranslatable("a search for a whole object"))?;
            let error = Error::mismatch(format!("expected a list, found {}", sample.describe()));
            return self.known(Err(error), !sample.is_null());
        };
        let is_usable =
            |it: &Leaf<'_>| it.as_constant().is_some_and(|it| it.view().usable().is_ok());
        // One subquery serves for any number of values.
        if is_any
            && items.iter().all(is_usable)
            && let Some(all) = self.collection(list)?
        {
            self.doubt_unlike_elements(&all, &items)?;
            return self
                .finds(&all, (true, Some(items)), &mut |this, it| this.contains(needles, it));
        }
        let tests = items.iter().map(|item| self.contains(list, item));
        Ok(Self::logic(is_any, &tests.collect::<Result<Vec<_>>>()?))
    }

    fn doubt_unlike_elements(&mut self, all: &Collection<'a>, others: &[Leaf<'a>]) -> Result<()> {
        let samples = all.element.each.iter().filter_map(|(_, leaf)| leaf.sample());
        if let Some(element) = Vec::from_iter(samples).iter().find(|it| !it.is_null()) {
            self.doubt_text_with_numbers(element, others.iter().filter_map(Leaf::sample))?;
        }
        Ok(())
    }
}
