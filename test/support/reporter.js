/** A reporter for tap: a line for each file, with its skips and failures under it, and then the counts. */
import { Writable } from 'node:stream';
import { Parser } from 'tap-parser';
import { stringify } from 'yaml';

/** After a timeout, tap lists every open socket and request. */
const UNHELPFUL = { handles: undefined, requests: undefined };

const indented = (text) => text.trimEnd().replace(/^/gm, '    ');

export default class Reporter extends Writable {
  #parser = new Parser();
  #totals = { passed: 0, failed: 0, skipped: 0 };
  /** What the current file has to show. */
  #skips = [];
  #failures = [];
  #out = process.stdout;

  constructor() {
    super({ decodeStrings: false });
    this.#parser.on('child', (file) => this.#follow(file, []));
    this.#parser.on('assert', (result) => this.#endFile(result));
  }

  /** tap says where the report goes. */
  pipe(out) {
    return (this.#out = out);
  }

  _write(text, _encoding, done) {
    this.#parser.write(text);
    done();
  }

  _final(done) {
    this.#parser.end();
    const { passed, failed, skipped } = this.#totals;
    this.#out.write(`${passed} passed, ${failed} failed, ${skipped} skipped\n`, done);
  }

  /** Counts assertions. The line that closes a subtest counts only if it fails where nothing inside it did. */
  #follow(parser, names) {
    let failuresBefore;
    parser.on('child', (child) => {
      failuresBefore = this.#failures.length;
      this.#follow(child, [...names, child.name]);
    });
    parser.on('assert', ({ ok, name, skip, todo, diag, closingTestPoint }) => {
      const title = [...names, name].join(' > ');
      const reason = skip || todo;
      if (reason) this.#skips.push(`skipped: ${title}${reason === true ? '' : ` (${reason})`}`);
      else if (ok) this.#totals.passed += closingTestPoint ? 0 : 1;
      else if (!closingTestPoint || this.#failures.length === failuresBefore)
        this.#failures.push(`not ok ${title}\n${indented(stringify({ ...diag, ...UNHELPFUL }))}`);
    });
  }

  #endFile({ ok, name, skip, time, diag }) {
    const [skips, failures] = [this.#skips.splice(0), this.#failures.splice(0)];
    // tap skips a file that asserts nothing. That fails here, as does one that crashes or runs out of time.
    if (skip) failures.push(`not ok: ${skip}`);
    else if (diag?.expired) failures.push(`not ok: ${diag.expired} ran out of time`);
    else if (!ok && (failures.length === 0 || diag?.signal))
      failures.push(`not ok: the file ended with ${diag?.signal ?? `status ${diag?.exitCode}`}`);
    this.#totals.skipped += skips.length;
    this.#totals.failed += failures.length;
    if (failures.length > 0) process.exitCode = 1;

    const heading = `${failures.length > 0 ? 'not ok' : 'ok'} ${name} (${((time ?? 0) / 1000).toFixed(1)} s)`;
    this.#out.write(`${[heading, ...[...skips, ...failures].map(indented)].join('\n')}\n`);
  }
}
