//! Answers questions from a store, with one read for each generation of parents.

use std::collections::HashMap;

use indexmap::{IndexMap, IndexSet};

use super::{Acl, AclStore, AsyncAclStore, ObjectId, Permission, Sid};
use crate::error::{BoxError, Error};
use crate::language::{Authentication, DEEPEST_ACL, NAME_RANK, Rank, Roles, ranked_authorities};

pub(super) struct Question<'a> {
    pub caller: &'a Authentication,
    pub roles: &'a Roles,
    /// The object whose list is read next. It is `None` once the question is answered.
    pub object: Option<ObjectId>,
    pub any_of: Vec<Permission>,
    pub splits_grants: bool,
}

pub(super) struct Lookup<'a> {
    questions: Vec<Question<'a>>,
    answers: Vec<bool>,
    generation: usize,
}

impl<'a> Lookup<'a> {
    pub fn new(questions: Vec<Question<'a>>) -> Self {
        Self { answers: vec![false; questions.len()], questions, generation: 0 }
    }

    pub fn run(mut self, store: &impl AclStore) -> Result<Vec<bool>, BoxError> {
        while let Some(batches) = self.wanted() {
            let lists = batches.iter().map(|batch| store.read(batch));
            self.take(&batches, &lists.collect::<Result<Vec<_>, _>>()?)?;
        }
        Ok(self.answers)
    }

    pub async fn run_async(mut self, store: &impl AsyncAclStore) -> Result<Vec<bool>, BoxError> {
        while let Some(batches) = self.wanted() {
            let mut lists = Vec::new();
            for batch in &batches {
                lists.push(store.read(batch).await?);
            }
            self.take(&batches, &lists)?;
        }
        Ok(self.answers)
    }

    /// The objects to read next. A store may tell the spellings of a UUID apart, which the map that
    /// it answers with cannot. So a second spelling goes into a second batch.
    fn wanted(&self) -> Option<Vec<Vec<ObjectId>>> {
        let objects = self.questions.iter().flat_map(|it| &it.object);
        let (mut counts, mut batches) = (HashMap::<_, usize>::new(), Vec::<Vec<_>>::new());
        for (object, _) in IndexSet::<_>::from_iter(objects.map(|object| (object, object.id()))) {
            let count = counts.entry(object).or_default();
            match batches.get_mut(*count) {
                Some(batch) => batch.push(object.clone()),
                None => batches.push(vec![object.clone()]),
            }
            *count += 1;
        }
        (!batches.is_empty()).then_some(batches)
    }

    fn take(
        &mut self,
        batches: &[Vec<ObjectId>],
        lists: &[HashMap<ObjectId, Acl>],
    ) -> Result<(), Error> {
        let mut by_spelling = HashMap::new();
        for (batch, found) in batches.iter().zip(lists) {
            by_spelling.extend(batch.iter().map(|it| ((it, it.id()), found.get(it))));
        }
        if self.generation > DEEPEST_ACL {
            return Err(Error::limit(format!(
                "an ACL has more than {DEEPEST_ACL} ancestors, or is its own"
            )));
        }
        let mut known: Option<(&Authentication, IndexMap<String, Rank>)> = None;
        for (question, answer) in self.questions.iter_mut().zip(&mut self.answers) {
            let Some(object) = question.object.take() else { continue };
            let Some(acl) = by_spelling.get(&(&object, object.id())).copied().flatten() else {
                // A list that was lost may have denied, and `!hasPermission(…)` must not grant.
                if self.generation > 0 {
                    return Err(Error::eval("an ACL inherits from an object that has none"));
                }
                continue;
            };
            let Question { caller, roles, .. } = *question;
            known.take_if(|(other, _)| !std::ptr::eq(*other, caller));
            let (_, held) =
                known.get_or_insert_with(|| (caller, ranked_authorities(roles, caller)));
            let rank = |sid: &Sid| match sid {
                Sid::Principal(name) => (name == caller.name()).then_some(NAME_RANK),
                Sid::Authority(name) => held.get(name).copied(),
            };
            match acl.verdict((&question.any_of, question.splits_grants), rank) {
                Some(verdict) => *answer = verdict,
                None => question.object = acl.parent().cloned(),
            }
        }
        self.generation += 1;
        Ok(())
    }
}
