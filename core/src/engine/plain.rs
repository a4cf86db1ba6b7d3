//! The Rust types that a codec can use directly, without going through an `Access`.

use std::any::TypeId;

use crate::bytes::leaf::{Basic, with_leaf_types};
use crate::descriptor::{Accessor, Foreign, Graph, Id, Kind};
use crate::types::value::{Value, is_dynamic};

/// Returns the Rust type of a node's values, or `None` if the node is unbound or has a wrapper.
fn rust_type(graph: &Graph, id: Id) -> Option<TypeId> {
    let binding = graph[id].binding.as_ref()?;
    matches!(binding.accessor, Accessor::Direct(_)).then_some(binding.rust.id)
}

/// Returns the Rust type of the node's values, if a codec may use them directly. The type must be
/// the carrier type of a leaf, an `Option` or a `Vec` of a carrier type, or a dynamic value that no
/// descriptor constrains.
pub(super) fn plain_type(graph: &Graph, id: Id) -> Option<TypeId> {
    let around = |part: Id, nth: usize| {
        let types = carriers(graph.basic(part)?)?;
        (rust_type(graph, part)? == types[0]).then_some(types[nth])
    };
    let expected = match (&graph[id].kind, graph[id].kind.element()) {
        (Kind::Foreign(Foreign { shape: None, .. }), _) if is_dynamic(&graph[id]) => {
            return Some(TypeId::of::<Value>());
        }
        (&Kind::Option(inner), _) => around(inner, 1)?,
        (_, Some(&element)) => around(element, 2)?,
        _ => carriers(graph.basic(id)?)?[0],
    };
    rust_type(graph, id).filter(|&own| own == expected)
}

macro_rules! carriers {
    ([$($(#[$doc:meta])* $variant:ident($ty:ty),)*]) => {
        /// Returns the ids of `T`, `Option<T>` and `Vec<T>`, where `T` is the Rust type that a
        /// [`Scalar`](crate::bytes::leaf::Scalar) holds for `basic`.
        fn carriers(basic: Basic) -> Option<[TypeId; 3]> {
            fn of<T: 'static>() -> Option<[TypeId; 3]> {
                Some([TypeId::of::<T>(), TypeId::of::<Option<T>>(), TypeId::of::<Vec<T>>()])
            }
            match basic {
                Basic::String => of::<String>(),
                $(Basic::$variant => of::<$ty>(),)*
                _ => None,
            }
        }
    };
}
with_leaf_types!(carriers {});
