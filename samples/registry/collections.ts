import type { Firestore, PlainCollection, Timestamp } from 'kindling-odm';
import { z } from 'zod';

const user = z.object({ name: z.string().min(1), role: z.enum(['admin', 'member']).default('member') });

export interface Post {
  title: string;
  published: boolean;
  likes: number;
  createdAt: Timestamp;
}

export interface Comment {
  text: string;
}

export interface Collections {
  users: PlainCollection<z.output<typeof user>, z.input<typeof user>, z.input<typeof user>>;
  posts(userId: string): PlainCollection<Post>;
  comments(userId: string, postId: string): PlainCollection<Comment>;
}

/** Every collection of the application, typed, in one plain object. A subcollection is a function of its parents' ids. */
export function collectionsOf(db: Firestore): Collections {
  return {
    users: db.collection('kindling-sample-users').withSchema(user),
    posts: (userId) => db.collection<Post>('kindling-sample-users/{userId}/posts', { userId }),
    comments: (userId, postId) =>
      db.collection<Comment>('kindling-sample-users/{userId}/posts/{postId}/comments', { userId, postId }),
  };
}
