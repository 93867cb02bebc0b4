/** HTML and SVG in which users' text stays text. */

/** XML has no way to write control characters or lone surrogates. */
export const escaped = (text: string) =>
  text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, '\ufffd').replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`);

/** Source that is safe as it stands. */
export class Markup {
  constructor(readonly source: string) {}
}

type Piece = string | number | Markup | Piece[];

function sourceOf(piece: Piece): string {
  if (Array.isArray(piece)) return piece.map(sourceOf).join('');
  return piece instanceof Markup ? piece.source : escaped(String(piece));
}

/** A template that escapes whatever is put into it, except other markup. */
export const markup = (parts: TemplateStringsArray, ...pieces: Piece[]) =>
  new Markup(parts.reduce((source, part, i) => source + sourceOf(pieces[i - 1]) + part));
