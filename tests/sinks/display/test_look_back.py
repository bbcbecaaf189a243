"""The bedside window's past, its alarm list and its limits, driven by clicks and keys."""

from dataclasses import replace

import numpy as np
import pytest
from support import make_bed, part, signal

from neurowatch.stream import Alarm, Kind, Row
from neurowatch.stream.electrodes import STANDARD_19
from neurowatch.stream.model.events import Status

pytest.importorskip("PySide6.QtWidgets", reason="Qt's system libraries are missing", exc_type=ImportError)

from display_support import click, click_plot, click_row, press, show, table_text
from PySide6.QtTest import QTest

from neurowatch.sinks.display.bedside_window import BACK_TO_LIVE_S

SEIZURE = Alarm("7", "seizure", "", "high", "physiological", "Possible seizure", 60, 60, reviewable=True)


class Patient:
    """A bed whose ICP tells the time, unless it is given a level."""

    def __init__(self, window, level=lambda times_s: times_s / 20):
        times_s = np.arange(700 * 50) / 50
        icp = level(times_s) + np.sin(2 * np.pi * times_s)
        stream, self.chunk = signal("icp", icp, 50)
        self.window, self.bed, self.now_s = window, make_bed(["icp"]), 0
        show(window, self.bed.attach([stream]), 0, 0)

    def until(self, time_s, wall_s=None):
        events = [
            e for c in self.window.sent for e in self.bed.apply_command(c._replace(time_s=self.now_s), 0)
        ]
        self.window.sent.clear()
        events += self.bed.push(
            part(self.chunk, (self.chunk.times_s >= self.now_s) & (self.chunk.times_s < time_s))
        )
        self.now_s = time_s
        show(self.window, events, time_s, time_s if wall_s is None else wall_s)


def time_on_show(window):
    return 20 * np.nanmean(window.waves.panels[Kind.ICP].points[1])


def tile(window):
    return next(tile for tile in window.numbers.tiles if tile.measure.name == "icp_mean")


def test_it_freezes_pages_and_zooms_while_the_numbers_stay_live_and_then_returns_by_itself(window):
    patient = Patient(window)
    patient.until(200)
    assert not window.past_bar.isVisible()
    press(window, "Space")
    patient.until(240)
    assert time_on_show(window) == pytest.approx(195, abs=0.5)
    assert tile(window).value.text() == "12"
    assert window.past_bar.isVisible() and "NOT LIVE: 40 s ago" in window.past_bar.text()
    press(window, "Left", "Left", "Left", "Right", "-", "-", "-")
    assert (window.waves.span_s, time_on_show(window)) == (30, pytest.approx(175, abs=0.5))
    patient.until(240 + BACK_TO_LIVE_S - 1)
    assert window.past_bar.isVisible()
    patient.until(301)
    assert not window.past_bar.isVisible()
    assert time_on_show(window) == pytest.approx(286, abs=1.5)
    press(window, "Home", "Left")
    assert window.waves.start_s == 0
    press(window, "Esc", "Left", "Right", "Right")
    assert window.waves.start_s is None


def test_a_click_on_a_trend_an_episode_or_a_past_alarm_goes_there(window):
    Patient(window).until(200)
    alarm = Alarm("1", "a", "", "medium", "physiological", "Something", 95, 90, cleared_s=95)
    show(window, [alarm, Row(200, "waves", "Waves", "1", {"onset_s": 32, "duration_s": 9})], 200, 201)
    trend, *_, table = window.views.currentWidget().plots.values()
    click_plot(trend.view, -50)
    assert time_on_show(window) == pytest.approx(150, abs=1)
    click_row(table.table, 0)
    assert window.waves.start_s == 30
    press(window, "L")
    show(window, [], 200, 202)
    assert table_text(window.alarm_list)[0][1:] == ["0:01:30", "medium", "Something", "5 s", "ended"]
    click_row(window.alarm_list, 0)
    assert window.waves.start_s == 83


def test_a_new_high_priority_alarm_ends_the_look_back(window):
    Patient(window).until(100)
    press(window, "Left")
    show(window, [replace(SEIZURE, id="1", priority="medium")], 100)
    assert window.waves.start_s is not None and "Possible seizure" in window.banner.first.text()
    show(window, [SEIZURE], 100)
    assert window.waves.start_s is None


def test_a_plateau_wave_is_one_alarm_on_the_banner_and_three_in_the_list(window):
    patient = Patient(window, lambda times_s: np.interp(times_s, [30, 60, 420, 450], [10, 50, 50, 10]))
    for time_s in (410, 700):  # during it, and latched after it
        patient.until(time_s)
        assert "Plateau wave" in window.banner.first.text() and not window.banner.others.text()
    names = {alarm.name for alarm in window.alarm_list.alarms.values()}
    assert names == {"plateau_wave", "icp_critical", "icp_high"}
    press(window, "A")
    patient.until(700, 701)
    assert window.banner.first.text() == "No alarms"


def test_a_seizure_that_has_ended_is_shown_from_its_onset_before_a_verdict_is_taken(window):
    Patient(window).until(200)
    row = Row(90, "seizures", "Seizures", "60", {"onset_s": 52, "duration_s": 30, "raised_s": 60})
    show(window, [SEIZURE, row, replace(SEIZURE, cleared_s=90)], 200, 201)
    assert window.buttons["V"].isVisible() and not window.buttons["C"].isVisible()
    press(window, "C")
    assert (window.sent, window.waves.start_s, window.buttons["C"].isVisible()) == ([], 50, True)
    press(window, "Right", "C", "R")
    assert [command[:2] for command in window.sent] == [("confirm", "7")]


def test_the_eeg_is_drawn_to_its_scale_bar_with_negative_up_in_each_montage(window):
    times_s = np.arange(30 * 200) / 200
    data = np.zeros((19, len(times_s)))
    data[STANDARD_19.index("F7")] = -40 * np.exp(-(((times_s - 25) / 0.05) ** 2))
    stream, chunk = signal("eeg", data, 200, STANDARD_19)
    show(window, [*make_bed(["spectrogram"]).attach([stream]), chunk], 30)
    controls, panel = window.waves.eeg_controls, window.waves.panels[Kind.EEG]
    controls.traces.setCurrentText("All traces")
    controls.low.setCurrentText("Low cut 0.1 Hz")
    press(window, "Up", "Up")
    assert panel.scale_text.toPlainText() == "1 s, 50 µV"
    for montage, rises in (("Bipolar", {"Fp1-F7": -40, "F7-T7": 40}), ("Average", {"F7-Av": 40 * 18 / 19})):
        controls.montage.setCurrentText(montage)
        left = [trace.label for trace in panel.montage.traces if trace.side == "left"]
        x, y = panel._curves["#8fc7ff"].getData()
        drawn = np.split(y, np.flatnonzero(np.diff(x) < 0) + 1)
        for label, rise in rises.items():
            trace = drawn[left.index(label)] - np.nanmedian(drawn[left.index(label)])
            assert trace[np.nanargmax(np.abs(trace))] == pytest.approx(rise, rel=0.06)


def test_a_limit_is_changed_or_switched_off_from_its_tile_within_bounds(window):
    patient = Patient(window, lambda _: 27)
    patient.until(100)
    assert "ICP above 22" in window.banner.first.text()
    click(tile(window))
    box = window.editor.boxes["icp_high", "above"]
    for typed, is_refused in (("90", True), ("30", False)):
        box.setFocus()
        box.selectAll()
        QTest.keyClicks(box, typed + "\r")
        assert is_refused == (not window.sent) == (window.editor is not None)
        assert not is_refused or "from 3 to 55" in window.editor.problem.text()
    patient.until(101)
    assert window.banner.first.text() == "No alarms"
    assert [label.text() for label in tile(window).limits] == ["▲30*", "▲40"]
    click(tile(window))
    click(window.editor.switches["icp_critical"])
    click(window.editor.buttons["Apply"])
    patient.until(102)
    assert [label.text() for label in tile(window).limits] == ["▲30*", "▲OFF"]
    assert window.alarms_off.isVisible() and "ICP above 40 mmHg" in window.alarms_off.text()
    click(tile(window))
    for text in ("As configured", "Apply"):
        click(window.editor.buttons[text])
    patient.until(103)
    assert [label.text() for label in tile(window).limits] == ["▲22", "▲40"]
    assert not window.alarms_off.isVisible()


def test_the_banner_does_not_say_no_alarms_while_they_are_still_compiling(window):
    window.take([Status(1.0, 1.0, None, 0.0, is_compiling=True)], 1.0)
    window.frame(1.0)
    assert "alarms may be late" in window.banner.first.text()
