//! Rows that wait in a temporary file until their columns are known.

use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use startwig::Results;
use tempfile::SpooledTempFile;

use super::BUFFER_BYTES;
use super::row::{self, Row};
use super::shape::{Cell, Column, Learner, Shape};
use crate::failure::Failure;
use crate::interrupt;
use crate::messages::remark;

/// A smaller table needs no file.
const BYTES_IN_MEMORY: usize = 4 << 20;

pub struct Table {
    pub columns: Vec<Column>,
    pub rows: Rows,
}

pub struct Rows {
    pub count: u64,
    shape: Shape,
    file: SpooledTempFile,
}

fn no_room(error: io::Error) -> Failure {
    let folder = std::env::temp_dir();
    Failure::Other(format!(
        "cannot keep the rows in {}, which TMPDIR sets: {error}",
        folder.display()
    ))
}

impl Table {
    pub async fn gather(mut results: Results) -> Result<Self, Failure> {
        let file = SpooledTempFile::new(BYTES_IN_MEMORY);
        let mut file = BufWriter::with_capacity(BUFFER_BYTES, file);
        let (mut learner, mut count) = (Learner::default(), 0);
        while let Some(item) = results.next().await? {
            let markup = row::markup(&item);
            learner.add(&Row::parse(&markup)?)?;
            file.write_all(&markup.len().to_le_bytes()).map_err(no_room)?;
            file.write_all(markup.as_bytes()).map_err(no_room)?;
            count += 1;
            interrupt::checkpoint().await;
        }
        let file = file.into_inner().map_err(|error| no_room(error.into_error()))?;
        if learner.shape.is_staggered() {
            remark(
                "note: each result is a row; for several values in one, return <row>{$e/@id, $e/name}</row>",
            );
        }
        Ok(Self {
            columns: learner.shape.columns(),
            rows: Rows { count, shape: learner.shape, file },
        })
    }
}

fn read_markup(file: &mut impl Read, markup: &mut String) -> io::Result<usize> {
    let mut length = 0_usize.to_le_bytes();
    file.read_exact(&mut length)?;
    markup.clear();
    file.take(usize::from_le_bytes(length) as u64).read_to_string(markup)
}

impl Rows {
    /// Visits the cells of each row. This can be done again.
    pub async fn for_each(
        &mut self,
        mut visit: impl FnMut(&[Cell<'_>]) -> io::Result<()>,
    ) -> Result<(), Failure> {
        self.file.rewind().map_err(no_room)?;
        let mut file = BufReader::with_capacity(BUFFER_BYTES, &mut self.file);
        let mut markup = String::new();
        for _ in 0..self.count {
            read_markup(&mut file, &mut markup).map_err(no_room)?;
            visit(&self.shape.cells(&Row::parse(&markup)?))?;
            interrupt::checkpoint().await;
        }
        Ok(())
    }
}
