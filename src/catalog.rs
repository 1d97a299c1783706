//! The rows that describe collections, documents and paths.

use std::ops::RangeInclusive;

use startwig_encoding::{
    Kind, Label, Path, PathId, RValue, Spelling, Subset, Summary, ValueStatistics, value_key,
};

use crate::backends::sql::schema::{COLLECTION, DOCUMENT, PATH, Table};
use crate::backends::sql::{Aggregate, Column, Expr, Order, Select, Type};
use crate::backends::{Removal, Row, Session};
use crate::connection::{Connection, Writer};
use crate::{Error, ErrorKind, Result};

/// Each name is a parameter.
const NAMES_PER_STATEMENT: usize = 1000;
/// Far beyond any sound store. Within them, a damaged one overflows no sum and no memory.
const MOST_NODES: u64 = 1 << 44;
const MOST_PATHS: u64 = 1 << 28;
/// The `kind` of a subset's row. Its `parent` is the original, and its `name` the qualifier's value.
const SUBSET: i64 = 0;

#[derive(Clone, Debug)]
pub(crate) struct CollectionRow {
    pub(crate) id: i64,
    pub(crate) name: String,
    pub(crate) documents: u64,
    pub(crate) nodes: u64,
    pub(crate) next_label: Label,
}

#[derive(Clone, Debug)]
pub(crate) struct DocumentRow {
    pub(crate) labels: RangeInclusive<Label>,
    pub(crate) name: String,
    /// The file that it was loaded from.
    pub(crate) origin: Option<String>,
}

/// A collection's rows of a table, in the order of its key.
pub(crate) fn rows_of(table: &'static Table, collection: i64) -> Select {
    Select {
        filter: vec![Select::SOURCE.column("collection").equals(Expr::Integer(collection))],
        order_by: table.key[1..].iter().copied().map(Order::by).collect(),
        ..table.select()
    }
}

pub(crate) fn no_collection(name: &str, known: &[CollectionRow]) -> Error {
    Error::new(ErrorKind::NotFound, format!("there is no collection '{name}'"))
        .with_hint(known_names(known))
}

pub(crate) fn known_names(known: &[CollectionRow]) -> String {
    let names: Vec<_> =
        known.iter().take(20).map(|collection| format!("'{}'", collection.name)).collect();
    match names.is_empty() {
        true => "nothing is loaded: use `startwig load`, or --source NAME=INPUT".to_owned(),
        false => format!(
            "there is {}{}",
            names.join(", "),
            if known.len() > 20 { " and more" } else { "" }
        ),
    }
}

impl<S: Session + ?Sized> Connection<S> {
    /// In the order they were made.
    pub(crate) fn collections(&self) -> Result<Vec<CollectionRow>> {
        let rows =
            self.fetch(&Select { order_by: vec![Order::by("id")], ..COLLECTION.select() })?;
        let collection = |row: Row<'_>| {
            Ok(CollectionRow {
                id: row.integer(0)?,
                name: row.text(1)?.to_owned(),
                documents: row.integer(2)? as u64,
                nodes: row.integer(3)? as u64,
                next_label: row.integer(4)?,
            })
        };
        rows.iter().map(collection).collect()
    }

    pub(crate) fn collection(&self, name: &str) -> Result<CollectionRow> {
        let all = self.collections()?;
        all.iter()
            .find(|collection| collection.name == name)
            .cloned()
            .ok_or_else(|| no_collection(name, &all))
    }

    pub(crate) fn summary(&self, collection: i64) -> Result<Summary> {
        // A treebank has a path for nearly every node: too many to hold as rows as well.
        let mut paths = Vec::new();
        self.for_each_row(&rows_of(&PATH, collection), |row| {
            read_path(row).map(|path| paths.push(path))
        })?;
        Ok(Summary::from_paths(paths)?)
    }

    pub(crate) fn unused_path(&self) -> Result<PathId> {
        let expr = Expr::Aggregate(Aggregate::Max, Box::new(Select::SOURCE.column("id")));
        let columns = vec![Column { name: "highest".into(), kind: Type::SmallInteger, expr }];
        let rows = self.fetch(&Select { columns, ..PATH.select() })?;
        Ok(PathId(rows.row(0).optional(0, Row::integer)?.map_or(0, |highest| highest as u32 + 1)))
    }

    pub(crate) fn documents(&self, select: &Select) -> Result<Vec<DocumentRow>> {
        let document = |row: Row<'_>| {
            let label = row.integer(1)?;
            let origin = row.optional(5, Row::text)?.map(str::to_owned);
            Ok(DocumentRow {
                labels: label..=label.saturating_add(row.integer(2)?),
                name: row.text(3)?.to_owned(),
                origin,
            })
        };
        self.fetch(select)?.iter().map(document).collect()
    }

    /// The documents that have one of these names.
    pub(crate) fn documents_named(
        &self,
        collection: i64,
        names: &[&str],
    ) -> Result<Vec<DocumentRow>> {
        let mut found = Vec::new();
        for names in names.chunks(NAMES_PER_STATEMENT) {
            let mut select = Select { order_by: Vec::new(), ..rows_of(&DOCUMENT, collection) };
            let keys = names
                .iter()
                .filter(|name| !name.contains('\0'))
                .map(|name| Expr::text(value_key(name)));
            select.filter.push(Select::SOURCE.column("name_key").is_in(keys));
            found.extend(self.documents(&select)?);
        }
        found.sort_by_key(|document| *document.labels.start());
        Ok(found)
    }
}

fn read_path(row: Row<'_>) -> Result<Path> {
    let below = |bound: u64, column| match u64::try_from(row.integer(column)?) {
        Ok(number) if number < bound => Ok(number),
        _ => Err(Error::damaged("a path has an impossible id or count")),
    };
    let count = |column| below(MOST_NODES, column);
    let rvalue =
        |size| RValue::from_size(size).ok_or(Error::damaged("an RValue is no power of two"));
    let path_in =
        |column| row.optional(column, Row::integer).map(|id| id.map(|id| PathId(id as u32)));
    let (kind, subset) = match (row.integer(3)?, path_in(2)?) {
        (SUBSET, Some(original)) => {
            (Some(Kind::Attribute), Some(Subset { original, value: row.text(5)?.to_owned() }))
        }
        (kind, _) => (Kind::from_number(kind), None),
    };
    Ok(Path {
        id: PathId(below(MOST_PATHS, 1)? as u32),
        parent: path_in(2)?,
        kind: kind.ok_or_else(|| Error::damaged("a path has no known kind"))?,
        qualifier: path_in(20)?,
        subset,
        uri: row.text(4)?.to_owned(),
        local: row.text(5)?.to_owned(),
        spelling: Spelling::from_bytes(row.bytes(6)?)?,
        respelled: row.integer(7)? != 0,
        has_text: row.integer(8)? != 0,
        rvalue: row.optional(9, Row::integer)?.map(rvalue).transpose()?,
        count: count(10)?,
        max_siblings: count(11)?,
        values: ValueStatistics {
            missing: count(12)?,
            non_numeric: count(13)?,
            non_integer: count(14)?,
            long: count(15)?,
            empty: count(16)?,
            magnitude: count(17)? as u32,
            distinct: count(18)?,
            packed_sample: row.bytes(19)?.to_owned(),
        },
    })
}

impl Writer {
    /// Replaces a collection's own row and its paths.
    pub(crate) fn save_summary(
        &self,
        id: i64,
        name: &str,
        next_label: Label,
        summary: &Summary,
    ) -> Result<()> {
        let count = |count: u64| (count as i64).into();
        // Every change to a collection that leaves it in the store comes by here.
        self.drop_derived(id)?;
        self.remove(&Removal::Summary { collection: id })?;
        let mut paths = self.inserter(&PATH, id);
        let number = |path: Option<PathId>| path.map(|path| i64::from(path.0)).into();
        for path in summary.all_paths() {
            let values = &path.values;
            let (parent, kind, name) = match &path.subset {
                Some(subset) => (Some(subset.original), SUBSET, &subset.value),
                None => (path.parent, path.kind as i64, &path.local),
            };
            paths.add(&[
                id.into(),
                count(path.id.0.into()),
                number(parent),
                kind.into(),
                path.uri.as_str().into(),
                name.as_str().into(),
                path.spelling.to_bytes().as_slice().into(),
                count(path.respelled.into()),
                count(path.has_text.into()),
                path.rvalue.map(RValue::size).into(),
                count(path.count),
                count(path.max_siblings),
                count(values.missing),
                count(values.non_numeric),
                count(values.non_integer),
                count(values.long),
                count(values.empty),
                count(values.magnitude.into()),
                count(values.distinct),
                values.packed_sample.as_slice().into(),
                number(path.qualifier),
            ])?;
        }
        paths.flush()?;

        let documents = count(summary[summary.root()].count);
        let nodes = count(summary.paths().iter().map(|path| path.count).sum());
        let mut collections = self.inserter(&COLLECTION, id);
        collections.add(&[id.into(), name.into(), documents, nodes, next_label.into()])?;
        collections.flush()
    }
}
