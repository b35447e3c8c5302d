import type { Expression } from '../syntax/ast';
import { Failure } from '../values/failure';
import { describe } from '../values/text';
import { evaluatedOperands, type Coverage } from './coverage';

const STYLE = `body { font-family: system-ui, sans-serif; margin: 2rem; }
pre { line-height: 1.6; }
.run { background: #d9f2dc; }
.missed { background: #fbd9d9; text-decoration: underline wavy #b3261e; }
.run:hover:not(:has(:hover)) { outline: 1px solid #1b5e20; }`;

/** The rules file as a page, on which each expression shows whether it ran, and on hovering what it gave. */
export function coveragePage(coverage: Coverage): string {
  const { name, text } = coverage.ruleSet.source;
  const counts = { all: 0, run: 0 };
  const mark = (expressions: readonly Expression[], from: number, to: number): string => {
    let html = '';
    for (const expression of expressions) {
      const { start, end } = expression;
      const outcomes = summarize(coverage, expression);
      counts.all++;
      if (outcomes) counts.run++;
      const attributes = `class="${outcomes ? 'run' : 'missed'}" title="${escapeHtml(outcomes || 'Never evaluated')}"`;
      const inner = mark(evaluatedOperands(expression), start, end);
      html += `${escapeHtml(text.slice(from, start))}<span ${attributes}>${inner}</span>`;
      from = end;
    }
    return html + escapeHtml(text.slice(from, to));
  };
  const listing = mark(coverage.roots(), 0, text.length);
  return `<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<title>Rules coverage</title>
<style>${STYLE}</style>
<h1>Coverage of ${escapeHtml(name)}</h1>
<p>${counts.run} of ${counts.all} expressions were evaluated. The others are underlined.
Point at an expression to see its values.</p>
<pre>
${listing}</pre>
</html>
`;
}

function summarize(coverage: Coverage, expression: Expression): string {
  const counts = new Map<string, number>();
  for (const { result, count } of coverage.outcomesOf(expression)) {
    const text = result instanceof Failure ? `error: ${result.reason}` : describe(result);
    counts.set(text, count + (counts.get(text) ?? 0));
  }
  return Array.from(counts, ([text, count]) => `${count} × ${text}`).join('\n');
}

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
