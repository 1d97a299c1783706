//! The objects of a store, in a folder or an object store.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use futures_util::TryStreamExt;
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::prefix::PrefixStore;
use object_store::{ObjectStore, ObjectStoreExt, PutMode};
use url::Url;

use super::address::{Place, malformed};
use super::explain::{explain_folder, explain_objects};
use super::wait;
use crate::{Error, OpenMode, Result};

pub(super) const DATA: &str = "data";
pub(super) const MANIFESTS: &str = "manifests";
/// The variables from which object stores take their settings and credentials.
const VARIABLE_PREFIXES: [&str; 3] = ["AWS_", "GOOGLE_", "AZURE_"];

#[derive(Clone)]
pub(super) struct Warehouse {
    objects: Arc<dyn ObjectStore>,
    name: String,
    /// What the cluster calls it.
    root: String,
    pub(super) keep: Duration,
}

pub(super) struct Listed {
    pub(super) name: String,
    pub(super) written: SystemTime,
}

impl Warehouse {
    pub(super) fn open(place: &Place, mode: OpenMode) -> Result<Self> {
        let (text, keep) = (&*place.folder_or_url, place.keep);
        let url =
            Url::parse(text).ok().filter(|url| url.scheme() == "file" || text.contains("://"));
        let folder = match url {
            Some(url) if url.scheme() != "file" => return Self::in_object_store(&url, keep),
            Some(url) => url.to_file_path().map_err(|()| malformed("has a bad file: URL"))?,
            None => text.into(),
        };
        let failed = |error| explain_folder(text, &error);
        if folder.exists() && !folder.is_dir() {
            return Err(Error::not_a_store(text));
        } else if mode == OpenMode::Create {
            std::fs::create_dir_all(&folder).map_err(failed)?;
        } else if !folder.exists() {
            return Err(Error::not_found(text));
        }
        // Links stay as they are: the cluster may know the folder only by this name.
        let name = std::path::absolute(&folder).map_err(failed)?.display().to_string();
        let objects = LocalFileSystem::new_with_prefix(&folder);
        let objects = objects.map_err(|error| explain_objects(&name, &error))?.with_fsync(true);
        let root = format!("file:{}", name.trim_end_matches('/'));
        Ok(Self { objects: Arc::new(objects), name, root, keep })
    }

    fn in_object_store(url: &Url, keep: Duration) -> Result<Self> {
        if url.password().or(url.query()).is_some() || url.scheme() == "memory" {
            return Err(malformed("must have a warehouse that is a folder or a plain URL"));
        }
        let name = url.as_str().trim_end_matches('/').to_owned();
        let settings = std::env::vars_os().filter_map(|(name, value)| {
            let (name, value) = (name.into_string().ok()?, value.into_string().ok()?);
            let is_setting = VARIABLE_PREFIXES.iter().any(|prefix| name.starts_with(prefix));
            is_setting.then(|| (name.to_ascii_lowercase(), value))
        });
        let (objects, prefix) = object_store::parse_url_opts(url, settings).map_err(|error| {
            explain_objects(&name, &error)
                .with_hint("a warehouse is a folder, or an s3://, s3a://, gs:// or abfss:// URL")
        })?;
        let root = percent_encoding::percent_decode_str(&name).decode_utf8_lossy().into_owned();
        Ok(Self { objects: Arc::new(PrefixStore::new(objects, prefix)), name, root, keep })
    }

    /// For messages.
    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// What the cluster calls an object.
    pub(super) fn url(&self, object: &str) -> String {
        format!("{}/{object}", self.root)
    }

    fn call<T>(&self, call: impl Future<Output = object_store::Result<T>>) -> Result<T> {
        wait(async { call.await.map_err(|error| explain_objects(&self.name, &error)) })
    }

    /// Whether it holds nothing, but for what another process that is making a store has put.
    pub(super) fn is_unused(&self) -> Result<bool> {
        let top = self.call(self.objects.list_with_delimiter(None))?;
        let is_own = |folder: &Path| [DATA, MANIFESTS].contains(&folder.as_ref());
        Ok(top.objects.is_empty() && top.common_prefixes.iter().all(is_own))
    }

    pub(super) fn list(&self, folder: &str) -> Result<Vec<Listed>> {
        let objects = self.objects.list(Some(&folder.into())).map_ok(|object| Listed {
            name: object.location.into(),
            written: object.last_modified.into(),
        });
        self.call(objects.try_collect())
    }

    pub(super) fn get(&self, object: &str) -> Result<Bytes> {
        self.call(async { self.objects.get(&object.into()).await?.bytes().await })
    }

    pub(super) fn put(&self, object: &str, bytes: Vec<u8>) -> Result<()> {
        self.call(self.objects.put(&object.into(), bytes.into())).map(drop)
    }

    /// Writes an object whole, unless there is one of that name. Says whether it did.
    pub(super) fn put_if_absent(&self, object: &str, bytes: Bytes) -> Result<bool> {
        let outcome = self.call(async {
            let (path, mode) = (object.into(), PutMode::Create.into());
            match self.objects.put_opts(&path, bytes.clone().into(), mode).await {
                Err(object_store::Error::AlreadyExists { .. }) => Ok(false),
                outcome => outcome.map(|_| true),
            }
        })?;
        // Where a reply was lost and the request repeated, the object in the way is this one.
        Ok(outcome || self.get(object)? == bytes)
    }

    /// Deletes an object if it can, and says whether it has gone.
    pub(super) fn discard(&self, object: &str) -> bool {
        let outcome = wait(async { Ok(self.objects.delete(&object.into()).await) });
        matches!(outcome, Ok(Ok(()) | Err(object_store::Error::NotFound { .. })))
    }
}
