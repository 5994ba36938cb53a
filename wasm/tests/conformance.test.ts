/** Spring's recorded answers, through the package. */

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { inspect, load, type Problem, SpelguardError, type Tried } from "spelguard";

const tests = new URL("../../tests/", import.meta.url);
const read = (path: string) => readFileSync(new URL(path, tests), "utf8");

/** JSON whose numbers and order of keys outlast parsing: each number and each key becomes marked text. */
function parse(text: string) {
  const mark = (token: string) => {
    if (token.startsWith('"')) return token.endsWith(":") ? `"_${token.slice(1)}` : token;
    return `{"number":"${/^-?\d+$/.test(token) ? token : `${Number(token)}f`}"}`;
  };
  return JSON.parse(text.replace(/"(?:[^"\\]|\\.)*":?|-?\d[\d.eE+-]*/g, mark));
}

function evaluate(rule: string, context: string): Tried<string> {
  try {
    return inspect(rule, context).json;
  } catch (error) {
    assert.ok(error instanceof SpelguardError, `${rule}: ${error}`);
    return { error: error as Problem };
  }
}

test("every case gives the recorded answer", async () => {
  await load();
  // The file has one context a line. As text, its floats stay floats.
  const contexts = new Map(
    [...read("data/contexts.json").matchAll(/^ "(.+?)": (.*?),?$/gm)].map((it) => [it[1], it[2]]),
  );
  const lines = readdirSync(new URL("data/language", tests)).flatMap((it) =>
    read(`data/language/${it}`).trim().split("\n"),
  );
  const [wrong, mistakes]: [string[], string[]] = [[], []];
  for (const line of lines) {
    const expected = parse(line);
    const answer = evaluate(expected._expr, contexts.get(expected._context) ?? assert.fail(line));
    if ("ok" in answer) {
      if (JSON.stringify(parse(answer.ok)) !== JSON.stringify(expected._value)) wrong.push(`${line} gave ${answer.ok}`);
    } else if (expected._error === undefined) {
      mistakes.push(`${answer.error.code}: ${expected._expr}`);
    } else if (expected._error === "syntax" && answer.error.kind !== "syntax") {
      wrong.push(`${line} gave ${answer.error.message}`);
    }
  }
  assert.equal(lines.length, 3843);
  assert.deepEqual(wrong, []);
  const reviewed = read("suite/snapshots/suite__language__comparisons_that_are_mistakes.snap").split("---\n")[2];
  assert.deepEqual(mistakes.sort(), reviewed?.trim().split("\n").sort());
});
