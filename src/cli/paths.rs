//! `paths`: a collection's structure as a tree.

use std::io::{self, BufWriter, Write};

use console::{measure_text_width, style};
use indicatif::HumanCount;
use startwig::{PathInfo, Store};

use crate::arguments::PathChoice;
use crate::failure::Failure;
use crate::messages::{counted, remark};
use crate::{interrupt, screen};

const SAMPLES: usize = 3;
/// Stored samples are longer, so that one that was cut is always shown as cut.
const SAMPLE_CHARACTERS: usize = 30;
const SAMPLE_BYTES: usize = 36;
/// Samples start in this column at the latest, where the path lets them.
const WIDEST_ALIGNMENT: usize = 72;
/// A terminal's line wraps rather than show less of the samples than this.
const LEAST_ROOM: usize = 20;

pub async fn show(store: &Store, choice: &PathChoice) -> Result<(), Failure> {
    let collections = store.collections().await?;
    let all = || collections.iter().map(|collection| collection.name()).collect();
    let names: Vec<_> = choice.name.as_deref().map_or_else(all, |name| vec![name]);
    let (mut out, mut shown) = (BufWriter::new(io::stdout()), 0);
    for name in names {
        let paths = store.paths(name).await?;
        let chosen = chosen(&paths, choice);
        if chosen.is_empty() {
            continue;
        }
        let documents = collections.iter().find(|collection| collection.name() == name);
        let documents = counted(documents.map_or(0, |found| found.documents()), "document");
        let gap = if shown > 0 { "\n" } else { "" };
        writeln!(out, "{gap}{}: {documents}", style(name).bold())?;
        // With several collections, a path by itself is no query.
        let spell = |path: &PathInfo| match collections.len() {
            _ if choice.short => path.step().to_owned(),
            1 => path.path(),
            _ => path.expression(),
        };
        write_tree(&chosen, spell, &mut out).await?;
        shown += 1;
    }
    if shown == 0 {
        remark(if collections.is_empty() { "nothing is loaded" } else { "no path matches" });
    }
    Ok(out.flush()?)
}

/// The paths that pass the filter, with all above them.
fn chosen<'a>(paths: &'a [PathInfo], choice: &PathChoice) -> Vec<&'a PathInfo> {
    let plain = |text: &str| text.replace("*:", "").to_lowercase();
    let filter = choice.filter.as_deref().map(plain);
    let passes = |path: &PathInfo| {
        choice.depth.is_none_or(|depth| path.depth() <= depth)
            && filter.as_ref().is_none_or(|filter| plain(&path.path()).contains(filter))
    };
    // Backwards, a path's parent is the next that is less deep.
    let (mut chosen, mut last_depth) = (Vec::new(), 0);
    for path in paths.iter().rev() {
        if path.depth() < last_depth || passes(path) {
            last_depth = path.depth();
            chosen.push(path);
        }
    }
    chosen.reverse();
    chosen
}

/// For each path, whether a sibling follows it.
fn have_later_siblings(paths: &[&PathInfo]) -> Vec<bool> {
    let (mut seen, mut have) = (Vec::new(), Vec::new());
    for path in paths.iter().rev() {
        seen.resize(path.depth(), false);
        have.extend(seen.last_mut().map(|seen| std::mem::replace(seen, true)));
    }
    have.reverse();
    have
}

fn samples(path: &PathInfo) -> String {
    let quoted = |sample: &str| {
        let kept: String = sample[..sample.floor_char_boundary(SAMPLE_BYTES)]
            .chars()
            .take(SAMPLE_CHARACTERS)
            .collect();
        let mark = if kept.len() < sample.len() { "…" } else { "" };
        let words: Vec<_> = kept.split_whitespace().collect();
        (!words.is_empty()).then(|| format!("\"{}{mark}\"", screen::visible(&words.join(" "))))
    };
    path.samples().into_iter().filter_map(quoted).take(SAMPLES).collect::<Vec<_>>().join(", ")
}

async fn write_tree(
    paths: &[&PathInfo],
    spell: impl Fn(&PathInfo) -> String,
    out: &mut impl Write,
) -> io::Result<()> {
    let count = |path: &PathInfo| HumanCount(path.nodes()).to_string();
    let count_width = paths.iter().map(|path| count(path).len()).max().unwrap_or(0);
    let width = |path: &PathInfo| 2 * path.depth() + measure_text_width(&spell(path));
    let aligned = paths.iter().map(|path| width(path)).max().unwrap_or(0).min(WIDEST_ALIGNMENT);
    let screen_width = screen::width();

    // For each level above: whether its line goes on, and its namespace.
    let mut above: Vec<(bool, Option<&str>)> = Vec::new();
    for (path, has_later_sibling) in paths.iter().zip(have_later_siblings(paths)) {
        above.truncate(path.depth() - 1);
        let mut branch: String =
            above.iter().map(|(goes_on, _)| if *goes_on { "│ " } else { "  " }).collect();
        branch.push_str(if has_later_sibling { "├ " } else { "└ " });
        let inherited = above.last().filter(|_| !path.is_attribute()).and_then(|parent| parent.1);
        above.push((has_later_sibling, path.namespace()));

        let namespace = match path.namespace() {
            own if own == inherited => String::new(),
            Some(uri) => format!("(namespace {}) ", screen::visible(uri)),
            None => "(no namespace) ".to_owned(),
        };
        let (spelt, width) = (spell(path), width(path));
        let used = count_width + width.max(aligned) + measure_text_width(&namespace) + 3;
        let room = screen_width.map_or(usize::MAX, |all| all.saturating_sub(used).max(LEAST_ROOM));
        let notes = namespace + &screen::fitted(&samples(path), room);
        let gap = if notes.is_empty() { 0 } else { aligned.saturating_sub(width) + 2 };
        let lead = spelt.strip_suffix(path.step()).unwrap_or_default();
        writeln!(
            out,
            "{:>count_width$} {}{}{:gap$}{}",
            count(path),
            style(branch + lead).dim(),
            path.step(),
            "",
            style(notes.trim_end()).green()
        )?;
        interrupt::checkpoint().await;
    }
    Ok(())
}
