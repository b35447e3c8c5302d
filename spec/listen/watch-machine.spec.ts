import { MissingIndexError } from '../../lib/errors';
import { TargetState } from '../../lib/listen/target-state';
import { WatchMachine } from '../../lib/listen/watch-machine';
import type { WatchTarget } from '../../lib/listen/watcher';
import { change, current, doc, idOf, nameOf, point, put, QUERY, removal, time } from './support/documents';

/** A machine with these targets, under the ids 1, 2 and so on. */
function start(...wanted: (WatchTarget | TargetState)[]) {
  const targets = wanted.map((target) => (target instanceof TargetState ? target : new TargetState(target)));
  const sent: any[] = [];
  const published = targets.map((): string[] => []);
  const changes: string[] = [];
  const failed: [number, any][] = [];
  const settled = jest.fn();
  const machine = new WatchMachine({
    send: (request) => sent.push(request),
    publish: (target, snapshot) => {
      published[targets.indexOf(target)].push(snapshot.documents.map(idOf).join());
      changes.push(snapshot.changes.map(({ type, document }) => `${type} ${idOf(document)}`).join());
    },
    fail: (target, error) => failed.push([targets.indexOf(target), error]),
    unauthenticated: jest.fn(),
    settled,
  });
  targets.forEach((target) => machine.add(target));
  const receive = (...responses) => responses.forEach((response) => machine.receive(response));
  return { machine, targets, sent, published, changes, failed, settled, receive };
}

/** A target that has published `a` and `b` at time 5, on a second stream. */
function resumed() {
  const first = start(QUERY);
  first.receive(put(doc('a', 1)), put(doc('b', 2)), current(), point(5), put(doc('unpublished', 3)));
  return start(first.targets[0]);
}

describe('snapshots', () => {
  test('wait for CURRENT, and then for a point that names no target', () => {
    const { receive, published } = start(QUERY);
    receive(
      { targetChange: { targetChangeType: 'ADD', targetIds: [1], readTime: time(1) } },
      put(doc('a', 1)),
      point(1),
    );
    receive({ targetChange: { targetChangeType: 'CURRENT', targetIds: [1], readTime: time(2) } });
    receive({ targetChange: { targetIds: [1], readTime: time(2) } }, { targetChange: { resumeToken: 'x' } });
    expect(published).toEqual([[]]);

    receive({ targetChange: { targetChangeType: 'NO_CHANGE', readTime: time(3) } });
    expect(published).toEqual([['a']]);
  });

  test('of one target do not wait for another', () => {
    const { receive, published, settled } = start(QUERY, QUERY);
    receive({ documentChange: { document: doc('a', 1), targetIds: [1, 2] } }, current(2), point(1));
    expect(published).toEqual([[], ['a']]);
    expect(settled).not.toHaveBeenCalled();

    receive(current(1), point(2));
    expect(published).toEqual([['a'], ['a']]);
    expect(settled).toHaveBeenCalledTimes(1);
  });

  test('follow a document from one target to another', () => {
    const { receive, published } = start(QUERY, QUERY);
    receive(put(doc('a', 1)), change('CURRENT'), point(1));
    receive({ documentChange: { document: doc('a', 2, 2), targetIds: [2], removedTargetIds: [1] } }, point(2));
    expect(published).toEqual([
      ['a', ''],
      ['', 'a'],
    ]);
  });

  test.each(['documentDelete', 'documentRemove'])(
    'lose a document to %s, in the named targets or else in all',
    (kind) => {
      const { receive, published } = start(QUERY, QUERY);
      receive(put(doc('a', 1), 1), put(doc('a', 1), 2), change('CURRENT'), point(1));
      receive({ [kind]: { document: nameOf('a'), removedTargetIds: [2] } }, point(2));
      expect(published).toEqual([['a'], ['a', '']]);
      receive({ [kind]: { document: nameOf('a') } }, point(3));
      expect(published).toEqual([
        ['a', ''],
        ['a', ''],
      ]);
    },
  );

  test('are not published for a document that came and went between points', () => {
    const { receive, published } = start(QUERY);
    receive(current(), point(1), put(doc('a', 1)), { documentDelete: { document: nameOf('a') } }, point(2));
    expect(published).toEqual([['']]);
  });

  test('of a reversed query are in the opposite order, names included', () => {
    const { receive, published } = start({ ...QUERY, reversed: true });
    receive(put(doc('a', 1)), put(doc('b', 1)), put(doc('c', 0)), current(), point(1));
    expect(published).toEqual([['b,a,c']]);
  });

  test('are ordered by an inequality that the query does not order by', () => {
    const where = {
      fieldFilter: { field: { fieldPath: 'a' }, op: 'GREATER_THAN', value: { integerValue: '0' } },
    } as const;
    const { receive, published } = start({ query: { ...QUERY.query, structuredQuery: { from: [], where } } });
    receive(put(doc('x', 10)), put(doc('y', 9)), current(), point(1));
    expect(published).toEqual([['y,x']]);
  });

  test('of a document that is unseen by the first point are empty', () => {
    const { receive, published, sent } = start({ document: nameOf('a') });
    receive(current(), point(1), put(doc('a', 1)), point(2));
    expect(sent).toEqual([{ addTarget: { documents: { documents: [nameOf('a')] }, targetId: 1 } }]);
    expect(published).toEqual([['', 'a']]);
  });
});

describe('resuming', () => {
  test('starts from the last published point, without what was buffered after it', () => {
    const { receive, sent, published } = resumed();
    expect(sent).toEqual([{ addTarget: { ...QUERY, targetId: 1, resumeToken: 't5', expectedCount: 2 } }]);
    receive(put(doc('c', 0)), point(6));
    expect(published).toEqual([[]]);
    receive(current(), point(7));
    expect(published).toEqual([['c,a,b']]);
  });

  test("uses an empty heartbeat's token, but none from before the target was current", () => {
    const { receive, targets } = start(QUERY, QUERY);
    receive(current(1), point(1), point(2));
    expect(start(...targets).sent.map(({ addTarget }) => addTarget.resumeToken)).toEqual(['t2', undefined]);
  });

  test('does not use a token that is older than the published results', () => {
    const { receive, targets } = start(QUERY);
    receive(current(), point(1), put(doc('a', 1)), { targetChange: { readTime: time(2) } });
    const next = start(...targets);
    next.receive(current(), point(3));
    expect(next.sent).toEqual([{ addTarget: { ...QUERY, targetId: 1 } }]);
    expect(next.changes).toEqual(['removed a']);
  });

  test('in the middle of a RESET reads from scratch', () => {
    const { receive, targets } = start(QUERY);
    receive(put(doc('a', 1)), current(), point(1), change('RESET', 1));
    expect(start(...targets).sent[0].addTarget.resumeToken).toBeUndefined();
  });

  test('never goes back in time', () => {
    const { receive, published } = resumed();
    receive(put(doc('a', 9, 2)), current(), point(4));
    expect(published).toEqual([[]]);
    receive(put(doc('a', 1)), put(doc('c', 3)), point(6));
    expect(published).toEqual([['a,b,c']]);
  });

  test('with a token that the server refuses reads from scratch, once', () => {
    const { receive, sent, failed } = resumed();
    receive(removal(1, 3, 'bad resume token'));
    expect(sent.at(-1)).toEqual({ addTarget: { ...QUERY, targetId: 2 } });
    expect(failed).toEqual([]);
    receive(removal(2, 3, 'bad query'));
    expect(failed).toMatchObject([[0, { status: 'INVALID_ARGUMENT', message: 'bad query' }]]);
  });
});

describe('an existence filter', () => {
  test('that does not match has the target read anew under another id, and only the difference published', () => {
    const { receive, sent, changes } = resumed();
    receive({ filter: { targetId: 1, count: 1 } }, current(1), point(6));
    expect(sent.slice(1)).toEqual([{ removeTarget: 1 }, { addTarget: { ...QUERY, targetId: 2 } }]);
    expect(changes).toEqual([]);

    receive(put(doc('late', 0), 1), change('REMOVE', 1), put(doc('b', 2), 2), current(2), point(7));
    expect(changes).toEqual(['removed a']);
  });

  test('without a count means none', () => {
    const { receive, sent } = resumed();
    receive({ filter: { targetId: 1 } });
    expect(sent[1]).toEqual({ removeTarget: 1 });
  });

  test('counts buffered changes', () => {
    const { receive, sent } = resumed();
    receive(put(doc('a', 5, 6)), put(doc('c', 3)), { documentDelete: { document: nameOf('never') } });
    receive({ filter: { targetId: 1, count: 3 } });
    expect(sent).toHaveLength(1);
  });

  test('that still does not match gives up the stream, rather than read in a loop', () => {
    const { receive } = resumed();
    receive({ filter: { targetId: 1, count: 7 } });
    expect(() => receive({ filter: { targetId: 2, count: 7 } })).toThrow('a count that does not match');
  });
});

describe('a removal', () => {
  test('with a cause fails that target alone, with the right class of error', () => {
    const { receive, failed, published } = start(QUERY, QUERY);
    receive(removal(1, 9, 'The query requires an index. You can create it here: https://console.example/x'));
    receive(change('CURRENT'), point(1));
    expect(failed).toEqual([[0, expect.any(MissingIndexError)]]);
    expect(failed[0][1].url).toBe('https://console.example/x');
    expect(published).toEqual([[], ['']]);
  });

  test('that was asked for is no failure, and the id is not used again', () => {
    const { machine, targets, receive, sent, failed } = start(QUERY);
    machine.remove(targets[0]);
    machine.add(targets[0]);
    receive(change('ADD', 1), change('REMOVE', 1));
    expect(sent.slice(1)).toEqual([{ removeTarget: 1 }, { addTarget: { ...QUERY, targetId: 2 } }]);
    expect(failed).toEqual([]);
  });
});

test.each([
  [{ documentChange: { targetIds: [1] } }],
  [{ documentChange: { document: { name: nameOf('a') }, targetIds: [1] } }],
  [{ targetChange: { readTime: 'noon' } }],
  [change('SHUFFLE', 1)],
])('%j breaks the stream', (response) => {
  expect(() => start(QUERY).receive(response)).toThrow('broke the Listen protocol');
});
