import type { Problem } from "./types.js";

/** What this package throws about a rule or its data. Match on its `code`, since its words may change. */
export class SpelguardError extends Error {
  override readonly name = "SpelguardError";
  readonly kind: string;
  readonly code: string;

  constructor(problem: Problem) {
    super(problem.message);
    this.kind = problem.kind;
    this.code = problem.code;
  }
}
