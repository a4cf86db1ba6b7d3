//! What each command does.

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use clap::CommandFactory;
use typeloom::rowdata::KeyHasher;
use typeloom::{Converter, ExecutionConfig, Rules, Serializer, Snapshot, Value, Verdict};
use typeloom::{key_group, operator_index};
use typeloom_confluent::json;
use typeloom_json::{Parser, Texts};

use crate::args::{Args, Command, FOR_NEEDS_PARQUET, KeysArgs, RegistryArgs, TypeArgs, is_parquet};
use crate::failure::{Failure, Result};
use crate::io::input::{self, InputFile};
use crate::io::output::OutputFile;
use crate::records::InputRecords;
use crate::{histogram, migrate, parquet, schema, state, terminal};

const KRYO_ON_BOTH_SIDES: &str = "both types have parts that Kryo writes, which no verdict covers. Flink 2.x \
    misreads those of 1.x: convert them with `migrate --kryo 2 --to-kryo 5`";

const HASH_OF_A_ROW: &str = "these are the keys of a DataStream job, which hashes Java's values. A SQL or Table \
    job hashes its own rows, and gives other key groups: add `--row-data` for those";

/// Whether `text` is a SQL type. Only those say which parts are nullable.
fn is_sql(text: &str, config: &ExecutionConfig) -> bool {
    Snapshot::from_type_text(text, config).is_ok_and(|snapshot| !snapshot.allows_nulls_anywhere())
}

struct Invocation<'a> {
    config: ExecutionConfig,
    args: &'a Args,
    out: OutputFile,
}

pub fn run(args: Args) -> Result<ExitCode> {
    // A savepoint determines the Kryo version, so `state` commands build their own config.
    if let Command::State(command) = &args.command {
        return state::run(&args, command);
    }
    let config = args.config(args.kryo)?;
    let out = OutputFile::create(args.output.as_deref(), args.command.data_file().as_slice())?;
    let mut run = Invocation { config, args: &args, out };
    match &args.command {
        Command::Explain { ty } => {
            let explanation = run.config.explain(&run.load(ty)?);
            writeln!(run.out, "{explanation}")?
        }
        Command::Decode { ty, .. } | Command::Encode { ty, .. }
            if args.row_data && !ty.is_given(&args) =>
        {
            return Err(Failure::usage(schema::ROW_DATA_NEEDS_SQL));
        }
        Command::Decode { ty, registry, reader, file } if is_parquet(args.output.as_deref()) => {
            if registry.url.is_some() {
                return Err(Failure::usage(
                    "a Parquet file has one schema, and framed messages may have several; print them as JSON Lines",
                ));
            }
            let snapshot = ty.is_given(&args).then(|| run.load(ty)).transpose()?;
            parquet::decode((&args, &run.config), (snapshot.as_ref(), file), *reader, &mut run.out)?
        }
        Command::Decode { reader: Some(_), .. } => return Err(Failure::usage(FOR_NEEDS_PARQUET)),
        Command::Decode {
            registry: registry @ RegistryArgs { url: Some(url), .. }, file, ..
        } => {
            let client = registry.client(url)?;
            json::decode(&client, &run.config, args.framing(), run.open(file)?, &mut run.out)?
        }
        Command::Decode { ty, file, .. } => run.decode(ty, file)?,
        Command::Encode {
            registry: registry @ RegistryArgs { url: Some(url), .. },
            schema_id,
            file,
            ..
        } => {
            run.out.refuse_terminal()?;
            registry.encoder(url, (*schema_id, args.message.as_deref()), &run.config)?.encode_all(
                args.framing(),
                run.open(file)?,
                &mut run.out,
            )?
        }
        Command::Encode { ty, file, .. } => {
            let (parser, serializer) = run.json_reader(ty)?;
            run.out.refuse_terminal()?;
            let texts = Texts::new(run.open(file)?, &run.config);
            parser.write_all(texts, args.writer(&serializer, &mut run.out))?
        }
        Command::Check { rules, old, new } => {
            return run.check(
                &schema::load(old, &args)?,
                &schema::load(new, &args)?,
                (*rules).into(),
            );
        }
        Command::Migrate { old, new, file, to_kryo, rename_field, rename_class } => {
            let old = schema::load(old, &args)?;
            let new = schema::load(new, &args)?;
            run.out.refuse_terminal()?;
            let renames = [&rename_field[..], rename_class];
            run.migrate(&migrate::converter(&args, [&old, &new], *to_kryo, renames)?, file)?
        }
        Command::Codegen { ty } => {
            let code = typeloom_codegen::generate(&run.load(ty)?, &run.config)?;
            write!(run.out, "{code}")?
        }
        Command::Keys(keys) => run.keys(keys)?,
        Command::Completions { shell } => {
            // `generate` would panic if the output failed.
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Args::command(), "typeloom", &mut script);
            run.out.write_all(&script)?
        }
        Command::State(_) => {}
    }
    run.out.finish()?;
    Ok(ExitCode::SUCCESS)
}

impl Invocation<'_> {
    fn load(&self, ty: &TypeArgs) -> Result<Snapshot> {
        ty.load(&self.config, self.args)
    }

    fn decode(&mut self, ty: &TypeArgs, file: &Path) -> Result<()> {
        let snapshot = ty.is_given(self.args).then(|| self.load(ty)).transpose()?;
        InputRecords::open((self.args, &self.config), snapshot.as_ref(), self.open(file)?)?
            .print(&self.config, &mut self.out)
    }

    fn check(mut self, old: &Snapshot, new: &Snapshot, rules: Rules) -> Result<ExitCode> {
        let compatibility = self.config.check_compatibility(old, new, rules);
        if schema::has_kryo(old) && schema::has_kryo(new) {
            terminal::say("warning", KRYO_ON_BOTH_SIDES);
        }
        let written = writeln!(self.out, "{compatibility}").and_then(|()| self.out.finish());
        // Exit with 1 even if the report could not be written, since scripts rely on it.
        if compatibility.verdict() == Verdict::Incompatible {
            return Ok(ExitCode::FAILURE);
        }
        Ok(written.map(|()| ExitCode::SUCCESS)?)
    }

    fn migrate(&mut self, converter: &Converter, file: &Path) -> Result<()> {
        let mut records = self.args.framed(converter.reader().reader(self.open(file)?));
        converter.changes().iter().for_each(|change| terminal::say("note", change));
        // Kryo parts are converted here by their classes, so they need no note.
        let unchecked = converter.unchecked().iter().filter(|part| part.serializer != "kryo");
        unchecked.for_each(|part| terminal::say("note", part));
        let mut value = Value::Null;
        let mut migrated = self.args.writer(converter.writer(), &mut self.out);
        for number in 1u64.. {
            let start = records.offset();
            let failure = |error| Failure::data(format_args!("record {number}"), error);
            if !records.read_into(&mut value).map_err(failure)? {
                break;
            }
            migrated.write(&value).map_err(|error| failure(error.with_offset(Some(start))))?;
        }
        Ok(migrated.flush()?)
    }

    fn keys(&mut self, keys: &KeysArgs) -> Result<()> {
        let groups = keys.max_parallelism;
        let operators = keys.parallelism.unwrap_or(1);
        if operators > groups {
            return Err(Failure::usage(format_args!(
                "--parallelism is above --max-parallelism, which is {groups}"
            )));
        }
        let (parser, serializer) = self.json_reader(&keys.ty)?;
        let fields: Vec<_> = keys.fields.iter().map(|field| field.trim()).collect();
        let hasher = KeyHasher::new(&serializer, &fields).map_err(Failure::usage)?;
        if !self.args.row_data
            && keys.ty.text.as_ref().is_some_and(|text| is_sql(text, &self.config))
        {
            terminal::say("note", HASH_OF_A_ROW);
        }

        let mut counts = vec![0; operators as usize];
        let mut texts = Texts::new(self.open(&keys.file)?, &self.config);
        let mut record = Vec::new();
        let out = &mut self.out;
        while let Some((position, json)) = texts.next_value()? {
            record.clear();
            parser.write(json, &serializer, &mut record).map_err(|error| position.error(error))?;
            let hash = hasher.hash_code(&record)?;
            let group = key_group(hash, groups);
            let operator = operator_index(group, groups, operators);
            match keys.parallelism {
                _ if keys.summary => counts[operator as usize] += 1,
                Some(_) => {
                    writeln!(out, r#"{{"hash":{hash},"key_group":{group},"operator":{operator}}}"#)?
                }
                None => writeln!(out, r#"{{"hash":{hash},"key_group":{group}}}"#)?,
            }
        }
        if keys.summary {
            histogram::draw(&counts, &mut self.out)?;
        }
        Ok(())
    }

    fn open(&self, file: &Path) -> Result<InputFile> {
        Ok(input::open(file)?.with_progress(&self.out))
    }

    fn json_reader(&self, ty: &TypeArgs) -> Result<(Parser, Serializer<Value>)> {
        let snapshot = self.load(ty)?;
        let serializer = snapshot.create_serializer(&self.config)?;
        let is_sql = ty.text.is_some() && (self.args.row_data || !snapshot.allows_nulls_anywhere());
        let parser = Parser::new(&snapshot, &self.config)?;
        Ok((if is_sql { parser.with_sql_nulls() } else { parser }, serializer))
    }
}
