//! What the compiler says about mistakes in attributes. `TRYBUILD=overwrite` records it anew.

#[test]
#[rustversion::attr(not(stable(1.95)), ignore = "the messages are those of Rust 1.95")]
fn mistakes_fail_the_build_and_right_rules_do_not() {
    let cases = trybuild::TestCases::new();
    cases.compile_fail("tests/ui/fail/*.rs");
    cases.pass("tests/ui/pass/*.rs");
}
