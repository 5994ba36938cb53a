//! Help with a rule or a policy that is being typed.

use serde::Deserialize;
use serde_json::{Value as Json, json};
use spelguard::__tooling::Fixture;
use spelguard::Schema;
use spelguard_ide::{self as ide, Application, Document, Language, Settings, Span};
use wasm_bindgen::prelude::*;

use crate::{Failure, Outcome, bytes, read, schema, units};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Draft {
    rule: Option<String>,
    policy: Option<String>,
    context: Option<String>,
    schema: Option<String>,
}

struct Open {
    document: Document,
    application: Application,
    schema: Option<Schema>,
}

impl Open {
    fn new(draft: &str) -> Outcome<Self> {
        let Draft { rule, policy, context, schema: schema_text } = read("the draft", draft)?;
        let mut schema = schema(schema_text)?;
        let document = match (rule, policy, context) {
            (Some(rule), None, None) => Document::new("rule", rule, Language::Rule),
            (Some(rule), None, Some(context)) => {
                let of_context =
                    read::<Fixture>("the context", &context)?.engine().build()?.schema();
                schema = schema.or(Some(of_context));
                Document::of_rule(&rule, read("the context", &context)?)
            }
            (None, Some(policy), None) => Document::new("policy", policy, Language::Toml),
            _ => {
                return Err(Failure::of_input(
                    "give a `policy`, or a `rule` with or without a `context`".into(),
                ));
            }
        };
        let application = Settings::of([&document]).application(schema.as_ref());
        let application =
            application.ok_or_else(|| Failure::of_input("the settings cannot be read".into()))?;
        Ok(Self { document, application, schema })
    }

    fn at(&self, span: &Span, mut json: Json) -> Json {
        let places = [("from", span.start), ("to", span.end)]
            .map(|(key, it)| (key.into(), units(&self.document.text, it).into()));
        json.as_object_mut().into_iter().for_each(|it| it.extend(places.clone()));
        json
    }

    fn edits(&self, edits: &[ide::Edit]) -> Json {
        edits.iter().map(|(span, text)| self.at(span, json!({"insert": text}))).collect()
    }
}

#[wasm_bindgen]
pub fn check(draft: &str) -> Outcome {
    /// Each fix reads the whole text again.
    const MOST_WITH_FIXES: usize = 50;
    let open @ Open { document, application, schema } = &Open::new(draft)?;
    let found = ide::diagnose(document, application, &[document], schema.as_ref());
    let described = found.iter().enumerate().map(|(index, finding)| {
        let fixes = if index < MOST_WITH_FIXES { ide::fixes(document, application, finding) } else { Vec::new() };
        let fixes = Json::from_iter(fixes.iter().map(|it| json!({"title": it.title, "edits": open.edits(&it.edits)})));
        let it = &finding.diagnostic;
        let (severity, code) = (it.severity().to_string(), it.code().name());
        open.at(&finding.span, json!({"severity": severity, "code": code, "message": it.message(), "advice": it.advice(), "fixes": fixes}))
    });
    Ok(Json::from_iter(described).to_string())
}

#[wasm_bindgen]
pub fn complete(draft: &str, offset: usize) -> Outcome {
    let open = Open::new(draft)?;
    let found =
        ide::complete(&open.document, &open.application, bytes(&open.document.text, offset));
    let items = found.items.iter().map(|it| {
        let kind = format!("{:?}", it.kind).to_lowercase();
        json!({"label": it.label, "insert": it.insert, "kind": kind, "signature": it.signature, "sentence": it.sentence})
    });
    Ok(open.at(&found.span, json!({"items": Json::from_iter(items)})).to_string())
}

#[wasm_bindgen]
pub fn hover(draft: &str, offset: usize) -> Outcome {
    let open = Open::new(draft)?;
    let found = ide::hover(&open.document, &open.application, bytes(&open.document.text, offset));
    let found = found.map(|it| {
        open.at(
            &it.span,
            json!({"code": it.code, "sentence": it.sentence, "whoPasses": it.who_passes}),
        )
    });
    Ok(found.unwrap_or_default().to_string())
}
