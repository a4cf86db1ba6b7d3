//! How each version of Kryo interprets the declared type of a field.

use std::rc::Rc;

use typeloom_core::Result;

use super::types::{Base, ResolvedType, Variable};
use crate::classes::definition::{Definition, Nature};
use crate::classes::{Classes, JavaClass, OBJECT, Signature};
use crate::wire::KryoMajor;

impl Definition {
    pub(super) fn superclass_arguments(&self) -> &[Signature] {
        self.superclass.as_ref().map_or(&[], Signature::arguments)
    }
}

/// A class that declares fields, as one of its subclasses sees it.
pub(in crate::classes) struct DeclaringClass<'c> {
    class: &'c JavaClass,
    pub definition: &'c Definition,
    /// The definition of the object's runtime class.
    root: &'c Definition,
    lineage: Rc<[(&'c JavaClass, &'c Definition)]>,
    /// The arguments that the chain of `extends` clauses passes to this class's type parameters.
    arguments: Vec<Signature>,
}

impl<'c> DeclaringClass<'c> {
    pub(in crate::classes) fn root(
        class: &'c JavaClass,
        definition: &'c Definition,
        classes: &'c Classes,
    ) -> Self {
        let arguments = definition.parameters.iter().cloned().map(Signature::Variable).collect();
        Self {
            class,
            definition,
            root: definition,
            lineage: lineage(class, classes).into(),
            arguments,
        }
    }

    pub(in crate::classes) fn superclass(&self, classes: &'c Classes) -> Result<Option<Self>> {
        let Some(superclass) = &self.definition.superclass else { return Ok(None) };
        let class = classes.named(&superclass.erased());
        let arguments = self.inherited(superclass).arguments().to_vec();
        Ok(Some(Self {
            class,
            definition: classes.definition(class)?,
            root: self.root,
            lineage: self.lineage.clone(),
            arguments,
        }))
    }

    /// Rewrites a type from the declaring class in terms of the type parameters of the object's
    /// class.
    pub(in crate::classes) fn inherited(&self, signature: &Signature) -> Signature {
        signature.substitute(
            &self.definition.parameters,
            &self.arguments,
            &Signature::Variable(String::new()),
        )
    }

    /// Returns the type of a field as the job's version of Kryo resolves it.
    pub(in crate::classes) fn seen(
        &self,
        signature: &Signature,
        classes: &Classes,
    ) -> ResolvedType {
        match classes.version() {
            _ if self.root.nature == Nature::Record => ResolvedType::default(),
            KryoMajor::Two => self.field_in_two(signature, classes),
            KryoMajor::Five => self.in_five(signature, classes),
        }
    }

    fn field_in_two(&self, signature: &Signature, classes: &Classes) -> ResolvedType {
        let argument = |signature| ResolvedType::plain(self.argument_in_two(signature, classes));
        match signature {
            Signature::Variable(_) => {
                ResolvedType { arguments: vec![argument(signature)], ..argument(signature) }
            }
            Signature::Array(component) => {
                ResolvedType { base: Base::Open, ..self.field_in_two(component, classes) }
            }
            _ => ResolvedType {
                base: Base::Open,
                arguments: signature.arguments().iter().map(argument).collect(),
            },
        }
    }

    /// Resolves a type argument as Kryo 2 does. It ignores nested arguments, and resolves variables
    /// only if the object's class has type parameters itself.
    fn argument_in_two(&self, signature: &Signature, classes: &Classes) -> Base {
        let has_variables = !self.root.parameters.is_empty();
        match (signature, signature.innermost()) {
            (Signature::Variable(name), _) if has_variables => {
                Base::Variable(Variable::named(name))
            }
            (Signature::Array(component), Signature::Variable(name))
                if has_variables && **component == *signature.innermost() =>
            {
                Base::ArrayOf(Variable::named(name))
            }
            (_, Signature::Variable(_)) => Base::Open,
            (Signature::Array(_), innermost) if !innermost.arguments().is_empty() => Base::Open,
            (Signature::Extends(_) | Signature::Super(_), _) => {
                Base::Class(classes.named(OBJECT).id)
            }
            _ => Base::Class(classes.named(&signature.erased()).id),
        }
    }

    fn in_five(&self, signature: &Signature, classes: &Classes) -> ResolvedType {
        let base = match (signature, signature.innermost()) {
            (Signature::Extends(bound) | Signature::Super(bound), _) => {
                self.in_five(bound, classes).base
            }
            (_, Signature::Variable(name)) => match self.passed_down(name, classes) {
                Passed::Type(given) => {
                    let whole = signature.substitute(
                        std::slice::from_ref(name),
                        std::slice::from_ref(given),
                        given,
                    );
                    Base::Class(classes.named(&whole.erased()).id)
                }
                Passed::Variable(variable) if matches!(signature, Signature::Array(_)) => {
                    Base::ArrayOf(variable)
                }
                Passed::Variable(variable) => Base::Variable(variable),
            },
            _ => Base::Class(classes.named(&signature.erased()).id),
        };
        let Signature::Class(_, arguments) = signature else { return ResolvedType::plain(base) };
        ResolvedType {
            base,
            arguments: arguments.iter().map(|argument| self.in_five(argument, classes)).collect(),
        }
    }

    /// Resolves a variable as Kryo 5 does, by following `extends` clauses down to the object's
    /// class. Kryo matches variables by name, and starts below the first `extends` that has no
    /// arguments. For a field of the object's own class, it searches the superclasses too.
    fn passed_down(&self, name: &str, classes: &Classes) -> Passed<'c> {
        let mut variable = self.variable(name, classes);
        let steps = || self.lineage.iter().zip(&self.lineage[1..]);
        let reach = steps().take_while(|((below, definition), _)| {
            let is_past_owner = *below == self.class && *below != self.lineage[0].0;
            !is_past_owner && !definition.superclass_arguments().is_empty()
        });
        for (level, ((below, definition), (_, above))) in
            steps().enumerate().take(reach.count()).rev()
        {
            let position = above.parameters.iter().position(|own| *own == variable.name);
            match position.and_then(|position| definition.superclass_arguments().get(position)) {
                Some(Signature::Variable(name)) if level > 0 => {
                    variable = Variable { owner: Some(below.id), name: name.clone() };
                }
                Some(given) if !matches!(given.innermost(), Signature::Variable(_)) => {
                    return Passed::Type(given);
                }
                _ => {}
            }
        }
        Passed::Variable(variable)
    }

    /// Identifies the variable `name`. If the declaring class has no such parameter, the variable
    /// belongs to its enclosing class.
    fn variable(&self, name: &str, classes: &Classes) -> Variable {
        let outer = self
            .class
            .name
            .rsplit_once('$')
            .filter(|_| !self.definition.parameters.iter().any(|own| own == name));
        Variable {
            owner: Some(outer.map_or(self.class, |(outer, _)| classes.named(outer)).id),
            name: name.into(),
        }
    }
}

/// What a variable resolves to through `extends` clauses: a concrete type, or another variable.
enum Passed<'c> {
    Type(&'c Signature),
    Variable(Variable),
}

/// Returns a class and its superclasses, stopping at the first whose definition cannot be loaded.
pub(super) fn lineage<'c>(
    class: &'c JavaClass,
    classes: &'c Classes,
) -> Vec<(&'c JavaClass, &'c Definition)> {
    let defined = |class| Some((class, classes.definition(class).ok()?));
    let above = |&(_, below): &(&JavaClass, &Definition)| {
        defined(classes.named(&below.superclass.as_ref()?.erased()))
    };
    // A faulty jar can make a class its own superclass.
    let most = classes.supertypes(class).map_or(1, <[_]>::len);
    std::iter::successors(defined(class), above).take(most).collect()
}
