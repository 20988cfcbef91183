import { registerInstrumentations } from '@opentelemetry/instrumentation';
import { FetchInstrumentation } from '@opentelemetry/instrumentation-fetch';
import { SimpleSpanProcessor, WebTracerProvider } from '@opentelemetry/sdk-trace-web';
import * as Sentry from '@sentry/browser';
import { limitedFetch } from 'limited-fetch';

/** How many requests each tool has recorded. */
window.seen = { otel: 0, sentry: 0 };

window.steps = {
  install: () => limitedFetch.install(),
  assign: () => Object.assign(window, { fetch: limitedFetch }),
  otel() {
    const exporter = {
      export(spans, done) {
        window.seen.otel += spans.length;
        done({ code: 0 });
      },
    };
    new WebTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
    registerInstrumentations({ instrumentations: [new FetchInstrumentation({ propagateTraceHeaderCorsUrls: /./ })] });
  },
  sentry() {
    Sentry.init({
      dsn: `http://key@${location.host}/1`,
      defaultIntegrations: false,
      integrations: [Sentry.breadcrumbsIntegration(), Sentry.browserTracingIntegration()],
      tracePropagationTargets: [/./],
      beforeBreadcrumb({ category }) {
        if (category === 'fetch') window.seen.sentry++;
        return null;
      },
    });
  },
};
