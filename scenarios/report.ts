/** A scenario's report.html: its sections, and every claim that it checked. */
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileCause, messageOf } from '../src/errors.js';
import { renderPage, type Block, type Section } from '../src/report/page.js';
import { UsageError } from './options.js';
import { claim } from './scenario.js';

export class Report {
  readonly sections: Section[] = [];
  readonly verdicts: [verdict: string, statement: string][] = [];
  readonly broken: string[] = [];

  /** A block is a paragraph, `{ figures }`, `{ headings, rows }` or `{ charts }`. */
  section(heading: string, ...blocks: Block[]): void {
    this.sections.push({ heading, blocks });
  }

  /** One that does not hold fails the scenario, once the report is written. */
  claim(holds: boolean, statement: string): void {
    this.verdicts.push([holds ? 'holds' : 'DOES NOT HOLD', statement]);
    if (!holds) this.broken.push(statement);
  }

  /** Someone else's claim, which may come out either way. */
  compare(reproduces: boolean, statement: string): void {
    this.verdicts.push([reproduces ? 'reproduces' : 'does not reproduce', statement]);
  }
}

export interface ReportOptions {
  title: string;
  subtitle?: string;
  /** The directory. */
  out: string;
  /** Leaves the claims and the report's path out of what is printed. */
  quiet?: boolean;
}

const unwritable = (path: string) => (error: unknown) => {
  throw new UsageError(`cannot write ${path}: ${fileCause(error)}`);
};

/** The page is written even if `fill` throws, with what there is and the cause. */
export async function withReport(
  { title, subtitle, out, quiet }: ReportOptions,
  fill: (report: Report) => Promise<void>,
): Promise<void> {
  const [report, path] = [new Report(), join(out, 'report.html')];
  await mkdir(out, { recursive: true }).catch(unwritable(path));
  try {
    await fill(report);
  } catch (error) {
    report.verdicts.push(['FAILED', messageOf(error)]);
    throw error;
  } finally {
    const claims = { heading: 'Claims', blocks: [{ headings: ['Verdict', 'Claim'], rows: report.verdicts }] };
    const sections = report.verdicts.length > 0 ? [claims, ...report.sections] : report.sections;
    const page = renderPage({ title, subtitle, sections });
    await writeFile(path, page).catch(unwritable(path));
  }
  if (!quiet) {
    for (const [verdict, statement] of report.verdicts) console.log(`${verdict}: ${statement}`);
    console.log(`the report is ${path}`);
  }
  claim(report.broken.length === 0, report.broken.join('; '));
}
