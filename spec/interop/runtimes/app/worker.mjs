import { scenario } from './scenario.mjs';

export default {
  async fetch(request) {
    return globalThis.Response.json(await scenario(await request.json()));
  },
};
