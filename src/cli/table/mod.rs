//! Results as a table: a row for each item, and a column for each path in the items.
//!
//! A header has to know every column, and the last row may bring a new one. So the rows wait in a
//! temporary file while their shape is learnt, but for JSON Lines, which has no header.

mod delimited;
mod grid;
mod json;
#[cfg(feature = "parquet")]
mod parquet;
mod row;
mod shape;
mod spool;

use std::io::{BufWriter, Write};

use startwig::Results;

use self::spool::Table;
use crate::failure::Failure;

const BUFFER_BYTES: usize = 64 << 10;

#[derive(Clone, Copy)]
pub enum Layout {
    /// `guards` says whether to neutralise formulas.
    Delimited {
        delimiter: u8,
        guards: bool,
    },
    JsonLines,
    Json,
    /// With the width of the terminal that it must fit.
    Grid {
        width: Option<usize>,
    },
    #[cfg(feature = "parquet")]
    Parquet,
}

/// Writes the results, and says how many rows they made.
pub async fn write(results: Results, layout: Layout, out: &mut dyn Write) -> Result<u64, Failure> {
    let out = &mut BufWriter::with_capacity(BUFFER_BYTES, out);
    let rows = match layout {
        Layout::JsonLines => json::write_lines(results, out).await,
        Layout::Json => json::write_array(Table::gather(results).await?, out).await,
        Layout::Delimited { delimiter, guards } => {
            delimited::write(Table::gather(results).await?, delimiter, guards, out).await
        }
        Layout::Grid { width } => grid::write(Table::gather(results).await?, width, out).await,
        #[cfg(feature = "parquet")]
        Layout::Parquet => parquet::write(Table::gather(results).await?, out).await,
    }?;
    out.flush()?;
    Ok(rows)
}
