"""The report's style. The column is as wide on a screen as on A4, so both look alike."""

STYLE = """
@page { size: A4; margin: 15mm 15mm 17mm;
        @bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif } }
:root { color-scheme: only light; color: #1c2733; background: #fff }
body { font: 10pt/1.45 "Segoe UI", "Helvetica Neue", Arial, sans-serif; max-width: 180mm;
       margin: 0 auto; overflow-wrap: break-word }
@media screen { body { padding: 12mm 4mm } }
@media screen and (min-width: 960px) { body { zoom: 1.25 } }
h1 { font-size: 20pt; line-height: 1.2; margin: 0 }
h2 { font-size: 13pt; margin: 1.3em 0 .4em; padding-bottom: .15em; border-bottom: 1.5px solid }
h3 { font-size: 10.5pt; margin: 1.2em 0 .3em }
h2, h3 { break-after: avoid }
section, figure, tr, .pair { break-inside: avoid }
p, ul, dl { margin: .45em 0 } ul { padding-left: 1.2em }
.byline { margin: .1em 0 .7em; color: #4d5966 }
.answers td:first-child { white-space: nowrap; width: 1% } .answers .grade { line-height: 1.7 }
.impact .number { width: 17% }
.summary { font-size: 13.5pt; font-weight: 600; line-height: 1.3 }
.aside, figcaption { font-size: 8.5pt; color: #4d5966 }
.grade { font-weight: 600; border: 1.5px solid; border-radius: 3px; padding: 0 .45em;
         margin-right: .6em; white-space: nowrap }
.high { color: #0a6b3d } .medium { color: #8f5400 } .low { color: #b3261e }
figure { margin: .7em 0 0; min-width: 0 }
figure > svg { display: block; width: 100% }
.small { max-height: 72mm; margin-bottom: .3em }
svg text { fill: currentColor; font-size: 11px } svg .badge { font-size: 10px; font-weight: 600 }
.pair { display: grid; grid-template-columns: 1fr 1fr; gap: 5mm; align-items: start }
.pair figcaption { text-align: center }
.swatch { width: .95em; height: .95em; margin-right: .45em; vertical-align: -.12em }
.legend { list-style: none; padding: 0; display: flex; flex-wrap: wrap; gap: .1em 1.5em }
.legend li, td, dd { overflow-wrap: anywhere }
table { border-collapse: collapse; width: 100%; margin: .4em 0 .6em }
th, td { text-align: left; vertical-align: top; padding: .18em 1em .18em 0;
         border-bottom: 1px solid #d5dae0 }
th { font-size: 8.5pt; color: #4d5966 } td:not(:last-child) { min-width: 3.5em }
th:last-child, td:last-child { padding-right: 0 }
.unbroken { white-space: nowrap }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums }
.appendix { break-before: page; font-size: 9pt } .appendix td { overflow-wrap: break-word }
dl { columns: 2; column-gap: 8mm } dd { margin: 0; text-align: right }
dl div { display: flex; justify-content: space-between; gap: 1em; padding: .18em 0;
         border-bottom: 1px solid #d5dae0; break-inside: avoid }
"""
