"""A network's links, added to the circuit that one of its forms is measured in."""

from dataclasses import replace

from ....analysis.quantities import format_quantity
from ...equipment.hamon import Form, HamonSpec
from ..wiring.schematic import Box, Lead, Schematic, Terminal
from ..wiring.sheet import called

# Three triplets in parallel, one after the other: the junctions that each link joins.
_TRIPLETS = ((0, 2), (1, 3, 5), (4, 6, 8), (7, 9))
_LINKS = Box("/links", "Links")


def with_links(schematic: Schematic, network: HamonSpec, form: Form) -> Schematic:
    """The junctions count from 0 at one end. Links that the form does not need stay off."""
    n, title = network.elements, " ".join(network.name.split()).replace("_", " ")
    box = Box(network.name, title, "Hamon network", " ".join(network.description.split()))
    groups = _groups(n, form)
    ends = {
        "parallel": ("link A", "link B"),
        "series": ("junction 0", f"junction {n}"),
        "series-parallel": ("link A", "link D"),
        "last element": (f"junction {n - 1}", f"junction {n}"),
    }[form]

    def moved(terminal: Terminal) -> Terminal:
        if terminal.box.key != network.name:
            return terminal
        label = terminal.label
        for end, marks in zip(ends, (("HI", "High end"), ("LO", "Low end")), strict=True):
            label += f" at {end}" * label.endswith(marks)
        return replace(terminal, box=box, label=label)

    terminals = [*map(moved, schematic.terminals)]
    leads = [replace(one, start=moved(one.start), end=moved(one.end)) for one in schematic.leads]
    volts = max((x.volts for x in leads if box in (x.start.box, x.end.box)), default=0.0)
    for letter, group in zip("ABCD", groups or _groups(n, "parallel"), strict=False):
        terminals.append(junctions := Terminal(box, f"Junctions {_listed(group)}", port="links"))
        if groups:
            terminals.append(link := Terminal(_LINKS, f"Link {letter}", port="links"))
            leads.append(Lead(link, junctions, "plain", volts))
    nominal = format_quantity(network.nominal_of(form), "Ω")
    links = "the links" if groups else "no links"
    whole = "its last element" if form == "last element" else f"its {form} form"
    remarks = ("Fit each link's compensating resistors too.",) * (
        bool(groups) and network.link_imbalance is not None
    )
    return replace(
        schematic,
        title=f"{form.capitalize()}: {schematic.title}",
        text=f"Have {links} on {called(network)} for {whole}, of {nominal}. {schematic.text}",
        terminals=tuple(terminals),
        leads=tuple(leads),
        remarks=(*schematic.remarks, *remarks),
        parts={**schematic.parts, f"as {form}": network.name},
        items=tuple(sorted({*schematic.items, network.name})),
    )


def _groups(n: int, form: Form) -> tuple[tuple[int, ...], ...]:
    if form == "parallel":
        return tuple(range(0, n + 1, 2)), tuple(range(1, n + 1, 2))
    return _TRIPLETS if form == "series-parallel" else ()


def _listed(group: tuple[int, ...]) -> str:
    if len(group) > 3:
        return f"{group[0]}, {group[1]} … {group[-1]}"
    return ", ".join(map(str, group))
