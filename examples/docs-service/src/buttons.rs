//! Which buttons to show beside each document of a list.

use serde::Serialize;
use spelguard::{Element, Expose, Filterable, Guard, Redact, SecurityContext, Site};

use crate::error::AppError;
use crate::store::{Document, Page};

#[derive(Expose, Redact, Serialize)]
pub struct Listed {
    #[serde(flatten)]
    document: Document,
    #[expose(skip)]
    may: Buttons,
}

impl Filterable for Page<Listed> {
    fn elements(&self) -> impl Iterator<Item = Element<'_>> {
        self.items.iter().map(|it| Element::from(&it.document))
    }

    fn keep(&mut self, verdicts: &[bool]) {
        self.items.keep(verdicts);
    }
}

#[derive(Redact, Serialize)]
struct Buttons {
    edit: bool,
    delete: bool,
}

/// It asks the handlers' own guards, so a button cannot disagree with what it calls. However long
/// the list is, that takes one query, or two for an admin.
pub async fn add(
    security: &SecurityContext,
    documents: Vec<Document>,
) -> Result<Vec<Listed>, AppError> {
    let guard = |path| Site::find(path)?.guard(security.engine());
    let edit = guard("documents::edit").map_err(AppError::internal)?;
    let delete = guard("documents::delete").map_err(AppError::internal)?;

    let rows = documents.iter().map(|document| security.context().arg("id", document.id));
    let answers = Guard::allows_each_async([&edit, &delete], rows).await?;

    let listed = |(document, [edit, delete]): (_, [bool; 2])| Listed {
        document,
        may: Buttons { edit, delete },
    };
    Ok(documents.into_iter().zip(answers).map(listed).collect())
}
