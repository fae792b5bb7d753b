from support_window import ended, open_sequence, start

from support import edit


def test_a_calculation_with_no_readings_shows_its_results_and_charts(window, examples):
    path = examples / "sequences" / "divider-arms.toml"
    edit(path, "", steps=[{"procedure": "divider-arms"}])
    edit(examples / "benches" / "divider-arms.toml", "", ambient=None)
    open_sequence(window, path)
    start(window)
    assert ended(window) == "finished"
    board = window.watch.dashboard
    assert board.headline.shown.result.measurand.artefact == "HVDC"
    assert len(board.special["Error against level"].chart.curves[0].x) == 5
