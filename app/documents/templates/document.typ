#import "parts.typ": *
#let data = json("data.json")
#set document(keywords: data.stamp)
#show: report.with(
  title: data.title, software: data.software, simulated: data.simulated,
  status: data.at("status", default: ""),
)

#for part in data.parts {
  if part.kind == "heading" {
    heading(level: part.level, part.text)
  } else if part.kind == "table" {
    if part.caption != "" { block(sticky: true, above: 1.4em, below: 0.6em, quiet(part.caption)) }
    let rows = part.rows
    for (row, column) in part.marked {
      rows.at(row).at(column) = text(fill: mark, emph(rows.at(row).at(column)))
    }
    block(
      breakable: part.rows.len() > 16,
      data-table(
        part.headings, rows, text-columns: part.text_columns,
        size: if part.headings.len() > 8 or part.is_wide { 6.5pt } else { 8pt },
      ),
    )
  } else if part.kind == "figure" {
    block(breakable: false, { image(part.file, width: 100%, alt: part.caption); quiet(part.caption) })
  } else if part.style == "flag" {
    flag(part.text)
  } else if part.style == "result" {
    block(sticky: true, strong(part.text))
  } else if part.style == "quiet" {
    par(quiet(part.text))
  } else {
    par(part.text)
  }
}
