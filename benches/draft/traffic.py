"""Makes a day of plausible messages for a layout, and says what they hold."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from random import Random

from layouts import LINE_END, Layout

DAY = 86_400
START = int(datetime(2026, 3, 10, tzinfo=UTC).timestamp())
KINDS = {"river": 45, "daily": 15, "rain": 15, "noisy": 10, "flat": 10, "missing": 5}
"""Each kind of series, and its share in 100."""
SHARE_WITH_OUTAGE = 0.1
SHARE_OF_MESSAGES_LOST = 0.05

Series = dict[int, float | None]
"""Values as sent, by Unix time."""


@dataclass
class Day:
    messages: bytes
    series: list[Series]
    counts: list[int]
    intervals: list[int]
    kinds: list[str]
    maker: str
    takes_turns: bool


def measure(random: Random, interval: int) -> tuple[str, dict[int, int | None]]:
    """One sensor's kind, and its counts from a day before the first message until the last."""
    kind = random.choices(list(KINDS), list(KINDS.values()))[0]
    level = math.exp(random.uniform(math.log(50), math.log(60_000)))
    step = math.exp(random.uniform(math.log(0.3), math.log(10)))
    trend, peak = random.gauss(0, step), random.uniform(0, DAY)
    if kind == "daily" and random.random() < 0.3:
        level = 0
    if kind in ("rain", "flat") and random.random() < 0.3:
        level = 0
    is_raining = False
    outage = (
        START + random.uniform(0, DAY)
        if random.random() < SHARE_WITH_OUTAGE
        else math.inf
    )
    values: dict[int, int | None] = {}
    for time in range((START - DAY) // interval * interval, START + 2 * DAY, interval):
        value = level
        if kind == "river":
            trend = 0.95 * trend + random.gauss(0, step / 3)
            level += trend
            value = level + random.gauss(0, step / 2)
        elif kind == "daily":
            value += 60 * step * math.sin(
                (time - peak) * math.tau / DAY
            ) + random.gauss(0, step)
        elif kind == "rain":
            is_raining = random.random() < (0.7 if is_raining else 0.02)
            value = level = level + is_raining * random.expovariate(1 / 3)
        elif kind == "noisy":
            value += random.gauss(0, 5 * step)
        values[time] = (
            None
            if kind == "missing" or outage <= time < outage + 4 * 3600
            else round(value)
        )
    return kind, values


def pseudobinary(number: int) -> str:
    return "".join(
        "?" if (number >> shift) & 63 == 63 else chr(64 + ((number >> shift) & 63))
        for shift in (12, 6, 0)
    )


def spell(count: int | None, number: str, decimals: int) -> tuple[str, float | None]:
    """A count as the logger sends it, and the number that this stands for."""
    if count is None:
        return {"text": "/////", "fp2": "I?~"}.get(number, "///"), None
    if number == "text":
        text = f"{count / 10**decimals:.{decimals}f}"
        return text, float(text)
    if number == "fp2":
        value = count / 100
        places = next(
            places for places in (3, 2, 1, 0) if abs(round(value * 10**places)) <= 7999
        )
        mantissa = abs(round(value * 10**places))
        return pseudobinary((value < 0) << 15 | places << 13 | mantissa), math.copysign(
            mantissa / 10**places, value
        )
    return pseudobinary(
        131_072 - count if number == "sign-magnitude" and count < 0 else count
    ), count


def day_of(layout: Layout, address: str, random: Random) -> Day:
    sensors = [sensor for sensor in dict.fromkeys(layout.sensors) if sensor != LINE_END]
    counts = {sensor: layout.sensors.count(sensor) for sensor in sensors}
    intervals = [layout.intervals[sensor] for sensor in sensors]
    drawn = [measure(random, interval) for interval in intervals]
    measured = dict(zip(sensors, (values for _, values in drawn), strict=True))
    decimals = {sensor: random.choice((1, 2, 2)) for sensor in sensors}
    series: dict[int, Series] = {sensor: {} for sensor in sensors}
    # A script skips its header unread, so the maker is drawn from those whose header has that length.
    number, maker = layout.number, ""
    if layout.header == 4 and number in ("signed", "sign-magnitude"):
        is_sutron = (
            number == "signed" and not layout.is_oldest_first and random.random() < 0.6
        )
        maker, number = (
            ("sutron", number) if is_sutron else ("waterlog", "sign-magnitude")
        )
    sent_first = [sensor for sensor in layout.sensors if sensor != LINE_END][:2]
    takes_turns = sent_first[:1] != sent_first[1:]
    messages = []
    for sent in range(
        START + layout.first_transmission % layout.period, START + DAY, layout.period
    ):
        if random.random() < SHARE_OF_MESSAGES_LOST:
            continue
        age = sent // 60 % (min(layout.intervals.values()) // 60)
        headers = {
            "sutron": f"bB1{chr(64 + age)}",
            "waterlog": " BST" if takes_turns else " BCT",
        }
        data, seen = (
            headers.get(maker, '"' + "@" * (layout.header - 1)),
            dict.fromkeys(sensors, 0),
        )
        for sensor in layout.sensors:
            if sensor == LINE_END:
                data += "\r\n"
                continue
            interval, index = layout.intervals[sensor], seen[sensor]
            time = (
                sent // interval
                - (counts[sensor] - 1 - index if layout.is_oldest_first else index)
            ) * interval
            text, series[sensor][time] = spell(
                measured[sensor][time], number, decimals[sensor]
            )
            data += f" {text}" if number == "text" else text
            seen[sensor] += 1
        data += random.choice("ijk") if layout.has_battery_byte else ""
        stamp = datetime.fromtimestamp(sent, UTC).strftime("%y%j%H%M%S")
        messages.append(f"{address}{stamp}G45+0NN049EXE{len(data):05}{data}\n")
    return Day(
        "".join(messages).encode(),
        list(series.values()),
        list(counts.values()),
        intervals,
        [kind for kind, _ in drawn],
        maker,
        takes_turns,
    )
