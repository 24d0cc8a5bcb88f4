"""Follows docs/getting-started.md and the README as a reader on Linux would.

Usage: guide.py READOUT [PLOT.png]      The second argument keeps the guide's picture.

| On the page                    | Here                                                     |
|--------------------------------|----------------------------------------------------------|
| "save this as `F`:", a block   | F is written; "the end of `F`:" adds to it               |
| "delete the line `L` from `F`" | That is done                                             |
| A `sh` or `crontab` block      | Each line is run                                         |
| A `console` block              | Run, and must print that, but for numbers and each `...` |
"""

import csv
import io
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import tomllib
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
DEMO_ADDRESS = "127.0.0.1:16100"
PATIENCE_SECONDS = 120
STATIONS = {"Alder Creek", "Slate Run", "Otter Brook", "Heron River"}


def pattern(shown: str) -> str:
    """Matches the output that a page shows, with any numbers, and anything for `...`."""
    parts = re.split(
        r"(^\.\.\.\n|\.\.\.|(?<![\w.])\d+(?:\.\d+)?|(?<=T)\d+| +)",
        shown,
        flags=re.MULTILINE,
    )
    loose = {"...\n": r"(?:.*\n)*", "...": ".*"}

    def translate(index: int, part: str) -> str:
        if index % 2 == 0:
            return re.escape(part)
        return loose.get(part, " +" if part.isspace() else r"\d+(?:\.\d+)?")

    return "".join(translate(index, part) for index, part in enumerate(parts))


class Reader:
    """Somebody at a terminal, in a home folder of their own."""

    def __init__(self, readout: Path, home: Path, running: ExitStack) -> None:
        installed = home / ".cargo/bin"
        installed.mkdir(parents=True)
        (installed / "readout").symlink_to(readout)
        self.home = self.folder = home
        self.running = running
        self.environment = {
            "HOME": str(home),
            "TMPDIR": str(home),
            "PATH": f"{installed}:{os.defpath}",
        }
        self.server = ""
        self.station_page = ""
        self.cron: list[tuple[int, str]] = []

    def follow(self, page: str) -> None:
        words = ""
        for token in MarkdownIt().parse(page):
            if token.type == "inline":
                words = " ".join(token.content.split())
                if edit := re.search(r"delete the line `(.+?)` from `(.+?)`", words):
                    self.delete_line(edit[1], self.folder / edit[2])
            elif token.type == "fence":
                self.block(
                    words, token.info, token.content.replace(DEMO_ADDRESS, self.server)
                )

    def block(self, words: str, language: str, text: str) -> None:
        if named := re.search(r"([Ss]ave this as|the end of) `(\S+)`:$", words):
            path = self.folder / named[2]
            before = path.read_text() if path.exists() else ""
            path.write_text(before + text if named[1] == "the end of" else text)
        elif language == "sh":
            for command in text.splitlines():
                self.type(command)
        elif language == "console":
            command, shown = text.removeprefix("$ ").split("\n", 1)
            printed = self.output(command)
            assert re.fullmatch(pattern(shown), printed), (
                f"{command} printed:\n{printed}"
            )
        elif language == "crontab":
            bare = {"HOME": str(self.home), "PATH": os.defpath}
            for line in text.splitlines()[1:]:
                done = self.run(line.split(maxsplit=5)[5], self.home, bare)
                self.cron.append((done.returncode, done.stdout))
        else:
            assert language in ("text", "powershell"), f"nothing is done with:\n{text}"

    def type(self, command: str) -> None:
        if command.startswith("cd "):
            self.folder /= command.removeprefix("cd ").replace("~", str(self.home))
        elif command.startswith("readout demo"):
            # If the usual port is taken, whatever has it must not be spoken to.
            ready = r"The server is (\S+), the user demo and the password demo"
            self.server = self.running.enter_context(self.start(command, ready))
            log = (self.home / "demo.log").read_text()
            assert self.server == DEMO_ADDRESS or f"{DEMO_ADDRESS} is taken" in log, log
        elif command.startswith("readout view"):
            with self.start(
                command.replace("view", "view --http 127.0.0.1:0", 1),
                r"(http://127\S+/)",
            ) as url:
                direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                with direct.open(
                    f"{url}station?platform=DE300026", timeout=PATIENCE_SECONDS
                ) as page:
                    self.station_page = page.read().decode()
        elif "-m venv" in command:
            # Ours has the libraries, at the versions that CI pins.
            (self.folder / command.split()[-1]).symlink_to(sys.prefix)
        elif "pip install" in command:
            self.output(f"{command} --no-index")
        else:
            self.output(command)

    def delete_line(self, start: str, path: Path) -> None:
        lines = path.read_text().splitlines(keepends=True)
        kept = [line for line in lines if not line.startswith(start)]
        assert len(kept) == len(lines) - 1, f"{path.name} has no line {start}"
        path.write_text("".join(kept))

    def run(
        self, command: str, folder: Path, environment: dict[str, str]
    ) -> subprocess.CompletedProcess[str]:
        print("$", command, flush=True)
        return subprocess.run(
            command,
            shell=True,
            cwd=folder,
            env=environment,
            text=True,
            check=False,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=PATIENCE_SECONDS,
        )

    def output(self, command: str) -> str:
        done = self.run(command, self.folder, self.environment)
        assert done.returncode == 0, f"status {done.returncode}:\n{done.stdout}"
        return done.stdout

    @contextmanager
    def start(self, command: str, ready: str) -> Iterator[str]:
        """Runs a command that lasts until Ctrl-C, and gives what `ready` finds in its output."""
        print("$", command, flush=True)
        words = shlex.split(command, comments=True)
        log = self.home / f"{words[1]}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                words, cwd=self.folder, env=self.environment, stdout=file, stderr=file
            )
        try:
            deadline = time.monotonic() + PATIENCE_SECONDS
            while not (found := re.search(ready, log.read_text())):
                assert process.poll() is None and time.monotonic() < deadline, (
                    log.read_text()
                )
                time.sleep(0.05)
            yield found[1]
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE_SECONDS) == 0, log.read_text()
        finally:
            process.kill()
            process.wait()


def check_the_draft(reader: Reader) -> None:
    """The page's settings are the draft with names, units and scales, and nothing else."""
    drafted = tomllib.loads((reader.folder / "draft.toml").read_text())["platform"][0]
    edited = tomllib.loads((reader.folder / "sensors.toml").read_text())["platform"][0]
    assert drafted.pop("draft") is True
    for platform in (drafted, edited):
        for sensor in platform["sensors"] + platform["trailing"]:
            for key in ("name", "unit", "scale", "offset"):
                sensor.pop(key, None)
    assert drafted == edited, drafted


def check_the_stages(reader: Reader) -> None:
    """The spreadsheet has what Heron River's messages say when they are read by hand."""
    rows = list(csv.DictReader(io.StringIO((reader.folder / "stage.csv").read_text())))
    assert {row["station"] for row in rows} == STATIONS
    exported = {
        row["time"]: row["stage (ft)"]
        for row in rows
        if row["station"] == "Heron River"
    }
    assert len(exported) > 600
    raw = reader.output(
        f"readout pull --server {reader.server} --user demo --password-file password.txt --address DE300026 --quiet"
    )
    by_hand = {}
    for message in raw.splitlines():
        sent = datetime.strptime(message[8:19], "%y%j%H%M%S").replace(tzinfo=UTC)
        newest = sent - timedelta(minutes=sent.minute % 15, seconds=sent.second)
        for back in range(8):
            high, middle, low = (
                ord(digit) & 63 for digit in message[38 + 6 * back :][:3]
            )
            measured = newest - timedelta(minutes=15 * back)
            by_hand[f"{measured:%F %T}"] = (
                f"{(high * 4096 + middle * 64 + low) / 100:.2f}"
            )
    assert exported.items() <= by_hand.items(), sorted(
        exported.items() - by_hand.items()
    )


def check_the_rest(reader: Reader) -> None:
    assert (
        "Heron River" in reader.station_page
        and "stage against time" in reader.station_page
    )
    assert (reader.folder / "password.txt").stat().st_mode & 0o077 == 0
    assert (reader.folder / "stage.png").read_bytes().startswith(b"\x89PNG")
    pulled, (status, report) = reader.cron
    assert pulled == (0, ""), pulled
    assert (
        status == 6 and "Otter Brook: Silent" in report and "Slate Run: " in report
    ), report


def follow_the_readme(reader: Reader) -> None:
    """Its way from addresses to a plot, in a new folder."""
    reader.folder = Path(tempfile.mkdtemp(dir=reader.home))
    reader.environment["READOUT_PASSWORD"] = "demo"
    tokens = MarkdownIt().parse((ROOT / "README.md").read_text())
    commands = next(token.content for token in tokens if token.info == "console")
    for command in commands.replace(DEMO_ADDRESS, reader.server).splitlines():
        reader.type(command.removeprefix("$ "))
    with (reader.folder / "gauges.csv").open() as file:
        rows = list(csv.DictReader(file))
    for platform, column in [("DE300001", "HG"), ("DE300026", "sensor1")]:
        assert (
            sum(row["platform"] == platform and row[column] != "" for row in rows) > 600
        )
    assert "sensor1 against time" in reader.station_page


def main() -> None:
    with tempfile.TemporaryDirectory() as home, ExitStack() as running:
        reader = Reader(Path(sys.argv[1]).resolve(), Path(home), running)
        reader.follow((ROOT / "docs/getting-started.md").read_text())
        check_the_draft(reader)
        check_the_stages(reader)
        check_the_rest(reader)
        for picture in sys.argv[2:]:
            shutil.copy(reader.folder / "stage.png", picture)
        follow_the_readme(reader)
    print("The guide holds.")


if __name__ == "__main__":
    main()
