//! Running the binary.

use std::io::Write;
use std::path::Path;
use std::process::{Child, Command, Stdio};

pub const CONTEXT: &str = "docs/sample/context.json";
pub const DOCUMENTS: &str = "docs/sample/documents.jsonl";

/// Starts the binary in the workspace's root, with all three streams piped.
pub fn start(args: &[&str]) -> Child {
    Command::new(env!("CARGO_BIN_EXE_spelguard"))
        .args(args)
        .current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(".."))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

pub fn run(args: &[&str], input: impl AsRef<[u8]>) -> Run {
    finish(start(args), input.as_ref())
}

pub fn finish(mut child: Child, input: &[u8]) -> Run {
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // The command may end without reading all of it.
        scope.spawn(move || stdin.write_all(input).ok());
        child.wait_with_output().unwrap()
    });
    Run {
        status: output.status.code(),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

/// Writes a scratch file and gives its path. Tests run at once, so each needs its own name.
pub fn file(name: &str, content: impl AsRef<[u8]>) -> String {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::write(&path, content).unwrap();
    path.to_str().unwrap().to_owned()
}

/// The words of a command as the manual shows it, with double quotes around some.
pub fn words(command: &str) -> Vec<&str> {
    let each = command.split('"').enumerate().flat_map(|(at, part)| {
        if at % 2 == 1 { vec![part] } else { part.split_whitespace().collect() }
    });
    each.collect()
}

/// The diagnostics of `check --json`.
pub fn checked(args: &[&str]) -> Vec<serde_json::Value> {
    let run = run(&[&["check", "--json"], args].concat(), "");
    let json: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
    json["diagnostics"].as_array().unwrap().clone()
}

pub fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    /// `test` has reached every rule, and says no more than which clauses it has not covered.
    #[track_caller]
    pub fn passes_tests(&self, count: usize) {
        let rest = Vec::from_iter(self.stdout.lines().filter(|it| !it.contains("` was never ")));
        assert_eq!((self.status, &*self.stderr), (Some(0), ""));
        assert_eq!(rest, [format!("{count} passed, 0 failed")]);
    }

    /// It succeeded, with this output and no diagnostics.
    #[track_caller]
    pub fn prints(&self, stdout: &str) {
        assert_eq!((self.status, &*self.stdout, &*self.stderr), (Some(0), stdout, ""));
    }

    /// It ended with this status and output, and a diagnostic that contains `part`.
    #[track_caller]
    pub fn stops(&self, status: i32, stdout: &str, part: &str) {
        assert_eq!((self.status, &*self.stdout), (Some(status), stdout), "{}", self.stderr);
        assert!(self.stderr.contains(part), "no {part:?} in {}", self.stderr);
    }

    /// It ended with status 2 and no output.
    #[track_caller]
    pub fn fails(&self, part: &str) {
        self.stops(2, "", part);
    }
}
