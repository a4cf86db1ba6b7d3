//! The job's own classes inside Kryo: which ones a state holds, and how they differ between two
//! builds of the job.

mod reshaping;
mod stored;

use typeloom::descriptor::Basic;
use typeloom::kryo::{ClassLayout, FieldLayout, Kryo, Members};
use typeloom::{ExecutionConfig, backend};

use crate::error::Result;
pub(crate) use reshaping::Reshaping;
pub(crate) use stored::StoredClasses;

/// Pairs of an old name and a new name.
pub(crate) type ClassRenames = [(String, String)];

/// The classes of the old and of the new job.
#[derive(Clone, Copy)]
pub(crate) struct Builds<'a> {
    pub old: &'a Kryo,
    pub new: &'a Kryo,
}

/// A class whose stored objects Kryo cannot read with the new build unless they are converted.
pub(crate) struct ClassChange {
    /// The old name.
    pub class: String,
    pub old: ClassLayout,
    /// The new layout, or `None` if the new build lacks the class.
    pub new: Option<ClassLayout>,
}

impl<'a> Builds<'a> {
    /// Returns `None` unless Kryo has a class path in both configs.
    pub fn of(old: &'a ExecutionConfig, new: &'a ExecutionConfig) -> Option<Self> {
        let with_classes = |config| {
            backend::find::<Kryo>(config).filter(|kryo| kryo.class_paths().next().is_some())
        };
        Some(Self { old: with_classes(old)?, new: with_classes(new)? })
    }

    pub fn have_the_same_paths(self) -> bool {
        self.old.class_paths().eq(self.new.class_paths())
    }

    /// Returns a change for each of `classes` that has been renamed, removed or changed
    /// incompatibly.
    pub fn changes<'c>(
        self,
        classes: impl IntoIterator<Item = &'c String>,
        renamed: &ClassRenames,
    ) -> Result<Vec<ClassChange>> {
        let mut changes = Vec::new();
        for class in classes {
            // A class that is not in the job's jars belongs to the JDK or to Flink.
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

/// Whether the field `to` can hold every non-null value of the field `from`.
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
