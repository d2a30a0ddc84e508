//! From a path to bytes, and from bytes to text.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::{Component, Path, PathBuf};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::{Error, ErrorKind, Result};

pub(super) fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// A file as messages name it. A folder that the path enters and leaves again is left out, unless it is a link and so leads elsewhere.
pub(super) fn name(path: &Path) -> String {
    if is_standard_input(path) {
        return "standard input".to_owned();
    } else if path.components().all(|part| part != Component::ParentDir) {
        return path.display().to_string();
    }
    let mut plain = PathBuf::new();
    for part in path.components() {
        if part == Component::ParentDir && plain.file_name().is_some() && !plain.is_symlink() {
            plain.pop();
        } else {
            plain.push(part);
        }
    }
    plain.display().to_string()
}

/// The file's bytes. One that is larger than `megabytes` is refused without being read.
pub(super) fn read(path: &Path, megabytes: u64) -> Result<Vec<u8>> {
    let failed = |error| Error::new(ErrorKind::Io, format!("cannot read {}: {error}", name(path)));
    let (limit, mut bytes) = (megabytes << 20, Vec::new());
    let (source, length): (Box<dyn Read>, u64) = if is_standard_input(path) {
        (Box::new(std::io::stdin()), 0)
    } else {
        let file = File::open(path).map_err(failed)?;
        let length = file.metadata().map_err(failed)?.len();
        (Box::new(file), length)
    };
    if length <= limit {
        bytes.reserve_exact(length as usize + 1);
        // A pipe has no length, so the limit is also kept while reading.
        if source.take(limit + 1).read_to_end(&mut bytes).map_err(failed)? as u64 <= limit {
            bytes.shrink_to_fit();
            return Ok(bytes);
        }
    }
    Err(Error::too_large(format!("{} is larger than the limit of {megabytes} MiB", name(path))))
}

/// The text, with every line ending as `\n`. Unless `label` names the encoding, it is detected.
pub(super) fn decode<'a>(bytes: &'a [u8], name: &str, label: Option<&str>) -> Result<Cow<'a, str>> {
    let named = label.map(|label| {
        Encoding::for_label(label.as_bytes()).ok_or_else(|| {
            Error::invalid(format!("unknown encoding `{label}`; try utf-8, utf-16 or windows-1252"))
        })
    });
    let (text, used, malformed) = named.transpose()?.unwrap_or_else(|| detect(bytes)).decode(bytes);
    if text.contains('\0') || malformed && (used == UTF_16LE || used == UTF_16BE) {
        return Err(Error::syntax(format!(
            "{name} is not text in UTF-8, UTF-16 or a Windows code page; save it as CSV or xlsx"
        )));
    }
    // DOS ended files with Ctrl-Z, and some tools write a second byte-order mark.
    let trimmed = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if trimmed.len() == text.len() && !text.contains('\r') {
        return Ok(text);
    }
    let mut lines = trimmed.split('\r');
    let mut plain = String::with_capacity(trimmed.len());
    plain.extend(lines.next());
    plain.extend(lines.flat_map(|line| ["\n", line.strip_prefix('\n').unwrap_or(line)]));
    Ok(plain.into())
}

/// A byte-order mark, which `decode` looks for itself, overrides this.
fn detect(bytes: &[u8]) -> &'static Encoding {
    let head = &bytes[..bytes.len().min(4096)];
    let zeros =
        |parity: usize| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    if 4 * zeros(0).max(zeros(1)) > head.len() {
        return if zeros(1) > zeros(0) { UTF_16LE } else { UTF_16BE };
    }
    let Err(error) = std::str::from_utf8(bytes) else { return UTF_8 };
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let around = &bytes[error.valid_up_to().saturating_sub(1024)..];
    detector.feed(&around[..around.len().min(1 << 16)], around.len() <= 1 << 16);
    let guess = detector.guess(None, Utf8Detection::Deny);
    // A unit such as µm or °C is too little for the detector, and a lone such byte is Western.
    let lone = around.windows(2).all(|pair| pair[0] < 0x80 || pair[1] < 0x80);
    let symbols = around.iter().all(|byte| {
        *byte < 0x80
            || b"\xa0\xb0\xb1\xb2\xb3\xb5\xb7\xd7\xd8\x80\x92\x96\xe4\xf6\xfc\xdf\xe9"
                .contains(byte)
    });
    if lone && symbols { encoding_rs::WINDOWS_1252 } else { guess }
}
