import { Catch, HttpException, Logger, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import { throwError } from 'rxjs';
import { KindlingError } from '../index';
import { answerFor } from './error-answer';
import { reply, type HttpResponse } from './http-reply';

/**
 * Answers kindling-odm's errors: 400 for the caller's invalid input, 401 and 403 for a refused end user, 404, 409, and
 * 500 for all else. The error's own message goes to the log, not to the caller.
 *
 * @example
 * app.useGlobalFilters(new FirestoreExceptionFilter());
 */
@Catch(KindlingError)
export class FirestoreExceptionFilter implements ExceptionFilter<KindlingError> {
  readonly #logger = new Logger('FirestoreExceptionFilter');

  /** Logs the error and answers in the manner of the request's transport. */
  catch(error: KindlingError, host: ArgumentsHost): unknown {
    const answer = answerFor(error);
    if (answer.statusCode === 500) this.#logger.error(`${error.name}: ${error.message}`, error.stack);
    else this.#logger.debug(`${answer.statusCode} for ${error.name}: ${error.message}`);

    switch (host.getType()) {
      case 'http':
        return reply(host.switchToHttp().getResponse<HttpResponse>(), answer);
      case 'rpc':
        return throwError(() => answer);
      case 'ws':
        return host.switchToWs().getClient<{ emit(event: string, data: object): unknown }>().emit('exception', answer);
      default:
        // GraphQL, and whatever else runs through Nest's external context, reports what its filter throws.
        throw new HttpException(answer, answer.statusCode);
    }
  }
}
