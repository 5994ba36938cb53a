//! What the npm package calls. Values cross as JSON text, and places as UTF-16 offsets.

mod editing;
mod engine;
mod inspect;
mod policies;

use serde::de::DeserializeOwned;
use serde_json::{Value as Json, json};
use spelguard::policy::{LoadError, Source};
use spelguard::{Code, Error, Schema};
use wasm_bindgen::prelude::*;

/// It reaches JavaScript as JSON text, of which that makes an exception.
pub struct Failure(Json);

type Outcome<T = String> = Result<T, Failure>;

impl From<Failure> for JsValue {
    fn from(failure: Failure) -> Self {
        failure.0.to_string().into()
    }
}

impl Failure {
    fn of_input(message: String) -> Self {
        Self(json!({"kind": "input", "code": Code::InvalidInput.name(), "message": message}))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let causes = std::iter::successors(std::error::Error::source(&error), |it| it.source());
        let message = causes.fold(error.message().to_owned(), |all, it| format!("{all}: {it}"));
        let message =
            error.element().map(|it| format!("element {it}: ")).unwrap_or_default() + &message;
        let message = message + &error.advice().map(|it| format!("; {it}")).unwrap_or_default();
        Self(
            json!({"kind": error.kind().to_string(), "code": error.code().name(), "message": message}),
        )
    }
}

impl From<LoadError> for Failure {
    fn from(error: LoadError) -> Self {
        let code = error.diagnostics().first().map_or(Code::InvalidInput, |it| it.code());
        Self(json!({"kind": "input", "code": code.name(), "message": error.to_string()}))
    }
}

fn read<T: DeserializeOwned>(what: &str, text: &str) -> Outcome<T> {
    let text = text.trim_start_matches('\u{feff}');
    serde_json::from_str(text)
        .map_err(|error| Failure::of_input(format!("cannot read {what}: {error}")))
}

fn schema(text: Option<String>) -> Outcome<Option<Schema>> {
    Ok(text
        .filter(|it| !it.trim().is_empty())
        .map(|it| Schema::load(Source::toml("schema", it)))
        .transpose()?)
}

fn units(text: &str, offset: usize) -> usize {
    text.get(..offset).unwrap_or(text).encode_utf16().count()
}

fn bytes(text: &str, units: usize) -> usize {
    let starts = text.char_indices().flat_map(|(at, it)| std::iter::repeat_n(at, it.len_utf16()));
    starts.chain(std::iter::repeat(text.len())).nth(units.min(text.len())).unwrap_or_default()
}
