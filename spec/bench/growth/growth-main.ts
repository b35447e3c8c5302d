import { serveParent } from '../serve-parent';
import { measureSaveMany, measureStream } from './bounded';
import { measureFind } from './find';
import type { GrowthOrder } from './growth';
import { measureListen } from './listen';
import { TOOL_MEASURES } from './tools';

const MEASURES = {
  stream: measureStream,
  saveMany: measureSaveMany,
  find: measureFind,
  listen: measureListen,
  ...TOOL_MEASURES,
};

serveParent((order: GrowthOrder) => MEASURES[order.name](order));
