/** CodeMirror, with the package's completion, hover and findings. */

import { autocompletion, type CompletionSource } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { json } from "@codemirror/lang-json";
import { bracketMatching, HighlightStyle, StreamLanguage, syntaxHighlighting } from "@codemirror/language";
import { toml } from "@codemirror/legacy-modes/mode/toml";
import { lintKeymap, setDiagnostics } from "@codemirror/lint";
import type { Extension } from "@codemirror/state";
import { EditorView, hoverTooltip, keymap, lineNumbers } from "@codemirror/view";
import { tags } from "@lezer/highlight";
import type { Draft, Finding } from "spelguard";
import type { Helper } from "./helper.js";
import { element, prose } from "./views.js";

const RULE_TOKENS: [RegExp, string | null][] = [
  [/^('[^']*'?|"[^"]*"?)/, "string"],
  [/^[#@]\w*/, "variableName"],
  [/^\d[\w.]*/, "number"],
  [/^\.\w+/, null],
  [/^(and|or|not|matches|between|instanceof|true|false|null)\b/i, "keyword"],
  [/^\w+/, null],
];

const rule = StreamLanguage.define({
  token(stream) {
    const found = RULE_TOKENS.find(([pattern]) => stream.match(pattern));
    if (!found) stream.next();
    return found?.[1] ?? null;
  },
});

export const LANGUAGES = { rule, json: json(), toml: StreamLanguage.define(toml) };

const colours = HighlightStyle.define([
  { tag: tags.string, color: "var(--good)" },
  { tag: [tags.number, tags.bool, tags.null], color: "var(--warn)" },
  { tag: [tags.keyword, tags.atom], color: "var(--keyword)" },
  { tag: [tags.variableName, tags.propertyName], color: "var(--accent)" },
  { tag: tags.comment, color: "var(--faint)" },
]);

const theme = EditorView.theme({
  ".cm-scroller": { fontFamily: "var(--mono)" },
  ".cm-content": { padding: "0.5rem 0", caretColor: "var(--ink)" },
  ".cm-gutters": { border: "none", background: "none", color: "var(--faint)", minWidth: "2rem", justifyContent: "end" },
  ".cm-tooltip": { border: "1px solid var(--line)", borderRadius: "6px", background: "var(--card)", fontSize: "13px" },
  ".cm-completionDetail": { margin: "0", fontStyle: "normal", opacity: "0.8" },
  ".cm-tooltip-autocomplete ul li[aria-selected]": { background: "var(--accent)", color: "var(--card)" },
});

export function createEditor(parent: Element, label: string, extensions: Extension, onChange: () => void): EditorView {
  const basics = [
    history(),
    lineNumbers(),
    bracketMatching(),
    syntaxHighlighting(colours),
    theme,
    EditorView.lineWrapping,
  ];
  return new EditorView({
    parent,
    extensions: [
      basics,
      extensions,
      keymap.of([...defaultKeymap, ...historyKeymap, ...lintKeymap]),
      EditorView.contentAttributes.of({ "aria-label": label }),
      EditorView.updateListener.of((update) => update.docChanged && onChange()),
    ],
  });
}

/** A hover may start a proof, so it has another helper than completion has. */
export function withHelp(draft: () => Draft, quick: Helper, patient: Helper): Extension {
  const suggest: CompletionSource = async (context) => {
    if (!context.explicit && !context.matchBefore(/[\w.#@'"[/]/)) return null;
    const found = await quick.ask("complete", draft(), context.pos);
    if (!("ok" in found)) return null;
    const options = found.ok.items.map((it, rank) => ({
      label: it.label,
      apply: it.insert,
      detail: it.signature.slice(it.label.replace("#", "").length),
      boost: Math.max(-99, -rank),
      info: it.sentence ? () => element("div", ...prose(it.sentence)) : undefined,
    }));
    return { from: found.ok.from, options };
  };
  const describe = hoverTooltip(async (_, position) => {
    const found = await patient.ask("hover", draft(), position);
    if (!("ok" in found) || !found.ok) return null;
    const { from, to, code, sentence, whoPasses } = found.ok;
    const parts = [
      code && element("pre", code),
      sentence && element("p", ...prose(sentence)),
      whoPasses && element("pre.faint", whoPasses),
    ];
    return { pos: from, end: to, create: () => ({ dom: element("div.tip", ...parts) }) };
  });
  return [autocompletion({ override: [suggest], icons: false }), describe];
}

export function showFindings(view: EditorView, findings: Finding[]): void {
  const checked = view.state.doc;
  const diagnostics = findings.map((it) => ({
    ...it,
    message: it.advice ? `${it.message}; ${it.advice}` : it.message,
    actions: it.fixes.map((fix) => ({
      name: fix.title.replaceAll("`", ""),
      apply: () => view.state.doc === checked && view.dispatch({ changes: fix.edits }),
    })),
  }));
  view.dispatch(setDiagnostics(view.state, diagnostics));
}
