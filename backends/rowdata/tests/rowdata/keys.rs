//! The keys of SQL jobs. The command line's tests compare them with Flink's.

use typeloom::rowdata::RowData;
use typeloom::{Row, RowKind, Value};

use crate::support::*;

#[test]
fn a_key_is_the_row_of_its_columns_wherever_they_lie() {
    let sql = "ROW<note STRING, id INT, user ROW<`at` TIMESTAMP(9), name STRING>>";
    let rows: RowData = sql.parse().unwrap();
    let user = row([Value::Null, "a long name".into()]);
    let update = Row::new(["passed over".into(), 2.into(), user]).with_kind(RowKind::UpdateAfter);
    let record = dynamic(sql).to_bytes(&update.into()).unwrap();
    let key =
        |fields: &[&str], record: &[u8]| rows.key_selector(fields).unwrap().key(record).unwrap();
    assert_eq!(key(&["id"], &record).key_group(128), 93);
    assert_eq!(key(&["1"], &record), key(&["f1"], &record));

    let of_columns = |sql: &str, value| {
        let selector = sql.parse::<RowData>().unwrap().key_selector(&["*"]).unwrap();
        selector.key(&dynamic(sql).to_bytes(&value).unwrap()).unwrap()
    };
    let flat = "ROW<t TIMESTAMP(9), name STRING, id INT>";
    let fields = ["user.at", "user.name", "id"];
    assert_eq!(
        key(&fields, &record),
        of_columns(flat, row([Value::Null, "a long name".into(), 2.into()]))
    );
    let no_user = dynamic(sql).to_bytes(&row([Value::Null, 2.into(), Value::Null])).unwrap();
    assert_eq!(key(&fields, &no_user), of_columns(flat, row([Value::Null, Value::Null, 2.into()])));
    assert_eq!(of_columns("INT", 2.into()), key(&["id"], &record));
    assert_eq!(of_columns("STRING", "a long name".into()), key(&["user.name"], &record));

    fails(rows.key_selector(&["user.nme"]), &["`user`", "no field `nme`", "`name`"]);
    fails(rows.key_selector(&["id.x"]), &["INT has no field `x`"]);
    fails(rows.key_selector(&["id"]).unwrap().key(&record[..20]), &["ends"]);
}
