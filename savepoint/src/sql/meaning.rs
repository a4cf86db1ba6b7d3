//! What a column holds, in terms of the tables that the job reads. Aliases and positions are
//! ignored.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

const LONGEST_TEXT: usize = 100;

/// How a value is computed: a table's column, or an operation on other meanings. Two meanings are
/// equal if they are computed in the same way.
#[derive(Clone)]
pub(super) struct Meaning(Arc<Inner>);

#[derive(Clone)]
struct Inner {
    /// A hash of the expression. Subexpressions can be shared many times, so meanings are compared
    /// by this hash and not as trees.
    digest: u64,
    /// A hash of the expression that ignores the names of tables.
    digest_in_any_table: u64,
    operation: String,
    text: String,
    sources: BTreeSet<TableColumn>,
    /// Some step is not fully understood, so a different meaning may have the same values.
    is_opaque: bool,
}

/// A table, and one of its columns unless the whole table is meant.
type TableColumn = (String, Option<String>);

/// The tables that a plan reads, each with its columns if the plan lists them.
pub(super) type SourceTables = BTreeMap<String, Option<BTreeSet<String>>>;

impl Meaning {
    pub fn of<'a>(operation: impl Display, operands: impl IntoIterator<Item = &'a Self>) -> Self {
        let operation = operation.to_string();
        let mut hasher = DefaultHasher::new();
        operation.hash(&mut hasher);
        let mut hasher_in_any_table = hasher.clone();
        let mut texts = Vec::new();
        let mut sources = BTreeSet::new();
        let mut is_opaque = false;
        for Self(operand) in operands {
            operand.digest.hash(&mut hasher);
            operand.digest_in_any_table.hash(&mut hasher_in_any_table);
            texts.push(operand.text.as_str());
            sources.extend(operand.sources.iter().cloned());
            is_opaque |= operand.is_opaque;
        }
        let mut text = operation.clone();
        if !texts.is_empty() {
            text += &format!("({})", texts.join(", "));
        }
        if let Some((cut, _)) = text.char_indices().nth(LONGEST_TEXT) {
            text.replace_range(cut.., "...");
        }
        Self(Arc::new(Inner {
            digest: hasher.finish(),
            digest_in_any_table: hasher_in_any_table.finish(),
            operation,
            text,
            sources,
            is_opaque,
        }))
    }

    /// An operation on operands whose order does not matter.
    pub fn set_of<'a>(operation: &str, operands: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut operands = Vec::from_iter(operands);
        operands.sort_by_key(|operand| operand.0.digest);
        Self::of(operation, operands)
    }

    pub fn constant(text: impl Display) -> Self {
        Self::of(text, [])
    }

    /// Returns the meaning of a table's column or, if `column` is `None`, of the table's rows.
    /// `table` is a fully qualified identifier.
    pub fn stored(table: &str, column: Option<&str>) -> Self {
        let short_name = table.trim_end_matches('`').rsplit('`').next().unwrap_or(table);
        let text = Vec::from_iter([short_name].into_iter().chain(column)).join(".");
        let mut meaning = Self::constant(format_args!("{table:?} {column:?}")).shown_as(text);
        let inner = Arc::make_mut(&mut meaning.0);
        inner.digest_in_any_table = Self::constant(format_args!("{column:?}")).0.digest;
        inner.sources.insert((table.into(), column.map(Into::into)));
        meaning
    }

    pub fn shown_as(mut self, text: impl Display) -> Self {
        Arc::make_mut(&mut self.0).text = text.to_string();
        self
    }

    pub fn opaque(mut self) -> Self {
        Arc::make_mut(&mut self.0).is_opaque = true;
        self
    }

    pub fn has_operation_of(&self, other: &Self) -> bool {
        self.0.operation == other.0.operation
    }

    pub fn differs_only_in_tables(&self, other: &Self) -> bool {
        self.0.digest_in_any_table == other.0.digest_in_any_table
    }

    /// Whether `new` may hold the same values as `self` even though the two differ. This is the
    /// case if a table or a column may just have been renamed, or if either meaning is opaque.
    pub fn may_equal(
        &self,
        new: &Self,
        old_tables: &SourceTables,
        new_tables: &SourceTables,
    ) -> bool {
        let may_be_renamed = self.needs_more_than(new_tables) && new.needs_more_than(old_tables);
        may_be_renamed || self.0.is_opaque || new.0.is_opaque
    }

    /// Whether this meaning reads a table or a column that `tables` lacks.
    fn needs_more_than(&self, tables: &SourceTables) -> bool {
        self.0.sources.iter().any(|(table, column)| match (tables.get(table), column) {
            (None, _) => true,
            (Some(Some(columns)), Some(column)) => !columns.contains(column),
            _ => false,
        })
    }
}

impl PartialEq for Meaning {
    fn eq(&self, other: &Self) -> bool {
        self.0.digest == other.0.digest
    }
}

impl Display for Meaning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.text.fmt(f)
    }
}
