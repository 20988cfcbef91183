const hasCacheComponents = process.env.SET_UP.includes('cacheComponents');
const isVersion14 = process.env.SET_UP === '14';

export default {
  // Each of these two kinds of page is an error in the other set-up.
  pageExtensions: ['js', hasCacheComponents ? 'components.js' : 'classic.js'],
  ...(isVersion14
    ? { experimental: { cpus: 1, instrumentationHook: true } }
    : {
        experimental: { cpus: 1 },
        cacheComponents: hasCacheComponents,
        turbopack: { root: process.env.MODULES_ROOT },
      }),
};
