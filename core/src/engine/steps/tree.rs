//! A format's frames as a tree, for the values that have no Rust shape to join them with: dynamic
//! ones, and those that only an [`Access`] can take apart.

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

/// The first node is the root. A `usize` in a node is the index of another.
pub(crate) struct Tree {
    pub(super) nodes: Vec<FrameNode>,
}

pub(super) struct FrameNode {
    /// The tags of a dynamic null and of a value.
    pub nulls: Option<Tags>,
    /// Whether a null is written as its tag. If not, the interpreter decides where it goes.
    pub writes_null: bool,
    pub body: FrameBody,
    pub interpreted: Interpreted,
}

pub(super) enum FrameBody {
    Interpreted,
    Typed(AnyStep),
    Through(ConstantBytes, Option<Arc<dyn Scope>>, usize),
    /// These three are only for a [`Value`](crate::Value) that nothing converts.
    Leaf(Leaf),
    Items(Arc<dyn Blocks>, usize),
    Entries(Arc<dyn Blocks>, [usize; 2]),
    Option(Box<Optional>),
    Record(Box<RecordFrames>),
}

/// An Option that is more than a dynamic null or the value itself.
pub(super) struct Optional {
    pub tags: Tags,
    pub inner: usize,
    pub access: Arc<dyn Access>,
    /// What is inside can be null too.
    pub is_nested: bool,
    pub is_level: bool,
}

pub(super) struct RecordFrames {
    pub head: Head,
    /// The fields of each variant, in written order.
    pub variants: Vec<Vec<FrameField>>,
    /// The same in the order of the descriptor, if that is another and they can be read in it.
    pub sorted_variants: Vec<Vec<FrameField>>,
    /// Some field has a prefix, or a mask may say that it is null.
    pub has_marks: bool,
    pub access: Arc<dyn Access>,
    /// The form of a dynamic record whose values lie side by side.
    pub form: Option<ValueForm>,
    pub is_level: bool,
    pub is_dynamic: bool,
}

pub(super) enum Head {
    /// The bytes in front of the only variant.
    Constant(ConstantBytes),
    Tags(Tags),
    /// The mask of a native Row, which has its kind and its nulls. All kinds share one list of fields.
    Mask(Style),
}

#[derive(Clone)]
pub(super) struct FrameField {
    pub prefix: ConstantBytes,
    /// Its position in the descriptor.
    pub position: usize,
    pub node: usize,
}

impl Tree {
    /// There is none if the interpreter would take the whole value.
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

    /// The tree for sinks and outputs, which know nothing of subclasses or of an old layout's adapters.
    pub(crate) fn of_pieces(program: &Arc<Program>) -> Self {
        Self::link_if(&Place::root(&Linking::new(program), Flag::None), |place| {
            match value_form(place) {
                Some(form) => !matches!(form, ValueForm::Hierarchy(..)),
                None => place.access().is_some_and(|access| (&**access as &dyn Any).is::<Union>()),
            }
        })
    }

    /// The node of the whole value, inside any that adds nothing to it.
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

    /// A place that `is_wanted` refuses goes to the interpreter.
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

/// It keeps a list of places to visit, since a descriptor may be too deep to recurse over.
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
            writes_null: !place.hands_on(),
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
                // A format that embeds the native one has to be shown the Nullable too.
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
            // It may take no bytes, and the interpreter counts those.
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
