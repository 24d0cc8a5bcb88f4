"""The commands that do one thing and end."""

import os
import pty
import shutil
import subprocess
import tomllib
from contextlib import suppress
from unittest.mock import patch

from rig import CORPUS, HRIT, LINUX, PATIENCE, TESTS, WINDOWS, Case, message, with_drive

EVERY_BYTE = bytes(range(256))
DATABASE = """<Database>
<Platform><Site><SiteName NameType='nwshb5'>AUX</SiteName></Site>
  <PlatformConfig ConfigName='c'>
    <ConfigSensor SensorNumber='1'><SensorName>Stage</SensorName>
      <DataType Standard='SHEF-PE' Code='HG'/><RecordingMode>V</RecordingMode></ConfigSensor>
    <DecodesScript ScriptName='ST'><FormatStatement Label='st'>F(S,A,4,1)</FormatStatement>
      <ScriptSensor SensorNumber='1'><UnitConverter FromUnitsAbbr='raw' ToUnitsAbbr='ft'>
        <Algorithm>none</Algorithm></UnitConverter></ScriptSensor></DecodesScript></PlatformConfig>
  <TransportMedium MediumType='goes' MediumId='CE0000AA'><DecodesScript ScriptName='ST'/>
  </TransportMedium></Platform>
<RoutingSpec Name='s'>
  <DataSource Name='in' Type='file'><DataSourceArg>filename=in.dcp</DataSourceArg></DataSource>
  <OutputFormat>shef</OutputFormat>
  <ConsumerType>directory</ConsumerType><ConsumerArg>$DCSTOOL_USERDIR/out</ConsumerArg>
  <RoutingSpecProperty PropertyName='filenameTemplate'>$SITENAME.$DATE(HH:mm)</RoutingSpecProperty>
  <RoutingSpecProperty PropertyName='cmdAfterFile'>bin/after.bat $FILENAME</RoutingSpecProperty>
</RoutingSpec></Database>"""


class Commands(Case):
    def test_the_demo_stores_values(self) -> None:
        rows = self.windows("demo").splitlines()
        self.assertEqual(rows[0], b"platform,time,parameter,value")
        self.assertGreater(len(rows), 3)

    def test_the_demo_stays_until_ctrl_c(self) -> None:
        demo = self.start(*WINDOWS, "demo", "--stay")
        demo.wait_for("Ctrl-C")
        self.assertEqual(demo.interrupt(), 0)

    def test_every_folder_of_cases_gives_what_it_does_on_linux(self) -> None:
        cases, home = sorted(TESTS.glob("cases/*/case.toml")), self.folder
        self.assertGreater(len(cases), 30)
        for case in cases:
            for step in tomllib.loads(case.read_text())["run"]:
                words = (
                    step["args"].split()
                    if isinstance(step["args"], str)
                    else step["args"]
                )
                outputs = []
                with self.subTest(case=case.parent.name, words=words):
                    for name, build in [("linux", LINUX), ("windows", WINDOWS)]:
                        self.folder = home / name / case.parent.name
                        if not self.folder.exists():
                            shutil.copytree(case.parent, self.folder)
                        outputs.append(
                            self.execute([*build, *words], step.get("status", 0)).stdout
                        )
                    self.assertEqual(*outputs)

    def test_draft_and_stations_give_what_they_do_on_linux(self) -> None:
        self.write("in.dcp", (CORPUS / "routing/okvi4/messages.dcp").read_bytes())
        draft = self.windows("draft", "in.dcp")
        self.assertIn(b"[[platform]]", draft)
        self.assertEqual(draft, self.linux("draft", "in.dcp"))
        self.windows("decode", with_drive(HRIT), "--to", "a.db")
        listing = [
            "stations",
            "--from",
            "a.db",
            "--until",
            "2019-05-18",
            "--format",
            "csv",
        ]
        stations = self.windows(*listing)
        self.assertIn(b"\n173DA604,", stations)
        self.assertEqual(stations, self.linux(*listing))

    def test_pipes_carry_every_byte(self) -> None:
        sent = message(EVERY_BYTE + b"\r\n\n\x1a")
        self.add_user(LINUX, "upstream")
        self.windows("import", "--data", "upstream", "-", stdin=sent)
        _, login = self.serve(LINUX, "--data", "upstream")
        self.assertEqual(self.windows("pull", *login), sent)

    def test_a_console_shows_a_message_that_is_not_utf_8(self) -> None:
        login = self.upstream(message(b"before\xffafter"))
        ours, theirs = pty.openpty()
        command, shown = [*WINDOWS, "pull", *login], b""
        child = subprocess.Popen(
            command, cwd=self.folder, stdin=theirs, stdout=theirs, stderr=theirs
        )
        self.addCleanup(child.kill)
        os.close(theirs)
        self.assertEqual(child.wait(PATIENCE), 0)
        with open(ours, "rb", 0) as terminal, suppress(OSError):
            while b"after" not in shown:
                shown += terminal.read(4096)
        self.assertIn(b"after", shown)

    def test_wildcards_and_time_zones_need_no_help_from_the_system(self) -> None:
        self.write("a.dcp", message(b'":HG 0 #15 1.25'))
        self.write("b.dcp", message(b'":HG 0 #15 2.50', 15))
        rows = self.windows("decode", "*.dcp", "--time-zone", "America/Denver")
        self.assertIn(b"2024-07-21T18:00:00-06:00,HG,1.25", rows)
        self.assertIn(b"2024-07-21T18:15:00-06:00,HG,2.50", rows)
        with patch.dict(os.environ, TZ="America/Denver"):
            self.assertEqual(
                self.windows("decode", "*.dcp", "--time-zone", "local"), rows
            )

    def test_an_output_file_is_replaced_whole_or_left_alone(self) -> None:
        self.write("out/a.csv", "old")
        decode = ["decode", with_drive(HRIT), "--output"]
        with self.in_a_spreadsheet("out/a.csv"):
            self.refused(1, "another program may have it open", *decode, "out/a.csv")
        self.assertEqual(
            (self.names_in("out"), self.read("out/a.csv")), (["a.csv"], b"old")
        )
        for name in ["a.csv", "a.parquet"]:
            self.windows(*decode, f"out\\{name}")
            self.linux("decode", str(HRIT), "--output", name)
            self.assertEqual(self.read(f"out/{name}"), self.read(name))
        self.windows(*decode, "NUL")

    def test_a_routing_spec_writes_its_files_and_runs_a_batch_file(self) -> None:
        self.write("edit-db/all.xml", DATABASE)
        self.write("in.dcp", message(b"1.25"))
        self.write("bin/after.bat", "@type %1 >> announced\r\n")
        self.windows("route", "--database", "edit-db", "s")
        self.assertEqual(self.names_in("out"), ["AUX_.00_00"])
        text = self.read("out/AUX_.00_00")
        self.assertRegex(text, rb"^\.A AUX +240722 .*1\.25")
        self.assertEqual(self.read("announced"), text)

        # As a job, from another folder.
        login, home = self.upstream(message(b"2.50", 15)), self.folder
        self.write(
            "readout.toml",
            f"[[job]]\nname = 'j'\nservers = ['{login[1]}']\nuser = 'me'\npassword-file = 'pw'\n"
            f"platforms = 'edit-db'\nto = 'route:{with_drive(home / 'edit-db')}?spec=s'\n",
        )
        self.folder = home / "bin"
        for _ in range(2):
            self.windows("pull", "--config", "..\\readout.toml", "--once")
        self.folder = home
        self.assertEqual(self.names_in("out"), ["AUX_.00_00", "AUX_.00_15"])
        self.assertEqual(self.read("announced"), text + self.read("out/AUX_.00_15"))
