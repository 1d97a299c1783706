//! Visits the members of zip and tar archives.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::io::{self, BufReader, Read};
use std::sync::atomic::{AtomicU64, Ordering};

use super::compression::Plain;
use super::dtd_files::{ArchiveFiles, Unavailable};
use super::size::Counted;
use super::walk::{Entry, Seekable, Storage, Walk};
use super::{DtdFolder, InputError, file_name};

/// How much of an archive's DTD files is held in memory.
const DTD_CAPACITY: u64 = 64 << 20;
/// The tar crate holds a member's long name and extended header in memory, whatever their size.
const MAX_TAR_HEADER: u64 = 16 << 20;

impl<E: From<InputError>> Walk<'_, E> {
    pub(super) fn zip(&mut self, archive: &Entry, mut plain: Plain) -> Result<(), E> {
        let path = || archive.display_name.to_owned();
        // The directory of a zip archive is at its end.
        let file: Box<dyn Seekable> = match archive.storage.filter(|_| !plain.was_compressed) {
            Some(storage) => {
                let file = storage.open().map_err(|cause| InputError::Open { path: path(), cause });
                Box::new(Counted(file?, self.on_read))
            }
            None => {
                let cannot_copy = |cause| InputError::Copy { path: path(), cause };
                let mut copy = tempfile::tempfile_in(self.temp_dir).map_err(cannot_copy)?;
                io::copy(&mut plain, &mut copy).map_err(cannot_copy)?;
                Box::new(copy)
            }
        };
        let damaged = |error: zip::result::ZipError| damage(archive, io::Error::other(error));
        let mut zip = zip::ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
        let mut members = Vec::new();
        for index in 0..zip.len() {
            let member = zip.by_index_data(index).map_err(damaged)?;
            if member.is_symlink() {
                self.skipped.files += 1;
            } else if !member.is_dir() {
                members.push((file_name::of_member(&member.name().map_err(damaged)?), index));
            }
        }
        members.sort_unstable();

        let dtds = DtdMembers::new(None);
        dtds.is_complete.set(true);
        for (path, index) in members.iter().filter(|(path, _)| file_name::is_dtd(path)) {
            let member = zip.by_index(*index).map_err(damaged)?;
            dtds.keep(path, member).map_err(|cause| damage(archive, cause))?;
        }
        for (path, index) in &members {
            self.member(archive, &dtds, path, zip.by_index(*index).map_err(io::Error::other))?;
        }
        Ok(())
    }

    pub(super) fn tar(&mut self, archive: &Entry, plain: Plain) -> Result<(), E> {
        let damaged = |cause| E::from(damage(archive, cause));
        let dtds = DtdMembers::new(archive.storage);
        for_each_tar_member(plain, damaged, |path, content| match content {
            Some(content) if !file_name::is_dtd(path) => {
                self.member(archive, &dtds, path, Ok(content))
            }
            _ => {
                self.skipped.files += 1;
                content.map_or(Ok(()), |content| dtds.keep(path, content)).map_err(damaged)
            }
        })
    }

    fn member(
        &mut self,
        archive: &Entry,
        dtds: &DtdMembers,
        path: &str,
        content: io::Result<impl Read>,
    ) -> Result<(), E> {
        let name =
            file_name::join(archive.member_prefix, file_name::without_compression_suffix(path));
        let origin = archive.origin.map(|origin| file_name::join(origin, path));
        let entry = Entry {
            name: &name,
            member_prefix: &name,
            display_name: &file_name::join(archive.display_name, path),
            origin: origin.as_deref(),
            dtd_folder: DtdFolder::Archive(dtds, file_name::parent(path)),
            storage: None,
            is_named: false,
            nesting: archive.nesting + 1,
        };
        self.entry(&entry, content)
    }
}

fn damage(archive: &Entry, cause: io::Error) -> InputError {
    InputError::Archive { path: archive.display_name.to_owned(), cause }
}

/// Calls `visit` with the path and content of each file; links and devices have no content.
fn for_each_tar_member<E>(
    mut plain: Plain,
    damaged: impl Fn(io::Error) -> E,
    mut visit: impl FnMut(&str, Option<&mut dyn Read>) -> Result<(), E>,
) -> Result<(), E> {
    let allowance = Cell::new(MAX_TAR_HEADER);
    let mut tar = tar::Archive::new(TarStream { plain: &mut plain, allowance: &allowance });
    for member in tar.entries().map_err(&damaged)? {
        let mut member = member.map_err(&damaged)?;
        allowance.set(member.size().saturating_add(MAX_TAR_HEADER));
        let kind = member.header().entry_type();
        let path = file_name::of_member(&file_name::from_bytes(&member.path_bytes()));
        if kind.is_file() || kind.is_contiguous() || kind.is_gnu_sparse() {
            visit(&path, Some(&mut member))?;
        } else if !kind.is_dir() && !kind.is_pax_global_extensions() {
            visit(&path, None)?;
        }
    }
    // This reaches the checksum of a compressed archive, and finds members hidden by a zeroed header.
    let mut buffer = [0; 4096];
    loop {
        match plain.read(&mut buffer).map_err(&damaged)? {
            0 => return Ok(()),
            count if buffer[..count].iter().all(|&byte| byte == 0) => {}
            _ => return Err(damaged(io::Error::other("data follows its end marker"))),
        }
    }
}

/// Makes running out of data an error: a whole archive ends with a marker before that.
struct TarStream<'a, R> {
    plain: R,
    /// The bytes that may be read before the next member must have begun.
    allowance: &'a Cell<u64>,
}

impl<R: Read> Read for TarStream<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.plain.read(buffer)?;
        if count == 0 && !buffer.is_empty() {
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the tar data is truncated"));
        }
        let left = self.allowance.get().checked_sub(count as u64);
        self.allowance.set(left.ok_or_else(|| io::Error::other("a tar header is too large"))?);
        Ok(count)
    }
}

/// The DTD files of one archive.
struct DtdMembers<'a> {
    id: u64,
    /// `None` for a file that did not fit.
    files: RefCell<HashMap<String, Option<Vec<u8>>>>,
    room: Cell<u64>,
    is_complete: Cell<bool>,
    /// A tar archive that can be searched for a DTD that comes after its document.
    tar: Option<Storage<'a>>,
}

impl<'a> DtdMembers<'a> {
    fn new(tar: Option<Storage<'a>>) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            files: RefCell::default(),
            room: Cell::new(DTD_CAPACITY),
            is_complete: Cell::new(false),
            tar,
        }
    }

    fn keep(&self, path: &str, content: impl Read) -> io::Result<()> {
        if self.files.borrow().contains_key(path) {
            return Ok(());
        }
        let mut bytes = Vec::new();
        let size = content.take(self.room.get() + 1).read_to_end(&mut bytes)?;
        let left = self.room.get().checked_sub(size as u64);
        self.room.set(left.unwrap_or(0));
        self.files.borrow_mut().insert(path.to_owned(), left.map(|_| bytes));
        Ok(())
    }

    fn search(&self, tar: Storage) -> io::Result<()> {
        for_each_tar_member(
            Plain::open(tar.open()?)?,
            |error| error,
            |path, content| match content {
                Some(content) if file_name::is_dtd(path) => self.keep(path, content),
                _ => Ok(()),
            },
        )
    }
}

impl ArchiveFiles for DtdMembers<'_> {
    fn version(&self) -> (u64, usize) {
        (self.id, self.files.borrow().len())
    }

    fn read(&self, path: &str) -> Result<Vec<u8>, Unavailable> {
        if let Some(tar) = self.tar
            && !self.files.borrow().contains_key(path)
            && !self.is_complete.replace(true)
        {
            self.search(tar).map_err(|error| Unavailable::Unreadable(error.kind()))?;
        }
        match self.files.borrow().get(path) {
            Some(Some(bytes)) => Ok(bytes.clone()),
            Some(None) => Err(Unavailable::Unreadable(io::ErrorKind::FileTooLarge)),
            None if self.is_complete.get() => Err(Unavailable::Missing),
            None => Err(Unavailable::NotYetStreamed),
        }
    }
}
