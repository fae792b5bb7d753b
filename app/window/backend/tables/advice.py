"""The table reader's advice, which names options, in terms of the preview's controls."""

import re

_ROLE_LIST = "Say what each column holds, in the list above it."
_PHRASES = (
    (r" (--leave-out changes that|If it is none, name it with --r\d)\.", ""),
    (r", or give --as log to take this file's numbers alone", ""),
    (r"(Give --auxiliary|Name one with --r1|give --r\d QHR).*", "The command line can import it."),
    (r"A table of results needs lab,.*?=HEADING\.", _ROLE_LIST),
    (r"Name the standard (uncertainty|one) with --column.*?(its k|=HEADING)\.", _ROLE_LIST),
    (r"Name (the column of the lines' names|it): --column[^.]*\.", _ROLE_LIST),
    (r"Choose one with --column \S+\.", "Leave one of them out, in the list above it."),
    (
        r"Give the value its unit, as in --column \".*?\"\.",
        "Choose the unit of the value's column.",
    ),
    (r": --column \"value \(Ω\)=HEADING\"", ", in the list of units above it"),
    (r"give --column (['\"])ignore=.*?\1", "leave that column out"),
    (r"give --column \"sensitivity \[(.*?)\]=.*?\"", r"write [\1] in that column's heading"),
    (r"Give its role, as in --column \".*?\" or \".*?\"\.", _ROLE_LIST),
    (r"Give it a role with --column ROLE=HEADING:.*", _ROLE_LIST),
    (r"Name the tables in a study, and give one its lines.*", "Open one table at a time."),
    (r"Correct the unit, or have all converted with --unit.*?\.", "Give both the same unit."),
    (r"Give more --draws, or --draws 0 for no check\.", ""),
    (r"or --column reading=HEADING", "or choose “Readings” for a column"),
    (r"; --time-column chooses", "; choose “Time” for it to use it"),
    (r"Give a k, or --coverage-factor", "Choose a “Coverage factor”"),
    (r"Give (?=--column ['\"]\w+=)", ""),
    (r"(?:give )?--column (['\"])(\w+)(?: \((.*?)\))?=.*?\1", r"choose “\2 \3” for that column"),
    (r"--column time=HEADING|name the column with --time-column", "choose “Time” for a column"),
    (r"--column (\w+)=HEADING", r"the column that holds the \1"),
    (r"--column (.*?) names none of its columns.*", "its columns have changed. " + _ROLE_LIST),
    (r"Choose with --sheet", "Choose one under “Sheet”"),
    (r"give --skip-line (\d+)", r"enter \1 under “Skip lines”"),
    (r"(?:[Gg]ive )?--use-line (\d+)", r"enter \1 under “Use lines”"),
    (r"Give --skip-line (\d+)", r"Enter \1 under “Skip lines”"),
    (r"--header-line (\d+)", r"“Header line” \1"),
    (r"--coverage-factor K", "a “Coverage factor”"),
    (
        r"--(decimal|uncertainty|time-unit) "
        r"(point|comma|standard|expanded|\w\w:\w\w|min|m?[shd])\b",
        r"--\1: \2",
    ),
    (r"--date-order dmy", "day first"),
    (r"--date-order mdy", "month first"),
    (r"--date-order ymd", "year first"),
    (r"--time-column", "the column of the time"),
    (
        r"name each laboratory that stays out with --exclude",
        "untick each laboratory that stays out",
    ),
    (r"give --exclude", "untick it"),
    (r" \(in a study: unit\)| Import the log with --where to choose\.", ""),
    (r" ?--where (['\"]).*?\1[^.]*\.| More --draws may settle it\.", ""),
    (r"`--method weighted-mean-all`", "The method “Weighted mean of all”"),
    (r"or choose in the study: total_u = .*", "or choose their reading under “Study…”."),
    (r"needs a pilot\. Name its laboratory: .*", "needs a pilot. Name it under “Study…”."),
    (r'Name their table: standards = "…"', "Choose the table of standards under “Study…”"),
    (r'use design = "circulation"', "choose a circulation under “Study…”"),
    (r"Import it with --start", "Give a “Start” when you import it"),
    (r"([Gg])ive (?=--|“Header)", lambda match: "Set " if match[1] == "G" else "set "),
    (r"the option (?=--)", ""),
    (r"(?<=no column )'u'", "of uncertainties"),
    (r"(?<=no column )'lab'", "of laboratories"),
    (r"(?<=no column )'value'", "of values"),
    (r"“u ”", "“Standard uncertainty”"),
    (r"(?<=\. )choose", "Choose"),
    (r"^NOTE: | (?=” for that column)", ""),
)
_OPTION = re.compile(r"(?<![\w'-])--([a-z]+(?:-[a-z]+)*)(: \w+(?::\w+)?)?")
_CONTROLS = {"skip-line": "Skip lines", "use-line": "Use lines", "column": "Columns"}


def advice(message: str) -> str:
    for pattern, phrase in _PHRASES:
        message = re.sub(pattern, phrase, message)
    return _OPTION.sub(lambda match: f"“{_control(match[1])}{match[2] or ''}”", message)


def _control(option: str) -> str:
    return _CONTROLS.get(option) or option.replace("-", " ").capitalize()
