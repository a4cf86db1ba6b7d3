"""Compares `typeloom decode` and `encode` with Google's own library, on seeded schemas."""

import base64
import importlib
import json
import pkgutil
import random
import struct
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.descriptor import FieldDescriptor

Json = Any
# A message, or one of the descriptors, whose classes differ between the library's implementations.
Message = Any
Descriptor = Any

SCHEMAS = 100
INTEGERS = [
    f"{kind}{bits}" for kind in ("int", "uint", "sint", "fixed", "sfixed") for bits in (32, 64)
]
KEYS = [*INTEGERS, "bool", "string"]
PACKABLE = [*INTEGERS, "bool", "float", "double", "E"]
TYPES = [*PACKABLE, "string", "bytes", "M", "N", "O"]
NUMBERS = [1, 2, 3, 4, 5, 15, 16, 17, 2047, 2048, 300_000, 536_870_911]
DEFAULTS = {"sint32": "-5", "double": "1.5", "string": '"x"', "bool": "true", "E": "C"}
GENERATED = Path(__file__).resolve().parents[2] / "typeloom/tests/api/protobuf/order.proto"


def random_schema(rng: random.Random) -> str:
    is_proto2 = rng.random() < 0.5
    lines = [f'syntax = "proto{2 if is_proto2 else 3}";', "enum E { A = 0; B = -1; C = 500; }"]
    for name in "MNO":
        fields: list[str] = []
        members: list[str] = []
        for number in rng.sample(NUMBERS, rng.randrange(len(NUMBERS))):
            kind = rng.choice(TYPES)
            field = f"{kind} f{number} = {number}"
            forms = [f"optional {field};", f"repeated {field};"]
            forms.append(f"map<{rng.choice(KEYS)}, {kind}> f{number} = {number};")
            if kind in PACKABLE:
                forms.append(f"repeated {field} [packed = {str(is_proto2).lower()}];")
            if is_proto2:
                forms.append(f"optional group G{number} = {number} {{ repeated {kind} x = 1; }}")
            else:
                forms += [f"{field};"] * 2
            if is_proto2 and kind in DEFAULTS:
                forms.append(f"optional {field} [default = {DEFAULTS[kind]}];")
            if rng.random() < 0.2:
                members.append(f"{field};")
            else:
                fields.append(rng.choice(forms))
        oneof = ["oneof choice {", *members, "}"] if members else []
        lines += [f"message {name} {{", *fields, *oneof, "}"]
    return "\n".join(lines)


def compile_schema(path: Path) -> descriptor_pool.DescriptorPool:
    """What protoc makes of a file."""
    protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{path.parent}", "--include_imports"]
    done = subprocess.run([*protoc, "-o/dev/stdout", path.name], stdout=subprocess.PIPE, check=True)
    pool = descriptor_pool.DescriptorPool()
    for file in descriptor_pb2.FileDescriptorSet.FromString(done.stdout).file:
        pool.Add(file)
    return pool


def random_scalar(field: Descriptor, rng: random.Random) -> Json:
    bits = 0 if rng.random() < 0.2 else rng.getrandbits(rng.randint(1, 64))
    values = {
        FieldDescriptor.CPPTYPE_INT32: (bits + 2**31) % 2**32 - 2**31,
        FieldDescriptor.CPPTYPE_INT64: (bits + 2**63) % 2**64 - 2**63,
        FieldDescriptor.CPPTYPE_UINT32: bits % 2**32,
        FieldDescriptor.CPPTYPE_UINT64: bits,
        FieldDescriptor.CPPTYPE_BOOL: bool(bits % 2),
        FieldDescriptor.CPPTYPE_FLOAT: bits % 1000 / -8,
        FieldDescriptor.CPPTYPE_DOUBLE: bits / 3,
        FieldDescriptor.CPPTYPE_STRING: "aé😀" * (bits % 30),
    }
    if field.enum_type:
        return rng.choice(field.enum_type.values).number
    if field.type == FieldDescriptor.TYPE_BYTES:
        return rng.randbytes(bits % 4)
    return values[field.cpp_type]


def is_map(field: Descriptor) -> bool:
    return bool(field.message_type and field.message_type.GetOptions().map_entry)


def fill(message: Message, depth: int, rng: random.Random) -> Message:
    for field in message.DESCRIPTOR.fields if depth else []:
        for _ in range(rng.randrange(4)):
            slot = getattr(message, field.name)
            if is_map(field):
                key, value = field.message_type.fields
                if value.message_type:
                    fill(slot[random_scalar(key, rng)], depth - 1, rng)
                else:
                    slot[random_scalar(key, rng)] = random_scalar(value, rng)
            elif field.message_type:
                fill(slot.add() if field.is_repeated else slot, depth - 1, rng).SetInParent()
            elif field.is_repeated:
                slot.append(random_scalar(field, rng))
            else:
                setattr(message, field.name, random_scalar(field, rng))
    return message


def value_as_json(field: Descriptor, value: Json) -> Json:
    if field.message_type:
        return as_json(value)
    if field.enum_type:
        return field.enum_type.values_by_number[value].name
    return base64.b64encode(value).decode() if isinstance(value, bytes) else value


def as_json(message: Message) -> Json:
    """What `docs/protobuf.md` says that typeloom prints, with the entries of each map sorted."""
    fields: dict[str, Json] = {}
    for field in message.DESCRIPTOR.fields:
        value = getattr(message, field.name)
        if is_map(field):
            side = field.message_type.fields[1]
            fields[field.name] = sorted([key, value_as_json(side, value[key])] for key in value)
        elif field.is_repeated:
            fields[field.name] = [value_as_json(field, element) for element in value]
        elif field.has_presence and not message.HasField(field.name):
            fields[field.name] = None
        else:
            fields[field.name] = value_as_json(field, value)
    return fields


def with_sorted_maps(printed: Json) -> Json:
    """Only a map has lists for its elements."""
    if isinstance(printed, dict):
        return {name: with_sorted_maps(value) for name, value in printed.items()}
    if not isinstance(printed, list):
        return printed
    elements = [with_sorted_maps(element) for element in printed]
    return sorted(elements) if elements and isinstance(elements[0], list) else elements


@dataclass(frozen=True)
class Typeloom:
    binary: str
    schema: Path
    message: str

    def run(self, command: str, stream: bytes) -> bytes:
        options = ["--proto", str(self.schema), "--message", self.message, "--length-prefixed"]
        command_line = [self.binary, command, *options, "-"]
        return subprocess.run(command_line, input=stream, stdout=subprocess.PIPE, check=True).stdout

    def decode(self, payloads: list[bytes]) -> list[Json]:
        stream = b"".join(struct.pack(">i", len(payload)) + payload for payload in payloads)
        return [json.loads(line) for line in self.run("decode", stream).splitlines()]

    def encode(self, values: list[Json]) -> list[bytes]:
        stream = self.run("encode", "\n".join(map(json.dumps, values)).encode())
        payloads = []
        while stream:
            end = 4 + struct.unpack(">i", stream[:4])[0]
            payloads.append(stream[4:end])
            stream = stream[end:]
        return payloads


def check_both_ways(typeloom: Typeloom, kind: Message, rng: random.Random) -> None:
    # Messages that stand back to back merge, which brings up every other order and every repeat.
    counts = [1] * 6 + [2, 2, 3, 0]
    payloads = [
        b"".join(fill(kind(), 3, rng).SerializeToString() for _ in range(n)) for n in counts
    ]
    messages = [kind.FromString(payload) for payload in payloads]
    expected = [as_json(message) for message in messages]
    assert list(map(with_sorted_maps, typeloom.decode(payloads))) == expected, typeloom
    assert [kind.FromString(payload) for payload in typeloom.encode(expected)] == messages, typeloom


def check_built_in_imports(binary: str, folder: Path, rng: random.Random) -> int:
    """Each file of `google/type` must have Google's own numbers, types and names."""
    package = importlib.import_module("google.type")
    names = [module.name for module in pkgutil.iter_modules(package.__path__)]
    for name in names:
        file = importlib.import_module(f"google.type.{name}").DESCRIPTOR
        schema = folder / "imports.proto"
        schema.write_text(f'syntax = "proto3"; import "{file.name}";')
        # These two hold a well-known type that has a form of its own.
        for message in file.message_types_by_name.values():
            typeloom = Typeloom(binary, schema, message.full_name)
            if name in ("color_pb2", "interval_pb2"):
                assert list(typeloom.decode([b""])[0]) == list(message.fields_by_name)
            else:
                check_both_ways(typeloom, message_factory.GetMessageClass(message), rng)
        for symbols in file.enum_types_by_name.values():
            holder = f"message M {{ repeated {symbols.full_name} v = 1; }}"
            schema.write_text(schema.read_text() + holder)
            payload = bytes(byte for value in symbols.values for byte in (8, value.number))
            printed = Typeloom(binary, schema, "M").decode([payload])
            assert printed == [{"v": [value.name for value in symbols.values]}]
    return len(names)


def check_all(binary: str, folder: Path, first_seed: int) -> None:
    compile_schema(GENERATED).FindMessageTypeByName("shop.Order")
    imports = check_built_in_imports(binary, folder, random.Random(first_seed))
    for seed in range(first_seed, first_seed + SCHEMAS):
        rng = random.Random(seed)
        schema = folder / f"seed{seed}.proto"
        schema.write_text(random_schema(rng))
        kind = message_factory.GetMessageClass(compile_schema(schema).FindMessageTypeByName("M"))
        check_both_ways(Typeloom(binary, schema, "M"), kind, rng)
    print(f"{SCHEMAS} schemas and {imports} imports agree with Google's library")
