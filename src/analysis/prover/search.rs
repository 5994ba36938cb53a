//! Looks for a request that makes a formula true, and that the real evaluator confirms.

use indexmap::IndexSet;
use serde_json::Value as Json;

use super::circuit::Lit;
use super::example::{Draft, Target};
use super::guesses::{Guess, Guesses};
use super::realise::realised;
use super::session::{Model, Session};
use super::terms::{Kind, World};
use super::{Result, Stop};
use crate::language::ANONYMOUS;

const MOST_MODELS: usize = 16;
/// Guesses ignore most of a model, so further models would only repeat them.
const MODELS_WITH_GUESSES: usize = 3;
const STEPS_PER_REPLAY: usize = 500;

/// The request, and what `judge` made of it, or `None` if it is proved that there is none.
/// `judge` replays a request, and gives what came of it if that is what is sought.
pub(crate) fn find<T: PartialEq>(
    world: &mut World<'_>,
    goal: Lit,
    target: &Target,
    judge: &mut dyn FnMut(&Json) -> Option<T>,
) -> Result<Option<(Json, T)>> {
    if goal == Lit::FALSE {
        return Ok(None);
    }
    let (mut session, mut reason) = (Session::new(world, &[goal])?, None);
    for count in 0..MOST_MODELS {
        let Some(model) = session.best(goal)? else { break };
        let models = realised(&model, world);
        let Some(first) = models.first() else { break };
        let guesses = Guesses::new(first, &world.schema.types);
        let rounds = if count < MODELS_WITH_GUESSES { guesses.rounds() } else { 0 };
        let has_objects = model.values.values().any(|it| it.kind == Kind::Object);
        // Writing a value takes a pass over the model.
        let written = model.values.keys().filter(|it| it.value().is_none()).count();
        let steps = STEPS_PER_REPLAY + (written + 4) * (model.values.len() + model.facts.len());
        let guessed = (0..rounds).map(|it| (first, guesses.round(it)));
        for (model, guess) in models.iter().map(|it| (it, Guess::default())).chain(guessed) {
            for has_objects in [false].into_iter().chain(has_objects.then_some(true)) {
                world.work.spend(steps)?;
                let draft = Draft { model, guess: &guess, has_objects, world };
                let request = draft.request(target);
                if let Some(outcome) = judge(&request) {
                    let request = shrunk(request, &mut |it| judge(it).as_ref() == Some(&outcome));
                    return Ok(Some((request, outcome)));
                }
            }
        }
        reason.get_or_insert_with(|| why_unknown(&model));
        session.exclude_last();
    }
    reason.map(Stop).map_or(Ok(None), Err)
}

fn why_unknown(model: &Model) -> String {
    const MOST_CLAUSES: usize = 64;
    let unknowns = model.values.keys().filter(|it| !it.shape.clause.is_empty());
    let mut clauses: IndexSet<&str> = unknowns.map(|it| &*it.shape.clause).collect();
    clauses.truncate(MOST_CLAUSES);
    let whole = clauses.clone();
    clauses.retain(|part| !whole.iter().any(|it| it.len() > part.len() && it.contains(*part)));
    if clauses.is_empty() {
        return "it depends on data for which no example was found; a schema may rule that out"
            .into();
    }
    format!("it depends on `{}`", Vec::from_iter(clauses.into_iter().take(4)).join("`, `"))
}

/// Without the parts of its context that make no difference.
fn shrunk(mut request: Json, is_same: &mut dyn FnMut(&Json) -> bool) -> Json {
    const MOST_TRIES: usize = 64;
    const KEPT: [&str; 4] = ["/version", "/now", "/authentication", "/authentication/name"];
    // Without its level, the anonymous caller would be a user of that name.
    let is_guest =
        request.pointer("/context/authentication/name").is_some_and(|it| it == ANONYMOUS);
    let is_kept = |key: &str| KEPT.contains(&key) || is_guest && key == "/authentication/level";
    let (mut waiting, mut tries) = (vec!["/context".to_owned()], 0);
    while let Some(parent) = waiting.pop() {
        let keys = request.pointer(&parent).and_then(Json::as_object).into_iter().flatten();
        for key in Vec::from_iter(keys.map(|(key, _)| key.clone())) {
            let own = format!("{parent}/{}", key.replace('~', "~0").replace('/', "~1"));
            let stays = key.starts_with('$') || own.strip_prefix("/context").is_some_and(is_kept);
            tries += usize::from(!stays);
            if tries > MOST_TRIES {
                return request;
            }
            let mut smaller = request.clone();
            if let Some(Json::Object(all)) = smaller.pointer_mut(&parent) {
                all.retain(|own, _| *own != key);
            }
            if !stays && is_same(&smaller) {
                request = smaller;
            } else {
                waiting.push(own);
            }
        }
    }
    request
}
