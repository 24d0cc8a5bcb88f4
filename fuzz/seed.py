"""Fills a fuzzer's corpus folder with the starts of real samples: seed.py CORPUS TARGET."""

import base64
import json
import re
import sys
from collections.abc import Iterator
from hashlib import sha1
from pathlib import Path

MAX_LEN = 4096
FORMATS = 40
# IMFV2.83 is read only if it is dated just before the fuzzer's messages: day 354, minute 700.
MAGNETOMETER = b"`FKABl@" + b"@@@" * 13 + b"BDG" * 48 + b"@"


def contents(corpus: Path, *patterns: str) -> Iterator[tuple[str, bytes]]:
    for pattern in patterns:
        for path in sorted(corpus.glob(pattern)):
            if path.is_file():
                yield path.name, path.read_bytes()


def recorded_frames(corpus: Path) -> Iterator[tuple[str, bytes]]:
    for _, transcript in contents(corpus, "dds/transcripts/*.jsonl"):
        for line in map(json.loads, transcript.splitlines()):
            if "body_b64" in line:
                text = line.get("gunzip_text", "").encode()
                yield line["type"], text or base64.b64decode(line["body_b64"])


def provider_forms(corpus: Path) -> Iterator[bytes]:
    patterns = ("cases/gauges/provider-exports/*.*", "samples/iridium-delivery/*.csv")
    yield from (file for _, file in contents(corpus, *patterns))
    tests = Path(__file__).parent.parent / "tests/files/providers.rs"
    yield from re.findall(rb'(?s)r#"(.*?)"#', tests.read_bytes())
    yield b"IMEI: 300234010000040\nMOMSN: 1\nTransmit Time: 24-07-22 12:10\nData: 68\n"


def seeds(corpus: Path, target: str) -> Iterator[bytes]:
    frames = list(recorded_frames(corpus))
    goes = next(contents(corpus, "samples/goes-messages/from-hrit*"))[1]
    payloads = re.split(rb"\n?[0-9A-F]{8}\d{11}G.{17}", goes)
    if target == "frames":
        for letter, body in frames:
            yield b"FAF0%s%05d%s" % (letter.encode(), len(body), body)
    elif target == "criteria":
        yield from (body[50:] for letter, body in frames if letter == "g")
        yield from (file for _, file in contents(corpus, "samples/criteria/*"))
    elif target == "lists":
        yield from (body for letter, body in frames if letter == "u")
        yield from (file for _, file in contents(corpus, "samples/netlists/*"))
    elif target == "blocks":
        yield from (body for letter, body in frames if letter in "fnr")
    elif target == "files":
        kinds = ("goes-messages", "hrit", "iridium-directip", "iridium-email")
        yield from (
            file for _, file in contents(corpus, *(f"samples/{k}/*" for k in kinds))
        )
        yield from provider_forms(corpus)
    elif target == "posts":
        yield from provider_forms(corpus)
        yield b"imei=300234010000040&momsn=1&transmit_time=24-07-22+12:10:30&data=68"
        yield b'{"JWT":"eyJhbGciOiJSUzI1NiJ9.e30.AAAA"}'
        yield b"1\rTwo Creeks\r2\r:HG 0 #15 3.21\x03A?B"
    elif target == "receivers":
        yield from (
            b"\x40" + file for _, file in contents(corpus, "dds/criteria-cases/input*")
        )
        yield b"\x40\x01SXXX01 KWAL 1\x1eCE3E13BC 354120000data 45+0NN  49E\x03"
    elif target == "scripts":
        for _, file in contents(corpus, "samples/decodes/**/*.xml"):
            for statement in re.findall(rb"<FormatStatement[^>]*>([^<]*)", file):
                yield (
                    b" ".join(statement.split()) + b"\0" + payloads[len(statement) % 31]
                )
        for _, file in contents(corpus, "samples/decodes/*/*.decodescript"):
            yield re.sub(rb"(?m)^\w+:", b"", file) + b"\0" + payloads[4]
    elif target == "decoders":
        kinds_of_file = (
            "datawell",
            "devil-xbt",
            "esurfmar",
            "imma1",
            "immt",
            "spray-envelope",
        )
        files = list(contents(corpus, *(f"samples/{k}/**/*" for k in kinds_of_file)))
        for choice in range(FORMATS):
            yield from (bytes([choice]) + payload for payload in payloads)
            yield bytes([choice]) + MAGNETOMETER
            for name, file in files:
                yield bytes([0x80 | choice]) + name.encode() + b"\n" + file


def main() -> None:
    corpus, target = Path(sys.argv[1]), sys.argv[2]
    folder = Path(__file__).parent / "corpus" / target
    folder.mkdir(parents=True, exist_ok=True)
    for seed in seeds(corpus, target):
        limit = 2 * MAX_LEN if target == "files" else MAX_LEN
        (folder / sha1(seed[:limit]).hexdigest()).write_bytes(seed[:limit])


if __name__ == "__main__":
    main()
