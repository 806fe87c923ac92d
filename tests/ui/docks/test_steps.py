import re
from itertools import groupby, pairwise

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from workbench.engine.plugins.registry import built_in
from workbench.model.steps import Step
from workbench.report.wording import value_text
from workbench.ui.widgets.number_inputs import Travel
from workbench.ui.widgets.parameter_controls import control_for

AFFINE = """
    @algorithm("Affine")
    def affine(
        signal: Signal,
        *,
        gain: Annotated[float, Range(0, 10)] = 2,
        shifted: bool = False,
        offset: Annotated[int, Range(-5, 5, unit="mV", when={"shifted": True})] = 1,
        sign: Literal["plus", "minus"] = "plus",
        extras: Annotated[tuple[float, ...], Range(0, 9)] = (),
        delay: float = 0.0,
    ) -> Signal:
        time.sleep(delay)
        samples = gain * signal.samples + offset * shifted + sum(extras)
        return signal.with_samples(samples if sign == "plus" else -samples)
"""
BOX = QPoint(7, 9)


def reload(ui):
    ui.choose(ui.menu("Steps"), "Reload plugins")
    ui.settle()


def line(ui):
    """The gain and offset from input to output."""
    ui.settle()
    outcome = ui.state.results.in_view.drawn
    return pytest.approx(tuple(np.polyfit(outcome.source.samples, outcome.result.output.samples, 1)), abs=1e-9)


@pytest.fixture
def card(bare, write_plugin):
    write_plugin("affine", AFFINE)
    reload(bare)
    return bare.add_step("affine")


def test_every_kind_of_control_reaches_the_plugin(bare, card):
    controls = card.controls
    assert line(bare) == (2, 0)
    bare.type(controls["gain"].box, "3,25")
    assert not controls["offset"].isVisible()
    bare.click(controls["shifted"].box, BOX)
    assert controls["offset"].box.text() == "1 mV"
    QTest.keyClick(controls["offset"].slider, Qt.Key.Key_Right)
    assert line(bare) == (3.25, 2)
    bare.pick(controls["sign"].box, "minus")
    bare.type(controls["extras"].box, "1, 2")
    assert line(bare) == (-3.25, -5)
    bare.click(controls["gain"].reset)
    assert line(bare) == (-2, -5)
    assert not controls["gain"].reset.isVisible()


def test_bad_typing_is_clamped_or_explained(bare, card):
    bare.type(card.controls["gain"].box, "1e3")
    bare.type(card.controls["gain"].box, "nan")
    bare.type(card.controls["extras"].box, "1 eleven")
    assert line(bare) == (10, 0)
    assert "from 0 to 9" in card.controls["extras"].notice.text()


def shown_control(qtbot, plugin, name):
    """A built-in parameter's control by itself, and the values that it reports."""
    control = control_for(built_in().algorithms[plugin].parameters[name])
    qtbot.addWidget(control)
    control.show_value(control.parameter.default, 360)
    control.show()
    reported = []
    control.changed.connect(lambda value, _: reported.append(value))
    return control, reported


def test_a_zero_that_is_no_amount_is_shown_and_typed_as_a_word(qtbot):
    control, reported = shown_control(qtbot, "vpw_fri", "budget")
    assert control.box.text() == "off"
    for typed, shown in (("40", "40 values/s"), ("Off", "off"), ("7", "7 values/s"), ("0", "off")):
        control.box.selectAll()
        QTest.keyClicks(control.box, typed)
        QTest.keyClick(control.box, Qt.Key.Key_Return)
        assert control.box.text() == shown
    assert [value for value, _ in groupby(reported)] == [40, 0, 7, 0]


def test_no_default_that_means_off_or_automatic_reads_as_nothing(qtbot):
    for algorithm in built_in().algorithms.values():
        for parameter in algorithm.parameters.values():
            if re.search(r"\b0 (turns|keeps|means)|With none", parameter.option.help):
                assert value_text(parameter, parameter.default).split()[0] not in ("0", "none"), parameter.name
    assert shown_control(qtbot, "hrv", "beats")[0].box.currentText() == "detected"
    assert shown_control(qtbot, "qrs_detect", "reference")[0].box.currentText() == "none"
    assert shown_control(qtbot, "fft_denoise", "frequencies")[0].box.placeholderText().startswith("automatic")


def test_a_box_grows_for_a_long_value_and_shrinks_again(qtbot):
    control, _ = shown_control(qtbot, "aztec", "tolerance")
    usual_width = control.box.width()
    for value in (0.094869, 0.0123456789012):
        control.show_value(value, 360)
        QApplication.processEvents()
        assert control.box.text() == f"{value} mV"
        assert control.box.fontMetrics().horizontalAdvance(control.box.text()) < control.box.lineEdit().width()
    control.show_value(0.1, 360)
    assert control.box.width() == usual_width


def test_picture_follows_before_the_slider_is_let_go(bare, card):
    slider = card.controls["gain"].slider
    bare.drag(slider, QPoint(slider.width() // 2, 8), QPoint(slider.width() + 50, 8), release=False)
    assert slider.isSliderDown()
    assert line(bare) == (10, 0)
    bare.release(slider, QPoint())


def test_steps_are_reordered_disabled_and_removed(bare, card):
    bare.click(card.controls["shifted"].box, BOX)
    second = bare.add_step("affine")
    bare.type(second.controls["gain"].box, "3")
    assert line(bare) == (6, 3)
    bare.click(second.up)
    assert line(bare) == (6, 1)
    cards = bare.steps.cards
    assert [each.controls["gain"].box.value() for each in cards] == [3, 2]
    bare.click(cards[0].switch, BOX)
    assert line(bare) == (2, 1)
    bare.click(cards[1].remove)
    bare.settle()
    assert bare.state.results.in_view is None and not bare.time_view.components.isVisible()


def test_superseded_result_is_never_shown(bare, card):
    shown = []
    bare.state.results.in_view_changed.connect(
        lambda: shown.append(bare.state.results.in_view and bare.state.results.in_view.drawn.stages[0].values)
    )
    bare.type(card.controls["delay"].box, "0.1")
    bare.click(card.controls["delay"].reset)
    bare.type(card.controls["gain"].box, "5")
    bare.qtbot.wait(300)
    assert line(bare) == (5, 0)
    assert {(values["gain"], values["delay"]) for values in shown if values} == {(5, 0)}


def test_old_result_is_withdrawn_while_a_slow_one_is_awaited(bare, card):
    bare.type(card.controls["delay"].box, "1.5")
    bare.wait(lambda: bare.state.results.in_view is None)
    assert (bare.result.coverage.text(), bare.result.text("srr_db")) == ("Computing…", "")


@pytest.mark.parametrize(
    ("body", "cause"),
    [("return 1 / 0", "ZeroDivisionError"), ("sys.exit(3)", "sys.exit(3)"), ("return [1]", "list instead of")],
)
def test_fault_is_shown_on_its_card_and_the_rest_keep_working(ui, write_plugin, body, cause):
    write_plugin("faulty", f'@algorithm("Faulty")\ndef faulty(signal):\n    {body}\n')
    reload(ui)
    card = ui.add_step("faulty")
    assert card.notice.isVisible() and "faulty" in card.notice.text() and cause in card.notice.text()
    assert "faulty.py" in card.notice.details()
    assert ui.state.results.in_view is None and QApplication.activeModalWidget() is None
    ui.click(card.switch, BOX)
    ui.settle()
    assert ui.state.results.in_view and not card.notice.isVisible()


def test_plugin_that_never_returns_blocks_no_other_step(ui, write_plugin):
    write_plugin("stuck", '@algorithm("Stuck")\ndef stuck(signal):\n    while True:\n        time.sleep(0.01)\n')
    reload(ui)
    card = ui.add_step("stuck", settle=False)
    ui.wait(lambda: ui.state.results.in_view is None)
    ui.click(card.remove)
    ui.wait(lambda: ui.state.results.in_view)


def test_reload_reports_broken_files_and_takes_up_edits(bare, card, write_plugin, home):
    bare.type(card.controls["gain"].box, "4")
    write_plugin("affine", AFFINE.replace("sum(extras)", "7").replace("delay", "pause"))
    write_plugin("broken", "import no_such_module")
    reload(bare)
    assert line(bare) == (4, 7)
    assert "broken.py" in bare.steps.problems.text()
    assert "no_such_module" in bare.steps.problems.details()

    write_plugin("affine", "def (")
    reload(bare)
    assert bare.steps.cards[0].notice.text().startswith("Plugin affine.py could not be loaded: SyntaxError")
    (home / "plugins" / "affine.py").unlink()
    reload(bare)
    assert "Unknown plugin 'affine'" in bare.steps.cards[0].notice.text()


def test_whole_record_run_shows_progress_and_can_be_cancelled(bare, write_plugin, tmp_path):
    write_plugin(
        "gated",
        f"""
        import os
        @algorithm("Gated")
        def gated(signal, *, progress=no_progress):
            while signal.duration > 100 and not os.path.exists({str(tmp_path / "go")!r}):
                progress(0.4)
                time.sleep(0.005)
            return signal.with_samples(signal.samples + 0.25)
        """,
    )
    reload(bare)
    bare.add_step("gated")
    panel = bare.result
    bare.click(panel.apply)
    bare.wait(lambda: panel.whole_bar.isVisible() and panel.whole_bar.value() == 400)
    bare.state.viewport.pan(1)
    bare.wait(lambda: bare.state.results.in_view and bare.state.results.in_view.drawn.source.start == 8)
    assert panel.apply.text() == "Cancel"
    bare.click(panel.apply)
    assert not panel.whole_bar.isVisible() and bare.state.results.whole_record is None

    (tmp_path / "go").touch()
    bare.click(panel.apply)
    bare.settle()
    assert panel.text("rmse", whole=True) == "0.25 mV"
    bare.add_step("gated")
    assert bare.state.results.whole_record is None


def test_every_built_in_slider_rises_through_valid_values():
    for algorithm in built_in().algorithms.values():
        for parameter in algorithm.parameters.values():
            if parameter.kind in ("int", "float") and parameter.range:
                travel = Travel(parameter, *parameter.bounds(257))
                values = [parameter.accept(travel.value(at), 257) for at in range(travel.positions + 1)]
                assert all(one <= other for one, other in pairwise(values))
                assert all(travel.stepped(value, 1) > value for value in values[:200] if value < values[-1])


def test_a_detector_says_what_it_is_fed_and_can_take_the_recorded_leads(ui):
    def beats():
        ui.settle()
        return list(ui.state.results.in_view.measured.result.events)

    ui.add_step("hrv")
    fed = ui.add_step("qrs_detect").controls["input"]
    assert fed.box.isVisible() and fed.box.currentText() == "the output of Fourier decomposition"
    in_output = beats()
    ui.pick(fed.box, "the recorded leads")
    in_recorded = beats()
    ui.click(fed.reset)
    ui.click(ui.steps.cards[0].switch, BOX)
    assert not fed.box.isVisible() and fed.caption.text() == "Input: the recorded leads"
    assert beats() == in_recorded != in_output


def test_a_filter_starts_from_its_first_preset_and_a_preset_is_one_undo(bare):
    def values():
        return bare.state.pipeline.steps[0].parameters

    card = bare.add_step("butterworth")
    outcome = bare.state.results.in_view.measured
    assert card.preset.isVisible() and card.preset.currentText() == "Diagnostic"
    assert np.ptp(outcome.result.output.samples) == pytest.approx(np.ptp(outcome.source.samples), rel=0.03)
    bare.pick(card.preset, "Mains 50 Hz")
    assert (values()["kind"], values()["band"]) == ("bandstop", (48, 52))
    bare.keys("Ctrl+Z")
    assert (card.preset.currentText(), values()["band"], values()["order"]) == ("Monitoring", (0.5, 45), 4)
    bare.type(card.controls["order"].box, "5")
    assert card.preset.currentIndex() == -1
    assert not bare.add_step("moving_average").preset.isVisible()


def test_a_click_on_a_tone_that_was_left_removes_it_beside_those_found(bare):
    def frequencies(table):
        bare.settle()
        return list(bare.state.results.in_view.measured.result.tables[table]["frequency"].round())

    faint_tone = Step("add_noise", {"kind": "tone", "frequency": 83, "amplitude": 0.015})
    bare.state.pipeline.set_steps((faint_tone,))
    card = bare.add_step("fft_denoise")
    found = frequencies("tones")
    assert found and frequencies("tones_left") == [83]
    assert not bare.turn_to("Tones").hint.isVisible()
    tab = bare.turn_to("Tones left")
    assert tab.hint.isVisible()
    bare.click_row(tab.table, 0)
    assert card.controls["also"].box.text() == "83"
    assert (frequencies("tones"), frequencies("tones_left")) == (sorted([*found, 83]), [])


def test_the_result_panel_shows_what_matters_for_the_steps_in_use(bare):
    panel = bare.result

    def labels():
        bare.settle()
        model = panel.table.model()
        return [model.index(row, 0).data() for row in range(model.rowCount())]

    bare.add_step("qrs_detect")
    assert labels() == ["Beats", "Heart rate", "Unreadable"] and panel.unchanged.isVisible()
    bare.pick(panel.reference, "vs V5")
    assert labels()[:3] == ["SRR", "PRDN", "Beats"] and not panel.unchanged.isVisible()
    bare.pick(panel.reference, "vs input")
    bare.click(bare.add_step("fan").up)
    assert labels()[:7] == ["SRR", "PRDN", "Values kept", "File size", "Bit rate", "Compression", "Beats"]
    assert panel.text("bits_per_second").endswith(" bit/s") and not panel.unchanged.isVisible()


def test_a_new_card_that_is_taller_than_the_panel_shows_its_title(launch):
    ui = launch(size=(1366, 600))
    card = ui.add_step("fft_denoise")
    ui.wait(lambda: ui.steps.cards[0].remove.visibleRegion().isEmpty())
    assert card.visibleRegion().boundingRect().top() == 0 and card.visibleRegion().boundingRect() != card.rect()


def test_the_result_panel_keeps_room_for_all_its_rows(launch):
    ui = launch(size=(1366, 400))
    assert ui.result.table.model().rowCount() == 8
    assert ui.result.table.verticalScrollBar().maximum() == 0
