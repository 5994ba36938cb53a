//! `spelguard lsp`

mod diagnostics;
mod file;
mod requests;
mod workspace;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value as Json, json};

use self::diagnostics::Checker;
use self::workspace::Workspace;
use crate::report::Outcome;

/// Not every editor watches files for its servers.
const BETWEEN_LOOKS_AT_DISK: Duration = Duration::from_millis(500);

#[derive(clap::Args)]
pub struct Arguments {
    /// The files that make one policy, in their order. Without them, each file is a policy
    policy: Vec<PathBuf>,
    /// The schema file. Without it, each file gets the nearest `schema.toml` in or above its directory
    #[arg(long, value_name = "FILE")]
    schema: Option<PathBuf>,
}

struct Server {
    connection: Connection,
    workspace: Workspace,
    checker: Checker,
}

pub fn run(arguments: Arguments) -> Outcome {
    let (connection, _threads) = Connection::stdio();
    let failed = |error| format!("the editor broke the protocol: {error}");
    let start = connection.initialize(requests::capabilities()).map_err(failed)?;
    let root = ["/workspaceFolders/0/uri", "/rootUri"]
        .iter()
        .find_map(|it| start.pointer(it)?.as_str())
        .map(file::path_of);
    let in_root = |path: PathBuf| {
        let path = root.clone().unwrap_or_default().join(path);
        std::path::absolute(&path).unwrap_or(path)
    };
    let mut workspace = Workspace::default();
    workspace.schema = arguments.schema.map(in_root);
    workspace.policy = arguments.policy.into_iter().map(in_root).collect();
    workspace.root = root;
    let sender = connection.sender.clone();
    let checker = Checker::start(move |message| drop(sender.send(message)));
    let mut server = Server { connection, workspace, checker };
    let (mut stamps, mut next_look) = (Vec::new(), Instant::now());
    loop {
        match server.connection.receiver.recv_deadline(next_look) {
            Ok(Message::Request(request))
                if server.connection.handle_shutdown(&request).map_err(failed)? =>
            {
                return Ok(());
            }
            Ok(Message::Request(request)) => server.answer(request),
            Ok(Message::Notification(notification)) => _ = server.notice(&notification),
            Ok(Message::Response(_)) => {}
            Err(error) if error.is_disconnected() => {
                return Err("the editor left without a shutdown".to_owned().into());
            }
            Err(_) => {
                let now = server.workspace.stamps();
                if std::mem::replace(&mut stamps, now) != stamps {
                    server.check(|_| true);
                }
                next_look = Instant::now() + BETWEEN_LOOKS_AT_DISK;
            }
        }
        for message in std::mem::take(&mut server.workspace.complaints) {
            server.send(Notification::new(
                "window/showMessage".into(),
                json!({"type": 2, "message": message}),
            ));
        }
    }
}

impl Server {
    fn send(&self, message: impl Into<Message>) {
        drop(self.connection.sender.send(message.into()));
    }

    fn check(&mut self, is_touched: impl Fn(&workspace::Subject) -> bool) {
        for uri in self.workspace.uris() {
            if let Some(subject) = self.workspace.subject(&uri).filter(&is_touched) {
                self.checker.queue(uri, Some(subject));
            }
        }
    }

    fn notice(&mut self, Notification { method, params }: &Notification) -> Option<()> {
        let uri = params.pointer("/textDocument/uri")?.as_str()?;
        let version = params.pointer("/textDocument/version").and_then(Json::as_i64);
        match &**method {
            "textDocument/didOpen" => {
                self.workspace.put(uri, params.pointer("/textDocument/text")?.as_str()?, version)
            }
            "textDocument/didChange" => {
                let change = params.get("contentChanges")?.as_array()?.last()?;
                self.workspace.put(uri, change.get("text")?.as_str()?, version);
            }
            "textDocument/didSave" => self.workspace.forget_disk(),
            "textDocument/didClose" => {
                self.workspace.close(uri);
                self.workspace.forget_disk();
                self.checker.queue(uri.into(), None);
            }
            _ => return None,
        }
        let path = file::path_of(uri);
        self.check(|it| it.project.iter().any(|it| it.path == path));
        Some(())
    }

    fn answer(&mut self, Request { id, method, params }: Request) {
        let response = match self.result(method.trim_start_matches("textDocument/"), &params) {
            Some(Err((code, message))) => Response::new_err(id, code as i32, message),
            result => Response::new_ok(id, result.and_then(Result::ok)),
        };
        self.send(response);
    }

    /// `None` where there is nothing to say.
    fn result(&mut self, method: &str, params: &Json) -> Option<Result<Json, (ErrorCode, String)>> {
        let unknown =
            || Some(Err((ErrorCode::MethodNotFound, format!("unknown method `{method}`"))));
        let Some(uri) = params.pointer("/textDocument/uri").and_then(Json::as_str) else {
            return unknown();
        };
        let subject = self.workspace.subject(uri)?;
        let (file, offset) =
            (&subject.file, params.get("position").and_then(|it| subject.file.offset(it)));
        let definition = || subject.definition(&self.workspace, offset?);
        Some(Ok(match method {
            "completion" => subject.complete(offset?),
            "hover" => subject.hover(offset?)?,
            "signatureHelp" => subject.signature(offset?)?,
            "codeAction" => {
                subject.code_actions(&self.checker.findings(file), params.get("range")?)?
            }
            "formatting" => file.edits(&spelguard_ide::format(&file.document)),
            "semanticTokens/full" => subject.semantic_tokens(),
            "definition" => definition()?.locations(|it| it.is_declaration),
            "references" => {
                let with_declaration =
                    params.pointer("/context/includeDeclaration") == Some(&Json::Bool(true));
                definition()?.locations(|it| with_declaration || !it.is_declaration)
            }
            "prepareRename" => file.range(&definition()?.here.span),
            "rename" => {
                let (definition, name) = (definition()?, params.get("newName")?.as_str()?);
                let is_free = spelguard_ide::require_free_name(&subject.application, name);
                return Some(
                    is_free
                        .map(|()| definition.renamed(name))
                        .map_err(|it| (ErrorCode::RequestFailed, it)),
                );
            }
            _ => return unknown(),
        }))
    }
}
