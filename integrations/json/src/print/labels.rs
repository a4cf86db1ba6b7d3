//! Finds the values of Avro unions that must be labelled with their branch to parse back correctly.

use std::collections::{BTreeMap, HashMap, HashSet};

use typeloom::TypeInformation;
use typeloom::descriptor::{Basic, Graph, Id, Kind, Style};

use crate::{Json, Parser};

/// The unions of a type in which two branches can print alike.
#[derive(Clone)]
pub(crate) struct Labels {
    /// Absent if no value needs a label.
    parser: Option<Parser>,
    /// For each branch of each ambiguous union, the JSON shapes that it shares with another branch.
    shared_forms: BTreeMap<Id, Vec<Vec<JsonShape>>>,
}

/// The kind of a JSON value, without regard to its contents.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum JsonShape {
    Integer,
    Fraction,
    /// A string that can also be a float, such as `"NaN"`.
    NotFinite,
    String,
    Array,
    Object,
}

impl JsonShape {
    fn of_json(printed: &[u8]) -> Self {
        match printed {
            br#""NaN""# | br#""Infinity""# | br#""-Infinity""# => Self::NotFinite,
            [b'"', ..] => Self::String,
            [b'[', ..] => Self::Array,
            [b'{', ..] => Self::Object,
            _ if printed.contains(&b'.') || printed.contains(&b'e') => Self::Fraction,
            _ => Self::Integer,
        }
    }

    fn of_type(graph: &Graph, id: Id) -> &'static [Self] {
        match &graph[id].kind {
            Kind::Basic(Basic::Boolean) => &[],
            Kind::Basic(Basic::Int | Basic::Long) => &[Self::Integer],
            Kind::Basic(Basic::Float | Basic::Double) => &[Self::Fraction, Self::NotFinite],
            Kind::Basic(_) | Kind::Enum(_) => &[Self::String, Self::NotFinite],
            _ if graph.is_bytes(id) => &[Self::String, Self::NotFinite],
            Kind::Record(record) if record.style == Style::Pojo => &[Self::Object],
            _ => &[Self::Array],
        }
    }
}

impl Labels {
    pub(crate) fn new(info: &TypeInformation) -> Self {
        let (graph, root) = info.graph();
        let mut shared_forms = BTreeMap::new();
        let mut seen = HashSet::from([root]);
        let mut unvisited = vec![root];
        while let Some(id) = unvisited.pop() {
            let kind = &graph[id].kind;
            unvisited.extend(kind.parts().filter(|&&part| seen.insert(part)));
            if kind.is_untagged() {
                shared_forms.insert(id, forms_in_common(graph, id));
            }
        }
        shared_forms.retain(|_, branches| branches.iter().any(|forms| !forms.is_empty()));
        Self { parser: (!shared_forms.is_empty()).then(|| Parser::of_unions(info)), shared_forms }
    }

    /// Whether a value needs a label, because `encode` would not parse `printed` as `branch`.
    pub(crate) fn is_needed(&self, union: Id, branch: usize, printed: &[u8]) -> bool {
        let Some((branches, parser)) = self.shared_forms.get(&union).zip(self.parser.as_ref())
        else {
            return false;
        };
        if !branches[branch].contains(&JsonShape::of_json(printed)) {
            return false;
        }
        let text = String::from_utf8_lossy(printed);
        parser.branch_of(union, Json::of_valid(&text)) != Some(branch)
    }
}

/// Returns, for each branch, the JSON shapes of its values that another branch may also accept.
fn forms_in_common(graph: &Graph, union: Id) -> Vec<Vec<JsonShape>> {
    // Records look alike only if their fields have the same names.
    let field_names = |branch: Id| {
        let record = graph.composite(branch).filter(|record| record.style == Style::Pojo);
        let fields = record.iter().flat_map(|record| &record.fields);
        let mut names = Vec::from_iter(fields.map(|field| &*field.name));
        names.sort_unstable();
        names
    };
    let mut counts = HashMap::<_, usize>::new();
    for &branch in graph[union].kind.parts() {
        for &form in JsonShape::of_type(graph, branch) {
            *counts.entry((form, field_names(branch))).or_default() += 1;
        }
    }
    let shared_by = |&branch: &Id| {
        // The printed digits of a float are rarely its exact value, so any other numeric branch may
        // fit them better.
        let is_float = graph.basic(branch) == Some(Basic::Float);
        let forms = JsonShape::of_type(graph, branch).iter().copied();
        forms.filter(|&form| is_float || counts[&(form, field_names(branch))] > 1).collect()
    };
    graph[union].kind.parts().map(shared_by).collect()
}
