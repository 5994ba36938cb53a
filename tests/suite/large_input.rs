//! Large files load, or are refused with a stated limit.

use allocation_counter::measure;
use spelguard::policy::Policy;
use spelguard::{Authentication, Context, Engine, RoleHierarchy};

use crate::policies::{properties, toml};
use crate::support::{Unchecked, waiving};

/// Runs `test` on 2 MiB of stack, and checks the most that it had allocated at once.
fn within_megabytes(most: u64, test: impl FnOnce() + Send + 'static) {
    let thread = std::thread::Builder::new().stack_size(2 << 20);
    let peak = thread.spawn(|| measure(test).bytes_max).unwrap().join().unwrap();
    assert!(peak < most * 1_000_000, "{peak} bytes");
}

fn dotted(parts: usize) -> String {
    vec!["a"; parts].join(".")
}

#[test]
fn toml_has_a_deepest_level_however_it_gets_there() {
    within_megabytes(10, || {
        let tables = |count: usize, parts: usize| {
            format!("{}1{}", format!("{{{}=", dotted(parts)).repeat(count), "}".repeat(count))
        };
        let constant = |value: String| toml(&format!("[types.T]\nA = {value}"));
        // `types`, `T` and `A` are three levels.
        constant(tables(23, 11)).unwrap();
        constant(format!("[{0}, {0}]", tables(63, 4))).unwrap();
        let unclosed = tables(78, 79).replace('}', "");
        for value in [format!("[{}]", tables(23, 11)), tables(78, 79), unclosed] {
            let error = constant(value).unwrap_err().to_string();
            assert!(error.starts_with("p.toml:2:") && error.contains("256 levels"), "{error}");
        }
    });
}

#[test]
fn toml_that_is_too_dense_is_refused_before_it_is_built() {
    for item in ["{a=1},", "[[[1]]],", "{a.a.a.a.a.a.a.a=1},"] {
        within_megabytes(500, move || {
            let text = format!("[types.T]\nA = [{}]", item.repeat(8_000_000 / item.len()));
            let error = toml(&text).unwrap_err().to_string();
            assert!(
                error.contains("too many tables and values") && error.contains("MiB"),
                "{error}"
            );
        });
    }
}

#[test]
fn ordinary_toml_of_the_largest_size_loads() {
    within_megabytes(500, || {
        let rule = |n| format!("[[method]]\npattern = 'Docs.get{n}'\nsecured = ['ROLE_A']\n");
        let policy = toml(&(100_000..240_000).map(rule).collect::<String>()).unwrap();
        assert!(calls(&policy, "Docs.get239999", "A") && !calls(&policy, "Docs.get240000", "A"));
    });
}

fn calls(policy: &Policy, name: &str, role: &str) -> bool {
    let caller = Authentication::new("alice").with_roles([role]);
    policy.guard(name).unwrap().allows(&Context::new(&caller)).unwrap()
}

#[test]
fn a_chain_of_10_000_roles_loads_with_a_rule_for_each() {
    within_megabytes(150, || {
        let lines: String =
            (1..10_000).map(|n| format!("'ROLE_{} > ROLE_{n}',\n", n - 1)).collect();
        let rule =
            |n| format!("[[method]]\npattern = 'A.m{n}'\npre_authorize = \"hasRole('{n}')\"\n");
        let rules: String = (0..10_000).map(rule).collect();
        let policy = toml(&format!("role_hierarchy = [{lines}]\n{rules}")).unwrap();
        for asked in [0, 1, 31, 32, 33, 34, 5_000, 9_999] {
            for held in [0, 1, 32, 33, 4_999, 5_000, 5_001, 9_999, 10_000] {
                let is_granted = calls(&policy, &format!("A.m{asked}"), &held.to_string());
                assert_eq!(is_granted, held <= asked, "{held} asks for {asked}");
            }
        }
        let rule = policy.engine().compile("hasRole('9000')").unwrap();
        for (role, expected) in [("7", true), ("9500", false)] {
            let caller = Authentication::new("alice").with_roles([role]);
            let context = Context::new(&caller);
            let counted = measure(|| assert_eq!(rule.allows(&context).unwrap(), expected));
            assert_eq!(counted.count_total, 0);
        }
    });
}

#[test]
fn role_tests_in_a_tangled_hierarchy_agree_with_what_is_reachable() {
    const ROLES: usize = 150;
    let mut random = fastrand::Rng::with_seed(9);
    for edges in [150, 400, 1_000] {
        let mut line = |_| {
            let higher = random.usize(..ROLES - 1);
            format!("ROLE_{higher} > ROLE_{}\n", random.usize(higher + 1..ROLES.min(higher + 20)))
        };
        let lines: String = (0..edges).map(&mut line).collect();
        let hierarchy: RoleHierarchy = lines.parse().unwrap();
        let engine = Engine::builder().role_hierarchy(&lines).build().unwrap();
        for _ in 0..300 {
            let [one, other, a, b] = [(); 4].map(|()| format!("ROLE_{}", random.usize(..ROLES)));
            let caller = Authentication::new("alice").with_authorities([&one, &other]);
            let reachable = hierarchy.reachable(caller.authorities());
            let [has_a, has_b] = [&a, &b].map(|role| reachable.contains(&role.as_str()));
            let context = Context::new(&caller).arg("a", &a);
            for (rule, expected) in [
                (format!("!hasAuthority('{a}')"), !has_a),
                (format!("hasAnyAuthority('{a}', '{b}')"), has_a || has_b),
                (format!("hasAllAuthorities(#a, '{b}')"), has_a && has_b),
            ] {
                let answer = engine.compile_unchecked(&rule).unwrap().allows(&context).unwrap();
                assert_eq!(answer, expected, "{one} and {other} ask {rule}");
            }
            let guard = engine.guard("f").secured([a.as_str()]).build().unwrap();
            assert_eq!(guard.allows(&context).unwrap(), has_a);
        }
    }
}

#[test]
fn the_method_rule_that_decides_is_the_one_that_a_scan_finds() {
    let mut random = fastrand::Rng::with_seed(9);
    let mut name = |letters: &[char]| {
        let mut part = || -> String {
            (0..random.usize(1..4)).map(|_| letters[random.usize(..letters.len())]).collect()
        };
        format!("{}.{}", part(), part())
    };
    for _ in 0..20 {
        let patterns: indexmap::IndexSet<_> = (0..60).map(|_| name(&['a', 'é', '*'])).collect();
        let lines = patterns.iter().enumerate().map(|(at, it)| format!("{it}=ROLE_{at}\n"));
        let policy =
            properties(&waiving(&["tied-patterns", "foreign-syntax"], &lines.collect::<String>()))
                .unwrap();
        let regex = |it: &String| format!("^{}$", it.replace('.', "\\.").replace('*', ".*"));
        let all = regex::RegexSet::new(patterns.iter().map(regex)).unwrap();
        for name in (0..50).map(|_| name(&['a', 'é', 'c'])) {
            let rank = |at: &usize| (!patterns[*at].contains('*'), patterns[*at].chars().count());
            let best = all.matches(&name).into_iter().max_by_key(rank);
            assert_eq!(
                calls(&policy, &name, &best.unwrap_or(0).to_string()),
                best.is_some(),
                "{name}"
            );
        }
    }
}

#[test]
fn a_long_line_and_many_rules_load() {
    let roles: String = (0..50_000).map(|at| format!("ROLE_{at},")).collect();
    assert!(calls(&properties(&format!("A.b={roles}")).unwrap(), "A.b", "49999"));
    let rules: String = (0..5_000).map(|at| format!("*.get{at}x=ROLE_A\n")).collect();
    let error = properties(&(rules + "*.get*999x=ROLE_B")).unwrap_err();
    let [tie] = error.diagnostics() else { panic!("{error}") };
    assert!(tie.message().ends_with("`*.get1999x` at p.properties:2000:1"), "{tie}");
}
