//! Turns what people save into text.

/// `include_str!` and `read_to_string` keep a file's byte-order mark, so each parser of a `&str`
/// starts here.
pub(crate) fn without_mark(text: &str) -> &str {
    text.trim_start_matches('\u{feff}')
}

/// Bytes that are no text.
#[cfg(feature = "policy")]
pub(crate) struct Undecodable {
    /// The text before them.
    pub readable: String,
    pub encoding: &'static str,
}

/// Reads UTF-8, or what a byte-order mark names. A `.properties` file that is not UTF-8 is Latin-1,
/// as in Java.
#[cfg(feature = "policy")]
pub(crate) fn decode(bytes: &[u8], is_properties: bool) -> Result<String, Undecodable> {
    use encoding_rs::{UTF_8, mem::decode_latin1};

    // A browser has no files, only text, and the decoder's tables would add 150 kB to its download.
    let (mut text, encoding, mut is_malformed) =
        match cfg!(all(target_family = "wasm", target_os = "unknown")) {
            true => (String::from_utf8_lossy(bytes), "UTF-8", false),
            false => {
                let (text, encoding, is_malformed) = UTF_8.decode(bytes);
                (text, encoding.name(), is_malformed)
            }
        };
    // Read as Latin-1, a pattern in a file that is partly UTF-8 would silently match nothing.
    let has_no_utf8 = || bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii());
    if is_malformed && is_properties && encoding == "UTF-8" && has_no_utf8() {
        (text, is_malformed) = (decode_latin1(bytes), false);
    }
    let text = without_mark(&text);
    // UTF-16 without its mark reads as text with a NUL after each letter.
    match text.split_once(|it| it == '\0' || is_malformed && it == char::REPLACEMENT_CHARACTER) {
        Some((readable, _)) => Err(Undecodable { readable: readable.into(), encoding }),
        None => Ok(text.into()),
    }
}
