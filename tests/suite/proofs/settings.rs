//! Settings that rules outside the policy use too.

use spelguard::__tooling::Simulator;
use spelguard::policy::Source;
use spelguard::policy::proof::Verdict;

use super::toml;

fn policy(settings: &str) -> Simulator {
    let text = toml(&format!("{settings}\n/** => isAuthenticated()"));
    // As the command loads it, without the functions of this test program.
    Simulator::load(vec![Source::toml("policy", text)], None).unwrap()
}

#[test]
fn a_changed_setting_is_not_proved_safe() {
    for (old, new, subject) in [
        (
            "role_hierarchy = ['ROLE_A > ROLE_B']",
            "role_hierarchy = ['ROLE_B > ROLE_A']",
            "hierarchy",
        ),
        ("role_hierarchy = ['ROLE_A > ROLE_B']", "", "hierarchy"),
        ("", "role_prefix = 'G_'", "prefix"),
        (
            "definitions.'own(a)' = '#a.x == 1 and #a.y == 2'",
            "definitions.'own(a)' = '#a.y == 2'",
            "`own`",
        ),
        ("definitions.'own(a, b)' = '#a < #b'", "definitions.'own(b, a)' = '#a < #b'", "`own`"),
        ("definitions.most = '5'", "definitions.most = '6'", "`most`"),
        ("", "definitions.most = '6'", "`most`"),
        ("types.Limits.MOST = 5", "types.Limits.MOST = 6", "`T(Limits).MOST`"),
        ("", "decision.strategy = 'unanimous'", "voting"),
        ("", "decision.allow_if_all_abstain = true", "voting"),
    ] {
        let (old, new) = (policy(old), policy(new));
        let (old, new) = (old.draft(), new.draft());
        let diff = old.diff(new);
        assert!(!diff.gives_no_new_access() && diff.unknown[0].subject.contains(subject), "{diff}");
        assert_eq!(old.diff_policy_only(new).verdict(), Verdict::Same);
    }
}

#[test]
fn an_equivalent_setting_is() {
    for (old, new) in [
        ("role_hierarchy = ['A > B > C']", "role_hierarchy = ['B > C', 'A > C', 'A > B']"),
        ("", "role_prefix = 'ROLE_'"),
        ("", "decision.strategy = 'affirmative'"),
        ("definitions.'own(a)' = '#a < 3'", "definitions.'own(b)' = '!(#b >= 3)'"),
        (
            "definitions.staff = \"hasRole('A') or hasRole('B')\"",
            "definitions.staff = \"hasAnyRole('B', 'A')\"",
        ),
        ("types.L = { A = 1, B = 2 }", "types.L = { B = 2, A = 1 }"),
    ] {
        assert_eq!(policy(old).draft().diff(policy(new).draft()).verdict(), Verdict::Same, "{new}");
    }
}
