//! Any text parses or is refused at a place in it, and a tree survives printing.

#![no_main]

use spelguard_grammar::{SyntaxLimits, parse};

libfuzzer_sys::fuzz_target!(|text: &str| {
    match parse(text, SyntaxLimits::default()) {
        Ok(tree) => {
            // Printing may add spaces and parentheses.
            let roomy = SyntaxLimits { length: 100_000, nesting: 128 };
            let printed = tree.to_string();
            assert_eq!(parse(&printed, roomy).expect(&printed), tree, "{printed}");
        }
        Err(fault) => assert!(text.get(fault.span.range()).is_some(), "{fault:?}"),
    }
});
