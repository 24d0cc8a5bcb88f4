"""Measures how often `readout draft` is right: python3 benches/draft/run.py READOUT EXPORTS [DAYS [SEED]]

EXPORTS is a folder of DECODES platform files. Each distinct table layout in their scripts gets DAYS
separate days of traffic (default 20). A draft is right if decoding with it gives each sensor as a
series of its own, with every value at its time. Traffic cannot show when a sensor with one value
a message was read, so that value need only fall within its transmission's period.
"""

import csv
import io
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from datetime import datetime
from pathlib import Path
from random import Random

import layouts
from evidence import lack
from traffic import Day, Series, day_of

OUTCOMES = {
    (True, False): "right",
    (True, True): "undecided, and the first choice is right",
    (False, True): "undecided, and the first choice is wrong",
    (False, False): "wrong with no warning",
}


def is_right(day: Day, decoded: list[Series], period: int) -> bool:
    def is_same(truth: Series, count: int, found: Series) -> bool:
        if count > 1 or len(truth) != len(found):
            return truth == found
        pairs = zip(sorted(truth.items()), sorted(found.items()), strict=True)
        return all(
            sent[1] == read[1] and abs(sent[0] - read[0]) < period
            for sent, read in pairs
        )

    truths = zip(day.series, day.counts, strict=True)
    return all(
        any(is_same(truth, count, found) for found in decoded)
        for truth, count in truths
    )


def outcome(readout: str, day: Day, period: int, folder: Path) -> str:
    messages, settings = folder / "day.dcp", folder / "draft.toml"
    messages.write_bytes(day.messages)
    draft = subprocess.run(
        [readout, "draft", messages], capture_output=True, check=True
    ).stdout
    settings.write_bytes(draft)
    rows = subprocess.run(
        [readout, "decode", "--platforms", settings, messages],
        capture_output=True,
        check=False,
    )
    decoded: defaultdict[str, Series] = defaultdict(dict)
    for row in csv.DictReader(io.StringIO(rows.stdout.decode())):
        time = int(datetime.fromisoformat(row["time"]).timestamp())
        decoded[row["parameter"]][time] = float(row["value"]) if row["value"] else None
    return OUTCOMES[
        is_right(day, list(decoded.values()), period), b"UNDECIDED" in draft
    ]


def main(readout: str, exports: str, days: str = "20", seed: str = "1") -> None:
    found = list(layouts.read(Path(exports)))
    distinct = {layout.key(): layout for layout in found if layout}
    print(
        f"{len(found)} platforms; {sum(map(bool, found))} read a table, in {len(distinct)} distinct layouts"
    )
    totals: Counter[str] = Counter()
    by_lack: defaultdict[str, Counter[str]] = defaultdict(Counter)
    with tempfile.TemporaryDirectory() as folder:
        for layout in distinct.values():
            results: Counter[str] = Counter()
            for n in range(int(days)):
                day = day_of(
                    layout, "CE000001", Random(f"{seed} {layout.platform} {n}")
                )
                result = outcome(readout, day, layout.period, Path(folder))
                results[result] += 1
                by_lack[lack(day, layout.period)][result] += 1
            totals += results
            if results["right"] < int(days):
                print(f"  {layout.platform}: {dict(results)}", file=sys.stderr)
    for name in OUTCOMES.values():
        print(f"{totals[name] / totals.total():6.1%} {name} ({totals[name]})")
    print("The same four, by what the traffic lacks:")
    for reason, results in sorted(by_lack.items()):
        print(*(f"{results[name]:5}" for name in OUTCOMES.values()), reason)


if __name__ == "__main__":
    main(*sys.argv[1:])
