//! Checks files on a thread of its own, so that no proof holds up a completion.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, mpsc};

use lsp_server::{Message, Notification};
use serde_json::{Value as Json, json};
use spelguard_ide::{Finding, diagnose};

use super::file::File;
use super::workspace::Subject;

/// The findings in a file, with the version that they are about.
type Checked = (Arc<File>, Vec<Finding>);

pub struct Checker {
    jobs: mpsc::Sender<(String, Option<Subject>)>,
    latest: Arc<Mutex<HashMap<String, Checked>>>,
}

impl Checker {
    pub fn start(send: impl Fn(Message) + Send + 'static) -> Self {
        let (jobs, queue) = mpsc::channel::<(String, Option<Subject>)>();
        let latest = Arc::<Mutex<HashMap<_, _>>>::default();
        let shared = Arc::clone(&latest);
        std::thread::spawn(move || {
            while let Ok(first) = queue.recv() {
                // Of the versions that were typed meanwhile, only the last matters.
                for (uri, subject) in
                    HashMap::<_, _>::from_iter([first].into_iter().chain(queue.try_iter()))
                {
                    let checked = subject.map(|it| (Arc::clone(&it.file), check(&it)));
                    let found = checked
                        .iter()
                        .flat_map(|(file, all)| all.iter().map(|it| to_json(file, it)));
                    let mut params = json!({"uri": uri, "diagnostics": Json::from_iter(found)});
                    if let Some((params, version)) =
                        params.as_object_mut().zip(checked.as_ref().and_then(|it| it.0.version))
                    {
                        params.insert("version".into(), version.into());
                    }
                    let mut latest = shared.lock().unwrap_or_else(PoisonError::into_inner);
                    latest.remove(&uri);
                    latest.extend(checked.map(|it| (uri, it)));
                    drop(latest);
                    send(
                        Notification::new("textDocument/publishDiagnostics".into(), params).into(),
                    );
                }
            }
        });
        Self { jobs, latest }
    }

    /// Without a subject, it clears the file's findings.
    pub fn queue(&self, uri: String, subject: Option<Subject>) {
        drop(self.jobs.send((uri, subject)));
    }

    /// None while the file is still being checked.
    pub fn findings(&self, file: &Arc<File>) -> Vec<Finding> {
        let latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        latest
            .get(&file.uri)
            .filter(|it| Arc::ptr_eq(&it.0, file))
            .map(|it| it.1.clone())
            .unwrap_or_default()
    }
}

fn check(Subject { file, project, schema, application }: &Subject) -> Vec<Finding> {
    diagnose(
        &file.document,
        application,
        &Vec::from_iter(project.iter().map(|it| &it.document)),
        schema.as_deref(),
    )
}

pub fn to_json(file: &File, Finding { span, diagnostic, labels }: &Finding) -> Json {
    let lines = [Some(diagnostic.message()), diagnostic.advice(), diagnostic.explanation()];
    let labels = labels
        .iter()
        .map(|(span, words)| json!({"location": file.location(span), "message": words}));
    json!({
        "range": file.range(span),
        "severity": if diagnostic.is_warning() { 2 } else { 1 },
        "code": diagnostic.code().name(),
        "source": "spelguard",
        "message": Vec::from_iter(lines.into_iter().flatten()).join("\n"),
        "relatedInformation": Json::from_iter(labels),
    })
}
