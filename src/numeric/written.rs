//! A probability in words.

use super::Chance;
use crate::text;

impl Chance {
    /// `yes`, with `digits` significant digits in the smaller side. It reads 1 only if it is 1.
    pub(crate) fn written(self, digits: usize) -> String {
        let gap: f64 = text::rounded(self.no, digits).parse().unwrap_or(self.no);
        match gap {
            _ if self.yes <= 0.5 => text::rounded(self.yes, digits),
            0.0 => "1".to_owned(),
            _ => {
                let places = digits + (-gap.log10().floor()) as usize - 1;
                if places > 12 || gap < 1e-7 {
                    format!("1 - {}", text::rounded(gap, digits))
                } else {
                    format!("{:.places$}", 1.0 - gap).trim_end_matches('0').to_owned()
                }
            }
        }
    }
}
