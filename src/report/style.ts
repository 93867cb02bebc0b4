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
h1, h2, p { margin: 0; overflow-wrap: anywhere }
section > * + * { margin-top: 12px }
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
th:last-child, td:last-child { padding-right: 0 }
tr:last-child td { border-bottom: 0 }
th { position: sticky; top: 0; background: var(--card); color: var(--faint); font-size: 12px; font-weight: 500 }
td.long { overflow-wrap: anywhere; min-width: 12ch }
.number { text-align: right; white-space: nowrap }
.table:has(.news) { max-height: 220px }
.table:has(.news) th:first-child { width: 5em }
.table:has(.host) { max-height: 360px }
.table:not(:has(th)) { max-height: none }
.table:not(:has(th)) td:first-child { width: 30%; color: var(--faint) }

.good, .working, .recovered, .resumed { --tone: var(--good) }
.warn, .silent, .leaving, .straggler, .waiting { --tone: var(--warn) }
.bad, .lost, .worker-lost, .actor-restarted { --tone: var(--bad) }
.busy, .worker-joined { --tone: var(--busy) }
.idle, .left, .worker-left, .notice { --tone: var(--faint) }
.checkpoint { --tone: #a371f7 }
.loading { --tone: #17818f } .finishing { --tone: #6e7781 }
.cross-validating { --tone: #5b63d3 } .solving { --tone: #2a6fdb }
.status { display: inline-block; margin: 4px 6px 0 0; padding: 1px 10px; border-radius: 12px; color: var(--tone);
  border: 1px solid; background: color-mix(in srgb, var(--tone) 10%, transparent) }
.state { color: var(--tone); font-weight: 600 }
.detail { border-left: 3px solid var(--tone); padding-left: 10px }
.news { overflow-wrap: anywhere }
.news::before { content: ''; display: inline-block; width: 8px; height: 8px; margin-right: 8px; border-radius: 4px;
  background: var(--tone) }
body.cut-off::before { content: 'The driver does not answer. This is the last that it sent.'; display: block;
  position: sticky; top: 0; z-index: 1; padding: 6px; text-align: center; background: var(--bad); color: var(--card) }

.lanes { display: grid; grid-template-columns: auto 1fr; gap: 4px 12px; font-size: 12px; color: var(--faint) }
.lane { position: relative; height: 18px; border-radius: 3px; background: var(--page) }
.lane i { position: absolute; height: 100%; min-width: 3px; margin-left: -1px; border-radius: 2px; overflow: hidden;
  background: var(--tone); color: #fff; font-style: normal; text-align: center; white-space: nowrap }
.bar { height: 10px; margin-top: 6px; min-width: min(150px, 14vw) }
.ticks { display: flex; justify-content: space-between }

.grids, .keys { display: flex; flex-wrap: wrap; gap: 10px 22px }
.patterns { position: absolute }
figure { margin: 0; max-width: 100% }
figure.tiles { flex-basis: 100% }
figure svg { display: block; max-width: 100%; margin-top: 3px }
figcaption, .keys { color: var(--faint); font-size: 12px }
.keys { margin-top: 12px; gap: 4px 14px }
.keys .present { color: var(--ink); font-weight: 600 }
.host { white-space: nowrap }
.swatch { width: 14px; height: 14px; margin-right: 6px; border-radius: 3px; vertical-align: -2px }
/* Among tiles this small, the others must fade for trouble to be seen. */
.fine:has(.lost, .rebuilding) [data-state=running] { opacity: .3 }
.gaps { stroke: var(--card); pointer-events: none }
.veil { fill: none }
.veil.lost { fill: url(#lost) } .veil.rebuilding { fill: url(#rebuilding) } .veil.moving { fill: url(#moving) }
.veil.silent { fill: #000; opacity: .6 } .veil.starting { fill: var(--card); opacity: .6 }
`;
