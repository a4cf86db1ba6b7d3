//! Exposes a plan as frames, so that Rust types and dynamic values are written and read by steps
//! instead of by the interpreter.

use std::sync::Arc;

use typeloom_core::Result;
use typeloom_core::backend::{
    Codec, FieldFrame, Format, Frame, Layout, Reader, Scope, Site, Source, Target, Writer,
};

use super::scopes::OUT_OF_ORDER;
use super::{FieldHandles, MessagePlan, WireForm};

/// The handle of the whole message.
const WHOLE: usize = usize::MAX;

impl Codec for MessagePlan {
    fn write(&self, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        self.write_message(source, w)
    }

    fn read(&self, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        self.read_message(target, r)
    }

    fn format(self: Arc<Self>) -> Option<Arc<dyn Format>> {
        Some(Arc::new(ProtobufFormat(self)))
    }

    fn takes_all_input(&self) -> bool {
        self.limit.is_some()
    }
}

struct ProtobufFormat(Arc<MessagePlan>);

impl Format for ProtobufFormat {
    fn root(&self) -> usize {
        WHOLE
    }

    fn frame(&self, site: Site<'_>) -> Option<Frame> {
        let Some(place) = self.0.places.get(site.handle) else {
            return Some(Frame::Within(self.0.clone(), 0));
        };
        Some(match (&place.form, site.layout) {
            (WireForm::Leaf(leaf), Layout::Scalar(basic)) => Frame::Leaf(leaf.scalar_step(basic)),
            (WireForm::Leaf(leaf), _) => Frame::Leaf(leaf.bytes_step()?),
            (WireForm::Symbol(symbols), _) => Frame::Variants(
                symbols.tags(),
                vec![Vec::new(); site.graph.variants(site.id).count()],
            ),
            (WireForm::Within(around, inner), _) => Frame::Within(around.scope(), *inner),
            (WireForm::Optional(presence, inner), _) => Frame::Option(presence.tags(), *inner),
            (WireForm::Items(run, element), _) => Frame::Items(Arc::new(*run), *element),
            (WireForm::Entries(run, sides), _) => {
                // A Rust map notices a repeated key by itself.
                let mut run = *run;
                run.unique_keys.take_if(|_| !site.is_dynamic);
                Frame::Entries(Arc::new(run), *sides)
            }
            (WireForm::Record(fields), _) => Frame::record(Vec::new(), fields.frames()),
            (WireForm::Oneof(oneof, variants), _) => {
                Frame::Variants(oneof.tags(), variants.iter().map(FieldHandles::frames).collect())
            }
        })
    }

    // An absent field takes no bytes, but it cannot repeat without end, so it is exempt from the
    // limit on empty elements.

    fn write_at(&self, handle: usize, source: Source<'_>, w: &mut Writer<'_>) -> Result<()> {
        w.budget.allow_in_place(1);
        if handle == WHOLE {
            self.0.write_message(source, w)
        } else {
            self.0.write_at(handle, source, w)
        }
    }

    fn read_at(&self, handle: usize, target: Target<'_>, r: &mut Reader<'_>) -> Result<()> {
        r.budget.allow_in_place(1);
        if handle == WHOLE {
            self.0.read_message(target, r)
        } else {
            self.0.read_at(handle, target, r)
        }
    }
}

impl FieldHandles {
    fn frames(&self) -> Vec<FieldFrame> {
        let mut frames = Vec::from_iter(self.handles.iter().copied().map(FieldFrame::new));
        for (rank, (position, _)) in self.order.iter().enumerate() {
            frames[*position].rank = rank;
            frames[*position].default = Some(Vec::new());
        }
        frames
    }
}

/// The scope of the whole message. If the steps cannot read the message as it is, it is rewritten
/// in canonical form and they try again.
impl Scope for MessagePlan {
    fn write(
        &self,
        w: &mut Writer<'_>,
        value: &mut dyn FnMut(&mut Writer<'_>) -> Option<()>,
    ) -> Option<()> {
        let start = w.offset();
        value(w)?;
        self.whole.check_written(start, w).ok()
    }

    fn read(
        &self,
        r: &mut Reader<'_>,
        value: &mut dyn FnMut(&mut Reader<'_>) -> Option<()>,
    ) -> Option<()> {
        let budget = r.budget;
        let fields = self.take_message(r).ok()?;
        r.detour(fields, |r| value(r).and_then(|()| self.whole.finish(fields, r).ok())).or_else(
            || {
                r.budget = budget;
                self.read_respelled(fields, r, |r| value(r).ok_or_else(|| OUT_OF_ORDER.into())).ok()
            },
        )
    }
}
