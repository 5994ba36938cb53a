//! What an author sees while typing. In each text, `‸` is the cursor.

#![allow(clippy::unwrap_used, clippy::indexing_slicing, clippy::string_slice, reason = "tests")]

mod completion;
mod findings;
mod navigation;
mod sweeps;

use spelguard::Schema;
use spelguard::policy::Source;
use spelguard_ide::{Application, Document, Finding, Language, Settings, diagnose};

fn schema() -> Schema {
    Schema::load(Source::toml("schema", include_str!("schema.toml"))).unwrap()
}

struct Editor {
    document: Document,
    application: Application,
    cursor: usize,
}

impl Editor {
    fn new(language: Language, text: &str) -> Self {
        let document = Document::new("file", text.replace('‸', ""), language);
        let application = Settings::of([&document]).application(Some(&schema())).unwrap();
        Self { document, application, cursor: text.find('‸').unwrap_or_default() }
    }

    /// In an attribute, whose function has `id` and `doc`.
    fn attribute(rule: &str) -> Self {
        Self::new(
            Language::Rust,
            &format!(
                "#[pre_authorize(\"{rule}\")]\nfn get(id: i64, doc: &Doc) -> Result<(), Refusal> {{}}"
            ),
        )
    }

    fn labels(&self) -> Vec<String> {
        spelguard_ide::complete(&self.document, &self.application, self.cursor)
            .items
            .into_iter()
            .map(|it| it.label)
            .collect()
    }

    fn findings(&self) -> Vec<Finding> {
        diagnose(&self.document, &self.application, &[&self.document], Some(&schema()))
    }

    /// Each finding's code, and the text under it.
    fn marked(&self) -> Vec<String> {
        self.findings()
            .iter()
            .map(|it| format!("{} {}", it.diagnostic.code(), &self.document.text[it.span.clone()]))
            .collect()
    }
}
