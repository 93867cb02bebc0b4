/** A runnable story. It throws if one of its claims does not hold. */
export type Scenario = (args: string[]) => Promise<void>;

export function claim(holds: boolean, statement: string): void {
  if (!holds) throw new Error(`this does not hold: ${statement}`);
}

export const megabytes = (bytes: number) => `${Math.round(bytes / 1e6)} MB`;

/** The first row holds the headings. */
export function markdownTable(rows: string[][]): string {
  const widths = rows[0].map((_, column) => Math.max(3, ...rows.map((row) => row[column].length)));
  const rule = widths.map((width) => '-'.repeat(width));
  return rows
    .toSpliced(1, 0, rule)
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`)
    .join('\n');
}
