"""The Windows build as a server."""

import os
import shutil
import socket
import stat
from urllib.request import ProxyHandler, build_opener

from rig import HRIT, PASSWORD, TESTS, WINDOWS, Case, eventually, message, with_drive


def get(url: str) -> str:
    with build_opener(ProxyHandler({})).open(url) as reply:
        return str(reply.read().decode())


class Server(Case):
    def test_a_second_server_gets_neither_the_folder_nor_the_port(self) -> None:
        server, login = self.serve(WINDOWS, "--data", "data")
        serve = ["serve", "--http", "off", "--listen"]
        self.refused(1, "another process", *serve, "127.0.0.1:0", "--data", "DATA")
        self.refused(1, "cannot listen", *serve, login[1], "--data", "other")
        self.assertEqual(server.interrupt(), 0)
        server.wait_for("stopped")

    def test_writing_the_reload_file_starts_new_inputs(self) -> None:
        self.write("readout.toml", "data = 'data'\n")
        self.add_user(WINDOWS, "data")
        server, login = self.serve(WINDOWS, "--config", "readout.toml")
        self.write("in/a.dcp", HRIT.read_bytes())
        self.write(
            "readout.toml",
            "data = 'data'\n[[input]]\nname = 'dish'\ntype = 'directory'\nfinished = 'move'\n"
            f"path = '{with_drive(self.folder / 'in')}'\ndone-path = 'in/done'\n"
            "[[input]]\nname = 'boats'\ntype = 'udp'\nlisten = '127.0.0.1:0'\n",
        )
        self.execute(["wine", "cmd", "/c", "echo 1 > readout.toml.reload"])
        server.wait_for("reloaded the settings")
        eventually("the file is put away", (self.folder / "in/done/a.dcp").exists)
        self.assertEqual(self.linux("pull", *login), HRIT.read_bytes())
        port = int(server.wait_for(r"boats.*listening on 127.0.0.1:(\d+)"))
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.sendto(b"from a boat", ("127.0.0.1", port))
        eventually("the datagram", lambda: b"from a boat" in self.linux("pull", *login))

    def test_retention_removes_segments_while_the_server_runs(self) -> None:
        self.write("readout.toml", "data = 'data'\n[archive]\nmax-size = '1MiB'\n")
        self.add_user(WINDOWS, "data")
        server, login = self.serve(WINDOWS, "--config", "readout.toml")
        sent = [message(b"%05d" % n * 2000, address=f"CE{n:06}") for n in range(200)]
        for start in range(0, 200, 10):
            self.windows(
                "import",
                "--data",
                "data",
                "-",
                stdin=b"".join(sent[start : start + 10]),
            )
        first = self.folder / "data/archive" / f"{1:020}.log"
        eventually("the first segment goes", lambda: not first.exists())
        kept = self.linux("pull", *login)
        self.assertTrue(len(kept) > 500_000 and b"".join(sent).endswith(kept))
        self.assertNotIn("ERROR", server.log.read_text())
        self.assertIn(b" 0 lost", self.windows("archive", "verify", "--data", "data"))

    def test_a_folder_from_a_linux_release_is_served(self) -> None:
        shutil.copytree(TESTS / "released/1/readout-data", self.folder / "data")
        verified = self.windows("archive", "verify", "--data", "data")
        self.assertEqual(verified, b"153 records sound; 0 lost\n")
        self.write("readout.toml", "data = 'data'\n[archive]\nkeep = '100 years'\n")
        server, login = self.serve(WINDOWS, "--config", "readout.toml")
        self.add_user(WINDOWS, "data")
        self.assertEqual(
            len(self.linux("pull", *login, "--format", "jsonl").splitlines()), 152
        )
        metrics = get(server.wait_for(r"page is at (\S+)") + "metrics")
        self.assertRegex(metrics, r"free_bytes [1-9]")

    def test_names_that_would_be_another_file_are_refused(self) -> None:
        self.add_user(WINDOWS, "data")
        adding = ["user", "add", "--password-stdin", "--data", "data"]
        for name, cause in [
            ("ME", "more than case"),
            ("con", "file's name"),
            ("me.", "file's name"),
        ]:
            self.refused(2, cause, *adding, name, stdin=PASSWORD.encode())

    def test_secrets_are_kept_from_other_users(self) -> None:
        # Wine keeps an access control list as the file's mode. It adds the folder's list even to one
        # that is protected against that, so the folder must be closed. A plain new file gets 0o644.
        self.addCleanup(os.umask, os.umask(0o022))
        (self.folder / "data").mkdir(0o700)
        self.add_user(WINDOWS, "data")
        mode = (self.folder / "data/accounts.toml").stat().st_mode
        self.assertEqual(mode & (stat.S_IROTH | stat.S_IWOTH), 0)
        job = "[[job]]\nname = 'j'\nservers = ['127.0.0.1']\nuser = 'me'\npassword = 'secret'\n"
        self.write("readout.toml", job)
        for mode, warnings in [(0o600, 0), (0o644, 1), (0o666, 2)]:
            (self.folder / "readout.toml").chmod(mode)
            said = self.execute([*WINDOWS, "check", "--config", "readout.toml"]).stderr
            self.assertEqual(said.count(b"Security tab"), warnings, said)

    def test_view_shows_a_database_until_ctrl_c(self) -> None:
        self.windows("decode", with_drive(HRIT), "--to", "a.db")
        place = with_drive(self.folder / "a.db")
        view = self.start(*WINDOWS, "view", "--from", place, "--http", "127.0.0.1:0")
        pages = view.wait_for(r"stations are at (\S+)")
        self.assertIn(
            "10.56",
            get(pages + "station?platform=173DA604&since=2019-05-17&until=2019-05-18"),
        )
        self.assertEqual(view.interrupt(), 0)
