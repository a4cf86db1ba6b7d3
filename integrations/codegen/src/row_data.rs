//! Replaces the rows of SQL jobs with structs.

use typeloom::descriptor::{Basic, Field, Foreign, Graph, Id, Kind, Style};
use typeloom::{Result, RowKind, TypeInformation};

pub const REMARK: &str = "// These records hold the rows of a SQL job. Read them with `restore`, and write them with\n\
    // `create_serializer_for`, under their snapshot and with typeloom's feature `rowdata`.\n";

/// What a node of the new descriptor stands for.
#[derive(Clone, PartialEq, Eq, Hash)]
enum RowElement {
    Outside(Id),
    /// A node inside RowData, with the name of the nearest column. A row's struct is named after
    /// it.
    Inside(Id, String),
    RowKind,
    Byte,
}

pub fn with_structs(outlined: &TypeInformation) -> Result<TypeInformation> {
    let (graph, root) = outlined.graph();
    let row_kind = TypeInformation::of::<RowKind>();
    let outside = |&id: &Id| entered(graph, id, "SqlRow").unwrap_or(RowElement::Outside(id));
    TypeInformation::build(outside(&root), |part| match part {
        RowElement::Outside(id) => graph[*id].kind.map(outside),
        RowElement::Inside(id, name) => inside(graph, *id, name),
        RowElement::RowKind => {
            row_kind.graph().0[row_kind.graph().1].kind.map(|_| RowElement::RowKind)
        }
        RowElement::Byte => Kind::Basic(Basic::Byte),
    })
}

/// Returns the shape of a node that RowData writes, or `None` for any other node.
fn entered(graph: &Graph, id: Id, name: &str) -> Option<RowElement> {
    match &graph[id].kind {
        kind @ Kind::Foreign(Foreign { shape: Some(shape), .. })
            if kind.is_encoded_as("rowdata") =>
        {
            Some(RowElement::Inside(*shape, name.into()))
        }
        _ => None,
    }
}

fn inside(graph: &Graph, id: Id, name: &str) -> Kind<RowElement> {
    let part = |id, name: &str| {
        entered(graph, id, name).unwrap_or_else(|| RowElement::Inside(id, name.into()))
    };
    match &graph[id].kind {
        Kind::Record(record) if matches!(record.style, Style::Row | Style::Pojo) => {
            let column = |field: &Field<Id>| Field::new(&field.name, part(field.ty, &field.name));
            let mut fields: Vec<_> = record.fields.iter().map(column).collect();
            if record.style == Style::Pojo {
                return Kind::record(Style::Pojo, &record.name, fields);
            }
            let mut kind = String::from("row_kind");
            while fields.iter().any(|field| field.name == kind) {
                kind.push('_');
            }
            fields.push(Field::new(kind, RowElement::RowKind));
            Kind::record(Style::Pojo, name, fields)
        }
        Kind::Array { element, .. } => Kind::array(part(*element, name), graph.can_pack(*element)),
        // The Rust type holds a `VARIANT` as its raw bytes.
        kind if kind.is_encoded_as("variant") => Kind::array(RowElement::Byte, true),
        kind => kind.map(|&id| part(id, name)),
    }
}
