//! Chooses the Java class as which a value is written.

use typeloom_core::descriptor::{Basic, Graph, Id, Kind, Style as RecordStyle};
use typeloom_core::{Error, Result};

use super::{
    ARRAY_LIST, ClassBody, Classes, HASH_MAP, JavaClass, OBJECT, ValueContext, ValuePrefix,
    ZONE_ID, builtin, class_of, once,
};

impl<'c> Classes {
    /// Returns the class as which all values of the node `id` are written. Returns `None` if there
    /// is no single class, or if the values must be converted to dynamic values first.
    #[inline]
    pub(crate) fn class_of_node(
        &'c self,
        graph: &Graph,
        id: Id,
        place: &ValueContext<'c>,
    ) -> Result<Option<&'c JavaClass>> {
        let id = graph.without_nulls(id);
        match place.declared.and_then(|declared| self.as_declared(&graph[id].kind, declared)) {
            Some(class) if !graph.is_bytes(id) => Ok(Some(class)),
            _ => self.choose_class(graph, id, place),
        }
    }

    /// The fast path for a type that matches the class that Java declares. It needs no look-up by
    /// name.
    #[inline]
    fn as_declared(&'c self, kind: &Kind<Id>, declared: &'c JavaClass) -> Option<&'c JavaClass> {
        let is_alike = match (kind, self.body(declared).ok()?) {
            (Kind::Basic(basic), ClassBody::Leaf(own)) => basic == own,
            (Kind::Array { .. } | Kind::List(_), ClassBody::Collection(_))
            | (Kind::Map { .. }, ClassBody::Map(_)) => true,
            (Kind::Record(record), ClassBody::Object(_)) => {
                record.style == RecordStyle::Pojo && record.name == *declared.name
            }
            (Kind::Enum(all), ClassBody::Enum(_)) => all.name == *declared.name,
            (Kind::Foreign(part), ClassBody::Message(_)) => {
                !part.is_kryo() && part.name == *declared.name
            }
            _ => false,
        };
        is_alike.then(|| self.concrete(declared).ok()).flatten()
    }

    fn choose_class(
        &'c self,
        graph: &Graph,
        id: Id,
        place: &ValueContext<'c>,
    ) -> Result<Option<&'c JavaClass>> {
        let declared = place
            .bound
            .filter(|_| place.declared.is_none_or(|class| &*class.name == OBJECT))
            .or(place.declared);
        if let (ValuePrefix::Fixed(class), Kind::Basic(_)) = (place.slot, &graph[id].kind)
            && let ClassBody::Leaf(_) = self.body(class)?
        {
            return Ok(Some(class));
        }
        if declared.is_some_and(|class| is_optional(class) || &*class.name == ZONE_ID) {
            return Ok(None);
        }
        let usual = |name| self.choose(self.named(name), declared);
        let class = match &graph[id].kind {
            Kind::Basic(Basic::Void) => return Ok(None),
            Kind::Basic(basic) => self.class_of_basic(basic.unboxed(), declared)?,
            Kind::Array { .. } if graph.is_bytes(id) => usual("[B")?,
            Kind::Array { .. } | Kind::List(_) => usual(ARRAY_LIST)?,
            Kind::Set(_) => usual("java.util.HashSet")?,
            Kind::Map { .. } => usual(HASH_MAP)?,
            Kind::Record(record) if record.style == RecordStyle::Pojo => {
                self.stated(&record.name, place)?
            }
            Kind::Enum(all) => self.stated(&all.name, place)?,
            _ => return Ok(None),
        };
        Ok(Some(class))
    }

    pub(crate) fn class_of_basic(
        &'c self,
        basic: Basic,
        declared: Option<&'c JavaClass>,
    ) -> Result<&'c JavaClass> {
        match (
            self.of_box(basic).or_else(|| class_of(basic).map(|name| self.named(name))),
            declared,
        ) {
            (Some(usual), _) => self.choose(usual, declared),
            (None, Some(declared)) if matches!(self.body(declared), Ok(ClassBody::Leaf(_))) => {
                Ok(declared)
            }
            _ => Err(Error::invalid_value(format_args!(
                "Java has no class for `{}`; use a type that it has",
                basic.name()
            ))),
        }
    }

    /// Resolves the class name that a value carries to a class that can be written in `place`.
    #[inline]
    pub(crate) fn stated(&'c self, name: &str, place: &ValueContext<'c>) -> Result<&'c JavaClass> {
        let class = match (place.slot, place.declared) {
            (ValuePrefix::Fixed(class) | ValuePrefix::Bare(class), _) | (_, Some(class))
                if *class.name == *name =>
            {
                class
            }
            _ => self.find(name)?,
        };
        // Kryo tags every kind of `EnumSet` as that class, if the job has registered it.
        let is_tag =
            || class.registered_id.is_some() && matches!(self.body(class), Ok(ClassBody::EnumSet));
        let class = if self.is_abstract(class)? && !is_tag() {
            self.choose(self.concrete(class)?, place.declared)?
        } else {
            class
        };
        self.check_fits(class, place.declared)?;
        Ok(class)
    }

    /// Chooses the class for a value that carries no class name. This is `usual`, the default for
    /// such a value, unless the `declared` class requires another.
    pub(crate) fn choose(
        &'c self,
        usual: &'c JavaClass,
        declared: Option<&'c JavaClass>,
    ) -> Result<&'c JavaClass> {
        match declared.filter(|declared| *declared != usual && self.definition(declared).is_ok()) {
            Some(declared) if !self.is_subtype(usual, declared)? => self.concrete(declared),
            _ => self.concrete(usual),
        }
    }

    /// Returns `class` if it is concrete, and otherwise its usual implementation.
    #[inline]
    pub(crate) fn concrete(&self, class: &JavaClass) -> Result<&JavaClass> {
        let id = once(&class.concrete, || match builtin::usual_class(&class.name) {
            _ if !self.is_abstract(class)? => Ok(class.id),
            Some(usual) => Ok(self.named(usual).id),
            None => Err(Error::invalid_value(format_args!(
                "the value does not say which subclass of `{}` it is",
                class.name
            ))),
        });
        Ok(self.get(*id?))
    }

    /// Rejects a class that is not assignable to the `declared` class, since Kryo does not always
    /// check this.
    pub(crate) fn check_fits(&self, class: &JavaClass, declared: Option<&JavaClass>) -> Result<()> {
        let Some(declared) = declared.filter(|declared| *declared != class) else { return Ok(()) };
        let can_tell = match self.definition(declared) {
            Ok(own) if builtin::is_platform(&declared.name) => {
                own.is_final || builtin::is_always_named(&declared.name)
            }
            known => known.is_ok(),
        };
        if can_tell && !self.is_subtype(class, declared)? {
            return Err(Error::invalid_value(format_args!(
                "a `{}` cannot stand where Java has `{}`",
                class.name, declared.name
            )));
        }
        Ok(())
    }
}

/// Whether the class is Java's `Optional` or Scala's `Option`, whose empty value is an object and
/// not a null.
pub(crate) fn is_optional(declared: &JavaClass) -> bool {
    matches!(&*declared.name, "java.util.Optional" | "scala.Option")
}
