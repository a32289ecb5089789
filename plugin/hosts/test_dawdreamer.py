"""The VST3 in DawDreamer."""

import dawdreamer
import numpy as np
from common import (
    DAMPED,
    INSTRUMENT,
    LATENCY,
    MPE_NOTES,
    MPE_ZONE,
    NOTES,
    PEDAL_AND_WHEEL,
    RATE,
    SECONDS,
    TONES,
    Piece,
    Sound,
    Trial,
    place,
)

# Places among the parameters.
CHOICE, DAMPERS, TEMPERAMENT, A4 = 0, 4, 5, 6


class DawDreamer(Trial):
    def start(self, block: int = 500) -> None:
        self.engine = dawdreamer.RenderEngine(RATE, block)
        self.plugin = self.engine.make_plugin_processor("tierce", INSTRUMENT)
        self.engine.load_graph([(self.plugin, [])])

    def play(self, piece: Piece) -> Sound:
        self.plugin.load_midi(str(self.midi_file(piece)), clear_previous=True, beats=False, all_events=True)
        self.engine.render(SECONDS)
        return np.asarray(self.engine.get_audio(), dtype=np.float32)

    def test_notes_sound_at_their_frames(self) -> None:
        for block in [17, 512, 8192]:
            self.start(block)
            self.assertEqual(self.plugin.get_latency_samples(), LATENCY)
            self.assert_same(self.play(NOTES), self.render(NOTES), f"by {block}")

    def test_pedal_wheel_and_mpe(self) -> None:
        """This host moves every controller to the start of its block, so the pieces have theirs there."""
        for piece, what in [(PEDAL_AND_WHEEL, "pedal and wheel"), (MPE_ZONE + MPE_NOTES, "MPE")]:
            self.start()
            self.plugin.set_parameter(DAMPERS, 1)
            self.assert_same(self.play(piece), self.render(piece, *DAMPED), what)

    def test_the_knobs_follow_the_instrument_and_are_saved(self) -> None:
        self.start()
        self.plugin.set_parameter(CHOICE, place("meantone"))
        wanted = self.render(NOTES, "-i", "meantone")
        self.assert_same(self.play(NOTES), wanted, "meantone")
        self.assertEqual(self.plugin.get_parameter_text(TEMPERAMENT), "meantone")
        self.plugin.save_state(str(self.home / "state"))
        self.start()
        # It loads the state, and then tries to open a window.
        with self.assertRaisesRegex(RuntimeError, "no available editor"):
            self.plugin.load_state(str(self.home / "state"))
        self.assert_same(self.play(NOTES), wanted, "reopened")

    def test_automation_moves_a_ringing_bell(self) -> None:
        (self.own / "mine.toml").write_text(TONES)
        self.start(128)
        self.plugin.set_parameter(CHOICE, place("mine"))
        self.assertEqual(self.plugin.get_parameter_text(CHOICE), "mine")
        pitch = np.interp(np.arange(RATE) / RATE, [0.2, 0.6], [440, 480])
        self.plugin.set_automation(A4, ((pitch - 100) / 1900).astype(np.float32))
        self.assert_a4_rises(self.play([(0, [0x90, 69, 127])])[0])
