#import "parts.typ": flag, quiet
#let data = json("data.json")
#let rule = 0.6pt + rgb("#8893a2")
#let title = "Calibration certificate " + data.number

#set document(title: if data.simulated != "" { "SIMULATED: " + title } else { title })
#set document(keywords: data.stamp)
#set text(font: "DejaVu Sans", size: 9pt, fill: rgb("#1c2430"), lang: "en")
#set page(
  paper: "a4",
  margin: (x: 20mm, top: 24mm, bottom: 24mm),
  header: if data.simulated != "" {
    block(
      width: 100%, inset: 5pt, fill: rgb("#ffe9a8"), stroke: 0.5pt + rgb("#c99a00"),
      text(size: 7pt, strong(data.simulated)),
    )
  },
  foreground: if data.simulated != "" {
    rotate(-50deg, text(size: 88pt, weight: "bold", fill: rgb("#c99a0022"))[SIMULATED])
  },
  footer: context quiet(grid(
    columns: (1fr, auto), stroke: (top: rule), inset: (top: 5pt),
    title, [Page #counter(page).display("1 of 1", both: true)],
  )),
)
#show heading: set block(above: 1.7em, below: 0.8em)
#show heading.where(level: 1): set text(size: 11.5pt)
#show heading.where(level: 2): set text(size: 9.5pt)
// A word too long for its line, such as a reference number, may break anywhere.
#show regex("[^\\s\\u{200B}]{30,}"): word => word.text.clusters().map(box).join()

#show regex("\\d (°C|%|hPa|ppm|[µmkMG]?[VAΩ])"): it => it.text.replace(" ", "\u{a0}")

#pdf.attach(
  "dcc.xml", relationship: "alternative", mime-type: "application/xml",
  description: "This certificate as a Digital Calibration Certificate",
)

#let facts(rows) = grid(
  columns: (38mm, 1fr), row-gutter: 0.95em,
  ..rows.filter(row => row.at(1) != "").map(row => (quiet(row.at(0)), row.at(1))).flatten(),
)

#let lined(columns, left-columns, headings, rows, size: 8pt) = {
  set text(size: size)
  table(
    columns: columns,
    inset: (x: 4pt, y: 0.42em),
    align: (x, y) => if x < left-columns { left } else { right },
    stroke: (x, y) => (bottom: if y == 0 { rule } else { 0.4pt + rgb("#e4e8ee") }),
    table.header(..headings.map(strong)),
    ..rows.flatten(),
  )
}

#grid(
  columns: (1fr, 1fr), column-gutter: 2em, align: (left, right),
  text(size: 13pt, weight: "bold", data.laboratory), quiet(data.contact),
)
#if data.accreditation != "" { par(quiet(data.accreditation)) }
#line(length: 100%, stroke: rule)
#block(above: 1.8em, below: 0.9em, text(size: 20pt, weight: "bold")[Calibration certificate])
#block(below: 2em, text(size: 11pt)[No. #data.number])
#facts(data.facts)

#for one in data.measurements {
  heading(if data.measurements.len() > 1 { "Results: " + one.name } else { "Results" })
  block(sticky: true, facts((
    ("Method", one.method),
    ("Date", if data.measurements.len() > 1 { one.dates } else { "" }),
    ("Room", one.room),
    ("The values hold for", one.conditions),
  )))
  lined(
    (1fr, auto, auto, auto, auto), 1, ("Quantity", "Value ± U", "Relative U", "k", "dof"),
    one.results.map(r => (
      table.cell(breakable: false, {
        r.name
        if r.conditions != "" { linebreak(); text(size: 0.9em, quiet(r.conditions)) }
      }),
      strong(r.value), r.relative, r.k, r.dof,
    )),
    size: 8.5pt,
  )
}
#par(quiet(data.uncertainty))

#if data.flags.len() > 0 or data.justification != "" {
  heading[Reservations]
  for one in data.flags { flag(one) }
  par[*Justification:* #data.justification]
}

#if data.decisions.len() > 0 {
  heading[Statement of conformity]
  lined(
    (1fr, 1fr, auto, auto), 3, ("Quantity", "Specification", "Limits", "Decision"),
    data.decisions.map(row => (..row.slice(0, 3), strong(row.last()))),
  )
  for one in data.rules { par(quiet(one)) }
}

#if data.remarks.len() > 0 {
  heading[Remarks]
  for one in data.remarks { par(one) }
}

#block(breakable: false, above: 2.2em, {
  heading[Authorisation]
  if data.signer == "" { v(13mm) } else { par[Signed electronically by #data.signer] }
  grid(
    columns: (2fr, 1fr), column-gutter: 2em, stroke: (top: rule), inset: (top: 4pt),
    quiet(if data.authoriser != "" { "Authorised by: " + data.authoriser } else { "Authorised by" }),
    quiet[Date],
  )
  par(quiet(data.scope))
})

#block(breakable: data.equipment.len() > 12, above: 2.2em, {
  heading[Traceability]
  par(data.traceability)
  lined(
    (auto, 1fr, auto, 1fr, auto, auto), 6,
    ("Equipment", "Description", "Serial no.", "Certificate", "Calibrated", "Due"),
    data.equipment, size: 7.5pt,
  )
})

= Uncertainty budget
#for one in data.measurements {
  for r in one.results {
    block(breakable: r.budget.len() > 36, above: 1.4em, {
      heading(level: 2, if data.measurements.len() > 1 { one.name + ": " + r.name } else { r.name })
      lined(
        (5fr, auto, 6fr, ..range(6).map(_ => auto)), 1, data.budget_headings,
        (..r.budget.slice(0, -1), r.budget.last().map(strong)), size: 6.5pt,
      )
    })
  }
}

#block(breakable: false, above: 2.2em, {
  heading[Record]
  par[#data.record \ #text(font: "DejaVu Sans Mono", size: 8pt, data.sha256)]
  par(quiet[
    Written by #data.software. The same content is attached to this file as a Digital Calibration
    Certificate, dcc.xml.
  ])
  align(center, quiet[End of certificate])
})
