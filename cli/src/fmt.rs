//! `spelguard fmt`

use std::io::{self, Write};
use std::path::PathBuf;

use spelguard::__tooling::printable;
use spelguard_ide::{Document, Language, apply, format, unparsed};

use crate::migrate::file::File;
use crate::report::{self, Failure, Outcome, Report};

#[derive(clap::Args)]
pub struct Arguments {
    /// TOML policies and Rust files, which are rewritten in place
    #[arg(required_unless_present = "expr", conflicts_with = "expr")]
    files: Vec<PathBuf>,
    /// Print this rule, formatted
    #[arg(long, value_name = "RULE", allow_hyphen_values = true)]
    expr: Option<String>,
    /// Change nothing, and list the files that would change
    #[arg(long, conflicts_with = "expr")]
    check: bool,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let (mut is_broken, mut would_change) = (false, false);
    if let Some(rule) = &arguments.expr {
        let document = Document::new("<expr>", rule, Language::Rule);
        is_broken = report_unparsed(&document);
        if !is_broken {
            writeln!(io::stdout(), "{}", apply(rule, format(&document)))?;
        }
    }
    for path in &arguments.files {
        let mut file = File::read(path)?;
        let language = Language::of_path(path)
            .ok_or_else(|| format!("{} is no `.toml`, `.properties` or `.rs` file", file.name))?;
        // In broken TOML, nobody can tell where a rule ends.
        if language == Language::Toml
            && let Err(error) = toml::de::DeTable::parse(&file.text)
        {
            let line = file
                .text
                .get(..error.span().unwrap_or_default().start)
                .unwrap_or_default()
                .split('\n')
                .count();
            return Err(format!("{}:{line}: {}", file.name, error.message()).into());
        }
        let document = Document::new(&file.name, &file.text, language);
        is_broken |= report_unparsed(&document);
        let edits = format(&document);
        if !arguments.check {
            file.apply(edits);
            file.write()?;
        } else if !edits.is_empty() {
            would_change = true;
            writeln!(io::stdout(), "{}", printable(&file.name))?;
        }
    }
    match (is_broken, would_change) {
        (true, _) => Err(Failure::BadInput),
        (false, true) => Err(Failure::FoundFaults),
        (false, false) => Ok(()),
    }
}

/// Whether there was a rule to report.
fn report_unparsed(document: &Document) -> bool {
    let (faults, lines) = (unparsed(document), line_index::LineIndex::new(&document.text));
    for (offset, message) in &faults {
        let at = lines
            .try_line_col((*offset as u32).into())
            .and_then(|it| lines.to_wide(line_index::WideEncoding::Utf32, it));
        let (line, column) = at.map_or((1, 1), |it| (it.line + 1, it.col + 1));
        let message =
            format!("{}:{line}:{column}: {message}; this rule is left as it is", document.name);
        report::print(&Report { message, ..Report::default() });
    }
    !faults.is_empty()
}
