//! The JDK's collections and maps.

use super::*;

pub(super) fn collections(name: &str, version: KryoMajor) -> Option<Definition> {
    let by_version =
        |two, five| Nature::Collection(if version == KryoMajor::Two { two } else { five });
    let plain = |supertypes| class(Nature::Plain, supertypes);
    let interface = |supertypes| abstract_class(Nature::Plain, supertypes);
    Some(match name {
        "Collection" => abstract_class(Nature::Collection(CollectionFlavor::Plain), &[]),
        "List" | "Set" | "Queue" | "AbstractCollection" | "SequencedCollection" => {
            interface(&[COLLECTION])
        }
        "AbstractList" | "AbstractSequentialList" => {
            interface(&[LIST, "java.util.SequencedCollection"])
        }
        "AbstractSet" | "SequencedSet" | "SortedSet" => interface(&[SET]),
        "NavigableSet" => interface(&["java.util.SortedSet"]),
        "Deque" | "AbstractQueue" | "concurrent.BlockingQueue" | "concurrent.TransferQueue" => {
            interface(&[QUEUE])
        }
        "concurrent.BlockingDeque" => interface(&[DEQUE, "java.util.concurrent.BlockingQueue"]),
        "ArrayList" | "Vector" => plain(&["java.util.AbstractList"]),
        "Stack" => plain(&["java.util.Vector"]),
        "LinkedList" => plain(&["java.util.AbstractList", DEQUE]),
        "concurrent.CopyOnWriteArrayList"
        | "Collections$UnmodifiableList"
        | "Collections$UnmodifiableRandomAccessList" => plain(&[LIST]),
        "Collections$UnmodifiableCollection" => plain(&[COLLECTION]),
        "HashSet" | "concurrent.CopyOnWriteArraySet" | "Collections$UnmodifiableSet" => {
            plain(&["java.util.AbstractSet"])
        }
        "LinkedHashSet" => plain(&["java.util.HashSet", "java.util.SequencedSet"]),
        "concurrent.ConcurrentSkipListSet" | "Collections$UnmodifiableSortedSet" => {
            plain(&["java.util.NavigableSet"])
        }
        "ArrayDeque" | "concurrent.ConcurrentLinkedDeque" => plain(&[DEQUE]),
        "concurrent.ConcurrentLinkedQueue" => plain(&[QUEUE]),
        "concurrent.LinkedBlockingQueue" => plain(&["java.util.concurrent.BlockingQueue"]),
        "concurrent.LinkedBlockingDeque" => plain(&["java.util.concurrent.BlockingDeque"]),
        "TreeSet" => class(
            Nature::Collection(CollectionFlavor::Sorted),
            &["java.util.NavigableSet", "java.util.AbstractSet"],
        ),
        "PriorityQueue" => class(
            by_version(CollectionFlavor::Heap, CollectionFlavor::Sorted),
            &["java.util.AbstractQueue"],
        ),
        "Arrays$ArrayList" => {
            class(by_version(CollectionFlavor::OfArray, CollectionFlavor::Plain), &[LIST])
        }
        "ImmutableCollections$List12"
        | "ImmutableCollections$ListN"
        | "ImmutableCollections$SubList" => {
            class(by_version(CollectionFlavor::Plain, CollectionFlavor::Immutable), &[LIST])
        }
        "ImmutableCollections$Set12" | "ImmutableCollections$SetN" => {
            class(by_version(CollectionFlavor::Plain, CollectionFlavor::Immutable), &[SET])
        }
        "Collections$EmptyList" => class(any_values(ClassForm::List, 0), &[LIST]),
        "Collections$EmptySet" => class(any_values(ClassForm::List, 0), &[SET]),
        "Collections$SingletonList" => class(any_values(ClassForm::List, 1), &[LIST]),
        "Collections$SingletonSet" => class(any_values(ClassForm::List, 1), &[SET]),
        "EnumSet" => abstract_class(Nature::EnumSet, &[SET]),
        "RegularEnumSet" | "JumboEnumSet" => class(Nature::EnumSet, &["java.util.EnumSet"]),
        _ => return None,
    })
}

pub(super) fn maps(name: &str, version: KryoMajor) -> Option<Definition> {
    let in_five = |style| {
        Nature::Map(if version == KryoMajor::Five { style } else { CollectionFlavor::Plain })
    };
    let plain = |supertypes| class(Nature::Plain, supertypes);
    let interface = |supertypes| abstract_class(Nature::Plain, supertypes);
    Some(match name {
        "Map" => abstract_class(Nature::Map(CollectionFlavor::Plain), &[]),
        "AbstractMap" | "SequencedMap" | "SortedMap" | "concurrent.ConcurrentMap" => {
            interface(&[MAP])
        }
        "NavigableMap" => interface(&["java.util.SortedMap"]),
        "concurrent.ConcurrentNavigableMap" => {
            interface(&["java.util.NavigableMap", "java.util.concurrent.ConcurrentMap"])
        }
        "HashMap" | "IdentityHashMap" | "WeakHashMap" | "EnumMap" => {
            plain(&["java.util.AbstractMap"])
        }
        "Hashtable" | "Collections$UnmodifiableMap" => plain(&[MAP]),
        "Properties" => plain(&["java.util.Hashtable"]),
        "LinkedHashMap" => plain(&[HASH_MAP, "java.util.SequencedMap"]),
        "Collections$UnmodifiableSortedMap" => plain(&["java.util.SortedMap"]),
        "concurrent.ConcurrentHashMap" => {
            plain(&["java.util.concurrent.ConcurrentMap", "java.util.AbstractMap"])
        }
        "TreeMap" => class(
            Nature::Map(CollectionFlavor::Sorted),
            &["java.util.NavigableMap", "java.util.AbstractMap"],
        ),
        "concurrent.ConcurrentSkipListMap" => class(
            in_five(CollectionFlavor::Sorted),
            &["java.util.concurrent.ConcurrentNavigableMap"],
        ),
        "ImmutableCollections$Map1" | "ImmutableCollections$MapN" => {
            class(in_five(CollectionFlavor::Immutable), &[MAP])
        }
        "Collections$EmptyMap" => class(any_values(ClassForm::Map, 0), &[MAP]),
        "Collections$SingletonMap" => class(any_values(ClassForm::Map, 2), &[MAP]),
        _ => return None,
    })
}
