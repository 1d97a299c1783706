//! Aligned columns, for people to read.

use std::io::{self, Write};

use console::{Alignment, measure_text_width, pad_str, style};

use super::spool::Table;
use crate::failure::Failure;
use crate::messages::counted;
use crate::screen;

const GAP: &str = "  ";
/// In a file or a pipe nothing is cut, and a wider cell pushes the rest of its row along.
const WIDEST_PADDING: usize = 80;
/// On a terminal, columns are left out rather than made narrower than this.
const NARROWEST: usize = 14;

/// Narrows the widest columns until all fit, and leaves out the last ones if that is not enough.
fn fit(widths: &mut Vec<usize>, room: usize) {
    let total = |widths: &[usize], widest: usize| {
        widths.iter().map(|width| widest.min(*width) + GAP.len()).sum::<usize>()
    };
    widths.truncate(room);
    while widths.len() > 1 && total(widths, NARROWEST) > room + GAP.len() {
        widths.pop();
    }
    let widest = (1..=room).rev().find(|widest| total(widths, *widest) <= room + GAP.len());
    widths.iter_mut().for_each(|width| *width = widest.unwrap_or(1).min(*width));
}

fn line(cells: impl Iterator<Item = impl AsRef<str>>, widths: &[usize], cuts: bool) -> String {
    let cells = cells.zip(widths).map(|(cell, width)| {
        let cell = screen::visible(cell.as_ref());
        let cell = screen::fitted(&cell, if cuts { *width } else { usize::MAX });
        pad_str(&cell, *width, Alignment::Left, None).into_owned()
    });
    cells.collect::<Vec<_>>().join(GAP).trim_end().to_owned()
}

pub async fn write(
    Table { columns, mut rows }: Table,
    room: Option<usize>,
    out: &mut impl Write,
) -> Result<u64, Failure> {
    let mut widths: Vec<_> =
        columns.iter().map(|column| measure_text_width(&column.name)).collect();
    rows.for_each(|cells| {
        for (width, cell) in widths.iter_mut().zip(cells) {
            *width = measure_text_width(&screen::visible(&cell.text())).max(*width);
        }
        io::Result::Ok(())
    })
    .await?;
    match room {
        Some(room) => fit(&mut widths, room),
        None => widths.iter_mut().for_each(|width| *width = WIDEST_PADDING.min(*width)),
    }
    let cuts = room.is_some();
    if rows.count > 0 {
        let header = line(columns.iter().map(|column| &column.name), &widths, cuts);
        match cuts {
            true => writeln!(out, "{}", style(header).bold())?,
            false => writeln!(out, "{header}")?,
        }
        writeln!(out, "{}", line(widths.iter().map(|width| "-".repeat(*width)), &widths, cuts))?;
    }
    rows.for_each(|cells| writeln!(out, "{}", line(cells.iter().map(|c| c.text()), &widths, cuts)))
        .await?;
    let count = counted(rows.count, "row");
    match columns.len() - widths.len() {
        0 => writeln!(out, "({count})")?,
        hidden => writeln!(out, "({count}; no room for {hidden} of {} columns)", columns.len())?,
    }
    Ok(rows.count)
}
