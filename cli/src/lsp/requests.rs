//! Answers each request of an editor, in the protocol's JSON.

use std::sync::Arc;

use serde_json::{Map, Value as Json, json};
use spelguard_ide::{self as ide, Finding, Kind, Language, Occurrence};

use super::diagnostics::to_json;
use super::file::File;
use super::workspace::{Subject, Workspace};

/// Each kind with its semantic token, and its number as a completion.
const KINDS: [(Kind, &str, u8); 12] = [
    (Kind::Function, "function", 3),
    (Kind::Definition, "macro", 3),
    (Kind::Method, "method", 2),
    (Kind::Property, "property", 10),
    (Kind::Variable, "variable", 6),
    (Kind::Service, "namespace", 9),
    (Kind::Type, "type", 7),
    (Kind::Constant, "enumMember", 20),
    (Kind::Keyword, "keyword", 14),
    (Kind::Operator, "operator", 24),
    (Kind::Text, "string", 1),
    (Kind::Number, "number", 12),
];

pub fn capabilities() -> Json {
    json!({
        "textDocumentSync": {"openClose": true, "change": 1, "save": true},
        "completionProvider": {"triggerCharacters": [".", "#", "@", "'", "\"", "(", "[", "/"]},
        "hoverProvider": true,
        "signatureHelpProvider": {"triggerCharacters": ["(", ","]},
        "definitionProvider": true,
        "referencesProvider": true,
        "renameProvider": {"prepareProvider": true},
        "codeActionProvider": {"codeActionKinds": ["quickfix"]},
        "documentFormattingProvider": true,
        "semanticTokensProvider": {"legend": {"tokenTypes": KINDS.map(|it| it.1), "tokenModifiers": []}, "full": true},
    })
}

fn markdown(value: &str) -> Json {
    json!({"kind": "markdown", "value": value})
}

/// A fence that nothing in the text can close.
fn fenced(text: &str) -> String {
    let fence =
        "`".repeat(text.split(|it| it != '`').map(str::len).max().unwrap_or_default().max(2) + 1);
    if text.is_empty() {
        String::new()
    } else {
        format!("{fence}text\n{}\n{fence}", text.trim_end())
    }
}

fn units(text: &str, offset: usize) -> usize {
    text.get(..offset).unwrap_or_default().encode_utf16().count()
}

impl Subject {
    pub fn complete(&self, offset: usize) -> Json {
        let ide::Completions { span, items } =
            ide::complete(&self.file.document, &self.application, offset);
        let range = self.file.range(&span);
        let items = items.iter().enumerate().map(|(rank, item)| {
            json!({
                "label": item.label,
                "kind": KINDS.iter().find(|it| it.0 == item.kind).map(|it| it.2),
                "detail": item.signature,
                "documentation": markdown(&item.sentence),
                "sortText": format!("{rank:05}"),
                "filterText": item.insert,
                "textEdit": {"range": range, "newText": item.insert},
            })
        });
        items.collect()
    }

    pub fn hover(&self, offset: usize) -> Option<Json> {
        let hover = ide::hover(&self.file.document, &self.application, offset)?;
        let heading = if hover.who_passes.is_empty() { "" } else { "Who passes this rule:" };
        let parts = [&*fenced(&hover.code), &hover.sentence, heading, &fenced(&hover.who_passes)]
            .map(String::from);
        let text = Vec::from_iter(parts.into_iter().filter(|it| !it.is_empty())).join("\n\n");
        Some(json!({"range": self.file.range(&hover.span), "contents": markdown(&text)}))
    }

    pub fn signature(&self, offset: usize) -> Option<Json> {
        let ide::Signature { label, parameters, active, sentence } =
            ide::signature(&self.file.document, &self.application, offset)?;
        let parameters = Json::from_iter(
            parameters
                .iter()
                .map(|it| json!({"label": [units(&label, it.start), units(&label, it.end)]})),
        );
        let signature =
            json!({"label": label, "documentation": markdown(&sentence), "parameters": parameters});
        Some(json!({"signatures": [signature], "activeSignature": 0, "activeParameter": active}))
    }

    pub fn code_actions(&self, findings: &[Finding], range: &Json) -> Option<Json> {
        /// Each fix checks its rule again.
        const MOST: usize = 20;
        let (file, mut actions) = (&self.file, Vec::new());
        let (start, end) = (
            file.offset(range.get("start")?)?,
            file.offset(range.get("end")?).unwrap_or(usize::MAX),
        );
        for finding in
            findings.iter().filter(|it| it.span.start <= end && start <= it.span.end).take(MOST)
        {
            actions.extend(ide::fixes(&file.document, &self.application, finding).iter().map(
                |fix| {
                    json!({
                        "title": fix.title,
                        "kind": "quickfix",
                        "isPreferred": !fix.is_waiver,
                        "diagnostics": [to_json(file, finding)],
                        "edit": {"changes": {&file.uri: file.edits(&fix.edits)}},
                    })
                },
            ));
        }
        Some(actions.into())
    }

    pub fn semantic_tokens(&self) -> Json {
        let (file, mut data, mut last) = (&self.file, Vec::new(), (0, 0));
        let mut known = (0, file.place(0));
        for (span, kind) in ide::highlight(&file.document, &self.application) {
            let mut offset = span.start;
            for line in file.document.text.get(span).unwrap_or_default().split(['\r', '\n']) {
                let (at, kind) = (
                    file.place_after(&mut known, offset),
                    KINDS.iter().position(|it| it.0 == kind).unwrap_or_default(),
                );
                if !line.is_empty() {
                    let column = at.col.saturating_sub(if at.line == last.0 { last.1 } else { 0 });
                    data.extend([
                        at.line.saturating_sub(last.0),
                        column,
                        units(line, line.len()) as u32,
                        kind as u32,
                        0,
                    ]);
                    last = (at.line, at.col);
                }
                offset += line.len() + 1;
            }
        }
        json!({"data": data})
    }

    /// The definition at the cursor, if it is declared just once, with all its places.
    pub fn definition(&self, workspace: &Workspace, offset: usize) -> Option<Definition> {
        let here = ide::definition_at(&self.file.document, offset)?;
        let files = match self.file.document.language {
            Language::Rust => workspace.rust_files_with(&here.name),
            _ => self.project.clone(),
        };
        let places =
            Vec::from_iter(files.into_iter().map(|it| (ide::occurrences(&it.document, &here), it)));
        // Of two blocks with one name, only the compiler knows which an attribute uses.
        if places.iter().flat_map(|it| &it.0).filter(|it| it.is_declaration).count() != 1 {
            return None;
        }
        Some(Definition { here, places })
    }
}

pub struct Definition {
    pub here: Occurrence,
    places: Vec<(Vec<Occurrence>, Arc<File>)>,
}

impl Definition {
    pub fn locations(&self, keeps: impl Fn(&Occurrence) -> bool) -> Json {
        self.places
            .iter()
            .flat_map(|(all, file)| {
                all.iter().filter(|it| keeps(it)).map(|it| file.location(&it.span))
            })
            .collect()
    }

    pub fn renamed(&self, name: &str) -> Json {
        let changes = self.places.iter().filter(|it| !it.0.is_empty()).map(|(all, file)| {
            let edits = all.iter().map(|it| (it.span.clone(), name.to_owned()));
            (file.uri.clone(), file.edits(&Vec::from_iter(edits)))
        });
        json!({"changes": Map::from_iter(changes)})
    }
}
