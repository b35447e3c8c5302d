import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

test('the private-notes sample keeps a sign-in across restarts, and each user to their own notes', async () => {
  const main = join(__dirname, '../../samples/.build/private-notes/main.js');
  const { stdout } = await promisify(execFile)(process.execPath, [main], { env: process.env });

  expect(stdout.split('\n').flatMap((line) => line.trim() || [])).toEqual([
    'Started, with nobody signed in.',
    expect.stringMatching(/^Ann signed up and wrote users\/\w{28}\/notes\/shopping\.$/),
    'Notes of ann@example.com: ["Buy matches","Sweep the chimney"]',
    'Started, still signed in as ann@example.com.',
    'Notes of ann@example.com: ["Buy matches and firewood","Sweep the chimney"]',
    'Ann signed out.',
    expect.stringMatching(/^Refused \(NOT_SIGNED_IN\)/),
    'Started, with nobody signed in.',
    'Notes of bob@example.com: ["Buy marshmallows"]',
    expect.stringMatching(/^Refused \(INVALID_(PASSWORD|LOGIN_CREDENTIALS)\)/),
    'Notes of ann@example.com: ["Buy matches and firewood","Sweep the chimney"]',
    'Started, still signed in as ann@example.com.',
    "Bob signed in, and asks for Ann's notes.",
    expect.stringMatching(/^Refused \(PERMISSION_DENIED\)/),
    expect.stringMatching(/^The rules deny list on "users\/\w{28}\/notes\/\*" to the user "\w{28}"\.$/),
    expect.stringMatching(/firestore\.rules:13:7: `allow read, delete` is false/),
    expect.stringMatching(/firestore\.rules:7:40: `request\.auth\.uid == owner` in isOwner\(\) is false/),
  ]);
});
