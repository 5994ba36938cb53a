//! Which buttons to show beside each document of a list.

use serde::Serialize;
use spelguard::{Guard, Redact, SecurityContext, Site};

use crate::error::AppError;
use crate::store::Document;

#[derive(Redact, Serialize)]
pub struct Buttons {
    edit: bool,
    delete: bool,
}

/// It asks the handlers' own guards, so a button cannot disagree with what it calls. However long
/// the list is, that takes one query, or two for an admin.
pub async fn add(security: &SecurityContext, documents: &mut [Document]) -> Result<(), AppError> {
    let guard = |path| Site::find(path)?.guard(security.engine());
    let edit = guard("documents::edit").map_err(AppError::internal)?;
    let delete = guard("documents::delete").map_err(AppError::internal)?;

    let rows = documents.iter().map(|document| security.context().arg("id", document.id));
    let answers = Guard::allows_each_async([&edit, &delete], rows).await?;

    for (document, [edit, delete]) in documents.iter_mut().zip(answers) {
        document.may = Some(Buttons { edit, delete });
    }
    Ok(())
}
