/** A runnable story. It throws if one of its claims does not hold. */
export type Scenario = (args: string[]) => Promise<void>;

export function claim(holds: boolean, statement: string): void {
  if (!holds) throw new Error(`this does not hold: ${statement}`);
}
