//! A part of the library uses only those above it in the architecture's table.

use std::fs;
use std::path::{Path, PathBuf};

use regex::Regex;

fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|it| files(&it.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

#[test]
fn no_part_uses_a_later_one() {
    let page = include_str!("../../docs/architecture.md");
    let table = String::from_iter(page.lines().filter(|line| line.starts_with("| `")));
    let (listed, used) = (Regex::new(r"`src/(\w+)").unwrap(), Regex::new(r"crate::(\w+)").unwrap());
    let parts = Vec::from_iter(listed.captures_iter(&table).map(|it| it[1].to_owned()));
    let rank = |name: &str| parts.iter().position(|part| part == name);

    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for file in files(&source) {
        let part = file.strip_prefix(&source).unwrap().iter().next().unwrap().to_str().unwrap();
        if ["lib.rs", "manual.rs"].contains(&part) {
            continue;
        }
        let own = rank(part.trim_end_matches(".rs")).expect(part);
        let text = fs::read_to_string(&file).unwrap();
        for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
            let is_later = used.captures_iter(line).any(|it| rank(&it[1]) > Some(own));
            assert!(!is_later, "{}: {line}", file.display());
        }
    }
}
