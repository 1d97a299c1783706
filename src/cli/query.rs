//! `query` and `explain`.

use std::io::{self, Read, Write};
use std::path::Path;

use startwig::{Format, Input, Query, Results, Store, Value};

use crate::arguments::{Explain, OneQuery, ResultFormat, RunQuery, Settings};
use crate::failure::Failure;

/// Reads a query file: UTF-8, or UTF-16 with a byte-order mark, as Windows editors save it.
pub fn read_query(file: &Path) -> Result<String, Failure> {
    let fail = |cause: &dyn std::fmt::Display| {
        Failure::Other(format!("cannot read {}: {cause}", file.display()))
    };
    let mut bytes = Vec::new();
    let read = match file == Path::new("-") {
        true => io::stdin().read_to_end(&mut bytes),
        false => std::fs::File::open(file).and_then(|mut file| file.read_to_end(&mut bytes)),
    };
    read.map_err(|error| fail(&error))?;
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = rest.as_chunks();
        String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>())
            .ok()
            .filter(|_| odd.is_empty())
    };
    let text = match &bytes[..] {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8(rest.to_owned()).ok(),
    };
    text.ok_or_else(|| fail(&"it is not UTF-8; save it in that encoding"))
}

pub fn source_input(location: &str) -> Input {
    if location == "-" { Input::stdin() } else { Input::path(location) }
}

/// A query with all the settings but the sources.
pub fn configured(text: &str, settings: &Settings) -> Query {
    let mut query = Query::new(text);
    for (name, value) in &settings.variables {
        query = query.variable(name, Value::untyped(value));
    }
    if let Some(context) = &settings.context {
        query = query.context(context);
    }
    if let Some(limit) = settings.timeout {
        query = query.timeout(limit);
    }
    query
}

async fn prepare(arguments: &OneQuery) -> Result<(Option<Store>, Query), Failure> {
    let text = match &arguments.file {
        Some(file) => read_query(file)?,
        None => arguments.query.clone().unwrap_or_default(),
    };
    let mut query = configured(&text, &arguments.settings).strategy(arguments.strategy.strategy());
    for (name, location) in &arguments.settings.sources {
        query = query.source(name, source_input(location));
    }
    match arguments.db.as_ref().filter(|db| !db.is_empty()) {
        Some(db) => Ok((Some(Store::open_existing(db).await?), query)),
        None => Ok((None, query)),
    }
}

/// Writes to standard output, or to a file that is replaced only if `write` succeeds.
pub async fn with_output(
    file: Option<&Path>,
    write: impl AsyncFnOnce(&mut dyn Write) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let Some(file) = file else {
        let mut out = io::stdout().lock();
        write(&mut out).await?;
        return Ok(out.flush()?);
    };
    let fail =
        |error: io::Error| Failure::Other(format!("cannot write {}: {error}", file.display()));
    let existing = file.metadata().ok();
    // A pipe or a device is written to, never replaced.
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return write(&mut std::fs::File::create(file).map_err(fail)?).await;
    }
    let target = file.canonicalize().or_else(|_| std::path::absolute(file)).map_err(fail)?;
    let draft = tempfile::Builder::new()
        .prefix(".startwig-")
        .make_in(target.parent().unwrap_or(&target), |path| std::fs::File::create_new(path));
    let mut draft = draft.map_err(fail)?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions()).map_err(fail)?;
    }
    write(draft.as_file_mut()).await?;
    draft.persist(target).map(drop).map_err(|error| fail(error.error))
}

pub async fn write_results(
    mut results: Results,
    format: Format,
    out: &mut dyn Write,
) -> Result<(), Failure> {
    while let Some(text) = results.next_text(format).await? {
        out.write_all(text.as_bytes())?;
    }
    Ok(())
}

pub async fn query(arguments: RunQuery) -> Result<(), Failure> {
    let (store, query) = prepare(&arguments.query).await?;
    let text = query.text().to_owned();
    let format = match arguments.format {
        ResultFormat::Plain => Format::Plain,
        ResultFormat::Xml => Format::Xml,
    };
    let write = async |out: &mut dyn Write| {
        let results = match &store {
            Some(store) => store.query(query).await?,
            None => query.run().await?,
        };
        write_results(results, format, out).await
    };
    with_output(arguments.output.as_deref(), write).await.map_err(|failure| failure.in_query(&text))
}

pub async fn explain(arguments: Explain) -> Result<(), Failure> {
    let (store, query) = prepare(&arguments.run.query).await?;
    let text = query.text().to_owned();
    let explanation = match (store, arguments.analyze) {
        (Some(store), false) => store.explain(query).await,
        (Some(store), true) => store.analyze(query).await,
        (None, false) => query.explain().await,
        (None, true) => query.analyze().await,
    };
    let explanation = explanation.map_err(|error| Failure::from(error).in_query(&text))?;
    let trace = if arguments.trace { explanation.trace() + "\n" } else { String::new() };
    with_output(arguments.run.output.as_deref(), async |out| {
        Ok(write!(out, "{trace}{explanation}")?)
    })
    .await
}
