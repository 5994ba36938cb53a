//! The wings of the library use each other only as the architecture says.

use std::fs;
use std::path::{Path, PathBuf};

const WINGS: [&str; 7] = ["analysis", "engine", "language", "method", "policy", "sql", "web"];

fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|it| files(&it.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

#[test]
fn the_language_uses_no_wing_and_no_wing_uses_the_web() {
    for wing in WINGS {
        let barred =
            WINGS.iter().filter(|it| **it != wing && (wing == "language" || **it == "web"));
        let barred = Vec::from_iter(barred.map(|other| format!("crate::{other}::")));
        for file in files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(wing)) {
            let text = fs::read_to_string(&file).unwrap();
            for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
                assert!(!barred.iter().any(|it| line.contains(it)), "{}: {line}", file.display());
            }
        }
    }
}
