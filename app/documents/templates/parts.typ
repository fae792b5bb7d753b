// What all PDF documents share. A string from data.json is set as text, whatever it holds.

#let quiet(body) = text(size: 0.88em, fill: rgb("#566170"), body)

#let mark = rgb("#b34700")

#let flag(body) = block(
  width: 100%, inset: 6pt, fill: rgb("#fde5dc"), stroke: (left: 3pt + rgb("#d55e00")), body,
)

#let simulated-banner = block(
  width: 100%, inset: 5pt, fill: rgb("#ffe9a8"), stroke: 0.5pt + rgb("#c99a00"),
  strong[SIMULATED. These figures come from the simulated laboratory, not from a measurement.],
)

// The first `text-columns` columns are set left, the others right.
#let data-table(headings, rows, text-columns: 1, size: 8pt) = {
  set text(size: size)
  table(
    columns: headings.len(),
    inset: (x: 4pt, y: 3pt),
    align: (x, y) => (if x < text-columns { left } else { right }) + (if y == 0 { bottom } else { top }),
    stroke: (x, y) => (bottom: if y == 0 { 0.6pt + rgb("#8893a2") } else { 0.4pt + rgb("#e4e8ee") }),
    table.header(..headings.map(strong)),
    ..rows.flatten(),
  )
}

#let report(title: "", software: "", simulated: false, status: "", body) = {
  set document(title: if simulated { "SIMULATED: " + title } else { title })
  set text(font: "DejaVu Sans", size: 9pt, fill: rgb("#1c2430"), lang: "en")
  set page(
    paper: "a4",
    margin: (x: 18mm, top: 24mm, bottom: 22mm),
    header: {
      if status != "" { block(width: 100%, below: 4pt, align(right, text(fill: mark, strong(status)))) }
      if simulated { simulated-banner }
    },
    footer: context quiet[Written by #software #h(1fr) Page #counter(page).display("1 of 1", both: true)],
  )
  show heading: set block(above: 1.6em, below: 0.8em)
  block(below: 1em, text(size: 16pt, weight: "bold", title))
  body
}
