//! The type parameters of a class.

use typeloom_core::Result;

use super::owner::lineage;
use super::types::Variable;
use crate::classes::definition::{Definition, Nature};
use crate::classes::{Classes, JavaClass, Signature};
use crate::wire::KryoMajor;

/// The variables to which an object binds the hints that it is given.
#[derive(Debug, Default)]
pub(in crate::classes) struct Parameters {
    /// For Kryo 5: the variables that each hint binds.
    pub(super) groups: Vec<Vec<Variable>>,
    /// The number of type parameters that the object's class itself declares.
    pub(super) own: usize,
    /// For Kryo 2: the variables of the class, followed by those of its superclasses. It is empty
    /// if the class itself declares none.
    pub(super) kept: Vec<Variable>,
}

impl Parameters {
    pub(in crate::classes) fn of(class: &JavaClass, classes: &Classes) -> Result<Self> {
        let own = classes.definition(class)?;
        if own.nature == Nature::Record {
            return Ok(Self::default());
        }
        let chain = lineage(class, classes);
        if classes.version() == KryoMajor::Two {
            return Ok(Self::in_two(own, &chain));
        }
        let groups = (0..chain.len())
            .flat_map(|level| chain[level].1.parameters.iter().map(move |name| (level, name)));
        Ok(Self {
            groups: groups.map(|(level, name)| passed_up(name, &chain[level..])).collect(),
            own: own.parameters.len(),
            kept: vec![],
        })
    }

    fn in_two(own: &Definition, chain: &[(&JavaClass, &Definition)]) -> Self {
        if own.parameters.is_empty() {
            return Self::default();
        }
        let inherited = chain.iter().skip(1).flat_map(|(_, above)| &above.parameters);
        let names =
            own.parameters.iter().chain(inherited.filter(|name| !own.parameters.contains(name)));
        Self {
            groups: vec![],
            own: own.parameters.len(),
            kept: names.map(|name| Variable::named(name)).collect(),
        }
    }
}

/// Returns the variable `name` of the first class in `chain`, and each superclass variable to which
/// `extends` passes it.
fn passed_up(name: &str, chain: &[(&JavaClass, &Definition)]) -> Vec<Variable> {
    let variable =
        |class: &JavaClass, name: &str| Variable { owner: Some(class.id), name: name.into() };
    let mut group = vec![variable(chain[0].0, name)];
    let mut name = name;
    for pair in chain.windows(2) {
        let [(_, below), (class, above)] = pair else { break };
        let arguments = below.superclass_arguments();
        let Some((_, parameter)) = arguments
            .iter()
            .zip(&above.parameters)
            .find(|(argument, _)| matches!(argument, Signature::Variable(own) if own == name))
        else {
            break;
        };
        name = parameter;
        group.push(variable(class, name));
    }
    group
}
