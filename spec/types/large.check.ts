import { Model, gt, increment } from 'kindling-odm';
import { db, hasType } from './fixtures';

type Digit = 0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9;
type Hundred = {
  [N in `${Digit}${Digit}` as `field${N}`]: N extends `${0 | 1}${Digit}` ? { a: number; b: { c: string } } : number;
};
declare const Wide: new () => Model & Hundred;

class Node extends Model {
  name!: string;
  size!: number;
  parent?: Node;
  left?: Node;
  right?: Node;
  children: Node[] = [];
  byName: Record<string, Node> = {};
}

export async function hundredFields() {
  const wide = db.repository(Wide);
  const [found] = await wide.find({
    where: { field99: gt(1), 'field07.b.c': 'x' },
    orderBy: { field50: 'asc' },
    select: ['field42'],
  });
  hasType<number>()(found.field42);
  await wide.update('a', { 'field19.a': increment(1) });
  // @ts-expect-error a wrong type among a hundred
  await wide.update('a', { field98: 'x' });
}

export async function containsItself() {
  const nodes = db.repository(Node);
  await nodes.create({ left: { children: [{ parent: { name: 'deep' } }] } });
  await nodes.find({ where: { 'parent.parent.name': 'x', 'left.right.left.right.left.size': 1 } });
  await nodes.update('a', { 'left.size': increment(1), 'byName.k.size': 1 });
  // @ts-expect-error a wrong type two levels down
  await nodes.find({ where: { 'parent.parent.size': 'x' } });
}
