//! Values in PostgreSQL's wire formats.

use sqlx::postgres::{PgArguments, PgRow};
use sqlx::query::Query;
use sqlx::{AssertSqlSafe, Column, Row, TypeInfo};

use crate::render::Statement;
use crate::sql::{Constant, Type};
use crate::{Error, Result, Rows, Value};

/// The signature of binary `COPY` data, then no flags and no header extension.
const COPY_HEADER: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
const NULL_LENGTH: i32 = -1;
const END_OF_ROWS: i16 = -1;

pub(super) fn bind(statement: &Statement) -> Query<'_, sqlx::Postgres, PgArguments> {
    let query = sqlx::query(AssertSqlSafe(statement.sql.as_str()));
    statement.parameters.iter().fold(query, |query, parameter| match parameter {
        Constant::Integer(value) => query.bind(value),
        Constant::Real(value) => query.bind(value),
        Constant::Text(value) => query.bind(value),
    })
}

type Decoder = for<'r> fn(&'r PgRow, usize) -> sqlx::Result<Value<'r>>;

fn decoder(type_name: &str) -> sqlx::Result<Decoder> {
    Ok(match type_name {
        "INT4" | "INT8" => |row, at| Ok(row.try_get_unchecked::<Option<i64>, _>(at)?.into()),
        "FLOAT8" => |row, at| Ok(row.try_get_unchecked::<Option<f64>, _>(at)?.into()),
        "TEXT" => |row, at| Ok(row.try_get_unchecked::<Option<&str>, _>(at)?.into()),
        "BYTEA" => |row, at| Ok(row.try_get_unchecked::<Option<&[u8]>, _>(at)?.into()),
        other => return Err(sqlx::Error::TypeNotFound { type_name: other.to_owned() }),
    })
}

pub(super) fn decode(results: &[PgRow]) -> sqlx::Result<Rows> {
    let columns = results.first().map(Row::columns).unwrap_or_default();
    let decoders = columns.iter().map(|column| decoder(column.type_info().name()));
    let decoders = decoders.collect::<sqlx::Result<Vec<_>>>()?;
    let mut rows = Rows::new(decoders.len());
    for result in results {
        for (column, decoder) in decoders.iter().enumerate() {
            rows.push(decoder(result, column)?);
        }
    }
    Ok(rows)
}

/// Replaces `data` by the rows, as input for a binary `COPY`.
pub(super) fn encode(
    table: &str,
    columns: &[(impl AsRef<str>, Type)],
    rows: &Rows,
    data: &mut Vec<u8>,
) -> Result<()> {
    data.clear();
    data.extend_from_slice(COPY_HEADER);
    for row in rows.iter() {
        data.extend_from_slice(&(columns.len() as i16).to_be_bytes());
        for (index, (name, kind)) in columns.iter().enumerate() {
            let misfit = || Error::misfit(table, name.as_ref());
            let mut field = |bytes: &[u8]| -> Result<()> {
                let length = i32::try_from(bytes.len()).map_err(|_| misfit())?;
                data.extend_from_slice(&length.to_be_bytes());
                data.extend_from_slice(bytes);
                Ok(())
            };
            match (kind, row.get(index)) {
                (_, Value::Null) => data.extend_from_slice(&NULL_LENGTH.to_be_bytes()),
                (Type::SmallInteger, Value::Integer(value)) => {
                    field(&i32::try_from(value).map_err(|_| misfit())?.to_be_bytes())?;
                }
                (Type::Integer, Value::Integer(value)) => field(&value.to_be_bytes())?,
                (Type::Real, Value::Real(value)) => field(&value.to_be_bytes())?,
                (Type::Text, Value::Text(text)) => field(text.as_bytes())?,
                (Type::Bytes, Value::Bytes(bytes)) => field(bytes)?,
                _ => return Err(misfit()),
            }
        }
    }
    data.extend_from_slice(&END_OF_ROWS.to_be_bytes());
    Ok(())
}
