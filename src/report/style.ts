export const STYLE = `
:root { color-scheme: light dark; --page: #f4f5f7; --card: #fff; --ink: #1c2128; --faint: #5c6570; --rule: #dde1e6;
  --good: #1a7f37; --warn: #9a6700; --bad: #cf222e; --busy: #0969da }
@media (prefers-color-scheme: dark) { :root { --page: #0e1116; --card: #171b22; --ink: #e3e8ee; --faint: #98a2ae;
  --rule: #2c333d; --good: #3fb950; --warn: #e3b341; --bad: #ff7b72; --busy: #58a6ff } }
* { box-sizing: border-box }
body { margin: 0; background: var(--page); color: var(--ink); font: 14px/1.5 system-ui, sans-serif }
main { max-width: 1240px; margin: auto; padding: 24px clamp(10px, 3vw, 28px); display: flex; flex-wrap: wrap; gap: 14px }
header, section { flex: 1 1 100%; min-width: 0 }
section { background: var(--card); border: 1px solid var(--rule); border-radius: 10px; padding: 14px clamp(10px, 2vw, 18px) }
section.half { flex-basis: 460px }
section > * + * { margin-top: 12px }
h1, h2, p { margin: 0; overflow-wrap: anywhere }
h1 { font-size: 22px; letter-spacing: -.01em }
h2 { font-size: 15px }
header p { color: var(--faint) }
section p { max-width: 90ch }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(135px, 1fr)); gap: 10px 18px; margin-bottom: 0 }
section > .figures:first-child { margin-top: 0 }
.figures dt { color: var(--faint); font-size: 12px }
.figures dd { margin: 0; font-size: 19px; font-weight: 600; overflow-wrap: anywhere }
.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 330px), 1fr)); gap: 8px }
.charts svg { width: 100%; max-width: 480px; height: auto; fill: var(--faint) }
.table { overflow: auto; max-height: 460px }
table { border-collapse: collapse; width: 100% }
table, .figures { font-variant-numeric: tabular-nums }
th, td { padding: 4px 14px 4px 0; text-align: left; vertical-align: top; border-bottom: 1px solid var(--rule) }
tr:last-child td { border-bottom: 0 }
th { position: sticky; top: 0; background: var(--card); color: var(--faint); font-size: 12px; font-weight: 500 }
td.long { overflow-wrap: anywhere; min-width: 12ch }
.number { text-align: right; white-space: nowrap }
`;
