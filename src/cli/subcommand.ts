/** Turns declarations into commander's commands and flags. The library checks the values. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import { messageOf } from '../errors.js';
import {
  describeDefault,
  flagOf,
  GROUPS,
  type Declaration,
  type OptionTable,
} from '../options/declaration.js';
import { withVariable } from './environment.js';

export interface Subcommand {
  name: string;
  help: string;
  /** The help of each, by its spelling, such as `<data...>`. */
  arguments?: Record<string, string>;
  options: OptionTable;
  /** Another command's. Those that this one lacks are hidden flags, so that `run` can say why they do not apply. */
  relatedOptions?: OptionTable;
  /** Each flag's value is under its option's name. */
  run(flags: never, ...parameters: never[]): Promise<void>;
}

class Flag extends Option {
  constructor(
    private readonly optionName: string,
    spelling: string,
    help: string,
  ) {
    super(spelling, help);
  }

  override attributeName(): string {
    return this.optionName;
  }
}

const parser = (parse: (text: string, earlier: unknown) => unknown) => (text: string, earlier: unknown) => {
  try {
    return parse(text, earlier);
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
};

function flagsOf(name: string, declaration: Declaration): Option[] {
  const { kind, help, group = 'Options', negationHelp, conflictsWith } = declaration;
  const spelling = flagOf(name, declaration);
  if (!spelling) return [];
  const usual = spelling.startsWith('--no-') ? '' : describeDefault(declaration);
  const flag = new Flag(name, spelling, usual ? `${help} (default: ${usual})` : help);
  if (kind.choices) flag.choices(kind.choices);
  if (kind.parse) flag.argParser(parser(kind.parse));
  if (conflictsWith) flag.conflicts(conflictsWith);
  if (declaration.isRequired) flag.makeOptionMandatory();
  if (declaration.hasVariable) withVariable(flag, kind.isPathList);
  const negation = negationHelp ? [new Flag(name, spelling.replace('--', '--no-'), negationHelp)] : [];
  return [flag, ...negation].map((each) => each.helpGroup(`${group}:`));
}

export function addSubcommand(program: Command, subcommand: Subcommand): void {
  const { name, help, options, relatedOptions } = subcommand;
  const command = program.command(name).description(help);
  for (const [spelling, about] of Object.entries(subcommand.arguments ?? {}))
    command.argument(spelling, about);
  const rank = ({ group = 'Options' }: Declaration) => GROUPS.indexOf(group);
  const all = Object.entries({ ...options, ...relatedOptions, ...options });
  for (const [option, declaration] of all.sort(([, a], [, b]) => rank(a) - rank(b)))
    for (const flag of flagsOf(option, declaration)) command.addOption(flag.hideHelp(!(option in options)));
  command.action(() => subcommand.run(command.opts<never>(), ...(command.processedArgs as never[])));
}

/** The library names a bad option as TypeScript spells it. This names the flag that the user typed. */
export const withFlagNames = (message: string, command: Command | undefined) =>
  message.replace(/^\w+(?= must be )/, (name) => {
    const option = command?.options.find((each) => each.attributeName() === name);
    return option?.long ?? option?.short ?? name;
  });
