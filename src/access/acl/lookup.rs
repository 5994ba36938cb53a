//! Answers questions from a store, with one read for each generation of parents.

use std::collections::HashMap;

use indexmap::IndexSet;

use super::{Acl, AclStore, AsyncAclStore, ObjectId, Permission, Sid};
use crate::error::{BoxError, Error};
use crate::host::DEEPEST_ACL;
use crate::identity::{Authentication, Roles};

pub(super) struct Question<'a> {
    pub caller: &'a Authentication,
    pub roles: &'a Roles,
    /// The object whose list is read next. It is `None` once the question is answered.
    pub object: Option<ObjectId>,
    pub any_of: Vec<Permission>,
}

pub(super) struct Lookup<'a> {
    questions: Vec<Question<'a>>,
    answers: Vec<bool>,
    generation: usize,
}

/// In batches that have no two equal objects.
fn apart(objects: Vec<ObjectId>) -> Vec<Vec<ObjectId>> {
    let (mut counts, mut batches) = (HashMap::<_, usize>::new(), Vec::<Vec<_>>::new());
    for object in objects {
        let count = counts.entry(object.clone()).or_default();
        match batches.get_mut(*count) {
            Some(batch) => batch.push(object),
            None => batches.push(vec![object]),
        }
        *count += 1;
    }
    batches
}

impl<'a> Lookup<'a> {
    pub fn new(questions: Vec<Question<'a>>) -> Self {
        Self { answers: vec![false; questions.len()], questions, generation: 0 }
    }

    pub fn run(mut self, store: &impl AclStore) -> Result<Vec<bool>, BoxError> {
        while let Some(objects) = self.wanted() {
            let lists = store.read(&objects)?;
            self.take(|object| lists.get(object))?;
        }
        Ok(self.answers)
    }

    pub async fn run_async(mut self, store: &impl AsyncAclStore) -> Result<Vec<bool>, BoxError> {
        while let Some(objects) = self.wanted() {
            if store.tables().is_none() {
                let lists = store.read(&objects).await?;
                self.take(|object| lists.get(object))?;
                continue;
            }
            // Spring's tables tell the spellings of a UUID apart, which one map cannot.
            let mut lists = HashMap::new();
            for batch in apart(objects) {
                let found = store.read(&batch).await?.into_iter();
                lists.extend(found.map(|(object, acl)| ((object.id().to_owned(), object), acl)));
            }
            self.take(|object| lists.get(&(object.id().to_owned(), object.clone())))?;
        }
        Ok(self.answers)
    }

    fn wanted(&self) -> Option<Vec<ObjectId>> {
        // Each spelling of a UUID is asked for, since a store may know only one of them.
        let objects = self.questions.iter().flat_map(|it| &it.object);
        let objects: IndexSet<_> = objects.map(|object| (object, object.id())).collect();
        (!objects.is_empty())
            .then(|| objects.into_iter().map(|(object, _)| object.clone()).collect())
    }

    fn take<'l>(&mut self, list_of: impl Fn(&ObjectId) -> Option<&'l Acl>) -> Result<(), Error> {
        if self.generation > DEEPEST_ACL {
            return Err(Error::limit(format!(
                "an ACL has more than {DEEPEST_ACL} ancestors, or is its own"
            )));
        }
        let mut known: Option<(&Authentication, IndexSet<String>)> = None;
        for (question, answer) in self.questions.iter_mut().zip(&mut self.answers) {
            let Some(object) = question.object.take() else { continue };
            let Some(acl) = list_of(&object) else {
                // A list that was lost may have denied, and `!hasPermission(…)` must not grant.
                if self.generation > 0 {
                    return Err(Error::eval("an ACL inherits from an object that has none"));
                }
                continue;
            };
            let Question { caller, roles, .. } = *question;
            known.take_if(|(other, _)| !std::ptr::eq(*other, caller));
            let (_, held) = known.get_or_insert_with(|| {
                let seen = caller.under(&roles.prefix);
                (
                    caller,
                    roles.hierarchy.reachable(seen.held()).into_iter().map(str::to_owned).collect(),
                )
            });
            let rank = |sid: &Sid| match sid {
                Sid::Principal(name) => (name == caller.name()).then_some(0),
                Sid::Authority(name) => held.get_index_of(name.as_str()).map(|at| at + 1),
            };
            match acl.verdict(&question.any_of, rank) {
                Some(verdict) => *answer = verdict,
                None => question.object = acl.parent().cloned(),
            }
        }
        self.generation += 1;
        Ok(())
    }
}
