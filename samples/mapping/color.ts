import { defineCodec } from 'kindling-odm';

export class Color {
  constructor(
    readonly red: number,
    readonly green: number,
    readonly blue: number,
  ) {}
}

/** Stores a colour as `#rrggbb`. */
export const hexColor = defineCodec<Color, string>({
  type: () => String,
  encode: ({ red, green, blue }) => `#${Buffer.from([red, green, blue]).toString('hex')}`,
  decode(text) {
    if (!/^#[0-9a-f]{6}$/i.test(text)) throw new Error('expected #rrggbb');
    const [red, green, blue] = Buffer.from(text.slice(1), 'hex');
    return new Color(red, green, blue);
  },
});
