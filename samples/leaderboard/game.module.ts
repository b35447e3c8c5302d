import { Module, ValidationPipe } from '@nestjs/common';
import { APP_FILTER, APP_PIPE } from '@nestjs/core';
import { FirestoreExceptionFilter, FirestoreModule } from 'kindling-odm/nest';
import { GameController } from './game.controller';
import { Player } from './player';

const projectId = process.env.FIRESTORE_PROJECT_ID;

@Module({
  imports: [FirestoreModule.forRoot(projectId ? { projectId } : { local: true }), FirestoreModule.forFeature([Player])],
  controllers: [GameController],
  providers: [
    { provide: APP_PIPE, useValue: new ValidationPipe({ transform: true, whitelist: true }) },
    { provide: APP_FILTER, useClass: FirestoreExceptionFilter },
  ],
})
export class GameModule {}
