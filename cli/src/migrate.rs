//! The conversion that `migrate` makes.

use typeloom::{Converter, Migration, Snapshot};

use crate::args::{Args, KryoVersion};
use crate::failure::{Failure, Result};
use crate::schema::has_kryo;

/// Builds the converter. `renames` and `renamed_classes` hold alternating old and new names.
pub fn converter(
    args: &Args,
    [old, new]: [&Snapshot; 2],
    to_kryo: Option<KryoVersion>,
    [renames, renamed_classes]: [&[String]; 2],
) -> Result<Converter> {
    // `--classes` is loaded through a Kryo, and tells primitives from boxes even in other parts.
    let for_classes =
        (args.has_classes() && !has_kryo(old) && !has_kryo(new)).then_some(KryoVersion::Five);
    let writing = args.config(to_kryo.or(args.kryo).or(for_classes))?;
    // Old Kryo parts must be read with `--kryo`, never with the version from `--to-kryo`.
    let reading = if has_kryo(old) { args.config(args.kryo)? } else { writing.clone() };

    let (renames, _) = renames.as_chunks();
    let migration = Migration::new(old, new).fill_every_field();
    let migration =
        renames.iter().fold(migration, |migration, [from, to]| migration.rename_field(from, to));
    let migration = (renamed_classes.as_chunks().0.iter())
        .fold(migration, |migration, [from, to]| migration.rename_class(from, to));
    let converter = migration.build(&reading, &writing)?;
    let is_applied =
        |[from, to]: &[String; 2]| converter.renamed().contains(&(from.clone(), to.clone()));
    match renames.iter().find(|rename| !is_applied(rename)) {
        Some([from, to]) => Err(Failure::usage(format_args!(
            "--rename-field: no class has lost a field `{from}` and gained a field `{to}`"
        ))),
        None => Ok(converter),
    }
}
