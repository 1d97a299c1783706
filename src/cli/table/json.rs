//! JSON and JSON Lines.

use std::future::poll_fn;
use std::io::{self, Write};
use std::pin::pin;
use std::task::Poll;

use serde::Serializer;
use startwig::{Item, Results};

use super::row::{self, Row};
use super::shape::{Cell, Column, Learner};
use super::spool::Table;
use crate::failure::Failure;
use crate::interrupt;

fn write_object(columns: &[Column], cells: &[Cell<'_>], out: &mut impl Write) -> io::Result<()> {
    let entries = columns.iter().map(|column| &column.name).zip(cells);
    Ok(serde_json::Serializer::new(out).collect_map(entries)?)
}

pub async fn write_array(
    Table { columns, mut rows }: Table,
    out: &mut impl Write,
) -> Result<u64, Failure> {
    out.write_all(b"[")?;
    let mut separator = "\n";
    rows.for_each(|cells| {
        out.write_all(std::mem::replace(&mut separator, ",\n").as_bytes())?;
        write_object(&columns, cells, out)
    })
    .await?;
    writeln!(out, "{}]", if rows.count > 0 { "\n" } else { "" })?;
    Ok(rows.count)
}

/// The next item. What is written so far goes out while that is awaited.
async fn next(results: &mut Results, out: &mut impl Write) -> Result<Option<Item>, Failure> {
    let mut next = pin!(results.next());
    poll_fn(|context| match next.as_mut().poll(context) {
        Poll::Ready(item) => Poll::Ready(Ok(item?)),
        Poll::Pending => {
            out.flush().map_or_else(|e| Poll::Ready(Err(e.into())), |()| Poll::Pending)
        }
    })
    .await
}

/// Each row is a table of its own, so none waits for another.
pub async fn write_lines(mut results: Results, out: &mut impl Write) -> Result<u64, Failure> {
    let mut count = 0;
    while let Some(item) = next(&mut results, out).await? {
        let (row, mut learner) = (Row::parse(&row::markup(&item))?, Learner::default());
        learner.add(&row)?;
        write_object(&learner.shape.columns(), &learner.shape.cells(&row), out)?;
        out.write_all(b"\n")?;
        count += 1;
        interrupt::checkpoint().await;
    }
    Ok(count)
}
