//! Any text as the inside of an Open-PSA file.

#![no_main]

use ugf::input::parse_system;

libfuzzer_sys::fuzz_target!(|text: &str| {
    // Text that starts with < is never read as TOML, and so names no other file.
    for whole in [format!("<{text}"), format!("<opsa-mef>{text}</opsa-mef>")] {
        match parse_system(&whole, "tree.xml").and_then(|system| system.solve()) {
            Ok(found) => assert!((0.0..=1.0).contains(&found.unavailability())),
            Err(error) => assert!(
                error.location().is_none_or(|place| place.text().get(place.span()).is_some())
            ),
        }
    }
});
