export async function register() {
  if (process.env.INSTALL) (await import('./install.js')).register();
}
