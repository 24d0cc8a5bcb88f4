import re
import signal
import socket
import subprocess
import sys
import threading
from datetime import datetime, timedelta
from pathlib import Path

import duckdb
import polars
import pyarrow
import pytest
from conftest import EARLY, GAUGE, HOUR, LATE, LEVELS, PASSWORD, Server, message, run

import readout


def levels(values: readout.Values) -> list[float]:
    frame = values.to_pandas()
    return list(frame[frame.parameter == "HG"].value)


def test_decode_gives_each_reading_once_with_text_apart() -> None:
    frame = readout.decode(Path("messages.dcp"), platforms="gauges.toml").to_pandas()
    heights = frame[frame.parameter == "HG"]
    assert list(heights.value) == LEVELS
    assert (
        list(heights.time) == [HOUR - timedelta(minutes=30 * n) for n in range(6)][::-1]
    )
    assert set(zip(heights.station, heights.unit)) == {("Mill", "ft")}
    assert list(frame[frame.parameter == "PWR"].text) == ["6.1/0.2"] * 2
    assert len(readout.decode("messages.dcp", fields="hg", once_each=False)) == 8


def test_a_bare_payload_takes_its_sender_and_time_from_the_caller() -> None:
    Path("payload").write_text('":HG 10 #30 5.30')
    values = readout.decode("payload", format="sutron-shef", platform="m", time=LATE)
    [row] = values.to_arrow().to_pylist()
    assert (row["platform"], row["time"], row["value"]) == ("m", HOUR, 5.3)


def test_other_libraries_share_the_memory() -> None:
    values = readout.decode("messages.dcp", fields="HG")

    def address(table: pyarrow.Table) -> int:
        return int(table["value"].chunks[0].buffers()[1].address)

    frame = polars.DataFrame(values)
    assert frame["value"].to_list() == LEVELS
    assert address(frame.to_arrow()) == address(values.to_arrow())
    answer = duckdb.connect().execute("SELECT max(value), count(*) FROM values")
    assert answer.fetchall() == [(5.5, 6)]


def test_no_values_still_have_their_columns() -> None:
    run("decode", "messages.dcp", "--to", "gauges.db")
    empty = readout.read("gauges.db", until="2020-01-01").to_arrow()
    assert empty.num_rows == 0
    assert empty.schema == readout.decode("messages.dcp").to_arrow().schema


def test_every_undecoded_message_is_reported() -> None:
    unknown = [message("CE000002", sent, "`B1@@A@@A") for sent in (EARLY, LATE)]
    Path("mixed.dcp").write_text(GAUGE + "".join(unknown) + GAUGE[:50])
    with pytest.warns(readout.ProblemWarning, match="2 needs-settings, 1 damaged"):
        values = readout.decode("mixed.dcp")
    assert levels(values) == LEVELS
    assert [it.platform for it in values.problems[:2]] == ["CE000002"] * 2
    run("decode", "mixed.dcp", "--to", "gauges.db")
    with pytest.warns(readout.ProblemWarning):
        stored = readout.read("sqlite:gauges.db")
    assert [it.reason for it in stored.problems] == [
        it.reason for it in values.problems[:2]
    ]


def test_read_chooses_from_a_store(server: Server) -> None:
    run("decode", "messages.dcp", "--to", "dir:out")
    for url in ["archive:readout-data", "dir:out"]:
        assert levels(readout.read(url, since="30d", quality="good")) == LEVELS
        assert levels(readout.read(url, since=HOUR)) == [5.5]
        assert len(readout.read(url, addresses=["CE000002"])) == 0


def test_pull_passes_over_a_dead_server(server: Server) -> None:
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        servers = [f"127.0.0.1:{closed.getsockname()[1]}", server.address]
        with pytest.warns(readout.ProblemWarning, match="refused"):
            values = readout.pull(servers, "me", PASSWORD, since=timedelta(hours=6))
    assert levels(values) == LEVELS


def test_messages_come_as_sent_and_then_in_real_time(server: Server) -> None:
    first, second = readout.messages(server.address, "me", PASSWORD)
    assert first.raw + b"\n" + bytes(second) + b"\n" == GAUGE.encode()
    assert (first.platform, first.transmitted) == ("CE3E13BC", EARLY)
    assert (first.code, first.channel, first.data[:4]) == ("G", 73, b'":HG')

    following = readout.messages(
        server.address, "me", PASSWORD, since="6h", follow=True
    )
    assert [next(following).transmitted for _ in range(2)] == [EARLY, LATE]
    run("import", "-", stdin=message("CE000002", LATE, "new"))
    assert next(following).data == b"new"


def test_failures_have_types(server: Server) -> None:
    with pytest.raises(readout.LoginRefused):
        readout.pull(server.address, "me", "wrong")
    with pytest.raises(readout.UsageError, match="since: "):
        readout.pull(server.address, "me", PASSWORD, since="soon")
    with pytest.raises(readout.UsageError, match="addresses is empty"):
        readout.pull(server.address, "me", PASSWORD, addresses=[])
    with pytest.raises(ValueError, match="no time zone"):
        readout.read("gauges.db", since=datetime.fromisoformat("2026-01-01"))
    with pytest.raises(readout.UsageError, match="absent.toml"):
        readout.decode("messages.dcp", platforms="absent.toml")
    with pytest.raises(readout.ReadError, match="absent.dcp"):
        readout.decode(["messages.dcp", "absent.dcp"])
    with pytest.raises(readout.ReadError, match="nothing is stored"):
        readout.read("sqlite:absent.db")
    server.process.send_signal(signal.SIGINT)
    assert server.process.wait() == 0
    with pytest.raises(readout.Unreachable):
        next(readout.messages(server.address, "me", PASSWORD))


def test_other_threads_run_during_a_call() -> None:
    """With the GIL held, nobody would hang up, and the call would time out."""
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def hang_up() -> None:
            with listener, listener.accept()[0] as connection:
                connection.recv(1000)

        threading.Thread(target=hang_up).start()
        with pytest.raises(readout.Unreachable, match="closed|refused|reset"):
            readout.pull(f"127.0.0.1:{listener.getsockname()[1]}", "me", PASSWORD)


@pytest.mark.parametrize("call", ["pull(*login)", "messages(*login).__next__()"])
def test_ctrl_c_ends_a_call_that_waits(call: str) -> None:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        code = f"""
import readout, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
login = "127.0.0.1:{listener.getsockname()[1]}", "me", "pw"
try:
    readout.{call}
except KeyboardInterrupt:
    input("interrupted")
"""
        arguments = [sys.executable, "-c", code]
        pipe = subprocess.PIPE
        with subprocess.Popen(arguments, stdin=pipe, stdout=pipe) as child:
            connection, _ = listener.accept()
            child.send_signal(signal.SIGINT)
            # The connection closes while the process lives on.
            connection.settimeout(45)
            while connection.recv(1000):
                pass
            assert child.communicate(b"\n")[0] == b"interrupted"


def test_the_examples_in_the_docs_run(server: Server) -> None:
    run("decode", "messages.dcp", "--to", "sqlite:gauges.db")
    for name in ["values.csv", "values.parquet"]:
        run("export", "--from", "sqlite:gauges.db", "--output", name)
    docs = Path(__file__).parents[2] / "docs"
    # The guide's example needs the guide's files, and tests/manual/guide.py runs it.
    paths = set(docs.rglob("*.md")) - {docs / "getting-started.md"}
    pages = "".join(path.read_text() for path in sorted(paths))
    examples = re.findall(r"^```python\n(.*?)^```", pages, re.MULTILINE | re.DOTALL)
    assert len(examples) >= 5
    for example in examples:
        # Nothing may be sent to a host that the docs make up.
        example = example.replace("lrgs.example.org", server.address)
        assert "example." not in example
        exec(example, {"password": PASSWORD, "readout": readout})  # noqa: S102
