//! Any bytes as a table of measurements.

#![no_main]

use ugf::input::Column;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let column = || Column::new("table.csv");
    for column in
        [column(), column().named("used"), column().named("2"), column().named("1").censored("2")]
    {
        match column.read_bytes(bytes) {
            Ok(values) => {
                assert!(values.sample().observations().iter().all(|value| value.0.is_finite()))
            }
            Err(error) => assert!(
                error
                    .location()
                    .is_none_or(|location| location.text().get(location.span()).is_some())
            ),
        }
    }
});
