//! Takes lines from the threads that decide to the one that writes.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::metrics;

/// In bytes. As many again may be on their way to the sink.
const CAPACITY: usize = 8 << 20;
/// To wake the writer costs more than a record does, so it mostly comes by itself.
const PAUSE: Duration = Duration::from_millis(50);

#[derive(Default)]
struct Waiting {
    lines: Vec<u8>,
    is_writing: bool,
    is_closed: bool,
}

struct Sink {
    writer: Box<dyn Write + Send>,
    /// Whether the last line was cut short, and must not swallow the next.
    is_cut: bool,
    has_failed: bool,
}

pub(super) struct Queue {
    waiting: Mutex<Waiting>,
    changed: Condvar,
    sink: Mutex<Sink>,
    pub written: AtomicU64,
    pub dropped: AtomicU64,
    pub sampled_out: AtomicU64,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn count_lines(text: &[u8]) -> u64 {
    // In runs this short, a byte holds the count, and the processor compares many at once.
    text.chunks(255)
        .map(|run| u64::from(run.iter().fold(0_u8, |count, it| count + u8::from(*it == b'\n'))))
        .sum()
}

impl Queue {
    pub fn start(writer: Box<dyn Write + Send>, is_cut: bool) -> Arc<Self> {
        let (waiting, changed, written, dropped, sampled_out) = Default::default();
        let sink = Mutex::new(Sink { writer, is_cut, has_failed: false });
        let queue = Arc::new(Self { waiting, changed, sink, written, dropped, sampled_out });
        let own = Arc::clone(&queue);
        if let Err(error) =
            std::thread::Builder::new().name("spelguard-records".into()).spawn(move || own.drain())
        {
            crate::trace::warning(format_args!(
                "records will be dropped, since no thread can write them: {error}"
            ));
            queue.close();
        }
        queue
    }

    pub fn push(&self, line: &[u8]) {
        let mut waiting = lock(&self.waiting);
        let before = waiting.lines.len();
        if before + line.len() > CAPACITY || waiting.is_closed {
            drop(waiting);
            return self.drop_lines(1);
        }
        waiting.lines.extend_from_slice(line);
        if (before..waiting.lines.len()).contains(&(CAPACITY / 8)) {
            self.changed.notify_all();
        }
    }

    pub fn drop_lines(&self, count: u64) {
        self.dropped.fetch_add(count, Relaxed);
        metrics::dropped(count);
    }

    /// Hands whole lines to the sink on this thread, and tells whether it took them all.
    pub fn write(&self, lines: &[u8]) -> bool {
        let (mut sink, mut rest) = (lock(&self.sink), lines);
        let attempt = catch_unwind(AssertUnwindSafe(|| sink.write(&mut rest)));
        let outcome = attempt.unwrap_or_else(|_| Err(io::Error::other("the sink panicked")));
        // If it was the flush that failed, nobody knows which lines have arrived.
        let lost = count_lines(if outcome.is_err() && rest.is_empty() { lines } else { rest });
        self.written.fetch_add(count_lines(lines) - lost, Relaxed);
        if let (Err(error), false) =
            (&outcome, std::mem::replace(&mut sink.has_failed, outcome.is_err()))
        {
            crate::trace::warning(format_args!("records are being dropped: {error}"));
        }
        outcome.inspect_err(|_| self.drop_lines(lost)).is_ok()
    }

    fn drain(&self) {
        let mut lines = Vec::new();
        loop {
            let mut waiting = lock(&self.waiting);
            waiting.is_writing = false;
            self.changed.notify_all();
            if waiting.lines.is_empty() && waiting.is_closed {
                return;
            }
            if waiting.lines.len() < CAPACITY / 8 && !waiting.is_closed {
                waiting = self
                    .changed
                    .wait_timeout(waiting, PAUSE)
                    .unwrap_or_else(PoisonError::into_inner)
                    .0;
            }
            std::mem::swap(&mut waiting.lines, &mut lines);
            waiting.is_writing = !lines.is_empty();
            drop(waiting);
            if !lines.is_empty() {
                self.write(&lines);
                lines.clear();
            }
        }
    }

    /// Whether all that was waiting has been dealt with in time.
    pub fn flush(&self, patience: Duration) -> bool {
        let waiting = lock(&self.waiting);
        self.changed.notify_all();
        let waited = self
            .changed
            .wait_timeout_while(waiting, patience, |it| it.is_writing || !it.lines.is_empty());
        !waited.unwrap_or_else(PoisonError::into_inner).1.timed_out()
    }

    pub fn close(&self) {
        lock(&self.waiting).is_closed = true;
        self.changed.notify_all();
    }
}

impl Sink {
    /// Leaves in `rest` what it could not write.
    fn write(&mut self, rest: &mut &[u8]) -> io::Result<()> {
        if self.is_cut {
            self.writer.write_all(b"\n")?;
            self.is_cut = false;
        }
        while !rest.is_empty() {
            let (taken, left) = match self.writer.write(rest) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(count) => rest.split_at(count.min(rest.len())),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(error),
            };
            (self.is_cut, *rest) = (!taken.ends_with(b"\n"), left);
        }
        self.writer.flush()
    }
}
