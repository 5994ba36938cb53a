//! The tutorial shows this package's files.

#[test]
fn each_listing_is_part_of_a_file() {
    let files = [
        ("rust", include_str!("../src/main.rs")),
        ("toml", include_str!("../policy.toml")),
        ("properties", include_str!("../users.properties")),
    ];
    let blocks = include_str!("../../../docs/tutorial.md").split("```").skip(1).step_by(2);
    let mut listings = 0;
    for (language, listing) in blocks.filter_map(|block| block.split_once('\n')) {
        if let Some((_, file)) = files.iter().find(|(own, _)| *own == language) {
            assert!(file.contains(listing), "{listing}");
            listings += 1;
        }
    }
    assert_eq!(listings, 7);
}
