//! Values to try for what an unknown clause reads, since a model says nothing true about those.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use indexmap::IndexSet;
use serde_json::{Value as Json, json};

use super::example::written;
use super::session::Model;
use super::terms::{Kind, Origin, Term};
use crate::language::{DEFAULT_PREFIX, Types, Value};

pub(super) struct Guesses {
    /// Each term that an unknown reads, with the values that fit it.
    inputs: Vec<(Term, Vec<Json>)>,
}

fn near(model: &Model) -> IndexSet<Json> {
    let constants = Vec::from_iter(model.values.keys().filter_map(Term::value));
    let mut all: IndexSet<Json> = constants.iter().filter_map(|it| written(it)).collect();
    let numbers =
        Vec::from_iter(constants.iter().filter_map(|it| it.as_i64()).take(6).chain([0, 1]));
    for (one, other) in numbers.iter().flat_map(|one| numbers.iter().map(move |it| (*one, *it))) {
        let results = [
            one.checked_add(other),
            one.checked_sub(other),
            one.checked_div(other),
            one.checked_mul(other),
        ];
        all.extend(results.into_iter().flatten().map(Json::from));
    }
    for length in numbers.iter().filter_map(|it| usize::try_from(*it).ok()).filter(|it| *it < 64) {
        all.extend(
            [length, length + 1]
                .into_iter()
                .flat_map(|it| [json!("a".repeat(it)), json!(vec![1; it])]),
        );
    }
    for text in constants.iter().filter_map(|it| it.as_str()).take(12) {
        let forms =
            [format!("{text}x"), format!("x{text}"), text.to_uppercase(), text.to_lowercase()];
        all.extend(forms.map(Json::from));
        all.insert(json!([text]));
        all.insert(json!({ text: true }));
    }
    all
}

impl Guesses {
    pub fn new(model: &Model, types: &Types) -> Self {
        let unknowns = model.values.keys().filter(|it| matches!(it.origin, Origin::Unknown(..)));
        let is_input =
            |it: &&Term| it.fixed_kind().is_none() && !matches!(it.origin, Origin::Unknown(..));
        let inputs: IndexSet<&Term> =
            unknowns.flat_map(|it| it.origin.parts()).filter(is_input).collect();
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

    /// Values for some inputs, and authorities for a rule that reads one as a name. The first
    /// rounds change one input at a time.
    pub fn round(&self, round: usize) -> (HashMap<Term, Json>, Vec<String>) {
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
        (chosen.into_iter().map(|(term, it)| (term.clone(), it.clone())).collect(), authorities)
    }
}
