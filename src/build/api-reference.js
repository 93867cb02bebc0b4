/**
 * Writes docs/reference/api.md from the built type declarations.
 * After changing a public type or its comment: `npm run build && node src/build/api-reference.js`.
 */
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import ts from 'typescript';

const pathOf = (name) => fileURLToPath(new URL(`../../${name}`, import.meta.url));

export const PAGE = pathOf('docs/reference/api.md');
const MAIN_TYPES = pathOf('dist/thalweg.d.ts');
const PREDICT_TYPES = pathOf('dist/predict.d.ts');

/** A type that has at least this many of another's fields refers to that type, and does not repeat them. */
const MIN_SHARED_FIELDS = 8;

const { SymbolFlags, TypeFlags, TypeFormatFlags } = ts;
const TYPE_SYMBOL = SymbolFlags.Class | SymbolFlags.Interface | SymbolFlags.TypeAlias;
const IN_FULL =
  TypeFormatFlags.NoTruncation |
  TypeFormatFlags.UseSingleQuotesForStringLiteralType |
  TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;

const INTRODUCTION = `# API

<!-- Generated from the types. To update it: npm run build && node src/build/api-reference.js -->

Every export of \`thalweg\` and \`thalweg/predict\`, with its type. A member whose name ends in \`?\` is optional. [Library](library.md) explains the calls with examples, and [options](options.md) has the defaults.`;

const byName = (a, b) => a.name.localeCompare(b.name, 'en');
const code = (text) => (text.includes('`') ? `\`\` ${text} \`\`` : `\`${text}\``);
/** Leaves out what the compiler adds to optional values, and its default type arguments. */
const tidy = (text) => text.replace(/ \| undefined(?=[,;)]|$)|<ArrayBufferLike>|, any, any(?=>)/g, '');
const link = (name) => `[${code(name)}](#${name.toLowerCase()})`;

/** Describes the symbols of one declaration file in Markdown. */
class Declarations {
  #checker;
  #file;
  /** Every type in the file, exported or not, by name. */
  #types;
  /** The object types that have been described, with their fields. */
  #described = [];
  /** The types that the descriptions so far have named. */
  mentioned = new Set();

  constructor(program, path) {
    this.#checker = program.getTypeChecker();
    this.#file = program.getSourceFile(path);
    const symbols = this.#file.statements.map(({ name }) => name && this.#checker.getSymbolAtLocation(name));
    this.#types = new Map(symbols.filter((symbol) => symbol?.flags & TYPE_SYMBOL).map((s) => [s.name, s]));
  }

  exports() {
    const aliases = this.#checker.getExportsOfModule(this.#checker.getSymbolAtLocation(this.#file));
    return aliases.map((alias) => this.#checker.getAliasedSymbol(alias)).sort(byName);
  }

  describe(symbol) {
    const body = symbol.flags & TYPE_SYMBOL ? this.#type(symbol) : this.#function(symbol);
    return [this.#comment(symbol), body].filter(Boolean).join('\n\n');
  }

  #comment(symbol) {
    return ts
      .displayPartsToString(symbol.getDocumentationComment(this.#checker))
      .replace(/(?<!\n)\n(?!\n)/g, ' ');
  }

  #mention(text) {
    const names = text.replace(/'[^']*'/g, '').match(/\b[A-Z][\w$]*/g) ?? [];
    for (const name of names) if (this.#types.has(name)) this.mentioned.add(this.#types.get(name));
    return tidy(text);
  }

  #text(type, flags = 0) {
    return this.#mention(this.#checker.typeToString(type, undefined, IN_FULL | flags));
  }

  #function(symbol) {
    const signatures = this.#checker.getTypeOfSymbol(symbol).getCallSignatures();
    const lines = signatures.map((signature) => {
      const text = this.#checker.signatureToString(signature, undefined, IN_FULL);
      return `function ${symbol.name}${this.#mention(text)};`;
    });
    return `\`\`\`ts\n${lines.join('\n')}\n\`\`\``;
  }

  #type(symbol) {
    const type = this.#checker.getDeclaredTypeOfSymbol(symbol);
    if (this.#hasFields(type)) return this.#fields(symbol, type);
    const parameters = symbol.declarations[0].typeParameters?.map((each) => each.getText()).join(', ');
    const name = parameters ? `${symbol.name}<${parameters}>` : symbol.name;
    return `\`\`\`ts\ntype ${name} = ${this.#text(type, TypeFormatFlags.InTypeAlias)};\n\`\`\``;
  }

  #hasFields(type) {
    const isObject = type.flags & (TypeFlags.Object | TypeFlags.Intersection);
    const isPlain = type.getCallSignatures().length === 0 && !type.getNumberIndexType();
    return isObject && isPlain && type.getProperties().length > 0;
  }

  #fields(symbol, type) {
    const isOurs = ({ declarations }) =>
      declarations?.every((each) => each.getSourceFile() === this.#file) ?? true;
    const fields = type.getProperties().filter((field) => isOurs(field) && !/^(#|__)/.test(field.name));
    const rows = new Map(fields.map((field) => [field.name, this.#line(field)]));

    const sharedWith = (other) => [...rows].filter(([name, row]) => other.rows.get(name) === row).length;
    const [base] = this.#described
      .filter((other) => sharedWith(other) >= Math.max(MIN_SHARED_FIELDS, other.rows.size / 2))
      .sort((a, b) => sharedWith(b) - sharedWith(a));
    this.#described.push({ name: symbol.name, rows });

    const own = [...rows].filter(([name, row]) => base?.rows.get(name) !== row).map(([, row]) => row);
    const list = own.join('\n');
    if (!base) return list;
    const absent = [...base.rows.keys()].filter((name) => !rows.has(name)).map(code);
    const except = absent.length > 0 ? ` except ${absent.join(', ')}` : '';
    return `It has the members of ${link(base.name)}${except}${list ? ', and these:' : '.'}\n\n${list}`;
  }

  #line(field) {
    const name = field.flags & SymbolFlags.Optional ? `${field.name}?` : field.name;
    const member = code(`${name}: ${this.#text(this.#checker.getTypeOfSymbol(field))}`);
    const comment = this.#comment(field).replace(/\s+/g, ' ');
    return comment ? `- ${member}: ${comment}` : `- ${member}`;
  }
}

/** The text of the page. */
export async function apiReference() {
  const program = ts.createProgram([MAIN_TYPES, PREDICT_TYPES], {
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.NodeNext,
    strict: true,
    skipLibCheck: true,
    types: ['node'],
    typeRoots: [pathOf('node_modules/@types')],
  });
  const main = new Declarations(program, MAIN_TYPES);
  const exported = main.exports();
  const isType = (symbol) => symbol.flags & TYPE_SYMBOL;
  const isClass = (symbol) => symbol.flags & SymbolFlags.Class;

  const texts = new Map();
  for (const symbol of exported) texts.set(symbol, main.describe(symbol));
  // Describing one type may mention more, and a Set's iterator visits those too.
  for (const symbol of main.mentioned) if (!texts.has(symbol)) texts.set(symbol, main.describe(symbol));
  const section = (symbols) => symbols.map((symbol) => `### ${code(symbol.name)}\n\n${texts.get(symbol)}`);

  const predict = new Declarations(program, PREDICT_TYPES);
  const markdown = [
    INTRODUCTION,
    '## Functions',
    ...section(exported.filter((symbol) => !isType(symbol))),
    '## Classes',
    ...section(exported.filter(isClass)),
    '## Types',
    ...section(exported.filter((symbol) => isType(symbol) && !isClass(symbol))),
    '## Types that are not exported',
    'The signatures above use these names, but you cannot import them.',
    ...section([...texts.keys()].filter((symbol) => !exported.includes(symbol)).sort(byName)),
    '## thalweg/predict',
    ...predict.exports().map((symbol) => `### ${code(symbol.name)}\n\n${predict.describe(symbol)}`),
  ].join('\n\n');
  return format(markdown, { ...(await resolveConfig(PAGE)), filepath: PAGE });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(PAGE, await apiReference());
