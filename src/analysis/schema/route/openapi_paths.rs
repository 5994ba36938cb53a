//! The keys of an OpenAPI document's `paths`, as generators really write them.

/// The paths of the routes that a key stands for.
pub(super) fn routes_for(key: &str) -> Vec<String> {
    // AWS has this key for all that no other route takes.
    let key = if matches!(key, "$default" | "/$default") { "/**" } else { key };
    let (mut path, mut depth, mut is_pattern) = (String::new(), 0_usize, false);
    for letter in key.chars() {
        depth = depth
            .saturating_add(usize::from(letter == '{'))
            .saturating_sub(usize::from(letter == '}'));
        // Spring leaves a parameter's regular expression in, as `{id:[0-9]+}`.
        is_pattern = depth > 0 && (is_pattern || letter == ':');
        match letter {
            _ if is_pattern => {}
            // They tell apart operations that share a path.
            '?' | '#' => break,
            ' ' => path += "%20",
            _ => path.push(letter),
        }
    }
    // AWS writes a parameter that takes the rest as `{proxy+}`.
    if let Some((start, name)) = path.strip_suffix("+}").and_then(|it| it.rsplit_once('{')) {
        return vec![format!("{start}{{*{name}}}")];
    }
    // Spring's `**` also matches no segment at all.
    let (start, has_rest) = path.split_once("/**").map_or((&*path, false), |it| (it.0, true));
    let mut filled = String::new();
    for letter in start.chars() {
        if letter == '*' && !filled.ends_with('{') {
            filled += "{any}"
        } else {
            filled.push(letter)
        }
    }
    match has_rest {
        true => {
            vec![format!("{filled}/{{*rest}}"), if filled.is_empty() { "/".into() } else { filled }]
        }
        false => vec![filled],
    }
}
