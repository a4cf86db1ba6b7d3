//! The sink that prints a value in the form of its node.

use typeloom::backend::{Input, Inputs, Scalar, Sink};
use typeloom::descriptor::Kind;
use typeloom::{Error, Result, Value};

use super::Printer;
use super::forms::{FieldsForm, Marker, PrintContext, PrintForm};
use super::leaves::{self, wrap};
use super::untyped::UntypedSink;
use crate::markers::{MARKED_NULL, Numbers, SOME, needs_some};

struct TypedSink<'a> {
    printer: &'a Printer,
    place: PrintContext,
    out: &'a mut Vec<u8>,
}

#[cold]
fn other_type() -> Error {
    Error::invalid_type("the record has another type than the printer")
}

impl Printer {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn print_inlined(
        &self,
        place: PrintContext,
        input: impl Input,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        if place.is_serde_only {
            return UntypedSink(Numbers::Floats, out).print(input);
        }
        input.read(TypedSink { printer: self, place, out })
    }

    #[inline(never)]
    pub(super) fn print_at(
        &self,
        place: PrintContext,
        input: impl Input,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        self.print_inlined(place, input, out)
    }
}

impl<'a> TypedSink<'a> {
    #[inline]
    fn form(&self) -> &'a PrintForm {
        &self.printer.forms[self.place.id]
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn fields(self, variant: usize, form: &FieldsForm, mut fields: impl Inputs) -> Result<()> {
        let Self { printer, out, .. } = self;
        let start = out.len();
        // The position and output offset of each field, starting with the first field that arrives
        // out of order.
        let mut out_of_turn = Vec::new();
        let mut turn = 0;
        while let Some((position, field)) = fields.next()? {
            let member = form.fields.get(position).ok_or_else(other_type)?;
            if position == turn && out_of_turn.is_empty() {
                turn += 1;
            } else {
                out_of_turn.push((position, out.len()));
            }
            member.before.append(out);
            let printed = printer.print_inlined(member.place, field, out);
            printed.map_err(|error| error.in_field(&member.name).in_field(&form.variant))?;
        }
        if !out_of_turn.is_empty() {
            sort_fields(&out_of_turn, out);
        }
        form.end.append(out);
        match &form.marker {
            Marker::Some if needs_some(&out[start..]) => wrap(SOME, start, out),
            Marker::Branch(key)
                if printer.labels.is_needed(self.place.id, variant, &out[start..]) =>
            {
                wrap(key, start, out)
            }
            _ => {}
        }
        Ok(())
    }

    /// Splits a value into its variant and its fields, or returns `None` if it does not match the
    /// node.
    fn split<'v>(&self, value: &'v Value) -> Option<(usize, &'v [Value])> {
        let (graph, id) = (self.printer.info.graph().0, self.place.id);
        let one = std::slice::from_ref;
        Some(match (&graph[id].kind, value) {
            (kind, _) if kind.is_untagged() => {
                value.union_branch(graph, id).map(|(index, inside)| (index, one(inside)))?
            }
            (Kind::Record(record), Value::Struct(instance)) => {
                let has_names = record.fields.iter().map(|field| &field.name).eq(instance.names());
                has_names.then_some((0, instance.values()))?
            }
            (Kind::Record(_), Value::Tuple(values)) => (0, values),
            (Kind::Record(_), Value::Row(row)) => (row.kind() as usize, row.values()),
            (Kind::Enum(all), Value::Enum(given)) => {
                (all.variants.iter().position(|own| own.name == given.variant())?, given.values())
            }
            (Kind::Either { .. }, Value::Left(inside)) => (0, one(inside)),
            (Kind::Either { .. }, Value::Right(inside))
            | (Kind::ScalaOption(_), Value::Option(Some(inside))) => (1, one(inside)),
            _ => return None,
        })
    }
}

/// Reorders the printed fields at the end of `out` by position. `starts` has the position and
/// output offset of each.
#[cold]
fn sort_fields(starts: &[(usize, usize)], out: &mut Vec<u8>) {
    let first = starts[0].1;
    let ends = starts.iter().skip(1).map(|&(_, start)| start).chain([out.len()]);
    let mut fields = Vec::from_iter(starts.iter().zip(ends));
    fields.sort_unstable();
    let printed = out.split_off(first);
    for (&(_, start), end) in fields {
        out.extend_from_slice(&printed[start - first..end - first]);
    }
}

impl Sink for TypedSink<'_> {
    #[inline]
    fn null(self) -> Result<()> {
        if self.place.marks_null {
            self.out.extend_from_slice(MARKED_NULL);
        } else {
            self.out.extend_from_slice(b"null");
        }
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn scalar(self, scalar: &Scalar<'_>) -> Result<()> {
        leaves::scalar(scalar, self.printer.surrogates, self.out)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn text(self, text: &str, ahead: &[u8]) -> Result<()> {
        leaves::text(text, ahead, self.out)
    }

    fn bytes(self, bytes: &[u8]) -> Result<()> {
        leaves::bytes(bytes, self.out)
    }

    fn some(self, content: impl Input) -> Result<()> {
        let &PrintForm::Some(inner) = self.form() else { return Err(other_type()) };
        let start = self.out.len();
        self.printer.print_at(inner, content, self.out)?;
        if needs_some(&self.out[start..]) {
            wrap(SOME, start, self.out);
        }
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn items(self, mut items: impl Inputs) -> Result<()> {
        let &PrintForm::Items(element) = self.form() else { return Err(other_type()) };
        self.out.push(b'[');
        while let Some((index, item)) = items.next()? {
            if index > 0 {
                self.out.push(b',');
            }
            let printed = self.printer.print_inlined(element, item, self.out);
            printed.map_err(|error| error.in_element(index))?;
        }
        self.out.push(b']');
        Ok(())
    }

    fn entries(self, mut entries: impl Inputs) -> Result<()> {
        let PrintForm::Entries(sides) = self.form() else { return Err(other_type()) };
        self.out.push(b'[');
        while let Some((position, part)) = entries.next()? {
            let (index, side) = (position / 2, position % 2);
            self.out.extend((position > 0).then_some(b','));
            self.out.extend((side == 0).then_some(b'['));
            let printed = self.printer.print_at(sides[side], part, self.out);
            printed.map_err(|error| error.in_element(side).in_element(index))?;
            self.out.extend((side == 1).then_some(b']'));
        }
        self.out.push(b']');
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn record(self, variant: usize, fields: impl Inputs) -> Result<()> {
        let PrintForm::Fields(variants) = self.form() else { return Err(other_type()) };
        self.fields(variant, variants.get(variant).ok_or_else(other_type)?, fields)
    }

    #[inline(never)]
    fn value(self, value: &Value) -> Result<()> {
        let printer = self.printer;
        match (self.form(), value) {
            (_, Value::Null) => self.null(),
            (_, Value::Void) if self.place.marks_void => {
                let start = self.out.len();
                leaves::put((), self.out).map(|()| wrap(SOME, start, self.out))
            }
            (PrintForm::Some(_), Value::Option(Some(content))) => self.some(&**content),
            (PrintForm::Some(_), _) => self.some(value),
            (PrintForm::JavaObject, _) => printer.objects(true).print(value, self.out),
            (PrintForm::Variant, _) => UntypedSink(Numbers::Decimals, self.out).value(value),
            (PrintForm::Items(_), Value::List(items)) => self.items(items.iter().enumerate()),
            (PrintForm::Entries(_), Value::Map(entries)) => {
                self.entries(entries.iter().flat_map(|(key, value)| [key, value]).enumerate())
            }
            (PrintForm::Fields(variants), _) => {
                let fits = |&(variant, values): &(usize, &[Value])| {
                    variants.get(variant).is_some_and(|form| form.fields.len() == values.len())
                };
                match self.split(value).filter(fits) {
                    Some((variant, values)) => self.record(variant, values.iter().enumerate()),
                    None => printer.objects(false).print(value, self.out),
                }
            }
            (PrintForm::Classes(classes, _), Value::Struct(instance)) => {
                let is_its = |(class, form): &&(String, FieldsForm)| {
                    class == instance.class()
                        && form.fields.iter().map(|own| &own.name).eq(instance.names())
                };
                match classes.iter().find(is_its) {
                    Some((_, form)) => self.fields(0, form, instance.values().iter().enumerate()),
                    None => printer.objects(true).print(value, self.out),
                }
            }
            (&PrintForm::Classes(_, Some(fallback)), _) => {
                printer.print_at(fallback, value, self.out)
            }
            _ => printer.objects(false).print(value, self.out),
        }
    }
}
