import { Body, Controller, HttpCode, Param, Post, Sse, type MessageEvent } from '@nestjs/common';
import { increment, Repository } from 'kindling-odm';
import { InjectRepository } from 'kindling-odm/nest';
import { from, map, type Observable } from 'rxjs';
import { Player } from './player';

@Controller()
export class GameController {
  constructor(@InjectRepository(Player) private readonly players: Repository<Player>) {}

  /** The pipe's whitelist lets only `name` through: nobody picks their own id or starting score. */
  @Post('players')
  join(@Body() player: Player): Promise<Player> {
    return this.players.create(player);
  }

  /** The server does the adding, so clicks that arrive together all count. */
  @Post('players/:id/clicks')
  @HttpCode(204)
  async click(@Param('id') id: string): Promise<void> {
    await this.players.update(id, { score: increment(1) });
  }

  @Sse('top')
  top(): Observable<MessageEvent> {
    return from(this.players.listen({ orderBy: { score: 'desc' }, limit: 10 })).pipe(
      map(({ models }) => ({ data: models.map(({ name, score }) => ({ name, score })) })),
    );
  }
}
