import { Module, ValidationPipe, type DynamicModule } from '@nestjs/common';
import { APP_FILTER, APP_PIPE } from '@nestjs/core';
import { FirestoreExceptionFilter, FirestoreModule, type FirestoreModuleOptions } from 'kindling-odm/nest';
import { GameController } from './game.controller';
import { Player } from './player';

@Module({
  imports: [FirestoreModule.forFeature([Player])],
  controllers: [GameController],
  providers: [
    { provide: APP_PIPE, useValue: new ValidationPipe({ transform: true, whitelist: true }) },
    { provide: APP_FILTER, useClass: FirestoreExceptionFilter },
  ],
})
export class GameModule {
  static connectedTo(options: FirestoreModuleOptions): DynamicModule {
    return { module: GameModule, imports: [FirestoreModule.forRoot(options)] };
  }
}
