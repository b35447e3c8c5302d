/* eslint-env browser */
const element = (id) => document.getElementById(id);
let player;

function play(joined) {
  player = joined;
  element('join').hidden = Boolean(player);
  element('game').hidden = !player;
  element('player').textContent = player?.name ?? '';
  element(player ? 'click' : 'name').focus();
}

/** Gives the response, or undefined if the server is away, and shows what went wrong. */
async function post(path, body = {}) {
  const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
  const response = await fetch(path, request).catch(() => undefined);
  const problem = !response ? 'The server does not answer.' : response.ok ? '' : (await response.json()).message;
  element('problem').textContent = [problem].flat().join('; ');
  return response;
}

element('join').addEventListener('submit', async (event) => {
  event.preventDefault();
  const response = await post('players', { name: element('name').value });
  if (response?.ok) play(await response.json());
});

element('click').addEventListener('click', async () => {
  const response = await post(`players/${encodeURIComponent(player.id)}/clicks`);
  if (response?.status !== 404) return;
  element('problem').textContent = 'The game has restarted. Join again.';
  play(undefined);
});

const leaders = new EventSource('top');
leaders.addEventListener('error', () => (element('status').textContent = 'Reconnecting…'));
leaders.addEventListener('message', ({ data }) => {
  const players = JSON.parse(data);
  element('status').textContent = players.length > 0 ? 'The top ten, live' : 'Nobody has joined yet';
  element('top').replaceChildren();
  for (const [index, { name, score }] of players.entries()) {
    const row = element('top').insertRow();
    // As text, so that a name which holds HTML stays a name.
    for (const cell of [index + 1, name, score]) row.insertCell().textContent = cell;
  }
});
