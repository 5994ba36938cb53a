//! A function's path as people write it, from the compiler's spelling.

/// Whether `path` is the last segments of the function's path.
pub(super) fn ends_in(spelt: &str, path: &str) -> bool {
    let own = plain(spelt);
    own.strip_suffix(path).is_some_and(|before| before.is_empty() || before.ends_with("::"))
}

/// `app::Docs::get` for `app::Docs<_>::get`, `<app::Docs as app::Store>::get`,
/// `app::store::<impl app::Docs>::get` and `app::<impl app::Store for app::Docs>::get`.
pub(crate) fn plain(spelt: &str) -> String {
    let (mut path, mut arguments_open, mut is_in_trait) = (String::new(), 0_usize, false);
    let mut rest = spelt;
    while let Some(letter) = rest.chars().next() {
        let mut taken = letter.len_utf8();
        match letter {
            '-' if rest.starts_with("->") => taken = 2,
            '<' if arguments_open == 0 && (path.is_empty() || path.ends_with("::")) => path.clear(),
            '<' => arguments_open += 1,
            '>' if arguments_open == 0 => is_in_trait = false,
            '>' => arguments_open -= 1,
            _ if arguments_open > 0 || is_in_trait => {}
            ' ' if rest.starts_with(" as ") => is_in_trait = true,
            ' ' => path.clear(),
            _ => path.push(letter),
        }
        rest = rest.get(taken..).unwrap_or_default();
    }
    path.replace("::{{closure}}", "")
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_spelling_has_the_types_path() {
        for spelt in [
            "app::Docs::get",
            "app::Docs<_, alloc::vec::Vec<fn() -> u8>>::get",
            "<app::Docs<u8> as app::Store<u8>>::get",
            "app::store::<impl app::Docs>::get",
            "app::<impl app::Store for app::Docs>::get",
            "app::Docs::{{closure}}::get",
        ] {
            assert_eq!(super::plain(spelt), "app::Docs::get", "{spelt}");
        }
    }
}
