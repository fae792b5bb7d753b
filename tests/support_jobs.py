"""Entering and queueing jobs on the Today page, by clicks and keys."""

from support_equipment import click_row
from support_window import click, dialogs_of, pick, rows_of, type_in, until

from metrobench.app.window.widgets.basic import Choice

RESISTOR = {"description": "Standard resistor", "model": "SR1", "nominal": "2 Gohm"}
RESISTOR |= {"limits.voltage": "9 V", "alpha": ("1 ppm/K", "0.2 ppm/K", "2")}
SHORT = {"cycles": 4, "dwell": "32 s", "gain_readings": 6}


def step_of(window, title):
    """Waits until the step with this title is on show and has its answers."""
    steps = window.today.steps
    until(lambda: not steps.step.waiting)
    assert steps.step.title.startswith(title), steps.message.text()
    return steps.step


def field(window, key):
    """Of the step on show. The key may have dots, and numbers for the entries of a list."""
    place = [int(part) if part.isdigit() else part for part in key.split(".")]
    forms = (form for _, form in window.today.steps.step.forms if form.has(*place))
    return next(forms).editor(*place)


def fill(window, values):
    """A tuple is a value, its expanded uncertainty and its k. None clears a field."""
    for key, text in values.items():
        editor = field(window, key)
        if isinstance(text, tuple):
            for entry, part in zip((editor.value, editor.spread, editor.k), text, strict=False):
                type_in(entry, part)
        elif isinstance(editor, Choice):
            pick(editor, next(option for option in editor.options if text in option))
        else:
            type_in(editor, "" if text is None else str(text))


def go_on(window, title):
    click(window.today.steps.next)
    return step_of(window, title)


def begin_job(window):
    window.show_page(window.today)
    click(window.today.board.new_job)
    return step_of(window, "Customer")


def choose(step, text):
    """From the list of customers or items. False if it has none with this text."""
    fitting = [n for n, cells in enumerate(rows_of(step.table)) if text in cells[0]]
    if fitting:
        click_row(step.table, fitting[0])
    return bool(fitting)


def give_customer(window, name, address="1 Test Road\n11111 Test Town", country="TR"):
    if not choose(step_of(window, "Customer"), name):
        fill(window, {"name": name, "address": address, "country": country})
    return go_on(window, "Item")


def give_item(window, serial, values=RESISTOR):
    if not choose(step_of(window, "Item"), serial):
        fill(window, {**values, "serial": serial})
    return go_on(window, "Method")


def give_points(window, points, settings):
    """Each point is a level and a tolerance, which may be empty."""
    table = step_of(window, "Points").table
    for number, (level, tolerance) in enumerate(points):
        if number == len(table.rows):
            click(table.add)
        type_in(table.rows[number].cells["level"], level)
        type_in(table.rows[number].cells["tolerance"], tolerance)
    fill(window, settings)


def queue_it(window, when="next"):
    """`when` is "now", "next" or a time as it is typed. Returns once Today is back."""
    check = step_of(window, "Check")
    assert check.verdict.refusals == ()
    if when in ("now", "next"):
        getattr(check.when, when).click()
    else:
        type_in(check.when.time, when)
    steps = window.today.steps
    click(steps.next)
    until(lambda: window.today.steps is None or not check.waiting)
    assert window.today.steps is None, steps.message.text()


def queue_resistor(
    window, customer, serial, points=(("8 V", "1 %"),), settings=SHORT, item=RESISTOR, when="next"
):
    """By V/I reversal, on the open bench. On `sim serve`, give `settings=BRIEF_VI`."""
    begin_job(window)
    give_customer(window, customer)
    give_item(window, serial, item).choices["V/I reversal"].click()
    go_on(window, "Points")
    give_points(window, points, settings)
    go_on(window, "Check")
    queue_it(window, when)


def queued(window, count):
    """The rows of the queue, once it has so many."""
    window.show_page(window.today)
    table = window.today.board.jobs.table
    until(lambda: table.rowCount() == count)
    return rows_of(table)


def jobs_ended(window, count):
    """The rows of the latest results, once so many jobs have ended and been read."""
    window.show_page(window.today)
    table = window.today.board.results.table

    def ended():
        return {one.job for one in table.records if one.what or one.status != "finished"} - {None}

    until(lambda: len(ended()) >= count)
    return rows_of(table)


def open_result(window, text):
    """Opens the ended job whose title has this text, such as its customer."""
    window.show_page(window.today)
    results = window.today.board.results
    click_row(
        results.table, next(n for n, r in enumerate(results.table.records) if text in r.title)
    )
    click(results.open)


def notice(window, text):
    """The line at the top of Today that has this text, with its `button`."""
    window.show_page(window.today)
    strips = window.today.board.strips.shown
    return until(lambda: [one for one in strips.values() if text in one.text.text()])[0]


def close_window(window):
    """Lets whatever is going go on. Returns what the window said of it."""
    window.close()
    said = ""
    for shown in dialogs_of(window):
        for verb in shown.buttons.keys() & {"Leave it going", "Close the window"}:
            said = shown.message.text()
            click(shown.buttons[verb])
    until(lambda: not window.isVisible())
    return said
