//! Talking to another program.

use std::io::{BufRead, BufReader, Write};
use std::sync::mpsc;
use std::time::Duration;

use crate::support::{finish, start};

/// Sends each line only once the one before has its answer.
fn converse(args: &[&str], turns: &[(&str, &str)]) {
    let mut child = start(args);
    let (mut stdin, stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let (sender, answers) = mpsc::channel();
    std::thread::spawn(move || {
        BufReader::new(stdout).lines().try_for_each(|line| sender.send(line.unwrap()))
    });
    for (question, answer) in turns {
        stdin.write_all(format!("{question}\n").as_bytes()).unwrap();
        assert_eq!(answers.recv_timeout(Duration::from_secs(30)).as_deref(), Ok(*answer));
    }
    drop(stdin);
    assert!(child.wait().unwrap().success());
}

#[test]
fn batch_answers_each_line_at_once() {
    let turns = [(r#"{"expr":"1"}"#, r#"{"value":1}"#), (r#"{"expr":"2"}"#, r#"{"value":2}"#)];
    converse(&["eval", "--batch"], &turns);
}

#[test]
fn filter_passes_each_line_on_at_once() {
    converse(&["filter", "filterObject > 10"], &[("11", "11"), ("1\n12", "12")]);
}

#[test]
fn a_closed_pipe_is_quiet() {
    let commands: [(&[&str], String); 4] = [
        (&["eval", "1", "--context", "-"], "{}".into()),
        (&["eval", "--batch"], "{\"expr\": \"1\"}\n".repeat(50_000)),
        (&["filter", "true"], "1\n".repeat(100_000)),
        (&["filter", "true"], format!("[{}1]", "1,".repeat(100_000))),
    ];
    for (args, input) in commands {
        let mut child = start(args);
        drop(child.stdout.take());
        finish(child, input.as_bytes()).prints("");
    }
}
