//! The columns that some rows need, and a row's cells under them.

use std::borrow::Cow;

use serde::{Serialize, Serializer};

use super::row::{Element, Row};
use crate::failure::Failure;

/// As many as a spreadsheet takes. More mean that the names are data, and memory would grow.
const MOST_COLUMNS: usize = 16_384;

pub struct Column {
    pub name: String,
    /// How many of its steps repeat. Its cells are lists that nest so deep.
    #[cfg_attr(not(feature = "parquet"), expect(dead_code, reason = "only Parquet has types"))]
    pub lists: usize,
}

pub enum Cell<'a> {
    Missing,
    Text(&'a str),
    List(Vec<Cell<'a>>),
}

impl Serialize for Cell<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Missing => serializer.serialize_none(),
            Self::Text(text) => serializer.serialize_str(text),
            Self::List(cells) => serializer.collect_seq(cells),
        }
    }
}

impl Cell<'_> {
    /// The cell for a format that has only text, where a list is JSON.
    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Missing => "".into(),
            Self::Text(text) => (*text).into(),
            Self::List(_) => serde_json::to_string(self).unwrap_or_default().into(),
        }
    }
}

/// What the elements on one path have held, in order of first appearance.
#[derive(Default)]
pub struct Shape {
    fields: Vec<Field>,
    /// How many columns they take.
    width: usize,
}

struct Field {
    kind: Kind,
    name: String,
    /// For a child: whether some parent has several, and what they hold.
    repeats: bool,
    shape: Shape,
    /// The last parent in which it was seen.
    seen_in: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// The element's own text. Rows may differ in name, and each name has its column.
    Text,
    Attribute,
    Child,
}

/// Learns a shape from rows.
#[derive(Default)]
pub struct Learner {
    pub shape: Shape,
    elements: u64,
}

impl Learner {
    pub fn add(&mut self, row: &Row) -> Result<(), Failure> {
        self.shape.add(&row.root, &mut self.elements)
    }
}

impl Shape {
    /// Rows mostly keep one order, so the search starts where the last one ended.
    fn find(&self, kind: Kind, name: &str, from: usize) -> Option<usize> {
        let mut indexes = (from..self.fields.len()).chain(0..from.min(self.fields.len()));
        indexes.find(|index| self.fields[*index].kind == kind && self.fields[*index].name == name)
    }

    fn add(&mut self, element: &Element, elements: &mut u64) -> Result<(), Failure> {
        *elements += 1;
        let (number, mut index) = (*elements, 0);
        let text = element.needs_column().then_some((Kind::Text, &element.name, None));
        let attributes = element.attributes.iter().map(|(name, _)| (Kind::Attribute, name, None));
        let children = element.children.iter().map(|child| (Kind::Child, &child.name, Some(child)));
        for (kind, name, child) in text.into_iter().chain(attributes).chain(children) {
            index = self.find(kind, name, index).unwrap_or_else(|| {
                let (name, shape) = (name.clone(), Self::default());
                self.fields.push(Field { kind, name, repeats: false, shape, seen_in: 0 });
                self.width += usize::from(kind != Kind::Child);
                self.fields.len() - 1
            });
            let field = &mut self.fields[index];
            field.repeats |= std::mem::replace(&mut field.seen_in, number) == number;
            if let Some(child) = child {
                self.width -= field.shape.width;
                field.shape.add(child, elements)?;
                self.width += field.shape.width;
            }
            if self.width > MOST_COLUMNS {
                return Err(Failure::Other(format!(
                    "the results need more than {MOST_COLUMNS} columns: return smaller elements"
                )));
            }
        }
        Ok(())
    }

    /// Whether there are several columns, and each row is a lone value for one of them.
    pub fn is_staggered(&self) -> bool {
        self.fields.len() > 1 && self.fields.iter().all(|field| field.kind == Kind::Text)
    }

    pub fn columns(&self) -> Vec<Column> {
        let mut columns = Vec::new();
        for field in &self.fields {
            let shares_name =
                |kind| field.kind != kind && self.find(kind, &field.name, 0).is_some();
            let name = match field.kind {
                Kind::Attribute if shares_name(Kind::Child) || shares_name(Kind::Text) => {
                    format!("./@{}", field.name)
                }
                Kind::Text if shares_name(Kind::Child) => format!("{}/text()", field.name),
                _ => field.name.clone(),
            };
            Self::add_columns(field, name, 0, &mut columns);
        }
        columns
    }

    fn add_columns(field: &Field, name: String, lists: usize, columns: &mut Vec<Column>) {
        if field.kind != Kind::Child {
            return columns.push(Column { name, lists });
        }
        for inner in &field.shape.fields {
            let name = match inner.kind {
                Kind::Text => name.clone(),
                Kind::Attribute => format!("{name}/@{}", inner.name),
                Kind::Child => format!("{name}/{}", inner.name),
            };
            Self::add_columns(inner, name, lists + usize::from(field.repeats), columns);
        }
    }

    /// A cell for each column, of a row that this shape was learnt from.
    pub fn cells<'a>(&self, row: &'a Row) -> Vec<Cell<'a>> {
        let mut cells = Vec::with_capacity(self.width);
        self.add_cells(Some(&row.root), &row.text, &mut cells);
        cells
    }

    fn add_cells<'a>(
        &self,
        element: Option<&'a Element>,
        text: &'a str,
        cells: &mut Vec<Cell<'a>>,
    ) {
        let (mut index, mut children) = (0, Vec::new());
        for child in element.iter().flat_map(|element| &element.children) {
            index = self.find(Kind::Child, &child.name, index).unwrap_or(index);
            children.push((index, child));
        }
        children.sort_by_key(|(index, _)| *index);
        let mut children = children.into_iter().peekable();

        for (index, field) in self.fields.iter().enumerate() {
            let mut next_child = || children.next_if(|(own, _)| *own == index).map(|found| found.1);
            let value = match field.kind {
                Kind::Text => element
                    .filter(|element| element.name == field.name && element.has_value())
                    .map(|element| &text[element.text.clone()]),
                Kind::Attribute => element
                    .and_then(|element| element.attributes.iter().find(|own| own.0 == field.name))
                    .map(|(_, value)| value.as_str()),
                Kind::Child if field.repeats => {
                    let mut lists: Vec<_> = (0..field.shape.width).map(|_| Vec::new()).collect();
                    let mut own = Vec::new();
                    while let Some(child) = next_child() {
                        field.shape.add_cells(Some(child), text, &mut own);
                        lists
                            .iter_mut()
                            .zip(own.drain(..))
                            .for_each(|(list, cell)| list.push(cell));
                    }
                    cells.extend(lists.into_iter().map(Cell::List));
                    continue;
                }
                Kind::Child => {
                    field.shape.add_cells(next_child(), text, cells);
                    continue;
                }
            };
            cells.push(value.map_or(Cell::Missing, Cell::Text));
        }
    }
}
