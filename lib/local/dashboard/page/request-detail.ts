import type { LoggedRequest } from '../protocol';
import { button, h, iconButton, type Child } from './dom';
import { labelOf } from './top-bar';

const PROTOCOLS: Partial<Record<string, string>> = { rest: 'REST', grpc: 'gRPC', webchannel: 'WebChannel' };
const CALLERS = { admin: 'admin', anonymous: 'signed out', invalid: 'bad token', user: 'no uid' };

/** The user's id, or in italics what kind of caller it was, so that no uid can pass for the admin. */
export function userOf({ user }: LoggedRequest): HTMLElement {
  return user.uid ? h('span.uid', {}, user.uid) : h('span.caller', {}, CALLERS[user.kind]);
}

export function outcomeOf({ outcome }: LoggedRequest): HTMLElement {
  return h(outcome === 'OK' ? 'span.outcome' : 'span.outcome.failed', {}, outcome);
}

/** All that is known of one request. */
export function requestDetail(request: LoggedRequest, onClose: () => void): Child[] {
  const { method, targets, reason, indexes, database, protocol, userAgent, time, durationMs } = request;
  const facts: [string, Child][] = [
    ['User', userOf(request)],
    ['Client', [PROTOCOLS[protocol] ?? protocol, userAgent].filter(Boolean).join(', ')],
    ['Database', labelOf(database)],
    ['Time', `${new Date(time).toISOString()}, for ${durationMs.toFixed(1)} ms`],
  ];
  return [
    h('header', {}, h('h3', {}, `${method} `, outcomeOf(request)), iconButton('×', onClose, 'Close')),
    targets.some(Boolean) && h('pre', {}, targets.join('\n')),
    reason !== undefined && h('pre.reason', {}, reason),
    ...(indexes ? indexSection(indexes) : []),
    h('dl', {}, ...facts.flatMap(([name, value]) => [h('dt', {}, name), h('dd', {}, value)])),
  ];
}

function indexSection(indexes: object): Child[] {
  // Each field of an index goes on one line. No string holds a raw line break, so only the layout changes.
  const json = JSON.stringify(indexes, null, 2).replace(/\{\n[^{[]*?\n *\}/g, (field) => field.replace(/\n */g, ' '));
  const copy = button('Copy', () => {
    navigator.clipboard.writeText(json).then(
      () => (copy.textContent = 'Copied'),
      () => (copy.textContent = 'Not copied'),
    );
  });
  return [h('header', {}, h('h3', {}, 'The index that this query needs'), copy), h('pre.index', {}, json)];
}
