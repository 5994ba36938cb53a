//! Random rules on the rows that have child tables, parents and arrays.

use fastrand::Rng;
use spelguard::{Authentication, Engine, Value};
use uuid::Uuid;

use crate::items::{NAMES, NUMBERS};
use crate::rows::one;

pub fn engine() -> Engine {
    Engine::builder()
        .role_hierarchy("ROLE_a > ROLE_b > c")
        .define("reads(folder, who)", "#folder?.owner == #who or #folder.readers.contains(#who)")
        .define("has(list, name)", "!#list.?[#this == #name].isEmpty()")
        .build()
        .unwrap()
}

pub fn caller() -> Authentication {
    Authentication::new("a").with_authorities([
        "ROLE_a",
        "a",
        "1",
        "ROLE_",
        &Uuid::from_u128(1).to_string(),
    ])
}

/// Each symbol's forms, between bars. `$` is the row.
const GRAMMAR: &[(&str, &str)] = &[
    (
        "rule",
        "<test>|<test>|<test>|not (<test>)|(<test> or <test>)|(<test> and <test>)|not (<test> or <rule>)|(<test> ? <test> : <test>)",
    ),
    (
        "test",
        "<texts>.?[<of-text>].<measure>|<shares>.?[<of-share>].<measure>|<shares>.?[<of-share>].<measure>\
        |<numbers>.?[#this <op> <number>].<measure>|<texts>.<measure>|$shares.size() <op> $groups.size()\
        |$groups.^[<sure-of-text>] <is> null|null <is> <shares>.^[<sure-of-share>]|<shares>.$[<of-share>] <is> null\
        |<texts>.<many>(<names>)|<names>.<many>(<texts>)|<texts>.<many>(<texts>)|<texts>.<many>({<text>, <text>})\
        |<texts>.contains(<text>)|<texts>.contains(null)|<numbers>.contains(<number>)|<numbers>.<many>(<integers>)|$tokens.<many>(<uuids>)\
        |$tokens.contains($token)|<text> <op> <text>|$<folder>.level <op> <number>|$<folder> <is> null\
        |<holds>(<text>)|<holds>($<column>)|<holds-many>(<text>, <text>)|<holds-many>(<texts>)|<holds-many>({$owner, <text>})\
        |<holds>(<joined>)|<holds-many>(<joined>, <text>)|<joined> <is> <name>|<name>.<finds>(<joined>)|<names>.contains(<joined>)\
        |(<joined>).<opens>(<name>)|<posts>[$<key>] <is> <name>|<posts>.get($<key>) <is> <name>|<posts>.containsKey($<key>)\
        |<posts>.getOrDefault(<joined>, 'a') <is> 'a'|<ranks>[$<key>]?.role <is> 'a'|<ranks>[<joined>].role <is> 'a'\
        |$team.isPresent()|$team.orElse(<text>) <is> <name>\
        |reads($<folder>, <text>)|has(<texts>, <text>)|$words <is> null|$words?.?[<of-text>]?.size() == 1",
    ),
    (
        "of-text",
        "<sure-of-text>|<sure-of-text>|#this.startsWith(<text>)|#this == <text>|<holds>(#this)|!<names>.contains(#this)\
        |(#this != null and <of-text>)|<texts>.contains(#this)",
    ),
    (
        "sure-of-text",
        "<names>.contains(#this)|#this <op> <name>|#this == $owner|#root.authentication.authorities.contains(#this)",
    ),
    (
        "of-share",
        "<sure-of-share>|<sure-of-share>|level <op> <number>|weight <op> 1|folder.owner == user|folder?.owner <is> <text>\
        |labels.?[<of-text>].<measure>|labels.<many>(<names>)|<holds>(user)|reads(folder, user)|has(labels, user)\
        |(<of-share> or <of-share>)|!(<of-share>)|folder.readers.?[<of-text>].<measure>",
    ),
    (
        "sure-of-share",
        "user == <name> and write|<names>.contains(user)|!write|#this.level == $level|labels.contains(user)|folder == null",
    ),
    ("shares", "$shares|$shares|$shares|$shares.?[<of-share>]"),
    (
        "texts",
        "$groups|$groups|$groups|$words|$<folder>.readers|$shares.![user]|$shares.![folder?.owner]|$shares.![folder.owner]\
        |$groups.?[<of-text>]|($words ?: $groups)",
    ),
    ("numbers", "$numbers|$numbers|$shares.![level]|$shares.![labels.size()]"),
    (
        "text",
        "<name>|<name>|<name>|$owner|$team|$<folder>.owner|$<folder>?.owner|($folder?.owner ?: <name>)",
    ),
    (
        "joined",
        "'ROLE_' + $<key>|$<key> + ' '|'a' + $<key>|$<key> + 'a'|'RO' + $<key> + '_a'|'0' + $<key>|<name> + $<key> + 'a'",
    ),
    ("key", "owner|team|team|level|token|folder?.owner"),
    ("finds", "startsWith|endsWith|contains|equals"),
    ("opens", "startsWith|equals"),
    (
        "ranks",
        "{a: {role: 'a'}, 'A': {role: 'b'}, '1': {role: 'a'}, aa: null, 'ROLE_a': {role: null}}|{1: {role: 'a'}, 2: {role: 'b'}}",
    ),
    ("number", "0|1|2|1.5|$level|$folder?.level"),
    ("column", "owner|team|level|token|folder.owner"),
    ("folder", "folder|folder|folder.parent|folder?.parent"),
    ("measure", "empty|isEmpty()|size() <op> <number>|size() <op> 0|size <op> 1"),
    ("many", "containsAny|containsAll"),
    ("holds", "hasRole|hasAuthority"),
    ("holds-many", "hasAnyRole|hasAnyAuthority|hasAllRoles|hasAllAuthorities"),
    ("op", "==|!=|<|<=|>|>="),
    ("is", "==|!="),
];

/// A rule, and the values of `#v0`, `#v1`, … in it.
pub fn random(rng: &mut Rng) -> (String, Vec<Value<'static>>) {
    let mut values = Vec::new();
    let text = expand("rule", 0, rng, &mut values);
    (text.replace("$[", "§").replace('$', "#root.filterObject.").replace('§', "$["), values)
}

fn value(symbol: &str, rng: &mut Rng) -> Option<Value<'static>> {
    if symbol == "posts" {
        let posts =
            (0..rng.u8(..8)).map(|_| (one(rng, NAMES).to_owned(), one(rng, NAMES).to_owned()));
        return Some(Value::owned(std::collections::BTreeMap::from_iter(posts)));
    }
    let item: fn(&mut Rng) -> Value<'static> = match symbol {
        "name" | "names" => |rng| one(rng, NAMES).into(),
        "integers" => |rng| one(rng, NUMBERS).into(),
        "uuids" => |rng| Uuid::from_u128(rng.u128(..4)).into(),
        _ => return None,
    };
    let draw = |rng: &mut Rng| match rng.u8(..40) {
        0 => Value::default(),
        1 => Uuid::from_u128(1).into(),
        _ => item(rng),
    };
    Some(match rng.u8(..40) {
        1.. if symbol != "name" => Vec::from_iter((0..rng.u8(..6)).map(|_| draw(rng))).into(),
        _ => draw(rng),
    })
}

fn expand(symbol: &str, depth: usize, rng: &mut Rng, values: &mut Vec<Value<'static>>) -> String {
    if let Some(value) = value(symbol, rng) {
        values.push(value);
        return format!("#v{}", values.len() - 1);
    }
    let forms =
        Vec::from_iter(GRAMMAR.iter().find(|it| it.0 == symbol).expect(symbol).1.split('|'));
    // Each symbol's first form ends soon.
    let (mut rest, mut text) = (if depth > 4 { forms[0] } else { one(rng, &forms) }, String::new());
    while let Some((before, after)) = rest.split_once('<').filter(|_| symbol != "op") {
        let (inner, after) = after.split_once('>').unwrap();
        text = text + before + &expand(inner, depth + 1, rng, values);
        rest = after;
    }
    text + rest
}
