//! Converts the objects that Kryo has read with the old classes to the new classes, matching fields
//! by name.

use std::collections::HashMap;
use std::mem::take;

use typeloom::descriptor::Basic;
use typeloom::java::Char;
use typeloom::kryo::{FieldLayout, Members};
use typeloom::{Enum, Struct, Value};

use super::stored::element_class;
use super::{ClassChange, ClassRenames, new_name, takes_values};
use crate::error::{Error, Result};
use crate::settings::RENAME_CLASS;

#[derive(Default)]
pub(crate) struct Reshaping {
    /// The new form of each changed class, by its old name.
    classes: HashMap<String, NewClass>,
    /// A description of each change.
    pub changes: Vec<String>,
    /// The field renames that have matched a field.
    pub renamed_fields: Vec<(String, String)>,
}

struct NewClass {
    /// An object of the new class, with Java's default value in each field.
    blank: Struct,
    old_fields: Vec<String>,
    /// For each new field, the position of the old one and the type that its value is widened to.
    sources: Vec<Option<(usize, Option<Basic>)>>,
}

impl Reshaping {
    pub fn new(
        changes: &[ClassChange],
        classes: &ClassRenames,
        fields: &ClassRenames,
    ) -> Result<Self> {
        let mut reshaping = Self::default();
        for ClassChange { class, old, new } in changes {
            let name = new_name(class, classes);
            let (old, new) = match (&old.members, new.as_ref().map(|new| &new.members)) {
                (_, None) => {
                    let remedy = format!("if it has another name now, give `{RENAME_CLASS}`");
                    return Err(Error::refused(format_args!(
                        "the new jars lack `{name}`; {remedy}"
                    )));
                }
                (Members::Fields(old), Some(Members::Fields(new))) => (&old[..], &new[..]),
                (Members::Constants(_), Some(Members::Constants(_))) => (&[][..], &[][..]),
                (old, Some(new)) if old == new => (&[][..], &[][..]),
                _ => {
                    return Err(Error::refused(format_args!(
                        "`{name}` is now another kind of class"
                    )));
                }
            };
            reshaping.changes.push(format!("`{class}` is written as the new jars have `{name}`"));
            let class_of_new_build = reshaping.class(class, (old, new), classes, fields)?;
            reshaping.classes.insert(class.clone(), class_of_new_build);
        }
        Ok(reshaping)
    }

    fn class(
        &mut self,
        class: &str,
        (old, new): (&[FieldLayout], &[FieldLayout]),
        classes: &ClassRenames,
        renames: &ClassRenames,
    ) -> Result<NewClass> {
        let name = new_name(class, classes);
        let position =
            |fields: &[FieldLayout], name: &str| fields.iter().position(|own| own.name == name);
        let mut sources = Vec::new();
        for field in new {
            let renamed = renames.iter().find_map(|rename @ (from, to)| {
                let from = [class, name].into_iter().find_map(|class| field_of(class, from))?;
                let is_gone = *to == field.name && position(new, from).is_none();
                Some((position(old, from).filter(|_| is_gone)?, rename))
            });
            let source = position(old, &field.name).or_else(|| {
                let (index, rename) = renamed?;
                self.renamed_fields.push(rename.clone());
                self.changes.push(format!("`{class}.{}` is now `{}`", old[index].name, field.name));
                Some(index)
            });
            match source.map(|index| &old[index]) {
                Some(from) if !takes_values(from, field, classes) => {
                    return Err(Error::refused(format_args!(
                        "`{class}.{}` was a `{}`, and is a `{}`; keep its type, or give the field another name",
                        from.name, from.java_type, field.java_type
                    )));
                }
                Some(_) => {}
                None => {
                    let start = if field.is_primitive { "zero" } else { "null" };
                    self.changes.push(format!("`{name}.{}` is added, as {start}", field.name));
                }
            }
            sources.push(source.map(|index| (index, field.basic)));
        }
        let is_kept = |index| sources.iter().flatten().any(|&(source, _)| source == index);
        for (_, field) in old.iter().enumerate().filter(|&(index, _)| !is_kept(index)) {
            self.changes.push(format!("`{class}.{}` is removed, and its data is lost", field.name));
        }
        let blank = Struct::new(name, new.iter().map(|field| (&field.name, start_of(field))));
        let old_fields = old.iter().map(|field| field.name.clone()).collect();
        Ok(NewClass { blank, old_fields, sources })
    }

    pub fn is_empty(&self) -> bool {
        self.classes.is_empty()
    }

    /// Whether a field of some class is dropped.
    pub fn loses_data(&self) -> bool {
        let kept = |class: &NewClass| class.sources.iter().flatten().count();
        self.classes.values().any(|class| kept(class) < class.old_fields.len())
    }

    pub fn apply(&self, value: &mut Value) {
        match value {
            Value::List(items) | Value::Tuple(items) => {
                items.iter_mut().for_each(|own| self.apply(own))
            }
            Value::Map(entries) => {
                entries
                    .iter_mut()
                    .flat_map(|(key, value)| [key, value])
                    .for_each(|own| self.apply(own));
            }
            Value::Row(row) => row.values_mut().iter_mut().for_each(|own| self.apply(own)),
            Value::Left(inner) | Value::Right(inner) | Value::Option(Some(inner)) => {
                self.apply(inner)
            }
            Value::Instance(instance) => {
                let element = element_class(&instance.class);
                if let Some(class) = self.classes.get(element) {
                    instance.class =
                        instance.class.replacen(element, class.blank.class(), 1).into();
                }
                self.apply(&mut instance.value);
                self.apply(&mut instance.detail);
            }
            Value::Enum(constant) => {
                if let Some(class) = constant.class().and_then(|class| self.classes.get(class)) {
                    *constant = Enum::constant(class.blank.class(), constant.variant());
                }
            }
            Value::Struct(object) => {
                object.values_mut().iter_mut().for_each(|own| self.apply(own));
                // Skip an object that Flink writes as a POJO, since it already has its new fields.
                let class =
                    self.classes.get(object.class()).filter(|own| own.old_fields == object.names());
                if let Some(class) = class {
                    *object = class.object(object.values_mut());
                }
            }
            _ => {}
        }
    }
}

impl NewClass {
    fn object(&self, old: &mut [Value]) -> Struct {
        let mut object = self.blank.clone();
        for (field, source) in object.values_mut().iter_mut().zip(&self.sources) {
            if let &Some((index, basic)) = source {
                *field = widened(take(&mut old[index]), basic);
            }
        }
        object
    }
}

/// Returns the field name in `given`, or `None` if `given` names a class other than `class`. The
/// name may be prefixed by its class, with or without the package.
fn field_of<'a>(class: &str, given: &'a str) -> Option<&'a str> {
    let Some((owner, field)) = given.rsplit_once('.') else { return Some(given) };
    let front = class.strip_suffix(owner)?;
    (front.is_empty() || front.ends_with(['.', '$'])).then_some(field)
}

/// Returns Java's default value for a field that no constructor sets.
fn start_of(field: &FieldLayout) -> Value {
    match field.basic.filter(|_| field.is_primitive) {
        None => Value::Null,
        Some(Basic::Boolean) => false.into(),
        Some(Basic::Char) => Char(0).into(),
        basic @ Some(Basic::Float | Basic::Double) => widened(0f32.into(), basic),
        basic => widened(0i8.into(), basic),
    }
}

fn widened(value: Value, to: Option<Basic>) -> Value {
    match (value, to) {
        (Value::Byte(number), Some(Basic::Short | Basic::Int | Basic::Long)) => {
            widened(i16::from(number).into(), to)
        }
        (Value::Short(number), Some(Basic::Int | Basic::Long)) => {
            widened(i32::from(number).into(), to)
        }
        (Value::Int(number), Some(Basic::Long)) => i64::from(number).into(),
        (Value::Float(number), Some(Basic::Double)) => f64::from(number).into(),
        (value, _) => value,
    }
}
