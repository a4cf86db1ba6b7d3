//! The sink that widens a column as little as is needed to hold another value.

use typeloom::backend::{Discard, Input, Inputs, Scalar, Sink};
use typeloom::descriptor::Basic;
use typeloom::{Result, Value};

use super::column::{Column, ColumnLayout, INSERT, KIND};

struct Survey<'a> {
    column: &'a mut Column,
    /// How many Scala Options around the value remain to be unwrapped.
    scala_options: usize,
    is_null: &'a mut bool,
}

impl Column {
    /// Widens the column to hold `input`, and returns whether the value is null.
    #[inline(never)]
    pub(crate) fn survey(&mut self, input: impl Input) -> Result<bool> {
        self.survey_inside(self.scala_options, input)
    }

    fn survey_inside(&mut self, scala_options: usize, input: impl Input) -> Result<bool> {
        let mut is_null = false;
        input.read(Survey { column: self, scala_options, is_null: &mut is_null })?;
        Ok(is_null)
    }

    fn json_unless(&mut self, fits: bool) -> Result<()> {
        if !fits {
            self.turn_into_json();
        }
        Ok(())
    }
}

impl Survey<'_> {
    fn refuse(self, parts: impl Inputs) -> Result<()> {
        self.column.turn_into_json();
        Discard.items(parts)
    }
}

impl Sink for Survey<'_> {
    fn null(self) -> Result<()> {
        *self.is_null = true;
        Ok(())
    }

    #[inline]
    fn scalar(self, scalar: &Scalar<'_>) -> Result<()> {
        let fits = match &mut self.column.layout {
            ColumnLayout::Leaf(leaf) => leaf.narrow(scalar),
            layout => matches!(layout, ColumnLayout::Constant(_)),
        };
        self.column.json_unless(fits)
    }

    fn bytes(self, _: &[u8]) -> Result<()> {
        self.column.json_unless(matches!(self.column.layout, ColumnLayout::Bytes))
    }

    /// Only JSON can tell `Some` around a null from a null.
    fn some(self, content: impl Input) -> Result<()> {
        let is_null = self.column.survey_inside(self.scala_options, content)?;
        self.column.json_unless(!is_null)
    }

    fn items(self, mut items: impl Inputs) -> Result<()> {
        let (ColumnLayout::List, [element]) = (&self.column.layout, &mut self.column.children[..])
        else {
            return self.refuse(items);
        };
        while let Some((_, item)) = items.next()? {
            element.survey(item)?;
        }
        Ok(())
    }

    /// Surveys a map. The column becomes JSON if a key is null, which Arrow forbids, or if two keys
    /// look alike, which readers reject.
    fn entries(self, mut entries: impl Inputs) -> Result<()> {
        let (ColumnLayout::Map, [keys, values]) =
            (&self.column.layout, &mut self.column.children[..])
        else {
            return self.refuse(entries);
        };
        let mut has_null_key = false;
        let mut text = Vec::new();
        let mut ranges = Vec::new();
        while let Some((position, part)) = entries.next()? {
            if position % 2 == 1 {
                values.survey(part)?;
                continue;
            }
            let key = part.into_value()?;
            has_null_key |= keys.survey(&key)? || key == Value::Void;
            let start = text.len();
            keys.print(&key, &mut text)?;
            if !matches!(key, Value::String(_)) {
                drop_signs_of_zeros(start, &mut text);
            }
            ranges.push(start..text.len());
        }
        // Keys that print alike can be distinct in Java: they may differ in class, be arrays, or be
        // 0.0 and -0.0.
        ranges.sort_unstable_by_key(|range| &text[range.clone()]);
        let are_alike =
            ranges.windows(2).any(|pair| text[pair[0].clone()] == text[pair[1].clone()]);
        self.column.json_unless(!has_null_key && !are_alike)
    }

    fn record(self, variant: usize, mut fields: impl Inputs) -> Result<()> {
        if let Some(scala_options) = self.scala_options.checked_sub(1) {
            return match fields.next()? {
                Some((_, content)) => Self { scala_options, ..self }.some(content),
                None => self.null(),
            };
        }
        let Self { column: whole, is_null, .. } = self;
        let Column { layout, children, .. } = whole;
        match layout {
            ColumnLayout::Constant(_) => return Ok(()),
            ColumnLayout::Variants(_) => {
                return match children.get_mut(variant) {
                    Some(column) if !column.children.is_empty() => {
                        Survey { column, scala_options: 0, is_null }.record(0, fields)
                    }
                    _ => Discard.items(fields),
                };
            }
            ColumnLayout::Fields { has_kind: has_kind @ false, .. } if variant != INSERT => {
                *has_kind = true;
                children.push(Column::basic(KIND, Basic::String));
            }
            _ => {}
        }
        let mut fits = matches!(
            layout,
            ColumnLayout::Fields { .. } | ColumnLayout::Classes(_) | ColumnLayout::Sides
        );
        while let Some((position, field)) = fields.next()? {
            match layout.child(variant, position) {
                // If the side's value is null, no child would show which side it is.
                Some(child) => {
                    fits &=
                        !(children[child].survey(field)? && matches!(layout, ColumnLayout::Sides))
                }
                None => field.read(Discard)?,
            }
        }
        whole.json_unless(fits)
    }

    fn value(self, value: &Value) -> Result<()> {
        let Some(value) = self.column.present(value) else { return self.null() };
        let column = &mut *self.column;
        if let ColumnLayout::Open = column.layout {
            column.layout = ColumnLayout::inferred(value);
            if column.is_key {
                column.mark_as_key();
            }
            if column.is_for_spark {
                column.keep_to_spark();
            }
        }
        match column.layout.split(value) {
            Some(pieces) => pieces.give_to(Self { scala_options: 0, ..self }),
            None => column.json_unless(false),
        }
    }
}

/// Turns each `-0.0` in the JSON from `start` on into `0.0`.
fn drop_signs_of_zeros(mut start: usize, json: &mut Vec<u8>) {
    const ZERO: &[u8] = b"-0.0";
    while let Some(offset) = json[start..].windows(ZERO.len()).position(|own| own == ZERO) {
        let sign = start + offset;
        if !json.get(sign + ZERO.len()).is_some_and(u8::is_ascii_digit) {
            json.remove(sign);
        }
        start = sign + 1;
    }
}
