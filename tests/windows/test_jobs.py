"""Pulls from a Linux server into each kind of sink."""

import json
import os
import socket
import subprocess
from pathlib import Path

from rig import (
    HRIT,
    LINUX,
    WINDOWS,
    Case,
    eventually,
    hrit_messages,
    message,
    with_drive,
)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


class Jobs(Case):
    def test_real_messages_are_stored_once_across_kills_and_served_byte_for_byte(
        self,
    ) -> None:
        messages = hrit_messages()
        login = self.upstream(b"".join(messages[:10]))
        database, files = (
            with_drive(self.folder / "a.db"),
            with_drive(self.folder / "files"),
        )
        self.write(
            "readout.toml",
            f"[[job]]\nname = 'hrit'\nschedule = 'follow'\nservers = ['{login[1]}']\nuser = 'me'\n"
            f"password-file = 'pw'\nto = ['sqlite:{database}', 'dir:{files}']\n",
        )
        run_job = [*WINDOWS, "pull", "--config", "readout.toml"]
        day = self.folder / "files/messages/2019-05-17.dcp"

        # The first kill comes after a commit whose messages are in their file and whose values are not.
        self.write("files/observations", "in the way")
        job = self.start(*run_job)
        job.wait_for("observations: ")
        job.kill()
        self.assertEqual(day.read_bytes(), b"".join(messages[:10]))
        (self.folder / "files/observations").unlink()

        job = self.start(*run_job)
        self.feed(b"".join(messages[10:20]))
        eventually("20 messages", lambda: day.read_bytes() == b"".join(messages[:20]))
        self.refused(
            1, "another run of this job", "pull", "--config", "readout.toml", "--once"
        )
        self.feed(b"".join(messages[20:25]))
        job.kill()
        self.feed(b"".join(messages[25:]))
        self.execute([*run_job, "--once"])

        self.assertEqual(day.read_bytes(), HRIT.read_bytes())
        stored = self.query("a.db", "SELECT raw FROM messages ORDER BY id")
        self.assertEqual(stored, [(it[:-1],) for it in messages])
        self.linux("pull", *login, "--decode", "--to", "linux.db", "--to", "dir:linux")
        values = self.linux("export", "--from", "linux.db")
        self.assertIn(b"173DA604,,2019-05-17T21:00:00Z,HG,10.56,", values)
        for place in [
            database,
            files,
            "sqlite:///" + database.replace("\\", "/"),
            "dir:linux",
        ]:
            self.assertEqual(self.windows("export", "--from", place), values, place)
        for name in self.names_in("linux/observations"):
            ours, theirs = (
                self.read(f"{it}/observations/{name}") for it in ["files", "linux"]
            )
            self.assertCountEqual(ours.splitlines(), theirs.splitlines())

        self.add_user(WINDOWS, "data")
        server, login = self.serve(WINDOWS, "--data", "data")
        self.windows(
            "import", "--data", with_drive(self.folder / "data"), files + "\\messages"
        )
        server.kill()
        _, login = self.serve(WINDOWS, "--data", "data")
        self.assertEqual(self.linux("pull", *login), HRIT.read_bytes())
        self.assertEqual(self.windows("pull", *login), HRIT.read_bytes())

    def test_a_file_in_a_spreadsheet_stops_the_job_and_costs_nothing(self) -> None:
        first, second = message(b'":HG 0 #15 1.25'), message(b'":HG 0 #15 2.50', 15)
        pull = ["pull", *self.upstream(first), "--decode", "--to", "dir:out?by=station"]
        self.windows(*pull)
        self.feed(second)
        with self.in_a_spreadsheet("out/observations/CE0000AA.csv"):
            self.refused(1, "CE0000AA.csv", *pull)
        self.windows(*pull)
        self.assertEqual(self.read("out/messages/CE0000AA.dcp"), first + second)
        rows = self.read("out/observations/CE0000AA.csv").splitlines()[1:]
        self.assertEqual([row.split(b",")[4] for row in rows], [b"1.25", b"2.50"])

    def test_a_better_copy_takes_the_place_of_a_worse_one_in_a_file(self) -> None:
        other, good = message(b'":HG 0 #15 7.00', 30), message(b'":HG 0 #15 1.25')
        doubtful = good.replace(b"G40", b"?40").replace(b"1.25", b"1.27")
        self.windows(
            "decode", "--to", "dir:out?by=station", "-", stdin=other + doubtful
        )
        self.windows("decode", "--to", "dir:out?by=station", "-", stdin=good)
        self.assertEqual(self.read("out/messages/CE0000AA.dcp"), other + good)

    def test_stations_named_as_devices_or_alike_but_for_case_lose_nothing(self) -> None:
        sent = []
        for day in [1, 2]:
            names = ["Weir", "CON", "WEIR", "nul"]
            lines = [
                f".A {it} 2024070{day} Z DH00/HG {n}.5" for n, it in enumerate(names)
            ]
            self.write("in.shef", "\n".join(lines))
            self.windows("decode", "in.shef", "--to", "dir:out?by=station")
            sent += lines
        files = self.names_in("out/messages")
        self.assertEqual(files, ["CON_.dcp", "Weir.dcp", "nul_.dcp"])
        stored = b"".join(self.read(f"out/messages/{name}") for name in files).decode()
        self.assertCountEqual([line for line in stored.splitlines() if line], sent)

    def test_what_windows_cannot_do_is_refused(self) -> None:
        self.write("in.dcp", message(b"x"))
        for name in ["{hour}:{minute}", "a\\{date}", "C:/{date}", "aux/{date}"]:
            self.refused(
                2,
                "this system allows",
                "decode",
                "in.dcp",
                "--to",
                f"dir:o?name={name}",
            )
        socket_url = "postgres://me@%2Frun%2Fpostgresql/water"
        self.refused(1, "no Unix sockets", "decode", "in.dcp", "--to", socket_url)

    def test_values_that_a_folder_has_forgotten_are_read_from_its_files(self) -> None:
        place = "dir:out?by=station&remember=1d"
        self.linux("decode", "--to", place, "-", stdin=message(b'":HG 0 #15 1.25'))
        for days, value in [(1, b"2.50"), (2, b"3.75")]:
            later = ["faketime", f"+{days} days", *LINUX, "decode", "--to", place, "-"]
            self.execute(later, stdin=message(b'":HG 0 #15 ' + value, 15 * days))
        self.assertEqual(
            self.query("out/.readout/ledger.db", "SELECT min(id) FROM messages"), [(2,)]
        )
        rows = self.windows("export", "--from", "out").splitlines()[1:]
        self.assertEqual(
            [row.split(b",")[4] for row in rows], [b"1.25", b"2.50", b"3.75"]
        )

    def test_postgresql_gets_each_message_once(self) -> None:
        programs, port = (
            max(Path("/usr/lib/postgresql").glob("*/bin")),
            str(free_port()),
        )
        self.folder.chmod(0o777)
        user = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"]
        user = user if os.geteuid() == 0 else []
        self.execute(
            [*user, f"{programs}/initdb", "-Dpg", "-Ume", "-Atrust", "-EUTF8", "-N"]
        )
        options = ["-Dpg", "-h127.0.0.1", "-p", port, "-k", ""]
        server = self.start(*user, f"{programs}/postgres", *options)
        self.addCleanup(server.interrupt)
        server.wait_for("ready to accept connections")
        url, login = (
            f"postgres://me@127.0.0.1:{port}/postgres",
            self.upstream(HRIT.read_bytes()),
        )
        for job in ["a", "b"]:
            self.windows("pull", *login, "--decode", "--job", job, "--to", url)
        query = "SELECT encode(raw, 'hex') FROM messages ORDER BY id"
        rows = subprocess.check_output(
            [programs / "psql", "-XAtc", query, url], text=True
        )
        self.assertEqual(rows.split(), [it[:-1].hex() for it in hrit_messages()])
        self.assertIn(b",HG,10.56,", self.windows("export", "--from", url))

    def test_nats_gets_each_message_once(self) -> None:
        port = free_port()
        options = ["-js", "-sd", "nats", "-a", "127.0.0.1", "-p", str(port)]
        self.start("/usr/sbin/nats-server", *options).wait_for("Server is ready")
        login = self.upstream(HRIT.read_bytes())
        for job in ["a", "b"]:
            self.windows(
                "pull", *login, "--job", job, "--to", f"nats://127.0.0.1:{port}"
            )
        with socket.create_connection(("127.0.0.1", port)) as link:
            link.sendall(
                b"CONNECT {}\r\nSUB reply 1\r\nPUB $JS.API.STREAM.LIST reply 0\r\n\r\n"
            )
            reply = next(line for line in link.makefile() if line.startswith("{"))
        streams = json.loads(reply)["streams"]
        ours = [it for it in streams if not it["config"]["name"].startswith("KV_")]
        self.assertEqual(sum(it["state"]["messages"] for it in ours), 31)
