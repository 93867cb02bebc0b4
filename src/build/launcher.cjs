#!/usr/bin/env node
// Runs the bundled command from the bytecode that the build saved, since compiling it takes as long as a small job.
const { existsSync, readFileSync, statSync, writeFileSync } = require('node:fs');
const { Script } = require('node:vm');

// V8 accepts bytecode from another build of Node that has its own version number, and then crashes on it. So the file
// is named for the build that made it, and any other compiles as usual.
const { version, platform, arch, execPath } = process;
const build = [version, platform, arch, statSync(execPath, { throwIfNoEntry: false })?.size].join('-');
const [filename, saved] = ['command.js', `command-${build}.bytecode`].map((name) => `${__dirname}/${name}`);
const cachedData = existsSync(saved) ? readFileSync(saved) : undefined;
const script = new Script(readFileSync(filename, 'latin1'), { filename, cachedData });
if (process.env.THALWEG_SAVE_BYTECODE) {
  // V8 refuses bytecode that was saved under other flags than a new process has.
  require('node:v8').setFlagsFromString = () => undefined;
  process.on('exit', () => writeFileSync(saved, script.createCachedData()));
}

/** A small job uses none of these, so they load on first use. */
const SELDOM_USED = /^(node:(child_process|net|tty|worker_threads|zlib)|fastest-levenshtein)$/;
const lazily = (name) =>
  SELDOM_USED.test(name) ? new Proxy({}, { get: (_, key) => require(name)[key] }) : require(name);
// Code that comes from bytecode cannot import by itself.
script.runInThisContext()(lazily, filename, (specifier) => import(specifier));
