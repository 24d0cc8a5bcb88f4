"""Times `readout decode --as imma` against cdm-reader-mapper on the same reports.

    pip install cdm-reader-mapper==2.4.1
    cargo build --release
    READOUT_CORPUS=../shared python benches/imma.py

Exits with 1 if a target is missed.
"""

import argparse
import importlib
import itertools
import os
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

TARGET_RATIO = 20
TARGET_MEGABYTES = 50
# The peer fails on supplements that are not UTF-8.
TO_ASCII = bytes(range(127)).ljust(256, b"?")


@dataclass
class Timing:
    reports: int
    seconds: float

    @property
    def rate(self) -> float:
        return self.reports / self.seconds

    def __str__(self) -> str:
        return f"{self.reports:,} reports in {self.seconds:.2f} s, {self.rate:,.0f}/s"


def real_reports(corpus: Path) -> list[bytes]:
    files = sorted((corpus / "samples/imma1").glob("*.imma"))
    files = [file for file in files if not file.name.startswith("constructed")]
    if not files:
        sys.exit(f"no IMMA samples under {corpus}: set READOUT_CORPUS")
    return [
        line
        for file in files
        for line in file.read_bytes().translate(TO_ASCII).splitlines()
    ]


def generate(samples: list[bytes], count: int, path: Path) -> None:
    """Repeats the samples, each round in another year so that few reports coincide."""
    years = itertools.cycle(range(1700, 2025))
    lines = (b"%d%s\n" % (year, line[4:]) for year in years for line in samples)
    with path.open("wb") as file:
        file.writelines(itertools.islice(lines, count))


def time_readout(command: list[str], reports: int, output: str) -> tuple[Timing, float]:
    """Also gives the peak megabytes, which are never below this script's own."""
    with open(output, "wb") as csv:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=csv)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        sys.exit(f"readout ended with status {process.returncode}")
    return Timing(reports, seconds), usage.ru_maxrss * 1024 / 1e6


def check_readout(command: list[str], reports: int) -> None:
    """Every report has a year, so the CSV must have a row of that name for each."""
    rows = subprocess.run(command, capture_output=True, check=True).stdout
    if (found := rows.count(b",YR,")) != reports:
        sys.exit(f"readout gave {found} of {reports} reports")


def refuse_network(event: str, _arguments: tuple[object, ...]) -> None:
    if event in ("socket.connect", "socket.getaddrinfo"):
        raise OSError("the benchmark does not use the network")


def time_peer(path: Path, reports: int, output: str) -> tuple[Timing, Timing]:
    """Reading alone, then with writing CSV. Its import and validation are left out."""
    sys.addaudithook(refuse_network)
    warnings.simplefilter("ignore")
    peer = importlib.import_module("cdm_reader_mapper")
    start = time.perf_counter()
    table = peer.read_mdf(str(path), imodel="icoads", validate_flag=False).data
    read = time.perf_counter()
    table.to_csv(output, index=False)
    written = time.perf_counter()
    if len(table) != reports:
        sys.exit(f"cdm-reader-mapper gave {len(table)} of {reports} reports")
    return Timing(reports, read - start), Timing(reports, written - start)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    binary = Path(__file__).parent.parent / "target/release/readout"
    parser.add_argument("--readout", default=str(binary), help="the binary to time")
    parser.add_argument("--reports", type=int, default=1_000_000)
    parser.add_argument("--peer-reports", type=int, default=20_000)
    parser.add_argument("--output", default=os.devnull, help="where the CSV goes")
    args = parser.parse_args()
    samples = real_reports(Path(os.environ.get("READOUT_CORPUS", "../shared")))
    decode = [args.readout, "decode", "--as", "imma"]

    with tempfile.TemporaryDirectory() as folder:
        whole, part = Path(folder, "whole.imma"), Path(folder, "part.imma")
        generate(samples, args.reports, whole)
        generate(samples, args.peer_reports, part)
        print(f"input: {whole.stat().st_size / 1e6:.0f} MB; CSV to {args.output}")
        long, long_peak = time_readout([*decode, str(whole)], args.reports, args.output)
        print(f"readout, a row for each value: {long}, peak {long_peak:.0f} MB")
        wide, wide_peak = time_readout(
            [*decode, "--wide", str(whole)], args.reports, args.output
        )
        print(f"readout --wide: {wide}, peak {wide_peak:.0f} MB")
        # These grow this process, whose size a later child would inherit.
        check_readout([*decode, str(part)], args.peer_reports)
        reading, peer = time_peer(part, args.peer_reports, args.output)
        print(f"cdm-reader-mapper, reading alone: {reading}")
        print(f"cdm-reader-mapper, to CSV: {peer}")

    ratio = long.rate / peer.rate
    print(f"times as fast: {ratio:.1f}, or {wide.rate / peer.rate:.1f} with --wide")
    is_met = ratio >= TARGET_RATIO and max(long_peak, wide_peak) < TARGET_MEGABYTES
    verdict = "met" if is_met else "MISSED"
    print(f"target of {TARGET_RATIO} times in under {TARGET_MEGABYTES} MB: {verdict}")
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
