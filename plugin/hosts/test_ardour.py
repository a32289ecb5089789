"""The VST3 in Ardour, with no window: a session is made and saved, and then opened again and exported."""

import os
import shutil
import subprocess
import time
from pathlib import Path
from xml.etree import ElementTree

from common import DAMPED, PEDAL_AND_WHEEL, RATE, SECONDS, TARGET, TONES, Piece, Sound, Trial, place, read

MAKE_SESSION = """
AudioEngine:set_backend("None (Dummy)", "", "")
local session = create_session("session", "session", %d)
local tierce = ARDOUR.LuaAPI.new_plugin_info("tierce", ARDOUR.PluginType.VST3)
local keys, stereo = ARDOUR.ChanCount(ARDOUR.DataType("midi"), 1), ARDOUR.ChanCount(ARDOUR.DataType("audio"), 2)
local last, mode = ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal
local track = session:new_midi_track(keys, stereo, true, tierce, nil, nil, 1, "bells", last, mode, false):front()
local plugin = track:nth_plugin(0)
ARDOUR.LuaAPI.set_processor_param(plugin, 0, %f)
%s
sleep(1)
session:save_state("", false, false, false, false, false)
close_session()
"""
DAMPERS_ON = "ARDOUR.LuaAPI.set_processor_param(plugin, 4, 1)"
A4_RISES = """
local _, points = ARDOUR.LuaAPI.plugin_automation(plugin, 6)
points:add(Temporal.timepos_t(9600), (440 - 100) / 1900, false, false)
points:add(Temporal.timepos_t(28800), (480 - 100) / 1900, false, false)
local a4 = Evoral.Parameter(ARDOUR.AutomationType.PluginAutomation, 0, 6)
plugin:to_automatable():automation_control(a4, false):set_automation_state(ARDOUR.AutoState.Play)
"""
SUPERCLOCKS_A_SECOND = 282_240_000
TICKS_A_SECOND = 3840


def ardour(pattern: str) -> str:
    return str(max(Path("/usr").glob(pattern)))


class Ardour(Trial):
    def call(self, *command: str, **more: str) -> None:
        home = {"HOME": str(self.home), "XDG_CACHE_HOME": str(self.home / "cache")}
        ran = subprocess.run(command, cwd=self.home, env=os.environ | home | more, capture_output=True, timeout=300)
        self.assertEqual(ran.returncode, 0, ran.stdout + ran.stderr)

    def add_piece(self, piece: Piece) -> None:
        """Ardour's scripts cannot import a file without its window."""
        shutil.copy(self.midi_file(piece), self.home / "session/interchange/session/midifiles")
        file = self.home / "session/session.ardour"
        session = ElementTree.parse(file)
        source = {"name": "piece.mid", "type": "midi", "flags": "", "id": "90001", "origin": ""}
        region = {"name": "piece", "type": "midi", "id": "90002", "source-0": "90001", "master-source-0": "90001"}
        region |= {"start": "b0", "length": f"b{2 * SECONDS * TICKS_A_SECOND}@b0", "opaque": "1", "muted": "0"}
        whole = {"name": "session", "id": "90003", "flags": "IsSessionRange", "locked": "0"}
        whole |= {"start": "a0", "end": f"a{SECONDS * SUPERCLOCKS_A_SECOND}"}
        added = [
            ("Sources", "Source", source),
            ("Playlists/Playlist", "Region", region),
            ("Locations", "Location", whole),
        ]
        for parent, tag, attributes in added:
            ElementTree.SubElement(session.findall(parent)[0], tag, attributes)
        session.write(file)

    def export(self) -> Sound:
        self.call(ardour("bin/ardour*-export"), "-b", "float", "-o", str(self.home / "out.wav"), "session", "session")
        return read(self.home / "out.wav")

    def make_session(self, script: str) -> None:
        """With one track, which plays the user's first instrument."""
        self.call(str(Path(__file__).parents[1] / "bundle.sh"), "install", str(TARGET))
        # Ardour trusts a scan only if it is from a later second than the plug-in.
        time.sleep(1.1)
        scanner = ardour("lib/ardour*/ardour-vst3-scanner")
        self.call(scanner, str(self.home / ".vst3/tierce.vst3"), LD_LIBRARY_PATH=str(Path(scanner).parent))
        (self.home / "make.lua").write_text(MAKE_SESSION % (RATE, place("mine"), script))
        self.call(ardour("bin/ardour*-lua"), "make.lua")

    def test_a_session_opens_without_its_file_and_exports_the_same_sound(self) -> None:
        mine = self.own / "mine.toml"
        mine.write_text("extends = 'carillon'\ntuning.temperament = 'meantone'\n")
        wanted = self.render(PEDAL_AND_WHEEL, "-i", str(mine), *DAMPED)
        self.make_session(DAMPERS_ON)
        mine.unlink()
        self.add_piece(PEDAL_AND_WHEEL)
        sound = self.export()
        self.assert_same(sound, wanted, "exported", latency=0)

    def test_automation_is_on_time_in_an_export(self) -> None:
        # As many modes as the carillon has, so that a step takes longer to prepare than to export.
        faint = ", ".join(f"{{ ratio = {2 + mode / 100}, t60 = 0.01, gain = 1e-5 }}" for mode in range(600))
        (self.own / "mine.toml").write_text(TONES.replace("}]", f"}}, {faint}]"))
        self.make_session(A4_RISES)
        self.add_piece([(0, [0x90, 69, 127]), (990, [0x80, 69, 0])])
        self.assert_a4_rises(self.export()[0])
