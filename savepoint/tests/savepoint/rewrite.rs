//! Rewrites of savepoints that no fixture has. The command line's tests have those of the fixtures.

use std::collections::BTreeMap;
use std::fmt::Debug;

use tempfile::TempDir;
use typeloom::{ExecutionConfig, TypeInfo};
use typeloom_compat_tests::savepoints::write::{self, Layout, composite, data, snapshot};
use typeloom_savepoint::{
    Entry, EntryParts, OperatorBuilder, Result, Rewrite, Savepoint, SavepointBuilder,
};

use crate::support::assert_says;

/// A savepoint in a folder that goes with it.
struct Scratch(Savepoint, #[expect(dead_code, reason = "it removes the files")] TempDir);

fn built<K: TypeInfo>(add: impl FnOnce(&mut OperatorBuilder<K>)) -> Scratch {
    let mut counter = OperatorBuilder::keyed("counter", 128, &ExecutionConfig::new()).unwrap();
    add(&mut counter);
    let folder = tempfile::tempdir().unwrap();
    SavepointBuilder::for_flink_2().operator(counter).write(folder.path().join("out")).unwrap();
    Scratch(Savepoint::open(folder.path().join("out")).unwrap(), folder)
}

fn with_values<K: TypeInfo, V: TypeInfo>(entries: impl IntoIterator<Item = (K, V)>) -> Scratch {
    built(|counter| _ = counter.values("state", entries).unwrap())
}

fn written(rewrite: &Rewrite) -> Result<Scratch> {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out");
    rewrite.write(&out).inspect_err(|_| assert!(!out.exists()))?;
    Ok(Scratch(Savepoint::open(out).unwrap(), folder))
}

fn values<K: TypeInfo + Ord, V: TypeInfo>(scratch: &Scratch) -> Vec<Entry<K, V>> {
    let state = scratch.0.operator("counter").unwrap().state("state").unwrap();
    let mut all: Vec<Entry<K, V>> = state.reader().values().unwrap().map(Result::unwrap).collect();
    all.sort_by(|a, b| a.key.cmp(&b.key));
    all
}

#[track_caller]
fn assert_like<K: TypeInfo + Ord + Debug, V: TypeInfo + PartialEq + Debug>(
    ours: &Scratch,
    new: &Scratch,
) {
    assert_eq!(values::<K, V>(ours), values::<K, V>(new));
    assert_eq!(ours.0.check(&new.0).unwrap(), []);
}

#[test]
fn a_field_is_renamed_and_widened() {
    #[derive(TypeInfo)]
    #[type_info(name = "shop.Item")]
    struct Old {
        count: i32,
    }
    #[derive(TypeInfo, Debug, PartialEq)]
    #[type_info(name = "shop.Item")]
    struct New {
        total: i64,
    }
    let old = with_values([(1, Old { count: 7 })]);
    let new = with_values([(1, New { total: 7 })]);
    let ours = written(old.0.rewrite().like(&new.0).rename_field("count", "total")).unwrap();
    assert_like::<i32, New>(&ours, &new);
    assert_says(
        written(old.0.rewrite().like(&new.0)),
        &["none of its fields", "Rewrite::rename_field"],
    );
    let misspelt = written(new.0.rewrite().like(&new.0).rename_field("cuont", "total"));
    assert_says(misspelt, &["no class has lost a field `cuont`"]);
}

#[test]
fn an_added_field_is_left_to_flink() {
    #[derive(TypeInfo, Debug, PartialEq)]
    #[type_info(name = "shop.Item")]
    struct Old {
        count: i32,
    }
    #[derive(TypeInfo)]
    #[type_info(name = "shop.Item")]
    struct New {
        count: i32,
        price: i64,
    }
    let old = with_values([(1, Old { count: 7 })]);
    let new = with_values::<i32, New>([]);
    let folder = tempfile::tempdir().unwrap();
    let summary = old.0.rewrite().like(&new.0).write(folder.path().join("out")).unwrap();
    let change = "operator `counter`, state `state`: Flink adds the new fields when it restores";
    assert_eq!(summary.changes, [change]);
    let ours = Scratch(Savepoint::open(folder.path().join("out")).unwrap(), folder);
    assert_like::<i32, Old>(&ours, &old);
}

#[test]
fn a_widened_key_gets_the_group_of_its_new_hash() {
    // A negative `Long` has another hash than the same `Integer`.
    let old = built(|counter| {
        counter.values("state", (-50..50).map(|key| (key, key))).unwrap();
        counter.event_timers([(-3, 9)]).unwrap();
    });
    let new = built(|counter| {
        counter.values("state", (-50..50).map(|key| (i64::from(key), key))).unwrap();
        counter.event_timers([(-3, 9)]).unwrap();
    });
    let ours = written(old.0.rewrite().like(&new.0)).unwrap();
    assert_like::<i64, i32>(&ours, &new);
    let timers = |scratch: &Scratch| {
        let state = scratch.0.operators()[0].state("_timer_state/event_user-timers").unwrap();
        Vec::from_iter(state.reader().timers::<i64>().unwrap().map(Result::unwrap))
    };
    assert_eq!(timers(&ours), timers(&new));
}

#[test]
fn collections_and_operator_state_are_converted() {
    fn job<N: TypeInfo + From<i32>>() -> Scratch {
        built::<i32>(|counter| {
            counter.lists("list", [(1, vec![N::from(44), N::from(2)])]).unwrap();
            counter.maps("map", [(1, (N::from(3), N::from(4)))]).unwrap();
            counter.broadcast("rules", [(N::from(5), N::from(6))]).unwrap();
            counter.union("union", [N::from(7), N::from(8)]).unwrap();
        })
    }
    let (old, new) = (job::<i32>(), job::<i64>());
    let ours = written(old.0.rewrite().like(&new.0)).unwrap();
    let read = |scratch: &Scratch| crate::support::read_all(scratch.0.location().as_ref()).unwrap();
    assert_eq!(read(&ours), read(&new));
    assert_ne!(read(&old), read(&new));
    assert_eq!(ours.0.check(&new.0).unwrap(), []);
}

#[test]
fn ttl_is_switched_on_and_off() {
    let folder = tempfile::tempdir().unwrap();
    let class = "runtime.state.ttl.TtlStateFactory$TtlSerializerSnapshot";
    let ttl = composite(class, 2, &[], &[snapshot::<i64>(), snapshot::<i32>()]);
    write::keyed(folder.path(), Layout::Heap, 128, &[("state", "VALUE", ttl)], 0, |_, _| data())
        .unwrap();
    let with_ttl = Savepoint::open(folder.path()).unwrap();
    let plain = with_values([(1i64, 7)]);

    let now = || std::time::UNIX_EPOCH.elapsed().unwrap().as_millis() as i64;
    let start = now();
    let on = written(plain.0.rewrite().like(&with_ttl)).unwrap();
    let entry = values::<i64, i32>(&on).remove(0);
    assert_eq!(entry.value, 7);
    assert!((start..=now()).contains(&entry.last_access[0]));
    let mut off = on.0.rewrite();
    assert_says(written(off.like(&plain.0)), &["Rewrite::expire_before"]);
    off.expire_before("counter", "state", start).unwrap();
    assert_like::<i64, i32>(&written(&off).unwrap(), &plain);
}

#[test]
fn each_element_of_a_list_expires_by_itself() {
    let folder = tempfile::tempdir().unwrap();
    let class = "runtime.state.ttl.TtlStateFactory$TtlSerializerSnapshot";
    let ttl = composite(class, 2, &[], &[snapshot::<i64>(), snapshot::<i32>()]);
    let list = composite("api.common.typeutils.base.ListSerializerSnapshot", 1, &[], &[ttl]);
    // The key 0 has its elements at the times 0 and 10, the key 1 at 10 and 20, and so on.
    let elements = |_, key| data().i64(10 * key).i32(1).byte(b',').i64(10 * key + 10).i32(2);
    write::keyed(folder.path(), Layout::Canonical, 128, &[("state", "LIST", list)], 3, elements)
        .unwrap();

    let mut rewrite = Savepoint::open(folder.path()).unwrap().rewrite();
    let result = written(rewrite.expire_before("counter", "state", 20).unwrap()).unwrap();
    let state = result.0.operator("counter").unwrap().state("state").unwrap();
    let lists = state.reader().lists::<i64, i32>().unwrap().map(Result::unwrap);
    let lists =
        BTreeMap::from_iter(lists.map(|entry| (entry.key, (entry.value, entry.last_access))));
    assert_eq!(lists, [(1, (vec![2], vec![20])), (2, (vec![1, 2], vec![20, 30]))].into());
}

#[test]
fn a_field_with_scala_in_its_name_does_not_make_a_type_scalas() {
    #[derive(TypeInfo)]
    #[type_info(name = "Level")]
    enum OldLevel {
        Low,
    }
    #[derive(TypeInfo)]
    #[type_info(name = "Level")]
    enum NewLevel {
        High,
        Low,
    }
    #[derive(TypeInfo)]
    #[type_info(name = "Ticket")]
    struct Ticket<L> {
        escalated: L,
    }
    let folder = tempfile::tempdir().unwrap();
    let mut counter = OperatorBuilder::keyed("counter", 128, &ExecutionConfig::new()).unwrap();
    counter.values("state", [(1, Ticket { escalated: OldLevel::Low })]).unwrap();
    SavepointBuilder::for_flink_1().operator(counter).write(folder.path().join("old")).unwrap();
    let new = with_values(
        [(1, NewLevel::High), (2, NewLevel::Low)]
            .map(|(key, escalated)| (key, Ticket { escalated })),
    );

    let old = Savepoint::open(folder.path().join("old")).unwrap();
    let summary = old.rewrite().like(&new.0).write(folder.path().join("out")).unwrap();
    assert_eq!(summary.changes, ["the savepoint is now for Flink 2.x"]);
}

#[test]
fn a_subclass_that_is_stored_by_its_name_is_checked_and_renamed() {
    macro_rules! animals {
        ($module:ident, $class:literal $(, $field:ident)?) => {
            mod $module {
                use typeloom::TypeInfo;

                #[derive(TypeInfo, Debug, PartialEq, Default)]
                #[type_info(name = "zoo.Animal")]
                pub struct Animal {
                    pub legs: i32,
                }
                #[derive(TypeInfo, Debug, PartialEq, Default)]
                #[type_info(name = $class)]
                pub struct Dog {
                    #[type_info(extends)]
                    pub animal: Animal,
                    $(pub $field: i32,)?
                }
                #[derive(TypeInfo, Debug, PartialEq)]
                #[type_info(subclasses)]
                pub enum Any {
                    Animal(Animal),
                    #[type_info(unregistered)]
                    Dog(Dog),
                }
                pub fn savepoint() -> super::Scratch {
                    super::with_values([(1, Any::Dog(Dog::default()))])
                }
            }
        };
    }
    animals!(old, "zoo.Dog", tricks);
    animals!(shrunk, "zoo.Dog");
    animals!(moved, "pets.Dog", tricks);

    let (old, moved) = (old::savepoint(), moved::savepoint());
    let problems = |new: &Scratch| {
        let severities = old.0.check(&new.0).unwrap().into_iter().map(|finding| finding.severity);
        Vec::from_iter(severities.filter(|own| own.is_problem()).map(|own| own.name()))
    };
    assert_eq!(problems(&old), [] as [&str; 0]);
    assert_eq!(problems(&shrunk::savepoint()), ["lost"]);
    assert_eq!(problems(&moved), ["unknown"]);
    let renamed = written(old.0.rewrite().rename_class("zoo.Dog", "pets.Dog")).unwrap();
    assert_like::<i32, moved::Any>(&renamed, &moved);
}

#[test]
fn a_change_that_cannot_be_made_is_refused() {
    let old = with_values([(1, "seven".to_owned())]);
    let number = with_values([(1, 7)]);
    assert_says(written(old.0.rewrite().like(&number.0)), &["state `state`", "incompatible"]);
    let list = built::<i32>(|counter| _ = counter.lists::<String>("state", []).unwrap());
    assert_says(written(old.0.rewrite().like(&list.0)), &["value state", "list state"]);
}

#[test]
fn raw_state_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let raw_keyed = Some(data().byte(3).i32(0).i32(1).i64(0).inline(b"its own"));
    write::metadata(folder.path(), 1, write::Handles { raw_keyed, ..Default::default() }).unwrap();
    let old = Savepoint::open(folder.path()).unwrap();
    assert_says(written(&old.rewrite()), &["7 bytes of raw state"]);
    assert!(
        written(old.rewrite().drop_operator("counter").unwrap()).unwrap().0.operators().is_empty()
    );
}

#[test]
fn master_state_is_kept() {
    let folder = tempfile::tempdir().unwrap();
    let hook = data().i32(1).utf("hook").bytes(b"position");
    let start = data().raw([0x49, 0x60, 0x67, 0x2d]).i32(3).i64(812).i32(1);
    let metadata = start.raw([0xc9, 0x6b, 0x16, 0x96]).bytes(hook).i32(0);
    std::fs::write(folder.path().join("_metadata"), &metadata).unwrap();
    let ours = written(&Savepoint::open(folder.path()).unwrap().rewrite()).unwrap();
    assert_eq!(std::fs::read(ours.0.location()).unwrap(), metadata.0);
}

#[test]
fn regrouping_200_mb_spills_to_disk() {
    const KEYS: u32 = 2000;
    let folder = tempfile::tempdir().unwrap();
    let states = [("state", "VALUE", snapshot::<Vec<u8>>())];
    let blob = |key| vec![key as u8; 100_000];
    write::keyed(folder.path(), Layout::Canonical, 128, &states, KEYS, |_, key| {
        data().bytes(blob(key))
    })
    .unwrap();
    let old = Savepoint::open(folder.path()).unwrap();
    let mut ours = None;
    let allocations = allocation_counter::measure(|| {
        ours = Some(written(old.rewrite().max_parallelism(300)).unwrap());
    });
    assert!(allocations.bytes_max < 80 << 20, "{} bytes", allocations.bytes_max);

    let ours = ours.unwrap();
    let mut groups = BTreeMap::new();
    for entry in
        ours.0.operators()[0].state("state").unwrap().reader().values::<i64, Vec<u8>>().unwrap()
    {
        let entry = entry.unwrap();
        assert!(entry.value == blob(entry.key));
        assert_eq!(groups.insert(entry.key as i32, entry.key_group), None);
    }
    let expected = (0..KEYS as i32).map(|key| (key, typeloom::key_group(key, 300)));
    assert_eq!(groups, expected.collect());
}

#[test]
fn an_entry_cannot_be_put_twice() {
    let old = with_values([(1i8, 1i8)]);
    let mut entry = EntryParts::default();
    (entry.key, entry.values) = (vec![1], vec![vec![2]]);
    let mut rewrite = old.0.rewrite();
    rewrite.put("counter", "state", entry.clone()).unwrap();
    let error = rewrite.put("counter", "state", entry).unwrap_err();
    assert!(error.to_string().contains("put twice"), "{error}");
}

#[test]
fn a_refused_edit_has_no_effect() {
    let old = with_values([(1i8, 1i8)]);
    let mut rewrite = old.0.rewrite();
    rewrite.rename_uid("counter", "first").unwrap();
    rewrite.rename_state("counter", "state", "first").unwrap();
    assert!(rewrite.rename_uid("counter", "second").is_err());
    assert!(rewrite.rename_state("counter", "state", "second").is_err());

    let folder = tempfile::tempdir().unwrap();
    rewrite.write(folder.path().join("new")).unwrap();
    let new = Savepoint::open(folder.path().join("new")).unwrap();
    assert!(new.operator("first").unwrap().state("first").is_ok());
}
