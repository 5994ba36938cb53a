//! The open files, and the files on disk that they are read against.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use spelguard::__tooling::read;
use spelguard::Schema;
use spelguard::policy::Source;
use spelguard_ide::{Application, Language, Settings};

use super::file::{File, path_of, uri_of};

/// As for a policy.
const LARGEST: usize = 8 << 20;
/// The root may be a home directory.
const MOST_SEARCHED: usize = 50_000;

/// An application, after what it was made from.
type Built = (Settings, Option<Arc<Schema>>, Arc<Application>);

type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &Path) -> Stamp {
    fs::metadata(path).ok().and_then(|it| Some((it.modified().ok()?, it.len())))
}

/// A file with all that it is read against.
#[derive(Clone)]
pub struct Subject {
    pub file: Arc<File>,
    /// It has the file too.
    pub project: Vec<Arc<File>>,
    pub schema: Option<Arc<Schema>>,
    pub application: Arc<Application>,
}

#[derive(Default)]
pub struct Workspace {
    pub root: Option<PathBuf>,
    pub schema: Option<PathBuf>,
    /// The files that make one policy.
    pub policy: Vec<PathBuf>,
    /// What the user should hear of.
    pub complaints: Vec<String>,
    open: HashMap<String, Arc<File>>,
    /// The Rust files on disk that have `rules!`.
    declaring: Option<Vec<Arc<File>>>,
    /// The last version of each schema that could be read.
    schemas: HashMap<PathBuf, (Stamp, Option<Arc<Schema>>)>,
    applications: HashMap<String, Built>,
}

impl Workspace {
    /// Ignores a file that has nothing of ours.
    pub fn put(&mut self, uri: &str, text: &str, version: Option<i64>) {
        let Some(language) = Language::of_path(&path_of(uri)).filter(|_| text.len() <= LARGEST)
        else {
            return self.close(uri);
        };
        let file = File::new(uri, text, language, version);
        let is_named =
            file.path.file_name().is_some_and(|it| it.to_string_lossy().contains("policy"));
        let is_policy =
            is_named || self.policy.contains(&file.path) || file.document.looks_like_a_policy();
        let is_ours = language == Language::Rust || is_policy || self.open.contains_key(uri);
        if is_ours && self.schema_path(&file.path).as_ref() != Some(&file.path) {
            self.open.insert(uri.into(), file.into());
        }
    }

    pub fn close(&mut self, uri: &str) {
        self.open.remove(uri);
        self.applications.remove(uri);
    }

    pub fn forget_disk(&mut self) {
        self.declaring = None;
    }

    pub fn uris(&self) -> Vec<String> {
        self.open.keys().cloned().collect()
    }

    fn schema_path(&self, path: &Path) -> Option<PathBuf> {
        let nearest =
            || path.ancestors().skip(1).map(|it| it.join("schema.toml")).find(|it| it.is_file());
        self.schema.clone().or_else(nearest)
    }

    /// What changes when a file on disk does that the open ones are read against.
    pub fn stamps(&self) -> Vec<Stamp> {
        let schemas = self.open.values().filter_map(|it| self.schema_path(&it.path));
        schemas.chain(self.policy.iter().cloned()).map(|it| stamp(&it)).collect()
    }

    fn schema_of(&mut self, file: &File) -> Option<Arc<Schema>> {
        let path = self.schema_path(&file.path)?;
        let (now, known) = (stamp(&path), self.schemas.get(&path).cloned());
        if let Some((_, schema)) = known.clone().filter(|it| it.0 == now) {
            return schema;
        }
        let loaded = Schema::load(&path)
            .map_err(|it| self.complaints.push(format!("spelguard cannot read the schema: {it}")));
        let schema = loaded.ok().map(Arc::new).or(known.and_then(|it| it.1));
        self.schemas.insert(path, (now, schema.clone()));
        schema
    }

    /// The editor's text of a file counts, if it has one.
    fn file_at(&self, path: &Path) -> Option<Arc<File>> {
        self.open.values().find(|it| it.path == path).cloned().or_else(|| {
            let text = read(&Source::file(path)).ok()?;
            Some(
                File::new(
                    &uri_of(path),
                    &text,
                    Language::of_path(path).unwrap_or(Language::Toml),
                    None,
                )
                .into(),
            )
        })
    }

    /// Each Rust file that has this word, open or under the root.
    pub fn rust_files_with(&self, word: &str) -> Vec<Arc<File>> {
        let is_source = |it: &walkdir::DirEntry| {
            let name = it.file_name().to_string_lossy();
            it.depth() == 0
                || !name.starts_with('.') && !matches!(&*name, "target" | "node_modules")
        };
        let entries = self
            .root
            .iter()
            .flat_map(|it| walkdir::WalkDir::new(it).into_iter().filter_entry(is_source));
        let paths = entries
            .take(MOST_SEARCHED)
            .flatten()
            .filter(|it| it.file_type().is_file())
            .map(walkdir::DirEntry::into_path);
        let paths = paths.filter(|it| {
            Language::of_path(it) == Some(Language::Rust)
                && self.open.values().all(|open| open.path != *it)
        });
        let on_disk = paths
            .filter(|it| fs::read_to_string(it).is_ok_and(|it| it.contains(word)))
            .filter_map(|it| self.file_at(&it));
        let open = self
            .open
            .values()
            .filter(|it| it.document.language == Language::Rust && it.document.text.contains(word));
        open.cloned().chain(on_disk).collect()
    }

    fn project_of(&mut self, file: &Arc<File>) -> Vec<Arc<File>> {
        if file.document.language != Language::Rust {
            return match self.policy.contains(&file.path) {
                true => self.policy.iter().filter_map(|it| self.file_at(it)).collect(),
                false => vec![Arc::clone(file)],
            };
        }
        let declaring = self.declaring.take().unwrap_or_else(|| self.rust_files_with("rules!"));
        let closed =
            declaring.iter().filter(|it| self.open.values().all(|open| open.path != it.path));
        // Its own `rules!` hides another of the same name.
        let is_used = |it: &&Arc<File>| {
            it.path != file.path
                && file.document.uses(&it.document)
                && !file.document.shares_rules_with(&it.document)
        };
        let project = [file]
            .into_iter()
            .chain(self.open.values().chain(closed).filter(is_used))
            .cloned()
            .collect();
        self.declaring = Some(declaring);
        project
    }

    pub fn subject(&mut self, uri: &str) -> Option<Subject> {
        let file = Arc::clone(self.open.get(uri)?);
        let (project, schema) = (self.project_of(&file), self.schema_of(&file));
        let settings = Settings::of(project.iter().map(|it| &it.document));
        let address = |schema: &Option<Arc<Schema>>| schema.as_ref().map(Arc::as_ptr);
        let application = match self.applications.get(uri) {
            Some((old, of_schema, kept))
                if *old == settings && address(of_schema) == address(&schema) =>
            {
                Arc::clone(kept)
            }
            _ => settings.application(schema.as_deref())?.into(),
        };
        self.applications.insert(uri.into(), (settings, schema.clone(), Arc::clone(&application)));
        Some(Subject { file, project, schema, application })
    }
}
