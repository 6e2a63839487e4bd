// The look of a document's PDF. A study replaces it with its own documents/theme.typ.
#let theme(info, body) = {
  set document(title: info.title)
  set page(..info.page, header-ascent: 0pt, footer-descent: 0pt)
  set text(font: info.font, size: info.size, top-edge: 0.8em, bottom-edge: -0.2em)
  set par(leading: 0.2em, spacing: 0.7em)
  set table(stroke: none, inset: (x: 5pt, y: 3pt))
  show heading: it => {
    set text(size: info.size + calc.max(0, 3 - it.level) * 2pt)
    block(above: 14pt, below: 7pt, sticky: true, it)
  }
  show raw: set text(font: "Liberation Mono", size: info.size - 2pt)
  show link: set text(fill: rgb("0000ff"))
  body
}
