const hasCacheComponents = process.env.SET_UP.includes('cacheComponents');

export default {
  cacheComponents: hasCacheComponents,
  // Each of these two kinds of page is an error in the other set-up.
  pageExtensions: ['js', hasCacheComponents ? 'components.js' : 'classic.js'],
  turbopack: { root: process.env.MODULES_ROOT },
  experimental: { cpus: 1 },
};
