//! JSON to structs, tuples, Rows and the fields of variants.

use foldhash::HashMap;
use smallvec::{SmallVec, smallvec};
use typeloom::backend::Output;
use typeloom::descriptor::{Field, Hierarchy, Id, Kind, Record, Style};
use typeloom::{Error, Result, RowKind, Struct, TypeInformation, Value};

use super::place::ParseContext;
use super::{Parsing, kryo};
use crate::markers::{KIND, ROW, TYPE};
use crate::text::{Json, MemberList, Precision, given_twice};

/// A descriptor, with the position of each field by its name.
pub(crate) struct IndexedDescriptor {
    pub info: TypeInformation,
    /// The position of each field by its name, indexed by node and then by variant. A record has
    /// one variant.
    positions: Vec<Vec<HashMap<String, usize>>>,
}

impl IndexedDescriptor {
    pub(crate) fn new(info: TypeInformation) -> Self {
        // In Java a field can have the same name as a superclass's field. The first one wins.
        let by_name = |fields: &[Field<Id>]| {
            fields.iter().enumerate().rev().map(|(index, own)| (own.name.clone(), index)).collect()
        };
        let (graph, _) = info.graph();
        let of_node = |id| match &graph[id].kind {
            Kind::Record(record) => vec![by_name(&record.fields)],
            Kind::Enum(all) => all.variants.iter().map(|own| by_name(&own.fields)).collect(),
            _ => Vec::new(),
        };
        Self { positions: graph.ids().map(of_node).collect(), info }
    }
}

/// The index of an enum variant or of a `RowKind`, and the fields that go with it.
type IndexedFields<'a> = (usize, &'a [Field<Id>]);

/// The members of a JSON object, matched with the fields of a record.
struct Given<'j> {
    object: Json<'j>,
    /// For each field, the [token index](Json::keys) of its member, or 0 if the object lacks it.
    members: SmallVec<[u32; 32]>,
    /// The members whose key names no field.
    others: MemberList<'j>,
}

#[cold]
pub(crate) fn unknown<'a>(
    what: &str,
    name: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Error {
    let all = known.clone().collect::<Vec<_>>().join(", ");
    Error::invalid_value(format_args!("unknown {what} `{name}`; the type has [{all}]"))
        .with_suggestion(name, known)
}

pub(crate) fn row_kind(json: Json<'_>) -> Result<RowKind> {
    let name = json.string().unwrap_or_default();
    let kind = RowKind::ALL.into_iter().find(|kind| kind.to_string() == name);
    kind.ok_or_else(|| json.mismatch("+I, -U, +U or -D").in_field(KIND))
}

pub(crate) fn take<'a>(entries: &mut MemberList<'a>, key: &str) -> Option<Json<'a>> {
    entries.iter().position(|(own, _)| own == key).map(|index| entries.remove(index).1)
}

impl<'j> Given<'j> {
    #[inline]
    fn new(object: Json<'j>, fields: usize) -> Self {
        Self { object, members: smallvec![0; fields], others: Vec::new() }
    }

    /// Removes and returns the member whose key is the marker `key`, such as `$type`.
    #[inline]
    fn marker(&mut self, key: &str) -> Result<Option<Json<'j>>> {
        if self.others.is_empty() {
            return Ok(None);
        }
        match take(&mut self.others, key) {
            Some(_) if take(&mut self.others, key).is_some() => Err(given_twice(key)),
            found => Ok(found),
        }
    }
}

impl Parsing<'_> {
    /// Parses a record. `at` has the record's node, but its `has_flag` applies to the fields.
    pub(super) fn record(
        &self,
        at: ParseContext,
        record: &Record<Id>,
        json: Json<'_>,
        out: Output<'_, '_>,
    ) -> Result<()> {
        match record.style {
            Style::Pojo => self.pojo(at, record, json, out),
            Style::Tuple => self.in_order(at, (0, &record.fields), json, out),
            Style::Row | Style::LegacyRow => self.row(at, &record.fields, json, out),
            _ => self.fields(at, (0, &record.fields), json, out),
        }
    }

    fn pojo(
        &self,
        at: ParseContext,
        record: &Record<Id>,
        json: Json<'_>,
        out: Output<'_, '_>,
    ) -> Result<()> {
        let mut given = Given::new(json, record.fields.len());
        self.match_members(at.id, (0, &record.fields), &mut given)?;
        match given.marker(TYPE)?.map(Json::string).transpose()? {
            Some(class) if class != record.name && at.is_in_kryo => {
                out.value(self.of_class(at, &class, json)?)
            }
            Some(class) if class != record.name => {
                Err(unknown("class", &class, [&*record.name].into_iter()))
            }
            _ => {
                self.write(ParseContext { has_flag: true, ..at }, (0, &record.fields), &given, out)
            }
        }
    }

    /// Parses an object whose `$type` is already known to name the record at `at`.
    fn object_of(&self, at: ParseContext, record: &Record<Id>, json: Json<'_>) -> Result<Value> {
        let mut given = Given::new(json, record.fields.len());
        self.match_members(at.id, (0, &record.fields), &mut given)?;
        given.marker(TYPE)?;
        let at = ParseContext { has_flag: true, ..at };
        Output::collect(|out| self.write(at, (0, &record.fields), &given, out))
    }

    /// Finds the record that the node `id` is or wraps, and returns it with its node.
    fn composite(&self, id: Id) -> Option<(Id, &Record<Id>)> {
        let record = self.graph.composite(id)?;
        let is_it = |&id: &Id| matches!(&self.graph[id].kind, Kind::Record(own) if std::ptr::eq(own, record));
        let inside =
            std::iter::successors(Some(id), |&id| self.graph[id].kind.parts().next().copied());
        Some((inside.take(self.graph.ids().len()).find(is_it)?, record))
    }

    pub(super) fn instance(
        &self,
        at: ParseContext,
        classes: &Hierarchy<Id>,
        json: Json<'_>,
    ) -> Result<Value> {
        let members = Vec::from_iter(classes.members().filter_map(|&id| self.composite(id)));
        let class = take(&mut json.object()?, TYPE).map(Json::string).transpose()?;
        let name = match (&class, classes.fallback) {
            (Some(class), _) => class,
            (None, Some(id)) => return self.value(ParseContext { id, ..at }, json),
            (None, None) => self.graph.name(classes.base).unwrap_or_default(),
        };
        match members.iter().find(|(_, record)| record.name == name) {
            Some(&(id, record)) => self.object_of(ParseContext { id, ..at }, record, json),
            None => Err(unknown("class", name, members.iter().map(|(_, record)| &*record.name))),
        }
    }

    /// Parses an object inside Kryo as `class`, which its `$type` names.
    pub(super) fn of_class(&self, at: ParseContext, class: &str, json: Json<'_>) -> Result<Value> {
        let outlines = self.parser.outlines.as_ref().ok_or_else(|| kryo::open_class(class))?;
        let types = outlines.of(class)?;
        let parsing = Parsing::new(self.parser, &types);
        match parsing.composite(types.info.graph().1) {
            Some((id, record)) if record.style == Style::Pojo => {
                parsing.object_of(ParseContext { id, ..at }, record, json)
            }
            // The class has no fields to fill, and the serializer will report why. The JSON is kept
            // so that an edited value does not compare equal to the stored one.
            _ => {
                Ok(Struct::new(class, [("$json", json.canonical(Precision::Literal).into())])
                    .into())
            }
        }
    }

    fn row(
        &self,
        at: ParseContext,
        fields: &[Field<Id>],
        json: Json<'_>,
        out: Output<'_, '_>,
    ) -> Result<()> {
        let at =
            ParseContext { nulls_anywhere: at.nulls_anywhere || self.parser.rows_hold_nulls, ..at };
        if !json.is_object() {
            return self.in_order(at, (RowKind::Insert as usize, fields), json, out);
        }
        let mut given = Given::new(json, fields.len());
        self.match_members(at.id, (0, fields), &mut given)?;
        let kind = given.marker(KIND)?.map_or(Ok(RowKind::Insert), row_kind)?;
        let Some(inside) = given.marker(ROW)? else {
            return self.write(at, (kind as usize, fields), &given, out);
        };
        match json.object()?.iter().find(|(key, _)| ![KIND, ROW].contains(&&**key)) {
            Some((key, _)) => Err(unknown("key", key, [KIND, ROW].into_iter())),
            None => self.fields(at, (kind as usize, fields), inside, out),
        }
    }

    /// Parses fields by name from an object, or by position from an array.
    pub(super) fn fields(
        &self,
        at: ParseContext,
        variant: IndexedFields<'_>,
        json: Json<'_>,
        out: Output<'_, '_>,
    ) -> Result<()> {
        if !json.is_object() {
            return self.in_order(at, variant, json, out);
        }
        let mut given = Given::new(json, variant.1.len());
        self.match_members(at.id, variant, &mut given)?;
        self.write(at, variant, &given, out)
    }

    fn in_order(
        &self,
        at: ParseContext,
        (variant, fields): IndexedFields<'_>,
        json: Json<'_>,
        out: Output<'_, '_>,
    ) -> Result<()> {
        let (mut items, mut next) = (json.items(fields.len())?, 0);
        out.record((self.graph, at.id), variant, |position, out| {
            if position != next {
                items = json.members();
                items.by_ref().take(position).for_each(drop);
            }
            next = position + 1;
            self.field(at, &fields[position], items.next(), out)
        })
    }

    /// Matches each member of the object with its field, and records the result in `given`.
    fn match_members(
        &self,
        id: Id,
        (variant, fields): IndexedFields<'_>,
        given: &mut Given<'_>,
    ) -> Result<()> {
        let json = given.object;
        if !json.is_object() {
            return Err(json.mismatch("an object"));
        }
        // All kinds of a Row have the same fields.
        let positions = &self.types.positions[id];
        let positions = positions.get(variant).unwrap_or(&positions[0]);
        let members = &mut given.members[..];
        for (key, member) in json.keys() {
            let key = key.string()?;
            match positions.get(&*key) {
                Some(&position) if members[position] == 0 => members[position] = member,
                Some(&position) => return Err(given_twice(&fields[position].name)),
                None => given.others.push((key, json.member(member))),
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn write(
        &self,
        at: ParseContext,
        (variant, fields): IndexedFields<'_>,
        given: &Given<'_>,
        out: Output<'_, '_>,
    ) -> Result<()> {
        if let Some((key, _)) = given.others.first() {
            return Err(unknown("key", key, fields.iter().map(|field| &*field.name)).in_field(key));
        }
        let members = &given.members[..];
        out.record((self.graph, at.id), variant, |position, out| {
            let json = (members[position] > 0).then(|| given.object.member(members[position]));
            self.field(at, &fields[position], json, out)
        })
    }

    /// Parses one field. `at` is the context of the record, and `json` is `None` if the field was
    /// omitted.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn field(
        &self,
        at: ParseContext,
        field: &Field<Id>,
        json: Option<Json<'_>>,
        out: Output<'_, '_>,
    ) -> Result<()> {
        let at = ParseContext { id: field.ty, ..at };
        let written = match json {
            Some(json) => self.give(at, json, out),
            None if field.is_omissible => out.value(Value::Null),
            None => match at.absent(self.graph) {
                Some(null) => out.value(null),
                None => Err(Error::invalid_value("this required field is missing")),
            },
        };
        written.map_err(|error| error.in_field(&field.name))
    }
}
