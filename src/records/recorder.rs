//! What is recorded, and where to.

use std::fs::OpenOptions;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::queue::Queue;

/// A name that has one of these in it is taken to hold a credential.
const CREDENTIALS: [&str; 13] = [
    "accesskey",
    "apikey",
    "authorization",
    "cookie",
    "credential",
    "jwt",
    "passphrase",
    "passwd",
    "password",
    "privatekey",
    "secret",
    "sessionid",
    "token",
];

/// Writes a line of JSON for each decision. Pass it to [`EngineBuilder::record`](crate::EngineBuilder::record).
///
/// Its clones share the sink and the counts. Set its options before you clone it.
///
/// ```
/// use spelguard::{Authentication, Context, Engine, Recorder};
///
/// let recorder = Recorder::new(std::io::stdout()).with_values().masking(["email"]);
/// let engine = Engine::builder().record(recorder.clone()).build()?;
/// let guard = engine.guard("Docs.delete").pre_authorize("#id < 100").build()?;
/// guard.call().check(&Context::new(&Authentication::new("ann")).arg("id", 7))?;
/// recorder.flush(std::time::Duration::from_secs(5));
/// assert_eq!(recorder.counts().written, 1);
/// # Ok::<(), spelguard::BoxError>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Recorder {
    owner: Arc<Owner>,
    pub(super) has_values: bool,
    masked: Vec<String>,
    share_of_grants: f64,
    is_required: bool,
}

struct Owner(Arc<Queue>);

impl Drop for Owner {
    fn drop(&mut self) {
        self.0.close();
        self.0.flush(Duration::from_secs(1));
    }
}

/// What has become of the decisions so far. One that still waits for the sink is in none of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RecordCounts {
    /// The sink took them.
    pub written: u64,
    /// The sink failed, or was too slow.
    pub dropped: u64,
    /// They were grants that [sampling](Recorder::sampling_grants) left out.
    pub sampled_out: u64,
}

/// Without case and separators, so that `api_key`, `apiKey` and `X-Api-Key` are alike.
fn folded(name: &str) -> String {
    name.chars().filter(|it| it.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

impl Recorder {
    /// Writes to any sink, on a thread of its own. It gets whole lines, in batches.
    pub fn new(sink: impl Write + Send + 'static) -> Self {
        Self::on(Queue::start(Box::new(sink), false))
    }

    /// Appends to a file. On Unix, only its owner can read a new one.
    ///
    /// # Errors
    ///
    /// The file cannot be opened.
    pub fn to_file(path: impl AsRef<Path>) -> io::Result<Self> {
        let (path, mut options, mut last) = (path.as_ref(), OpenOptions::new(), [b'\n']);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let file = options.create(true).read(true).append(true).open(path);
        let mut file = file.map_err(|it| {
            io::Error::new(it.kind(), format!("cannot open {}: {it}", path.display()))
        })?;
        // A crash may have cut the last line short. An empty file and a pipe have none.
        if file.metadata()?.len() > 0 {
            file.seek(SeekFrom::End(-1)).and_then(|_| file.read_exact(&mut last))?;
        }
        Ok(Self::on(Queue::start(Box::new(file), last != *b"\n")))
    }

    fn on(queue: Arc<Queue>) -> Self {
        Self {
            owner: Arc::new(Owner(queue)),
            has_values: false,
            masked: Vec::new(),
            share_of_grants: 1.0,
            is_required: false,
        }
    }

    /// Also records what the rules read and what services answered, which a replay needs. Hidden
    /// fields stay out, and so does a value whose name speaks of a password, a token or the like.
    pub fn with_values(self) -> Self {
        Self { has_values: true, ..self }
    }

    /// Leaves out each argument, property, key, claim, header, parameter or path variable whose
    /// name has one of these in it. Case and separators do not count.
    pub fn masking(mut self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.masked.extend(names.into_iter().map(|it| folded(it.as_ref())));
        self
    }

    /// Records only this share of the grants, from 0 to 1. Refusals, and a shadow policy's
    /// disagreements, are all recorded.
    pub fn sampling_grants(self, share: f64) -> Self {
        Self { share_of_grants: share, ..self }
    }

    /// Grants nothing unrecorded: a grant waits until the sink has taken and flushed its record,
    /// and fails if it does not. That blocks the thread. No grant is sampled out.
    pub fn required(self) -> Self {
        Self { is_required: true, ..self }
    }

    /// What has become of the decisions so far.
    pub fn counts(&self) -> RecordCounts {
        let Queue { written, dropped, sampled_out, .. } = &*self.owner.0;
        RecordCounts {
            written: written.load(Relaxed),
            dropped: dropped.load(Relaxed),
            sampled_out: sampled_out.load(Relaxed),
        }
    }

    /// Blocks until no record waits any more, and tells whether that was in time. Call it before
    /// the program ends.
    pub fn flush(&self, patience: Duration) -> bool {
        self.owner.0.flush(patience)
    }

    pub(super) fn masks(&self, name: &str) -> bool {
        let name = folded(name);
        !name.is_empty()
            && CREDENTIALS
                .into_iter()
                .chain(self.masked.iter().map(String::as_str))
                .any(|it| name.contains(it))
    }

    /// Counts the grant if it does. `lot` is spread evenly.
    pub(super) fn samples_out(&self, lot: u64) -> bool {
        let is_out =
            !self.is_required && (lot >> 11) as f64 >= self.share_of_grants * (1_u64 << 53) as f64;
        is_out.then(|| self.owner.0.sampled_out.fetch_add(1, Relaxed)).is_some()
    }

    /// Counts a record that could not be made, and tells whether the decision may stand.
    pub(super) fn lose(&self, is_grant: bool) -> bool {
        self.owner.0.drop_lines(1);
        !(self.is_required && is_grant)
    }

    /// Whether the decision may stand.
    pub(super) fn take(&self, line: &[u8], is_grant: bool) -> bool {
        if self.is_required && is_grant {
            return self.owner.0.write(line);
        }
        self.owner.0.push(line);
        true
    }
}

debug_only!(Recorder, |it| counts: it.counts());
