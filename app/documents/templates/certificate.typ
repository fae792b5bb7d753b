#import "parts.typ": flag, quiet
#let data = json("data.json")
#let say = data.say
#let rule = 0.6pt + rgb("#8893a2")
#let title = say.title + " " + data.number
#let watermarks = (data.watermark, data.draft).filter(word => word != "")

#set document(title: if data.watermark != "" { data.watermark + ": " + title } else { title })
#set document(keywords: (data.stamp, data.mark))
#set text(font: "DejaVu Sans", size: 9pt, fill: rgb("#1c2430"), lang: data.language)
#set smartquote(enabled: false)
#set page(
  paper: "a4",
  fill: if data.draft != "" { white } else { auto },
  margin: (x: 20mm, top: 24mm, bottom: 24mm),
  header: if data.simulated != "" {
    block(
      width: 100%, inset: 5pt, fill: rgb("#ffe9a8"), stroke: 0.5pt + rgb("#c99a00"),
      text(size: 7pt, strong(data.simulated)),
    )
  },
  foreground: rotate(-50deg, text(
    size: 88pt, weight: "bold", fill: rgb("#c99a0022"), watermarks.join("\n"),
  )),
  footer: context quiet(grid(
    columns: (1fr, auto), stroke: (top: rule), inset: (top: 5pt),
    (title, data.draft).filter(part => part != "").join(" · "),
    data.page
      .replace("{page}", str(counter(page).get().first()))
      .replace("{pages}", str(counter(page).final().first())),
  )),
)
#show heading: set block(above: 1.7em, below: 0.8em)
#show heading.where(level: 1): set text(size: 11.5pt)
#show heading.where(level: 2): set text(size: 9.5pt)
// A word too long for its line, such as a reference number, may break anywhere.
#show regex("[^\\s\\u{200B}]{30,}"): word => word.text.clusters().map(box).join()

#show regex("\\d (°C|%|hPa|ppm|[µmkMG]?[VAΩ]|\\[)"): it => it.text.replace(" ", "\u{a0}")

#if data.draft == "" {
  pdf.attach(
    "dcc.xml", relationship: "alternative", mime-type: "application/xml",
    description: "This certificate as a Digital Calibration Certificate",
  )
}

#let facts(rows) = grid(
  columns: (38mm, 1fr), column-gutter: 2mm, row-gutter: 0.95em,
  ..rows.filter(row => row.at(1) != "").map(row => (quiet(row.at(0)), row.at(1))).flatten(),
)

#let lined(columns, left-columns, headings, rows, size: 8pt) = {
  set text(size: size)
  set table.cell(breakable: false)
  table(
    columns: columns,
    inset: (x: 4pt, y: 0.42em),
    align: (x, y) => (if x < left-columns { left } else { right }) + (if y == 0 { bottom } else { top }),
    stroke: (x, y) => (bottom: if y == 0 { rule } else { 0.4pt + rgb("#e4e8ee") }),
    table.header(..headings.map(strong)),
    ..rows.flatten(),
  )
}

// No figure is broken across lines: the columns get the width that their cells need, and the
// letters shrink until those fit.
#let results(one) = layout(room => {
  let size = 8.5pt
  let rows = one.rows.map(row => row.enumerate().map(((x, cell)) => {
    if x in one.strong { strong(cell) } else { cell }
  }))
  let needed = one.headings.enumerate().map(((x, heading)) => {
    let cells = rows.map(row => row.at(x)) + heading.split(" ").map(strong)
    calc.max(..cells.map(cell => measure(text(size: size, cell)).width)) + 1pt
  })
  let free = room.width - 8pt * needed.len()
  let scale = calc.max(calc.min(1, free / needed.sum()), 0.6)
  let spare = (free - scale * needed.sum()) / needed.len()
  let columns = needed.map(width => (scale * width + 8pt + spare) / 1pt * 1fr)
  lined(columns, 1, one.headings, rows, size: scale * size)
})

#grid(
  columns: if data.logo != "" { (auto, 1fr, 1fr) } else { (1fr, 1fr) }, column-gutter: 1.5em,
  ..if data.logo != "" {
    (context {
      let tall = image(data.logo, height: 18mm)
      if measure(tall).width > 50mm { image(data.logo, width: 50mm) } else { tall }
    },)
  },
  text(size: 13pt, weight: "bold", data.laboratory), align(right, quiet(data.contact)),
)
#for one in data.accreditation { par(quiet(one)) }
#line(length: 100%, stroke: rule)
#block(above: 1.6em, below: 0.9em, text(size: 20pt, weight: "bold", say.title))
#block(below: 1.8em, {
  text(size: 11pt, data.numbered)
  if data.draft != "" { h(1em); text(size: 11pt, weight: "bold", fill: rgb("#b3261e"), data.draft) }
  if data.replaces != "" { parbreak(); strong(data.replaces) }
})
#facts(data.facts)

#for one in data.measurements {
  heading(one.title)
  block(sticky: true, facts(one.facts))
  for table in one.tables { block(breakable: table.rows.len() > 16, results(table)) }
  for note in one.notes + one.definitions { block(above: 0.8em, quiet(note)) }
  if one.conditions.len() > 0 {
    block(breakable: false, lined(
      (3fr, 4fr, 1.5fr, 6fr), 4, (say.condition, say.value, "U (k = 2)", say.kind_of_condition),
      one.conditions, size: 7.5pt,
    ))
  }
}
#par(quiet(data.uncertainty))

#if data.flags.len() > 0 or data.justification != "" {
  heading(say.reservations)
  for one in data.flags { flag(one) }
  par[#strong(say.justification + ":") #data.justification]
}

#if data.decisions.len() > 0 {
  block(breakable: data.decisions.len() > 12, above: 2.2em, {
    heading(say.conformity)
    lined(
      (1fr, 1fr, auto, auto, auto), 4,
      (say.quantity, say.specification, say.limits, say.rule, say.decision),
      data.decisions.map(row => (..row.slice(0, -1), strong(row.last()))),
    )
    for one in data.rules { par(quiet(one)) }
  })
}

#if data.remarks.len() > 0 {
  heading(say.remarks)
  for one in data.remarks { par(one) }
}

#block(breakable: data.equipment.len() > 12, above: 2.2em, {
  heading(say.traceability)
  par(data.traceability)
  if data.equipment.len() > 0 {
    lined(
      (auto, 7fr, 6fr, 4fr, 4fr, auto, auto), 7,
      (
        "", say.equipment, say.used_as, say.serial, say.certificate, say.equipment_calibrated,
        say.equipment_due,
      ),
      data.equipment, size: 7.5pt,
    )
  }
})

#block(breakable: data.sources.len() > 12, above: 2.2em, {
  heading(say.record)
  for (sentence, sha256) in data.sources {
    par[#sentence \ #text(font: "DejaVu Sans Mono", size: 8pt, sha256)]
  }
  par(quiet(data.written_by))
})

#block(breakable: false, sticky: data.budgets.len() == 0, above: 2.2em, {
  heading(say.authorisation)
  if data.signed != "" { par(data.signed) }
  v(if data.signed != "" { 2mm } else { 11mm })
  grid(
    columns: (2fr, 1fr), column-gutter: 2em, stroke: (top: rule), inset: (top: 4pt),
    quiet((say.authorised_by, data.authoriser).filter(part => part != "").join(": ")),
    quiet(say.date),
  )
  par(quiet(say.scope_statement))
})

#for (place, one) in data.budgets.enumerate() {
  let is_last = place + 1 == data.budgets.len()
  let is_long = one.rows.len() > 30
  let shown = range(data.budget_headings.len()).filter(x => x < 3 or one.rows.any(row => row.at(x) != ""))
  let rows = one.rows.map(row => shown.map(x => row.at(x)))
  // A sticky block is not broken, and a long one would leave the page before it empty.
  block(breakable: is_long, sticky: is_last and not is_long, above: 2em, {
    if place == 0 { heading(say.budget) }
    heading(level: 2, one.name)
    lined(
      (7fr, auto, 6fr, ..shown.slice(3).map(_ => auto)), 1, shown.map(x => data.budget_headings.at(x)),
      (..rows.slice(0, -1), rows.last().map(strong)), size: 6.5pt,
    )
  })
}

#block(above: 1.6em, width: 100%, align(center, quiet(say.end)))
