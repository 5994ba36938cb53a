//! Holds a large domain against one constant without a pass over all its members.
//!
//! A list of `n` constants gives a domain of about `n` members. Only the few that could equal a
//! constant need a row of their own. One member of each sort stands for the others.

use std::collections::{BTreeSet, HashMap};
use std::mem::{Discriminant, discriminant};

use indexmap::IndexMap;

use super::domain::Member;
use super::session::{Session, Var};
use super::terms::{Kind, TIMES};
use crate::language::{Decimal, Text, Time, Value, View, uuid};

/// Two scalars that are equal in any sense share one.
#[derive(PartialEq, Eq, Hash)]
enum Key {
    Boolean(bool),
    Number(u64),
    Text(String),
    Uuid([u64; 2]),
    Time(Time, i128),
}

fn keys(value: &Value<'_>) -> Vec<Key> {
    let view = value.view();
    let mut keys = match view {
        View::Bool(own) => vec![Key::Boolean(own)],
        View::Uuid(id) => vec![Key::Uuid(id)],
        View::Text(_, text) => {
            uuid::parse(text).map(Key::Uuid).into_iter().chain([Key::Text(text.into())]).collect()
        }
        // Adding zero turns -0 into 0.
        _ => Vec::from_iter(view.float().map(|it| Key::Number((it + 0.0).to_bits()))),
    };
    keys.extend(TIMES.iter().filter_map(|it| Some(Key::Time(*it, it.read(view)?.to_nanos()))));
    keys
}

/// All that decides whether a test for equality fails or answers no.
#[derive(PartialEq, Eq, Hash)]
struct Sort {
    form: (Kind, Option<Text>, bool),
    representation: Discriminant<View<'static>>,
    is_sample: bool,
    is_exact: bool,
    times: Vec<Time>,
}

impl Sort {
    fn of(member: &Member, keys: &[Key]) -> Self {
        let view = member.value.view();
        let time = |key: &Key| if let Key::Time(kind, _) = key { Some(*kind) } else { None };
        Self {
            form: member.form(),
            representation: discriminant(&view.unborrowed().unwrap_or(View::Null)),
            is_sample: member.is_sample,
            is_exact: matches!(Decimal::of(view), Some(Ok(_))),
            times: keys.iter().filter_map(time).collect(),
        }
    }
}

pub(super) struct Lookup {
    members: Vec<(Member, Var)>,
    by_key: HashMap<Key, Vec<usize>>,
    /// The positions of each sort's members, and where the term is one of them.
    sorts: Vec<(Vec<usize>, Var)>,
}

impl Lookup {
    pub fn new(members: Vec<(Member, Var)>, session: &mut Session) -> Self {
        let (mut by_key, mut sorts) = (HashMap::<_, Vec<_>>::new(), IndexMap::<_, Vec<_>>::new());
        for (at, (member, var)) in members.iter().enumerate() {
            let keys = keys(&member.value);
            sorts.entry(Sort::of(member, &keys)).or_default().push((at, *var));
            keys.into_iter().for_each(|key| by_key.entry(key).or_default().push(at));
        }
        let sorts = sorts.into_values().map(|all| {
            let (positions, vars): (_, Vec<_>) = all.into_iter().unzip();
            (positions, session.any(vars))
        });
        Self { sorts: sorts.collect(), members, by_key }
    }

    /// Members that give all that `==` and `equals` can give with the constant, each with where
    /// it stands for the term.
    pub fn rows(&self, constant: &Value<'_>, session: &mut Session) -> Vec<(Member, Var)> {
        let keys = keys(constant);
        let near = BTreeSet::from_iter(keys.iter().filter_map(|it| self.by_key.get(it)).flatten());
        let mut rows = Vec::from_iter(near.iter().filter_map(|at| self.members.get(**at).cloned()));
        for (positions, is_of_sort) in &self.sorts {
            let other = positions.iter().find(|at| !near.contains(at));
            let Some((member, _)) = other.and_then(|at| self.members.get(*at)) else { continue };
            let own = near.iter().filter(|at| positions.binary_search(at).is_ok());
            let is_not_near = own.filter_map(|at| self.members.get(**at)).map(|it| !it.1);
            rows.push((member.clone(), session.all(is_not_near.chain([*is_of_sort]).collect())));
        }
        rows
    }
}
