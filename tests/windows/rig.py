"""Runs the Windows build under Wine and the Linux build beside it. `.ci/windows` sets both up."""

import os
import re
import signal
import sqlite3
import subprocess
import tempfile
import time
import unittest
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TypeVar

WINDOWS = ["wine", os.environ["READOUT_WINDOWS"]]
LINUX = [os.environ["READOUT_LINUX"]]
CORPUS = Path(os.environ["READOUT_CORPUS"])
HRIT = CORPUS / "samples/goes-messages/from-hrit-19137211100.dcp"
TESTS = Path(__file__).parent.parent
PASSWORD = "Wine-pw-2718"
PATIENCE = 120

T = TypeVar("T")


def with_drive(path: Path) -> str:
    """Wine shows the whole file system as Z:."""
    return "Z:" + str(path).replace("/", "\\")


def message(data: bytes, minute: int = 0, address: str = "CE0000AA") -> bytes:
    header = f"{address}2420400{minute:02}00G40+0NN093ENB{len(data):05}"
    return header.encode() + data + b"\n"


def hrit_messages() -> list[bytes]:
    """Each with the line break that follows it."""
    rest, messages = HRIT.read_bytes(), []
    while rest:
        end = 37 + int(rest[32:37]) + 1
        messages.append(rest[:end])
        rest = rest[end:]
    assert len(messages) == 31
    return messages


def eventually(what: str, probe: Callable[[], T | None]) -> T:
    deadline = time.monotonic() + PATIENCE
    while not (found := probe()):
        assert time.monotonic() < deadline, f"never happened: {what}"
        time.sleep(0.05)
    return found


class Process:
    """One that runs until it is stopped."""

    def __init__(self, command: list[str], folder: Path, log: Path) -> None:
        self.log = log
        with log.open("wb") as file:
            self.child = subprocess.Popen(
                command, cwd=folder, stdin=subprocess.DEVNULL, stdout=file, stderr=file
            )

    def wait_for(self, pattern: str) -> str:
        """Returns the pattern's last group, once its output has it."""

        def search() -> re.Match[str] | None:
            has_ended = self.child.poll() is not None
            text = self.log.read_text(errors="replace")
            found = re.search(pattern, text)
            assert found or not has_ended, f"it ended without {pattern}:\n{text}"
            return found

        try:
            found = eventually(pattern, search)
        except AssertionError as error:
            error.add_note(self.log.read_text(errors="replace"))
            raise
        return found[found.lastindex or 0]

    def interrupt(self) -> int:
        """Wine turns SIGINT into Ctrl-C."""
        self.child.send_signal(signal.SIGINT)
        return self.child.wait(PATIENCE)

    def kill(self) -> None:
        self.child.kill()
        self.child.wait()


class Case(unittest.TestCase):
    """Every command runs in a new folder, whose name has a blank and an accent."""

    def setUp(self) -> None:
        self.folder = Path(
            self.enterContext(tempfile.TemporaryDirectory(prefix="río "))
        )
        self.write("pw", PASSWORD + "\r\n")

    def write(self, name: str, content: str | bytes) -> None:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)

    def read(self, name: str) -> bytes:
        return (self.folder / name).read_bytes()

    def names_in(self, name: str) -> list[str]:
        return sorted(path.name for path in (self.folder / name).iterdir())

    def execute(
        self, command: list[str], status: int = 0, stdin: bytes = b""
    ) -> subprocess.CompletedProcess[bytes]:
        done = subprocess.run(
            command,
            cwd=self.folder,
            input=stdin,
            capture_output=True,
            timeout=PATIENCE,
            check=False,
        )
        self.assertEqual(done.returncode, status, done.stderr.decode(errors="replace"))
        return done

    def windows(self, *words: str, stdin: bytes = b"") -> bytes:
        return self.execute([*WINDOWS, *words], stdin=stdin).stdout

    def linux(self, *words: str, stdin: bytes = b"") -> bytes:
        return self.execute([*LINUX, *words], stdin=stdin).stdout

    def refused(self, status: int, cause: str, *words: str, stdin: bytes = b"") -> None:
        self.assertIn(
            cause, self.execute([*WINDOWS, *words], status, stdin).stderr.decode()
        )

    def start(self, *command: str) -> Process:
        handle, log = tempfile.mkstemp(".log", dir=self.folder)
        os.close(handle)
        process = Process(list(command), self.folder, Path(log))
        self.addCleanup(process.kill)
        return process

    def add_user(self, build: list[str], data: str) -> None:
        adding = ["user", "add", "me", "--password-stdin", "--data", data]
        self.execute([*build, *adding], stdin=PASSWORD.encode())

    def serve(self, build: list[str], *flags: str) -> tuple[Process, list[str]]:
        """Returns the flags to log in with too."""
        server = self.start(
            *build, "serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", *flags
        )
        address = server.wait_for(r"DDS is listening on (\S+)\n")
        return server, ["--server", address, "--user", "me", "--password-file", "pw"]

    def upstream(self, messages: bytes) -> list[str]:
        """Starts a Linux server, and returns the flags to log in with."""
        self.add_user(LINUX, "upstream")
        self.feed(messages)
        return self.serve(LINUX, "--data", "upstream")[1]

    def feed(self, messages: bytes) -> None:
        self.linux("import", "--data", "upstream", "-", stdin=messages)

    def query(self, database: str, sql: str) -> list[tuple[object, ...]]:
        """Only for a database that no Windows process has open: they lock in other ways."""
        with closing(sqlite3.connect(self.folder / database)) as connection:
            return connection.execute(sql).fetchall()

    @contextmanager
    def in_a_spreadsheet(self, name: str) -> Iterator[None]:
        command, pipe = ["wine", "hold.exe", name], subprocess.PIPE
        with subprocess.Popen(
            command, cwd=self.folder, stdin=pipe, stdout=pipe
        ) as holder:
            assert holder.stdout and holder.stdout.readline().strip() == b"holding"
            yield
