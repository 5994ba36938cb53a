//! The classes of segments that some patterns can tell apart.
//!
//! Which tests a segment passes as it is spelt is worked out exactly. Which it passes in another
//! spelling is no regular question, so a class that cannot be ruled out is kept as doubtful.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use uuid::fmt::Simple;

use crate::analysis::prover::{Stop, Work, bytes_without, partition};
use crate::policy::url::mixed::Mixed;
use crate::policy::url::pattern::Segment;
use crate::policy::url::spelling;

const REFUSED: &[u8] = b"/%;\\\0\n\r";
/// An escaped slash stands between parts that could be segments themselves.
const SEGMENT: &str = r"(?:(?:[^./]|\.[^./]|\.\.[^/])[^/]*(?:/|\z))+";
/// All that may have another spelling, and more.
const ODD: &str = r"(?s).*(?:[+0][0-9]|[0-9a-fA-F]{8}).*|[-+.].*[0-9].*|[0-9]+[^0-9].*";
/// No change of spelling adds or removes the last digit, or the last of these other characters.
const TRAITS: [&str; 2] = [r"(?s).*[0-9].*", r"(?s).*[^-+.{}:0-9a-fA-FurniURNI].*"];
const BEYOND_ASCII: &str = r"(?s).*[^\x00-\x7F].*";
const MOST_DOUBTS: usize = 6;

/// The tests that a segment passes, each with whether that takes another spelling.
type Passed = Vec<(usize, bool)>;

/// A class that cannot be ruled out, with the sample of a neighbour.
type Doubt = (Passed, String);

pub(super) struct Class {
    pub number: usize,
    pub sample: String,
    pub passed: Passed,
    pub is_literal: bool,
    pub is_doubtful: bool,
    tests: Rc<Tests>,
}

impl Class {
    /// Whether a text is one of its segments.
    pub fn admits(&self, text: &str) -> bool {
        self.tests.is_segment(text)
            && (self.is_doubtful
                || marks(text) == marks(&self.sample) && self.tests.passed(text) == self.passed)
    }

    /// The plain form of all its segments, if they are other spellings of a literal that has no
    /// room for a UUID. It is the first form that a pattern tries.
    pub fn only_plain_form(&self) -> Option<&str> {
        let is_passed = |test: &usize| self.passed.contains(&(*test, true));
        let (plain, _) = self.tests.by_plain_form.iter().find(|it| it.1.iter().any(is_passed))?;
        (plain.len() < Simple::LENGTH).then_some(plain)
    }

    /// What a path keeps of it, whichever rules still match.
    pub fn marks(&self) -> u8 {
        marks(&self.sample) << 1 | u8::from(self.is_doubtful)
    }
}

fn marks(text: &str) -> u8 {
    let marks = [text.contains('%'), text.contains('/'), text.ends_with('/')];
    marks.into_iter().fold(0, |all, it| all << 1 | u8::from(it))
}

/// Those that stand next in some pattern.
#[derive(Default)]
struct Tests {
    refused: Vec<u8>,
    literals: IndexMap<String, usize>,
    by_plain_form: IndexMap<String, Vec<usize>>,
    wildcards: Vec<usize>,
    mixed: Vec<(usize, Mixed)>,
    respells: bool,
}

impl Tests {
    fn is_segment(&self, text: &str) -> bool {
        !matches!(text, "" | "." | "..") && !text.bytes().any(|it| self.refused.contains(&it))
    }

    /// A spelling that is no literal, since literals may have taken all the usual ones. `None` if
    /// the text has no other spellings.
    fn free_spelling(&self, plain: &str, work: &Work) -> Result<Option<String>, Stop> {
        let mut further = spelling::longer_forms(plain).take(self.literals.len() + 1).peekable();
        if further.peek().is_none() {
            return Ok(None);
        }
        for text in other_spellings(plain).into_iter().chain(further) {
            work.spend(text.len())?;
            if !self.literals.contains_key(&text) && spelling::are_alike(plain, &text) {
                return Ok(Some(text));
            }
        }
        Err(Stop(format!("too many patterns are spellings of `{plain}`")))
    }

    fn passed(&self, text: &str) -> Passed {
        let exact =
            self.literals.get(text).into_iter().chain(&self.wildcards).map(|it| (*it, false));
        let mixed = self.mixed.iter().filter_map(|(test, mixed)| match mixed.matches(text) {
            true => Some((*test, false)),
            false => (self.respells && mixed.matches_otherwise(text)).then_some((*test, true)),
        });
        let forms = spelling::plain_forms(text).into_iter().chain([text.to_owned()]);
        let alike =
            forms.filter_map(|it| self.by_plain_form.get(&it)).flatten().map(|it| (*it, true));
        let mut all = Vec::from_iter(exact.chain(mixed).chain(alike));
        all.sort_unstable();
        all.dedup_by_key(|it| it.0);
        all
    }
}

fn other_spellings(text: &str) -> Vec<String> {
    let plain = spelling::plain(text);
    let digit =
        plain.find(|it: char| it.is_ascii_digit()).and_then(|at| plain.split_at_checked(at));
    let padded = digit
        .into_iter()
        .flat_map(|(start, rest)| ["0", "00", "000", "+"].map(|it| [start, it, rest].concat()));
    let others = [
        plain.to_uppercase(),
        plain.replace('-', ""),
        plain.replace('-', "").to_uppercase(),
        format!("{{{plain}}}"),
        format!("{plain}.0"),
        format!("{plain}e0"),
    ];
    [plain.to_string()].into_iter().chain(padded).chain(others).collect()
}

/// The parts of its ends that no change of spelling touches.
fn firm_ends(mixed: &Mixed) -> [&str; 2] {
    let is_firm = |it: char| !it.is_ascii_hexdigit() && it != '-';
    let [start, end] = mixed.ends.each_ref().map(|it| {
        if spelling::has_others(it) || it.contains(['+', '{', '}', ':']) { "" } else { it.as_str() }
    });
    [start.trim_end_matches(|it| !is_firm(it)), end.trim_start_matches(|it| !is_firm(it))]
}

/// Its ends without what a UUID could cover, where a change of spelling can only pad their digits.
fn padded_ends(mixed: &Mixed) -> [&str; 2] {
    let is_in_uuid = |it: char| it.is_ascii_hexdigit() || it == '-';
    let [start, end] = &mixed.ends;
    [start.trim_end_matches(is_in_uuid), end.trim_start_matches(is_in_uuid)].map(|it| {
        let is_short = it.len() < Simple::LENGTH && !it.contains(['+', '{', '}', ':']);
        if is_short && it.contains(is_lasting) { it } else { "" }
    })
}

/// Every text that matches in some spelling matches this as it stands.
fn around(mixed: &Mixed) -> String {
    let padded = |it: char| {
        let padding = if it.is_ascii_digit() { "[+0]*" } else { "" };
        format!("{padding}{}", regex::escape(&it.to_string()))
    };
    let ends = firm_ends(mixed).into_iter().zip(padded_ends(mixed));
    let ends = ends.map(|(firm, own)| if firm.is_empty() { own } else { firm }.chars().map(padded));
    let mut ends = Vec::from_iter(ends.map(String::from_iter));
    // Digits that follow a lasting character stay, behind padding or the start of a UUID.
    let ([start, _], [kept, _]) = (&mixed.ends, padded_ends(mixed));
    let digits =
        start.strip_prefix(kept).filter(|_| !kept.is_empty() && firm_ends(mixed)[0].is_empty());
    let digits = digits.filter(|it| it.len() < 8 && it.bytes().all(|it| it.is_ascii_digit()));
    let digits =
        digits.unwrap_or_default().chars().map(|it| format!(r"(?:[+0{{]|(?i:urn:uuid:))*{it}"));
    ends.first_mut().into_iter().for_each(|it| it.extend(digits.clone()));
    format!("(?s){}", ends.join(".*"))
}

/// Whether it is one of the characters that no change of spelling adds or removes.
fn is_lasting(character: char) -> bool {
    !character.is_ascii_hexdigit() && !"-+.{}:urniURNI".contains(character)
}

/// Whether `plain` could be the plain form of a text that matches [`around`].
fn may_be_around(mixed: &Mixed, plain: &str) -> bool {
    let lasting = |text: &str| String::from_iter(text.chars().filter(|it| is_lasting(*it)));
    let has_ends = |text: &str, [start, end]: [&str; 2]| {
        text.strip_prefix(start).is_some_and(|it| it.ends_with(end))
    };
    let [start, end] = padded_ends(mixed).map(lasting);
    // A UUID loses its `urn:uuid:`.
    (plain.len() > Simple::LENGTH || has_ends(plain, firm_ends(mixed)))
        && has_ends(&lasting(plain), [&start, &end])
}

type Partition = IndexMap<Vec<usize>, Vec<String>>;

pub(super) struct Alphabet<'w> {
    tests: IndexMap<String, Segment>,
    /// Of `%` and `/`, those that a segment may have.
    escapes: Vec<u8>,
    respells: bool,
    work: &'w Work,
    classes: HashMap<BTreeSet<usize>, Rc<[Rc<Class>]>>,
    partitions: HashMap<(Vec<String>, bool, usize), Rc<Partition>>,
    count: usize,
}

impl<'w> Alphabet<'w> {
    pub fn new(escapes: Vec<u8>, respells: bool, work: &'w Work) -> Self {
        let (tests, classes, partitions, count) = Default::default();
        Self { tests, escapes, respells, work, classes, partitions, count }
    }

    /// The same for segments that match alike, and none for `**`.
    pub fn test(&mut self, segment: &Segment) -> Option<usize> {
        let is_deep = matches!(segment, Segment::Deep(_));
        (!is_deep).then(|| self.tests.insert_full(segment.key(), segment.clone()).0)
    }

    /// The tests that the nothing after a final slash passes.
    pub fn passed_by_nothing(&self) -> Passed {
        let keys =
            [Segment::Literal("".into()), Segment::Any { allows_empty: true }].map(|it| it.key());
        keys.iter().filter_map(|key| Some((self.tests.get_index_of(key)?, false))).collect()
    }

    pub fn classes(&mut self, numbers: BTreeSet<usize>) -> Result<Rc<[Rc<Class>]>, Stop> {
        if let Some(known) = self.classes.get(&numbers) {
            return Ok(Rc::clone(known));
        }
        let tests = Rc::new(self.gathered(&numbers));
        let (mut samples, doubts) = self.samples(&tests)?;
        samples.extend(tests.literals.keys().cloned());
        if self.respells {
            let numbered = samples.iter().filter(|it| spelling::has_others(it));
            samples.extend(Vec::from_iter(numbered.flat_map(|it| other_spellings(it))));
            for plain in tests.by_plain_form.keys() {
                samples.extend(tests.free_spelling(plain, self.work)?);
            }
        }
        self.work.spend(samples.len() * 10 * (tests.mixed.len() + 1))?;
        let mut found = IndexMap::new();
        for sample in samples.into_iter().filter(|it| tests.is_segment(it)) {
            found.entry((tests.passed(&sample), marks(&sample))).or_insert((sample, false));
        }
        for (passed, sample) in doubts {
            found.entry((passed, marks(&sample))).or_insert((sample, true));
        }
        let all = found.into_iter().map(|((passed, _), (sample, is_doubtful))| {
            self.count += 1;
            let is_literal = tests.literals.contains_key(&sample);
            let (number, tests) = (self.count, Rc::clone(&tests));
            Rc::new(Class { number, sample, passed, is_literal, is_doubtful, tests })
        });
        let all: Rc<[Rc<Class>]> = all.collect();
        self.classes.insert(numbers, Rc::clone(&all));
        Ok(all)
    }

    fn gathered(&self, numbers: &BTreeSet<usize>) -> Tests {
        let refused = REFUSED.iter().copied().filter(|it| !self.escapes.contains(it)).collect();
        let mut tests = Tests { refused, respells: self.respells, ..Tests::default() };
        for number in numbers.iter().copied() {
            let Some((_, segment)) = self.tests.get_index(number) else { continue };
            match segment {
                Segment::Literal(text) => {
                    tests.literals.insert(text.to_string(), number);
                    if self.respells && spelling::has_others(text) {
                        let plain = spelling::plain(text).into();
                        tests.by_plain_form.entry(plain).or_default().push(number);
                    }
                }
                Segment::Mixed(mixed) => tests.mixed.push((number, (**mixed).clone())),
                _ => tests.wildcards.push(number),
            }
        }
        tests
    }

    /// A segment that is no literal for each set of the regular expressions that one can match,
    /// and the classes that other spellings may add.
    fn samples(&mut self, tests: &Tests) -> Result<(IndexSet<String>, Vec<Doubt>), Stop> {
        let is_free = |text: &&String| !tests.literals.contains_key(*text);
        if tests.mixed.is_empty() && self.escapes.is_empty() {
            let names = (1..).map(|length| "x".repeat(length));
            let names = ["a".to_owned(), "b".to_owned()].into_iter().chain(names);
            return Ok((names.filter(|it| is_free(&it)).take(1).collect(), Vec::new()));
        }
        let mut patterns = IndexSet::from([SEGMENT.to_owned()]);
        let mut add = |pattern: String| patterns.insert_full(pattern).0;
        self.escapes.iter().for_each(|it| _ = add(format!("(?s).*{}.*", char::from(*it))));
        // One that ends in a slash can only be the last, so it must not stand for the others.
        self.escapes.contains(&b'/').then(|| add("(?s).*/".into()));
        let mut bits = Vec::new();
        for (number, mixed) in &tests.mixed {
            let is_firm = mixed.is_free && mixed.ends == firm_ends(mixed);
            let own = add(mixed.whole_regex());
            if let Some(unicode) = mixed.unicode.as_ref().filter(|_| self.respells) {
                add(unicode.whole_regex());
                add(BEYOND_ASCII.to_owned());
            }
            bits.push((*number, own, (self.respells && !is_firm).then(|| add(around(mixed)))));
        }
        let has_doubts = bits.iter().any(|it| it.2.is_some()) || !tests.by_plain_form.is_empty();
        let (patterns, mut count) = (Vec::from_iter(patterns), 2);
        let odd = has_doubts.then(|| (patterns.len(), [1, 2].map(|it| patterns.len() + it)));
        let of_spelling = [ODD].into_iter().chain(TRAITS).filter(|_| has_doubts);
        let of_spelling = Vec::from_iter(of_spelling.map(String::from));
        let all = loop {
            let key = (patterns.clone(), has_doubts, count);
            let all = match self.partitions.get(&key) {
                Some(known) => Rc::clone(known),
                None => {
                    let bytes = bytes_without(&tests.refused);
                    Rc::new(partition([&patterns, &of_spelling], &bytes, count, self.work)?)
                }
            };
            self.partitions.insert(key, Rc::clone(&all));
            if all.values().all(|it| it.len() < count || it.iter().any(|it| is_free(&it))) {
                break all;
            }
            count *= 4;
        };
        let free = Vec::from_iter(
            all.iter().filter_map(|(matched, it)| Some((matched, it.iter().find(is_free)?))),
        );
        let mut doubts = Vec::new();
        for (matched, sample) in &free {
            let Some((_, traits)) = odd.filter(|it| matched.contains(&it.0)) else { continue };
            let profile = |matched: &[usize]| traits.map(|it| matched.contains(&it));
            let may_be_respelled = |(_, own, around): &&(usize, usize, Option<usize>)| {
                !matched.contains(own)
                    && around.is_some_and(|it| matched.contains(&it))
                    && all.keys().any(|it| it.contains(own) && profile(it) == profile(matched))
            };
            let open = Vec::from_iter(bits.iter().filter(may_be_respelled).map(|it| it.0));
            if open.len() > MOST_DOUBTS {
                return Err(Stop(
                    "too many patterns may match one segment in another spelling".into(),
                ));
            }
            let is_akin = |plain: &str| {
                let has_digit = plain.contains(|it: char| it.is_ascii_digit());
                [has_digit, plain.contains(is_lasting)] == profile(matched)
                    && tests.mixed.iter().zip(&bits).all(|((_, mixed), (_, own, around))| {
                        may_be_around(mixed, plain) || !matched.contains(&around.unwrap_or(*own))
                    })
            };
            // What matches a literal's plain form matches its other spellings too.
            let akin = tests.by_plain_form.iter().filter(|it| is_akin(it.0));
            let alike = akin.map(|(plain, own)| {
                let implied = tests.mixed.iter().filter(|it| it.1.matches(plain)).map(|it| it.0);
                (own.as_slice(), Vec::from_iter(implied))
            });
            let in_unicode = tests.mixed.iter().filter(|it| it.1.in_unicode(sample).is_some());
            let in_unicode = Vec::from_iter(in_unicode.map(|it| it.0));
            let is_sure = |it: &(usize, bool)| !it.1 || in_unicode.contains(&it.0);
            let exact = Vec::from_iter(tests.passed(sample).into_iter().filter(is_sure));
            for (literals, implied) in [Default::default()].into_iter().chain(alike) {
                self.work.spend(20 << open.len())?;
                for choice in 0..1_usize << open.len() {
                    let chosen =
                        open.iter().enumerate().filter(|it| choice >> it.0 & 1 == 1).map(|it| it.1);
                    let mut passed = exact.clone();
                    passed.extend(chosen.chain(literals).map(|it| (*it, true)));
                    passed.sort_unstable();
                    passed.dedup();
                    if implied.iter().all(|test| passed.iter().any(|it| it.0 == *test)) {
                        doubts.push((passed, (*sample).clone()));
                    }
                }
            }
        }
        Ok((free.into_iter().map(|it| it.1.clone()).collect(), doubts))
    }
}

impl Segment {
    /// The same for segments that match alike, in any policy.
    pub(super) fn key(&self) -> String {
        match self {
            Self::Literal(text) => format!("={text}"),
            Self::Any { allows_empty: true } => "*".into(),
            Self::Any { .. } | Self::Variable(_) => "+".into(),
            Self::Mixed(mixed) => {
                let unicode = mixed.unicode.as_ref().map(|it| it.whole_regex());
                format!("~{:?} {} {unicode:?}", mixed.ends, mixed.whole_regex())
            }
            Self::Deep(_) => "**".into(),
        }
    }
}
