//! The sink that appends a value to the buffers of its column.

use typeloom::backend::{Input, Inputs, Scalar, Sink};
use typeloom::descriptor::Basic;
use typeloom::{Error, Result, RowKind, Value};

use super::buffers::Buffers;
use crate::columns::column::{ColumnLayout, INSERT};
use crate::columns::leaf::write_plain;

struct Push<'a> {
    buffers: &'a mut Buffers,
    /// How many of the Scala Options around the value have been unwrapped.
    opened: usize,
}

impl Buffers {
    /// Appends a value. A failure may leave part of it behind, which [`truncate`](Self::truncate)
    /// removes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn push(&mut self, input: impl Input) -> Result<()> {
        if self.is_json {
            return self.push_json(input);
        }
        input.read(Push { buffers: self, opened: 0 })
    }

    /// Appends a value, and adds the column's name to the path of any error.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn push_child(&mut self, input: impl Input) -> Result<()> {
        self.push(input).map_err(|error| error.in_field(&self.column.name))
    }

    #[cold]
    #[inline(never)]
    fn push_json(&mut self, input: impl Input) -> Result<()> {
        let start = self.data.len();
        self.column.print(input, &mut self.data)?;
        if !self.column.is_null(&self.data[start..]) {
            return self.close();
        }
        self.data.truncate(start);
        Push { buffers: self, opened: 0 }.null()
    }

    fn push_text(&mut self, text: &str) -> Result<()> {
        self.data.extend_from_slice(text.as_bytes());
        self.close()
    }

    #[inline(never)]
    fn push_converted(&mut self, scalar: &Scalar<'_>) -> Result<()> {
        match (&self.column.layout, scalar) {
            (ColumnLayout::Leaf(leaf), _) if leaf.write(scalar, &mut self.data) => self.close(),
            (ColumnLayout::Constant(_), Scalar::String(name)) => self.push_text(name),
            _ => Err(self.misfit(format_args!("`{scalar}`"))),
        }
    }

    /// Appends a record whose fields do not map one to one to the children: an enum, an Either, a
    /// Row with a kind, or a class with subclasses.
    #[inline(never)]
    fn push_other_record(&mut self, variant: usize, mut fields: impl Inputs) -> Result<()> {
        match &self.column.layout {
            ColumnLayout::Constant(names) if variant < names.len() => {
                self.data.extend_from_slice(names[variant].as_bytes());
                return self.close();
            }
            ColumnLayout::Variants(names) if variant < names.len() => {
                let push = Push { buffers: &mut self.children[variant], opened: 0 };
                let pushed = match push.buffers.column.layout {
                    ColumnLayout::Leaf(_) => push.scalar(&Scalar::Boolean(true)),
                    _ => push.record(0, fields),
                };
                pushed.map_err(|error| error.in_field(&names[variant]))?;
                self.close_sparse();
                return Ok(());
            }
            ColumnLayout::Fields { names, has_kind: true } if variant < RowKind::ALL.len() => {
                self.children[names.len()].push_text(&RowKind::ALL[variant].to_string())?
            }
            ColumnLayout::Classes(classes) if variant < classes.len() => {
                self.children[0].push_text(&classes[variant].name)?
            }
            ColumnLayout::Sides => {}
            _ => return Err(self.misfit("the value")),
        }
        while let Some((position, field)) = fields.next()? {
            let child = self.column.layout.child(variant, position);
            let child = child.ok_or_else(|| self.misfit("the value"))?;
            self.children[child].push_child(field)?;
            // With both children null, nothing would show which side the value is.
            if matches!(self.column.layout, ColumnLayout::Sides)
                && self.children[child].ends_in_null()
            {
                return Err(self.misfit("a side that is null"));
            }
        }
        self.close_sparse();
        Ok(())
    }

    #[cold]
    fn misfit(&self, value: impl std::fmt::Display) -> Error {
        let ty = self.data_type();
        Error::invalid_value(format_args!("{value} does not fit a column of type {ty}"))
            .with_remedy("give every row to `Columns::survey` first")
    }
}

impl Push<'_> {
    #[cold]
    fn misfit(&self) -> Error {
        self.buffers.misfit("the value")
    }
}

impl Sink for Push<'_> {
    #[inline]
    fn null(self) -> Result<()> {
        if !self.buffers.is_nullable {
            return Err(self.buffers.misfit("a null"));
        }
        self.buffers.push_null();
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn scalar(self, scalar: &Scalar<'_>) -> Result<()> {
        let basic = scalar.basic();
        if self.buffers.plain_type != Some(basic) || basic == Basic::String {
            // Passing a clone to the slow path lets the fast path keep `scalar` in registers.
            return self.buffers.push_converted(&scalar.clone());
        }
        write_plain(scalar, &mut self.buffers.data);
        self.buffers.len += 1;
        Ok(())
    }

    /// Appends a string. A short one is copied as a fixed-size window and then truncated, which
    /// takes an instruction or two and no branch on the exact length.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn text(self, text: &str, ahead: &[u8]) -> Result<()> {
        const WINDOW: usize = 32;
        if self.buffers.plain_type != Some(Basic::String) {
            return self.buffers.push_converted(&Scalar::String(text.into()));
        }
        let data = &mut self.buffers.data;
        let end = data.len() + text.len();
        match ahead.first_chunk::<WINDOW>().filter(|_| text.len() <= WINDOW) {
            Some(window) => {
                data.extend_from_slice(window);
                data.truncate(end);
            }
            None => data.extend_from_slice(text.as_bytes()),
        }
        self.buffers.close_at(end)
    }

    fn bytes(self, bytes: &[u8]) -> Result<()> {
        let ColumnLayout::Bytes = self.buffers.column.layout else { return Err(self.misfit()) };
        self.buffers.data.extend_from_slice(bytes);
        self.buffers.close()
    }

    #[inline(never)]
    fn some(self, content: impl Input) -> Result<()> {
        let Self { buffers, opened } = self;
        content.read(Push { buffers, opened })?;
        if buffers.ends_in_null() { Err(buffers.misfit("`Some` around a null")) } else { Ok(()) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn items(self, mut items: impl Inputs) -> Result<()> {
        let ColumnLayout::List = self.buffers.column.layout else { return Err(self.misfit()) };
        let elements = &mut self.buffers.children[0];
        while let Some((_, item)) = items.next()? {
            elements.push_child(item)?;
        }
        self.buffers.close_list()
    }

    fn entries(self, mut entries: impl Inputs) -> Result<()> {
        let ColumnLayout::Map = self.buffers.column.layout else { return Err(self.misfit()) };
        while let Some((position, part)) = entries.next()? {
            self.buffers.children[position % 2].push_child(part)?;
        }
        self.buffers.close_list()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn record(self, variant: usize, mut fields: impl Inputs) -> Result<()> {
        if self.opened < self.buffers.column.scala_options {
            return match fields.next()? {
                Some((_, content)) => Self { opened: self.opened + 1, ..self }.some(content),
                None => self.null(),
            };
        } else if !self.buffers.has_only_fields || variant != INSERT {
            return self.buffers.push_other_record(variant, fields);
        }
        let children = &mut self.buffers.children[..];
        while let Some((position, field)) = fields.next()? {
            let Some(child) = children.get_mut(position) else { return Err(self.misfit()) };
            child.push_child(field)?;
        }
        self.buffers.len += 1;
        Ok(())
    }

    #[inline(never)]
    fn value(self, value: &Value) -> Result<()> {
        let column = &self.buffers.column;
        let Some(value) = column.present(value) else { return self.null() };
        let pieces = column.layout.split(value).ok_or_else(|| self.misfit())?;
        pieces.give_to(Self { opened: column.scala_options, ..self })
    }
}
