//! A format's frames as a tree, for values that have no Rust shape to join the frames with: dynamic
//! values, and values that only an [`Access`] can take apart.

use std::any::Any;
use std::collections::HashMap;
use std::sync::Arc;

use super::native;
use super::place::{Interpreted, Linking, NodeAddress, Place, PlaceContent};
use crate::bytes::step::{AnyStep, Blocks, ConstantBytes, FieldFrame, Frame, Leaf, Scope, Tags};
use crate::bytes::wire::Flag;
use crate::descriptor::{Basic, Kind, Style};
use crate::engine::Program;
use crate::types::access::Access;
use crate::types::value::{RowForm, Union, ValueForm};

/// The frames of a type, as a list of nodes that refer to each other by index. The first node is
/// the root.
pub(crate) struct Tree {
    pub(super) nodes: Vec<FrameNode>,
}

pub(super) struct FrameNode {
    /// The tags for a dynamic null (index 0) and for a present value (index 1).
    pub nulls: Option<Tags>,
    /// Whether a null is written as its tag in `nulls`. If not, the interpreter writes it.
    pub writes_null: bool,
    pub body: FrameBody,
    pub interpreted: Interpreted,
}

/// How a node's value is encoded, after any tag in `nulls`.
pub(super) enum FrameBody {
    Interpreted,
    Typed(AnyStep),
    Through(ConstantBytes, Option<Arc<dyn Scope>>, usize),
    /// `Leaf`, `Items` and `Entries` are used only for a [`Value`](crate::Value) with no
    /// conversion.
    Leaf(Leaf),
    Items(Arc<dyn Blocks>, usize),
    Entries(Arc<dyn Blocks>, [usize; 2]),
    Option(Box<Optional>),
    Record(Box<RecordFrames>),
}

/// An Option that needs its `Access`, because its values are not simply a dynamic null or the inner
/// value.
pub(super) struct Optional {
    pub tags: Tags,
    pub inner: usize,
    pub access: Arc<dyn Access>,
    /// Whether the inner value can be null too.
    pub is_nested: bool,
    pub is_level: bool,
}

pub(super) struct RecordFrames {
    pub head: Head,
    /// The fields of each variant, in written order.
    pub variants: Vec<Vec<FrameField>>,
    /// The fields of each variant in the descriptor's order. Empty unless that differs from the
    /// written order and the format can read fields in any order.
    pub sorted_variants: Vec<Vec<FrameField>>,
    /// Whether any field has a prefix or can be marked as null by a mask.
    pub has_marks: bool,
    pub access: Arc<dyn Access>,
    /// The form of a dynamic record that keeps its fields in one slice of values.
    pub form: Option<ValueForm>,
    pub is_level: bool,
    pub is_dynamic: bool,
}

/// What precedes the fields of a record or a variant.
pub(super) enum Head {
    /// The bytes in front of the only variant.
    Constant(ConstantBytes),
    Tags(Tags),
    /// The mask of a native Row, which holds its kind and null bits. All kinds share one field
    /// list.
    Mask(Style),
}

#[derive(Clone)]
pub(super) struct FrameField {
    pub prefix: ConstantBytes,
    /// The field's position in the descriptor.
    pub position: usize,
    pub node: usize,
}

impl Tree {
    /// Links the tree for `root`. Returns `None` if the interpreter would handle the whole value.
    pub(super) fn link(root: &Place<'_>) -> Option<Self> {
        let tree = Self::link_if(root, |_| true);
        let mut core = &tree.nodes[0];
        for _ in 0..tree.nodes.len() {
            if let FrameBody::Through(.., inner) = core.body {
                core = &tree.nodes[inner];
            }
        }
        (!matches!(core.body, FrameBody::Interpreted)).then_some(tree)
    }

    /// Links the tree for sinks and outputs. They cannot represent subclasses or an old layout's
    /// adapters, so those parts go to the interpreter.
    pub(crate) fn for_streaming(program: &Arc<Program>) -> Self {
        Self::link_if(&Place::root(&Linking::new(program), Flag::None), |place| {
            match value_form(place) {
                Some(form) => !matches!(form, ValueForm::Hierarchy(..)),
                None => place.access().is_some_and(|access| (&**access as &dyn Any).is::<Union>()),
            }
        })
    }

    /// Returns the index of the node to start at, skipping a root that adds no bytes to its child.
    #[inline]
    pub(crate) fn root(&self) -> usize {
        match &self.nodes[0] {
            FrameNode { nulls: None, body: FrameBody::Through(head, None, inner), .. }
                if head.bytes().is_empty() =>
            {
                *inner
            }
            _ => 0,
        }
    }

    /// Links the tree for `root`. A place that `is_wanted` rejects goes to the interpreter.
    fn link_if(root: &Place<'_>, is_wanted: fn(&Place<'_>) -> bool) -> Self {
        let mut linker = TreeLinker { places: Vec::new(), indexes: HashMap::new(), is_wanted };
        linker.index_of(root.clone());
        let mut nodes = Vec::new();
        while let Some(place) = linker.places.get(nodes.len()).cloned() {
            let typed = (!nodes.is_empty()).then(|| place.typed_step()).flatten();
            let node = typed
                .map(|step| FrameNode::new(&place, FrameBody::Typed(step)))
                .or_else(|| linker.node(&place));
            nodes.push(node.unwrap_or_else(|| FrameNode::new(&place, FrameBody::Interpreted)));
        }
        Self { nodes }
    }
}

impl FrameNode {
    fn new(place: &Place<'_>, body: FrameBody) -> Self {
        Self { nulls: None, writes_null: false, body, interpreted: place.interpreted() }
    }
}

/// Builds a [`Tree`] from a work list of places, since a descriptor may be too deep for recursion.
struct TreeLinker<'a> {
    places: Vec<Place<'a>>,
    indexes: HashMap<NodeAddress, usize>,
    is_wanted: fn(&Place<'_>) -> bool,
}

impl<'a> TreeLinker<'a> {
    fn index_of(&mut self, place: Place<'a>) -> usize {
        *self.indexes.entry(place.address()).or_insert_with(|| {
            self.places.push(place);
            self.places.len() - 1
        })
    }

    fn access(&self, place: &Place<'a>) -> Option<&'a Arc<dyn Access>> {
        place.access().filter(|_| place.prepared().is_bound && (self.is_wanted)(place))
    }

    fn node(&mut self, place: &Place<'a>) -> Option<FrameNode> {
        self.access(place)?;
        let is_dynamic = place.program().is_dynamic(place.prepared().past_nullables);
        let (nulls, inside) = match (place.site().kind, value_form(place)) {
            (Kind::Option(_), Some(ValueForm::Option { nested: false }))
                if !place.prepared().is_level =>
            {
                let PlaceContent::Frame(Frame::Option(tags, inner)) = place.open()? else {
                    return None;
                };
                (Some(tags), place.part(0, inner)?)
            }
            (Kind::Option(_), _) => (None, place.clone()),
            _ if place.is_nullable_in_backend() => (None, place.clone()),
            _ => match is_dynamic.then(|| place.format().nulls(place.site())).flatten() {
                Some((tags, handle)) => (Some(tags), place.with_handle(handle)),
                None => (None, place.clone()),
            },
        };
        Some(FrameNode {
            nulls,
            writes_null: !place.forwards(),
            ..FrameNode::new(place, self.body(&inside)?)
        })
    }

    fn body(&mut self, place: &Place<'a>) -> Option<FrameBody> {
        let access = self.access(place)?.clone();
        let is_level = place.prepared().is_level;
        let form = value_form(place);
        let (head, frames) = match (place.site().kind, place.native_flag()) {
            (Kind::Record(row), Some(Flag::None | Flag::InMask)) if row.style.is_row() => {
                let field = FieldFrame::new(native::handle(Flag::InMask));
                (Head::Mask(row.style), vec![vec![field; row.fields.len()]])
            }
            _ => match place.open()? {
                // A backend that embeds native bytes here must write the Nullable too.
                PlaceContent::Through { inside, .. }
                    if place.is_nullable_in_backend() && inside.open().is_none() =>
                {
                    return None;
                }
                PlaceContent::Through { head, scope, inside } => {
                    return Some(FrameBody::Through(head.into(), scope, self.index_of(inside)));
                }
                PlaceContent::Frame(Frame::Variants(tags, frames)) => {
                    match tags.constant(0).filter(|_| frames.len() == 1) {
                        Some(head) => (Head::Constant(head.into()), frames),
                        None => (Head::Tags(tags), frames),
                    }
                }
                PlaceContent::Frame(Frame::Option(tags, inner)) => {
                    let inner = self.index_of(place.part(0, inner)?);
                    return Some(FrameBody::Option(Box::new(Optional {
                        tags,
                        inner,
                        access,
                        is_nested: matches!(form, Some(ValueForm::Option { nested: true })),
                        is_level,
                    })));
                }
                PlaceContent::Frame(frame) => return self.plain_body(place, form?, frame),
            },
        };
        let mut variants: Vec<Vec<FrameField>> = Vec::new();
        for (variant, frames) in frames.iter().enumerate() {
            let field = |(position, frame, place): (usize, &FieldFrame, _)| FrameField {
                prefix: frame.prefix.clone().into(),
                position,
                node: self.index_of(place),
            };
            variants.push(place.fields(variant, frames)?.into_iter().map(field).collect());
        }
        let form = match (form, (&*access as &dyn Any).downcast_ref::<RowForm>()) {
            (Some(form @ (ValueForm::Row(_) | ValueForm::Tuple(_) | ValueForm::Struct(_))), _) => {
                Some(form.clone())
            }
            (_, row) => row.cloned().map(ValueForm::Row),
        };
        let is_dynamic = place.prepared().is_dynamic;
        let mut sorted_variants = Vec::new();
        let is_sorted = |fields: &Vec<FrameField>| fields.is_sorted_by_key(|field| field.position);
        if place.format().reads_in_any_order() && !variants.iter().all(is_sorted) {
            sorted_variants.clone_from(&variants);
            sorted_variants
                .iter_mut()
                .for_each(|fields| fields.sort_by_key(|field| field.position));
        }
        let has_marks = matches!(head, Head::Mask(_))
            || variants.iter().flatten().any(|field| !field.prefix.bytes().is_empty());
        Some(FrameBody::Record(Box::new(RecordFrames {
            head,
            variants,
            sorted_variants,
            has_marks,
            access,
            form,
            is_level,
            is_dynamic,
        })))
    }

    fn plain_body(
        &mut self,
        place: &Place<'a>,
        form: &ValueForm,
        frame: Frame,
    ) -> Option<FrameBody> {
        let mut part = |index, handle| Some(self.index_of(place.part(index, handle)?));
        Some(match (form, frame) {
            // A Void may take no bytes, and it is the interpreter that counts empty elements.
            (ValueForm::Basic(Basic::Void), _) => return None,
            (ValueForm::Basic(_) | ValueForm::Bytes, Frame::Leaf(leaf)) => FrameBody::Leaf(leaf),
            (ValueForm::List, Frame::Items(blocks, element)) => {
                FrameBody::Items(blocks, part(0, element)?)
            }
            (ValueForm::Map, Frame::Entries(blocks, [key, value])) => {
                FrameBody::Entries(blocks, [part(0, key)?, part(1, value)?])
            }
            _ => return None,
        })
    }
}

fn value_form<'a>(place: &Place<'a>) -> Option<&'a ValueForm> {
    (&**place.access()? as &dyn Any).downcast_ref()
}
