//! Values to try for what an unknown clause reads, since a model says nothing true about those.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use indexmap::IndexSet;
use serde_json::{Value as Json, json};

use super::example::written;
use super::session::Model;
use super::terms::{Kind, Term};
use crate::language::{DEFAULT_PREFIX, Types, Value};

pub(super) struct Guesses {
    /// Each term that an unknown reads, with the values that fit it.
    inputs: Vec<(Term, Vec<Json>)>,
}

#[derive(Default)]
pub(super) struct Guess {
    /// They take the place of the model's.
    pub values: HashMap<Term, Json>,
    /// Beside the model's, for a rule that reads a value as a name.
    pub authorities: Vec<String>,
}

fn near(model: &Model) -> IndexSet<Json> {
    let constants = Vec::from_iter(model.values.keys().filter_map(|it| it.value()));
    let mut all: IndexSet<Json> = constants.iter().filter_map(|it| written(it)).collect();
    let numbers =
        Vec::from_iter(constants.iter().filter_map(|it| it.as_i64()).take(6).chain([0, 1]));
    for (one, other) in numbers.iter().flat_map(|one| numbers.iter().map(move |it| (*one, *it))) {
        let operations = [i64::checked_add, i64::checked_sub, i64::checked_div, i64::checked_mul];
        all.extend(operations.iter().filter_map(|it| it(one, other)).map(Json::from));
    }
    for length in numbers.iter().filter_map(|it| usize::try_from(*it).ok()).filter(|it| *it < 4_096)
    {
        let of_length = |it| [json!("a".repeat(it)), json!(vec![1; it])];
        all.extend([length, length + 1].into_iter().flat_map(of_length));
    }
    let others = model.values.values().filter(|it| !it.kind.has_parts() && it.kind != Kind::Null);
    let others = model.computed.iter().chain(others.map(|it| &it.value));
    all.extend(others.filter_map(written).take(24));
    let texts = model.values.values().filter_map(|it| it.value.as_str()).take(4);
    all.extend(texts.map(|it| it.to_uppercase().into()));
    for text in constants.iter().filter_map(|it| it.as_str()).take(12) {
        let forms =
            [format!("{text}x"), format!("x{text}"), text.to_uppercase(), text.to_lowercase()];
        all.extend(forms.map(Json::from));
        all.extend([json!([text]), json!({ text: true })]);
    }
    all
}

impl Guesses {
    pub fn new(model: &Model, types: &Types) -> Self {
        let parts =
            model.values.keys().filter(|it| it.is_unknown()).flat_map(|it| it.origin.parts());
        let is_input = |it: &&Term| it.fixed_kind().is_none() && !it.is_unknown();
        let inputs: IndexSet<&Term> = parts.filter(is_input).collect();
        let is_record = |term: &Term| term.is_root("authentication") || term.is_root("request");
        let all = if inputs.is_empty() { IndexSet::new() } else { near(model) };
        let fitting = |term: &Term| {
            let fits = |it: &&Json| term.may_be(Kind::of(&Value::from(*it)), types);
            Vec::from_iter(all.iter().filter(fits).cloned())
        };
        let inputs =
            inputs.into_iter().filter(|it| !is_record(it)).map(|it| (it.clone(), fitting(it)));
        Self { inputs: inputs.filter(|it| !it.1.is_empty()).collect() }
    }

    /// How many rounds are worth a try.
    pub fn rounds(&self) -> usize {
        let sum: usize = self.inputs.iter().map(|it| it.1.len()).sum();
        (sum * self.inputs.len()).min(300)
    }

    /// The first rounds change one input at a time.
    pub fn round(&self, round: usize) -> Guess {
        let all =
            self.inputs.iter().flat_map(|(term, values)| values.iter().map(move |it| (term, it)));
        let mixed = self.inputs.iter().filter_map(|(term, values)| {
            let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one((round, term.id));
            Some((term, values.get(hash as usize % values.len())?))
        });
        let chosen = all.clone().nth(round).map_or_else(|| mixed.collect(), |one| vec![one]);
        let names = chosen.iter().filter_map(|it| it.1.as_str()).filter(|_| round % 2 == 1);
        let authorities =
            names.flat_map(|it| [it.to_owned(), [DEFAULT_PREFIX, it].concat()]).collect();
        let values = chosen.into_iter().map(|(term, it)| (term.clone(), it.clone())).collect();
        Guess { values, authorities }
    }
}
