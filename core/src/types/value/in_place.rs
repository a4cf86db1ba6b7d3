//! Reading and overwriting dynamic values in place, without going through `Access`.

use std::sync::Arc;

use super::access::{RowForm, ValueForm};
use super::{Row, RowKind, Struct, Value};

#[inline]
fn resized(values: &mut Vec<Value>, arity: usize) -> &mut [Value] {
    if values.len() != arity {
        *values = std::iter::repeat_with(Value::default).take(arity).collect();
    }
    values
}

impl Value {
    /// Assigns `value`. Unlike `=`, it skips the destructor call if the old value is null, which is
    /// the usual case.
    #[inline(always)]
    pub(crate) fn set(&mut self, value: Self) {
        match self {
            Self::Null => std::mem::forget(std::mem::replace(self, value)),
            _ => *self = value,
        }
    }
}

impl ValueForm {
    /// Returns the Row kind (0 for other records) and the fields of `value`, if it fits this form
    /// and its fields are already in the form's order.
    #[inline]
    pub(crate) fn in_order<'v>(&self, value: &'v Value) -> Option<(usize, &'v [Value])> {
        match (self, value) {
            (Self::Row(form), Value::Row(row)) => form.in_order(row),
            (Self::Tuple(arity), Value::Tuple(values)) => {
                (values.len() == *arity).then_some((0, values))
            }
            (Self::Struct(own), Value::Struct(Struct { class, values })) => {
                (Arc::ptr_eq(class, own) || class == own).then_some((0, values))
            }
            _ => None,
        }
    }

    /// Makes `value` a record of this form, and returns its fields to overwrite.
    #[inline]
    pub(crate) fn reuse<'v>(&self, kind: usize, value: &'v mut Value) -> Option<&'v mut [Value]> {
        match (self, &*value) {
            (Self::Row(_), Value::Row(_)) | (Self::Tuple(_), Value::Tuple(_)) => {}
            (Self::Struct(own), Value::Struct(old)) if Arc::ptr_eq(&old.class, own) => {}
            (Self::Struct(own), _) => {
                value.set(Struct { class: own.clone(), values: vec![] }.into())
            }
            (Self::Row(_), _) => value.set(Row::default().into()),
            _ => value.set(Value::Tuple(vec![])),
        }
        match (self, value, kind) {
            (Self::Row(form), Value::Row(row), _) => form.reuse(kind, row),
            (Self::Tuple(arity), Value::Tuple(values), 0) => Some(resized(values, *arity)),
            (Self::Struct(own), Value::Struct(new), 0) => {
                Some(resized(&mut new.values, own.fields.len()))
            }
            _ => None,
        }
    }
}

impl RowForm {
    #[inline]
    pub(crate) fn in_order<'v>(&self, row: &'v Row) -> Option<(usize, &'v [Value])> {
        let fits = match &row.names {
            Some(names) if !self.positional => *names == self.names,
            _ => row.values.len() == self.names.len(),
        };
        fits.then_some((row.kind as usize, &row.values))
    }

    #[inline(always)]
    pub(crate) fn reuse<'v>(&self, kind: usize, row: &'v mut Row) -> Option<&'v mut [Value]> {
        row.kind = *RowKind::ALL.get(kind)?;
        let names = (!self.positional).then_some(&self.names);
        // The names are cloned only when they change, or threads would contend for their reference
        // count.
        let is_shared = match (&row.names, names) {
            (Some(old), Some(new)) => old.is(new),
            (old, new) => old.is_none() && new.is_none(),
        };
        if !is_shared {
            row.names = names.cloned();
        }
        Some(resized(&mut row.values, self.names.len()))
    }
}
