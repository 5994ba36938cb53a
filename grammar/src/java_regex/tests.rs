use regex::Regex;

use super::{translate, translate_for_search};

/// A pattern, strings that it matches in JDK 25, and strings that it does not.
const MATCHES: &[(&str, &[&str], &[&str])] = &[
    ("", &[""], &["a"]),
    ("a|ab", &["a", "ab"], &["b"]),
    ("^Open.*$", &["Open Sesame"], &["Open\n", "open"]),
    (r"\d{4}-\d\d", &["2031-04"], &["2031-٣٣"]),
    (r"\w\s\p{Alpha}", &["_\x0Ba"], &["é a", "a\u{A0}a", "a é"]),
    (r"(?U)\w\s\d\p{Alpha}", &["é\u{A0}٣é"], &["- 1a"]),
    (r".*\bb", &["a b", "éb"], &["ab"]),
    (r"(?U).*\bb", &["a b"], &["éb"]),
    (".", &["😀", "\x0B"], &["\n", "\r", "\u{85}", "\u{2028}"]),
    ("(?s).(?-s)(?d).", &["\n\r"], &["\n\n"]),
    ("(?i)ké[a-c]", &["KéB"], &["\u{212A}éb", "kÉb"]),
    ("(?iu)kéi", &["\u{212A}Éİ", "kéı"], &["kei"]),
    ("(?iu)ß", &["ß"], &["ẞ", "ss"]),
    ("(?iu)aß", &["Aẞ"], &["ass"]),
    ("(?i)[^a]", &["b"], &["A"]),
    (r"(?i)\p{Lower}\p{Lu}", &["Aé"], &["éé"]),
    ("(a(?i)b|c)d", &["aBd", "Cd"], &["Abd", "cD"]),
    ("(?x) a + [b c] # note\n \\ ", &["aac "], &["a  "]),
    (r"\Qa.1\E+\Q\", &[r"a.11\"], &[r"ax1\"]),
    (r"\t\e\a\f\cA\0101\0400", &["\t\x1B\x07\x0C\x01A 0"], &[]),
    (r"\x41\x{1F600}\u0041\uD83D\uDE00", &["A😀A😀"], &[]),
    (r"\/\<\>]}", &["/<>]}"], &[]),
    (r"\h\v", &["\u{A0}\u{2028}"], &["\n\n"]),
    (r"\R\n", &["\r\n", "\r\n\n"], &[]),
    (r"\R{2}", &["\n\r", "\r\n\r\n"], &["\r\n"]),
    (r"(?:.*\R)*", &["a\r\nb\n"], &["a"]),
    ("[a-z&&[^b]]", &["a"], &["b"]),
    ("[^a[b]&&[a-c]]", &["c", "d"], &["a", "b"]),
    (r"[\w-][]a][^]]", &["-]a"], &["-]]"]),
    ("[[:alpha:]]", &[":", "p"], &["b"]),
    ("[+--][a~~b][a&b]", &[",~&"], &["a~&"]),
    (r"[\v-\r]", &["\x0C"], &["\n"]),
    (r"[^\x00-\uD7FF\uE000-\uFFFF]", &["😀"], &["\u{D7FF}", "\u{E000}"]),
    (r"\pL\p{IsLatin}\p{sc=grek}\P{javaLowerCase}", &["中éλA"], &["中λλA", "中éλª"]),
    ("a$", &["a"], &["a\n"]),
    (r"(?:^|,)a(?:\Z|,).*", &["a", ",a,b"], &["ab"]),
    (r"(?m)^a$\r?\n^b$", &["a\nb", "a\r\nb"], &["a\nb\n"]),
    (r"(?m)a\r$\n", &[], &["a\r\n"]),
    ("(?dms).*^a$.*", &["b\na\nc"], &["b\ra"]),
];

const INVALID_IN_JAVA: &[&str] = &[
    "(",
    ")",
    "[",
    "[]",
    "[^]",
    "*",
    "a**",
    "a{",
    "a{,2}",
    "a{2,1}",
    "a{2147483648}",
    "(?i)+",
    "\\",
    r"\y",
    r"\E",
    r"\08",
    r"\x4",
    r"\x{110000}",
    r"\u12",
    r"\c",
    "[b-a]",
    r"[a-\d]",
    r"[\b]",
    "[&&]",
    r"\p{Latin}",
    r"\p{IsLa_tin}",
    r"\p{alpha}",
    r"\p{L",
    "(?P<n>a)",
    "(?<a_b>a)",
    "(?<n>a)(?<n>b)",
    "(?#note)",
    "(?R)",
    "(?x)a{ 2}",
];

/// A pattern that Java accepts, a part of the reason for refusing it, and the position.
const REFUSED: &[(&str, &str, usize)] = &[
    (r"(é)\1", "back-references", 3),
    (r"(?<c>a)\k<c>", "back-references", 7),
    (r"\Q..\E(?!a)", "look-ahead", 6),
    ("a(?<=a)", "look-behind", 1),
    ("(?>a)", "atomic", 0),
    ("a{2}+", "possessive", 1),
    ("a{2}{3}", "nothing to repeat", 4),
    (r"\G", "not supported", 0),
    (r"\b{g}", "not supported", 0),
    ("(?c)a", "canonical", 2),
    (r"\p{InGreek}", "blocks", 0),
    (r"\uD800", "surrogate", 0),
    ("[a&&]", "both sides", 4),
    ("[a&&[b]&c]", "ambiguous", 7),
    ("[a&&[b]c&&d]", "ambiguous", 8),
    (r"a$\s", "line terminator", 1),
    (r"(\na$)+", "line terminator", 4),
    ("(?ms).^a", "line terminator", 6),
    ("(?m)^a*", "cannot be empty", 4),
    ("(^|a){2}", "empty string", 5),
    (r"(\R){2}", "repeated group", 4),
];

fn whole(java: &str) -> Regex {
    let translated = translate(java).unwrap_or_else(|error| panic!("{java}: {error:?}"));
    Regex::new(&format!(r"\A{}\z", translated.pattern)).unwrap()
}

#[test]
fn matches_what_java_matches() {
    for (java, accepted, rejected) in MATCHES {
        let regex = whole(java);
        for text in *accepted {
            assert!(regex.is_match(text), "{java} should match {text:?}");
        }
        for text in *rejected {
            assert!(!regex.is_match(text), "{java} should not match {text:?}");
        }
    }
}

#[test]
fn rejects_what_java_rejects() {
    for java in INVALID_IN_JAVA {
        assert!(translate(java).is_err(), "{java}");
    }
}

#[test]
fn refuses_with_reason_and_position() {
    for (java, reason, position) in REFUSED {
        let error = translate(java).unwrap_err();
        assert!(error.reason.contains(reason), "{java}: {error:?}");
        assert_eq!(error.position, *position, "{java}");
    }
}

#[test]
fn searches_refuse_what_depends_on_the_surrounding_text() {
    for java in ["a$", r"a\Z", "(?m)^a", "(|a)*"] {
        assert!(translate(java).is_ok(), "{java}");
        assert!(translate_for_search(java).is_err(), "{java}");
    }
}

#[test]
fn searches_prefer_the_match_that_java_prefers() {
    for (java, text, found) in [("a?a|a?b", "ab", "a"), (r"\R", "\r\n", "\r\n"), ("a+?", "aa", "a")]
    {
        let regex = Regex::new(&translate_for_search(java).unwrap().pattern).unwrap();
        assert_eq!(regex.find(text).unwrap().as_str(), found, "{java}");
    }
}

#[test]
fn counts_groups_and_can_be_embedded() {
    let translated = translate("(?i)(a)(?<n>b)(?:c)|d").unwrap();
    assert_eq!(translated.capture_groups, 2);
    let regex = Regex::new(&format!(r"\Ax{}y\z", translated.pattern)).unwrap();
    assert_eq!(regex.captures_len(), 1);
    assert!(regex.is_match("xDy"));
    assert!(!regex.is_match("xdY"));
}

/// The documented difference: Java sees no boundary after the accent.
#[test]
fn a_combining_mark_is_a_word_character_only_with_unicode_classes() {
    assert!(whole(r".*\bb").is_match("e\u{301}b"));
    assert!(!whole(r"(?U).*\bb").is_match("e\u{301}b"));
}

#[test]
fn nesting_is_bounded() {
    let check = || {
        whole(&format!("{}a{}", "(b|c".repeat(40), ")*".repeat(40)));
        whole(&format!("{}a{}", "[^b".repeat(40), "]".repeat(40)));
        for opening in ["(", "["] {
            assert!(translate(&opening.repeat(100_000)).unwrap_err().reason.contains("nested"));
        }
        assert!(translate(&format!("[a{}]", "&&a".repeat(20_000))).is_err());
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(check).unwrap().join().unwrap();
}
