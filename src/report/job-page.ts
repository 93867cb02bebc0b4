/** A job's page, as the report keeps it and as the dashboard shows it live. */
import { basename } from 'node:path';
import { formatBytes } from '../bytes.js';
import { actorsSection, hostsSection } from './actor-grid.js';
import { convergenceSection } from './curves.js';
import { heldOutSection } from './held-out.js';
import { markup } from './markup.js';
import { counted, duration, figure } from './numbers.js';
import type { Page, Section } from './page.js';
import type { JobRecord } from './record.js';
import { phasesSection, timelineSection } from './timeline.js';
import { trafficSection } from './traffic.js';

const LONGEST_VALUE = 600;
const MOST_NAMES_IN_TITLE = 2;
/** The page has these in other forms. */
const SHOWN_ELSEWHERE = ['history', 'seconds', 'bus', 'heldOut', 'path'];

const sentence = (text: string) => `${text[0].toUpperCase()}${text.slice(1)}.`;

function statusOf({ ending, job, phases }: JobRecord): [tone: string, word: string, detail?: string] {
  if (!ending) {
    if (job.team.isWaiting) return ['bad', 'waiting for a worker'];
    return job.team.previous?.toRuns().some(([host]) => host === null) && job.team.losses > 0
      ? ['warn', 'recovering']
      : ['busy', phases[phases.length - 1].name];
  }
  if ('error' in ending)
    return ending.interrupted ? ['warn', 'interrupted', ending.error] : ['bad', 'failed', ending.error];
  const { converged, reason } = ending.summary;
  if (converged) return ['good', 'converged'];
  return [
    'warn',
    reason === 'interrupted' ? reason : `stopped: ${reason}`,
    ending.advice && sentence(`not converged: ${ending.advice}`),
  ];
}

function headline(record: JobRecord): [string, string][] {
  const { summary, latest, job, subject } = record;
  const at = summary ? { ...summary, iteration: summary.iterations } : latest;
  const gap: [string, string][] =
    typeof at?.gap === 'number'
      ? [[at.gapIsProven ? 'Gap, proven' : 'Gap, estimated', at.gap.toExponential(2)]]
      : [];
  return [
    ['Objective', at ? figure(at.objective, 8) : '–'],
    ...gap,
    [subject.measure, at ? at.gradientNorm.toExponential(2) : '–'],
    ['Iterations', at ? figure(at.iteration) : '–'],
    ['Time', duration(record.seconds)],
    ['On the bus', formatBytes(job.steps.meter.bytes)],
    ['Faults', figure(job.team.losses + job.steps.restarts)],
  ];
}

function textOf(value: unknown): string {
  if (value === null) return '(in memory)';
  if (typeof value === 'number') return figure(value, 10);
  if (Array.isArray(value)) return value.map(textOf).join(', ');
  return typeof value === 'string' ? value : JSON.stringify(value);
}

function factsSection(heading: string, facts: object): Section {
  const rows = Object.entries(facts)
    .filter(([, value]) => value !== undefined && value !== null)
    .map(([name, value]) => {
      const text = textOf(value);
      return [name, text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text];
    });
  return { heading, half: true, blocks: [{ rows }] };
}

function summarySection({ summary }: JobRecord): Section[] {
  if (!summary) return [];
  const shown = Object.entries(summary).filter(([name]) => !SHOWN_ELSEWHERE.includes(name));
  return [factsSection('Summary', Object.fromEntries(shown))];
}

function titleOf({ subject: { command, inputs } }: JobRecord): string {
  const files = inputs.flatMap((name) => name ?? []);
  const names = files.slice(0, MOST_NAMES_IN_TITLE).map((name) => basename(name));
  const more = files.length > names.length ? ` and ${figure(files.length - names.length)} more` : '';
  return `thalweg ${command} ${names.join(', ')}${more}`.trimEnd();
}

/** A `live` page leads with its actors. A report has them only if they were on workers. */
export function jobPage(record: JobRecord, live: boolean): Page {
  const { subject, loaded, startedAt } = record;
  const [tone, word, detail] = statusOf(record);
  const size = loaded
    ? `${counted(loaded.rows, 'row')}, ${counted(loaded.features, 'feature')}, ${counted(loaded.nonzeros, 'non-zero')} · `
    : '';
  const started = `started ${startedAt.toISOString().slice(0, 19).replace('T', ' ')} UTC`;
  const count = record.actorStatus.take();
  const { placement, workers } = record.job.team;
  const cluster = [actorsSection(count), hostsSection(count, placement.hosts.size > workers)];
  const progress = [
    convergenceSection(record),
    ...heldOutSection(record),
    timelineSection(record),
    phasesSection(record),
    trafficSection(record),
  ];
  const wasSpread = record.job.steps.meter.messages > 0;
  return {
    title: titleOf(record),
    subtitle: markup`<b class="status ${tone}">${word}</b> ${size}${started}`,
    sections: [
      {
        blocks: [
          { figures: headline(record) },
          ...(detail ? [markup`<p class="detail ${tone}">${detail}</p>`] : []),
        ],
      },
      ...(live ? [...cluster, ...progress] : progress),
      ...(!live && wasSpread ? cluster : []),
      ...summarySection(record),
      factsSection('Settings', { data: subject.inputs, ...subject.settings }),
    ],
  };
}
