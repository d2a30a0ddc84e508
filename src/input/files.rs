//! Files that are read once, however many columns are taken from them.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};

use super::{Column, Measurements, decode};
use crate::Result;

/// The stated limits on a data file, and on a model or a system file.
const MAX_DATA_MEGABYTES: u64 = 256;
const MAX_TOML_MEGABYTES: u64 = 16;

/// Keeps the contents of the files that it has read. A pipe can be read only once, and a file that is being
/// written could change between two columns.
///
/// ```
/// use ugf::input::{Column, Files};
///
/// let mut files = Files::new();
/// let life = files.read(&Column::from_spec("examples/data/printer.csv#failed_at"))?;
/// let usage = files.variable("{ file = 'examples/data/printer.csv', column = 'used', fit = 'weibull' }")?;
/// assert!(ugf::Model::pair(life.raw()?, usage)?.solve()?.reliability() > 0.9);
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Default)]
pub struct Files {
    contents: HashMap<PathBuf, Vec<u8>>,
}

impl Files {
    /// With none read yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads a column.
    ///
    /// # Errors
    /// As for [`Column::read`].
    pub fn read(&mut self, column: &Column) -> Result<Measurements> {
        column.read_bytes(self.bytes(column.path())?)
    }

    /// Gives a path these contents, in place of any that it has on disk.
    pub fn insert(&mut self, path: impl Into<PathBuf>, contents: impl Into<Vec<u8>>) {
        self.contents.insert(path.into(), contents.into());
    }

    /// Each file that has been read or inserted, in no order. With these, the same can be read again elsewhere.
    pub fn contents(&self) -> impl Iterator<Item = (&Path, &[u8])> {
        self.contents.iter().map(|(path, bytes)| (path.as_path(), bytes.as_slice()))
    }

    /// The text of a model or a system file.
    pub(super) fn toml(&mut self, path: &Path) -> Result<String> {
        let (bytes, name) = (self.within_limit(path, MAX_TOML_MEGABYTES)?, decode::name(path));
        // A zip archive, as xlsx and ods are, or the compound file of an xls.
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
            return Err(crate::Error::syntax(format!(
                "a model or a system is written in TOML, but {name} looks like a workbook, which `ugf fit` reads and a \
                 variable's `file` may name"
            )));
        }
        decode::decode(bytes, &name, None).map(String::from)
    }

    pub(super) fn bytes(&mut self, path: &Path) -> Result<&[u8]> {
        self.within_limit(path, MAX_DATA_MEGABYTES)
    }

    fn within_limit(&mut self, path: &Path, megabytes: u64) -> Result<&[u8]> {
        Ok(match self.contents.entry(path.to_owned()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(decode::read(path, megabytes)?),
        })
    }
}

impl Column {
    /// Reads the file.
    ///
    /// # Errors
    /// If it cannot be read, is too large or ambiguous, lacks the column, or has a cell there that cannot be read.
    pub fn read(&self) -> Result<Measurements> {
        Files::new().read(self)
    }
}

impl std::fmt::Debug for Files {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_set().entries(self.contents.keys()).finish()
    }
}
