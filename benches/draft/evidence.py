"""Says what a day's traffic lacks, from what it truly holds and without any draft."""

from traffic import Day


def lack(day: Day, period: int) -> str:
    """The first reason why other settings would explain the same messages as well."""
    several = [index for index, count in enumerate(day.counts) if count > 1]
    moving = [index for index in several if len(set(day.series[index].values())) > 1]

    def shapes(sensors: list[int]) -> set[tuple[int, int]]:
        return {(day.counts[index], day.intervals[index]) for index in sensors}

    def is_unrepeated_noise(index: int) -> bool:
        return (
            day.kinds[index] == "noisy"
            and None not in day.series[index].values()
            and day.counts[index] * day.intervals[index] <= period
        )

    if day.takes_turns and len({day.intervals[index] for index in several}) > 1:
        return "slower sensors in some rows"
    if several and not moving:
        return "nothing moves, " + ("with" if day.maker == "sutron" else "no") + " age"
    if moving and day.maker != "sutron" and all(map(is_unrepeated_noise, moving)):
        return "only noise, sent once"
    if shapes(several) != shapes(moving):
        return "a still sensor unlike any that moves"
    return "none of these"
