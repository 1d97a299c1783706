//! Picks an engine from a file name or URL.

use std::ffi::OsStr;

use crate::{Backend, Error, ErrorKind, OpenMode, Result, Sqlite};

/// Opens the store at a file name, or at a URL such as `sqlite:FILE`.
pub async fn open(location: &OsStr, mode: OpenMode) -> Result<Box<dyn Backend>> {
    let text = location.to_string_lossy();
    if let Some(file) = text.strip_prefix("sqlite:") {
        let file = file.strip_prefix("//").unwrap_or(file);
        return Ok(Box::new(Sqlite::open(file, mode).await?));
    }
    if let Some((scheme, _)) = text.split_once("://") {
        return Err(Error::new(ErrorKind::Location, format!("there is no engine for {scheme}://")));
    }
    Ok(Box::new(Sqlite::open(location, mode).await?))
}
