/** One HTML file that needs nothing else. All text is escaped here. */
import { createHash } from 'node:crypto';
import { drawCharts, type Chart } from './chart.js';
import { Markup, markup } from './markup.js';
import { STYLE } from './style.js';

export type TableCell = string | number | Markup;

/** A string is a paragraph, and `figures` are a row of large values under their labels. */
export type Block =
  | string
  | { figures: [label: string, value: TableCell][] }
  | { headings?: string[]; rows: TableCell[][] }
  | { charts: Chart[] }
  | Markup;

export interface Section {
  heading?: string;
  blocks: Block[];
  /** Whether it shares a row with its neighbour in a wide window. */
  half?: boolean;
}

export interface Page {
  title: string;
  subtitle?: TableCell;
  sections: Section[];
}

/** A cell longer than this may be broken within a word. */
const LONG_TEXT = 24;

const isFigure = (cell: TableCell) =>
  !(cell instanceof Markup) && /^$|^[-−+]?[\d.,]+(e[-+]?\d+)? ?[\p{L}%×/]{0,5}$/u.test(String(cell));

function tableOf(headings: string[] | undefined, rows: TableCell[][]): Markup {
  const numeric = (headings ?? []).map((_, i) => rows.every((row) => isFigure(row[i] ?? '')));
  const kindOf = (cell: TableCell, i: number) =>
    numeric[i] ? 'number' : typeof cell === 'string' && cell.length > LONG_TEXT ? 'long' : '';
  const rowOf = (tag: string, cells: TableCell[]) =>
    markup`<tr>${cells.map((cell, i) => markup`<${tag} class="${kindOf(cell, i)}">${cell}</${tag}>`)}</tr>\n`;
  const head = headings ? markup`<thead>${rowOf('th', headings)}</thead>` : '';
  return markup`<div class="table"><table>${head}<tbody>${rows.map((row) => rowOf('td', row))}</tbody></table></div>`;
}

function blockOf(block: Block): Markup {
  if (block instanceof Markup) return block;
  if (typeof block === 'string') return markup`<p>${block}</p>`;
  if ('rows' in block) return tableOf(block.headings, block.rows);
  if ('charts' in block)
    return markup`<div class="charts">${block.charts.map((chart) => new Markup(drawCharts([chart])))}</div>`;
  const figures = block.figures.map(
    ([label, value]) => markup`<div><dt>${label}</dt><dd>${value}</dd></div>`,
  );
  return markup`<dl class="figures">${figures}</dl>`;
}

function sectionOf({ heading, blocks, half }: Section): Markup {
  const head = heading === undefined ? '' : markup`<h2>${heading}</h2>`;
  return markup`<section class="${half ? 'half' : ''}">${head}${blocks.map(blockOf)}</section>\n`;
}

export const renderContent = ({ title, subtitle = '', sections }: Page) =>
  markup`<main><header><h1>${title}</h1><p>${subtitle}</p></header>\n${sections.map(sectionOf)}</main>`;

/** The browser is told to run nothing but `script`, and to fetch nothing but what that asks of the page's own server. */
export function renderPage(page: Page, script?: string): string {
  const hash = script && createHash('sha256').update(script).digest('base64');
  const allowed = hash ? `; script-src 'sha256-${hash}'; connect-src 'self'` : '';
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:${allowed}">
<link rel="icon" href="data:,">
<title>${page.title}</title>
<style>${new Markup(STYLE)}</style>
${renderContent(page)}
${script ? new Markup(`<script>${script}</script>`) : ''}</html>
`.source;
}
