//! What the compiler says about mistakes in attributes. `TRYBUILD=overwrite` records it anew.

#[test]
fn mistakes_fail_the_build_and_right_rules_do_not() {
    let cases = trybuild::TestCases::new();
    cases.compile_fail("tests/ui/fail/*.rs");
    cases.pass("tests/ui/pass/*.rs");
}
