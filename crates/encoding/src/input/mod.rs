//! Finds the XML documents in what a user names: files, folders, archives and standard input.
//!
//! Compression and archives are known by their content. Names only decide what happens to a file
//! in a folder or archive that does not look like XML: it is skipped, unless it is called `*.xml`.

mod archive;
mod compression;
mod dtd_files;
mod file_name;
mod folder;
mod sniff;
mod walk;

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::{env, fmt};

pub use dtd_files::Unavailable;
pub(crate) use dtd_files::{DtdFolder, FolderKey, resolve_system_id};

/// Something that holds XML documents.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Input {
    /// A file, folder or archive.
    Path {
        /// Where it is.
        path: PathBuf,
        /// The name set by [`Input::named`].
        name: Option<String>,
    },
    /// Standard input.
    Stdin {
        /// The name set by [`Input::named`].
        name: Option<String>,
    },
    /// The content of a file, held in memory.
    Bytes {
        /// The name of the document.
        name: String,
        /// The content, which may be compressed or an archive.
        bytes: Vec<u8>,
    },
}

impl Input {
    /// A file, folder or archive.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self::Path { path: path.into(), name: None }
    }

    /// Standard input. Its document is called `stdin` unless it is [named](Self::named).
    pub fn stdin() -> Self {
        Self::Stdin { name: None }
    }

    /// The content of a file, held in memory.
    pub fn bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self::Bytes { name: name.into(), bytes: bytes.into() }
    }

    /// Names the document. The documents of a folder or archive become `name/path`.
    #[must_use]
    pub fn named(mut self, new_name: impl Into<String>) -> Self {
        match &mut self {
            Self::Path { name, .. } | Self::Stdin { name } => *name = Some(new_name.into()),
            Self::Bytes { name, .. } => *name = new_name.into(),
        }
        self
    }
}

impl fmt::Display for Input {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Path { path, .. } => path.display().fmt(formatter),
            Self::Stdin { .. } => formatter.write_str("standard input"),
            Self::Bytes { name, .. } => formatter.write_str(name),
        }
    }
}

/// One document of an [`Input`]. Reading it gives its bytes, decompressed.
pub struct Document<'a> {
    name: &'a str,
    origin: Option<&'a str>,
    display_name: &'a str,
    bytes: &'a mut dyn Read,
    dtd_folder: DtdFolder<'a>,
}

impl<'a> Document<'a> {
    /// The path within the input, with `/` between folders and no compression suffix.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// Identifies the file or archive member however it was reached; `None` for a stream or bytes.
    pub fn origin(&self) -> Option<&'a str> {
        self.origin
    }

    /// What messages call the document: the path as the user gave it.
    pub fn display_name(&self) -> &'a str {
        self.display_name
    }

    pub(crate) fn dtd_folder(&self) -> DtdFolder<'a> {
        self.dtd_folder
    }
}

impl Read for Document<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(buffer)
    }
}

impl fmt::Debug for Document<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Document").field(&self.display_name).finish()
    }
}

/// What was passed over in folders and archives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped {
    /// The number of files that are not XML, DTDs among them.
    pub files: u64,
}

/// A failure to list the documents of an input.
///
/// A fault in a single file is not one of these: it shows when that [`Document`] is read, so that
/// the caller can go on to the next.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum InputError {
    /// The input, or a folder in it, cannot be opened.
    #[error("cannot open {path}: {cause}")]
    Open {
        /// The file or folder.
        path: String,
        /// What the system said.
        cause: io::Error,
    },
    /// An archive is truncated or corrupt, so members may be missing.
    #[error("the archive {path} is damaged: {cause}")]
    Archive {
        /// The archive.
        path: String,
        /// What is wrong with it.
        cause: io::Error,
    },
    /// A zip archive that arrived as a stream could not be copied to a temporary file.
    #[error("cannot copy {path} to a temporary file: {cause}")]
    Copy {
        /// The archive.
        path: String,
        /// What the system said.
        cause: io::Error,
    },
    /// Archives hold one another to an implausible depth, as one that contains itself does.
    #[error("{path} is inside more than {} archives", walk::MAX_NESTING)]
    Nesting {
        /// The innermost archive.
        path: String,
    },
}

/// Calls `visit` with each document of `input`, and stops at the first error.
///
/// Folders and zip archives are visited in the bytewise order of their names, tar archives in the
/// order they were written.
pub fn for_each_document<E: From<InputError>>(
    input: &Input,
    visit: impl FnMut(&mut Document<'_>) -> Result<(), E>,
) -> Result<Skipped, E> {
    for_each_document_in(input, &env::temp_dir(), visit)
}

/// Like [`for_each_document`], with a folder for the temporary copy that a zip archive needs when
/// it is piped, compressed or inside another archive.
pub fn for_each_document_in<E: From<InputError>>(
    input: &Input,
    temp_dir: &Path,
    mut visit: impl FnMut(&mut Document<'_>) -> Result<(), E>,
) -> Result<Skipped, E> {
    let mut walk = walk::Walk { visit: &mut visit, temp_dir, skipped: Skipped::default() };
    walk.input(input)?;
    Ok(walk.skipped)
}
