/** Flags that a container sets more easily as environment variables. */
import { delimiter } from 'node:path';
import type { Command, Option } from 'commander';
import { variableOf } from '../options/declaration.js';

const OFF = /^(0|false|no|off)$/i;
/** The colons of a URL's scheme and port part nothing. */
const ITEM = new RegExp(
  `(?:(?:https?|s3)://(?:\\[.*?\\]|[^:;/]*)(?::\\d+)?)[^${delimiter}]*|[^${delimiter}]+`,
  'gi',
);
const variables = new Map<Option, { isPathList: boolean }>();

/** `--tls-ca` is also THALWEG_TLS_CA. Several paths are parted as in PATH. */
export function withVariable(option: Option, isPathList = false): Option {
  variables.set(option, { isPathList });
  return option.env(variableOf(option.name()));
}

/** To be called before parsing. Commander would take an empty value for one, and `false` for true. */
export function dropUnsetVariables(): void {
  for (const option of variables.keys()) {
    const [name = '', value] = [option.envVar, process.env[option.envVar ?? '']];
    if (value === '' || (option.isBoolean() && OFF.test(value ?? '')))
      Reflect.deleteProperty(process.env, name);
  }
}

/** To be called after parsing. */
export function settleVariables(command: Command): void {
  const set = (name: string, value: unknown) => command.setOptionValueWithSource(name, value, 'env');
  for (const option of command.options) {
    const name = option.attributeName();
    if (command.getOptionValueSource(name) !== 'env') continue;
    if (variables.get(option)?.isPathList) set(name, process.env[option.envVar ?? '']?.match(ITEM) ?? []);
    if (name === 'server' && command.getOptionValue('workers') !== undefined) set(name, undefined);
  }
}
