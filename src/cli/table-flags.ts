/** Flags that say how a table is written, and what its columns are for. */
import { Option, type Command } from 'commander';
import { DATE_ORDERS, optionsIn, ROW_CHECKS, type RowOptions } from '../formats/options.js';
import { number } from './flags.js';

export const commaList = (text: string, items: string[] = []) => [...items, ...text.split(',')];

export const addDialectFlags = (command: Command) =>
  command
    .optionsGroup('Tables:')
    .option('--separator <character>', 'or tab, or space (default: detected)')
    .option('--decimal <mark>', '. or , (default: detected)')
    .option('--header', 'the first row names the columns (default: detected)')
    .option('--no-header', 'the first row is data')
    .option('--skip <n>', 'lines above the table (default: detected)', number)
    .option('--sheet <name>', 'of an .xlsx workbook (default: the first)');

export const addRowFlags = (command: Command) =>
  addDialectFlags(command)
    .option('--short-rows', 'a row with too few fields lacks its last values')
    .option('--missing <words>', 'more words that stand for no value', commaList)
    .option('--not-missing <words>', 'usual words for no value, such as NA, that are values', commaList)
    .option('--user <column>', 'of a table of pairs (default: by its name, or the first)')
    .option('--item <column>', 'of a table of pairs (default: by its name, or the second)');

export const LABELS_FLAG = ['--labels <file>', 'a label for each row, if the table has none'] as const;

export const addTableFlags = (command: Command) =>
  addRowFlags(
    command
      .optionsGroup('Tables:')
      .option('--label <column>', 'the column to predict: its name, or with no header its number')
      .option(...LABELS_FLAG)
      .option('--weight <column>', "the column of the rows' weights")
      .option('--offset <column>', 'is added to the score, under poisson, gamma and tweedie')
      .option('--exposure <column>', 'multiplies the mean, under the same losses')
      .option('--ignore <columns>', 'columns to leave out', commaList)
      .option('--categorical <columns>', 'columns of categories, though they look like numbers', commaList)
      .option('--hash <columns>', 'columns whose categories or words are hashed', commaList)
      .addOption(new Option('--date-order <order>', 'of dates such as 01/02/2024').choices(DATE_ORDERS)),
  );

export const rowOptions = (flags: RowOptions) => optionsIn(flags, ROW_CHECKS);
