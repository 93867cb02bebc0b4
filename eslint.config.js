import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';
import { noCircles } from './src/build/no-circles.js';

/** Imports go one way: a folder may import those on later lines, and never those on earlier ones. */
const LAYERS = [
  ['cli'],
  ['jobs'],
  ['cluster', 'models', 'report'],
  ['minimizer'],
  ['objectives'],
  ['data'],
  ['vector'],
  ['actors'],
  ['runtime'],
  ['ranking'],
  ['formats'],
  ['kernels'],
  ['losses'],
  ['options'],
];

const restrict = (files, patterns, ignores = []) => ({
  files,
  ignores,
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});
const natsOnlyInItsFolder = { regex: '^nats$', message: 'Only src/runtime/nats talks to the NATS client.' };

const layerRules = LAYERS.flatMap((layer, depth) => {
  const above = LAYERS.slice(0, depth).flat();
  const upward = {
    regex: `^\\.\\./(.*/)?(${above.join('|') || 'index\\.js'})/`,
    message: 'Imports go one way.',
  };
  const files = layer.map((folder) => (folder === 'actors' ? 'actors/**' : `src/${folder}/**`));
  const noBus = layer.includes('minimizer') ? [{ regex: '/runtime/(bus|host|nats)/' }] : [];
  return [
    restrict(files, [upward, natsOnlyInItsFolder, ...noBus]),
    ...(layer.includes('runtime') ? [restrict(['src/runtime/nats/**'], [upward])] : []),
  ];
});

export default typescript.config(
  { ignores: ['dist', '.tap', 'test/fixtures/consumer/*.ts'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    // Passing on a reason that came from elsewhere is not the mistake that these rules look for.
    rules: {
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
      '@typescript-eslint/unbound-method': 'off',
    },
  },
  ...layerRules,
  {
    files: ['{src,actors,scenarios}/**/*.ts'],
    plugins: { local: { rules: { 'no-circles': noCircles } } },
    rules: { 'local/no-circles': 'error' },
  },
);
