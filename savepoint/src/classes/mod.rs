//! The job's own classes inside Kryo: which of them a state holds, and how two builds differ in them.

mod reshaping;
mod stored;

use typeloom::descriptor::Basic;
use typeloom::kryo::{ClassLayout, FieldLayout, Kryo, Members};
use typeloom::{ExecutionConfig, backend};

use crate::error::Result;
pub(crate) use reshaping::Reshaping;
pub(crate) use stored::StoredClasses;

/// Old names, each with its new one.
pub(crate) type ClassRenames = [(String, String)];

/// The classes of the old and of the new job.
#[derive(Clone, Copy)]
pub(crate) struct Builds<'a> {
    pub old: &'a Kryo,
    pub new: &'a Kryo,
}

/// A class whose old objects Kryo cannot read as they are.
pub(crate) struct ClassChange {
    /// The old name.
    pub class: String,
    pub old: ClassLayout,
    /// `None` if the new build lacks it.
    pub new: Option<ClassLayout>,
}

impl<'a> Builds<'a> {
    /// `None` unless both configs have classes.
    pub fn of(old: &'a ExecutionConfig, new: &'a ExecutionConfig) -> Option<Self> {
        let with_classes = |config| {
            backend::find::<Kryo>(config).filter(|kryo| kryo.class_paths().next().is_some())
        };
        Some(Self { old: with_classes(old)?, new: with_classes(new)? })
    }

    pub fn are_the_same(self) -> bool {
        self.old.class_paths().eq(self.new.class_paths())
    }

    /// Those of `classes` that have changed.
    pub fn changes<'c>(
        self,
        classes: impl IntoIterator<Item = &'c String>,
        renamed: &ClassRenames,
    ) -> Result<Vec<ClassChange>> {
        let mut changes = Vec::new();
        for class in classes {
            // Any other is one of the JDK's or of Flink's.
            let Some(old) = self.old.layout(class)? else { continue };
            let new_name = new_name(class, renamed);
            let new = self.new.layout(new_name)?;
            if new_name != class || !new.as_ref().is_some_and(|new| reads(new, &old)) {
                changes.push(ClassChange { class: class.clone(), old, new });
            }
        }
        Ok(changes)
    }
}

fn reads(new: &ClassLayout, old: &ClassLayout) -> bool {
    match (&old.members, &new.members) {
        _ if old.is_final != new.is_final => false,
        (Members::Constants(old), Members::Constants(new)) => new.starts_with(old),
        (old, new) => old == new,
    }
}

pub(crate) fn new_name<'a>(class: &'a str, renamed: &'a ClassRenames) -> &'a str {
    renamed.iter().find(|(from, _)| from == class).map_or(class, |(_, to)| to)
}

/// Whether each value of the field `from` is one of the field `to`, unless it is null.
pub(crate) fn takes_values(from: &FieldLayout, to: &FieldLayout, renamed: &ClassRenames) -> bool {
    const WIDENINGS: [&[Basic]; 2] =
        [&[Basic::Byte, Basic::Short, Basic::Int, Basic::Long], &[Basic::Float, Basic::Double]];
    let Some((from, to)) = from.basic.zip(to.basic) else {
        let words = |field: &FieldLayout| {
            Vec::from_iter(field.java_type.split(['<', '>', ',', ' ', '[']).map(str::to_owned))
        };
        return words(from).iter().map(|word| new_name(word, renamed)).eq(&words(to));
    };
    let widens =
        |chain: &&[Basic]| chain.iter().skip_while(|&&own| own != from).any(|&own| own == to);
    from == to || WIDENINGS.iter().any(widens)
}
