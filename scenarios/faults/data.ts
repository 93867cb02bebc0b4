import { open } from 'node:fs/promises';

const ROWS = 250_000;
const ROWS_A_WRITE = 5000;
const PAIRS_A_ROW = 16;
const FEATURES_A_PAIR = 1250;

export const NONZEROS = ROWS * PAIRS_A_ROW * 2;

/**
 * Writes a regression whose rows are sums of differences between neighbouring features. Its Hessian is close to
 * the Laplacian of a chain, which no scaling of features improves, so L-BFGS goes on for thousands of iterations.
 */
export async function writeData(path: string): Promise<void> {
  let state = 1;
  const below = (limit: number) => (state = (state * 48_271) % 2_147_483_647) % limit;
  const file = await open(path, 'w');
  try {
    for (let written = 0; written < ROWS; written += ROWS_A_WRITE) {
      let text = '';
      for (let row = 0; row < ROWS_A_WRITE; row++) {
        text += String(below(2001) - 1000);
        for (let pair = 0; pair < PAIRS_A_ROW; pair++) {
          const [index, digits] = [1 + pair * FEATURES_A_PAIR + below(FEATURES_A_PAIR - 1), 10 + below(90)];
          text += ` ${index}:0.${digits} ${index + 1}:-0.${digits}`;
        }
        text += '\n';
      }
      await file.appendFile(text);
    }
  } finally {
    await file.close();
  }
}
