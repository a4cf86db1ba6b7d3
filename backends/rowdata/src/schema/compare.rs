//! typeloom's rules for changing a SQL type. Flink allows no change at all.

use std::collections::HashMap;

use typeloom_core::backend::SchemaChange;
use typeloom_core::descriptor::join_path;
use typeloom_core::sql::{LogicalType, RowField, TypeRoot};

use super::are_unnamed;
use crate::layout::BlockType;
use crate::values::leaf::basic_of;

pub(crate) fn compare(old: &LogicalType, new: &LogicalType) -> Vec<SchemaChange> {
    let mut changes = Changes(Vec::new());
    changes.types("", old, new);
    changes.0
}

/// Returns, for each new field, the index of the old field that supplies its value. Fields are
/// matched by name if both rows have names, and otherwise by position.
pub(crate) fn find_fields(old: &[RowField], new: &[RowField]) -> Vec<Option<usize>> {
    if are_unnamed(old) || are_unnamed(new) {
        return (0..new.len()).map(|index| (index < old.len()).then_some(index)).collect();
    }
    let by_name: HashMap<_, _> = old.iter().map(|field| &field.name).zip(0..).collect();
    new.iter().map(|field| by_name.get(&field.name).copied()).collect()
}

struct Changes(Vec<SchemaChange>);

impl Changes {
    fn push(
        &mut self,
        path: &str,
        old: Option<&LogicalType>,
        new: Option<&LogicalType>,
        obstacle: Option<&str>,
    ) {
        let mut change = SchemaChange::default();
        change.path = path.into();
        change.old_type = old.map(LogicalType::to_string);
        change.new_type = new.map(LogicalType::to_string);
        change.obstacle = obstacle.map(String::from);
        self.0.push(change);
    }

    fn types(&mut self, path: &str, old: &LogicalType, new: &LogicalType) {
        let mut report = |obstacle| self.push(path, Some(old), Some(new), obstacle);
        let blocks = BlockType::of(old)
            .zip(BlockType::of(new))
            .filter(|_| is_same_kind(old.root(), new.root()));
        if blocks.is_none() && !holds_all(old, new) {
            return report(Some("the new type cannot hold every old value"));
        } else if old.is_nullable() && !new.is_nullable() {
            return report(Some("old records may hold null here; drop the `NOT NULL`"));
        } else if old.is_nullable() != new.is_nullable() || (blocks.is_none() && old != new) {
            report(None);
        }
        match blocks {
            Some((BlockType::Row(old_fields), BlockType::Row(new_fields))) => {
                let places = find_fields(old_fields, new_fields);
                if !places.iter().flatten().is_sorted() {
                    report(None);
                }
                self.fields(path, old_fields, new_fields, &places);
            }
            Some((old, new)) => {
                for ((step, old), (_, new)) in old.parts().into_iter().zip(new.parts()) {
                    self.types(&join_path(path, step), old, new);
                }
            }
            None => {}
        }
    }

    fn fields(&mut self, path: &str, old: &[RowField], new: &[RowField], places: &[Option<usize>]) {
        let mut is_kept = vec![false; old.len()];
        for (field, place) in new.iter().zip(places) {
            let Some(index) = *place else {
                let obstacle =
                    "is added, but old records have no value for it; drop the `NOT NULL`";
                let obstacle = (!field.ty.is_nullable()).then_some(obstacle);
                self.push(&join_path(path, &field.name), None, Some(&field.ty), obstacle);
                continue;
            };
            is_kept[index] = true;
            self.types(&join_path(path, &old[index].name), &old[index].ty, &field.ty);
        }
        let obstacle = (are_unnamed(old) || are_unnamed(new)).then_some(
            "the row has fewer columns, and no names to tell which are gone; give both SQL types with their names",
        );
        for (field, _) in old.iter().zip(is_kept).filter(|(_, is_kept)| !is_kept) {
            self.push(&join_path(path, &field.name), Some(&field.ty), None, obstacle);
        }
    }
}

/// Whether two blocks differ at most in their parts.
fn is_same_kind(old: &TypeRoot, new: &TypeRoot) -> bool {
    use TypeRoot::*;
    match (old, new) {
        (Structured { class: old, .. }, Structured { class: new, .. }) => old == new,
        // Flink's snapshot stores an outermost structured type as a row, and an outermost multiset
        // as a map.
        (Row(_) | Structured { .. }, Row(_) | Structured { .. }) => true,
        (Map(..) | Multiset(_), Map(..) | Multiset(_)) | (Array(_), Array(_)) => true,
        _ => false,
    }
}

/// Whether `new` holds each value of `old` that is not null, with the same meaning.
fn holds_all(old: &LogicalType, new: &LogicalType) -> bool {
    use TypeRoot::*;
    let whole_digits = |root: &TypeRoot| match root {
        TinyInt => Some(3),
        SmallInt => Some(5),
        Int => Some(10),
        BigInt => Some(19),
        Decimal { precision, scale } => Some(precision - scale),
        _ => None,
    };
    match (old.root(), new.root()) {
        (old, new) if old == new => true,
        (Char(old) | VarChar(old), VarChar(new))
        | (Binary(old) | VarBinary(old), VarBinary(new))
        | (Time(old), Time(new))
        | (Timestamp(old), Timestamp(new))
        | (TimestampLtz(old), TimestampLtz(new)) => old <= new,
        (Decimal { scale: old, .. }, Decimal { scale: new, .. }) if old > new => false,
        (old, new @ Decimal { .. }) => {
            whole_digits(old).is_some_and(|old| Some(old) <= whole_digits(new))
        }
        (TinyInt | SmallInt | Int | Float, SmallInt | Int | BigInt | Float | Double)
        | (Date, Timestamp(_)) => {
            basic_of(old).zip(basic_of(new)).is_some_and(|(old, new)| old.widens_to(new))
        }
        _ => false,
    }
}
