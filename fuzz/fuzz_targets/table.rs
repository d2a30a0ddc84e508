//! Any bytes as a table of measurements.

#![no_main]

use ugf::input::Column;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let column = || Column::new("table.csv");
    for column in [
        column(),
        column().named("used"),
        column().named("2"),
        column().named("1").censored("2"),
        column().between("1", "2").counts("3"),
        column().named("2").suspended("3").only_where("1", "A"),
    ] {
        match column.read_bytes(bytes) {
            Ok(values) => {
                assert!(
                    values
                        .sample()
                        .groups()
                        .iter()
                        .map(|group| group.limits())
                        .all(|(from, to)| from <= to && (from.is_finite() || to.is_finite()))
                )
            }
            Err(error) => assert!(
                error
                    .location()
                    .is_none_or(|location| location.text().get(location.span()).is_some())
            ),
        }
    }
});
