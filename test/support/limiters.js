// Rate limiters that people deploy, each on loopback. `strict` is an optional limit of its own for POST /api/login.
import 'reflect-metadata';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import express from 'express';
import { rateLimit } from 'express-rate-limit';
import { startProgram } from './programs.js';
import { freePort, startServer } from './servers.js';

const LOGIN = '/api/login';

/** Without `isStacked`, signing in counts against its own limit only. */
export function startExpress({ limit, windowMs, strict, isStacked, ...headers }) {
  const answer = (_, response) => response.end('ok');
  const general = limit ? [rateLimit({ limit, windowMs, ...headers })] : [];
  const app = express();
  if (strict) app.post(LOGIN, isStacked ? general : [], rateLimit({ ...strict, ...headers }), answer);
  return startServer(app.use(...general, answer));
}

export async function startFastify({ limit, windowMs, strict }) {
  const app = (await import('fastify')).default({ forceCloseConnections: true });
  await app.register(import('@fastify/rate-limit'), { max: limit, timeWindow: windowMs });
  if (strict)
    app.post(LOGIN, { config: { rateLimit: { max: strict.limit, timeWindow: strict.windowMs } } }, () => 'ok');
  app.get('/*', () => 'ok');
  return { url: await app.listen({ host: '127.0.0.1', port: 0 }), close: () => app.close() };
}

export async function startNest({ limit, windowMs, strict = { limit, windowMs } }) {
  const { Controller, Get, Module, Post } = await import('@nestjs/common');
  const { APP_GUARD, NestFactory } = await import('@nestjs/core');
  const { Throttle, ThrottlerGuard, ThrottlerModule } = await import('@nestjs/throttler');
  class Api {
    read() {}
    signIn() {}
  }
  const decorate = (name, ...decorators) =>
    Reflect.decorate(decorators, Api.prototype, name, Object.getOwnPropertyDescriptor(Api.prototype, name));
  decorate('read', Get('*path'));
  decorate('signIn', Post(LOGIN), Throttle({ default: { limit: strict.limit, ttl: strict.windowMs } }));
  Controller()(Api);
  class App {}
  Module({
    imports: [ThrottlerModule.forRoot([{ limit, ttl: windowMs }])],
    controllers: [Api],
    providers: [{ provide: APP_GUARD, useClass: ThrottlerGuard }],
  })(App);
  const app = await NestFactory.create(App, { logger: false, forceCloseConnections: true });
  await app.listen(0, '127.0.0.1');
  return { url: await app.getUrl(), close: () => app.close() };
}

/** Runs a program with its settings in a scratch folder. */
async function startWithFile(name, textFor, argsFor) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), `limited-fetch-${name}-`));
  chmodSync(folder, 0o755);
  writeFileSync(join(folder, 'settings'), textFor(port));
  const program = await startProgram(name, argsFor(folder, join(folder, 'settings')), port);
  async function close() {
    await program.stop();
    rmSync(folder, { recursive: true });
  }
  return { url: `http://127.0.0.1:${port}`, close };
}

export function startNginx(rate, extras = ';') {
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  return startWithFile(
    'nginx',
    (port) => `daemon off; pid nginx.pid; events {}
      http { access_log off; ${temporary.join(' ')}
        limit_req_zone $binary_remote_addr zone=api:1m rate=${rate};
        server { listen 127.0.0.1:${port}; location / { limit_req zone=api ${extras} empty_gif; } }
      }`,
    (folder, file) => ['-p', folder, '-c', file, '-e', 'error.log'],
  );
}

export const startHaproxy = ({ limit, windowMs }) =>
  startWithFile(
    'haproxy',
    (port) => `frontend api
      mode http
      timeout client 30s
      bind 127.0.0.1:${port}
      stick-table type ip size 1k expire ${3 * windowMs}ms store http_req_rate(${windowMs}ms)
      http-request track-sc0 src
      http-request deny deny_status 429 if { sc_http_req_rate(0) gt ${limit} }
      http-request return status 200 content-type text/plain string ok\n`,
    (_, file) => ['-db', '-f', file],
  );
