/** Writes docs/reference/options.md from the options' declarations. */
import { writeFile } from 'node:fs/promises';
import { format, resolveConfig } from 'prettier';
import { JOB_FLAGS, JSON_FLAG, PROGRESS_FLAGS, TLS_FLAGS } from '../src/cli/flags.js';
import { SUBCOMMANDS } from '../src/cli/subcommands.js';
import { WATCH_FLAGS } from '../src/cli/watching.js';
import { CONNECT_OPTIONS } from '../src/cluster/connect.js';
import { GENERATED_OPTIONS } from '../src/data/generated.js';
import { GRID_OPTION } from '../src/data/grid.js';
import { READING_OPTIONS } from '../src/data/sources/encoding.js';
import { LABELS_OPTION, TABLE_OPTIONS } from '../src/formats/options.js';
import { ARGMIN_OPTIONS } from '../src/jobs/argmin.js';
import { MINIMIZE_OPTIONS } from '../src/jobs/minimize.js';
import { PAIR_LOSSES } from '../src/jobs/ranking/set-up.js';
import { RUN_OPTIONS, STORE_OPTIONS } from '../src/jobs/run-options.js';
import { TRAIN_OPTIONS } from '../src/jobs/train.js';
import { GRADIENT_CHECK_OPTIONS } from '../src/objectives/gradient-check.js';
import {
  describeDefault,
  flagOf,
  GROUPS,
  pick,
  variableOf,
  type Declaration,
  type OptionTable,
} from '../src/options/declaration.js';
import { VECTOR_OPTIONS } from '../src/vector/space.js';
import type { Scenario } from './scenario.js';

export const PAGE = new URL('../../docs/reference/options.md', import.meta.url);

const INTRODUCTION = `# Options

<!-- Generated from the declarations in src by \`npm run scenario -- option-reference\`. -->

Each command's flags, with the name of the same option in the library. A row with no flag is for the library alone, and one with no name for the command alone. An option that several commands take is described once, and the others link to it. Where an environment variable is shown, it sets the flag.`;

/** More options than this are set out under their groups. */
const LONGEST_TABLE = 24;

interface Section {
  name: string;
  about: string;
  options: OptionTable;
  /** Whether it is a library function with no command. */
  isLibraryOnly?: boolean;
}

type Entry = [name: string, declaration: Declaration];

const SHARED: Section[] = [
  {
    name: 'Tables',
    about: 'How data is written, and what its columns are for.',
    options: { ...TABLE_OPTIONS, labels: LABELS_OPTION, ...READING_OPTIONS },
  },
  {
    name: 'Jobs',
    about: 'How a job runs, and who sees it.',
    options: {
      grid: GRID_OPTION,
      ...STORE_OPTIONS,
      ...RUN_OPTIONS,
      ...PROGRESS_FLAGS,
      ...WATCH_FLAGS,
      ...pick(JOB_FLAGS, 'json'),
    },
  },
  {
    name: 'connect',
    about: 'Where jobs run. In the library, these go to `connect`.',
    options: { ...CONNECT_OPTIONS, ...TLS_FLAGS },
  },
];

const LIBRARY: Section[] = [
  { name: 'minimize', about: 'Minimizes a function of a distributed vector.', options: MINIMIZE_OPTIONS },
  { name: 'argmin', about: 'Minimizes a function of a plain array.', options: ARGMIN_OPTIONS },
  { name: 'checkGradient', about: 'Compares a gradient with differences.', options: GRADIENT_CHECK_OPTIONS },
  { name: 'Vectors', about: 'The second argument of `cluster.vector`.', options: VECTOR_OPTIONS },
  { name: 'Generated data', about: 'A source of data that the hosts make.', options: GENERATED_OPTIONS },
].map((section) => ({ ...section, isLibraryOnly: true }));

const COMMANDS = SUBCOMMANDS.map(({ name, help, options, ...rest }): Section => {
  const usage = ['thalweg', name, ...Object.keys(rest.arguments ?? {})].join(' ');
  return { name, about: `\`${usage}\`: ${help}.`, options };
});

const code = (text?: string | false) => (text ? `\`${text}\`` : '');
const bareFlag = (entry: Entry) => flagOf(...entry)?.replace(/^-\w, | [<[].*/g, '');
const mention = (entry: Entry) => code(bareFlag(entry) ?? entry[0]);

function cellsOf(entry: Entry): string[] {
  const [name, declaration] = entry;
  const { kind, help, negationHelp, hasVariable, isCommandOnly, isRequired } = declaration;
  const [flag, bare = ''] = [flagOf(...entry), bareFlag(entry)];
  const isNegated = bare.startsWith('--no-');
  const negation = negationHelp && bare.replace('--', '--no-');
  const meaning = help.replace(/--[\w-]+/g, code);
  return [
    [flag, negation, hasVariable && variableOf(bare.slice(2))].filter(Boolean).map(code).join(', '),
    code(!isCommandOnly && (isNegated ? `${name}: false` : name)),
    meaning,
    kind.expected,
    isRequired ? 'required' : isNegated ? '' : describeDefault(declaration),
  ].map((cell) => cell.replaceAll('|', '\\|'));
}

function tableOf(entries: Entry[], { isLibraryOnly }: Section): string {
  if (entries.length === 0) return '';
  const headings = ['Flag', 'Library', 'Meaning', 'Takes', 'Default'];
  const rows = [headings, headings.map(() => '-'), ...entries.map(cellsOf)];
  return rows.map((cells) => `| ${cells.slice(isLibraryOnly ? 1 : 0).join(' | ')} |`).join('\n');
}

/** The section that describes an option. Each command describes its own `--json`. */
function homeOf([name, declaration]: Entry, section: Section): Section | undefined {
  if (section.isLibraryOnly || declaration === JSON_FLAG.json) return section;
  return [...SHARED, ...COMMANDS].find(({ options }) => options[name] === declaration);
}

function blocksOf(section: Section): string[] {
  const entries = Object.entries(section.options);
  const from = (home: Section) => entries.filter((entry) => homeOf(entry, section) === home);
  const own = from(section);
  const tables =
    own.length <= LONGEST_TABLE
      ? [tableOf(own, section)]
      : GROUPS.flatMap((heading) => {
          const rows = own.filter(([, { group = 'Options' }]) => group === heading);
          return [rows.length > 0 && heading !== 'Options' ? `### ${heading}` : '', tableOf(rows, section)];
        });
  const links = [...COMMANDS, ...SHARED]
    .filter((home) => home !== section && from(home).length > 0)
    .map(
      (home) => `- From [${home.name}](#${home.name.toLowerCase()}): ${from(home).map(mention).join(', ')}`,
    );
  return [`## ${section.name}`, section.about, links.join('\n'), ...tables];
}

function pairBlocks(): string[] {
  const items = Object.entries(PAIR_LOSSES).map(([loss, { takes }]) => {
    const entries = Object.entries(TRAIN_OPTIONS).filter(([name]) => takes.some((each) => each === name));
    return `- \`--loss ${loss}\`: ${entries.map(mention).join(', ')}`;
  });
  return [
    '### Users and items',
    'Of the options for the model and its data, the losses on pairs take only these.',
    items.join('\n'),
  ];
}

export async function optionReference(): Promise<string> {
  const sections = [...COMMANDS, ...SHARED, ...LIBRARY].flatMap((section) => [
    ...blocksOf(section),
    ...(section.name === 'train' ? pairBlocks() : []),
  ]);
  return format([INTRODUCTION, ...sections].join('\n\n'), {
    ...(await resolveConfig(PAGE)),
    parser: 'markdown',
  });
}

export const run: Scenario = async () => {
  await writeFile(PAGE, await optionReference());
  console.log('wrote docs/reference/options.md');
};
